//! The plain parser of JSON. It says where each value is and under which name, and builds nothing.
//!
//! It takes what Python's `json` takes, so also `NaN` and `Infinity`, and lets strings hold bytes that are not UTF-8.

use std::ops::Range;

use super::escape::unescape;
use harc_codec::simd::loads::load64;

/// The most objects and arrays that may be open at once in a record.
pub const DEEPEST: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    Malformed,
    TooDeep,
}

/// A value that has been read to its end.
pub(super) struct Met<'a> {
    /// The keys that lead to it, unescaped, each followed by a dot. Arrays add nothing.
    pub path: &'a [u8],
    /// Whether it follows a key.
    pub is_member: bool,
    /// With its quotes or brackets.
    pub range: Range<usize>,
    pub depth: usize,
}

const ONES: u64 = 0x0101_0101_0101_0101;

/// The length of the escape whose backslash is at `at`.
#[inline(always)]
pub(super) fn escape_len(text: &[u8], at: usize) -> Option<usize> {
    match text.get(at + 1)? {
        b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => Some(2),
        b'u' => text.get(at + 2..at + 6)?.iter().all(u8::is_ascii_hexdigit).then_some(6),
        _ => None,
    }
}

/// The closing quote of the string whose text starts at `at`.
#[inline]
pub(super) fn string_end(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        while at + 8 <= text.len() {
            let word = load64(text, at);
            let below = |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word;
            let stops = (below(word, 0x20) | below(word ^ (ONES * 0x22), 1) | below(word ^ (ONES * 0x5c), 1))
                & (ONES * 0x80);
            at += stops.trailing_zeros() as usize / 8;
            if stops != 0 {
                break;
            }
        }
        at += match text.get(at)? {
            b'"' => return Some(at),
            b'\\' => escape_len(text, at)?,
            ..0x20 => return None,
            _ => 1,
        };
    }
}

/// The end of the digits at `start`, if there are any.
#[inline(always)]
fn digits_end(text: &[u8], start: usize) -> Option<usize> {
    let mut at = start;
    while at + 8 <= text.len() {
        let values = load64(text, at) ^ (ONES * 0x30);
        let others = (values.wrapping_add(ONES * 0x76) | values) & (ONES * 0x80);
        if others != 0 {
            return Some(at + others.trailing_zeros() as usize / 8).filter(|&end| end > start);
        }
        at += 8;
    }
    Some(at + text.get(at..)?.iter().take_while(|byte| byte.is_ascii_digit()).count())
        .filter(|&end| end > start)
}

/// The end of the number or the word at `start`.
#[inline(always)]
pub(super) fn scalar_end(text: &[u8], start: usize) -> Option<usize> {
    let word = |at: usize, word: &[u8]| text[at..].starts_with(word).then_some(at + word.len());
    let first = start + usize::from(*text.get(start)? == b'-');
    let mut at = match *text.get(first)? {
        b'1'..=b'9' => digits_end(text, first)?,
        b'0' => first + 1,
        b't' => return word(start, b"true"),
        b'f' => return word(start, b"false"),
        b'n' => return word(start, b"null"),
        b'N' => return word(start, b"NaN"),
        _ => return word(first, b"Infinity"),
    };
    if text.get(at) == Some(&b'.') {
        at = digits_end(text, at + 1)?;
    }
    if let Some(b'e' | b'E') = text.get(at) {
        at = digits_end(text, at + 1 + usize::from(matches!(text.get(at + 1), Some(b'+' | b'-'))))?;
    }
    Some(at)
}

#[inline]
pub(super) fn skip_space(text: &[u8], mut at: usize) -> usize {
    while let Some(b' ' | b'\t' | b'\r' | b'\n') = text.get(at) {
        at += 1;
    }
    at
}

pub(super) struct Walk<'a, F> {
    pub text: &'a [u8],
    /// That of the value that is walked; see [`Met::path`].
    pub path: &'a mut Vec<u8>,
    /// No key is added to a path that is longer than this, since no such path is wanted.
    pub longest: usize,
    pub visit: F,
}

impl<F: FnMut(Met)> Walk<'_, F> {
    /// Reads the value at `start`, which lies in `depth` others, and returns its end. Values are met as they end.
    pub fn value(&mut self, start: usize, depth: usize, is_member: bool) -> Result<usize, Flaw> {
        let end = match self.text.get(start) {
            Some(b'{' | b'[') if depth >= DEEPEST => return Err(Flaw::TooDeep),
            Some(b'{') => self.items(start, b'}', |walk, at| walk.member(at, depth + 1))?,
            Some(b'[') => self.items(start, b']', |walk, at| walk.value(at, depth + 1, false))?,
            Some(b'"') => string_end(self.text, start + 1).ok_or(Flaw::Malformed)? + 1,
            _ => scalar_end(self.text, start).ok_or(Flaw::Malformed)?,
        };
        (self.visit)(Met { path: self.path, is_member, range: start..end, depth });
        Ok(end)
    }

    fn items(
        &mut self,
        open: usize,
        close: u8,
        item: impl Fn(&mut Self, usize) -> Result<usize, Flaw>,
    ) -> Result<usize, Flaw> {
        let mut at = skip_space(self.text, open + 1);
        if self.text.get(at) == Some(&close) {
            return Ok(at + 1);
        }
        loop {
            at = skip_space(self.text, item(self, at)?);
            match self.text.get(at) {
                Some(b',') => at = skip_space(self.text, at + 1),
                Some(&byte) if byte == close => return Ok(at + 1),
                _ => return Err(Flaw::Malformed),
            }
        }
    }

    fn member(&mut self, start: usize, depth: usize) -> Result<usize, Flaw> {
        let text = self.text;
        let quote = (text.get(start) == Some(&b'"')).then(|| string_end(text, start + 1)).flatten();
        let quote = quote.ok_or(Flaw::Malformed)?;
        let colon = skip_space(text, quote + 1);
        if text.get(colon) != Some(&b':') {
            return Err(Flaw::Malformed);
        }
        let outer = self.path.len();
        if outer <= self.longest {
            match &text[start + 1..quote] {
                key if key.contains(&b'\\') => unescape(key, self.path),
                key => self.path.extend_from_slice(key),
            }
            self.path.push(b'.');
        }
        let end = self.value(skip_space(text, colon + 1), depth, true);
        self.path.truncate(outer);
        end
    }
}

/// The end of the value at `start`.
pub(super) fn value_end(text: &[u8], start: usize) -> Result<usize, Flaw> {
    Walk { text, path: &mut vec![b'.'], longest: 0, visit: |_: Met| () }.value(start, 0, false)
}

/// The elements of a sound array, with those of the arrays among them in their place.
pub(super) fn elements(array: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = at + array[at..].iter().position(|byte| !b"[], \t\r\n".contains(byte))?;
        at = value_end(array, start).ok()?;
        Some(&array[start..at])
    })
}
