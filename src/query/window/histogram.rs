//! Counts by intervals of time.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::Stamps;
use super::calendar::{civil, seconds_of};
use crate::frame::Error;
use harc_text::time::DAY;

const MOST_INTERVALS: i64 = 1_000_000;
const HOUR: i64 = 3600;

/// Counts over time, for the texts of a [`timed`](crate::Query::timed) query.
///
/// Intervals start at round times on the local clock: days at midnight, and weeks on Monday.
#[derive(Clone, Debug)]
pub struct Histogram {
    /// In seconds.
    interval: i64,
    zone: TimeZone,
    /// By the second at which each interval starts.
    counts: BTreeMap<i64, u64>,
}

fn timestamp(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap_or(if second < 0 { Timestamp::MIN } else { Timestamp::MAX })
}

impl Histogram {
    /// With intervals of this length, on the clock of the [zone](Stamps::zone) of `stamps`.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] unless `interval` is whole seconds, from one to ten years' worth, and the zone is known.
    pub fn new(interval: Duration, stamps: &Stamps) -> Result<Self, Error> {
        if interval.subsec_nanos() != 0 || !(1..=3660 * DAY as u64).contains(&interval.as_secs()) {
            return Err(Error::invalid("an interval must be whole seconds, from one second to ten years"));
        }
        Ok(Self { interval: interval.as_secs() as i64, zone: stamps.time_zone()?, counts: BTreeMap::new() })
    }

    fn start_of(&self, second: i64) -> i64 {
        let wall = second + i64::from(self.zone.to_offset(timestamp(second)).seconds());
        let first_monday = if self.interval % (7 * DAY) == 0 { 4 * DAY } else { 0 };
        let past = (wall - first_monday).rem_euclid(self.interval);
        // An hour that the clocks repeat has its intervals twice. A longer interval is stretched or shortened instead.
        match self.interval {
            ..=HOUR => second - past,
            _ => self.zone.to_timestamp(civil(wall - past)).map_or(second - past, Timestamp::as_second),
        }
    }

    /// Adds `count` to the interval that `time` is in.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if there would be more than 1,000,000 intervals from the first time to the last.
    pub fn add(&mut self, time: SystemTime, count: u64) -> Result<(), Error> {
        let start = self.start_of(seconds_of(time).ok_or_else(|| Error::invalid("a time is out of range"))?);
        let ends = [self.counts.first_key_value(), self.counts.last_key_value()];
        if let Some((&far, _)) =
            ends.into_iter().flatten().find(|&(end, _)| (end - start).abs() / self.interval >= MOST_INTERVALS)
        {
            return Err(Error::invalid(format_args!(
                "there would be more than 1,000,000 intervals from {} to {}; take longer ones, or a window",
                self.label(far.min(start)),
                self.label(far.max(start))
            )));
        }
        *self.counts.entry(start).or_default() += count;
        Ok(())
    }

    fn label(&self, second: i64) -> String {
        timestamp(second).display_with_offset(self.zone.to_offset(timestamp(second))).to_string()
    }

    /// The start of each interval from the first time to the last, written as `2024-05-01T10:15:00+02:00`, and its count.
    pub fn intervals(&self) -> impl Iterator<Item = (String, u64)> {
        let starts = std::iter::successors(self.counts.keys().next().copied(), |&start| {
            let (&counted, _) = self.counts.range(start + 1..).next()?;
            // Steps of less than an interval miss none that a change of the clocks has shortened.
            let probes = (start + 1..counted).step_by((self.interval as usize).div_ceil(4));
            let empty = probes.map(|second| self.start_of(second)).find(|&next| next > start);
            Some(empty.map_or(counted, |empty| empty.min(counted)))
        });
        starts.map(|start| (self.label(start), self.counts.get(&start).copied().unwrap_or(0)))
    }
}
