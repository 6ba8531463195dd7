//! What the readers of several kinds of record share.

use super::found::Raw;

pub(super) struct Pair<'a> {
    pub name: &'a [u8],
    /// In `app:user=ann`, the key may be `app:user` or `user`. This is the less likely of the two.
    pub alias: Option<&'a [u8]>,
    /// Where the value starts, with its quote.
    pub start: usize,
    pub value: Raw<'a>,
}

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'@' | b'.' | b'-')
}

/// Whether `line` starts as a JSON object with a key does.
#[inline]
pub fn is_object(line: &[u8]) -> bool {
    matches!(line, [b'{', rest @ ..] if rest.trim_ascii_start().starts_with(b"\""))
}
