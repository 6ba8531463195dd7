//! A field's value.

use std::fmt;

use super::escape::quote;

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
        match self {
            Self::Text(text) | Self::Untyped(text) => quote(text, out),
            Self::Json(text) => {
                let unbroken = |byte: u8| if matches!(byte, b'\n' | b'\r') { b' ' } else { byte };
                out.extend(String::from_utf8_lossy(text).bytes().map(unbroken));
            }
            _ => out.extend_from_slice(self.text().unwrap_or(b"null")),
        }
    }

    pub(crate) fn kind(self) -> Kind {
        match self {
            Self::Missing | Self::Null => Kind::Null,
            Self::Bool(_) => Kind::Bool,
            Self::Number(_) => Kind::Number,
            Self::Text(_) => Kind::Text,
            Self::Untyped(_) => Kind::Untyped,
            Self::Json(_) => Kind::Json,
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(self.text().unwrap_or_default()))
    }
}

/// What a [`Value`] is, apart from its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Null,
    Bool,
    Number,
    Text,
    Untyped,
    Json,
}

impl Kind {
    /// Of a sound JSON value.
    pub(super) fn of_json(json: &[u8]) -> Self {
        match json {
            [b'"', ..] => Self::Text,
            [b'{' | b'[', ..] => Self::Json,
            [b't' | b'f', ..] => Self::Bool,
            [b'n', ..] => Self::Null,
            [.., b'0'..=b'9'] => Self::Number,
            _ => Self::Untyped,
        }
    }

    pub fn with(self, text: &[u8]) -> Value<'_> {
        match self {
            Self::Null => Value::Null,
            Self::Bool => Value::Bool(text == b"true"),
            Self::Number => Value::Number(text),
            Self::Text => Value::Text(text),
            Self::Untyped => Value::Untyped(text),
            Self::Json => Value::Json(text),
        }
    }
}
