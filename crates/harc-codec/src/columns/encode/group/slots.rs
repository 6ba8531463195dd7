//! Decides which slots become part of their template's text, and which of the others belong together.

use std::collections::HashMap;
use std::ops::Range;

use crate::columns::encode::Leanings;
use crate::columns::encode::cut::scan::Scan;
use crate::columns::encode::cut::tokens::has_clock;
use crate::columns::encode::intern::{Seed, Span, hash};
use crate::simd::Simd;
use crate::simd::loads::padded_in;

/// A slot that has one value in this many lines is constant beyond doubt.
const SURELY_CONSTANT: u32 = 8;
const CONSTANT_AT_LAST: u32 = 48;
/// A template with this many lines has enough values for columns of its own.
const FREQUENT: u32 = 1000;
/// Any constant will do, but keys decide the bytes written, so it is not random.
const KEY_SEED: u64 = 0x5851_F42D_4C95_7F2D;
/// How much of the text before a slot says what the slot means.
const CONTEXT: usize = 24;

/// Slots that follow the same text and hold the same kind of value.
#[derive(Clone, Copy, Default)]
struct Group {
    /// A hash of that text and kind, which is the same in every block.
    key: u64,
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

/// Whether `text[token]` has a time of day, and its kind, which tells apart integers, decimals, addresses and names.
#[inline(always)]
fn kind_of<S: Simd>(simd: S, text: &[u8], token: Span) -> (bool, u64) {
    let mut spare = None;
    let (chunk, all) =
        (padded_in(text, token.start as usize, &mut spare), !u64::MAX.unbounded_shl(token.len));
    let (digits, sign) = (simd.digits(chunk) & all, u32::from(chunk[0] == b'-'));
    let is_name = (token.len > 32 + sign) | (simd.letters(chunk) & all != 0);
    let others = (all & !digits & !u64::from(sign)).count_ones().min(2);
    let is_time = (token.len <= 32) & has_clock(digits, simd.equal_bytes(chunk, b':'));
    (is_time, if is_name { 3 } else { others.into() })
}

/// The last word of `text[literal]`, if it has one near its end.
#[inline(always)]
fn last_word<S: Simd>(simd: S, text: &[u8], literal: Range<usize>) -> Option<Span> {
    let (near, mut spare) = (literal.start.max(literal.end.saturating_sub(CONTEXT)), None);
    let chunk = padded_in(text, near, &mut spare);
    let letters = simd.letters(chunk) & !(u64::MAX << (literal.end - near));
    let last = letters.checked_ilog2()?;
    let len = ((letters | simd.equal_bytes(chunk, b'_')) << (63 - last)).leading_ones();
    Some(Span { start: near as u32 + last + 1 - len, len })
}

/// The place that `punctuation` leads to from `place`. Each separator is a step, so that an empty field, or a dash
/// for one, does not move those after it. Padding is no step of its own.
#[inline(always)]
fn after(place: u64, punctuation: &[u8]) -> u64 {
    let step = |place: u64, byte: &u8| {
        (place.rotate_left(23) ^ u64::from(*byte)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    let mut steps = punctuation.iter().filter(|byte| !matches!(byte, b' ' | b'-' | b'\n' | b'\r')).peekable();
    if steps.peek().is_none() { step(place, &b' ') } else { steps.fold(place, step) }
}

impl Groups {
    pub fn key(&self, group: usize) -> u64 {
        self.groups[group].key
    }

    /// The group that has this key, if any.
    pub fn find(&self, key: u64) -> Option<usize> {
        self.by_key.get(&key).map(|&group| group as usize)
    }

    #[inline(always)]
    pub fn assign<S: Simd>(&mut self, simd: S, scan: &Scan, text: &[u8], leanings: Leanings) {
        self.of_slot.clear();
        self.groups.clear();
        self.by_key.clear();
        for (id, template) in scan.templates.iter().enumerate() {
            let (mut place, mut time_seen) = (0, false);
            let (skeletons, Range { start: mut from, end }) = scan.among_skeletons(id);
            let owner = if leanings.own_columns && template.lines >= FREQUENT {
                hash(KEY_SEED, skeletons, Span { start: from as u32, len: (end - from) as u32 })
            } else {
                0
            };
            for slot in &scan.slots[template.slots()] {
                let (literal, (has_clock, kind)) =
                    (from..slot.mark as usize, kind_of(simd, text, slot.first));
                from = literal.end + 1;
                // A line's first time of day is one sequence across all templates, whatever stands before it.
                // With no word before it, a slot is known by the slot before it.
                let is_time = !time_seen && has_clock;
                time_seen |= is_time;
                place = match last_word(simd, skeletons, literal.clone()) {
                    _ if is_time => 1,
                    Some(word) => {
                        after(hash(KEY_SEED, skeletons, word), &skeletons[word.range().end..literal.end])
                    }
                    None => after(place, &skeletons[literal]),
                };
                let key = place.wrapping_add(if is_time { 0 } else { owner.wrapping_add(kind) });
                let index = *self.by_key.entry(key).or_insert(self.groups.len() as u32);
                if index as usize == self.groups.len() {
                    self.groups.push(Group { key, is_time, ..Group::default() });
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
