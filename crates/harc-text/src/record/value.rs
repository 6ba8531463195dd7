//! A field's value.

use super::escape::quote;

/// The value of a field in one record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value<'a> {
    pub kind: Kind,
    /// Unescaped, if it was a string. It need not be UTF-8.
    pub text: &'a [u8],
}

impl Value<'_> {
    /// Appends it as JSON on one line. Bytes that are not UTF-8 become U+FFFD.
    pub fn write_json(self, out: &mut Vec<u8>) {
        match self.kind {
            Kind::Text | Kind::Untyped => quote(self.text, out),
            Kind::Json => {
                let unbroken = |byte: u8| if matches!(byte, b'\n' | b'\r') { b' ' } else { byte };
                out.extend(String::from_utf8_lossy(self.text).bytes().map(unbroken));
            }
            Kind::Null | Kind::Bool | Kind::Number => out.extend_from_slice(self.text),
        }
    }
}

/// What a [`Value`] is, apart from its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Null,
    Bool,
    Number,
    Text,
    /// Text from a format that has no types.
    Untyped,
    /// An object or an array.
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
        Value { kind: self, text }
    }
}
