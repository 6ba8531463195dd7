//! A shape turns a number back into text: `node-172`, `0.0511980`, `2023-12-19 03:09:09.731`.

use std::cell::Cell;

use super::bounds::{Bounds, MAX_DIGITS, TOO_LARGE};
use super::format::Edition;
use crate::base::bytes::{Cursor, array};
use crate::base::damage::{Damage, require};
use crate::simd::{NOTHING, Simd};

/// The longest prefix, and the longest text after it.
pub(crate) const MAX_TEXT: usize = 32;
/// The room that [`Printer::print`] needs.
pub(crate) const PRINT_ROOM: usize = 2 * MAX_TEXT;
/// In a tail, the place of a digit.
pub(crate) const DIGIT: u8 = b'0';

/// The most digits in a hexadecimal number, which keep it below [`TOO_LARGE`].
pub(crate) const MAX_HEX_DIGITS: usize = 13;

/// How a number's digits are found. The values of the two cases are those of a clock that is too long to be one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Radix {
    #[default]
    Decimal = 0,
    LowerHex = 14,
    UpperHex = 15,
}

impl Radix {
    pub fn digits(self) -> &'static [u8] {
        match self {
            Self::Decimal => b"0123456789",
            Self::LowerHex => b"0123456789abcdef",
            Self::UpperHex => b"0123456789ABCDEF",
        }
    }
}

/// A prefix, the leading digits, and a tail that holds the last digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape<'a> {
    pub prefix: &'a [u8],
    /// The leading digits are padded with zeros to this many, which is at least 1.
    pub width: u8,
    pub tail: &'a [u8],
    /// How many of the last digits are not printed, so that `1.5` can be a number near `1.499`.
    pub hidden: u8,
    /// If the digits hold minutes and seconds, how many digits follow those.
    pub clock: Option<u8>,
    pub radix: Radix,
    /// How many of the 16 digits no number has. A search learns from it what the column cannot hold.
    pub unused: u8,
    /// Its column's, which are not written with it. Only a decimal shape with no clock has any.
    pub bounds: Option<Bounds>,
}

impl<'a> Shape<'a> {
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push((self.width - 1) | self.clock.map_or(self.radix as u8, |after| after + 1) << 4);
        out.push(self.hidden | self.unused << 4);
        for text in [self.prefix, self.tail] {
            out.push(text.len() as u8);
            out.extend_from_slice(text);
        }
    }

    pub fn read(src: &mut Cursor<'a>, edition: Edition, bounds: Option<Bounds>) -> Result<Self, Damage> {
        let (first, second) = (src.byte()?, src.byte()?);
        let radix = [Radix::LowerHex, Radix::UpperHex]
            .into_iter()
            .find(|&radix| radix as u8 == first >> 4)
            .unwrap_or_default();
        let mut text = || src.size(MAX_TEXT).and_then(|len| src.take(len));
        let shape = Self {
            width: (first & 15) + 1,
            clock: (first >> 4).checked_sub(1).filter(|_| radix == Radix::Decimal),
            radix,
            hidden: second & 15,
            unused: second >> 4,
            prefix: text()?,
            tail: text()?,
            bounds,
        };
        let is_new = radix != Radix::Decimal || shape.unused > 0;
        let hex_fits = shape.tail.is_empty()
            && shape.hidden == 0
            && usize::from(shape.unused) + MAX_HEX_DIGITS >= MAX_DIGITS;
        let fits = usize::from(shape.width) + shape.tail_digits() + usize::from(shape.unused) <= MAX_DIGITS;
        require(bounds.is_none() || first >> 4 == 0, Damage::Number)?;
        require(
            fits && (radix == Radix::Decimal || hex_fits) && (edition == Edition::Second || !is_new),
            Damage::Number,
        )?;
        Ok(shape)
    }

    /// The most digits before the tail.
    pub fn most_leading(&self) -> usize {
        MAX_DIGITS - usize::from(self.unused) - self.tail_digits()
    }

    /// The ticks in a second, or 0 without a clock.
    pub fn second(&self) -> u64 {
        self.clock.map_or(0, |after| 10u64.pow(after.into()))
    }

    /// The digits after the leading ones, hidden or not.
    pub fn tail_digits(&self) -> usize {
        self.tail.iter().filter(|&&byte| byte == DIGIT).count() + usize::from(self.hidden)
    }
}

/// Rewrites the minutes and seconds of a number from base `FROM` to base `TO`: between the decimal digits
/// `HHMMSSfff` and a count of ticks, in which time has no gaps. Returns the result, and how many numbers before
/// and from this one are in its minute. `second` is the ticks in one, or 0 if there is no clock.
pub(crate) fn rebase<const FROM: u64, const TO: u64>(number: u64, second: u64) -> (u64, [u64; 2]) {
    let Some(minutes) = number.checked_div(FROM * second) else { return (number, [TOO_LARGE; 2]) };
    let within = number % (FROM * second);
    ((minutes / FROM * TO + minutes % FROM) * TO * second + within, [within, FROM * second - within])
}

/// The four decimal digits of each number below 10,000, as values 0-9, the first in the lowest byte.
static FOUR_DIGITS: [u32; 10_000] = {
    let (mut table, mut number) = ([0; 10_000], 0);
    while number < 10_000 {
        table[number as usize] =
            (number / 1000) | (number / 100 % 10) << 8 | (number / 10 % 10) << 16 | (number % 10) << 24;
        number += 1;
    }
    table
};

const EIGHT_DIGITS: u64 = 100_000_000;

#[inline]
fn eight_digits(number: u32) -> u64 {
    u64::from(FOUR_DIGITS[number as usize / 10_000]) | u64::from(FOUR_DIGITS[number as usize % 10_000]) << 32
}

/// Numbers that are in one minute and print with the same first eight of their 16 digits.
#[derive(Clone, Copy, Default)]
struct Stretch {
    start: u64,
    len: u32,
    /// The last eight digits of `start`.
    low: u32,
    high_digits: u64,
    /// The most leading zeros that are dropped.
    most_dropped: u32,
}

/// A shape, laid out for printing. It keeps the stretch of the last number, so that it seldom divides.
pub(crate) struct Printer {
    stretch: Cell<Stretch>,
    prefix_len: u8,
    /// The length after the prefix if no leading zero is dropped.
    full_len: u8,
    least_digits: u8,
    radix: Radix,
    /// The least number that is allowed, and the least that is too large.
    least: u64,
    limit: u64,
    second: u64,
    prefix: [u8; MAX_TEXT],
    /// All the leading digits that there can be, and then the tail: the text,
    /// with `0` for a digit, and which of the 16 digits to add to each byte.
    text: [u8; MAX_DIGITS + MAX_TEXT],
    places: [u8; MAX_DIGITS + MAX_TEXT],
}

impl Printer {
    pub fn new(shape: &Shape) -> Self {
        let (lead, bounds) = (MAX_DIGITS - shape.tail_digits(), shape.bounds.unwrap_or_default());
        let (mut text, mut places) = ([DIGIT; _], [NOTHING; _]);
        text[lead..lead + shape.tail.len()].copy_from_slice(shape.tail);
        let digits =
            text[..lead + shape.tail.len()].iter().zip(&mut places).filter(|(byte, _)| **byte == DIGIT);
        digits.zip(0..).for_each(|((_, slot), place)| *slot = place);
        Self {
            stretch: Cell::default(),
            prefix_len: shape.prefix.len() as u8,
            full_len: (lead + shape.tail.len()) as u8,
            least_digits: shape.tail_digits() as u8 + shape.width,
            radix: shape.radix,
            least: bounds.least(),
            limit: (shape.radix.digits().len() as u64)
                .pow(MAX_DIGITS as u32 - u32::from(shape.unused))
                .min(bounds.limit()),
            second: shape.second(),
            prefix: crate::base::bytes::padded(shape.prefix, 0),
            text,
            places,
        }
    }

    #[inline(never)]
    fn move_to(&self, number: u64) -> Result<(), Damage> {
        require(number < TOO_LARGE, Damage::Number)?;
        let (decimal, [before, after]) = rebase::<60, 100>(number, self.second);
        require((self.least..self.limit).contains(&decimal), Damage::Number)?;
        let (low, high_digits) = (decimal % EIGHT_DIGITS, eight_digits((decimal / EIGHT_DIGITS) as u32));
        let (before, after) = (
            before.min(low).min(decimal - self.least),
            after.min(EIGHT_DIGITS - low).min(self.limit - decimal),
        );
        let zeros = if high_digits == 0 { u32::MAX } else { high_digits.trailing_zeros() / 8 };
        let most_dropped = zeros.min(MAX_DIGITS as u32 - u32::from(self.least_digits));
        self.stretch.set(Stretch {
            start: number - before,
            len: (before + after) as u32,
            low: (low - before) as u32,
            high_digits,
            most_dropped,
        });
        Ok(())
    }

    #[inline(never)]
    fn print_hex(&self, number: u64, out: &mut [u8; PRINT_ROOM]) -> Result<usize, Damage> {
        require(number < self.limit, Damage::Number)?;
        let len = ((number | 1).ilog2() as usize / 4 + 1).max(self.least_digits.into());
        let eight = |half: u32| {
            let pairs = (u64::from(half) << 16 | u64::from(half)) & 0x0000_ffff_0000_ffff;
            let bytes = (pairs << 8 | pairs) & 0x00ff_00ff_00ff_00ff;
            let nibbles = (bytes << 4 | bytes) & 0x0f0f_0f0f_0f0f_0f0f;
            let letters = (nibbles + 0x0606_0606_0606_0606) >> 4 & 0x0101_0101_0101_0101;
            (nibbles + 0x3030_3030_3030_3030 + letters * if self.radix == Radix::LowerHex { 39 } else { 7 })
                .to_be_bytes()
        };
        let (leading, prefix_len) = (number << (64 - 4 * len), usize::from(self.prefix_len));
        out[..MAX_TEXT].copy_from_slice(&self.prefix);
        out[prefix_len..][..MAX_DIGITS]
            .copy_from_slice([eight((leading >> 32) as u32), eight(leading as u32)].as_flattened());
        Ok(prefix_len + len)
    }

    /// Writes the text of `number` at the start of `out`, and returns its length.
    #[inline(always)]
    pub fn print<S: Simd>(&self, simd: S, number: u64, out: &mut [u8; PRINT_ROOM]) -> Result<usize, Damage> {
        if number.wrapping_sub(self.stretch.get().start) >= self.stretch.get().len.into() {
            if self.radix != Radix::Decimal {
                return self.print_hex(number, out);
            }
            self.move_to(number)?;
        }
        let stretch = self.stretch.get();
        let low_digits = eight_digits(stretch.low + (number - stretch.start) as u32);
        let dropped = (8 + low_digits.trailing_zeros() / 8).min(stretch.most_dropped) as usize % MAX_DIGITS;
        let (prefix_len, len) =
            (usize::from(self.prefix_len).min(MAX_TEXT), usize::from(self.full_len) - dropped);
        require(len <= MAX_TEXT, Damage::Number)?;
        out[..MAX_TEXT].copy_from_slice(&self.prefix);
        let target =
            (&mut out[prefix_len..prefix_len + MAX_TEXT]).try_into().expect("the range has this length");
        simd.fill_in(
            [stretch.high_digits, low_digits],
            array(&self.text, dropped),
            array(&self.places, dropped),
            len,
            target,
        );
        Ok(prefix_len + len)
    }
}
