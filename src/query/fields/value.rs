//! A field's value.

use std::fmt;

use harc_text::record::{self, Kind, Number};

/// The value of a field in one record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// The record has no such field.
    Missing,
    /// JSON's `null`.
    Null,
    /// JSON's `true` or `false`.
    Bool(bool),
    /// A JSON number, as it is written.
    Number(&'a [u8]),
    /// A JSON string, unescaped. It need not be UTF-8.
    Text(&'a [u8]),
    /// Text from a format that has no types, such as logfmt, a table or an access log, unescaped. It may well be a
    /// number. JSON's `NaN` and `Infinity` come so too.
    Untyped(&'a [u8]),
    /// A JSON object or array, as it is written. Several values of one field come as an array.
    Json(&'a [u8]),
}

impl<'a> Value<'a> {
    /// Its text, as a condition compares it. A missing value has none.
    pub fn text(self) -> Option<&'a [u8]> {
        Some(match self {
            Self::Missing => return None,
            Self::Null => b"null",
            Self::Bool(true) => b"true",
            Self::Bool(false) => b"false",
            Self::Number(text) | Self::Text(text) | Self::Untyped(text) | Self::Json(text) => text,
        })
    }

    /// The whole number that its text spells in any way, such as `500`, `500.0` or `5e2`, if that fits.
    pub fn to_i64(self) -> Option<i64> {
        Number::parse(self.text()?)?.to_i64()
    }

    /// The number that its text spells, `NaN` and `Infinity` included. A fraction is rounded. An integer may be an id, so one
    /// beyond 2<sup>53</sup> gives `None`, and so does a number that would become zero or infinite.
    pub fn to_f64(self) -> Option<f64> {
        let text = self.text()?;
        let float = str::from_utf8(text).ok()?.parse::<f64>().ok()?;
        let Some(number) = Number::parse(text) else { return Some(float) };
        let is_kept = match text.iter().any(|byte| b".eE".contains(byte)) {
            true => float.is_finite() && (float != 0.0 || number.digits().next().is_none()),
            false => number.to_i64().is_some_and(|whole| whole.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS),
        };
        is_kept.then_some(float)
    }

    /// Appends it as JSON on one line. Numbers keep every digit, and a missing value is `null`. Bytes that are not UTF-8
    /// become U+FFFD.
    pub fn write_json(self, out: &mut Vec<u8>) {
        self.to_record().write_json(out);
    }

    pub(crate) fn of(value: record::Value<'a>) -> Self {
        let text = value.text;
        match value.kind {
            Kind::Null => Self::Null,
            Kind::Bool => Self::Bool(text == b"true"),
            Kind::Number => Self::Number(text),
            Kind::Text => Self::Text(text),
            Kind::Untyped => Self::Untyped(text),
            Kind::Json => Self::Json(text),
        }
    }

    /// The same as the readers of records have it. A missing value is null there.
    pub(crate) fn to_record(self) -> record::Value<'a> {
        let kind = match self {
            Self::Missing | Self::Null => Kind::Null,
            Self::Bool(_) => Kind::Bool,
            Self::Number(_) => Kind::Number,
            Self::Text(_) => Kind::Text,
            Self::Untyped(_) => Kind::Untyped,
            Self::Json(_) => Kind::Json,
        };
        kind.with(self.text().unwrap_or(b"null"))
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(self.text().unwrap_or_default()))
    }
}
