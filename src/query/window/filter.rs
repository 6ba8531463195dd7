//! A window as it applies to one source: which lines are in it.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::calendar::{Assumed, Calendar, Nanos, nanos};
use super::finder::{Finder, Hints};
use crate::query::Query;
use crate::query::moments::Moment;
use crate::query::runs::Runs;
use harc_text::time::{Doubt, Layout, Suspicion, visible};

/// The times of some lines.
#[derive(Default)]
pub(crate) struct Times {
    /// The length of the lines before the first stamp.
    pub lead: usize,
    /// The lines after those that are in the window.
    pub inside: Runs,
    /// Whether the first stamp is in the window, and the last.
    pub first: Option<bool>,
    pub last: Option<bool>,
    /// Where each line starts whose second is not that of the line before, and that second, if the filter keeps them.
    pub seconds: Vec<(usize, i64)>,
    /// Each time that is not that of the line before, numbered with where its line starts, if the filter keeps them.
    pub changes: Vec<Moment>,
    /// The earliest and the latest stamp.
    pub(super) extremes: Option<[Nanos; 2]>,
    pub(super) assumed: Assumed,
    pub(super) suspects: Vec<Suspect>,
    /// How many lines with a stamp follow the last of those.
    pub(super) stamped: usize,
}

impl Times {
    /// The time of the line at `at`, or of the first stamp if that comes later.
    pub fn instant_at(&self, at: usize) -> Option<Nanos> {
        let next = self.changes.partition_point(|change| change.number() as usize <= at);
        self.changes.get(next.saturating_sub(1)).map(|change| change.instant())
    }

    /// The second of the line at `at`, which is not before the first stamp.
    pub fn second_at(&self, at: usize) -> Option<i64> {
        self.seconds[..self.seconds.partition_point(|&(start, _)| start <= at)]
            .last()
            .map(|&(_, second)| second)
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
    pub(super) keeps_seconds: bool,
    pub(super) keeps_changes: bool,
}

/// The smallest range that takes in both.
pub(super) fn widened<T: Ord + Copy>(range: Option<[T; 2]>, [first, last]: [T; 2]) -> Option<[T; 2]> {
    Some(range.map_or([first, last], |range| [range[0].min(first), range[1].max(last)]))
}

impl TimeFilter {
    /// Keeps as much of the lines' times as `query` gives out with its texts.
    pub fn serving(self, query: &Query) -> Self {
        Self { keeps_seconds: query.timed, keeps_changes: query.merged, ..self }
    }

    /// Only the last of `lines` may lack its newline.
    pub fn times(&self, lines: &[u8]) -> Times {
        self.times_by(
            lines,
            memchr::memchr_iter(b'\n', lines).map(|newline| newline + 1).chain([lines.len()]),
        )
    }

    /// The same for the pieces of `lines` that have these `ends`, such as a table's rows.
    pub fn times_by(&self, lines: &[u8], ends: impl Iterator<Item = usize>) -> Times {
        let (mut finder, mut calendar) = (Finder::new(&self.hints, self.basis.layout), self.calendar.clone());
        let (mut times, mut start) = (Times::default(), 0);
        let mut suspicion = self.looks_for_doubt.load(Relaxed).then(Suspicion::default);
        for end in ends {
            let line = visible(&lines[start..end]);
            match finder.stamp(line) {
                Some(stamp) if !stamp.is_ambiguous => {
                    let instant = calendar.instant(&stamp, line);
                    times.last = Some(self.basis.instants.contains(&instant));
                    times.first = times.first.or(times.last);
                    times.extremes = widened(times.extremes, [instant; 2]);
                    times.stamped += 1;
                    if self.keeps_changes && times.changes.last().is_none_or(|last| last.instant() != instant)
                    {
                        times.changes.push(Moment::new(instant, start as u32));
                    }
                    if self.keeps_seconds
                        && times
                            .seconds
                            .last()
                            .is_none_or(|&(_, last)| !(nanos(last)..nanos(last + 1)).contains(&instant))
                    {
                        times.seconds.push((start, instant.div_euclid(nanos(1)) as i64));
                    }
                }
                _ if suspicion.is_none() => {}
                ambiguous => {
                    let doubt = ambiguous.map(|_| Doubt::Unreadable);
                    if let Some(doubt) = doubt.or_else(|| Doubt::of_unstamped(line, self.basis.layout)) {
                        let stamped = std::mem::take(&mut times.stamped);
                        times.suspects.push(Suspect { stamped, doubt, line: start..end });
                        suspicion.take_if(|suspicion| {
                            suspicion.relieve(stamped);
                            suspicion.raise(doubt)
                        });
                    }
                }
            }
            match times.last {
                None => times.lead = end,
                Some(true) => times.inside.add(start..end),
                Some(false) => {}
            }
            start = end;
        }
        Times { assumed: calendar.assumed, ..times }
    }
}
