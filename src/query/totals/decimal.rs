//! Exact decimal numbers and their sums. Floating point would make a sum depend on the order of its terms, and so on the
//! number of threads.

use std::cmp::Ordering;
use std::fmt;

/// No number's last digit may lie further than this from the point. That bounds what a sum holds.
const MOST_PLACES: i32 = 250;
/// Ten to the power of this fits 64 bits.
const LIMB_DIGITS: i32 = 18;
const LIMB: i128 = 10_i128.pow(LIMB_DIGITS as u32);

/// `digits` times ten to the power of `exponent`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Decimal {
    pub digits: i128,
    pub exponent: i32,
}

impl Decimal {
    /// Reads what JSON calls a number, and also `+5`, `007`, `.5` and `5.`, with at most 38 significant digits.
    #[inline]
    pub fn parse(text: &[u8]) -> Option<Self> {
        if (1..=LIMB_DIGITS as usize).contains(&text.len()) && text.iter().all(u8::is_ascii_digit) {
            let digits = text.iter().fold(0, |sum, digit| 10 * sum + u64::from(digit - b'0'));
            return Some(Self { digits: digits.into(), exponent: 0 });
        }
        let unsigned = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
        let (written, power) = match unsigned.iter().position(|byte| matches!(byte, b'e' | b'E')) {
            Some(at) => (&unsigned[..at], str::from_utf8(&unsigned[at + 1..]).ok()?.parse::<i32>().ok()?),
            None => (unsigned, 0),
        };
        let (whole, fraction) =
            written.split_at(written.iter().position(|&byte| byte == b'.').unwrap_or(written.len()));
        let fraction = fraction.get(1..).unwrap_or_default();
        // Zeros are held back, so that those at the end take no room.
        let (mut digits, mut zeros) = (0_i128, 0_u32);
        for byte in whole.iter().chain(fraction) {
            match byte {
                b'0' => zeros += u32::from(digits != 0),
                b'1'..=b'9' => {
                    let shifted = digits.checked_mul(10_i128.checked_pow(std::mem::take(&mut zeros) + 1)?)?;
                    digits = shifted.checked_add((byte - b'0').into())?;
                }
                _ => return None,
            }
        }
        let exponent =
            if digits == 0 { 0 } else { i64::from(power) + i64::from(zeros) - fraction.len() as i64 };
        (whole.len() + fraction.len() > 0 && exponent.abs() <= MOST_PLACES.into()).then(|| Self {
            digits: if text[0] == b'-' { -digits } else { digits },
            exponent: exponent as i32,
        })
    }

    /// Within a few units of the last place.
    #[inline]
    pub fn to_f64(self) -> f64 {
        let digits = i64::try_from(self.digits).map_or_else(|_| self.digits as f64, |short| short as f64);
        match self.exponent {
            0 => digits,
            ..0 => digits / 10_f64.powi(-self.exponent),
            _ => digits * 10_f64.powi(self.exponent),
        }
    }

    #[inline]
    pub fn compare(&self, other: &Self) -> Ordering {
        match self.exponent.cmp(&other.exponent) {
            Ordering::Equal => self.digits.cmp(&other.digits),
            Ordering::Less => other.compare(self).reverse(),
            // What overflows is further from zero than the other can be.
            Ordering::Greater => match 10_i128.checked_pow(self.exponent.abs_diff(other.exponent)) {
                _ if self.digits == 0 => 0.cmp(&other.digits),
                scale => (scale.and_then(|scale| self.digits.checked_mul(scale)))
                    .map_or(self.digits.cmp(&0), |scaled| scaled.cmp(&other.digits)),
            },
        }
    }
}

/// Writes `digits` times ten to the power of `exponent`, with no exponent and no needless zero.
fn write_plainly(f: &mut fmt::Formatter<'_>, is_negative: bool, digits: &str, exponent: i32) -> fmt::Result {
    let places = exponent.min(0).unsigned_abs() as usize;
    let padded = format!("{}{digits}{}", "0".repeat(places), "0".repeat(exponent.max(0) as usize));
    let (whole, fraction) = padded.split_at(padded.len() - places);
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    let sign = if is_negative { "-" } else { "" };
    let point = if fraction.is_empty() { "" } else { "." };
    write!(f, "{sign}{whole:0>1}{point}{fraction}")
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_plainly(f, self.digits < 0, &self.digits.unsigned_abs().to_string(), self.exponent)
    }
}

/// An exact sum.
#[derive(Clone, Debug, Default)]
pub(super) struct Sum {
    /// One sum for each exponent, of terms of at most [`LIMB_DIGITS`] digits. No count of records can overflow it.
    parts: Vec<Decimal>,
}

impl Sum {
    #[inline]
    pub fn add_times(&mut self, mut term: Decimal, times: u64) {
        while term.digits.abs() >= LIMB {
            self.add_part(Decimal { digits: term.digits % LIMB * i128::from(times), ..term });
            term = Decimal { digits: term.digits / LIMB, exponent: term.exponent + LIMB_DIGITS };
        }
        self.add_part(Decimal { digits: term.digits * i128::from(times), ..term });
    }

    #[inline]
    fn add_part(&mut self, term: Decimal) {
        match self.parts.iter_mut().find(|part| part.exponent == term.exponent) {
            Some(part) => part.digits += term.digits,
            None => self.parts.push(term),
        }
    }

    pub fn merge(&mut self, other: &Self) {
        other.parts.iter().for_each(|&part| self.add_part(part));
    }

    /// How many numbers it holds.
    pub fn len(&self) -> usize {
        self.parts.len()
    }

    /// The digits of `sign` times the sum, from the one at `lowest` up, unless that is negative.
    fn digits(&self, sign: i128, lowest: i32) -> Option<Vec<u8>> {
        let highest = self.parts.iter().map(|part| part.exponent).max().unwrap_or(0);
        let (mut digits, mut carry) = (Vec::new(), 0);
        for exponent in lowest.. {
            if exponent > highest && matches!(carry, -1 | 0) {
                break;
            }
            carry +=
                self.parts.iter().find(|part| part.exponent == exponent).map_or(0, |part| sign * part.digits);
            digits.push(carry.rem_euclid(10) as u8);
            carry = carry.div_euclid(10);
        }
        (carry == 0).then_some(digits)
    }
}

impl fmt::Display for Sum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lowest = self.parts.iter().map(|part| part.exponent).min().unwrap_or(0);
        let positive = self.digits(1, lowest);
        let is_negative = positive.is_none();
        let digits = positive.or_else(|| self.digits(-1, lowest)).unwrap_or_default();
        write_plainly(
            f,
            is_negative,
            &String::from_iter(digits.iter().rev().map(|digit| char::from(b'0' + digit))),
            lowest,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Decimal {
        Decimal::parse(text.as_bytes()).expect(text)
    }

    #[test]
    fn sums_keep_every_digit() {
        let nines = "9".repeat(38);
        for (terms, expected) in [
            ("0.1 0.2", "0.3".to_string()),
            ("1e30 1 -1E+30 .5e-3", "1.0005".into()),
            ("-5. +2.50 000", "-2.5".into()),
            ("1.5 -1.50", "0".into()),
            (&format!("{nines} {nines} 2"), format!("2{}", "0".repeat(38))),
        ] {
            let mut sum = Sum::default();
            terms.split(' ').for_each(|term| sum.add_times(number(term), 1));
            assert_eq!(sum.to_string(), expected);
        }
        for text in ["", "-", ".", "e5", "1e", "1.2.3", "1,5", "0x10", "NaN", "1e999", &"7".repeat(40)] {
            assert!(Decimal::parse(text.as_bytes()).is_none(), "{text}");
        }
    }

    #[test]
    fn numbers_compare_exactly() {
        let rising = [
            "-1e200",
            "-3",
            "-1e-200",
            "0",
            "1e-200",
            "0.3",
            "9007199254740992",
            "9007199254740993",
            "1e200",
        ];
        for (i, a) in rising.iter().enumerate() {
            for (j, b) in rising.iter().enumerate() {
                assert_eq!(number(a).compare(&number(b)), i.cmp(&j), "{a} {b}");
            }
        }
    }
}
