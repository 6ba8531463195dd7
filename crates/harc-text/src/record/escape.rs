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

/// What the escape at the start of `text` stands for and its length, if it is one that Go has and JSON lacks.
fn of_go(text: &[u8]) -> Option<(Vec<u8>, usize)> {
    let octal = |escape: &[u8]| match *escape {
        [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7'] => {
            Some((a & 3) << 6 | (b & 7) << 3 | c & 7)
        }
        _ => None,
    };
    match text.get(1)? {
        b'a' => Some((vec![7], 2)),
        b'v' => Some((vec![11], 2)),
        b'U' => {
            let character = char::from_u32(hexadecimal(&text[2..], 8).filter(|&code| code > 0xffff)?)?;
            Some((character.to_string().into(), 10))
        }
        // Only what a writer has reason to escape counts, so `C:\2024` stays.
        _ => {
            let bytes = Vec::from_iter(text.chunks(4).take(4).map_while(octal));
            let character = bytes.utf8_chunks().next()?.valid().chars().next();
            let len = character.filter(|c| !(' '..='\x7f').contains(c))?.len_utf8();
            Some((bytes[..len].to_vec(), 4 * len))
        }
    }
}

/// Appends a quoted value of logfmt or of an access log. Go's own escapes are undone only if every backslash starts
/// some escape, which those of a Windows path such as `C:\apps\old` do not.
pub(super) fn unquote(text: &[u8], out: &mut Vec<u8>) {
    let (start, mut copied, mut at) = (out.len(), 0, 0);
    while let Some(len) = memchr(b'\\', &text[at..]) {
        at += len;
        if let Some((bytes, len)) = of_go(&text[at..]) {
            unescape(&text[copied..at], out);
            out.extend(bytes);
            (at, copied) = (at + len, at + len);
        } else if text.get(at + 1).is_some_and(|next| b"\"\\/ntrbfxu".contains(next)) {
            at += 2;
        } else {
            out.truncate(start);
            return unescape(text, out);
        }
    }
    if at == 0 { out.extend_from_slice(text) } else { unescape(&text[copied..], out) }
}

/// Appends `text` with the escapes undone that `meaning` knows. It gets the bytes after a backslash, and gives the
/// byte that they stand for and how many of them count.
fn undo(mut text: &[u8], out: &mut Vec<u8>, meaning: impl Fn(&[u8]) -> Option<(u8, usize)>) {
    while let Some(at) = memchr(b'\\', text) {
        let (byte, len) = meaning(&text[at + 1..]).unwrap_or((b'\\', 0));
        out.extend_from_slice(&text[..at]);
        out.push(byte);
        text = &text[at + 1 + len..];
    }
    out.extend_from_slice(text);
}

/// Of a parameter in RFC 5424's structured data.
pub(super) fn unescape_parameter(text: &[u8], out: &mut Vec<u8>) {
    undo(text, out, |rest| rest.first().filter(|byte| b"\"\\]".contains(byte)).map(|&byte| (byte, 1)));
}

pub(super) fn unescape_cef(text: &[u8], out: &mut Vec<u8>) {
    undo(text, out, |rest| match rest.first()? {
        &byte @ (b'\\' | b'=' | b'|') => Some((byte, 1)),
        b'n' => Some((b'\n', 1)),
        b'r' => Some((b'\r', 1)),
        _ => None,
    });
}

pub(super) fn unescape_zeek(text: &[u8], out: &mut Vec<u8>) {
    undo(text, out, |rest| match rest {
        [b'\\', ..] => Some((b'\\', 1)),
        [b'x', digits @ ..] => Some((hexadecimal(digits, 2)? as u8, 3)),
        _ => None,
    });
}

/// Appends `text` with JSON's escapes and `\x22` undone. Any other backslash stays.
pub fn unescape(mut text: &[u8], out: &mut Vec<u8>) {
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
