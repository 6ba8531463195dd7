//! Where a whole word may start and end in UTF-8 text. Each test looks at a few bytes, however long the line is.

/// The longest UTF-8 character.
const WIDEST: usize = 4;

/// What [`is_in_word`] accepts, as nearly as every release of PCRE2 can say it.
pub(super) const PCRE_CLASS: &str = r"[\p{L}\p{Mc}\p{Nl}\p{Nd}_]";

/// A letter, a decimal digit or `_`. Other numbers, such as `²` and `½`, are not part of a word.
fn is_in_word(c: char) -> bool {
    c == '_' || c.is_alphabetic() || c.is_numeric() && regex_syntax::is_word_character(c)
}

fn char_at(line: &[u8], at: usize) -> Option<char> {
    line[at..line.len().min(at + WIDEST)].utf8_chunks().next()?.valid().chars().next()
}

/// The character that the byte before `at` is part of, and where that character ends.
fn char_before(line: &[u8], at: usize) -> Option<(char, usize)> {
    let start = (at.saturating_sub(WIDEST)..at).rfind(|&start| line[start] & 0xc0 != 0x80)?;
    char_at(line, start).map(|c| (c, start + c.len_utf8())).filter(|&(_, end)| end >= at)
}

pub(super) fn may_start(line: &[u8], at: usize) -> bool {
    char_before(line, at).is_none_or(|(c, end)| end == at && !is_in_word(c))
}

pub(super) fn may_end(line: &[u8], at: usize) -> bool {
    char_before(line, at).is_none_or(|(_, end)| end == at) && !char_at(line, at).is_some_and(is_in_word)
}
