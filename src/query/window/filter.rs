//! A window as it applies to one source: it gives lines their times, and says which are in it.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use harc_text::time::{Doubt, Layout, QuickLocator, Suspicion, visible};

use super::calendar::{Assumed, Calendar, Nanos, nanos};
use super::finder::{Finder, Hints};
use crate::frame::StoredYear;
use crate::query::moments::{Moment, Moments};
use crate::query::runs::Runs;

/// Which lines or records get their time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Clocked {
    Every,
    /// Only those that are otherwise selected. Nothing is then learnt of unreadable stamps.
    Selected,
}

/// How finely a query needs the times of what it selects.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precision {
    /// Only whether they are in the window.
    #[default]
    None,
    Seconds,
    Exact,
}

/// The times of some lines.
#[derive(Default)]
pub(crate) struct Times {
    /// The lines up to here needed a time from before the text.
    pub lead: usize,
    /// The lines that were found to be in the window.
    pub inside: Runs,
    /// The first stamp that was read, and the last in the text.
    pub first: Option<Nanos>,
    pub last: Option<Nanos>,
    /// Of the lines in the window.
    pub moments: Moments,
    /// The earliest and the latest stamp.
    pub(super) extremes: Option<[Nanos; 2]>,
    pub(super) assumed: Assumed,
    pub(super) suspects: Vec<Suspect>,
    /// How many lines with a stamp follow the last of those.
    pub(super) stamped: usize,
}

impl Times {
    /// For lines whose unreadable stamps have been counted before.
    pub fn forget_doubts(&mut self) {
        self.suspects.clear();
    }
}

/// A line that seems to have a stamp and got none.
pub(super) struct Suspect {
    /// How many lines with a stamp came since the suspect before it.
    pub stamped: usize,
    pub doubt: Doubt,
    pub line: Range<usize>,
}

/// What a look ahead in a source has settled. With the window's hints and zone, it is all that judging a line takes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct TimeBasis {
    pub layout: Layout,
    /// The latest wall time of a stamp without a year, unless that follows from the source's last change.
    pub latest: Option<i64>,
    pub instants: Range<Nanos>,
}

pub(crate) struct TimeFilter {
    pub(super) hints: Hints,
    /// Whether the caller named the year.
    pub(super) year_given: bool,
    pub basis: TimeBasis,
    pub(super) calendar: Calendar,
    /// Cleared once doubt has been said, after which looking for more would only take time.
    pub(super) looks_for_doubt: AtomicBool,
    pub precision: Precision,
}

/// The smallest range that takes in both.
pub(super) fn widened<T: Ord + Copy>(range: Option<[T; 2]>, [first, last]: [T; 2]) -> Option<[T; 2]> {
    Some(range.map_or([first, last], |range| [range[0].min(first), range[1].max(last)]))
}

/// A record less the indent that it has as an element of an array, which would make its stamp that of a continuation line.
#[inline]
fn stamped_part(unit: &[u8]) -> &[u8] {
    visible(if matches!(unit, [b' ' | b'\t', .., b'}']) { unit.trim_ascii_start() } else { unit })
}

impl TimeFilter {
    /// For `text`, whose member stores `year`, and whose line before has `time` if that is known.
    pub fn timer<'a>(
        &'a self,
        text: &'a [u8],
        year: Option<StoredYear>,
        time: Option<Nanos>,
        clocked: Clocked,
    ) -> Timer<'a> {
        let looks_for_doubt = clocked == Clocked::Every && self.looks_for_doubt.load(Relaxed);
        let Range { start, end } = self.basis.instants;
        let is_round = |end: Nanos| end == Nanos::MIN || end == Nanos::MAX || end % nanos(1) == 0;
        let needs_only_seconds = self.precision != Precision::Exact && is_round(start) && is_round(end);
        Timer {
            quick: (needs_only_seconds && self.hints.are_none())
                .then(|| QuickLocator::new(self.basis.layout)),
            filter: self,
            text,
            finder: Finder::new(&self.hints, self.basis.layout),
            calendar: self.calendar.of_member(year),
            suspicion: looks_for_doubt.then(Suspicion::default),
            clocked,
            read_to: 0,
            now: time,
            noted: 0..0,
            times: Times::default(),
        }
    }

    /// The times of all of `lines`.
    pub(super) fn times(&self, lines: &[u8], year: Option<StoredYear>) -> Times {
        let (mut timer, mut start) =
            (Timer { quick: None, ..self.timer(lines, year, None, Clocked::Every) }, 0);
        for line in lines.split_inclusive(|&byte| byte == b'\n') {
            timer.judge(start..start + line.len());
            start += line.len();
        }
        let times = timer.finish(lines.len());
        Times { inside: times.inside.and(&Runs::of(times.lead..lines.len())), ..times }
    }

    /// Those of the `units` of `text` that have a stamp, each with its time.
    pub fn stamped<'a>(
        &'a self,
        text: &'a [u8],
        year: Option<StoredYear>,
        units: impl Iterator<Item = Range<usize>>,
    ) -> impl Iterator<Item = (Range<usize>, Nanos)> {
        let mut timer = self.timer(text, year, None, Clocked::Selected);
        units.filter_map(move |unit| Some((unit.clone(), timer.own_time(unit).ok()?)))
    }

    /// The time of the first of `lines`, if it has a stamp.
    pub fn first_time(&self, lines: &[u8], year: Option<StoredYear>) -> Option<Nanos> {
        let end = memchr::memchr(b'\n', lines).map_or(lines.len(), |at| at + 1);
        self.stamped(lines, year, std::iter::once(0..end)).next().map(|(_, time)| time)
    }
}

/// Gives the lines or records of one text their times, from front to back.
pub(crate) struct Timer<'a> {
    filter: &'a TimeFilter,
    text: &'a [u8],
    finder: Finder<'a>,
    /// For judging, where the fraction of a second changes nothing.
    quick: Option<QuickLocator>,
    calendar: Calendar,
    suspicion: Option<Suspicion>,
    clocked: Clocked,
    /// The end of the last unit, and its time.
    read_to: usize,
    pub now: Option<Nanos>,
    /// The times that the last of the moments stands for.
    noted: Range<Nanos>,
    times: Times,
}

impl Timer<'_> {
    /// The error is the doubt that an ambiguous stamp raises.
    #[inline]
    fn own_time(&mut self, unit: Range<usize>) -> Result<Nanos, Option<Doubt>> {
        let line = stamped_part(&self.text[unit]);
        match self.finder.stamp(line) {
            Some(stamp) if !stamp.is_ambiguous => Ok(self.calendar.instant(&stamp, line)),
            ambiguous => Err(ambiguous.map(|_| Doubt::Unreadable)),
        }
    }

    /// The same, without the fraction if that is not needed.
    #[inline]
    fn rough_time(&mut self, unit: Range<usize>) -> Result<Nanos, Option<Doubt>> {
        let line = stamped_part(&self.text[unit.clone()]);
        let Some(quick) = self.quick.as_mut().filter(|_| line.len() == unit.len()) else {
            return self.own_time(unit);
        };
        match quick.stamp(&mut self.finder.locator, &self.text[unit.start..], unit.len()) {
            Some(stamp) if !stamp.is_ambiguous => Ok(self.calendar.instant(&stamp, line)),
            ambiguous => Err(ambiguous.map(|_| Doubt::Unreadable)),
        }
    }

    pub fn has_stamp(&mut self, unit: Range<usize>) -> bool {
        self.rough_time(unit).is_ok()
    }

    /// Whether the unit, which comes after all that were judged before, is in the window.
    #[inline]
    pub fn judge(&mut self, unit: Range<usize>) -> bool {
        match self.rough_time(unit.clone()) {
            Ok(instant) => {
                self.take(instant);
                self.times.extremes = widened(self.times.extremes, [instant; 2]);
                self.times.stamped += 1;
            }
            Err(doubt) => self.without_stamp(unit.clone(), doubt),
        }
        self.read_to = unit.end;
        let Some(now) = self.now else {
            self.times.lead = unit.end;
            self.times.inside.add(unit);
            return true;
        };
        if !self.filter.basis.instants.contains(&now) {
            return false;
        }
        if self.filter.precision != Precision::None && !self.noted.contains(&now) {
            let start =
                if self.filter.precision == Precision::Exact { now } else { now - now.rem_euclid(nanos(1)) };
            self.noted = start..start + if self.filter.precision == Precision::Exact { 1 } else { nanos(1) };
            self.times.moments.0.push(Moment::new(now, unit.start as u32));
        }
        self.times.inside.add(unit);
        true
    }

    #[inline]
    fn take(&mut self, instant: Nanos) {
        self.now = Some(instant);
        self.times.first.get_or_insert(instant);
    }

    fn without_stamp(&mut self, unit: Range<usize>, doubt: Option<Doubt>) {
        self.look_back(unit.start);
        let Some(suspicion) = &mut self.suspicion else { return };
        let line = stamped_part(&self.text[unit.clone()]);
        if let Some(doubt) = doubt.or_else(|| Doubt::of_unstamped(line, self.filter.basis.layout)) {
            let stamped = std::mem::take(&mut self.times.stamped);
            self.times.suspects.push(Suspect { stamped, doubt, line: unit });
            suspicion.relieve(stamped);
            if suspicion.raise(doubt) {
                self.suspicion = None;
            }
        }
    }

    /// Takes the last stamp of the lines before `end` that were not judged.
    fn look_back(&mut self, mut end: usize) {
        while self.clocked == Clocked::Selected && end > self.read_to {
            let newline = memchr::memrchr(b'\n', &self.text[self.read_to..end - 1]);
            let start = self.read_to + newline.map_or(0, |at| at + 1);
            if let Ok(instant) = self.own_time(start..end) {
                return self.take(instant);
            }
            end = start;
        }
    }

    /// The first `len` bytes of the text are all that counts.
    pub fn finish(mut self, len: usize) -> Times {
        self.look_back(len);
        Times { last: self.times.first.and(self.now), assumed: self.calendar.assumed, ..self.times }
    }
}
