//! Finds the end of a JSON value that may not have come in full. It checks the order of brackets, commas and colons, and
//! leaves the spelling of strings and numbers to the parser.

use crate::record::json::DEEPEST;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Scanned {
    /// The value ends here.
    Whole(usize),
    /// It is sound as far as the text goes.
    Open,
    /// It cannot go on as it does here.
    Malformed(usize),
}

#[inline]
pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

/// The first byte from `at` on that is no space, and where it is.
#[inline]
pub(super) fn next_token(text: &[u8], at: usize) -> Option<(usize, u8)> {
    let at = at + text[at..].iter().position(|&byte| !is_space(byte))?;
    Some((at, text[at]))
}

#[inline]
pub(super) fn starts_value(byte: u8) -> bool {
    matches!(byte, b'"' | b'{' | b'[' | b'-' | b'0'..=b'9' | b't' | b'f' | b'n' | b'N' | b'I')
}

/// The string whose opening quote is at `at`.
pub(super) fn string(text: &[u8], mut at: usize) -> Scanned {
    at += 1;
    while let Some(len) = text.get(at..).and_then(|rest| memchr::memchr3(b'"', b'\\', b'\n', rest)) {
        at += len;
        match text[at] {
            b'"' => return Scanned::Whole(at + 1),
            b'\\' if text.get(at + 1) != Some(&b'\n') => at += 2,
            _ => return Scanned::Malformed(at),
        }
    }
    Scanned::Open
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Expected {
    Value,
    Key,
    Colon,
    Comma,
}

/// The value that starts at `at`.
pub(super) fn value(text: &[u8], mut at: usize) -> Scanned {
    let (mut closers, mut depth, mut expected, mut is_empty) = ([0; DEEPEST], 0, Expected::Value, false);
    while let Some((start, byte)) = next_token(text, at) {
        let may_close = std::mem::take(&mut is_empty) || expected == Expected::Comma;
        at = start + 1;
        expected = match (expected, byte) {
            (_, b'}' | b']') if may_close && closers[depth - 1] == byte => {
                depth -= 1;
                Expected::Comma
            }
            (Expected::Value, b'{' | b'[') if depth < DEEPEST => {
                // In ASCII each closing bracket is two after its opening one.
                (closers[depth], is_empty) = (byte + 2, true);
                depth += 1;
                if byte == b'{' { Expected::Key } else { Expected::Value }
            }
            (Expected::Value | Expected::Key, b'"') => match string(text, start) {
                Scanned::Whole(end) => {
                    at = end;
                    if expected == Expected::Key { Expected::Colon } else { Expected::Comma }
                }
                other => return other,
            },
            (Expected::Value, _) if starts_value(byte) && !b"{[".contains(&byte) => {
                let is_part = |byte: &u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
                let Some(len) = text[at..].iter().position(|byte| !is_part(byte)) else { break };
                at += len;
                Expected::Comma
            }
            (Expected::Colon, b':') => Expected::Value,
            (Expected::Comma, b',') if closers[depth - 1] == b'}' => Expected::Key,
            (Expected::Comma, b',') => Expected::Value,
            _ => return Scanned::Malformed(start),
        };
        if depth == 0 {
            return Scanned::Whole(at);
        }
    }
    Scanned::Open
}
