//! A time as it is written, before any zone or year is assumed for it.

pub const DAY: i64 = 86_400;
pub const NANOS: u64 = 1_000_000_000;
/// A stamp without a year is kept in this one, which has a 29 February.
pub const LEAP_YEAR: i64 = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    /// What the clock on the wall showed, in seconds since 1970.
    pub wall: i64,
    pub nanos: u32,
    pub zone: Zone,
    pub has_year: bool,
    /// Whether it has AM or PM.
    pub has_half_day: bool,
    pub loose: Loose,
    /// Whether it is a bare number, which may as well be an id.
    pub is_number: bool,
    /// What it shows of the order of day and month.
    pub order: DateOrder,
    /// Whether its date would be another in the other order. It is then read with the day first.
    pub is_ambiguous: bool,
    /// The nanoseconds that its last digit counts.
    pub unit: u64,
    /// Where its text starts and ends.
    pub start: usize,
    pub end: usize,
}

/// Which parts of a stamp stand apart from its clock, as in a field of their own; or of a log, which may.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Loose {
    /// AM or PM.
    pub half_day: bool,
    pub zone: bool,
}

impl Loose {
    pub const NONE: Self = Self { half_day: false, zone: false };
    pub const ALL: Self = Self { half_day: true, zone: true };
}

/// What a stamp says of its zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zone {
    /// Nothing.
    Local,
    /// Seconds east of UTC.
    Offset(i32),
    /// An abbreviation, with the offset that it has nearly everywhere. `CST` and its like have none.
    Name(&'static ZoneName),
    /// A name from the time zone database, such as `Europe/Berlin`, at these bytes of the text.
    Region { start: u32, len: u8 },
    /// A name at these bytes that is not known, or may be about something else. It counts as local, with a warning.
    Doubtful { start: u32, len: u8 },
}

#[derive(Debug, PartialEq, Eq)]
pub struct ZoneName {
    pub letters: &'static str,
    pub offset: Option<i32>,
}

/// The order of day and month in dates such as `01/02/2024`. The values are those on disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DateOrder {
    /// The dates are not of that kind.
    #[default]
    Irrelevant = 0,
    /// They are, and nothing has shown their order.
    Open = 1,
    DayFirst = 2,
    MonthFirst = 3,
}

impl Zone {
    /// Seconds east of UTC, where that needs no knowledge of any place's clocks.
    #[inline]
    pub fn offset(self) -> Option<i32> {
        match self {
            Self::Offset(offset) => Some(offset),
            Self::Name(name) => name.offset,
            Self::Local | Self::Region { .. } | Self::Doubtful { .. } => None,
        }
    }
}

impl DateOrder {
    pub fn is_shown(self) -> bool {
        matches!(self, Self::DayFirst | Self::MonthFirst)
    }
}

impl Stamp {
    /// The stamp that was read from an unescaped copy of a value, as one of the text that has the value at `place`. A zone's
    /// name that is escaped there cannot be looked up, and so is doubtful.
    pub fn moved(self, copy: &[u8], text: &[u8], place: std::ops::Range<usize>) -> Self {
        let find = |part: &[u8]| memchr::memmem::find(&text[place.clone()], part).map(|at| place.start + at);
        let start = find(&copy[self.start..self.end]);
        let (start, end) =
            start.map_or((place.start, place.end), |start| (start, start + self.end - self.start));
        let zone = match self.zone {
            Zone::Region { start: name, len } | Zone::Doubtful { start: name, len } => {
                match (find(&copy[name as usize..][..len.into()]), self.zone) {
                    (Some(at), Zone::Region { .. }) => Zone::Region { start: at as u32, len },
                    (Some(at), _) => Zone::Doubtful { start: at as u32, len },
                    (None, _) => Zone::Doubtful { start: start as u32, len: (end - start).min(64) as u8 },
                }
            }
            zone => zone,
        };
        Self { start, end, zone, ..self }
    }

    /// A whole second of local time, with no text.
    pub const fn at(wall: i64) -> Self {
        Self {
            wall,
            nanos: 0,
            zone: Zone::Local,
            has_year: true,
            has_half_day: false,
            loose: Loose::NONE,
            is_number: false,
            order: DateOrder::Irrelevant,
            is_ambiguous: false,
            unit: NANOS,
            start: 0,
            end: 0,
        }
    }
}

/// Days from 1970 to a date, if there is such a date. Years are counted from March, as Howard Hinnant's algorithm does.
pub fn days_from_civil(year: i64, month: i64, day: i64) -> Option<i64> {
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let longest = if month == 2 { 28 + i64::from(leap) } else { 30 + (month + month / 8) % 2 };
    let (year, from_march) = (year - i64::from(month < 3), (month + 9) % 12);
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * from_march + 2) / 5 + day - 719_469;
    ((1..=12).contains(&month) && (1..=longest).contains(&day)).then_some(days)
}
