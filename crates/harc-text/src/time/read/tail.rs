//! What may follow a time of day: AM or PM, a zone, a year.

use super::scanner::{Scanner, ends_word, level_len, two};
use crate::time::stamp::{Zone, ZoneName};

const fn named(letters: &'static str, quarter_hours: i32) -> ZoneName {
    ZoneName { letters, offset: Some(quarter_hours * 900) }
}

/// A name that large regions use for different offsets, or that is also a word.
const fn shared(letters: &'static str) -> ZoneName {
    ZoneName { letters, offset: None }
}

/// The abbreviations of the time zone database, and some that it has dropped and programs still print.
#[rustfmt::skip]
pub static ZONE_NAMES: [ZoneName; 57] = [
    named("WET", 0), named("WEST", 4), named("CET", 4), named("CEST", 8), shared("MET"), named("MEST", 8),
    named("MEZ", 4), named("MESZ", 8), named("EET", 8), named("EEST", 12), named("MSK", 12), named("IDT", 12),
    shared("WAT"), shared("CAT"), named("SAST", 8), shared("EAT"),
    named("PKT", 20), named("ICT", 28), named("WIB", 28), named("WITA", 32), shared("WIT"), named("HKT", 32),
    named("SGT", 32), named("MYT", 32), named("PHT", 32), named("JST", 36), named("KST", 36),
    named("AWST", 32), named("ACST", 38), named("ACDT", 42), named("AEST", 40), named("AEDT", 44),
    named("NZST", 48), named("NZDT", 52),
    named("NDT", -10), named("NST", -14), named("BRT", -12), named("ADT", -12), named("EDT", -16), named("EST", -20),
    named("CDT", -20), named("MDT", -24), named("MST", -28), named("PDT", -28), named("PST", -32), named("AKDT", -32),
    named("AKST", -36), named("HDT", -36), named("HST", -40),
    shared("CST"), shared("IST"), shared("BST"), shared("AST"), shared("GST"), shared("SST"), shared("AMT"),
    shared("ECT"),
];

/// The first parts of the database's names.
#[rustfmt::skip]
const AREAS: [&str; 16] = [
    "Africa/", "America/", "Antarctica/", "Arctic/", "Asia/", "Atlantic/", "Australia/", "Etc/", "Europe/", "Indian/",
    "Pacific/", "US/", "Brazil/", "Canada/", "Chile/", "Mexico/",
];

/// Whether AM, PM or a zone can start with these bytes, which follow a space. Nothing is read where this is false.
#[inline]
pub(in crate::time) fn may_follow(bytes: [u8; 3]) -> bool {
    let ([b' ', first, second] | [first, second, _]) = bytes;
    /// For each first byte, a bit for each second byte modulo 64.
    static STARTS: [u64; 256] = {
        const fn add(starts: &mut [u64; 256], word: &str) {
            starts[word.as_bytes()[0] as usize] |= 1 << (word.as_bytes()[1] % 64);
        }
        const OTHERS: [&str; 10] = ["am", "pm", "AM", "PM", "a.", "p.", "A.", "P.", "UT", "GM"];
        let (mut starts, mut i) = ([0; 256], 0);
        while i < ZONE_NAMES.len() {
            add(&mut starts, ZONE_NAMES[i].letters);
            add(&mut starts, AREAS[i % AREAS.len()]);
            add(&mut starts, OTHERS[i % OTHERS.len()]);
            // In brackets, a zone's first letter is the second byte.
            starts[b'(' as usize] |= 1 << (ZONE_NAMES[i].letters.as_bytes()[0] % 64) | 1 << (b'U' % 64);
            i += 1;
        }
        starts[b'+' as usize] = 0x3ff << b'0';
        starts[b'-' as usize] = 0x3ff << b'0';
        starts[b'Z' as usize] = u64::MAX;
        starts
    };
    STARTS[usize::from(first)] >> (second % 64) & 1 == 1
}

/// A name, or an offset whose hours have two digits.
pub(super) fn plain_zone(scan: &mut Scanner) -> Option<Zone> {
    match scan.rest() {
        [b'+' | b'-', b'0' | b'1', b'0'..=b'9', ..] => offset(scan, Setting::Promised).map(Zone::Offset),
        [b'A'..=b'Y', ..] => name(scan),
        _ => None,
    }
}

/// The offset in minutes, such as `+120`, that follows a clock without colons in DMTF's form and in those like it.
pub(super) fn offset_in_minutes(scan: &mut Scanner) -> Option<Zone> {
    scan.attempt(|scan| {
        let sign = if scan.one_of(b"+-")? == b'-' { -1 } else { 1 };
        let minutes = (scan.digits() == 3).then(|| scan.number(3, 3))??;
        (minutes % 15 == 0 && minutes <= 14 * 60 && ends_word(scan.rest()))
            .then_some(Zone::Offset(sign * 60 * minutes as i32))
    })
}

/// Whether a plus sign and a number come next, which can only be an offset.
pub(super) fn is_offset_next(scan: &Scanner) -> bool {
    let mut scan = *scan;
    scan.one_of(b"+").and_then(|_| scan.number(1, 4)).is_some() && ends_word(scan.rest())
}

/// The hours that AM or PM adds to `hour`. `Some(None)` if it contradicts the hour. Where a `host` may follow the time,
/// `am` and `PM-1` are taken for its name.
pub(super) fn half_day(scan: &mut Scanner, hour: i64, host: bool) -> Option<Option<i64>> {
    scan.attempt(|scan| {
        scan.space().and_then(|()| scan.space());
        let is_pm = scan.one_of(b"apAP")? | 0x20 == b'p';
        let capitals = scan.text[scan.at - 1].is_ascii_uppercase();
        let dotted = scan.one_of(b".").inspect(|_| _ = scan.space()).is_some();
        scan.one_of(if capitals { b"M" } else { b"m" })?;
        if dotted {
            scan.one_of(b".");
        }
        let ends = match scan.rest() {
            [b' ', ..] if host && !capitals && !dotted => {
                year(&mut scan.clone()).is_some() || zone(&mut scan.clone()).is_some()
            }
            [b'-' | b'/', ..] if capitals && !host => true,
            rest => ends_word(rest),
        };
        ends.then_some(match (hour, is_pm) {
            (1..=11, true) => Some(12),
            (12, false) => Some(-12),
            (13.., false) | (0, true) => None,
            _ => Some(0),
        })
    })
}

/// The year that `ctime` and `date` put last. `2001:db8::1` and `2024-05-01` are none.
pub(super) fn year(scan: &mut Scanner) -> Option<i64> {
    scan.attempt(|scan| {
        let year = scan.gap().and_then(|()| scan.year())?;
        let is_address = matches!(scan.rest(), [b':', next, ..] if next.is_ascii_hexdigit());
        (ends_word(scan.rest()) && !is_address).then_some(year)
    })
}

/// The zone that follows a time, directly or after a space.
#[inline]
pub(super) fn zone(scan: &mut Scanner) -> Option<Zone> {
    scan.attempt(|scan| {
        let apart = scan.space().inspect(|()| _ = scan.space()).is_some();
        match *scan.rest().first()? {
            b'Z' | b'z' if !apart => {
                scan.at += 1;
                (!scan.rest().first().is_some_and(u8::is_ascii_alphabetic)).then_some(Zone::Offset(0))
            }
            b'+' | b'-' => {
                offset(scan, if apart { Setting::Apart } else { Setting::Joined }).map(Zone::Offset)
            }
            // Some writers of JSON escape a plus sign.
            b'\\' if !apart => offset(scan, Setting::Joined).map(Zone::Offset),
            open @ (b'(' | b'[') if open == b'(' || !apart => {
                scan.at += 1;
                let zone = scan
                    .attempt(name)
                    .or_else(|| offset(scan, Setting::Apart).map(Zone::Offset).filter(|_| open == b'['));
                zone.filter(|_| scan.one_of(b")]").is_some())
            }
            b'A'..=b'Z' => name(scan),
            _ => None,
        }
    })
}

/// The zone that a format says is at `at`, and where it ends.
pub fn read_zone(text: &[u8], at: usize) -> Option<(Zone, usize)> {
    let mut scan = Scanner { text, at };
    let zone =
        scan.attempt(|scan| offset(scan, Setting::Promised).map(Zone::Offset)).or_else(|| zone(&mut scan))?;
    Some((zone, scan.at))
}

fn name(scan: &mut Scanner) -> Option<Zone> {
    let (start, rest) = (scan.at, scan.rest());
    if let Some(area) = AREAS.iter().find(|area| rest.starts_with(area.as_bytes())) {
        rest.get(area.len()).filter(|byte| byte.is_ascii_uppercase())?;
        let is_part = |byte: &&u8| byte.is_ascii_alphanumeric() || b"/_-+".contains(byte);
        let len = rest.iter().take(40).take_while(is_part).count();
        scan.at += len;
        return Some(Zone::Region { start: start as u32, len: len as u8 });
    }
    scan.at += rest.iter().take(5).take_while(|byte| byte.is_ascii_uppercase()).count();
    let zone = match &rest[..scan.at - start] {
        b"Z" => Zone::Offset(0),
        b"UTC" | b"GMT" | b"UT" => {
            let shift = scan.attempt(|scan| {
                let is_apart = scan.space().is_some() && !scan.rest().starts_with(b"+");
                let setting = if is_apart { Setting::Apart } else { Setting::Promised };
                offset(scan, setting)
            });
            if shift.is_some() {
                return shift.map(Zone::Offset);
            }
            Zone::Offset(0)
        }
        letters => Zone::Name(ZONE_NAMES.iter().find(|name| name.letters.as_bytes() == letters)?),
    };
    // A process id may follow UTC at once. After any other name that could be a host's number.
    let before_id = zone == Zone::Offset(0) && matches!(scan.rest(), [b'-', b'0'..=b'9', ..]);
    let before_level = scan.rest().strip_prefix(b"-").is_some_and(|rest| level_len(rest) > 0);
    (ends_word(scan.rest()) || before_id || before_level).then_some(zone)
}

/// How much the text before an offset says that it is one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Setting {
    /// `GMT`, or a format.
    Promised,
    /// It touches the time.
    Joined,
    /// A space parts it from the time, so it may be a number in the message.
    Apart,
}

/// `+02`, `+0200`, `+02:00`; where it is promised, or is a plus that touches the time, also `+2` and `+530`.
#[inline]
fn offset(scan: &mut Scanner, setting: Setting) -> Option<i32> {
    let negative = scan.one_of(b"+-").or_else(|| scan.word(b"\\u002b").map(|()| b'+'))? == b'-';
    let width = match scan.digits() {
        1 | 3 => 1,
        2 | 4 => 2,
        _ => return None,
    };
    let hours = scan.number(width, width).filter(|&hours| hours <= if negative { 12 } else { 14 })?;
    let has_colon = scan.rest().first() == Some(&b':') && two(scan.text, scan.at + 1).is_some();
    scan.at += usize::from(has_colon);
    let minutes = scan.number(2, 2);
    if has_colon {
        // Local mean times have seconds, which are always zero for the clocks of today.
        scan.word(b":00");
    }
    let could_be_id = negative && !has_colon && hours >= 10;
    let is_offset = match scan.rest() {
        [next, ..] if next.is_ascii_alphanumeric() => false,
        _ if minutes.is_some_and(|minutes| minutes >= 60 || minutes % 15 != 0) => false,
        _ if has_colon => true,
        _ if width == 1 => {
            setting == Setting::Promised || setting == Setting::Joined && !negative && ends_word(scan.rest())
        }
        [b'.', b'0'..=b'9', ..] | [b'%', ..] => false,
        [b'-', ..] if could_be_id => false,
        _ if could_be_id => minutes.map_or(setting != Setting::Apart, |minutes| minutes == 0),
        _ => true,
    };
    is_offset.then(|| (hours * 3600 + minutes.unwrap_or(0) * 60) as i32 * if negative { -1 } else { 1 })
}
