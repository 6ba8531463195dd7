//! Reads one end of a window.

use std::ops::Range;

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp, ToSpan};

use super::calendar::{Calendar, Nanos, SourceYear, civil, nanos};
use super::format::TimeFormat;
use crate::frame::{Error, year::in_year};
use harc_text::time::{DAY, Epochs, Loose, NANOS, Stamp, StampReader, Zone};

/// All the time that an argument could mean, such as a day or a millisecond.
#[derive(Clone, Debug)]
pub(super) enum Moment {
    Fixed(Range<Nanos>),
    /// The logs that are asked give it a year.
    Yearless {
        stamp: Stamp,
        text: String,
    },
}

const FORMS: &str =
    "write 2024-05-01, '2024-05-01 10:15:07', a stamp from the log, @1714558507, today, yesterday or -2h";

impl Moment {
    pub fn parse(argument: &str, format: Option<&TimeFormat>, zone: &TimeZone) -> Result<Self, Error> {
        let text = argument.trim().trim_matches(['[', ']', '"', '\'']);
        let formatted =
            format.and_then(|format| format.read(text.as_bytes(), 0)).filter(|stamp| stamp.end == text.len());
        let fixed = || epoch(text).or_else(|| relative(text, zone)).or_else(|| calendar_unit(text, zone));
        let read = match formatted.or_else(|| whole_stamp(text)) {
            Some(stamp) => Self::of_stamp(stamp, text, zone),
            None => match fixed() {
                Some(instants) => Ok(Self::Fixed(instants)),
                None => whole_day(text).map_or(Err(reason(text)), |stamp| Self::of_stamp(stamp, text, zone)),
            },
        };
        read.map_err(|reason| Error::invalid(format_args!("the time {argument:?} {reason}; {FORMS}")))
    }

    fn of_stamp(stamp: Stamp, text: &str, zone: &TimeZone) -> Result<Self, &'static str> {
        if !stamp.has_year {
            return Ok(Self::Yearless { stamp, text: text.into() });
        }
        let is_exact = stamp.zone != Zone::Local || stamp.unit > 3600 * NANOS;
        if !is_exact && zone.to_ambiguous_timestamp(civil(stamp.wall)).is_ambiguous() {
            return Err("is ambiguous: the clocks skip or repeat it, so it needs an offset such as +02:00");
        }
        let mut calendar = Calendar::new(zone.clone(), SourceYear::default());
        let instants = instants(&stamp, text, &mut calendar);
        match calendar.assumed.unknown_zone {
            Some(_) => Err(
                "is ambiguous: its zone has several meanings or none, so it needs an offset such as +02:00",
            ),
            None => Ok(Self::Fixed(instants)),
        }
    }

    /// The wall time in a leap year, if it has no year of its own.
    pub fn yearless_wall(&self) -> Option<i64> {
        if let Self::Yearless { stamp, .. } = self { Some(stamp.wall) } else { None }
    }

    /// `year` serves if it has none. `None` for a 29 February that it lacks.
    pub fn instants(&self, year: i64, zone: &TimeZone) -> Option<Range<Nanos>> {
        match self {
            Self::Fixed(instants) => Some(instants.clone()),
            Self::Yearless { stamp, text } => {
                let stamp = Stamp { wall: in_year(stamp.wall, year)?, has_year: true, ..*stamp };
                Some(instants(&stamp, text, &mut Calendar::new(zone.clone(), SourceYear::default())))
            }
        }
    }

    /// An argument for its first or `last` nanosecond.
    pub fn pinned(&self, last: bool) -> String {
        match self {
            Self::Yearless { text, .. } => text.clone(),
            Self::Fixed(instants) => {
                let instant = if last { instants.end - 1 } else { instants.start };
                let (sign, size) = (if instant < 0 { "-" } else { "" }, instant.abs());
                format!("@{sign}{}.{:09}", size / nanos(1), size % nanos(1))
            }
        }
    }
}

fn instants(stamp: &Stamp, text: &str, calendar: &mut Calendar) -> Range<Nanos> {
    let start = calendar.instant(stamp, text.as_bytes());
    if stamp.unit == DAY as u64 * NANOS {
        // A day on which the clocks change is not 24 hours long.
        start..calendar.instant(&Stamp { wall: stamp.wall + DAY, ..*stamp }, text.as_bytes())
    } else {
        start..start + Nanos::from(stamp.unit)
    }
}

fn whole_stamp(text: &str) -> Option<Stamp> {
    let stamp = StampReader::new(Default::default(), Loose::ALL).read(text.as_bytes(), 0, Epochs::All)?;
    (stamp.end == text.len() && !stamp.is_ambiguous).then_some(stamp)
}

/// `May 1`, `1 May 2024`, `20/05/2024`. A bare `05-01` could be in either order.
fn whole_day(text: &str) -> Option<Stamp> {
    let stamp = whole_stamp(&format!("{text} 00:00:00"))?;
    (stamp.has_year || text.contains(char::is_alphabetic))
        .then_some(Stamp { unit: DAY as u64 * NANOS, ..stamp })
}

fn reason(text: &str) -> &'static str {
    let numbers = Vec::from_iter(text.split(|c: char| !c.is_ascii_digit()).map(str::len));
    match numbers[..] {
        [1 | 2, 1 | 2, 2 | 4, ..] if !text.split(' ').next().is_some_and(|first| first.contains(':')) => {
            "is ambiguous: day and month could be in either order"
        }
        [1 | 2, 2, ..] if text.contains(':') => "is ambiguous: it has no date",
        [(1..)] => "is ambiguous: a bare number could be many things",
        _ => "is not understood",
    }
}

/// `@1714558507`, with any fraction, or in milli-, micro- or nanoseconds.
fn epoch(text: &str) -> Option<Range<Nanos>> {
    let number = text.strip_prefix('@')?;
    let (sign, number) = number.strip_prefix('-').map_or((1, number), |number| (-1, number));
    let (seconds, fraction) = match number.split_once('.') {
        None if matches!(number.len(), 13 | 16 | 19) => number.split_at_checked(10)?,
        parts => parts.unwrap_or((number, "")),
    };
    let digits = [seconds, fraction].concat();
    (seconds.len() <= 11 && fraction.len() <= 9 && digits.bytes().all(|byte| byte.is_ascii_digit()))
        .then_some(())?;
    let unit = Nanos::from(NANOS / 10u64.pow(fraction.len() as u32));
    let start = sign * digits.parse::<Nanos>().ok()? * unit;
    Some(start..start + unit)
}

/// `now`, `-2h`, `90 minutes ago`.
fn relative(text: &str, zone: &TimeZone) -> Option<Range<Nanos>> {
    let span = if text.eq_ignore_ascii_case("now") {
        Span::new()
    } else {
        text.parse().ok().filter(|span: &Span| !span.is_positive())?
    };
    (text.starts_with('-') || text.ends_with("ago") || span.is_zero()).then_some(())?;
    let now = zone.to_zoned_datetime(zone.to_datetime(Timestamp::now())).ok()?;
    // Hours and less are counted from the instant, which a repeated hour does not make ambiguous.
    let instant = Timestamp::now()
        .checked_add(span)
        .or_else(|_| now.checked_add(span).map(|then| then.timestamp()))
        .ok()?;
    Some(instant.as_nanosecond()..instant.as_nanosecond() + 1)
}

/// A month, a day or an hour, in local time.
fn calendar_unit(text: &str, zone: &TimeZone) -> Option<Range<Nanos>> {
    let today = || zone.to_datetime(Timestamp::now()).date();
    let parts = Vec::from_iter(text.split(['-', '/', '.', ' ', 'T']));
    let number =
        |text: &str| text.parse::<i8>().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()));
    let date = |year: &str, month: &str, day: &str| {
        Date::new(year.parse().ok().filter(|_| year.len() == 4)?, number(month)?, number(day)?).ok()
    };
    let (start, length): (DateTime, Span) = match parts[..] {
        _ if text.eq_ignore_ascii_case("today") => (today().into(), 1.day()),
        _ if text.eq_ignore_ascii_case("yesterday") => (today().yesterday().ok()?.into(), 1.day()),
        [digits] if digits.len() == 8 && digits.is_ascii() => {
            (date(&digits[..4], &digits[4..6], &digits[6..])?.into(), 1.day())
        }
        [year, month] => (date(year, month, "1")?.into(), 1.month()),
        [year, month, day] => (date(year, month, day)?.into(), 1.day()),
        [year, month, day, hour] => {
            (date(year, month, day)?.at(number(hour).filter(|&hour| hour < 24)?, 0, 0, 0), 1.hour())
        }
        _ => return None,
    };
    let instant = |time| zone.to_timestamp(time).ok().map(Timestamp::as_nanosecond);
    Some(instant(start)?..instant(start.checked_add(length).ok()?)?)
}
