//! Numbers with units: durations such as `1m30s`, and sizes such as `2.5MiB`.
//!
//! Both are kept as integers, in billionths of a nanosecond or of a byte, so `1.1s` equals `1100ms` exactly.

const BILLION: i128 = 1_000_000_000;
const SECOND: i128 = BILLION * BILLION;

/// A length of time, which may be negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Duration(i128);

/// An amount of data, which may be negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Size(i128);

/// Splits `text` where `belongs` first fails.
fn split_while(text: &[u8], belongs: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|&&byte| belongs(byte)).count())
}

/// The sum of the terms of `text`, each a decimal number and a unit that `unit` gives the worth of.
fn sum(text: &[u8], most_terms: usize, unit: impl Fn(&[u8]) -> Option<i128>) -> Option<i128> {
    let (sign, mut rest) = match text {
        [b'-', rest @ ..] => (-1, rest),
        [b'+', rest @ ..] => (1, rest),
        _ => (1, text),
    };
    let (mut total, mut last_worth) = (0i128, i128::MAX);
    for _ in 0..most_terms {
        let (number, after) = split_while(rest, |byte| byte.is_ascii_digit() || byte == b'.');
        let (name, after) =
            split_while(after.trim_ascii_start(), |byte| byte.is_ascii_alphabetic() || !byte.is_ascii());
        // Units must fall, or ids such as `1d2d` would be durations.
        last_worth = unit(name).filter(|&worth| worth < last_worth)?;
        total = total.checked_add(times(number, last_worth)?)?;
        rest = after.trim_ascii_start();
        if rest.is_empty() {
            return Some(sign * total);
        }
    }
    None
}

/// `number`, which has only digits and points, times `worth`, rounded down.
fn times(number: &[u8], worth: i128) -> Option<i128> {
    let (whole, fraction) = split_while(number, |byte| byte != b'.');
    let fraction = fraction.get(1..).unwrap_or_default();
    if whole.len() + fraction.len() == 0 || fraction.contains(&b'.') {
        return None;
    }
    let value = |digit: &u8| i128::from(digit - b'0');
    let whole = whole.iter().try_fold(0i128, |sum, digit| sum.checked_mul(10)?.checked_add(value(digit)))?;
    let part = fraction.iter().rev().fold(0, |sum, digit| (sum + value(digit) * worth) / 10);
    whole.checked_mul(worth)?.checked_add(part)
}

impl Duration {
    /// Reads `900ms`, `1.5 s`, `1h2m3s`, `2 days` and ISO 8601's `PT1M30S`. A bare number is no duration, and `m` is minutes.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let total = match text.strip_prefix(b"PT") {
            Some(terms) => sum(terms, 3, |name| Self::unit(&name.to_ascii_lowercase())),
            None => sum(text, 8, Self::unit),
        };
        total.map(Self)
    }

    fn unit(name: &[u8]) -> Option<i128> {
        Some(match name {
            b"ns" | b"nsec" | b"nanos" | b"nanosecond" | b"nanoseconds" => BILLION,
            // The micro sign and the Greek letter look alike.
            b"us" | b"\xc2\xb5s" | b"\xce\xbcs" | b"usec" | b"micros" | b"microsecond" | b"microseconds" => {
                SECOND / 1_000_000
            }
            b"ms" | b"msec" | b"msecs" | b"millis" | b"millisecond" | b"milliseconds" => SECOND / 1000,
            b"s" | b"sec" | b"secs" | b"second" | b"seconds" => SECOND,
            b"m" | b"min" | b"mins" | b"minute" | b"minutes" => 60 * SECOND,
            b"h" | b"hr" | b"hrs" | b"hour" | b"hours" => 3600 * SECOND,
            b"d" | b"day" | b"days" => 86_400 * SECOND,
            b"w" | b"week" | b"weeks" => 7 * 86_400 * SECOND,
            _ => return None,
        })
    }

    /// Rounded towards zero.
    pub fn nanoseconds(self) -> i128 {
        self.0 / BILLION
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / SECOND as f64
    }
}

impl Size {
    /// Reads `512B`, `900kB`, `1.5 GiB` and `64Mi`. `kB` is 1,000 bytes in any case, and `KiB` 1,024. A capital alone, as
    /// in `512M`, counts by 1,024, as it does for `du` and Java. A bare number is no size.
    pub fn parse(text: &[u8]) -> Option<Self> {
        sum(text, 1, Self::unit).map(Self)
    }

    fn unit(name: &[u8]) -> Option<i128> {
        if [&b"b"[..], b"byte", b"bytes"].iter().any(|word| name.eq_ignore_ascii_case(word)) {
            return Some(BILLION);
        }
        let (prefix, rest) = name.split_first()?;
        let power = b"KMGTP".iter().position(|&known| known == prefix.to_ascii_uppercase())?;
        let base: i128 = match rest {
            [b'B' | b'b'] => 1000,
            [b'i' | b'I'] | [b'i' | b'I', b'B' | b'b'] => 1024,
            [] if prefix.is_ascii_uppercase() => 1024,
            _ => return None,
        };
        Some(base.pow(power as u32 + 1) * BILLION)
    }

    /// Rounded towards zero.
    pub fn whole_bytes(self) -> i128 {
        self.0 / BILLION
    }

    pub fn bytes(self) -> f64 {
        self.0 as f64 / BILLION as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_exactly() {
        for (text, nanoseconds) in [
            ("85us", 85_000),
            ("85µs", 85_000),
            ("1.1s", 1_100_000_000),
            ("1100 ms", 1_100_000_000),
            ("1m30s", 90_000_000_000),
            ("1min 30s", 90_000_000_000),
            ("PT1M30.5S", 90_500_000_000),
            ("-.5h", -1_800_000_000_000),
        ] {
            assert_eq!(Duration::parse(text.as_bytes()), Some(Duration(nanoseconds * BILLION)), "{text}");
        }
        let huge = format!("{}s", "9".repeat(60));
        for text in ["", "5", "s", ".s", "1.2.3s", "1d2d", "1m30", "5M", "5MB", "1,5s", "PT", &huge] {
            assert_eq!(Duration::parse(text.as_bytes()), None, "{text}");
        }
    }

    #[test]
    fn sizes_are_read_exactly() {
        for (text, bytes) in [
            ("7 bytes", 7),
            ("900kB", 900_000),
            ("1.2gb", 1_200_000_000),
            ("1.5 MiB", 3 << 19),
            ("64Mi", 64 << 20),
            ("2G", 2 << 30),
        ] {
            assert_eq!(Size::parse(text.as_bytes()), Some(Size(bytes * BILLION)), "{text}");
        }
        for text in ["", "5", "5m", "5ms", "MB", "1GB2MB", "5MBit"] {
            assert_eq!(Size::parse(text.as_bytes()), None, "{text}");
        }
    }
}
