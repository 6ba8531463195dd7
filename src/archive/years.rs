//! Works out what each member stores for stamps that have no year.
//!
//! A worker looks for such stamps at the two ends of its block, and further in if those leave it open. The writer then asks a
//! [`YearKeeper`], which follows the blocks in order.

use std::io;
use std::time::SystemTime;

use crate::Error;
use crate::frame::year::{DISORDER, SLACK, YearlessEnds, dated, year_of};
use crate::frame::{Note, StoredYear, Wide, YearOrigin};
use harc_text::time::{Clock, DAY, Layout, Locator, SAMPLE, Span, Stamp, visible};

/// How many lines with a clock are tried at each end of a block, for a stamp in the usual place.
const LINES_GLANCED: usize = 4;
/// How many stamps are tried there for one without a year, once their place has been learnt.
const STAMPS_TRIED: usize = 8;
/// Into how many stretches a block with no span is cut, to try a line of each.
const PROBES: usize = 8;

/// Unless a glance has found such a stamp, the place of the stamps is learnt from this much of a block's end.
const SHORT_SAMPLE: usize = 2 << 10;

type Lines<'a, 'text> = &'a mut dyn Iterator<Item = &'text [u8]>;

/// Which ends of a block may be in the middle of a line. Part of a stamp with a year can look like one without.
#[derive(Clone, Copy)]
pub(super) struct Cuts {
    pub at_start: bool,
    pub at_end: bool,
}

/// The last `len` bytes of `text`, less the line that this cuts.
fn last_lines(text: &[u8], len: usize) -> &[u8] {
    text.len().checked_sub(len + 1).map_or(text, |before| past_first_line(&text[before..]))
}

fn past_first_line(text: &[u8]) -> &[u8] {
    memchr::memchr(b'\n', text).map_or(&[], |newline| &text[newline + 1..])
}

fn whole_lines(text: &[u8]) -> &[u8] {
    &text[..memchr::memrchr(b'\n', text).map_or(0, |newline| newline + 1)]
}

/// The first and last stamp of a block, if its stamps have no year.
pub(super) fn yearless_ends(raw: &[u8], cuts: Cuts, note: &Note) -> Option<YearlessEnds> {
    let layout = match note.span.clock {
        Clock::Utc | Clock::Local | Clock::Mixed => return None,
        Clock::Yearless => Some(note.layout),
        Clock::Unknown | Clock::Unstamped => None,
    };
    let lines = if cuts.at_start { past_first_line(raw) } else { raw };
    let lines = if cuts.at_end { whole_lines(lines) } else { lines };
    let is_wide = layout.is_none() && Wide::of(raw).is_some();
    let lines = if is_wide { lines } else { from_clock_to_clock(lines)? };
    let start = lines.get(..=SAMPLE).map_or(lines, whole_lines);
    let end = last_lines(lines, SAMPLE);
    if is_wide {
        // Stamps are ASCII, so UTF-16 shows them once its zeros and its byte order mark are gone.
        let narrow =
            |wide: &[u8]| Vec::from_iter(wide.iter().copied().filter(|byte| (1..0x80).contains(byte)));
        return find_ends(&narrow(start), &narrow(end), None);
    }
    // A span is unknown, and yet has times, if stamps with and without a year are mixed.
    let may_have_some = || note.span.latest != 0 || probe(lines);
    find_ends(start, end, layout).or_else(|| may_have_some().then(|| search_all(lines, note.layout))?)
}

/// Whether one of a few lines, spread evenly over `lines`, has a stamp without a year in the usual place.
fn probe(lines: &[u8]) -> bool {
    let mut locator = Locator::default();
    let starts = (1..PROBES).map(|nth| past_first_line(&lines[lines.len() / PROBES * nth..]));
    let probed = starts.filter_map(|rest| Some(&rest[..=memchr::memchr(b'\n', rest)?]));
    probed.filter_map(|line| locator.stamp(visible(line))).any(|stamp| !stamp.has_year)
}

/// The first and last stamp without a year, wherever they are in `lines`.
fn search_all(lines: &[u8], layout: Layout) -> Option<YearlessEnds> {
    let mut locator = Locator::new(layout);
    let mut yearless = |line: &[u8]| Some(locator.stamp(visible(line)).filter(|stamp| !stamp.has_year)?.wall);
    let mut lines = lines.split_inclusive(|&byte| byte == b'\n').filter(|line| has_clock(line));
    let first = lines.find_map(&mut yearless)?;
    Some(YearlessEnds { first, last: lines.rev().find_map(yearless).unwrap_or(first) })
}

/// `lines`, less those before the first and after the last that has a clock.
fn from_clock_to_clock(lines: &[u8]) -> Option<&[u8]> {
    let mut clocks = clocks(lines);
    let first = clocks.next()?;
    let last = clocks.next_back().unwrap_or(first);
    let end = memchr::memchr(b'\n', &lines[last..]).map_or(lines.len(), |newline| last + newline + 1);
    Some(&lines[whole_lines(&lines[..first]).len()..end])
}

/// Whether `text` has something like `9:41`, as every stamp without a year does.
fn has_clock(text: &[u8]) -> bool {
    clocks(text).next().is_some()
}

/// Where the colons of those clocks are.
fn clocks(text: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
    let is_clock = |around: &[u8]| [0, 2, 3].iter().all(|&at| around[at].is_ascii_digit());
    memchr::memchr_iter(b':', text)
        .filter(move |&at| text.get(at.wrapping_sub(1)..at + 3).is_some_and(is_clock))
}

/// Learning where a log keeps its stamps would take as long as compressing a short one. So that is done only if a
/// glance at the usual place does not settle it.
fn find_ends(start: &[u8], end: &[u8], layout: Option<Layout>) -> Option<YearlessEnds> {
    if !has_clock(start) && !has_clock(end) {
        return None;
    }
    let is_newline = |byte: &u8| *byte == b'\n';
    let at_both_ends = |find: &mut dyn FnMut(Lines) -> Option<Stamp>| {
        let first = find(&mut start.split_inclusive(is_newline).filter(|line| has_clock(line)));
        [first, find(&mut end.split_inclusive(is_newline).rev().filter(|line| has_clock(line)))]
    };
    let mut locator = Locator::default();
    let glance =
        at_both_ends(&mut |lines| lines.take(LINES_GLANCED).find_map(|line| locator.stamp(visible(line))));
    let [first, last] = match (layout, glance) {
        (None, [Some(first), Some(last)]) if first.has_year == last.has_year => {
            glance.map(|stamp| stamp.filter(|stamp| !stamp.has_year))
        }
        _ => {
            let is_suspected = glance.iter().flatten().any(|stamp| !stamp.has_year);
            let quickly = || Layout::learn(Some(last_lines(end, SHORT_SAMPLE)).filter(|_| !is_suspected)?);
            locator = Locator::new(layout.or_else(quickly).or_else(|| Layout::learn(start))?);
            at_both_ends(&mut |lines| {
                lines
                    .filter_map(|line| locator.stamp(visible(line)))
                    .take(STAMPS_TRIED)
                    .find(|stamp| !stamp.has_year)
            })
        }
    };
    Some(YearlessEnds { first: first.or(last)?.wall, last: last.or(first)?.wall })
}

/// Follows blocks whose year has one origin.
#[derive(Default)]
pub(super) struct YearKeeper {
    pub origin: YearOrigin,
    /// Of the blocks that have been previewed. Once `year` is settled, only the last stamp matters.
    ends: Option<YearlessEnds>,
    year: Option<StoredYear>,
    /// Set if a given year was settled for lack of room, before the last stamp had come.
    hurried: bool,
    /// The earliest and latest stamp in the calendar, of the blocks that have waited.
    extremes: Option<(i64, i64)>,
}

impl YearKeeper {
    pub fn new(origin: YearOrigin) -> Self {
        Self { origin, ..Self::default() }
    }

    /// Takes note of a block, and returns whether it should wait because the year depends on stamps that are to come.
    pub fn preview(&mut self, block: Option<YearlessEnds>) -> bool {
        if self.year.is_some() || !matches!(self.origin, YearOrigin::Year(_) | YearOrigin::Header(_)) {
            return false;
        }
        let joined = self.ends.zip(block).map(|(ends, block)| YearlessEnds { last: block.last, ..ends });
        self.ends = joined.or(self.ends).or(block);
        self.ends.is_some()
    }

    /// Takes note of the span of a block that waits.
    pub fn add_span(&mut self, span: Span) {
        if span.clock == Clock::Yearless {
            let (earliest, latest) = self.extremes.unwrap_or((span.earliest, span.latest));
            self.extremes = Some((earliest.min(span.earliest), latest.max(span.latest)));
        }
    }

    /// Settles the year by the blocks that have been previewed. It is `hurried` if more are known to follow.
    pub fn settle(&mut self, hurried: bool) -> Option<StoredYear> {
        let ends = self.ends?;
        self.hurried = hurried;
        let is_long = self.extremes.is_some_and(|(earliest, latest)| latest - earliest > DISORDER);
        self.year = match self.origin {
            YearOrigin::Year(year) => Some(StoredYear::Given(ends.latest_knowing(year.into(), is_long))),
            YearOrigin::Header(time) => {
                Some(StoredYear::LastChange(past_overrun(ends, time + SLACK).unwrap_or(time)))
            }
            _ => None,
        };
        self.year
    }

    /// The year for a block that did not wait.
    pub fn year_for(&mut self, block: Option<YearlessEnds>) -> io::Result<Option<StoredYear>> {
        match self.origin {
            YearOrigin::Nowhere | YearOrigin::Source => {}
            YearOrigin::Known(year) => self.year = Some(year),
            YearOrigin::Clock => self.follow_clock(SystemTime::now()),
            YearOrigin::Year(_) | YearOrigin::Header(_) => {
                block.map_or(Ok(()), |block| self.follow_log(block))?
            }
        }
        Ok(self.year)
    }

    /// A stored time serves for less than [`SLACK`], which also has to cover the writer's zone.
    fn follow_clock(&mut self, now: SystemTime) {
        let now = StoredYear::of_change(now);
        if self.year.zip(now).is_none_or(|(year, now)| (now.latest() - year.latest()).abs() >= DAY) {
            self.year = now;
        }
    }

    /// Moves a settled year on if the log has outrun it.
    fn follow_log(&mut self, block: YearlessEnds) -> io::Result<()> {
        let Some((year, before)) = self.year.zip(self.ends.replace(block)) else { return Ok(()) };
        let step = YearlessEnds { first: before.last, last: block.last };
        let moved = match year {
            StoredYear::LastChange(_) => past_overrun(step, year.latest()).map(StoredYear::LastChange),
            StoredYear::Given(latest) => {
                step.overrun(latest).map(|last| StoredYear::Given(block.latest_in(year_of(last))))
            }
        };
        let year = *self.year.insert(moved.unwrap_or(year));
        match self.origin {
            YearOrigin::Year(given) if self.hurried && year_of(dated(block.last, year.latest())) > given.into() => {
                Err(Error::invalid(
                    "the log runs into another year after 64 MiB of its archive were written, so the year of its last \
                    line cannot be stored; leave the year out, and set the file's time instead",
                )
                .into())
            }
            _ => Ok(()),
        }
    }
}

/// The time of the last stamp, if the log has run on past `latest` but not into the future.
fn past_overrun(ends: YearlessEnds, latest: i64) -> Option<i64> {
    let now = StoredYear::of_change(SystemTime::now())?;
    ends.overrun(latest).filter(|&last| last <= now.latest())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::frame::year::in_year;
    use harc_text::time::LEAP_YEAR;

    /// Each hour of three years from 2021 on, and its stamp without a year.
    fn hours() -> impl Iterator<Item = (i64, i64)> {
        (0..3 * 365 * 24)
            .map(|hour| 1_609_459_200 + hour * 3600)
            .map(|now| (now, in_year(now, LEAP_YEAR).unwrap()))
    }

    #[test]
    fn a_logger_that_runs_for_years_stores_a_time_a_day_and_each_dates_its_lines() {
        let (mut keeper, mut times) = (YearKeeper::new(YearOrigin::Clock), Vec::new());
        for (now, stamp) in hours() {
            keeper.follow_clock(SystemTime::UNIX_EPOCH + Duration::from_secs(now as u64));
            let latest = keeper.year.unwrap().latest();
            // The zone that is furthest ahead of UTC.
            assert_eq!((dated(stamp, latest), now + 14 * 3600 <= latest), (now, true));
            times.push(latest);
        }
        times.dedup();
        assert_eq!(times.len(), 3 * 365);
    }

    #[test]
    fn a_given_year_moves_on_after_a_flush_and_fails_if_it_was_settled_for_lack_of_room() {
        for hurried in [false, true] {
            let mut keeper = YearKeeper::new(YearOrigin::Year(2021));
            for (now, stamp) in hours() {
                let block = Some(YearlessEnds { first: stamp, last: stamp });
                let year =
                    if keeper.preview(block) { Ok(keeper.settle(hurried)) } else { keeper.year_for(block) };
                match hurried && year_of(now) > 2021 {
                    true => assert!(year.is_err()),
                    false => assert_eq!(dated(stamp, year.unwrap().unwrap().latest()), now),
                }
            }
        }
    }
}
