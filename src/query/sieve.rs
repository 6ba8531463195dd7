//! Selects lines by time and pattern. Workers mark the whole lines of each block; this thread joins the lines
//! that blocks cut, and carries times and context from block to block.

use std::ops::Range;
use std::sync::Arc;

use memchr::{memchr, memrchr};

use super::Query;
use super::context::Context;
use super::joiner::Joiner;
use super::text::{Store, Text};
use super::window::{Judge, Times};
use crate::codec::base::digest::count_newlines;
use crate::frame::Error;
use crate::pipeline::{Buffer, Engine};
use crate::source::feed::{Feed, Flow, Step};

/// The most text that waits for a first stamp.
const MOST_HELD: usize = 64 << 20;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Runs of lines, as ranges of bytes, in order.
#[derive(Default)]
pub(crate) struct Runs(pub Vec<Range<usize>>);

impl Runs {
    pub fn add(&mut self, run: Range<usize>) {
        match self.0.last_mut() {
            _ if run.is_empty() => {}
            Some(last) if last.end == run.start => last.end = run.end,
            _ => self.0.push(run),
        }
    }

    /// The other lines of a text of `len` bytes.
    fn inverse(&self, len: usize) -> Self {
        let (mut inverse, mut at) = (Self::default(), 0);
        for run in &self.0 {
            inverse.add(std::mem::replace(&mut at, run.end)..run.start);
        }
        inverse.add(at..len);
        inverse
    }
}

/// What the sieve needs of a pattern.
pub(super) trait Matcher: Send + Sync {
    /// The lines that match. Only the last may lack its newline.
    fn matching(&self, lines: &[u8]) -> Result<Runs, Error>;
}

/// What can be said of some lines without the lines before them.
struct Marks {
    selected: Runs,
    times: Option<Times>,
}

struct Marker {
    matcher: Option<Arc<dyn Matcher>>,
    inverted: bool,
    judge: Option<Judge>,
}

/// A block, the part of it that is surely whole lines, and their marks.
struct Marked {
    block: Buffer,
    whole: Range<usize>,
    marks: Marks,
}

impl Marker {
    fn mark(&self, lines: &[u8]) -> Result<Marks, Error> {
        let times = self.judge.as_ref().map(|judge| judge.times(lines));
        let selected = match &self.matcher {
            Some(matcher) if self.inverted => matcher.matching(lines)?.inverse(lines.len()),
            Some(matcher) => matcher.matching(lines)?,
            None => Runs::default().inverse(lines.len()),
        };
        Ok(Marks { selected, times })
    }

    fn mark_block(&self, block: Buffer) -> Result<Marked, Error> {
        let after = |newline: Option<usize>| newline.map_or(0, |at| at + 1);
        let whole = after(memchr(b'\n', &block))..after(memrchr(b'\n', &block));
        Ok(Marked { marks: self.mark(&block[whole.clone()])?, block, whole })
    }
}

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
    flow: Flow<Marked>,
    marker: Arc<Marker>,
    context: Context,
    joiner: Joiner,
    offset: u64,
    /// Whether the start of the open line was left out, and its end must be too.
    skipping: bool,
    reach: Reach,
    /// Whether the last stamp was in the window; `None` before the first.
    inside: Option<bool>,
    /// The lines before the first stamp.
    held: Vec<(Text, Runs)>,
    /// Whether there are stamps in blocks that the feed leaves out.
    stamped: bool,
    flaw: Option<Error>,
}

impl Sieve {
    pub fn new(query: &Query, engine: &Engine, feed: Feed, judge: Option<Judge>, stamped: bool) -> Self {
        let marker = Arc::new(Marker { matcher: query.matcher.clone(), inverted: query.inverted, judge });
        let shared = Arc::clone(&marker);
        Self {
            flow: feed.flow(engine, move |load, engine| shared.mark_block(load.decode(engine)?)),
            marker,
            context: Context::new(query.around, query.limit, query.numbered),
            joiner: Joiner::default(),
            offset: 0,
            skipping: false,
            reach: Reach::Own,
            inside: None,
            held: Vec::new(),
            stamped,
            flaw: None,
        }
    }

    pub fn is_ready(&self) -> bool {
        !self.context.shown.is_empty()
    }

    fn advance(&mut self) -> Result<(), Error> {
        match self.flow.next() {
            Some(Ok(Step::Block(marked))) => self.block(marked),
            Some(Ok(Step::Gap { extent, mid_line })) => {
                self.leave_out(extent.bytes, extent.newlines, mid_line);
                self.inside = Some(false);
                Ok(())
            }
            Some(Ok(Step::Border { mid_line })) => {
                self.reach = if mid_line { Reach::LastLine } else { self.after_last_line() };
                Ok(())
            }
            end => {
                // An unfinished line before damage is searched too: it may be a program's last words.
                let last = if self.joiner.bytes.is_empty() { Ok(()) } else { self.joined_line() };
                self.reach = Reach::Done;
                end.transpose()?;
                last?;
                if self.held.is_empty() || self.stamped { Ok(()) } else { Err(Error::NoStamps) }
            }
        }
    }

    fn leave_out(&mut self, bytes: u64, newlines: u64, mid_line: bool) {
        self.joiner.take();
        self.held.clear();
        self.context.leave_out(|| newlines);
        (self.offset, self.skipping) = (self.offset + bytes, mid_line);
    }

    fn after_last_line(&self) -> Reach {
        if self.marker.judge.is_some() && self.inside != Some(false) {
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
        if line.offset() == 0
            && self.marker.matcher.is_some()
            && line.starts_with(BYTE_ORDER_MARK)
            && line.holes().is_empty()
        {
            line = line.slice(BYTE_ORDER_MARK.len()..line.len());
        }
        let marks = self.marker.mark(&line)?;
        self.lines(line, marks)
    }

    fn lines(&mut self, text: Text, Marks { selected, times }: Marks) -> Result<(), Error> {
        if self.reach == Reach::Done || text.is_empty() {
            return Ok(());
        }
        let Some(times) = times else {
            self.context.lines(&text, 0..text.len(), &selected.0);
            return Ok(());
        };
        let Some(inside) = self.inside.or(times.first) else {
            // A copy, because a short block's buffer may be a long one's.
            let copy = Store::Line { bytes: text.to_vec(), holes: text.holes().to_vec() };
            self.held.push((Text::new(copy, text.offset()), selected));
            let hole = |(text, _): &(Text, Runs)| text.holes().iter().map(|hole| hole.len).sum::<u64>();
            let held = self.offset - self.held.first().map_or(0, hole);
            return if held > MOST_HELD as u64 { Err(Error::NoStamps) } else { Ok(()) };
        };
        for (text, selected) in std::mem::take(&mut self.held) {
            self.timed(&text, 0..text.len(), inside, &selected);
        }
        self.timed(&text, 0..times.lead, inside, &selected);
        if self.reach == Reach::LastRecord && times.first.is_some() {
            self.reach = Reach::Done;
            return Ok(());
        }
        let mut at = times.lead;
        for run in times.inside.0 {
            self.timed(&text, std::mem::replace(&mut at, run.end)..run.start, false, &selected);
            self.timed(&text, run, true, &selected);
        }
        self.timed(&text, at..text.len(), false, &selected);
        self.inside = times.last.or(Some(inside));
        Ok(())
    }

    fn timed(&mut self, text: &Text, range: Range<usize>, inside: bool, selected: &Runs) {
        if inside {
            self.context.lines(text, range, &selected.0);
        } else if !range.is_empty() {
            self.context.leave_out(|| count_newlines(&text[range]) as u64);
        }
    }
}

impl Iterator for Sieve {
    type Item = Result<Text, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(text) = self.context.shown.pop_front() {
                return Some(Ok(text));
            }
            if self.reach == Reach::Done || self.context.is_done() {
                return self.flaw.take().map(Err);
            }
            if let Err(error) = self.advance() {
                (self.flaw, self.reach) = (Some(error), Reach::Done);
            }
        }
    }
}
