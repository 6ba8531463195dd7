//! Turns a stamp as it is written into an instant, with a zone for those that have none, and a year.

use std::ops::RangeInclusive;
use std::time::SystemTime;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::time::{Clock, DAY, LEAP_YEAR, NANOS, Span, Stamp, days_from_civil};

/// Nanoseconds since 1970.
pub(super) type Nanos = i128;

/// A stamp may be this much later than its file's last change: the writer's zone may be any, and its clock wrong.
const SLACK: i64 = 2 * DAY;

pub(super) fn nanos(seconds: i64) -> Nanos {
    Nanos::from(seconds) * Nanos::from(NANOS)
}

pub(super) fn civil(wall: i64) -> DateTime {
    TimeZone::UTC.to_datetime(Timestamp::from_second(wall).unwrap_or_default())
}

pub(super) fn wall_of(time: DateTime) -> i64 {
    TimeZone::UTC.to_timestamp(time).map_or(0, Timestamp::as_second)
}

#[derive(Clone)]
pub(super) struct Calendar {
    zone: TimeZone,
    /// No stamp without a year is later than this wall time; `None` for the present, which moves on.
    latest: Option<i64>,
    /// The last minute that was converted, whether it had a year and a zone, and what was added to it.
    last: Option<((i64, bool, bool), i64)>,
}

impl Calendar {
    pub fn new(zone: TimeZone, modified: Option<SystemTime>) -> Self {
        let latest =
            modified.and_then(|time| Timestamp::try_from(time).ok()).map(|time| time.as_second() + SLACK);
        Self { zone, latest, last: None }
    }

    /// An hour that the clocks repeat counts as its first time, and one that they skip as the hour after.
    pub fn local(&self, wall: i64) -> i64 {
        self.zone.to_timestamp(civil(wall)).map_or(wall, Timestamp::as_second)
    }

    /// A wall time in [`LEAP_YEAR`], moved to the latest year that has that day and is not too late.
    fn dated(&self, wall: i64) -> i64 {
        let (date, latest) =
            (civil(wall), self.latest.unwrap_or_else(|| Timestamp::now().as_second() + SLACK));
        let in_year = |year| {
            Some(days_from_civil(year, date.month().into(), date.day().into())? * DAY + wall.rem_euclid(DAY))
        };
        (1..=i64::from(civil(latest).year()))
            .rev()
            .filter_map(in_year)
            .find(|&wall| wall <= latest)
            .unwrap_or(wall)
    }

    #[inline]
    pub fn instant(&mut self, stamp: &Stamp) -> Nanos {
        let key = (stamp.wall.div_euclid(60), stamp.has_year, stamp.offset.is_some());
        let shift = match self.last {
            _ if stamp.has_year && stamp.offset.is_some() => 0,
            Some((last, shift)) if last == key => shift,
            _ => {
                let minute = key.0 * 60;
                let wall = if stamp.has_year { minute } else { self.dated(minute) };
                self.last
                    .insert((key, if stamp.offset.is_some() { wall } else { self.local(wall) } - minute))
                    .1
            }
        };
        nanos(stamp.wall + shift - i64::from(stamp.offset.unwrap_or(0))) + Nanos::from(stamp.nanos)
    }

    /// The span's wall times with their year, unless the year may change within them.
    fn walls(&self, span: Span) -> Option<[i64; 2]> {
        if span.clock != Clock::Yearless {
            return Some([span.earliest, span.latest]);
        }
        let leap_day = days_from_civil(LEAP_YEAR, 2, 29)? * DAY;
        let walls = [span.earliest, span.latest]
            .map(|wall| self.dated(wall.div_euclid(60) * 60) + wall.rem_euclid(60));
        let [first, last] = walls.map(|wall| civil(wall).year());
        let may_leap_back = span.earliest < leap_day
            && span.latest >= leap_day + DAY
            && days_from_civil(first.into(), 2, 29).is_none();
        (first == last && !may_leap_back).then_some(walls)
    }

    /// The seconds since 1970 of a span's ends, if they can be told.
    pub fn ends(&self, span: Span) -> Option<[i64; 2]> {
        match span.clock {
            Clock::Utc => self.walls(span),
            Clock::Local | Clock::Yearless => Some(self.walls(span)?.map(|wall| self.local(wall))),
            Clock::Unknown | Clock::Unstamped | Clock::Mixed => None,
        }
    }

    /// Seconds since 1970 that take in every stamp of a span, if that can be told.
    pub fn bounds(&self, span: Span) -> Option<RangeInclusive<i64>> {
        let [first, last] = self.walls(span)?;
        // Around a change of the clocks, a later wall time can be an earlier instant.
        let local = [
            self.local(first).min(self.local(first + DAY) - DAY),
            self.local(last).max(self.local(last - DAY) + DAY),
        ];
        match span.clock {
            Clock::Utc => Some(first..=last),
            Clock::Local | Clock::Yearless => Some(local[0]..=local[1]),
            Clock::Mixed => Some(local[0].min(first)..=local[1].max(last)),
            Clock::Unknown | Clock::Unstamped => None,
        }
    }
}
