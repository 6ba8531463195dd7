//! Decides which slots become part of their template's text, and which of the others belong together.

use std::collections::HashMap;

use crate::codec::columns::encode::Leanings;
use crate::codec::columns::encode::cut::scan::{MARK, Scan};
use crate::codec::columns::encode::cut::tokens::clock_end;
use crate::codec::columns::encode::intern::{Seed, Span, hash};

/// A slot that has one value in this many lines is constant beyond doubt.
const SURELY_CONSTANT: u32 = 8;
const CONSTANT_AT_LAST: u32 = 48;
/// A template with this many lines has enough values for columns of its own.
const FREQUENT: u32 = 1000;
/// How many kinds [`kind_of`] tells apart.
const KINDS: u64 = 4;
/// How much of the text before a slot says what the slot means.
const CONTEXT: usize = 24;

/// Slots that follow the same text and hold the same kind of value.
#[derive(Clone, Copy, Default)]
struct Group {
    /// Values in slots that change, and in slots that were seen more than once and do not.
    changing: u32,
    constant: u32,
    is_time: bool,
}

/// The group of each slot whose values go to a column.
#[derive(Default)]
pub(crate) struct Groups {
    pub of_slot: Vec<Option<u32>>,
    /// How many values each group has.
    pub sizes: Vec<u32>,
    groups: Vec<Group>,
    by_key: HashMap<u64, u32, Seed>,
}

/// Tells apart integers, decimals, addresses and names.
fn kind_of(token: &[u8]) -> u64 {
    let token = token.strip_prefix(b"-").unwrap_or(token);
    if token.len() > 32 || token.iter().any(u8::is_ascii_alphabetic) {
        return 3;
    }
    token.iter().filter(|byte| !byte.is_ascii_digit()).count().min(2) as u64
}

/// The last word of `literal`, if it has one near its end, and what follows that.
fn last_word(literal: &[u8]) -> Option<(&[u8], &[u8])> {
    let near = &literal[literal.len().saturating_sub(CONTEXT)..];
    let (before, rest) = near.split_at(near.iter().rposition(u8::is_ascii_alphabetic)? + 1);
    let start = before.iter().rposition(|&byte| !byte.is_ascii_alphabetic() && byte != b'_');
    Some((&before[start.map_or(0, |at| at + 1)..], rest))
}

/// The place that `punctuation` leads to from `place`. Each separator is a step, so that an empty field, or a dash
/// for one, does not move those after it. Padding is no step of its own.
fn after(place: u64, punctuation: &[u8]) -> u64 {
    let step = |place: u64, byte: &u8| {
        (place.rotate_left(23) ^ u64::from(*byte)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    let mut steps = punctuation.iter().filter(|byte| !matches!(byte, b' ' | b'-' | b'\n' | b'\r')).peekable();
    if steps.peek().is_none() { step(place, &b' ') } else { steps.fold(place, step) }
}

impl Groups {
    pub fn assign(&mut self, scan: &Scan, text: &[u8], leanings: Leanings) {
        self.of_slot.clear();
        self.groups.clear();
        self.by_key.clear();
        for (id, template) in scan.templates.iter().enumerate() {
            let (mut place, mut time_seen) = (0, false);
            let (skeleton, mut from) = (scan.skeleton(id), 0);
            let owner =
                if leanings.own_columns && template.lines >= FREQUENT { (id as u64 + 1) * KINDS } else { 0 };
            for (slot, mark) in scan.slots[template.slots()].iter().zip(memchr::memchr_iter(MARK, skeleton)) {
                let (literal, token) = (&skeleton[from..mark], &text[slot.first.range()]);
                from = mark + 1;
                // A line's first time of day is one sequence across all templates, whatever stands before it.
                // With no word before it, a slot is known by the slot before it.
                let is_time = !time_seen && token.len() <= 32 && clock_end(token).is_some();
                time_seen |= is_time;
                place = match last_word(literal) {
                    _ if is_time => 1,
                    Some((word, rest)) => {
                        after(hash(0x5851_F42D_4C95_7F2D, word, Span::new(0, word.len())), rest)
                    }
                    None => after(place, literal),
                };
                let key = place.wrapping_add(if is_time { 0 } else { owner + kind_of(token) });
                let index = *self.by_key.entry(key).or_insert(self.groups.len() as u32);
                if index as usize == self.groups.len() {
                    self.groups.push(Group { is_time, ..Group::default() });
                }
                let group = &mut self.groups[index as usize];
                *if slot.varies { &mut group.changing } else { &mut group.constant } += template.lines - 1;
                self.of_slot.push(Some(index));
            }
        }
        let surely_constant = if leanings.few_constants { CONSTANT_AT_LAST } else { SURELY_CONSTANT };
        self.sizes.clear();
        self.sizes.resize(self.groups.len(), 0);
        for (id, template) in scan.templates.iter().enumerate() {
            // The lines that a block cuts in two are kept as text, so that a search knows how the block starts and ends.
            let is_cut = template.lines == 1 && (id == 0 || id + 1 == scan.templates.len());
            for (slot, index) in scan.slots[template.slots()].iter().zip(&mut self.of_slot[template.slots()])
            {
                // In a rare template, only the rest of the group can say whether a slot is a constant.
                let lively = |group: Group| group.is_time || group.changing * 2 > group.constant;
                *index = index.filter(|&i| {
                    slot.varies
                        || !is_cut && template.lines < surely_constant && lively(self.groups[i as usize])
                });
                if let Some(index) = *index {
                    self.sizes[index as usize] += template.lines;
                }
            }
        }
    }
}
