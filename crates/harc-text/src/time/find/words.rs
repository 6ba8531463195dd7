//! The words of a line, and the places in a word where a stamp can start.

use crate::record::keys;

/// A stamp that comes after more words than this is in the message.
pub(super) const MOST_WORDS: usize = 12;
/// How far into a word a stamp may start.
const LONGEST_PREFIX: usize = 64;
/// The most spaces that pad a first column on its left.
const MOST_PADDING: usize = 7;

/// What stands directly before a stamp. A log's own stamps agree in it, and the dates in its messages often differ.
/// The values are those on disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opener {
    Space = 0,
    Bracket = 1,
    Quote = 2,
    Other = 3,
}

/// The length of the colour code that `text` starts with, or 0.
#[inline]
pub(super) fn colour_len(text: &[u8]) -> usize {
    match text {
        [0x1b, b'[', code @ ..] => {
            code.iter().take(16).position(|&byte| byte == b'm').map_or(2, |len| len + 3)
        }
        _ => 0,
    }
}

/// Whether a line is set in, as those are that continue a record. A level or a number that is aligned on its right
/// (` INFO`, `   17`) is not.
#[inline]
pub fn is_indented(line: &[u8]) -> bool {
    let spaces = line.iter().take(MOST_PADDING + 1).take_while(|&&byte| byte == b' ').count();
    let mut word = line[spaces..].iter().take_while(|&&byte| byte != b' ');
    match line.get(spaces) {
        None | Some(b'\t' | b'\r' | b'\n' | b' ') => true,
        _ if spaces <= 1 => false,
        Some(b'0'..=b'9') => {
            let digits = word.clone().take_while(|byte| byte.is_ascii_digit()).count();
            word.nth(digits).is_some_and(|&next| next != b':' || digits <= 2)
        }
        _ => !word.all(u8::is_ascii_uppercase),
    }
}

pub(super) fn word_starts(line: &[u8]) -> impl Iterator<Item = usize> {
    keys::word_starts(line).take(MOST_WORDS)
}

/// The places in the word at `start` where a stamp could begin. The `05-01` of `24-05-01` is none, nor is a part of a
/// path or a query.
pub(super) fn openings(line: &[u8], start: usize) -> impl Iterator<Item = (usize, Opener)> {
    let (mut at, mut opener) = (start, Some(Opener::Space));
    std::iter::from_fn(move || {
        loop {
            let byte = *line.get(at).filter(|&&byte| byte != b' ' && at - start < LONGEST_PREFIX)?;
            if let len @ 1.. = colour_len(&line[at..]) {
                at += len;
                continue;
            }
            let next = match byte {
                b'[' | b'(' | b'<' => Some(Opener::Bracket),
                b'"' | b'\'' => Some(Opener::Quote),
                b']' | b'>' | b':' | b'|' | b',' | b';' | b'#' | b'@' | b'*' | b'\t' => Some(Opener::Other),
                b'-' if at > start && line[at - 1].is_ascii_alphabetic() => Some(Opener::Other),
                _ => None,
            };
            at += 1;
            if let Some(opener) =
                std::mem::replace(&mut opener, next).filter(|_| byte.is_ascii_alphanumeric())
            {
                return Some((at - 1, opener));
            }
        }
    })
}
