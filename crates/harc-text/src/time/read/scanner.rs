//! The pieces that stamps are made of: numbers, names and spaces.

use crate::time::stamp::{NANOS, Stamp};
use harc_codec::simd::loads::padded;

/// The number that the two digits at `at` form.
#[inline]
pub(super) fn two(text: &[u8], at: usize) -> Option<i64> {
    let [tens, ones] = text.get(at..)?.first_chunk()?.map(|byte: u8| byte.wrapping_sub(b'0'));
    (tens < 10 && ones < 10).then(|| i64::from(tens) * 10 + i64::from(ones))
}

/// How many digits start at `at`, up to eight, and their value as the first of eight.
#[inline]
pub(super) fn eight_digits(text: &[u8], at: usize) -> (usize, u64) {
    let word = u64::from_le_bytes(padded(text, at)) ^ 0x3030_3030_3030_3030;
    let others = (word | ((word & 0x7f7f_7f7f_7f7f_7f7f) + 0x7676_7676_7676_7676)) & 0x8080_8080_8080_8080;
    let count = others.trailing_zeros() / 8;
    let twos = (word & !u64::MAX.unbounded_shl(8 * count)).wrapping_mul(2561) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = twos.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    (count as usize, fours.wrapping_mul(10_000 << 32 | 1) >> 32)
}

/// Adds the digits at `at` to `stamp`, as a fraction of a second.
#[inline]
pub(super) fn add_fraction(stamp: &mut Stamp, text: &[u8], at: usize) {
    const POWERS: [u64; 10] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, NANOS];
    let (mut count, value) = eight_digits(text, at);
    stamp.nanos = value as u32 * 10;
    while count >= 8
        && let Some(&digit @ b'0'..=b'9') = text.get(at + count)
    {
        stamp.nanos += if count == 8 { u32::from(digit - b'0') } else { 0 };
        count += 1;
    }
    (stamp.unit, stamp.end) = (POWERS[9 - count.min(9)], at + count);
}

/// The length of the space that `text` starts with, or 0. The no-break and narrow spaces count, in UTF-8 and in Latin-1.
#[inline]
pub fn space_len(text: &[u8]) -> usize {
    match text {
        [b' ' | 0xa0, ..] => 1,
        [0xc2, 0xa0, ..] => 2,
        [0xe2, 0x80, 0xaf | 0x87 | 0x89, ..] => 3,
        _ => 0,
    }
}

/// Whether a word ends where `rest` starts. In `MSK-GW01` and `pm.example.org` it goes on.
#[inline]
pub(super) fn ends_word(rest: &[u8]) -> bool {
    match rest {
        [b'-' | b'.' | b'/' | b'=' | b'@', next, ..] => !next.is_ascii_alphanumeric(),
        [next, ..] => {
            !next.is_ascii_alphanumeric() && *next != b'_' && (next.is_ascii() || space_len(rest) > 0)
        }
        [] => true,
    }
}

/// The length of the level, such as `INFO` or `error`, that `text` starts with, or 0.
pub(in crate::time) fn level_len(text: &[u8]) -> usize {
    const LEVELS: [&str; 9] =
        ["trace", "debug", "info", "notice", "warn", "warning", "error", "critical", "fatal"];
    let len = text.iter().take(9).take_while(|byte| byte.is_ascii_alphanumeric()).count();
    if LEVELS.iter().any(|level| level.as_bytes().eq_ignore_ascii_case(&text[..len])) { len } else { 0 }
}

/// Reads text from front to back.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    pub text: &'a [u8],
    pub at: usize,
}

impl<'a> Scanner<'a> {
    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.at..]
    }

    /// Runs `read`, and goes back to where it was if that finds nothing.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    pub fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        self.text.get(self.at).copied().filter(|byte| bytes.contains(byte)).inspect(|_| self.at += 1)
    }

    /// `word`, in any case.
    pub fn word(&mut self, word: &[u8]) -> Option<()> {
        self.rest().get(..word.len())?.eq_ignore_ascii_case(word).then(|| self.at += word.len())
    }

    pub fn digits(&self) -> usize {
        self.rest().iter().take(20).take_while(|byte| byte.is_ascii_digit()).count()
    }

    /// A number of `least` to `most` digits. More may follow.
    #[inline]
    pub fn number(&mut self, least: usize, most: usize) -> Option<i64> {
        let digits = self.rest().iter().take(most).take_while(|byte| byte.is_ascii_digit());
        let (len, number) =
            digits.fold((0, 0), |(len, sum), byte| (len + 1, sum * 10 + i64::from(byte - b'0')));
        (len >= least).then(|| self.at += len)?;
        Some(number)
    }

    /// A year of exactly four digits.
    pub fn year(&mut self) -> Option<i64> {
        (self.digits() == 4).then(|| self.number(4, 4))?.filter(|year| (1900..2200).contains(year))
    }

    /// A word of three or more letters with which one of `names` starts, in any case. Names count from 1.
    #[inline(always)]
    pub fn name<const N: usize>(&mut self, names: &[&str; N]) -> Option<i64> {
        let start = self.rest().first_chunk::<3>()?.map(|byte| byte | 0x20);
        let index = names.iter().position(|name| name.as_bytes()[..3] == start)?;
        let len = self.rest().iter().take(10).take_while(|byte| byte.is_ascii_alphabetic()).count();
        let word = &self.rest()[..len];
        names[index].as_bytes().get(..len)?.eq_ignore_ascii_case(word).then(|| self.at += len)?;
        Some(index as i64 + 1)
    }

    pub fn space(&mut self) -> Option<()> {
        let len = space_len(self.rest());
        (len > 0).then(|| self.at += len)
    }

    /// A space or a tab, and the space that may pad the number after it.
    pub fn gap(&mut self) -> Option<()> {
        self.space().or_else(|| self.one_of(b"\t").map(drop)).map(|()| _ = self.space())
    }
}
