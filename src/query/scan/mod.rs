//! Runs a plan, and gives its batches in order.
//!
//! Workers take the blocks, and select what they can in the middle of each. The calling thread does what needs the text
//! before: it joins the lines and records that blocks cut, carries the time and a table's header from block to block, and
//! checks each worker's guess of where a record starts. Where a guess was wrong it reads that block itself, so an answer never
//! depends on a guess. Its work is a queue of small tasks, each of which gives at most one batch.

mod abridged;
mod commit;
mod joiner;
mod skipping;
mod worker;

use std::collections::VecDeque;
use std::sync::Arc;

use harc_codec::base::digest::count_newlines;
use harc_text::record::framing::{Framing, Sequel, State};
pub use joiner::LONGEST_LINE;
use memchr::{memchr, memrchr};

use super::batch::{Batch, len_of_lines};
use super::piece::{BYTE_ORDER_MARK, Piece};
use super::plan::ScanPlan;
use super::problems::Problems;
use super::warning::{Warner, Warning};
use super::window::{Nanos, Observer};
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::query::part::Part;
use crate::source::feed::{Flow, Step};
use abridged::{Abridger, Rest};
use joiner::Joiner;
use worker::{DecodedBlock, Examined, Guess, SkippedBlock, Worker};

/// A line that has grown this long without its end is read as far as it goes, if it is an array of records.
const LONG_LINE: usize = 1 << 20;

enum Task {
    /// A block, with the text after it not yet counted in the offset.
    Block(Box<DecodedBlock>),
    /// A skipped block that is needed after all.
    Wake(SkippedBlock),
    /// Text that may start and end anywhere.
    Bytes(Piece),
    /// Whole lines.
    Lines(Piece, Sequel),
    Guess(Piece, Box<Guess>),
    /// What an abridged block has after its first lines, which take so many bytes.
    Rest(usize, Box<Rest>),
    /// The end of a split's own blocks.
    Border {
        mid_line: bool,
    },
    /// No more is coming for the line and the record that are open.
    Flush,
    /// The next member of an archive follows one that was cut short.
    Cut(Error),
    End(Option<Error>),
}

/// Where a split is, with respect to the border after its own blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Own,
    /// Past it, in a line that is still its own.
    LastLine,
    /// Past it, in lines that go with the line before them.
    LastRecord,
    Done,
}

/// Which line ends the passing over of text after some was left out.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Seek {
    /// The first that does not go with the line before it, by the rule that divides splits.
    Share,
    /// The first at which a unit surely starts.
    Unit,
}

/// The time of the last line.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Time {
    /// There has been no stamp.
    Awaited,
    At(Nanos),
    /// It is in text that was skipped, and can be looked up.
    Unread,
}

/// The start of a record whose end has not come.
#[derive(Default)]
struct OpenRecord {
    bytes: Vec<u8>,
    offset: u64,
    /// Its length when it was last read. A long one is read again only once it has doubled, or the time would be quadratic.
    tried: usize,
}

/// Lines before the first stamp, with all that it takes to select from them once their time is known.
struct Held {
    piece: Piece,
    state: State,
    line: u64,
}

pub(super) struct Scan {
    flow: Flow<Examined>,
    engine: Engine,
    worker: Arc<Worker>,
    tasks: VecDeque<Task>,
    ready: VecDeque<Result<Batch, Error>>,

    /// Where the next block starts.
    offset: u64,
    /// The number of the first line that has not been selected from.
    line: u64,
    joiner: Joiner,
    /// Whether the start of the joiner's line has been read already.
    is_line_cut: bool,
    open: OpenRecord,
    state: State,
    time: Time,
    held: Vec<Held>,

    skipped: VecDeque<SkippedBlock>,
    /// A border that came after the skipped blocks, and whether it is in a line.
    border_after_skipped: Option<bool>,
    /// Whether the start of the open line was left out, so that its end must be too.
    is_in_dropped_line: bool,
    seek: Option<Seek>,
    follows_gap: bool,
    reach: Reach,

    /// How many more lines or records may be selected, if that is limited.
    left: Option<u64>,
    /// False once the source may be left before its end: what was met would then depend on how far workers got.
    is_complete: bool,
    /// How many lines before a selected one are its context.
    before: usize,
    /// Where a table's wanted rows start.
    rows: Option<Part>,
    drops_mark: bool,
    /// Whether there are stamps in blocks that the feed leaves out.
    has_other_stamps: bool,
    /// Whether the feed ends in a line that goes on in a block which it leaves out.
    ends_early: bool,
    is_followed: bool,
    observer: Option<Observer>,
    problems: Problems,
    warner: Warner,
}

impl Scan {
    pub fn new(plan: ScanPlan, engine: &Engine) -> Self {
        let (state, time) = (plan.selector.framing().start(), plan.time_index.as_ref().map(|_| Time::Unread));
        let worker = Arc::new(Worker {
            counts_lines: plan.is_numbered || plan.filter.is_some() || plan.reads_records,
            selector: plan.selector,
            filter: plan.filter,
            time_index: plan.time_index,
            has_context: plan.around.is_some(),
            likely_state: plan.likely_state.into(),
            streak: 0.into(),
            abridger: (plan.may_abridge && plan.rows.is_none() && !plan.is_followed).then(Abridger::default),
        });
        let shared = Arc::clone(&worker);
        Self {
            flow: plan.feed.flow(engine, move |load, engine| shared.examine(load, engine)),
            engine: engine.clone(),
            worker,
            tasks: VecDeque::new(),
            ready: VecDeque::new(),
            offset: 0,
            line: 0,
            joiner: Joiner::default(),
            is_line_cut: false,
            open: OpenRecord::default(),
            state,
            time: time.unwrap_or(Time::Awaited),
            held: Vec::new(),
            skipped: VecDeque::new(),
            border_after_skipped: None,
            is_in_dropped_line: false,
            seek: None,
            follows_gap: false,
            reach: Reach::Own,
            left: plan.limit,
            is_complete: true,
            before: plan.around.map_or(0, |around| around.before),
            rows: plan.rows,
            drops_mark: plan.drops_mark,
            has_other_stamps: plan.has_other_stamps,
            ends_early: plan.ends_early,
            is_followed: plan.is_followed,
            observer: plan.observer,
            problems: Problems::after(plan.origin),
            warner: plan.warner,
        }
    }

    /// The next batch. Only after a cut can more follow an error. If the caller `needs_next_lines` as context, they are
    /// given even if nothing in them is selected.
    pub fn next_batch(&mut self, needs_next_lines: bool) -> Option<Result<Batch, Error>> {
        loop {
            let is_satisfied = self.left == Some(0) && !needs_next_lines;
            match self.ready.pop_front() {
                Some(Err(_)) if is_satisfied => {}
                Some(next) => return Some(next),
                None => {}
            }
            if is_satisfied || self.reach == Reach::Done {
                self.conclude();
                return None;
            }
            let done = match self.tasks.pop_front() {
                Some(task) => self.run(task),
                None => self.fetch(needs_next_lines),
            };
            if let Err(error) = done {
                self.ready.push_back(Err(error));
                (self.reach, self.is_complete) = (Reach::Done, false);
            }
        }
    }

    /// Gives the warnings that are known only at the end. What a source lacks is said only if all of it was read.
    fn conclude(&mut self) {
        if !self.worker.selector.has_records() {
            self.problems.forget_other_lines();
        }
        self.problems.report(&self.warner);
        if std::mem::take(&mut self.is_complete) {
            self.worker.selector.finish(&self.warner);
        }
    }

    fn framing(&self) -> &Framing {
        self.worker.selector.framing()
    }

    /// Puts `tasks` before all others, in this order.
    fn do_next<const N: usize>(&mut self, tasks: [Task; N]) {
        tasks.into_iter().rev().for_each(|task| self.tasks.push_front(task));
    }

    /// Turns the workers' next result into tasks.
    fn fetch(&mut self, needs_next_lines: bool) -> Result<(), Error> {
        match self.flow.next() {
            Some(Ok(Step::Block(Examined::Skipped(block)))) => self.skip(block, needs_next_lines)?,
            Some(Ok(Step::Block(Examined::Decoded(block)))) => {
                self.settle_skipped(&block)?;
                self.tasks.push_back(Task::Block(block));
            }
            Some(Ok(Step::Block(Examined::Abridged(head, rest)))) => {
                self.settle_skipped(&head)?;
                let head_len = head.text.len();
                self.tasks.extend([Task::Block(head), Task::Rest(head_len, rest)]);
            }
            Some(Ok(Step::Gap { extent, mid_line })) => {
                self.drop_skipped(self.skipped.len());
                self.leave_out(extent, mid_line);
                self.seek = Some(Seek::Share);
            }
            Some(Ok(Step::Border { mid_line })) => self.border_after(mid_line)?,
            Some(Err(cut)) if cut.is_cut() => {
                self.wake_skipped()?;
                self.tasks.push_back(Task::Cut(cut));
            }
            // An unfinished line before damage is searched too: it may be a program's last words.
            end => {
                let is_open = self.skipped.is_empty() && !self.ends_early;
                self.tasks.extend(is_open.then_some(Task::Flush));
                self.tasks.push_back(Task::End(end.and_then(Result::err)));
            }
        }
        Ok(())
    }

    fn run(&mut self, task: Task) -> Result<(), Error> {
        match task {
            Task::Block(block) => self.block(*block),
            Task::Wake(skipped) => self.block(self.worker.decode(skipped.block, &self.engine)?),
            Task::Bytes(piece) => self.bytes(&piece)?,
            Task::Lines(piece, sequel) => self.lines(piece, sequel)?,
            Task::Guess(piece, guess) => self.check_guess(piece, *guess)?,
            Task::Rest(head_len, rest) => self.check_rest(head_len, *rest)?,
            Task::Border { mid_line } => self.border(mid_line),
            Task::Flush => self.joined_line(Sequel::End),
            Task::Cut(cut) if self.joiner.bytes.is_empty() && self.open.bytes.is_empty() => {
                self.ready.push_back(Err(cut));
                (self.follows_gap, self.state) = (true, self.state.at_later_line());
            }
            // The next member does not continue what is open.
            Task::Cut(cut) => {
                self.joiner.bytes.extend((!self.joiner.bytes.is_empty()).then_some(b'\n'));
                self.do_next([Task::Flush, Task::Cut(cut)]);
            }
            Task::End(error) => return self.end(error),
        }
        Ok(())
    }

    fn block(&mut self, DecodedBlock { text, year, guess }: DecodedBlock) {
        let piece = Piece::of_block(text, self.offset).with_year(year);
        self.offset += piece.len() as u64;
        let Some(guess) = guess else { return self.do_next([Task::Bytes(piece)]) };
        let (head, rest) = piece.split_at(guess.start);
        let (middle, tail) = rest.split_at(guess.outcome.len);
        self.do_next([Task::Bytes(head), Task::Guess(middle, guess.into()), Task::Bytes(tail)]);
    }

    fn check_guess(&mut self, piece: Piece, guess: Guess) -> Result<(), Error> {
        // A worker starts at a unit, and under a time filter at a stamp.
        if self.worker.selector.waits_for_stamp() && !self.open.bytes.is_empty() && !self.state.is_nested() {
            self.do_next([Task::Lines(piece.slice(0..0), Sequel::End), Task::Guess(piece, guess.into())]);
            return Ok(());
        }
        self.seek.take_if(|seek| *seek == Seek::Unit || self.worker.filter.is_some());
        if self.reach == Reach::Own
            && self.seek.is_none()
            && self.open.bytes.is_empty()
            && self.state == guess.state
        {
            return self.commit(piece, guess.outcome, guess.newlines, Sequel::More).map(drop);
        }
        self.do_next([Task::Bytes(piece)]);
        Ok(())
    }

    fn check_rest(&mut self, head_len: usize, rest: Rest) -> Result<(), Error> {
        let Rest { block, middle, outcome, newlines, tail } = rest;
        let (start, year) = (self.offset, block.year());
        self.offset += u64::from(block.entry().raw_len) - head_len as u64;
        let is_between_units = self.reach == Reach::Own
            && self.seek.is_none()
            && self.open.bytes.is_empty()
            && self.state == State::default();
        // The first problem of a kind is reported with its line, which only the text has.
        if is_between_units && outcome.problems.iter().all(|(_, problem)| self.problems.has_met(problem)) {
            #[cfg(feature = "internals")]
            super::columns::TAKEN.set(super::columns::TAKEN.get() + 1);
            let tail_offset = self.offset - tail.len() as u64;
            self.do_next([Task::Bytes(Piece::of_bytes(tail, tail_offset).with_year(year))]);
            return self.commit(Piece::of_bytes(middle, start), outcome, newlines, Sequel::More);
        }
        let text = block.decode(&self.engine, &mut self.engine.decoder())?;
        let whole = Piece::of_block(text, start - head_len as u64).with_year(year);
        self.do_next([Task::Bytes(whole.split_at(head_len).1)]);
        Ok(())
    }

    /// Cuts `piece` into the end of the open line, whole lines, and the start of the next line.
    fn bytes(&mut self, piece: &Piece) -> Result<(), Error> {
        let Some(last) = memrchr(b'\n', piece) else { return self.part_of_line(piece) };
        let is_joined = self.is_in_dropped_line || self.reach == Reach::LastLine || piece.offset == 0;
        if !is_joined && self.joiner.bytes.is_empty() {
            let (lines, rest) = piece.split_at(last + 1);
            self.is_line_cut = false;
            self.do_next([Task::Lines(lines, Sequel::More), Task::Bytes(rest)]);
            return Ok(());
        }
        let (end, rest) = piece.split_at(len_of_lines(piece, 1));
        self.do_next([Task::Bytes(rest)]);
        if std::mem::take(&mut self.is_in_dropped_line) {
            self.line += 1;
            return Ok(());
        }
        if self.reach == Reach::LastLine {
            self.reach = Reach::Own;
            self.do_next([Task::Border { mid_line: false }]);
        }
        self.joiner.add(&end)?;
        self.joined_line(Sequel::More);
        Ok(())
    }

    fn part_of_line(&mut self, piece: &Piece) -> Result<(), Error> {
        if self.is_in_dropped_line {
            return Ok(());
        }
        self.joiner.add(piece)?;
        let line = &self.joiner.bytes;
        if line.len() >= LONG_LINE
            && self.reach == Reach::Own
            && self.seek.is_none()
            && !self.joiner.has_holes()
            && (self.is_line_cut
                || self
                    .framing()
                    .can_cut_line(&self.state, line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line)))
        {
            self.joined_line(Sequel::More);
            self.is_line_cut = true;
        }
        Ok(())
    }

    fn joined_line(&mut self, sequel: Sequel) {
        let mut line = self.joiner.take();
        if line.offset == 0 && sequel == Sequel::End && has_only_carriage_returns(&line) {
            self.warner.warn(Warning::CarriageReturns);
        }
        if self.drops_mark {
            line = line.split_at(line.mark_len()).1;
        }
        self.is_line_cut = false;
        if line.holes().is_empty() {
            return self.do_next([Task::Lines(line, sequel)]);
        }
        // Holes are known by their places in one line, so no record may run into it or out of it.
        self.do_next([Task::Lines(line.slice(0..0), Sequel::End), Task::Lines(line, Sequel::End)]);
    }

    /// The first of `lines` that starts a split's share of a source. With a time filter that is a stamped line. Among
    /// records it is one that does not look like the rest of a JSON record.
    fn share_start(&self, lines: &[u8]) -> Option<usize> {
        let mut starts = [0]
            .into_iter()
            .chain(memchr::memchr_iter(b'\n', lines).map(|at| at + 1))
            .filter(|&at| at < lines.len());
        match (&self.worker.filter, self.framing()) {
            (Some(filter), _) => {
                let each =
                    starts.map(|at| at..memchr(b'\n', &lines[at..]).map_or(lines.len(), |len| at + len + 1));
                filter.stamped(lines, None, each).next().map(|(line, _)| line.start)
            }
            (None, Framing::Json(_)) => starts.find(|&at| !b" \t\r\n\"}],:".contains(&lines[at])),
            (None, _) => starts.next(),
        }
    }

    fn border(&mut self, mid_line: bool) {
        let has_open_record = match (&self.worker.filter, self.time) {
            (Some(filter), Time::At(time)) => {
                filter.basis.instants.contains(&time) || !self.open.bytes.is_empty()
            }
            (Some(_), _) => true,
            (None, _) => matches!(self.framing(), Framing::Json(_)),
        };
        let is_seeking = self.seek.is_some()
            && (self.worker.filter.is_some() || matches!(self.framing(), Framing::Json(_)));
        self.reach = match mid_line {
            true if !self.is_in_dropped_line => Reach::LastLine,
            false if has_open_record && !is_seeking => Reach::LastRecord,
            _ => Reach::Done,
        };
    }

    fn lines(&mut self, mut piece: Piece, mut sequel: Sequel) -> Result<(), Error> {
        if let Some(seek) = self.seek {
            let start = if seek == Seek::Share {
                self.share_start(&piece)
            } else {
                self.framing().next_start(&piece, 0)
            };
            let (passed, rest) = piece.split_at(start.unwrap_or(piece.len()));
            self.line += count_newlines(&passed) as u64;
            (piece, self.seek) = (rest, self.seek.filter(|_| start.is_none()));
        }
        if self.reach == Reach::LastRecord
            && let Some(end) = self.share_start(&piece)
        {
            // Lines that still wait for a first stamp get this one's time.
            let next =
                self.worker.filter.as_ref().and_then(|filter| filter.first_time(&piece[end..], piece.year));
            (piece, sequel, self.reach) = (piece.slice(0..end), Sequel::End, Reach::Own);
            self.do_next([Task::End(None)]);
            next.filter(|_| self.time == Time::Awaited)
                .into_iter()
                .try_for_each(|time| self.release_held(time))?;
        }
        if !self.open.bytes.is_empty() {
            self.open.bytes.extend_from_slice(&piece);
            let len = self.open.bytes.len();
            if sequel == Sequel::More
                && (LONG_LINE..=LONGEST_LINE).contains(&len)
                && len < 2 * self.open.tried
            {
                return Ok(());
            }
            let OpenRecord { bytes, offset, .. } = std::mem::take(&mut self.open);
            piece = Piece::of_bytes(bytes, offset).with_year(piece.year);
        }
        if piece.is_empty() { Ok(()) } else { self.select(piece, sequel) }
    }

    fn end(&mut self, error: Option<Error>) -> Result<(), Error> {
        self.reach = Reach::Done;
        self.observer.iter_mut().for_each(Observer::finish);
        error.map_or(Ok(()), Err)?;
        if !self.held.is_empty() && !self.has_other_stamps {
            return Err(Error::NoStamps);
        }
        Ok(())
    }
}

/// Whether a whole text, which is one line, is rather several that end in CR.
fn has_only_carriage_returns(text: &[u8]) -> bool {
    let inner = text.strip_suffix(b"\r").unwrap_or(text);
    !text.ends_with(b"\n") && memchr(b'\r', inner).is_some() && memchr(0, text).is_none()
}
