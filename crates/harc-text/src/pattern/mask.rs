//! Turns the outline of a message into its form, by masking what is variable in any log: whatever has a digit, paths,
//! addresses and the names in dates. Variables in a row become one, and so does white space.

use super::VARIABLE;
use crate::line::{is_month, is_weekday};

/// A longer form is cut at a word, and ends in a variable.
const LONGEST: usize = 512;

/// The classes of the bytes that a name, a number or a path may have.
const PLAIN: u8 = 1;
const DIGIT: u8 = 2;
const DOT: u8 = 4;
const SLASH: u8 = 8;
const BACKSLASH: u8 = 16;
const AT_SIGN: u8 = 32;
const HEX_LETTER: u8 = 64;

fn class(byte: u8) -> u8 {
    static CLASSES: [u8; 256] = {
        let (mut classes, mut byte) = ([PLAIN; 256], 0);
        while byte < 128_u8 {
            classes[byte as usize] = match byte {
                b'0'..=b'9' => DIGIT,
                b'a'..=b'f' | b'A'..=b'F' => HEX_LETTER,
                b'g'..=b'z' | b'G'..=b'Z' | b'_' | b'-' | b'$' | b'%' | b'+' | b'~' => PLAIN,
                b'.' => DOT,
                b'/' => SLASH,
                b'\\' => BACKSLASH,
                b'@' => AT_SIGN,
                _ => 0,
            };
            byte += 1;
        }
        // These start the characters of Chinese, Japanese and Korean, which set no space around a number.
        let mut lead = 0xe3;
        while lead <= 0xef {
            classes[lead] = 0;
            lead += 1;
        }
        classes
    };
    CLASSES[usize::from(byte)]
}

/// The length of the name at the start of `text`, and the classes of its bytes. A full stop, a row of dots or the escape of
/// a quote is no part of it.
#[inline]
fn scan_name(text: &[u8]) -> (usize, u8) {
    if text.first().is_some_and(|&byte| !byte.is_ascii() && class(byte) == 0) {
        return (text.iter().take_while(|byte| !byte.is_ascii()).count(), PLAIN);
    }
    let mut classes = 0;
    for (len, &byte) in text.iter().enumerate() {
        let this = class(byte);
        let goes_on = || text.get(len + 1).is_some_and(|&next| class(next) & !DOT != 0);
        if this & !(DOT | BACKSLASH) == 0 && (this == 0 || !goes_on()) {
            return (len, classes);
        }
        classes |= this;
    }
    (text.len(), classes)
}

pub(super) fn name_len(text: &[u8]) -> usize {
    scan_name(text).0
}

/// The length of the path or URL at the start of `text`, whose first `name` bytes are a name.
fn path_len(text: &[u8], name: usize) -> Option<usize> {
    let is_path = match text.split_at(name) {
        ([b'/', _, ..] | [b'.' | b'~', b'/', ..], _) | ([_], [b':', b'\\', ..]) => true,
        (scheme, [b':', b'/', after @ ..]) => {
            after.starts_with(b"/") || scheme.iter().all(u8::is_ascii_lowercase)
        }
        _ => false,
    };
    if !is_path {
        return None;
    }
    let mut depth = 0;
    let len = text.iter().position(|byte| match byte {
        b'(' | b'[' | b'{' | b'<' | b')' | b']' | b'}' | b'>' => {
            depth += if b"([{<".contains(byte) { 1 } else { -1 };
            depth < 0
        }
        _ => *byte <= b' ' || matches!(byte, b'"' | b'\''),
    });
    let path = &text[..len.unwrap_or(text.len())];
    let punctuation =
        path.iter().rev().take_while(|byte| matches!(byte, b'.' | b',' | b':' | b';' | b'\\')).count();
    Some(name.max(path.len() - punctuation))
}

/// Whether `name` is variable. It has bytes of these `classes`, and stands between `form` and `after`.
fn is_variable(form: &[u8], name: &[u8], classes: u8, after: &[u8]) -> bool {
    if classes & DIGIT != 0 {
        return true;
    }
    if classes & !(PLAIN | HEX_LETTER) != 0 {
        let inner = name.get(1..name.len() - 1).unwrap_or_default();
        let is_host =
            [&b".com"[..], b".net", b".org", b".edu", b".io"].iter().any(|domain| name.ends_with(domain));
        // A colon and a number follow a host as its port, or a file as its line.
        return classes & DOT != 0 && (classes & SLASH != 0 || is_host || after.starts_with(b":0"))
            || classes & SLASH != 0 && name.iter().filter(|&&byte| byte == b'/').count() > 1
            || classes & (AT_SIGN | BACKSLASH) != 0 && inner.iter().any(|byte| matches!(byte, b'@' | b'\\'));
    }
    if classes == HEX_LETTER {
        // Parts of a MAC or IPv6 address may have no digit.
        let joins = |next: Option<&u8>| {
            next.is_some_and(|&byte| byte == b':' || class(byte) & (DIGIT | HEX_LETTER) != 0)
        };
        let is_part = matches!(name.len(), 2 | 4)
            && (form.ends_with(b"0:")
                || after.starts_with(b":")
                    && joins(after.get(1))
                    && after[1..].iter().take(5).any(|&byte| byte == b':'));
        if is_part || name.len() >= 8 {
            return true;
        }
    }
    let next = || {
        let next = after.strip_prefix(b",").unwrap_or(after).trim_ascii_start();
        &next[..name_len(next)]
    };
    (is_month(name) || is_weekday(name))
        && (form.ends_with(b"0 ") || next().starts_with(b"0") || is_month(next()))
}

/// Appends a variable, unless only punctuation would stand between it and the last.
fn push_variable(form: &mut Vec<u8>) {
    let is_joint = |byte: &&u8| {
        matches!(byte, b' ' | b',' | b':' | b';' | b'.' | b'-' | b'+' | b'#' | b'|' | b'/' | b'*' | b'&')
    };
    let joint = form.iter().rev().take_while(is_joint).count();
    if form[..form.len() - joint].last() == Some(&VARIABLE) {
        form.truncate(form.len() - joint);
    } else {
        form.push(VARIABLE);
    }
}

/// Writes the form of the message whose outline is `message`.
pub(super) fn mask(message: &[u8], form: &mut Vec<u8>) {
    form.clear();
    let mut rest = message.trim_ascii();
    while let Some(&first) = rest.first() {
        let (mut len, classes) = scan_name(rest);
        if form.len() + len > LONGEST {
            return push_variable(form);
        }
        if first.is_ascii_whitespace() {
            form.push(b' ');
            len = rest.len() - rest.trim_ascii_start().len();
        } else if len == 0 {
            form.push(first);
            len = 1;
        } else if let Some(path) = path_len(rest, len) {
            push_variable(form);
            len = path;
        } else if is_variable(form, &rest[..len], classes, &rest[len..]) {
            push_variable(form);
        } else {
            form.extend_from_slice(&rest[..len]);
        }
        rest = &rest[len..];
    }
}
