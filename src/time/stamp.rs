//! Reads a time stamp in any of the usual formats, at a known place.
//!
//! A stamp is a head, up to its minute, and a tail. Neighbouring lines mostly share the head, so the last one is kept
//! and compared instead of being read again.

use super::zone;
use crate::simd::loads::padded;

pub(crate) const DAY: i64 = 86_400;
pub(crate) const NANOS: u64 = 1_000_000_000;
/// A stamp without a year is kept in this one, which has a 29 February.
pub(crate) const LEAP_YEAR: i64 = 2000;

const MONTHS: [&[u8; 3]; 12] =
    [b"jan", b"feb", b"mar", b"apr", b"may", b"jun", b"jul", b"aug", b"sep", b"oct", b"nov", b"dec"];
const WEEKDAYS: [&[u8; 3]; 7] = [b"mon", b"tue", b"wed", b"thu", b"fri", b"sat", b"sun"];

/// A time as it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    /// What the clock on the wall showed, in seconds since 1970.
    pub wall: i64,
    pub nanos: u32,
    /// Seconds east of UTC, if it has a zone.
    pub offset: Option<i32>,
    pub has_year: bool,
    /// The nanoseconds that its last digit counts.
    pub unit: u64,
    /// Where its text ends.
    pub end: usize,
}

/// Where a stamp was read.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub start: usize,
    pub is_epoch: bool,
    /// Four digits that can change without changing how the rest is read: where each is, the most that it may be,
    /// and the seconds that it counts. `None` if the stamp has no such four.
    pub changing: Option<[(usize, u8, u16); 4]>,
}

/// Which bare numbers count as Unix times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Epochs {
    None,
    /// Seconds with a fraction, which little else looks like.
    Fractional,
    All,
}

/// Days from 1970 to a date, if there is such a date. Years are counted from March, as Howard Hinnant's algorithm does.
pub(crate) fn days_from_civil(year: i64, month: i64, day: i64) -> Option<i64> {
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let longest = if month == 2 { 28 + i64::from(leap) } else { 30 + (month + month / 8) % 2 };
    let (year, from_march) = (year - i64::from(month < 3), (month + 9) % 12);
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * from_march + 2) / 5 + day - 719_469;
    ((1..=12).contains(&month) && (1..=longest).contains(&day)).then_some(days)
}

#[inline]
pub(super) fn two(text: &[u8], at: usize) -> Option<i64> {
    let [tens, ones] = text.get(at..)?.first_chunk()?.map(|byte: u8| byte.wrapping_sub(b'0'));
    (tens < 10 && ones < 10).then(|| i64::from(tens) * 10 + i64::from(ones))
}

/// How many digits start at `at`, up to eight, and their value as the first of eight.
#[inline]
fn eight_digits(text: &[u8], at: usize) -> (usize, u64) {
    let word = u64::from_le_bytes(padded(text, at)) ^ 0x3030_3030_3030_3030;
    let others = (word | ((word & 0x7f7f_7f7f_7f7f_7f7f) + 0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080;
    let count = others.trailing_zeros() / 8;
    let twos = (word & !u64::MAX.unbounded_shl(8 * count)).wrapping_mul(2561) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = twos.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    (count as usize, fours.wrapping_mul(10_000 << 32 | 1) >> 32)
}

const POWERS: [u64; 10] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, NANOS];

impl Stamp {
    /// Adds the digits at `at` as a fraction of a second.
    #[inline]
    fn add_fraction(&mut self, text: &[u8], at: usize) {
        let (mut count, value) = eight_digits(text, at);
        self.nanos = value as u32 * 10;
        while count >= 8
            && let Some(&digit @ b'0'..=b'9') = text.get(at + count)
        {
            self.nanos += if count == 8 { u32::from(digit - b'0') } else { 0 };
            count += 1;
        }
        (self.unit, self.end) = (POWERS[9 - count.min(9)], at + count);
    }
}

/// Reads text from front to back.
struct Scanner<'a> {
    text: &'a [u8],
    at: usize,
}

impl Scanner<'_> {
    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        self.text.get(self.at).copied().filter(|byte| bytes.contains(byte)).inspect(|_| self.at += 1)
    }

    fn digits(&self) -> usize {
        self.text[self.at..].iter().take(20).take_while(|byte| byte.is_ascii_digit()).count()
    }

    /// A number of `least` to `most` digits.
    fn number(&mut self, least: usize, most: usize) -> Option<i64> {
        let len = Some(self.digits().min(most)).filter(|&len| len >= least)?;
        self.at += len;
        Some(self.text[self.at - len..self.at].iter().fold(0, |sum, byte| sum * 10 + i64::from(byte - b'0')))
    }

    /// One of `names`, in any case, counted from 1.
    fn name(&mut self, names: &[&[u8; 3]]) -> Option<i64> {
        let word = self.text[self.at..].first_chunk::<3>()?.map(|byte| byte | 0x20);
        names.iter().position(|name| **name == word).map(|index| index as i64 + 1).inspect(|_| self.at += 3)
    }

    fn spaces(&mut self) -> Option<()> {
        self.one_of(b" \t").map(|_| _ = self.one_of(b" "))
    }
}

/// A stamp up to its minute.
#[derive(Clone, Copy, Default)]
struct Head {
    len: usize,
    wall: i64,
    has_year: bool,
    /// What stands between minutes and seconds; 0 for nothing.
    separator: u8,
    /// The month and day of a stamp whose year follows its time.
    awaits_year: Option<(i64, i64)>,
    /// Whether AM or PM may follow.
    half_days: bool,
}

impl Head {
    fn read(text: &[u8]) -> Option<Self> {
        let mut scan = Scanner { text, at: 0 };
        let weekday = scan.name(&WEEKDAYS).is_some();
        if weekday {
            scan.one_of(b",");
            scan.spaces()?;
        } else if scan.one_of(b"IWEF").is_some() && !matches!(scan.digits(), 4 | 8) {
            scan.at = 0;
        }
        let (after_level, mut half_days) = (!weekday && scan.at == 1, false);
        let (year, month, day) = match scan.digits() {
            4 if after_level => (None, scan.number(2, 2)?, scan.number(2, 2)?),
            8 => (scan.number(4, 4), scan.number(2, 2)?, scan.number(2, 2)?),
            4 => {
                let (year, separator) = (scan.number(4, 4), scan.one_of(b"-/.")?);
                (year, scan.number(1, 2)?, scan.one_of(&[separator]).and_then(|_| scan.number(1, 2))?)
            }
            1 | 2 => {
                let (first, separator) = (scan.number(1, 2)?, scan.one_of(b"-/ ")?);
                match scan.name(&MONTHS) {
                    Some(month) => {
                        (Some(scan.one_of(&[separator]).and_then(|_| scan.number(4, 4))?), month, first)
                    }
                    None if separator == b'-' && scan.at == 3 => (None, first, scan.number(2, 2)?),
                    None => return None,
                }
            }
            0 => {
                let month = scan.name(&MONTHS)?;
                let day = scan.spaces().and_then(|()| scan.number(1, 2))?;
                half_days = scan.one_of(b",").is_some();
                let dated = Scanner { text, at: text.len().min(scan.at + 1) }.digits() == 4;
                (if dated { scan.spaces().and_then(|()| scan.number(4, 4)) } else { None }, month, day)
            }
            _ => return None,
        };
        let between = scan.one_of(if year.is_some() { b"Tt \t:_-," } else { b" " })?;
        scan.one_of(b" ");
        let hour = scan.number(1, 2).filter(|&hour| hour < 24)?;
        let separator = scan.one_of(if year.is_some() { b":.-" } else { b":" }).unwrap_or(0);
        let minute =
            scan.number(2, 2).filter(|&minute| minute < 60 && (separator != 0 || between == b'T'))?;
        if year.is_some_and(|year| !(1900..2200).contains(&year)) {
            return None;
        }
        Some(Self {
            len: scan.at,
            wall: days_from_civil(year.unwrap_or(LEAP_YEAR), month, day)? * DAY + hour * 3600 + minute * 60,
            has_year: year.is_some(),
            separator,
            awaits_year: (weekday && year.is_none()).then_some((month, day)),
            half_days,
        })
    }

    /// The stamp whose head this is, and ends at `at`.
    #[inline]
    fn finish(&self, text: &[u8], at: usize) -> Option<Stamp> {
        let mut stamp = Stamp {
            wall: self.wall,
            nanos: 0,
            offset: None,
            has_year: self.has_year,
            unit: 60 * NANOS,
            end: at,
        };
        let seconds_at = at + usize::from(self.separator != 0);
        match two(text, seconds_at).filter(|_| self.separator == 0 || text[at] == self.separator) {
            // A leap second counts as the second before it.
            Some(seconds @ ..=60) => {
                (stamp.wall, stamp.unit, stamp.end) = (self.wall + seconds.min(59), NANOS, seconds_at + 2);
                if let Some([b'.' | b',' | b':', b'0'..=b'9']) = text.get(stamp.end..stamp.end + 2) {
                    stamp.add_fraction(text, stamp.end + 1);
                }
            }
            None if self.has_year
                && self.separator == b':'
                && !text.get(at).is_some_and(u8::is_ascii_digit) => {}
            _ => return None,
        }
        if let Some([b' ', half @ (b'A' | b'P'), b'M', rest @ ..]) = text.get(stamp.end..)
            && (self.half_days || self.has_year && !rest.first().is_some_and(u8::is_ascii_alphanumeric))
            && let hour @ 1..=12 = self.wall.rem_euclid(DAY) / 3600
        {
            stamp.wall += (hour % 12 - hour + if *half == b'P' { 12 } else { 0 }) * 3600;
            stamp.end += 3;
        }
        if let Some((offset, end)) = zone::read(text, stamp.end) {
            (stamp.offset, stamp.end) = (Some(offset), end);
        }
        Some(self.awaits_year.and_then(|date| Self::add_year(stamp, date, text)).unwrap_or(stamp))
    }

    /// The year that ends a stamp as `ctime` and `date` write it, perhaps after a zone that is not known.
    #[cold]
    fn add_year(stamp: Stamp, (month, day): (i64, i64), text: &[u8]) -> Option<Stamp> {
        let mut scan = Scanner { text, at: stamp.end };
        scan.spaces()?;
        if let letters @ 3..=5 = text[scan.at..].iter().take_while(|byte| byte.is_ascii_uppercase()).count() {
            scan.at += letters;
            scan.spaces()?;
        }
        let year =
            (scan.digits() == 4).then(|| scan.number(4, 4))?.filter(|year| (1900..2200).contains(year))?;
        let wall = days_from_civil(year, month, day)? * DAY + stamp.wall.rem_euclid(DAY);
        Some(Stamp { wall, has_year: true, end: scan.at, ..stamp })
    }
}

/// A Unix time from 2001 to 2065, in seconds or in milli-, micro- or nanoseconds.
#[inline]
fn epoch(text: &[u8], at: usize, allowed: Epochs) -> Option<Stamp> {
    let ((8, first), true) = (eight_digits(text, at), matches!(text[at], b'1' | b'2')) else { return None };
    let wall = first as i64 * 100 + two(text, at + 8)?;
    let mut stamp = Stamp { wall, nanos: 0, offset: Some(0), has_year: true, unit: NANOS, end: at + 10 };
    match text.get(at + 10..) {
        Some([b'.', b'0'..=b'9', ..]) => stamp.add_fraction(text, at + 11),
        _ if allowed == Epochs::Fractional => return None,
        Some([b'0'..=b'9', ..]) => {
            stamp.add_fraction(text, at + 10);
            matches!(stamp.end - at, 13 | 16 | 19).then_some(())?;
        }
        _ => {}
    }
    (!text.get(stamp.end).is_some_and(u8::is_ascii_alphanumeric)).then_some(stamp)
}

/// Reads stamps, and remembers the last head.
#[derive(Default)]
pub(crate) struct Parser {
    head: Option<Head>,
    /// The head's text and the byte after it, and a mask for those bytes.
    text: [u128; 2],
    mask: [u128; 2],
    /// Where the last read started, and its head; `None` for a Unix time.
    latest: (usize, Option<Head>),
}

impl Parser {
    /// The place of `stamp`, which was read last, from `text`.
    pub(super) fn place(&self, text: &[u8], stamp: Stamp) -> Place {
        let (start, head) = self.latest;
        let changing = match head {
            None => Some([(start + 6, 9, 1000), (start + 7, 9, 100), (start + 8, 9, 10), (start + 9, 9, 1)]),
            Some(head) => {
                let (minutes, seconds) =
                    (start + head.len - 2, start + head.len + usize::from(head.separator != 0));
                let settled = stamp.unit <= NANOS
                    && text[seconds] < b'6'
                    && (stamp.has_year || head.awaits_year.is_none());
                settled.then_some([
                    (minutes, 5, 600),
                    (minutes + 1, 9, 60),
                    (seconds, 5, 10),
                    (seconds + 1, 9, 1),
                ])
            }
        };
        Place { start, is_epoch: head.is_none(), changing }
    }

    /// The stamp that starts at `at`, if one does.
    #[inline]
    pub fn read(&mut self, text: &[u8], at: usize, epochs: Epochs) -> Option<Stamp> {
        text.get(at).filter(|byte| byte.is_ascii_alphanumeric())?;
        let words = [at, at + 16].map(|at| u128::from_le_bytes(padded(text, at)));
        if let Some(head) = &self.head
            && (words[0] ^ self.text[0]) & self.mask[0] | (words[1] ^ self.text[1]) & self.mask[1] == 0
        {
            self.latest = (at, Some(*head));
            return head.finish(text, at + head.len);
        }
        if epochs != Epochs::None
            && let Some(stamp) = epoch(text, at, epochs)
        {
            self.latest = (at, None);
            return Some(stamp);
        }
        let head = Head::read(&text[at..])?;
        self.latest = (at, Some(head));
        if head.len < 32 {
            let bits = 8 * (head.len as u32 + 1);
            self.mask = [bits, bits.saturating_sub(128)].map(|bits| !u128::MAX.unbounded_shl(bits));
            (self.head, self.text) = (Some(head), words);
        }
        head.finish(text, at + head.len)
    }
}
