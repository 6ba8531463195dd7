//! What a field is compared with, and how.
//!
//! The operand decides: without quotes, `500` is a number, `1s` a duration, `5MB` a size, `10.0.0.0/24` a network, and
//! under `<` or `>`, `warn` a level. All else is text. A value of another kind than its operand does not compare at all.

use std::cmp::Ordering;
use std::net::IpAddr;
use std::ops::RangeInclusive;

use harc_text::record::{Decimal, Duration, Number, Severity, Size};

pub(super) enum Meaning {
    Text,
    Number(Decimal),
    Duration(Duration),
    Size(Size),
    Level(Severity),
    Network(RangeInclusive<IpAddr>),
}

/// A value's text, and what an amount is read from. Spaces around one are padding in a format without types.
#[derive(Clone, Copy)]
pub(super) struct Compared<'a> {
    pub text: &'a [u8],
    pub trimmed: &'a [u8],
}

pub(super) struct Operand {
    pub text: Vec<u8>,
    pub meaning: Meaning,
}

/// The addresses of `10.0.0.0/24` or `fe80::/10`.
pub(super) fn network(text: &[u8]) -> Option<RangeInclusive<IpAddr>> {
    let (address, bits) = str::from_utf8(text).ok()?.split_once('/')?;
    let bits: u32 = bits.parse().ok()?;
    Some(match address.parse().ok()? {
        IpAddr::V4(address) if bits <= 32 => {
            let (address, host) = (address.to_bits(), u32::MAX.unbounded_shr(bits));
            IpAddr::V4((address & !host).into())..=IpAddr::V4((address | host).into())
        }
        IpAddr::V6(address) if bits <= 128 => {
            let (address, host) = (address.to_bits(), u128::MAX.unbounded_shr(bits));
            IpAddr::V6((address & !host).into())..=IpAddr::V6((address | host).into())
        }
        _ => return None,
    })
}

/// The addresses in a value. Each may have a port or a scope, and a proxy lists several with commas.
pub(super) fn addresses(value: &[u8]) -> impl Iterator<Item = IpAddr> {
    str::from_utf8(value).unwrap_or_default().split(',').filter_map(|text| {
        let text = text.trim().split('%').next()?;
        let without_port = || match text.strip_prefix('[') {
            Some(inner) => inner.split(']').next(),
            None => Some(text.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok())?.0),
        };
        text.parse().ok().or_else(|| without_port()?.parse().ok())
    })
}

/// Whether a value only says that there is none.
pub(super) fn is_placeholder(value: &[u8]) -> bool {
    matches!(value.trim_ascii(), b"" | b"-" | b"null" | b"NULL" | b"\\N")
}

/// The digits and separators of a value that is some amount, as `1,500`, `$12,5` and `900ms` are and `9f3a` is not.
pub(super) fn amount(value: &[u8]) -> Option<&[u8]> {
    let is_symbol = |byte: &u8| b" +-$%".contains(byte) || !byte.is_ascii();
    let rest = &value[value.iter().position(|byte| !is_symbol(byte))?..];
    let (digits, unit) =
        rest.split_at(rest.iter().take_while(|byte| b"0123456789.,' ".contains(byte)).count());
    let has_unit = || Duration::parse(value).is_some() || Size::parse(value).is_some();
    (rest[0].is_ascii_digit() && (unit.iter().all(is_symbol) || has_unit())).then(|| digits.trim_ascii_end())
}

impl Operand {
    pub fn quoted(text: Vec<u8>) -> Self {
        Self { text, meaning: Meaning::Text }
    }

    /// `is_ordered` if it comes after `<` or `>`.
    pub fn bare(word: &[u8], is_ordered: bool) -> Self {
        let meaning = Number::parse(word)
            .map(|number| Meaning::Number(number.to_decimal()))
            .or_else(|| Duration::parse(word).map(Meaning::Duration))
            .or_else(|| Size::parse(word).map(Meaning::Size))
            .or_else(|| match is_ordered {
                true => Severity::parse(word).map(Meaning::Level),
                false => network(word).map(Meaning::Network),
            });
        Self { text: word.into(), meaning: meaning.unwrap_or(Meaning::Text) }
    }

    /// Its kind, as a message names it.
    pub fn kind(&self) -> &'static str {
        match self.meaning {
            Meaning::Text => "text",
            Meaning::Number(_) => "a plain number",
            Meaning::Duration(_) => "a duration with its unit",
            Meaning::Size(_) => "a size with its unit",
            Meaning::Level(_) => "the name of a level",
            Meaning::Network(_) => "an IP address",
        }
    }

    /// How `value` compares with it; `None` if that is of another kind.
    #[inline]
    pub fn order(&self, Compared { text: value, trimmed }: Compared) -> Option<Ordering> {
        Some(match &self.meaning {
            Meaning::Text | Meaning::Network(_) => value.cmp(&self.text),
            Meaning::Number(number) => Number::parse(trimmed)?.compare(&number.as_number()),
            Meaning::Duration(duration) => Duration::parse(trimmed)?.cmp(duration),
            Meaning::Size(size) => Size::parse(trimmed)?.cmp(size),
            Meaning::Level(level) => Severity::of_value(value)?.cmp(level),
        })
    }

    /// How else people write this number, without its sign: with a decimal comma, or with its thousands apart.
    pub fn local_spellings(&self) -> Vec<String> {
        let text = String::from_utf8_lossy(&self.text);
        let text = text.trim_start_matches(['+', '-']);
        if !matches!(self.meaning, Meaning::Number(_)) || text.contains(['e', 'E']) {
            return Vec::new();
        }
        let (whole, fraction) = text.split_at(text.find('.').unwrap_or(text.len()));
        let groups = Vec::from_iter(whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy));
        let with_comma = fraction.replace('.', ",");
        let mut spellings = vec![groups.join(",") + fraction];
        spellings.extend(["", ".", " "].map(|separator| groups.join(separator) + &with_comma));
        spellings.dedup();
        spellings.retain(|spelling| Number::parse(spelling.as_bytes()).is_none());
        spellings
    }
}
