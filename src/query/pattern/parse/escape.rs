//! The escapes that extended syntax takes from the regex crate. They mean the same inside brackets and outside.

use super::cursor::{Cursor, Flags, Refusal, Unit};
use super::sets::{self, Set};

pub(super) enum Escape {
    Unit(Unit),
    /// A set of the locale's characters.
    Set(Set),
    /// A set of UTF-8 characters in any locale, such as `\p{Greek}`.
    Property(Set),
}

/// Reads what follows a backslash, if it is one of these escapes.
pub(super) fn read(cursor: &mut Cursor<'_>) -> Result<Option<Escape>, Refusal> {
    let escape = cursor.attempt(|cursor| {
        let letter = cursor.unit(false)?.point();
        let plain = |c| Some(Escape::Unit(Unit::Char(c)));
        match letter {
            'a' => plain('\x07'),
            'f' => plain('\x0c'),
            'n' => plain('\n'),
            'r' => plain('\r'),
            't' => plain('\t'),
            'v' => plain('\x0b'),
            'x' => code(cursor, 2).map(Escape::Unit),
            'u' => code(cursor, 4).map(Escape::Unit),
            'U' => code(cursor, 8).map(Escape::Unit),
            'd' | 'D' | 's' | 'S' | 'w' | 'W' => shorthand(letter, cursor.flags.unicode).map(Escape::Set),
            'p' | 'P' => property(cursor, letter == 'P').map(Escape::Property),
            _ if regex_syntax::is_escapeable_character(letter) => plain(letter),
            _ => None,
        }
    });
    // grep would look for the letter and the braces themselves, which nobody means.
    match cursor.rest {
        [b'p' | b'P', b'{', ..] if escape.is_none() => Err("a \\p{ } names no Unicode property"),
        [b'x' | b'u' | b'U', b'{', ..] if escape.is_none() => Err("a \\x{ } is not the code of a character"),
        _ => Ok(escape),
    }
}

/// A code in braces, or of so many `digits`. One of two digits is a byte where characters are bytes.
fn code(cursor: &mut Cursor<'_>, digits: usize) -> Option<Unit> {
    let braced = cursor.take("{");
    let text = if braced { cursor.take_until("}")? } else { cursor.rest.split_off(..digits)? };
    let value = text
        .iter()
        .try_fold(0u32, |value, &digit| Some(value.checked_mul(16)? + char::from(digit).to_digit(16)?))
        .filter(|_| !text.is_empty())?;
    if !braced && digits == 2 && !cursor.flags.unicode {
        value.try_into().ok().map(Unit::of_byte)
    } else {
        char::from_u32(value).map(Unit::Char)
    }
}

fn shorthand(letter: char, unicode: bool) -> Option<Set> {
    let lower = letter.to_ascii_lowercase();
    let set = match lower {
        _ if unicode => sets::from_tables(&format!("\\{lower}")),
        'd' => sets::named("digit", false),
        's' => sets::named("space", false),
        _ => sets::named("word", false),
    };
    Some(sets::finish(set?, letter != lower, Flags::default()))
}

fn property(cursor: &mut Cursor<'_>, negated: bool) -> Option<Set> {
    let name = if cursor.take("{") { cursor.take_until("}")? } else { cursor.rest.split_off(..1)? };
    let set = sets::from_tables(&format!("\\p{{{}}}", str::from_utf8(name).ok()?))?;
    Some(sets::finish(set, negated, Flags { unicode: true, ..cursor.flags }))
}
