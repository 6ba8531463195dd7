//! A form as a row of fixed words and of slots, which is what joining compares. Punctuation is left out.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::quality::FixedState;

use super::VARIABLE;
use super::mask::name_len;

/// What an item is, as a hash of its text.
pub(super) type Key = u64;
/// The key of a slot that has only variables.
pub(super) const ANY: Key = 0;

#[derive(Clone, Debug)]
pub(super) struct Item {
    /// A slot has variables, or what is often variable: a quoted string, a dotted name, or a value after `=`. The key of a
    /// slot is that of those, until joining finds that they vary.
    pub is_slot: bool,
    pub key: Key,
    /// Its place in the form.
    pub place: Range<usize>,
}

impl Item {
    /// The key that it has whatever a slot holds.
    pub fn frame_key(&self) -> Key {
        if self.is_slot { ANY } else { self.key }
    }
}

pub(super) fn key_of(what: impl std::hash::Hash) -> Key {
    FixedState::with_seed(0).hash_one(what) | 1
}

/// Appends `item`, as part of the last one if both are slots.
pub(super) fn push(items: &mut Vec<Item>, item: Item) {
    match items.last_mut() {
        Some(last) if last.is_slot && item.is_slot => {
            last.place.end = item.place.end;
            last.key = if last.key == ANY || item.key == ANY {
                last.key | item.key
            } else {
                key_of((last.key, item.key))
            };
        }
        _ => items.push(item),
    }
}

/// Whether a number may have this unit in one line and another in the next.
fn is_unit(word: &[u8]) -> bool {
    let is_size = matches!(
        word,
        [b'k' | b'K' | b'M' | b'G' | b'T', b'B' | b'b'] | [b'K' | b'M' | b'G' | b'T', b'i', b'B']
    );
    is_size
        || matches!(
            word,
            b"B" | b"byte" | b"bytes" | b"ns" | b"us" | b"ms" | b"s" | b"sec" | b"secs" | b"min"
        )
}

/// The length of the quoted value at `at`. A string that starts the message or names a key is no value.
fn quoted_len(form: &[u8], at: usize) -> Option<usize> {
    let quote = form[at];
    if !b"\"'".contains(&quote) || at == 0 || form[at - 1].is_ascii_alphanumeric() {
        return None;
    }
    let len = memchr::memchr(quote, &form[at + 1..])? + 2;
    form.get(at + len).is_none_or(|next| !next.is_ascii_alphanumeric()).then_some(len)
}

pub(super) fn items(form: &[u8]) -> Vec<Item> {
    let (mut items, mut at) = (Vec::<Item>::new(), 0);
    // The end of a string whose words count as words.
    let mut string_end = if form.starts_with(b"\"") {
        form[1..].iter().position(|&byte| byte == b'"').map_or(0, |len| len + 2)
    } else {
        0
    };
    while at < form.len() {
        let mut quoted = quoted_len(form, at).filter(|_| at >= string_end);
        if let Some(len) = quoted.take_if(|len| form[at + *len..].starts_with(b":")) {
            string_end = at + len;
        }
        let len = quoted.unwrap_or_else(|| name_len(&form[at..]));
        let (text, before) = (&form[at..at + len], &form[..at]);
        let has_letter = text.iter().any(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii());
        let is_empty_value = before.ends_with(b"=") && !before.ends_with(b" =") && form[at] == b' ';
        let follows_slot = items.last().is_some_and(|last| last.is_slot && last.place.end + 1 == at);
        if text.contains(&VARIABLE) && !has_letter || is_empty_value || follows_slot && is_unit(text) {
            push(&mut items, Item { is_slot: true, key: ANY, place: at..at + len });
        } else if has_letter || quoted.is_some() {
            let is_exception = (text.ends_with(b"Exception") || text.ends_with(b"Error"))
                && !form[at + len..].starts_with(b"(");
            let is_dotted = text[1..].contains(&b'.') && !is_exception;
            let is_slot = quoted.is_some() || is_dotted || before.ends_with(b"=") || before.ends_with(b" = ");
            push(&mut items, Item { is_slot, key: key_of(text), place: at..at + len });
        }
        at += len.max(1);
    }
    if form.ends_with(b"=") {
        push(&mut items, Item { is_slot: true, key: ANY, place: at..at });
    }
    items
}

/// The texts before, between and after the fixed words of a form.
fn gaps<'a>(form: &'a [u8], items: &'a [Item]) -> impl Iterator<Item = &'a [u8]> {
    let words = || items.iter().filter(|item| !item.is_slot);
    let starts = [0].into_iter().chain(words().map(|word| word.place.end));
    starts.zip(words().map(|word| word.place.start).chain([form.len()])).map(|(start, end)| &form[start..end])
}

/// The text that all of `gaps` fit: what they start and end with, around a variable.
fn common_gap(gaps: &[&[u8]], out: &mut Vec<u8>) {
    let first = gaps[0];
    if gaps.iter().all(|gap| *gap == first) {
        return out.extend_from_slice(first);
    }
    let is_punctuation = |byte: &&u8| byte.is_ascii() && !byte.is_ascii_alphanumeric();
    let lead = first.iter().take_while(is_punctuation).count();
    let lead = gaps
        .iter()
        .fold(lead, |lead, gap| first[..lead].iter().zip(*gap).take_while(|(a, b)| a == b).count());
    let trail = gaps.iter().fold(first.len() - lead, |trail, gap| {
        let pairs = first.iter().rev().zip(gap[lead..].iter().rev()).take(trail);
        pairs.take_while(|(a, b)| a == b && **a != VARIABLE).count()
    });
    // It starts at no part of a name, and closes no bracket that the variable opens.
    let mut start = first.len() - trail;
    start += name_len(&first[start..]);
    let count = |text: &[u8], bytes: &[u8]| text.iter().filter(|byte| bytes.contains(byte)).count();
    let mut open = count(&first[lead..start], b"([{").saturating_sub(count(&first[lead..start], b")]}"));
    while open > 0
        && let Some(len) = first[start..].iter().position(|byte| b")]}".contains(byte))
    {
        (start, open) = (start + len + 1, open - 1);
    }
    if count(&first[lead..start], b"\"") % 2 == 1
        && !first[..lead].contains(&b'"')
        && first[start..].starts_with(b"\"")
    {
        start += 1;
    }
    out.extend([&first[..lead], &[VARIABLE], &first[start..]].concat());
}

/// The form that all of `members` fit. They have the same fixed words.
pub(super) fn common_form<'a>(members: impl Iterator<Item = (&'a [u8], &'a [Item])> + Clone) -> Vec<u8> {
    let Some((first, items)) = members.clone().next() else { return Vec::new() };
    let mut gaps_of_each = Vec::from_iter(members.map(|(form, items)| gaps(form, items)));
    let (mut words, mut common) = (items.iter().filter(|item| !item.is_slot), Vec::new());
    loop {
        common_gap(&Vec::from_iter(gaps_of_each.iter_mut().filter_map(Iterator::next)), &mut common);
        let Some(word) = words.next() else { return common };
        common.extend_from_slice(&first[word.place.clone()]);
    }
}
