//! What a member stores for stamps that have no year, such as those of syslog, and the arithmetic of years that
//! writers and readers share.
//!
//! All of it works on wall times: seconds since 1970 as a clock on the wall shows them, in no particular zone.

use std::time::{Duration, SystemTime};

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::{Damage, varint};
use harc_text::time::{DAY, days_from_civil};

/// A stamp may be this much later than its file's last change or last line: the writer's zone may be any, its clock
/// wrong, and its lines out of order.
pub(crate) const SLACK: i64 = 2 * DAY;
/// A log that ends this much earlier than it starts is not just out of order.
pub(crate) const DISORDER: i64 = 31 * DAY;
/// No stored time is this many seconds from 1970, so sums of them cannot overflow.
const BEYOND: u64 = 1 << 36;

/// What gives a year to a member's stamps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StoredYear {
    /// The original's last change, in seconds since 1970.
    LastChange(i64),
    /// Worked out from a year that the user gave: no stamp is later than this wall time.
    Given(i64),
}

impl StoredYear {
    /// The types of the sections that hold the two variants.
    pub(super) const KINDS: [u16; 2] = [1, 2];

    /// `None` for a time that is too far off to be stored.
    pub fn of_change(time: SystemTime) -> Option<Self> {
        let seconds = Timestamp::try_from(time).ok()?.as_second();
        (seconds.unsigned_abs() < BEYOND).then_some(Self::LastChange(seconds))
    }

    /// What counts for a member that stores `stored`, in an archive that was last changed at `modified`. An archive is
    /// no older than its lines, so its own time wins if that is earlier.
    pub fn in_effect(stored: Option<Self>, modified: Option<SystemTime>) -> Option<Self> {
        match (stored, modified.and_then(Self::of_change)) {
            (Some(Self::LastChange(stored)), Some(Self::LastChange(own))) => {
                Some(Self::LastChange(stored.min(own)))
            }
            (stored, own) => stored.or(own),
        }
    }

    /// The latest wall time that a stamp may have.
    pub fn latest(self) -> i64 {
        match self {
            Self::LastChange(seconds) => seconds + SLACK,
            Self::Given(latest) => latest,
        }
    }

    /// A time of last change that gives the stamps the same years.
    pub fn as_change(self) -> Option<SystemTime> {
        let seconds = u64::try_from(self.latest() - SLACK).ok()?;
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(seconds))
    }

    /// The type and data of its section.
    pub fn to_section(self) -> (u16, Vec<u8>) {
        let (kind, seconds) = match self {
            Self::LastChange(seconds) => (Self::KINDS[0], seconds),
            Self::Given(seconds) => (Self::KINDS[1], seconds),
        };
        let mut data = Vec::new();
        varint::put(&mut data, (seconds << 1 ^ seconds >> 63) as u64);
        (kind, data)
    }

    /// `None` for a section of any other type.
    pub fn from_section(kind: u16, mut data: &[u8]) -> Result<Option<Self>, Damage> {
        let Some(variant) = Self::KINDS.iter().position(|&known| known == kind) else { return Ok(None) };
        let zigzag = varint::take(&mut data).map_err(|_| Damage::Section)?;
        let seconds = (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64);
        super::require(data.is_empty() && seconds.unsigned_abs() < BEYOND, Damage::Section)?;
        Ok(Some([Self::LastChange, Self::Given][variant](seconds)))
    }

    /// Which of two sections of one member counts: a given year, and otherwise the first.
    pub fn either(first: Option<Self>, second: Option<Self>) -> Option<Self> {
        match (first, second) {
            (Some(Self::LastChange(_)), Some(Self::Given(_))) => second,
            _ => first.or(second),
        }
    }
}

fn date(wall: i64) -> jiff::civil::DateTime {
    TimeZone::UTC.to_datetime(Timestamp::from_second(wall).unwrap_or_default())
}

pub(crate) fn year_of(wall: i64) -> i64 {
    date(wall).year().into()
}

/// The same day and time in another year, if that has the day.
pub(crate) fn in_year(wall: i64, year: i64) -> Option<i64> {
    let date = date(wall);
    Some(days_from_civil(year, date.month().into(), date.day().into())? * DAY + wall.rem_euclid(DAY))
}

/// A stamp without a year, moved to the last year that has its day and does not put its minute after `latest`.
pub(crate) fn dated(wall: i64, latest: i64) -> i64 {
    let minute = wall.div_euclid(60) * 60;
    let mut years = (1..=year_of(latest)).rev().filter_map(|year| in_year(minute, year));
    years.find(|&minute| minute <= latest).map_or(wall, |dated| dated + wall - minute)
}

pub(crate) fn end_of_year(year: i64) -> i64 {
    days_from_civil(year + 1, 1, 1).expect("every year has this day") * DAY - 1
}

/// The wall times of a log's first and last stamp, which have no year.
#[derive(Clone, Copy, Debug)]
pub(crate) struct YearlessEnds {
    pub first: i64,
    pub last: i64,
}

impl YearlessEnds {
    /// The latest wall time of a stamp, if the last one is of `year`. The year turns halfway between the last stamp and
    /// the day on which the first would come round again, so that lines may be out of order, and a log may go on.
    pub fn latest_in(self, year: i64) -> i64 {
        self.latest_knowing(year, false)
    }

    /// The same, where `is_long` says that the log has stamps months apart. A first stamp just after the last is then
    /// of the year before. Otherwise it is taken to be out of order.
    pub fn latest_knowing(self, year: i64, is_long: bool) -> i64 {
        let Some(last) = in_year(self.last, year) else { return end_of_year(year) };
        let is_wrapped = self.first > self.last;
        let next = year + i64::from(!is_wrapped);
        // 29 February comes round on 1 March.
        let again = in_year(self.first, next).or_else(|| in_year(self.first + DAY, next));
        match again.map(|again| again - last) {
            Some(gap @ 1..=SLACK) if is_long || !is_wrapped => last + gap / 2,
            Some(..=SLACK) => last + SLACK,
            _ => last + SLACK.max((self.first - self.last - SLACK).rem_euclid(366 * DAY) / 2),
        }
    }

    /// The last stamp with its year, if the log has run on past `latest`, under which it would seem to go back in time.
    pub fn overrun(self, latest: i64) -> Option<i64> {
        let [first, last] = [self.first, self.last].map(|wall| dated(wall, latest));
        in_year(last, year_of(last) + 1).filter(|_| first - last > DISORDER)
    }
}
