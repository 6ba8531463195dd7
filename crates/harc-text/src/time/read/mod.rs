//! Reads a time stamp in any of the usual formats, at a known place. It is read whole or not at all.
//!
//! A stamp is a head, up to its minute, and a tail. Neighbouring lines mostly share the head, so the last one is kept
//! and compared instead of being read again.

mod date;
mod loose;
mod scanner;
mod tail;

use super::stamp::{DAY, DateOrder, Loose, NANOS, Stamp, Zone, days_from_civil};
use date::{Date, Style};
use harc_codec::simd::loads::padded;
pub(super) use scanner::level_len;
pub use scanner::space_len;
use scanner::{Scanner, add_fraction, eight_digits, two};
pub(super) use tail::may_follow;
pub use tail::{ZONE_NAMES, read_zone};

/// Which bare numbers count as Unix times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Epochs {
    None,
    /// Seconds with a fraction, which little else looks like.
    Fractional,
    All,
}

/// Digits within eight bytes of a stamp that can change without changing how the rest is read.
#[derive(Clone, Copy)]
pub(super) struct Changing {
    /// Where the first is.
    pub start: usize,
    /// For each byte, the most that it may be and the seconds that it counts; zeros if it does not change.
    pub digits: [(u8, u32); 8],
    /// The most that the first two may be together.
    pub most_leading: [u8; 2],
}

/// A stamp up to its minute.
#[derive(Clone, Copy)]
struct Head {
    date: Date,
    len: usize,
    wall: i64,
    /// What stands between minutes and seconds; 0 for nothing.
    separator: u8,
    /// Whether the date and the clock are fields of their own.
    spread: bool,
    /// Whether the hour has one digit, as it seldom has on a clock of 24 hours.
    has_short_hour: bool,
}

impl Head {
    fn read(text: &[u8], order: DateOrder) -> Option<Self> {
        let mut scan = Scanner { text, at: 0 };
        let date = Date::read(&mut scan, order)?;
        let is_iso = date.year.is_some() && scan.one_of(b"Tt").is_some();
        let date_end = scan.at;
        if !is_iso {
            Self::pass_to_clock(&mut scan, &date)?;
        }
        let spread = text[date_end..scan.at].iter().any(|byte| b"\t,;|".contains(byte));
        let has_short_hour = scan.digits() == 1;
        let hour = scan.number(1, 2).filter(|&hour| hour < 24)?;
        let dotted_clock = date.year.is_some() && !text[..4].contains(&b'.');
        let separator = scan.one_of(if dotted_clock { b":.-" } else { b":" }).unwrap_or(0);
        let minute = scan.number(2, 2).filter(|&minute| minute < 60 && (separator != 0 || is_iso))?;
        Some(Self {
            date,
            len: scan.at,
            wall: date.days()? * DAY + hour * 3600 + minute * 60,
            separator,
            spread,
            has_short_hour,
        })
    }

    /// Passes what parts a date from its time. They may be fields of their own, each in quotes or brackets.
    fn pass_to_clock(scan: &mut Scanner, date: &Date) -> Option<()> {
        let start = scan.at;
        match date.style {
            Style::Short => scan.space()?,
            _ if date.year.is_none() => _ = scan.one_of(b","),
            _ => {
                scan.at +=
                    scan.rest().iter().take(5).take_while(|byte| b"\t:_-,;|\"[] ".contains(byte)).count()
            }
        }
        scan.gap();
        if scan.word(b"at").is_some() {
            scan.gap()?;
        }
        (scan.at > start).then_some(())
    }

    /// The stamp that starts at `start` with this head.
    #[inline]
    fn finish(&self, text: &[u8], start: usize, loose: Loose) -> Option<Stamp> {
        let at = start + self.len;
        let mut stamp = Stamp {
            has_year: self.date.year.is_some(),
            order: self.date.order,
            is_ambiguous: self.date.is_ambiguous,
            unit: 60 * NANOS,
            start,
            end: at,
            ..Stamp::at(self.wall)
        };
        let seconds_at = at + usize::from(self.separator != 0);
        match two(text, seconds_at).filter(|_| self.separator == 0 || text[at] == self.separator) {
            // A leap second counts as the second before it.
            Some(seconds @ ..=60) => {
                (stamp.wall, stamp.unit, stamp.end) = (self.wall + seconds.min(59), NANOS, seconds_at + 2);
                if let Some([b'.' | b',' | b':', b'0'..=b'9']) = text.get(stamp.end..stamp.end + 2) {
                    let fraction = stamp.end + 1;
                    let whole_seconds = stamp;
                    add_fraction(&mut stamp, text, fraction);
                    // In `10:15:07,2024-05-01` and `10:15:07,5-10`, the comma starts another field.
                    if text[fraction - 1] == b','
                        && !matches!(stamp.end - fraction, 3 | 6 | 9)
                        && matches!(text.get(stamp.end), Some(b'-' | b'/' | b'.' | b':'))
                    {
                        stamp = whole_seconds;
                    }
                }
            }
            None if self.separator == b':'
                && !matches!(text[at..], [b'0'..=b'9', ..] | [b':', b'0'..=b'9', ..]) => {}
            _ => return None,
        }
        let goes_on = match text[stamp.end..] {
            _ if loose != Loose::NONE => true,
            [] | [b']' | b'"' | b',' | b'\t' | b'\n', ..] => false,
            [b' ', ..] => self.awaits_year() || may_follow(padded(text, stamp.end + 1)),
            _ => true,
        };
        let end_of_clock = stamp.end;
        if goes_on {
            self.add_tail(&mut stamp, text, loose)?;
        }
        // `May 1 10:15` is also how `ls` dates a file, so it needs something more, or nothing at all after it.
        (stamp.unit <= NANOS || stamp.has_year || stamp.end > end_of_clock || stamp.end == text.len())
            .then_some(stamp)
    }

    fn awaits_year(&self) -> bool {
        self.date.style == Style::Named && self.date.year.is_none()
    }

    #[inline]
    fn add_tail(&self, stamp: &mut Stamp, text: &[u8], loose: Loose) -> Option<()> {
        let mut scan = Scanner { text, at: stamp.end };
        let (hour, host) = (self.wall.rem_euclid(DAY) / 3600, !stamp.has_year);
        let mut after = scan;
        let close = tail::half_day(&mut after, hour, host);
        // A message may start with `PM:`.
        let is_plain = close.is_some()
            && (self.has_short_hour || text[scan.at] != b' ' || !after.rest().starts_with(b":"));
        let hours = if is_plain {
            scan = after;
            close
        } else if loose.half_day {
            loose::half_day(&mut scan, hour, host).map(Some)
        } else if close.flatten().is_some_and(|hours| hours != 0) {
            // Nothing shows which it is, and the time turns on that.
            return None;
        } else {
            None
        };
        if let Some(hours) = hours {
            (stamp.wall, stamp.has_half_day, stamp.loose.half_day) =
                (stamp.wall + hours? * 3600, true, !is_plain);
        }
        let (before_zone, mut apart) = (scan, scan);
        stamp.zone = self.zone(&mut scan)?;
        // Of `GMT Daylight Time`, the longer reading counts.
        if loose.zone
            && stamp.has_year
            && let Some(zone) = loose::zone(&mut apart, self.spread).filter(|_| apart.at > scan.at)
        {
            (stamp.zone, stamp.loose.zone, scan) = (zone, true, apart);
        }
        if self.awaits_year()
            && let Some(year) = Self::year_after(&mut scan, &mut stamp.zone)
        {
            stamp.wall =
                days_from_civil(year, self.date.month, self.date.day)? * DAY + stamp.wall.rem_euclid(DAY);
            stamp.has_year = true;
            if stamp.zone == Zone::Local {
                stamp.zone = tail::zone(&mut scan).unwrap_or(Zone::Local);
            }
        } else if !stamp.has_year && matches!(stamp.zone, Zone::Name(_)) && scan.rest().starts_with(b" ") {
            // In syslog's form, the word after the time is the host.
            (stamp.zone, scan) = (Zone::Local, before_zone);
        }
        stamp.end = scan.at;
        Some(())
    }

    /// `None` if there is an offset that no zone has.
    #[inline]
    fn zone(&self, scan: &mut Scanner) -> Option<Zone> {
        (self.separator != b':')
            .then(|| tail::offset_in_minutes(scan))
            .flatten()
            .or_else(|| tail::zone(scan))
            .or_else(|| (!tail::is_offset_next(scan)).then_some(Zone::Local))
    }

    /// The year after a time. Capitals before it are a zone even if they are not known, and the reader is left to say so.
    fn year_after(scan: &mut Scanner, zone: &mut Zone) -> Option<i64> {
        tail::year(scan).or_else(|| {
            scan.attempt(|scan| {
                scan.space().filter(|()| *zone == Zone::Local)?;
                let start = scan.at as u32;
                let letters = scan.rest().iter().take_while(|byte| byte.is_ascii_uppercase()).count();
                ((3..=5).contains(&letters) && scan.rest()[letters - 1] == b'T')
                    .then(|| scan.at += letters)?;
                tail::year(scan).inspect(|_| *zone = Zone::Doubtful { start, len: letters as u8 })
            })
        })
    }
}

/// A Unix time from 2001 to 2065, in seconds or in milli-, micro- or nanoseconds.
#[inline]
fn epoch(text: &[u8], at: usize, allowed: Epochs) -> Option<Stamp> {
    let ((8, first), true) = (eight_digits(text, at), matches!(text[at], b'1' | b'2')) else { return None };
    let wall = first as i64 * 100 + two(text, at + 8)?;
    let mut stamp =
        Stamp { zone: Zone::Offset(0), is_number: true, start: at, end: at + 10, ..Stamp::at(wall) };
    match text.get(at + 10..) {
        Some([b'.', b'0'..=b'9', ..]) => add_fraction(&mut stamp, text, at + 11),
        _ if allowed == Epochs::Fractional => return None,
        Some([b'0'..=b'9', ..]) => {
            add_fraction(&mut stamp, text, at + 10);
            matches!(stamp.end - at, 13 | 16 | 19).then_some(())?;
        }
        _ => {}
    }
    (!text.get(stamp.end).is_some_and(u8::is_ascii_alphanumeric)).then_some(stamp)
}

/// Reads stamps, and remembers the last head.
#[derive(Default)]
pub struct StampReader {
    order: DateOrder,
    loose: Loose,
    head: Option<Head>,
    /// The head's text, and a mask for those bytes.
    text: [u128; 2],
    mask: [u128; 2],
}

impl StampReader {
    /// Once `order` is shown, a date that fits only the other is not read.
    pub fn new(order: DateOrder, loose: Loose) -> Self {
        Self { order, loose, ..Self::default() }
    }

    #[inline]
    fn words(text: &[u8], at: usize) -> [u128; 2] {
        [at, at + 16].map(|at| u128::from_le_bytes(padded(text, at)))
    }

    /// The last head, if it is at `at`.
    #[inline]
    fn remembered(&self, text: &[u8], at: usize) -> Option<Head> {
        let words = Self::words(text, at);
        self.head.filter(|_| {
            (words[0] ^ self.text[0]) & self.mask[0] | (words[1] ^ self.text[1]) & self.mask[1] == 0
        })
    }

    /// The stamp that starts at `at`, if one does.
    #[inline]
    pub fn read(&mut self, text: &[u8], at: usize, epochs: Epochs) -> Option<Stamp> {
        text.get(at).filter(|byte| byte.is_ascii_alphanumeric())?;
        if let Some(head) = self.remembered(text, at) {
            return head.finish(text, at, self.loose);
        }
        if epochs != Epochs::None
            && let Some(stamp) = epoch(text, at, epochs)
        {
            return Some(stamp);
        }
        let head = Head::read(&text[at..], self.order)?;
        if head.len <= 32 {
            let bits = 8 * head.len as u32;
            self.mask = [bits, bits.saturating_sub(128)].map(|bits| !u128::MAX.unbounded_shl(bits));
            (self.head, self.text) = (Some(head), Self::words(text, at));
        }
        head.finish(text, at, self.loose)
    }

    /// The time of day of `stamp`, which was read from `text`, if it has seconds. The hours are left out where AM or PM
    /// changes their meaning.
    pub(super) fn changing(&self, text: &[u8], stamp: &Stamp) -> Option<Changing> {
        // A loose part may turn on any of the bytes after it, and so may one that a stamp lacks.
        let lacks = self.loose.zone || self.loose.half_day && !stamp.has_half_day;
        (stamp.loose == Loose::NONE && !lacks).then_some(())?;
        if stamp.is_number {
            let digits = std::array::from_fn(|place| (9, 10u32.pow(7 - place as u32)));
            return Some(Changing { start: stamp.start + 2, digits, most_leading: [9, 9] });
        }
        let head =
            self.remembered(text, stamp.start).or_else(|| Head::read(&text[stamp.start..], self.order))?;
        let (step, minutes) = (2 + usize::from(head.separator != 0), stamp.start + head.len - 2);
        (stamp.unit <= NANOS && text[minutes + step] < b'6').then_some(())?;
        let has_hours = text[minutes - step].is_ascii_digit() && !stamp.has_half_day;
        let (mut digits, skipped) = ([(0, 0); 8], usize::from(!has_hours));
        for (index, (most, seconds)) in [(2, 3600), (5, 60), (5, 1)].into_iter().skip(skipped).enumerate() {
            (digits[index * step], digits[index * step + 1]) = ((most, 10 * seconds), (9, seconds));
        }
        let (start, most_leading) = if has_hours { (minutes - step, [2, 3]) } else { (minutes, [5, 9]) };
        Some(Changing { start, digits, most_leading })
    }
}
