//! A shape turns a number back into text: `node-172`, `0.0511980`, `2023-12-19 03:09:09.731`.

use crate::bytes::Cursor;
use crate::damage::{Damage, require};
use crate::simd::{NOTHING, Pattern, Simd};

/// The most digits in a number, and the least value with more.
pub(super) const MAX_DIGITS: usize = 16;
pub(super) const TOO_LARGE: u64 = 10u64.pow(MAX_DIGITS as u32);
/// The longest prefix, and the longest tail.
pub(super) const MAX_TEXT: usize = 32;
/// The room that [`Printer::print`] needs.
pub(super) const PRINT_ROOM: usize = 2 * MAX_TEXT + MAX_DIGITS;
/// In a tail, the place of a digit.
pub(super) const DIGIT: u8 = b'0';

/// A prefix, the leading digits, and a tail that holds the last digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Shape<'a> {
    pub prefix: &'a [u8],
    /// The leading digits are padded with zeros to this many, which is at least 1.
    pub width: u8,
    pub tail: &'a [u8],
    /// How many of the last digits are not printed, so that `1.5` can be a number near `1.499`.
    pub hidden: u8,
    /// If the digits hold minutes and seconds, how many digits follow those.
    pub clock: Option<u8>,
}

impl<'a> Shape<'a> {
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push((self.width - 1) | self.clock.map_or(0, |after| after + 1) << 4);
        out.push(self.hidden);
        for text in [self.prefix, self.tail] {
            out.push(text.len() as u8);
            out.extend_from_slice(text);
        }
    }

    pub fn read(src: &mut Cursor<'a>) -> Result<Self, Damage> {
        let (first, hidden) = (src.byte()?, src.byte()?);
        let mut text = || src.size(MAX_TEXT).and_then(|len| src.take(len));
        let shape = Self {
            width: (first & 15) + 1,
            clock: (first >> 4).checked_sub(1),
            hidden,
            prefix: text()?,
            tail: text()?,
        };
        let clock_fits = shape.clock.is_none_or(|after| usize::from(after) + 4 <= MAX_DIGITS);
        require(usize::from(shape.width) + shape.tail_digits() <= MAX_DIGITS && clock_fits, Damage::Number)?;
        Ok(shape)
    }

    /// The digits after the leading ones, hidden or not.
    fn tail_digits(&self) -> usize {
        self.tail.iter().filter(|&&byte| byte == DIGIT).count() + usize::from(self.hidden)
    }
}

/// Converts between decimal digits `HHMMSSfff` and a count of ticks, in which time has no gaps. It keeps the
/// current minute, so that it seldom divides.
#[derive(Clone, Copy, Default)]
pub(super) struct Clock {
    /// Ticks in a second.
    second: u64,
    /// The numbers `start .. start + span` convert by adding `offset`.
    start: u64,
    span: u64,
    offset: u64,
}

impl Clock {
    /// Without a clock in the shape, every number converts to itself.
    pub fn new(shape: &Shape) -> Self {
        match shape.clock {
            Some(after) => Self { second: 10u64.pow(after.into()), ..Self::default() },
            None => Self { second: 1, start: 0, span: u64::MAX, offset: 0 },
        }
    }

    /// Rewrites the minutes and seconds of `number`, which is below 2^60, from base `FROM` to base `TO`.
    #[inline(always)]
    pub fn convert<const FROM: u64, const TO: u64>(&mut self, number: u64) -> u64 {
        if number.wrapping_sub(self.start) >= self.span {
            let minutes = number / (FROM * self.second);
            (self.start, self.span) = (minutes * FROM * self.second, FROM * self.second);
            self.offset =
                ((minutes / FROM * TO + minutes % FROM) * TO * self.second).wrapping_sub(self.start);
        }
        number.wrapping_add(self.offset)
    }
}

/// A shape, laid out for printing.
pub(super) struct Printer {
    prefix: [u8; MAX_TEXT],
    tail: Pattern,
    clock: Clock,
    prefix_len: u8,
    tail_len: u8,
    tail_digits: u8,
    least_digits: u8,
}

impl Printer {
    pub fn new(shape: &Shape) -> Self {
        let mut tail = Pattern { text: [0; MAX_TEXT], places: [NOTHING; MAX_TEXT] };
        let mut place = MAX_DIGITS - shape.tail_digits();
        for (i, &byte) in shape.tail.iter().enumerate() {
            if byte == DIGIT {
                tail.places[i] = place as u8;
                place += 1;
            } else {
                tail.text[i] = byte;
            }
        }
        let tail_digits = shape.tail_digits() as u8;
        Self {
            prefix: crate::bytes::padded(shape.prefix, 0),
            tail,
            clock: Clock::new(shape),
            prefix_len: shape.prefix.len() as u8,
            tail_len: shape.tail.len() as u8,
            tail_digits,
            least_digits: tail_digits + shape.width,
        }
    }

    /// Writes the text of `number` at the start of `out`, and returns its length.
    #[inline(always)]
    pub fn print<S: Simd>(
        &mut self,
        simd: S,
        number: u64,
        out: &mut [u8; PRINT_ROOM],
    ) -> Result<usize, Damage> {
        require(number < TOO_LARGE, Damage::Number)?;
        let decimal = self.clock.convert::<60, 100>(number);
        require(decimal < TOO_LARGE, Damage::Number)?;
        out[..MAX_TEXT].copy_from_slice(&self.prefix);
        let (prefix_len, tail_len) = (usize::from(self.prefix_len), usize::from(self.tail_len));
        let rest = out[prefix_len..].first_chunk_mut().expect("a prefix leaves room for the digits");
        let lead = simd.print_number(
            decimal,
            self.least_digits.into(),
            self.tail_digits.into(),
            (&self.tail, tail_len),
            rest,
        );
        Ok(prefix_len + lead + tail_len)
    }
}
