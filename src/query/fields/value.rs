//! A field's value.

use std::fmt;

use harc_text::record::{self, Kind};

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
