//! Says where each slot of a template stands in its record: in a string, as a number, after a key, or among words.
//!
//! It reads no fields. It only recognises templates that are so regular that every reader divides them at the same
//! quotes and spaces, whatever [tame](super::values) values fill them. Any other template has its lines written in full.

use std::borrow::Cow;

/// What surrounds a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    JsonString,
    JsonKey,
    /// It is a whole value of JSON, without quotes.
    JsonScalar,
    /// It is outside JSON's strings in any other way.
    InJsonScalar,
    /// It is all that is between two quotes, in a line that is not JSON.
    Quoted,
    InQuoted,
    /// It is in the value of `key=value`, which has no quotes.
    Bare,
    /// It is in a word that is no pair, such as an access log's address or status.
    Word,
}

impl Place {
    pub const COUNT: usize = Self::Word as usize + 1;

    /// Whether the line is divided in the same way if the slot is empty.
    pub fn may_be_empty(self) -> bool {
        matches!(self, Self::JsonString | Self::JsonKey | Self::Quoted)
    }
}

/// The length of the escape that `text` starts with, if that is whole. Outside JSON, `\x` is known too.
pub(super) fn escape_len(text: &[u8], is_json: bool) -> Option<usize> {
    let with_digits = |len: usize| text.get(2..len)?.iter().all(u8::is_ascii_hexdigit).then_some(len);
    match text.get(1)? {
        b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => Some(2),
        b'u' => with_digits(6),
        b'x' if !is_json => with_digits(4),
        _ => None,
    }
}

/// The first quote of `text` that no backslash escapes, or its length if there is none. `None` if an escape is not whole.
fn next_quote(text: &[u8], is_json: bool) -> Option<usize> {
    let mut at = 0;
    while let Some(len) = memchr::memchr2(b'"', b'\\', &text[at..]) {
        if text[at + len] == b'"' {
            return Some(at + len);
        }
        at += len + escape_len(&text[at + len..], is_json)?;
    }
    Some(text.len())
}

/// Whether `text` has an odd number of quotes that no backslash escapes.
fn has_odd_quotes(text: &[u8]) -> Option<bool> {
    let count =
        |wanted: u8| text.iter().fold(0u8, |count, &byte| count.wrapping_add(u8::from(byte == wanted)));
    if memchr::memchr(b'\\', text).is_none() {
        return Some(count(b'"') % 2 == 1);
    }
    let (mut is_odd, mut rest) = (false, text);
    while let Some(after) = rest.get(next_quote(rest, true)? + 1..) {
        (is_odd, rest) = (!is_odd, after);
    }
    Some(is_odd)
}

fn in_json(literals: &[Cow<[u8]>]) -> Option<Vec<Place>> {
    let (mut places, mut is_inside, mut string_start) = (Vec::new(), false, 0);
    for pair in literals.windows(2) {
        let (before, after) = (&pair[0][..], &pair[1][..]);
        is_inside ^= has_odd_quotes(before)?;
        let is_whole = matches!(before.trim_ascii_end(), [.., b':' | b',' | b'['])
            && matches!(after.trim_ascii_start(), [b',' | b'}' | b']', ..]);
        places.push(match (is_inside, is_whole) {
            (true, _) => Place::JsonString,
            (false, true) => Place::JsonScalar,
            (false, false) => Place::InJsonScalar,
        });
        // The slots from `string_start` on are in one string, which a colon after it makes a key.
        let rest = if is_inside { after.get(next_quote(after, true)? + 1..) } else { Some(&[][..]) };
        if let Some(rest) = rest {
            if rest.trim_ascii_start().starts_with(b":") {
                places[string_start..].fill(Place::JsonKey);
            }
            string_start = places.len();
        }
    }
    Some(places)
}

/// Stands for a slot in the text of a template that is not JSON. Such a template has no control character of its own.
const SLOT: u8 = 0;

fn is_key(name: &[u8]) -> bool {
    let starts = |byte: &u8| byte.is_ascii_alphanumeric() || b"_@".contains(byte);
    name.first().is_some_and(starts) && name.iter().all(|byte| starts(byte) || b".-".contains(byte))
}

/// The place of the slots in `word`, which has no quote.
fn in_word(word: &[u8]) -> Option<Place> {
    // These start JSON, single quotes and CEF, or change how a pair ends.
    (!word.iter().any(|byte| b"{'|\\".contains(byte))).then_some(())?;
    let Some(equals) = memchr::memchr(b'=', word) else { return Some(Place::Word) };
    let (key, value) = (&word[..equals], &word[equals + 1..]);
    let has_more =
        if value.contains(&SLOT) { value.contains(&b'=') } else { value.windows(2).any(|two| two == b"=[") };
    (is_key(key) && !value.starts_with(b"[") && !has_more).then_some(Place::Bare)
}

/// The place of the slots in a quoted text. A brace or a bracket before a quote would be taken for the start of JSON, or the
/// end of an access log's time.
fn in_quotes(inside: &[u8]) -> Option<Place> {
    match (inside, inside.trim_ascii_end()) {
        (_, [.., b'{']) | ([.., b' ' | b'\t'], [.., b']' | SLOT]) => None,
        ([SLOT], _) => Some(Place::Quoted),
        _ => Some(Place::InQuoted),
    }
}

fn in_words(literals: &[Cow<[u8]>]) -> Option<Vec<Place>> {
    let text = literals.join(&SLOT);
    let line = text.strip_suffix(b"\r").unwrap_or(&text);
    let controls = line.iter().filter(|&&byte| byte < b' ' && byte != b'\t').count();
    // A line of syslog's protocol has escapes of its own.
    (controls + 1 == literals.len() && !line.starts_with(b"<")).then_some(())?;

    let (mut places, mut at, mut has_quoted_slot) = (Vec::new(), 0, false);
    while at < line.len() {
        let mut end =
            at + line[at..].iter().position(|byte| b" \t\"".contains(byte)).unwrap_or(line.len() - at);
        let place = if line.get(end) == Some(&b'"') {
            let (key, open) = (&line[at..end], end + 1);
            let close = open + next_quote(&line[open..], false)?;
            end = close + 1;
            let stands_apart = (key.is_empty() || key.strip_suffix(b"=").is_some_and(is_key))
                && matches!(line.get(close..)?, [b'"'] | [b'"', b' ' | b'\t', ..]);
            // An access log's time is looked for backwards from such a quote, through whatever came before.
            let may_end_time = has_quoted_slot && line[..open].ends_with(b"] \"");
            (stands_apart && !may_end_time).then_some(())?;
            has_quoted_slot |= line[open..close].contains(&SLOT);
            in_quotes(&line[open..close])?
        } else {
            in_word(&line[at..end])?
        };
        places.extend(line[at..end].iter().filter(|&&byte| byte == SLOT).map(|_| place));
        at = end + 1;
    }
    Some(places)
}

/// The place of each slot between `literals`, if they are regular.
pub(super) fn of(literals: &[Cow<[u8]>]) -> Option<Vec<Place>> {
    // A line that starts so is read as JSON or not at all.
    if literals.first()?.starts_with(b"{\"") { in_json(literals) } else { in_words(literals) }
}
