//! Decimal numbers of any length, compared exactly.

use std::cmp::Ordering;

/// A number as its sign, its significant digits and the place of its point.
#[derive(Clone, Copy, Debug)]
pub struct Number<'a> {
    sign: i8,
    /// From the first digit that is not zero to the last. The point may be among them.
    digits: &'a [u8],
    /// The power of ten just above the first digit.
    magnitude: i128,
}

/// A [`Number`] that owns its digits.
#[derive(Clone, Debug)]
pub struct Decimal {
    sign: i8,
    digits: Box<[u8]>,
    magnitude: i128,
}

impl Decimal {
    pub fn as_number(&self) -> Number<'_> {
        Number { sign: self.sign, digits: &self.digits, magnitude: self.magnitude }
    }
}

fn signed(text: &[u8]) -> (i8, &[u8]) {
    match text {
        [b'-', rest @ ..] => (-1, rest),
        [b'+', rest @ ..] => (1, rest),
        _ => (1, text),
    }
}

fn exponent(text: &[u8]) -> Option<i128> {
    let (sign, digits) = signed(text);
    let add = |sum: i128, digit: &u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
    (!digits.is_empty() && digits.iter().all(u8::is_ascii_digit))
        .then(|| i128::from(sign) * digits.iter().fold(0, add))
}

impl<'a> Number<'a> {
    /// Reads what JSON calls a number, and also `+5`, `007`, `.5` and `5.`.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let (sign, text) = signed(text);
        let digits_from = |at: usize| at + text[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let point = digits_from(0);
        let end = if text.get(point) == Some(&b'.') { digits_from(point + 1) } else { point };
        let power = match &text[end..] {
            _ if point == 0 && end <= 1 => return None,
            [] => 0,
            [b'e' | b'E', rest @ ..] => exponent(rest)?,
            _ => return None,
        };
        let counts = |byte: &u8| matches!(byte, b'1'..=b'9');
        let Some(first) = text[..end].iter().position(counts) else {
            return Some(Self { sign: 0, digits: &[], magnitude: 0 });
        };
        let places = point as i128 - first as i128 + i128::from(first > point);
        let last = text[..end].iter().rposition(counts)?;
        Some(Self { sign, digits: &text[first..=last], magnitude: power.saturating_add(places) })
    }

    /// The digits that every spelling of it has.
    pub fn digits(&self) -> impl Iterator<Item = u8> {
        self.digits.iter().copied().filter(|&byte| byte != b'.')
    }

    /// The same for all its spellings, and seldom for another number.
    pub fn fingerprint(&self) -> u64 {
        let start = (self.magnitude as u64) << 2 | u64::from(self.sign as u8 & 3);
        self.digits().fold(start, |hash, digit| (hash ^ u64::from(digit)).wrapping_mul(0x9E37_79B9_7F4A_7C15))
    }

    /// Its value, if that is whole and fits.
    pub fn to_i64(self) -> Option<i64> {
        let zeros = u32::try_from(self.magnitude.checked_sub(self.digits().count() as i128)?).ok()?;
        let add = |sum: i64, digit: u8| {
            sum.checked_mul(10)?.checked_add(i64::from(self.sign) * i64::from(digit - b'0'))
        };
        self.digits().try_fold(0, add)?.checked_mul(10i64.checked_pow(zeros)?)
    }

    pub fn to_decimal(self) -> Decimal {
        Decimal { sign: self.sign, digits: self.digits.into(), magnitude: self.magnitude }
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        self.sign.cmp(&other.sign).then_with(|| {
            let size = self.magnitude.cmp(&other.magnitude).then_with(|| self.digits().cmp(other.digits()));
            if self.sign < 0 { size.reverse() } else { size }
        })
    }
}
