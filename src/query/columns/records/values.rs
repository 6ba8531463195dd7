//! Says what the values of a column can do to a record, from its texts and the forms of its numbers.
//!
//! A value is *tame* in a place if it cannot move the quotes, spaces and separators by which a line is divided. If all
//! tame values are also *alike* to a reader, one stand-in can take the place of them all. A stand-in has a number
//! that names its slot, so the fields that a reader finds show which slots they are made of.

use std::io::Write;

use harc_codec::view::{NumberForm, Outline, ValueId};

use super::places::{Place, escape_len};

/// A stand-in's number is these digits, and then [`INDEX_DIGITS`] for its slot's place in the template. A log that happens
/// to have them only loses the shortcut.
const MARK: &[u8] = b"8306917";
const INDEX_DIGITS: usize = 4;
pub(super) const MOST_SLOTS: usize = 10usize.pow(INDEX_DIGITS as u32);

/// Where in `text` the numbers of stand-ins are, each with its slot's place in the template.
pub(super) fn marks(text: &[u8]) -> impl Iterator<Item = (usize, usize)> {
    let starts = memchr::memchr_iter(MARK[0], text).filter(|&at| text[at..].starts_with(MARK));
    starts.filter_map(|at| {
        let digits = text[at + MARK.len()..].first_chunk::<INDEX_DIGITS>()?;
        Some((at, str::from_utf8(digits).ok()?.parse().ok()?))
    })
}

fn is_string(text: &[u8], is_json: bool) -> bool {
    // This test has no branch, so that it takes many bytes at once.
    if !text.iter().fold(false, |any, &byte| any | (byte < b' ') | (byte == b'"') | (byte == b'\\')) {
        return true;
    }
    let mut rest = text;
    while let [first, ..] = rest {
        let len = if *first == b'\\' {
            escape_len(rest, is_json)
        } else {
            (*first >= b' ' && *first != b'"').then_some(1)
        };
        let Some(len) = len else { return false };
        rest = &rest[len..];
    }
    true
}

fn is_tame(text: &[u8], place: Place) -> bool {
    let all = |is_allowed: fn(u8) -> bool| {
        !text.is_empty() && text.iter().all(|&byte| byte.is_ascii_alphanumeric() || is_allowed(byte))
    };
    let is_quoted = || is_string(text, false) && !matches!(text, [.., b' ' | b'{']);
    match place {
        Place::JsonString | Place::JsonKey => is_string(text, true),
        Place::JsonScalar | Place::InJsonScalar => all(|byte| matches!(byte, b'.' | b'+' | b'-')),
        Place::Quoted => is_quoted(),
        Place::InQuoted => !text.is_empty() && is_quoted(),
        Place::Bare => {
            all(|byte| matches!(byte, b'.' | b'+' | b'-' | b'_' | b':' | b'/' | b'@' | b'%' | 0x80..))
        }
        Place::Word => all(|byte| matches!(byte, b'+'..=b'/' | b'_' | b':' | b'@' | b'%' | b' ' | 0x80..)),
    }
}

/// Whether `text` is a number as RFC 8259 defines it.
fn is_json_number(text: &[u8]) -> bool {
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        let len = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (len > 0).then(|| &text[len..])
    }
    let rest = || {
        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        let rest = unsigned.strip_prefix(b"0").or_else(|| after_digits(unsigned))?;
        match rest.strip_prefix(b".").map_or(Some(rest), after_digits)? {
            [b'e' | b'E', b'+' | b'-', digits @ ..] | [b'e' | b'E', digits @ ..] => after_digits(digits),
            rest => Some(rest),
        }
    };
    rest().is_some_and(<[u8]>::is_empty)
}

/// `text` with one `0` for each run of digits.
fn skeleton(text: &[u8]) -> impl Iterator<Item = u8> {
    let mut was_digit = false;
    text.iter().filter_map(move |&byte| {
        let goes_on = std::mem::replace(&mut was_digit, byte.is_ascii_digit()) && was_digit;
        (!goes_on).then_some(if was_digit { b'0' } else { byte })
    })
}

/// Numbers of this form that between them show all that any of its numbers can do.
fn samples(form: NumberForm) -> impl Iterator<Item = Vec<u8>> {
    let NumberForm { prefix, width, tail, is_hex } = form;
    let digits = if is_hex { &b"01a"[..] } else { b"01" };
    digits.iter().map(move |&digit| [prefix, &vec![digit; width], tail].concat())
}

/// What is known of a column's values in one place.
pub(super) struct Traits {
    /// Whether each text is tame, unless all are.
    tame_texts: Vec<bool>,
    are_numbers_tame: bool,
    /// Some tame value.
    pub example: Vec<u8>,
    /// If the tame values are alike, their stand-in with a `0` for each mark.
    stand_in: Option<Vec<u8>>,
    /// Whether a field that has the stand-in has, in its place, just the text of any tame value.
    pub is_verbatim: bool,
}

impl Traits {
    pub fn of(outline: &Outline, column: usize, place: Place) -> Self {
        let mut numbers = Vec::from_iter(outline.number_forms(column).flat_map(samples));
        let are_numbers_tame = numbers.iter().all(|number| is_tame(number, place));
        numbers.retain(|_| are_numbers_tame);
        let mut tame_texts = Vec::from_iter(outline.texts(column).map(|text| is_tame(text, place)));
        let tame = || {
            let texts =
                outline.texts(column).zip(&tame_texts).filter_map(|(text, is_tame)| is_tame.then_some(text));
            numbers.iter().map(Vec::as_slice).chain(texts)
        };
        let example = tame().next().unwrap_or(b"0").to_vec();
        let (is_alike, is_verbatim) = match place {
            Place::JsonKey | Place::InJsonScalar => (false, false),
            Place::JsonScalar if tame().all(is_json_number) => (true, true),
            Place::JsonScalar => (
                tame().all(|text| is_json_number(text) || matches!(text, b"true" | b"false" | b"null")),
                false,
            ),
            Place::Word => (tame().all(|text| skeleton(text).eq(skeleton(&example))), true),
            Place::Bare => (true, true),
            Place::JsonString | Place::Quoted | Place::InQuoted => {
                let mut texts = numbers.iter().map(Vec::as_slice).chain([outline.joined_texts(column)]);
                (true, texts.all(|text| memchr::memchr(b'\\', text).is_none()))
            }
        };
        let stand_in =
            is_alike.then(|| if place == Place::Word { skeleton(&example).collect() } else { vec![b'0'] });
        if !tame_texts.contains(&false) {
            tame_texts.clear();
        }
        Self { tame_texts, are_numbers_tame, example, stand_in, is_verbatim }
    }

    pub fn are_all_tame(&self) -> bool {
        self.are_numbers_tame && self.tame_texts.is_empty()
    }

    #[inline]
    pub fn is_tame(&self, value: ValueId, place: Place) -> bool {
        match value.text() {
            Some(text) => self.tame_texts.get(text).is_none_or(|&is_tame| is_tame),
            None if value == ValueId::UNSET => place.may_be_empty(),
            None => self.are_numbers_tame,
        }
    }

    pub fn are_alike(&self) -> bool {
        self.stand_in.is_some()
    }

    /// Appends the stand-in for the slot at `index` in its template, or an example if there is none.
    pub fn write_stand_in(&self, index: usize, out: &mut Vec<u8>) {
        let Some(stand_in) = &self.stand_in else { return out.extend_from_slice(&self.example) };
        for &byte in stand_in {
            if byte == b'0' {
                out.extend_from_slice(MARK);
                _ = write!(out, "{index:0INDEX_DIGITS$}");
            } else {
                out.push(byte);
            }
        }
    }
}
