//! Reads stamps in a format that the caller named, as `strptime` does.

use std::borrow::Cow;

use jiff::fmt::strtime::BrokenDownTime;

use super::calendar::wall_of;
use crate::frame::Error;
use harc_text::time::{DAY, LEAP_YEAR, NANOS, Stamp, Zone, read_zone, space_len};

/// The most bytes that a stamp may take.
const LONGEST: usize = 128;

#[derive(Clone, Debug)]
pub(super) struct TimeFormat {
    /// The format less its zones, which are read as in any other stamp.
    pattern: String,
    /// Where in it they were.
    zones: Vec<usize>,
}

impl TimeFormat {
    pub fn new(format: &str) -> Result<Self, Error> {
        let format = String::from_utf8_lossy(&plain_spaces(format.as_bytes())).into_owned();
        let (mut parsed, mut whole, mut rest) =
            (Self { pattern: String::new(), zones: Vec::new() }, String::new(), &*format);
        while let Some(first) = rest.chars().next() {
            let flags = rest[first.len_utf8()..].find(|c: char| c.is_ascii_alphabetic() || c == '%');
            let len = flags.filter(|_| first == '%').map_or(first.len_utf8(), |flags| flags + 2);
            let piece = match &rest[..len] {
                "%r" => "%I:%M:%S %p",
                "%X" => "%T",
                "%x" => "%D",
                "%c" => "%a %b %e %T %Y",
                other => other,
            };
            if first == '%' && piece.ends_with(['z', 'Z', 'Q']) {
                parsed.zones.push(parsed.pattern.len());
            } else {
                parsed.pattern += piece;
            }
            (whole, rest) = (whole + piece, &rest[len..]);
        }
        let example = jiff::Timestamp::from_second(1_714_558_507).and_then(|time| time.in_tz("UTC"));
        match example.and_then(|time| jiff::fmt::strtime::format(&whole, &time)) {
            Ok(text) if parsed.read(text.as_bytes(), 0).is_some() => Ok(parsed),
            _ => Err(Error::invalid(format_args!(
                "{format:?} is not a time format with a month and a day, such as '%d.%m.%Y %H:%M:%S'"
            ))),
        }
    }

    /// The stamp that starts at `start`, if one does.
    pub fn read(&self, line: &[u8], start: usize) -> Option<Stamp> {
        let written = &line[start..line.len().min(start + LONGEST)];
        let (mut text, mut zone, mut removed) = (plain_spaces(written), Zone::Local, 0);
        // Where the byte of `text` at `at` is in the line.
        let in_line = |at: usize| start + (0..at).fold(0, |len, _| len + space_len(&written[len..]).max(1));
        for &place in &self.zones {
            let at = BrokenDownTime::parse_prefix(&self.pattern[..place], &text).ok()?.1;
            let (found, end) = read_zone(line, in_line(at + removed))?;
            let len = plain_spaces(line.get(in_line(at + removed)..end)?).len();
            text.get(at..at + len)?;
            removed += text.to_mut().drain(at..at + len).count();
            zone = if matches!(zone, Zone::Offset(_)) { zone } else { found };
        }
        let (mut time, len) = BrokenDownTime::parse_prefix(&self.pattern, &text).ok()?;
        let nanos = time.subsec_nanosecond().unwrap_or(0) as u32;
        let stamp =
            Stamp { nanos, zone, unit: unit(&time), start, end: in_line(len + removed), ..Stamp::at(0) };
        if let Some(instant) = time.timestamp() {
            return Some(Stamp { wall: instant.as_second(), zone: Zone::Offset(0), ..stamp });
        }
        let has_year = time.year().is_some();
        if !has_year {
            time.set_year(Some(LEAP_YEAR as i16)).ok()?;
            time.set_weekday(None);
        }
        Some(Stamp { wall: wall_of(time.to_datetime().ok()?), has_year, ..stamp })
    }

    /// The formats that read `stamp`, whose date is like `01/02/2024`, with the day first and with the month first.
    pub fn for_either_order(stamp: &str) -> [String; 2] {
        let is_half_day = |word: &str| word.eq_ignore_ascii_case("am") || word.eq_ignore_ascii_case("pm");
        let class = |byte: &u8| (byte.is_ascii_digit(), byte.is_ascii_alphabetic());
        let stamp = plain_spaces(stamp.as_bytes());
        let pieces = Vec::from_iter(stamp.chunk_by(|a, b| class(a) == class(b)).map(String::from_utf8_lossy));
        let hour = if pieces.iter().any(|piece| is_half_day(piece)) { "%I" } else { "%H" };
        [["%d", "%m"], ["%m", "%d"]].map(|[first, second]| {
            let (mut numbers, mut format) =
                ([first, second, "%Y", hour, "%M", "%S", "%f"].into_iter(), String::new());
            for piece in &pieces {
                let after_date = format.contains("%M");
                match piece.as_bytes() {
                    [b'0'..=b'9', ..] => format += numbers.next().unwrap_or_default(),
                    [.., b'+' | b'-'] if after_date => return format + &piece[..piece.len() - 1] + "%z",
                    _ if is_half_day(piece) => format += "%p",
                    [b'A'..=b'Z', ..] if after_date => return format + "%Z",
                    [b'A'..=b'Z' | b'a'..=b'z', ..] if format.is_empty() => format += "%a",
                    _ => format += piece,
                }
            }
            format
        })
    }
}

/// The nanoseconds that the last digit of `time` counts.
fn unit(time: &BrokenDownTime) -> u64 {
    match time.subsec_nanosecond() {
        Some(nanos) => {
            [NANOS / 1000, 1000].into_iter().find(|&unit| (nanos as u64).is_multiple_of(unit)).unwrap_or(1)
        }
        None if time.second().is_some() || time.timestamp().is_some() => NANOS,
        None if time.minute().is_some() => 60 * NANOS,
        None if time.hour().is_some() => 3600 * NANOS,
        None => DAY as u64 * NANOS,
    }
}

/// `text` with an ordinary space for each no-break one.
fn plain_spaces(text: &[u8]) -> Cow<'_, [u8]> {
    if text.is_ascii() {
        return text.into();
    }
    let mut rest = text;
    Cow::from_iter(std::iter::from_fn(|| {
        let (first, len) = (*rest.first()?, space_len(rest));
        rest = &rest[len.max(1)..];
        Some(if len > 0 { b' ' } else { first })
    }))
}
