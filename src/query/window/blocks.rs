//! What an archive's recorded spans say under a window: which blocks to read, and what the others hold.

use super::calendar::{Calendar, Nanos, civil, nanos};
use super::filter::{TimeFilter, Times, widened};
use super::observer::Observer;
use crate::archive::index::Index;
use crate::frame::{Error, Note, StoredYear};
use crate::pipeline::Engine;
use crate::source::Source;
use harc_text::time::{Clock, DAY, DateOrder, Layout, REACH, Remarks, Span, days_from_civil};

/// The remarks that call for a warning.
const DOUBTFUL: [Remarks; 3] = [Remarks::DOUBT, Remarks::SHARED_NAME, Remarks::REGION];

/// An archive's blocks under one filter.
pub(crate) struct Blocks<'a> {
    filter: &'a TimeFilter,
    index: &'a Index,
    /// The span of each block, where it was recorded as the filter would have found it.
    pub(super) spans: Vec<Span>,
}

/// The span that a reader with `layout` would find in a block with this note.
fn span_under(layout: Layout, note: Note) -> Option<Span> {
    let span =
        Some(note.span).filter(|_| (note.layout.place, note.layout.loose) == (layout.place, layout.loose))?;
    match layout.order {
        order if note.layout.order.is_shown() => (order == note.layout.order).then_some(span),
        _ if !span.remarks.has(Remarks::GUESSED) => Some(span),
        DateOrder::DayFirst => Some(span),
        // The writer took the day to be first. If all its stamps have one date, that can be turned round.
        DateOrder::MonthFirst if span.clock == Clock::Local && !span.remarks.has(Remarks::CERTAIN) => {
            let (date, days) = (civil(span.earliest), span.earliest.div_euclid(DAY));
            let shift =
                (days_from_civil(date.year().into(), date.day().into(), date.month().into())? - days) * DAY;
            let turned = Span { earliest: span.earliest + shift, latest: span.latest + shift, ..span };
            (span.latest.div_euclid(DAY) == days).then_some(turned)
        }
        _ => None,
    }
}

impl<'a> Blocks<'a> {
    pub fn new(filter: &'a TimeFilter, index: &'a Index) -> Self {
        let span = |note| {
            span_under(filter.basis.layout, note).filter(|_| filter.hints.are_none()).unwrap_or_default()
        };
        let mut spans = Vec::from_iter(index.blocks.iter().map(|block| span(block.note)));
        // No writer saw the whole of a line that runs from one member into the next.
        let mut line_start = 0;
        for (number, pair) in index.blocks.windows(2).enumerate() {
            if pair[0].entry.newlines > 0 {
                line_start = number;
            }
            if pair[1].offset_in_member == 0 && pair[0].note.ends_line != Some(true) {
                (spans[line_start], spans[number + 1]) = Default::default();
            }
        }
        Self { filter, index, spans }
    }

    fn calendar(&self, number: usize) -> Calendar {
        self.filter.calendar.of_member(self.index.blocks[number].framing.year)
    }

    /// [`Calendar::bounds`] of a block's span.
    pub(super) fn bounds_of(&self, number: usize) -> Option<Vec<[i64; 2]>> {
        self.calendar(number).bounds(self.spans[number])
    }

    /// [`Calendar::ends`] of a block's span.
    fn ends_of(&self, number: usize) -> Option<([i64; 2], bool)> {
        self.calendar(number).ends(self.spans[number])
    }

    /// For each block, whether a stamp in the window may start in it, or lines before the first stamp that have its time.
    pub fn in_window(&self) -> Vec<bool> {
        let window = &self.filter.basis.instants;
        let meets = |&[first, last]: &[i64; 2]| nanos(first) < window.end && nanos(last + 1) > window.start;
        let overlaps = |(number, span): (usize, &Span)| {
            span.clock != Clock::Unstamped
                && self.bounds_of(number).is_none_or(|bounds| bounds.iter().any(meets))
        };
        let mut wanted = Vec::from_iter(self.spans.iter().enumerate().map(overlaps));
        let first = self.spans.iter().take_while(|span| span.clock == Clock::Unstamped).count();
        if wanted.get(first) != Some(&false) {
            wanted[..first].fill(true);
        }
        wanted
    }

    /// Whether some block is known to have JSON whose records are not its lines.
    pub fn has_loose_json(&self) -> bool {
        self.spans.iter().any(|span| span.remarks.has(Remarks::LOOSE_JSON))
    }

    fn may_hide_records(&self, number: usize) -> bool {
        let span = self.spans[number];
        span.clock == Clock::Unknown || span.remarks.has(Remarks::LOOSE_JSON)
    }

    /// Those blocks, and after each of them the blocks up to a stamp that is surely outside.
    pub fn to_read(&self, reads_records: bool) -> Vec<usize> {
        let (mut wanted, mut open) = (self.in_window(), false);
        // A span is that of lines. Records that are not lines may have any time, and may reach into the blocks around.
        let mut is_reached = false;
        for number in (0..wanted.len()).rev().filter(|_| reads_records) {
            let (span, follows) = (self.spans[number], number > 0 && self.may_hide_records(number - 1));
            wanted[number] |= is_reached || follows || self.may_hide_records(number);
            is_reached = self.may_hide_records(number) || is_reached && span.clock == Clock::Unstamped;
        }
        let read = |&number: &usize| {
            let read = open || wanted[number];
            open = wanted[number] || open && self.spans[number].clock == Clock::Unstamped;
            read
        };
        (0..wanted.len()).filter(read).collect()
    }

    /// Tells `observer` what it would have seen in the blocks that are not read, as far as it matters. One block of each
    /// doubtful kind is decoded for an example.
    pub fn account(&self, engine: &Engine, source: &mut Source, observer: &mut Observer, read: &[usize]) {
        for remark in DOUBTFUL {
            let mut unread = (0..self.spans.len()).filter(|number| read.binary_search(number).is_err());
            if let Some(number) = unread.find(|&number| self.spans[number].remarks.has(remark)) {
                self.examine(engine, source, number, |lines, times| {
                    observer.observe(self.filter, lines, times)
                });
            }
        }
        let Some(coverage) = &mut observer.coverage else { return };
        let extremes = if read.is_empty() { self.extremes(engine, source, 0) } else { self.ends(|_| true) };
        coverage.extremes =
            extremes.map_or(coverage.extremes, |extremes| widened(coverage.extremes, extremes));
        coverage.year_assumed |= self
            .spans
            .iter()
            .enumerate()
            .any(|(number, span)| span.clock == Clock::Yearless && self.calendar(number).assumes_year());
        coverage.zone_assumed |= self.spans.iter().any(|span| {
            matches!(span.clock, Clock::Local | Clock::Yearless | Clock::Mixed)
                && ![Remarks::SHARED_NAME, Remarks::REGION].into_iter().any(|remark| span.remarks.has(remark))
        });
    }

    /// The earliest and latest end of the spans that `pick` takes by whether they are exact. Those across New Year have
    /// their ends the wrong way round, and are left out.
    fn ends(&self, pick: impl Fn(bool) -> bool) -> Option<[Nanos; 2]> {
        let ends = (0..self.spans.len()).filter_map(|number| self.ends_of(number));
        let ends = ends.filter(|&([first, last], exact)| pick(exact) && first <= last);
        ends.fold(None, |extremes, (ends, _)| widened(extremes, ends.map(nanos)))
    }

    /// The earliest and latest stamp. A block whose span is not exact is decoded if it could hold either. So are those
    /// with no span, if they are at most `budget` bytes; otherwise only the first and last of them, or with no budget none.
    pub(super) fn extremes(&self, engine: &Engine, source: &mut Source, budget: u64) -> Option<[Nanos; 2]> {
        if !source.can_seek() {
            return self.ends(|_| true);
        }
        let numbers = 0..self.spans.len();
        let mut unknown = Vec::from_iter(
            numbers.clone().filter(|&number| self.spans[number].clock == Clock::Unknown && budget > 0),
        );
        if unknown.iter().map(|&number| u64::from(self.index.blocks[number].entry.raw_len)).sum::<u64>()
            > budget
        {
            unknown.drain(1..unknown.len().max(2) - 1);
        }
        let mut inexact =
            Vec::from_iter(numbers.filter(|&number| self.ends_of(number).is_some_and(|(_, exact)| !exact)));
        // A log is mostly in order, so after its two ends few other blocks can matter.
        let turn = inexact.len().min(1);
        inexact.rotate_right(turn);
        let mut extremes = self.ends(|exact| exact);
        for number in unknown.into_iter().chain(inexact) {
            let is_within = |bounds: Vec<[i64; 2]>| {
                extremes.is_some_and(|[min, max]| {
                    bounds.iter().all(|&[first, last]| min <= nanos(first) && nanos(last) <= max)
                })
            };
            if !self.bounds_of(number).is_some_and(is_within) {
                self.examine(engine, source, number, |_, times| {
                    extremes = times.extremes.map_or(extremes, |found| widened(extremes, found))
                });
            }
        }
        extremes
    }

    /// Shows `visit` the lines that start in a block, with their times. Damage is left to whoever needs the block.
    fn examine(
        &self,
        engine: &Engine,
        source: &mut Source,
        number: usize,
        mut visit: impl FnMut(&[u8], &Times),
    ) {
        if let Ok(lines) = lines_of_block(self.index, engine, source, number) {
            visit(&lines.text, &self.filter.times(&lines.text, lines.year));
        }
    }

    /// If the spans show that some line is in the window, says for each block whether its span leaves nothing else to be
    /// learnt from its stamps: none that is unreadable, and no zone to warn of.
    pub fn vouched_for(&self) -> Option<Vec<bool>> {
        let window = &self.filter.basis.instants;
        let holds = |second: i64| window.start <= nanos(second) && nanos(second + 1) <= window.end;
        let has_line_inside = |number| {
            self.ends_of(number).is_some_and(|(ends, is_exact)| {
                is_exact && ends.into_iter().any(holds) || *window == (Nanos::MIN..Nanos::MAX)
            })
        };
        let is_plain = |span: &Span| {
            span.clock != Clock::Unknown
                && !span.remarks.has(Remarks::LOOSE_JSON)
                && !DOUBTFUL.iter().any(|&remark| span.remarks.has(remark))
        };
        (0..self.spans.len()).any(has_line_inside).then(|| self.spans.iter().map(is_plain).collect())
    }
}

/// The lines that start in a block. The last may lack what is too far in to be a stamp.
pub(super) struct BlockLines {
    pub offset: u64,
    pub text: Vec<u8>,
    pub year: Option<StoredYear>,
}

pub(super) fn lines_of_block(
    index: &Index,
    engine: &Engine,
    source: &mut Source,
    number: usize,
) -> Result<BlockLines, Error> {
    let first_line = |text: &[u8]| memchr::memchr(b'\n', text).map_or(text.len(), |at| at + 1);
    let block = index.decode(engine, source, number)?;
    let is_mid_line = match number.checked_sub(1).map(|before| index.blocks[before].note.ends_line) {
        None => false,
        Some(Some(ends_line)) => !ends_line,
        // A short member has no note to say so.
        Some(None) => !index.decode(engine, source, number - 1)?.ends_with(b"\n"),
    };
    let start = if is_mid_line { first_line(&block) } else { 0 };
    let mut text = block[start..].to_vec();
    let last_line = memchr::memrchr(b'\n', &text).map_or(0, |at| at + 1);
    for next in number + 1..index.blocks.len() {
        let is_open = (1..REACH).contains(&(text.len() - last_line)) && !text.ends_with(b"\n");
        let Some(Ok(next)) = is_open.then(|| index.decode(engine, source, next)) else { break };
        text.extend_from_slice(&next[..first_line(&next)]);
    }
    Ok(BlockLines {
        offset: index.blocks[number].raw_offset + start as u64,
        text,
        year: index.blocks[number].framing.year,
    })
}
