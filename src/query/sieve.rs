//! Selects lines by time and pattern. Workers mark the whole lines of each block; this thread joins the lines
//! that blocks cut, and carries times and context from block to block.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use super::Query;
use super::context::Context;
use super::joiner::Joiner;
use super::marker::{Dormant, Examined, Marked, Marker, Marks, Stopped};
use super::plan::Sifting;
use super::runs::Runs;
use super::text::{BYTE_ORDER_MARK, Store, Text};
use super::warning::{Warner, Warning};
use super::window::Observer;
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::source::feed::{Flow, Step};
use harc_codec::base::digest::count_newlines;
use harc_codec::base::needles::Edges;

/// The most text that waits for a first stamp.
const MOST_HELD: usize = 64 << 20;

/// Where a split is, with respect to the border after its own blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Own,
    /// Past it, in a line that is still its own.
    LastLine,
    /// Past it, in lines without a stamp, which go with the stamped line before them.
    LastRecord,
    Done,
}

pub(super) struct Sieve {
    flow: Flow<Examined>,
    engine: Engine,
    /// The latest blocks, if they are dormant: as many as hold the lines that may yet be context.
    dormant: VecDeque<Dormant>,
    marker: Arc<Marker>,
    context: Context,
    joiner: Joiner,
    offset: u64,
    /// Whether the start of the open line was left out, and its end must be too.
    skipping: bool,
    reach: Reach,
    /// Whether the last stamp was in the window; `None` before the first.
    inside: Option<bool>,
    /// The second of the last stamp, if texts are timed.
    second: Option<i64>,
    /// Its very instant, if texts are merged.
    instant: Option<i128>,
    /// The lines before the first stamp.
    held: Vec<(Text, Runs)>,
    /// Whether there are stamps in blocks that the feed leaves out.
    stamped: bool,
    /// Whether the feed ends in a line that goes on in a block which it leaves out.
    ends_early: bool,
    observer: Option<Observer>,
    warner: Warner,
    flaw: Option<Error>,
}

impl Sieve {
    pub fn new(
        query: &Query,
        engine: &Engine,
        Sifting { feed, window, stamped, ends_early, warner }: Sifting,
    ) -> Self {
        let (filter, observer) = window.unzip();
        let marker = Arc::new(Marker {
            matcher: query.matcher.clone(),
            inverted: query.inverted,
            filter: filter.map(|filter| filter.serving(query)),
            streak: Default::default(),
        });
        let shared = Arc::clone(&marker);
        Self {
            flow: feed.flow(engine, move |load, engine| shared.examine(load, engine)),
            engine: engine.clone(),
            dormant: VecDeque::new(),
            marker,
            context: Context::new(query.around, query.limit, query.numbered),
            joiner: Joiner::default(),
            offset: 0,
            skipping: false,
            reach: Reach::Own,
            inside: None,
            second: None,
            instant: None,
            held: Vec::new(),
            stamped,
            ends_early,
            observer,
            warner,
            flaw: None,
        }
    }

    pub fn is_ready(&self) -> bool {
        !self.context.shown.is_empty()
    }

    fn advance(&mut self) -> Result<(), Error> {
        match self.flow.next() {
            Some(Ok(Step::Block(Examined::Dormant(dormant)))) => self.pass_over(dormant),
            Some(Ok(Step::Block(Examined::Marked(marked)))) => {
                self.settle(&marked)?;
                self.block(*marked)
            }
            Some(Ok(Step::Gap { extent, mid_line })) => {
                self.leave_out(extent.bytes, extent.newlines, mid_line);
                self.inside = Some(false);
                Ok(())
            }
            Some(Ok(Step::Border { mid_line })) => {
                self.reach = if mid_line { Reach::LastLine } else { self.after_last_line() };
                Ok(())
            }
            Some(Err(cut)) if cut.is_cut() => {
                self.end_at_cut()?;
                self.flaw = Some(cut);
                Ok(())
            }
            end => {
                // An unfinished line before damage is searched too: it may be a program's last words.
                let last = if self.joiner.bytes.is_empty() || !self.dormant.is_empty() || self.ends_early {
                    Ok(())
                } else {
                    self.joined_line()
                };
                self.reach = Reach::Done;
                self.observer.iter_mut().for_each(Observer::finish);
                end.transpose()?;
                last?;
                if self.held.is_empty() || self.stamped { Ok(()) } else { Err(Error::NoStamps) }
            }
        }
    }

    /// Ends the open line, which the next member does not continue. Nor are that member's lines its context.
    fn end_at_cut(&mut self) -> Result<(), Error> {
        self.wake()?;
        if !self.joiner.bytes.is_empty() {
            self.joiner.bytes.push(b'\n');
            self.joined_line()?;
        }
        self.context.leave_out(|| 0);
        Ok(())
    }

    /// Whether the line that is open may match if it goes on with a text that has these edges and no needle.
    fn may_match(&self, next: Option<Edges>) -> bool {
        let open = match self.dormant.back() {
            Some(last) => Some(last.edges),
            None if self.skipping => Some(Edges::default()),
            None => self.marker.needles().and_then(|needles| needles.rule_out(&self.joiner.bytes)),
        };
        open.zip(next).and_then(|(open, next)| open.then(next)).is_none()
    }

    fn pass_over(&mut self, dormant: Dormant) -> Result<(), Error> {
        if self.context.after_owed > 0 || self.may_match(Some(dormant.edges)) {
            self.wake()?;
            return self.decode(dormant);
        }
        self.dormant.push_back(dormant);
        let newlines = |dormant: &Dormant| dormant.block.entry().newlines as usize;
        while self.dormant.iter().skip(1).map(newlines).sum::<usize>() > self.context.before() {
            self.drop_dormant();
        }
        // A line that is finished past the border has no match.
        if self.reach != Reach::Own {
            self.reach = Reach::Done;
        }
        Ok(())
    }

    /// Wakes or drops the dormant blocks before `marked`.
    fn settle(&mut self, marked: &Marked) -> Result<(), Error> {
        let Some(needles) = self.marker.needles().filter(|_| !self.dormant.is_empty()) else { return Ok(()) };
        let (before, lines) = (self.context.before(), &marked.block[marked.whole.clone()]);
        let owes_context =
            before > 0 && (!marked.marks.selected.0.is_empty() || count_newlines(lines) < before);
        if marked.whole.end == 0
            || owes_context
            || self.may_match(needles.rule_out(&marked.block[..marked.whole.start]))
        {
            return self.wake();
        }
        while !self.dormant.is_empty() {
            self.drop_dormant();
        }
        Ok(())
    }

    fn wake(&mut self) -> Result<(), Error> {
        // Dormant blocks are a split's own, even if its border has come since.
        let reach = std::mem::replace(&mut self.reach, Reach::Own);
        while let Some(dormant) = self.dormant.pop_front() {
            self.decode(dormant)?;
        }
        self.reach = reach;
        Ok(())
    }

    fn decode(&mut self, dormant: Dormant) -> Result<(), Error> {
        let block = dormant.block.decode(&self.engine, &mut self.engine.decoder())?;
        self.block(self.marker.mark_block(block))
    }

    /// The line after its last newline is taken to be open. If it is not, that line has no needle either.
    fn drop_dormant(&mut self) {
        if let Some(entry) = self.dormant.pop_front().map(|dormant| dormant.block.entry()) {
            self.leave_out(entry.raw_len.into(), entry.newlines.into(), true);
        }
    }

    fn leave_out(&mut self, bytes: u64, newlines: u64, mid_line: bool) {
        self.joiner.take();
        self.held.clear();
        self.context.leave_out(|| newlines);
        (self.offset, self.skipping) = (self.offset + bytes, mid_line);
    }

    fn after_last_line(&self) -> Reach {
        if self.marker.filter.is_some() && self.inside != Some(false) {
            Reach::LastRecord
        } else {
            Reach::Done
        }
    }

    fn block(&mut self, Marked { block, whole, marks }: Marked) -> Result<(), Error> {
        let text = Text::new(Store::Block(block), self.offset);
        self.offset += text.len() as u64;
        if self.skipping && self.reach != Reach::Own {
            self.reach = Reach::Done;
            return Ok(());
        }
        if whole.end > 0 {
            if std::mem::take(&mut self.skipping) {
                self.context.leave_out(|| 1);
            } else {
                self.joiner.add(&text.slice(0..whole.start))?;
                self.joined_line()?;
            }
            if self.reach == Reach::LastLine {
                self.reach = self.after_last_line();
            }
            self.lines(text.slice(whole.clone()), marks)?;
        }
        if self.skipping || self.reach == Reach::Done {
            Ok(())
        } else {
            self.joiner.add(&text.slice(whole.end..text.len()))
        }
    }

    fn joined_line(&mut self) -> Result<(), Error> {
        let mut line = self.joiner.take();
        if self.marker.matcher.is_some() {
            line = line.without_mark();
        }
        if line.offset() <= BYTE_ORDER_MARK.len() as u64 && has_only_carriage_returns(&line) {
            self.warner.warn(Warning::CarriageReturns);
        }
        let marks = self.marker.mark(&line);
        self.lines(line, marks)
    }

    fn lines(&mut self, text: Text, mut marks: Marks) -> Result<(), Error> {
        let Some(Stopped { at, error }) = marks.stopped.take() else {
            return self.decided_lines(text, marks);
        };
        self.decided_lines(text.slice(0..at), marks)?;
        if self.reach == Reach::Done || self.context.is_done() { Ok(()) } else { Err(error) }
    }

    fn decided_lines(&mut self, mut text: Text, Marks { selected, times, .. }: Marks) -> Result<(), Error> {
        if self.reach == Reach::Done || text.is_empty() {
            return Ok(());
        }
        let Some(mut times) = times else {
            self.context.lines(&text, 0..text.len(), &selected.0);
            return Ok(());
        };
        if let Some((observer, filter)) = self.observer.as_mut().zip(self.marker.filter.as_ref()) {
            observer.observe(filter, &text, &times);
        }
        let Some(inside) = self.inside.or(times.first) else {
            // A copy, because a short block's buffer may be a long one's.
            let copy = Store::Line { bytes: text.to_vec(), holes: text.holes().to_vec() };
            self.held.push((Text::new(copy, text.offset()), selected));
            let hole = |(text, _): &(Text, Runs)| text.holes().iter().map(|hole| hole.len).sum::<u64>();
            let held = self.offset - self.held.first().map_or(0, hole);
            return if held > MOST_HELD as u64 { Err(Error::NoStamps) } else { Ok(()) };
        };
        self.second = self.second.or(times.second_at(times.lead));
        if let Some(before) = self.instant.or(times.instant_at(0)) {
            self.instant = times.instant_at(text.len()).or(Some(before));
            self.held.iter_mut().for_each(|(text, _)| text.set_moments(before, Vec::new()));
            text.set_moments(before, std::mem::take(&mut times.changes));
        }
        for (text, selected) in std::mem::take(&mut self.held) {
            self.timed(&text, 0..text.len(), inside, &selected);
        }
        self.timed(&text, 0..times.lead, inside, &selected);
        if self.reach == Reach::LastRecord && times.first.is_some() {
            self.reach = Reach::Done;
            return Ok(());
        }
        let mut at = times.lead;
        let mut seconds = times.seconds.iter().copied().peekable();
        for mut run in times.inside.0 {
            self.timed(&text, std::mem::replace(&mut at, run.end)..run.start, false, &selected);
            while let Some((start, second)) = seconds.next_if(|&(start, _)| start < run.end) {
                if start > run.start {
                    self.timed(&text, std::mem::replace(&mut run.start, start)..start, true, &selected);
                }
                self.second = Some(second);
            }
            self.timed(&text, run, true, &selected);
        }
        self.timed(&text, at..text.len(), false, &selected);
        self.inside = times.last.or(Some(inside));
        self.second = seconds.last().map(|(_, second)| second).or(self.second);
        Ok(())
    }

    fn timed(&mut self, text: &Text, range: Range<usize>, inside: bool, selected: &Runs) {
        if inside {
            self.context.lines(&text.at(self.second), range, &selected.0);
        } else if !range.is_empty() {
            self.context.leave_out(|| count_newlines(&text[range]) as u64);
        }
    }
}

/// Whether a whole text, which is one line, is rather several that end in CR.
fn has_only_carriage_returns(text: &[u8]) -> bool {
    let inner = text.strip_suffix(b"\r").unwrap_or(text);
    !text.ends_with(b"\n") && memchr::memchr(b'\r', inner).is_some() && memchr::memchr(0, text).is_none()
}

impl Iterator for Sieve {
    type Item = Result<Text, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(text) = self.context.shown.pop_front() {
                return Some(Ok(text));
            }
            if self.flaw.is_some() || self.reach == Reach::Done || self.context.is_done() {
                return self.flaw.take().map(Err);
            }
            if let Err(error) = self.advance() {
                (self.flaw, self.reach) = (Some(error), Reach::Done);
            }
        }
    }
}
