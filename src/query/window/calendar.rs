//! Turns a stamp as it is written into an instant, with a zone for those that have none, and a year.

use std::time::SystemTime;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use harc_text::time::{
    Clock, DAY, LEAP_YEAR, NANOS, Remarks, Span, Stamp, ZONE_NAMES, Zone, days_from_civil,
};

use crate::frame::StoredYear;
use crate::frame::year::{self, SLACK, in_year};

/// Nanoseconds since 1970.
pub(crate) type Nanos = i128;

/// A zone's summer and winter are this far apart.
const HALF_YEAR: i64 = 182 * DAY;

pub(super) fn nanos(seconds: i64) -> Nanos {
    Nanos::from(seconds) * Nanos::from(NANOS)
}

fn timestamp(seconds: i64) -> Timestamp {
    Timestamp::from_second(seconds).unwrap_or_default()
}

pub(super) fn civil(wall: i64) -> DateTime {
    TimeZone::UTC.to_datetime(timestamp(wall))
}

pub(super) fn wall_of(time: DateTime) -> i64 {
    TimeZone::UTC.to_timestamp(time).map_or(0, Timestamp::as_second)
}

pub(super) fn system_time(instant: Nanos) -> Option<SystemTime> {
    Timestamp::from_nanosecond(instant).ok()?.try_into().ok()
}

pub(super) fn seconds_of(time: SystemTime) -> Option<i64> {
    Timestamp::try_from(time).ok().map(Timestamp::as_second)
}

/// What had to be assumed of some stamps.
#[derive(Clone, Debug, Default)]
pub(super) struct Assumed {
    pub year: bool,
    pub zone: bool,
    /// The first name of a zone that said nothing here.
    pub unknown_zone: Option<String>,
}

/// What is known of a whole source that gives a year to stamps which have none.
#[derive(Clone, Copy, Default)]
pub(super) struct SourceYear {
    /// The latest wall time of such a stamp, unless that follows from the last change.
    pub latest: Option<i64>,
    /// Whether that is from a year which the query names.
    pub is_named: bool,
    pub modified: Option<SystemTime>,
}

#[derive(Clone)]
pub(super) struct Calendar {
    source: SourceYear,
    /// What the member stores whose stamps are being read.
    stored: Option<StoredYear>,
    pub zone: TimeZone,
    /// No stamp without a year is later than this wall time; `None` for the present, which moves on.
    pub latest: Option<i64>,
    pub assumed: Assumed,
    /// The last minute that was converted, whether it had a year, its zone, and what was added to it.
    last: Option<((i64, bool, Zone), i64)>,
    /// The name of the last region.
    region: Vec<u8>,
}

impl Calendar {
    pub fn new(zone: TimeZone, source: SourceYear) -> Self {
        let latest = Self::latest_of(source, None);
        Self {
            source,
            stored: None,
            zone,
            latest,
            assumed: Assumed::default(),
            last: None,
            region: Vec::new(),
        }
    }

    fn latest_of(source: SourceYear, stored: Option<StoredYear>) -> Option<i64> {
        let of_source = source.latest.filter(|_| source.is_named || stored.is_none());
        of_source.or_else(|| StoredYear::in_effect(stored, source.modified).map(StoredYear::latest))
    }

    /// Makes it the calendar of a member that stores this.
    pub fn enter(&mut self, stored: Option<StoredYear>) -> &mut Self {
        if stored != self.stored {
            (self.stored, self.latest, self.last) = (stored, Self::latest_of(self.source, stored), None);
        }
        self
    }

    pub fn of_member(&self, stored: Option<StoredYear>) -> Self {
        let mut calendar = self.clone();
        calendar.enter(stored);
        calendar
    }

    /// Whether a stamp without a year gets one that nobody named when compressing.
    pub fn assumes_year(&self) -> bool {
        !matches!(self.stored, Some(StoredYear::Given(_)))
    }

    /// An hour that the clocks repeat counts as its first time, and one that they skip as the hour after.
    fn local(&self, wall: i64) -> i64 {
        self.zone.to_timestamp(civil(wall)).map_or(wall, Timestamp::as_second)
    }

    pub fn latest(&self) -> i64 {
        self.latest.unwrap_or_else(|| Timestamp::now().as_second() + SLACK)
    }

    /// A wall time in [`LEAP_YEAR`], moved to the latest year that has that day and is not too late.
    pub fn dated(&self, wall: i64) -> i64 {
        year::dated(wall, self.latest())
    }

    /// The instant of `stamp`, which was read from `line`.
    #[inline]
    pub fn instant(&mut self, stamp: &Stamp, line: &[u8]) -> Nanos {
        let key = (stamp.wall.div_euclid(60), stamp.has_year, stamp.zone);
        let shift = match (stamp.zone, self.last) {
            (Zone::Offset(offset), _) if stamp.has_year => -i64::from(offset),
            (Zone::Region { start, len } | Zone::Doubtful { start, len }, _)
                if self.region != line[start as usize..][..len.into()] =>
            {
                self.region = line[start as usize..][..len.into()].to_vec();
                self.convert(key)
            }
            (_, Some((last, shift))) if last == key => shift,
            _ => self.convert(key),
        };
        nanos(stamp.wall + shift) + Nanos::from(stamp.nanos)
    }

    /// What must be added to the times in this minute.
    #[inline(never)]
    fn convert(&mut self, key @ (minute, has_year, zone): (i64, bool, Zone)) -> i64 {
        let wall = if has_year { minute * 60 } else { self.dated(minute * 60) };
        let (instant, name) = match zone {
            Zone::Local => (None, None),
            Zone::Offset(offset) => (Some(wall - i64::from(offset)), None),
            Zone::Name(name) => {
                let offset = self.own_offset(wall, name.letters).or(name.offset);
                (offset.map(|offset| wall - i64::from(offset)), Some(name.letters.into()))
            }
            Zone::Doubtful { .. } => (None, Some(String::from_utf8_lossy(&self.region).into_owned())),
            Zone::Region { .. } => {
                let name = String::from_utf8_lossy(&self.region).into_owned();
                let instant = TimeZone::get(&name).and_then(|zone| zone.to_timestamp(civil(wall)));
                (instant.ok().map(Timestamp::as_second), Some(name))
            }
        };
        self.assumed.year |= !has_year && self.assumes_year();
        if instant.is_none() {
            self.assumed.zone = true;
            self.assumed.unknown_zone = self.assumed.unknown_zone.take().or(name);
        }
        self.last.insert((key, instant.unwrap_or_else(|| self.local(wall)) - minute * 60)).1
    }

    /// The offset that the local zone calls by these letters, at about this time or in the other season.
    fn own_offset(&self, wall: i64, letters: &str) -> Option<i32> {
        [0, DAY, -DAY, HALF_YEAR / 2, -HALF_YEAR / 2, HALF_YEAR, -HALF_YEAR].into_iter().find_map(|step| {
            let info = self.zone.to_offset_info(timestamp(self.local(wall) + step));
            (info.abbreviation() == letters).then(|| info.offset().seconds())
        })
    }

    /// Whether the local zone gives a name another meaning than its usual one, around this span.
    fn redefines_names(&self, span: Span) -> bool {
        let differs = |letters: &str, offset: i32| {
            ZONE_NAMES
                .iter()
                .any(|name| name.letters == letters && name.offset.is_some_and(|usual| usual != offset))
        };
        let (start, end) = (timestamp(span.earliest - HALF_YEAR - SLACK), span.latest + HALF_YEAR + SLACK);
        let (first, changes) = (self.zone.to_offset_info(start), self.zone.following(start));
        differs(first.abbreviation(), first.offset().seconds())
            || changes
                .take_while(|change| change.timestamp().as_second() <= end)
                .any(|change| differs(change.abbreviation(), change.offset().seconds()))
    }

    /// The seconds by which a span may be off, because its writer could not know what the names of zones mean here.
    fn margin(&self, span: Span) -> i64 {
        if span.remarks.has(Remarks::REGION)
            || span.remarks.has(Remarks::USUAL_NAME) && self.redefines_names(span)
        {
            SLACK
        } else if span.remarks.has(Remarks::SHARED_NAME) {
            3600
        } else {
            0
        }
    }

    /// The span's wall times with their years. One without a year falls apart where the year changes, and around a
    /// 29 February, which may be years back.
    fn pieces(&self, span: Span) -> Vec<[i64; 2]> {
        if span.clock != Clock::Yearless {
            return vec![[span.earliest, span.latest]];
        }
        let leap_day = days_from_civil(LEAP_YEAR, 2, 29).expect("it is a leap year") * DAY;
        let turn = in_year(self.latest(), LEAP_YEAR).unwrap_or(leap_day).div_euclid(60) * 60 + 60;
        let mut cuts = vec![span.earliest, span.latest + 1];
        cuts.extend(
            [leap_day, leap_day + DAY, turn]
                .into_iter()
                .filter(|&cut| span.earliest < cut && cut <= span.latest),
        );
        cuts.sort_unstable();
        cuts.dedup();
        cuts.windows(2).map(|pair| [self.dated(pair[0]), self.dated(pair[1] - 1)]).collect()
    }

    /// The seconds since 1970 of a span's two ends, and whether they are surely its earliest and latest stamp.
    pub fn ends(&self, span: Span) -> Option<([i64; 2], bool)> {
        let pieces = self.pieces(span);
        let walls = [pieces.first()?[0], pieces.last()?[1]];
        let exact = self.margin(span) == 0 && pieces.windows(2).all(|pair| pair[0][1] < pair[1][0]);
        match span.clock {
            Clock::Utc => Some((walls, exact)),
            Clock::Local | Clock::Yearless => Some((walls.map(|wall| self.local(wall)), exact)),
            Clock::Mixed => Some((walls, false)),
            Clock::Unknown | Clock::Unstamped => None,
        }
    }

    /// Stretches of seconds since 1970 that take in every stamp of a span, if that can be told.
    pub fn bounds(&self, span: Span) -> Option<Vec<[i64; 2]>> {
        let margin = self.margin(span);
        let bounds = |[first, last]: [i64; 2]| {
            // Around a change of the clocks, a later wall time can be an earlier instant.
            let local = [
                self.local(first).min(self.local(first + DAY) - DAY),
                self.local(last).max(self.local(last - DAY) + DAY),
            ];
            let [first, last] = match span.clock {
                Clock::Utc => [first, last],
                Clock::Local | Clock::Yearless => local,
                Clock::Mixed => [local[0].min(first), local[1].max(last)],
                Clock::Unknown | Clock::Unstamped => return None,
            };
            Some([first - margin, last + margin])
        };
        self.pieces(span).into_iter().map(bounds).collect()
    }
}
