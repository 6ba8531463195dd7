//! Divides time into intervals that start at round times on the local clock: days at midnight, and weeks on Monday.

use std::collections::BTreeSet;
use std::time::Duration;

use harc_text::time::DAY;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::Stamps;
use super::calendar::civil;
use crate::frame::Error;

const MOST_INTERVALS: i64 = 1_000_000;
const HOUR: i64 = 3600;

/// An interval is known by the second at which it starts.
#[derive(Clone, Debug)]
pub(crate) struct Intervals {
    /// In seconds.
    interval: i64,
    zone: TimeZone,
}

fn timestamp(second: i64) -> Timestamp {
    Timestamp::from_second(second).unwrap_or(if second < 0 { Timestamp::MIN } else { Timestamp::MAX })
}

/// As `2024-05-01T10:15:00.25+02:00`.
#[cfg(feature = "search")]
pub(crate) fn label(instant: super::Nanos, zone: &TimeZone) -> Option<impl std::fmt::Display + use<>> {
    let instant = Timestamp::from_nanosecond(instant).ok()?;
    Some(instant.display_with_offset(zone.to_offset(instant)))
}

impl Intervals {
    pub fn new(interval: Duration, stamps: &Stamps) -> Result<Self, Error> {
        if interval.subsec_nanos() != 0 || !(1..=3660 * DAY as u64).contains(&interval.as_secs()) {
            return Err(Error::invalid("an interval must be whole seconds, from one second to ten years"));
        }
        Ok(Self { interval: interval.as_secs() as i64, zone: stamps.time_zone()? })
    }

    pub fn start_of(&self, second: i64) -> i64 {
        let wall = second + i64::from(self.zone.to_offset(timestamp(second)).seconds());
        let first_monday = if self.interval % (7 * DAY) == 0 { 4 * DAY } else { 0 };
        let past = (wall - first_monday).rem_euclid(self.interval);
        // An hour that the clocks repeat has its intervals twice. A longer interval is stretched or shortened instead.
        match self.interval {
            ..=HOUR => second - past,
            _ => self.zone.to_timestamp(civil(wall - past)).map_or(second - past, Timestamp::as_second),
        }
    }

    /// Fails if there are too many from the `first` to the `last`.
    pub fn check(&self, first: i64, last: i64) -> Result<(), Error> {
        if (last - first) / self.interval < MOST_INTERVALS {
            return Ok(());
        }
        Err(Error::invalid(format_args!(
            "there would be more than 1,000,000 intervals from {} to {}; take longer ones, or a window",
            self.label(first),
            self.label(last)
        )))
    }

    /// As `2024-05-01T10:15:00+02:00`.
    pub fn label(&self, second: i64) -> String {
        timestamp(second).display_with_offset(self.zone.to_offset(timestamp(second))).to_string()
    }

    /// Those that are `counted`, and all between them.
    pub fn filled(&self, counted: BTreeSet<i64>) -> impl Iterator<Item = i64> {
        std::iter::successors(counted.first().copied(), move |&start| {
            let &next_counted = counted.range(start + 1..).next()?;
            // Steps of less than an interval miss none that a change of the clocks has shortened.
            let probes = (start + 1..next_counted).step_by((self.interval as usize).div_ceil(4));
            let empty = probes.map(|second| self.start_of(second)).find(|&next| next > start);
            Some(empty.map_or(next_counted, |empty| empty.min(next_counted)))
        })
    }
}
