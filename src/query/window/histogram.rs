//! Counts by intervals of time, on the calling thread.
#![allow(deprecated)]

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use super::Stamps;
use super::calendar::seconds_of;
use super::intervals::Intervals;
use crate::frame::Error;

/// Counts over time, for the texts of a [`timed`](crate::Query::timed) query.
///
/// Intervals start at round times on the local clock: days at midnight, and weeks on Monday.
#[deprecated(since = "1.3.0", note = "`Totals::per` counts on all workers, and by field too")]
#[derive(Clone, Debug)]
pub struct Histogram {
    intervals: Intervals,
    counts: BTreeMap<i64, u64>,
}

impl Histogram {
    /// With intervals of this length, on the clock of the [zone](Stamps::zone) of `stamps`.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] unless `interval` is whole seconds, from one to ten years' worth, and the zone is known.
    pub fn new(interval: Duration, stamps: &Stamps) -> Result<Self, Error> {
        Ok(Self { intervals: Intervals::new(interval, stamps)?, counts: BTreeMap::new() })
    }

    /// Adds `count` to the interval that `time` is in.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if there would be more than 1,000,000 intervals from the first time to the last.
    pub fn add(&mut self, time: SystemTime, count: u64) -> Result<(), Error> {
        let start = self
            .intervals
            .start_of(seconds_of(time).ok_or_else(|| Error::invalid("a time is out of range"))?);
        let (first, last) =
            (self.counts.keys().next().unwrap_or(&start), self.counts.keys().next_back().unwrap_or(&start));
        self.intervals.check(start.min(*first), start.max(*last))?;
        *self.counts.entry(start).or_default() += count;
        Ok(())
    }

    /// The start of each interval from the first time to the last, written as `2024-05-01T10:15:00+02:00`, and its count.
    pub fn intervals(&self) -> impl Iterator<Item = (String, u64)> {
        let starts = self.intervals.filled(self.counts.keys().copied().collect());
        starts.map(|start| (self.intervals.label(start), self.counts.get(&start).copied().unwrap_or(0)))
    }
}
