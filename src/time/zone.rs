//! What may follow a time of day: an offset from UTC, or the name of a zone.

use super::stamp::two;

/// Names that mean one offset the world over, in hours. `CST`, `IST` and `BST` do not, and are read as local time.
const NAMES: [(&[u8], i32); 24] = [
    (b"UTC", 0),
    (b"GMT", 0),
    (b"WET", 0),
    (b"WEST", 1),
    (b"CET", 1),
    (b"CEST", 2),
    (b"EET", 2),
    (b"EEST", 3),
    (b"MSK", 3),
    (b"HKT", 8),
    (b"SGT", 8),
    (b"JST", 9),
    (b"KST", 9),
    (b"AEST", 10),
    (b"AEDT", 11),
    (b"NZST", 12),
    (b"NZDT", 13),
    (b"EDT", -4),
    (b"EST", -5),
    (b"CDT", -5),
    (b"MDT", -6),
    (b"MST", -7),
    (b"PDT", -7),
    (b"PST", -8),
];

/// The zone at `at`: its offset in seconds, and where it ends.
#[inline]
pub(super) fn read(text: &[u8], at: usize) -> Option<(i32, usize)> {
    match text.get(at..)? {
        [b'Z' | b'z', rest @ ..] if !rest.first().is_some_and(u8::is_ascii_alphabetic) => Some((0, at + 1)),
        [b'+' | b'-', b'0' | b'1', ..] => offset(text, at, false),
        [b' ', b'+' | b'-', b'0' | b'1', ..] => offset(text, at + 1, true),
        [b' ', b'A'..=b'W', _, b'T' | b'C' | b'K', ..] | [b' ', b'A'..=b'W', _, b'S' | b'D', b'T', ..] => {
            named(text, at + 1)
        }
        _ => None,
    }
}

fn named(text: &[u8], at: usize) -> Option<(i32, usize)> {
    let len = text[at..].iter().take(5).take_while(|byte| byte.is_ascii_alphanumeric()).count();
    let &(_, hours) = NAMES.iter().find(|(name, _)| *name == &text[at..at + len])?;
    let shifted = hours == 0 && matches!(text.get(at + len), Some(b'+' | b'-'));
    shifted.then(|| offset(text, at + len, false)).flatten().or(Some((hours * 3600, at + len)))
}

/// `+02`, `+0200` or `+02:00`. One that stands `apart` could be a number in the message, so more is asked of it.
#[inline]
fn offset(text: &[u8], at: usize, apart: bool) -> Option<(i32, usize)> {
    let hours = two(text, at + 1).filter(|&hours| hours <= 14)?;
    let minutes_at = at + 3 + usize::from(text.get(at + 3) == Some(&b':'));
    let (minutes, end) = two(text, minutes_at).map_or((0, at + 3), |minutes| (minutes, minutes_at + 2));
    let negative = text[at] == b'-';
    let doubtful = apart && (minutes % 15 != 0 || end == at + 3 && negative && hours >= 10);
    let sound = minutes < 60 && !doubtful && !text.get(end).is_some_and(u8::is_ascii_alphanumeric);
    sound.then(|| ((hours * 3600 + minutes * 60) as i32 * if negative { -1 } else { 1 }, end))
}
