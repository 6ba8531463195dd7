//! Undoes the escapes of quoted values.

use memchr::memchr;

fn hexadecimal(text: &[u8], len: usize) -> Option<u32> {
    text.get(..len)?.iter().try_fold(0, |sum, &digit| Some(16 * sum + char::from(digit).to_digit(16)?))
}

/// The character of the `\u` escape that `text` starts with, and its length. Half a surrogate pair is U+FFFD.
fn unicode(text: &[u8]) -> Option<(char, usize)> {
    let unit = |at: usize| hexadecimal(text.get(at..)?.strip_prefix(b"\\u")?, 4);
    let (code, len) = match (unit(0)?, unit(6)) {
        (high @ 0xd800..0xdc00, Some(low @ 0xdc00..0xe000)) => {
            (0x10000 + ((high - 0xd800) << 10) + low - 0xdc00, 12)
        }
        (code, _) => (code, 6),
    };
    Some((char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER), len))
}

/// Appends `text` with JSON's escapes and `\x22` undone. Any other backslash stays.
pub(super) fn unescape(mut text: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr(b'\\', text) {
        out.extend_from_slice(&text[..at]);
        text = &text[at..];
        if let Some((character, len)) = unicode(text) {
            out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            text = &text[len..];
            continue;
        }
        let (byte, len) = match text.get(1) {
            Some(&byte @ (b'"' | b'\\' | b'/')) => (byte, 2),
            Some(b'n') => (b'\n', 2),
            Some(b't') => (b'\t', 2),
            Some(b'r') => (b'\r', 2),
            Some(b'b') => (8, 2),
            Some(b'f') => (12, 2),
            Some(b'x') => hexadecimal(&text[2..], 2).map_or((b'\\', 1), |byte| (byte as u8, 4)),
            _ => (b'\\', 1),
        };
        out.push(byte);
        text = &text[len..];
    }
    out.extend_from_slice(text);
}

/// Appends `text` with each pair of quotes made one.
pub(super) fn undouble(mut text: &[u8], out: &mut Vec<u8>) {
    while let Some(at) = memchr(b'"', text) {
        out.extend_from_slice(&text[..=at]);
        text = text[at + 1..].strip_prefix(b"\"").unwrap_or(&text[at + 1..]);
    }
    out.extend_from_slice(text);
}

/// The first quote from `at` on that no backslash escapes.
pub(super) fn closing_quote(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr::memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            return Some(at);
        }
        at += 2;
    }
}

/// Appends `text` as a JSON string. JSON has no place for bytes that are not UTF-8, so they become U+FFFD.
pub(super) fn quote(text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for &byte in String::from_utf8_lossy(text).as_bytes() {
        match byte {
            b'"' | b'\\' => out.extend([b'\\', byte]),
            b'\n' => out.extend(b"\\n"),
            b'\r' => out.extend(b"\\r"),
            b'\t' => out.extend(b"\\t"),
            ..0x20 => out.extend(format!("\\u{byte:04x}").bytes()),
            _ => out.push(byte),
        }
    }
    out.push(b'"');
}
