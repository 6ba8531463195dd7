//! Gives equal strings equal ids, in order of first appearance.
//!
//! The hash is seeded at random, so no input can be built to collide. Ids do not depend on it.

use std::hash::{BuildHasher, Hasher, RandomState};
use std::ops::Range;

use crate::base::bytes::{array, load64, padded, padded_in};
use crate::simd::Simd;

/// Some bytes of a buffer.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Span {
    pub start: u32,
    pub len: u32,
}

impl Span {
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

#[inline]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

/// Hashes `text[span]`.
#[inline(always)]
pub(crate) fn hash(seed: u64, text: &[u8], span: Span) -> u64 {
    /// Zeroes all but the first n bytes of 32 when read from 32 - n.
    static KEEP: [[u8; 32]; 2] = [[0xff; 32], [0; 32]];
    let mix = |state: u64, word: &dyn Fn(usize) -> u64| {
        fold(word(0) ^ seed, word(8) ^ state)
            ^ fold(word(16) ^ seed.rotate_left(23), word(24) ^ seed.rotate_left(41))
    };
    let Range { start: mut at, end } = span.range();
    let mut state = seed.rotate_left(11) ^ u64::from(span.len) << 56;
    while end - at > 32 {
        let chunk = array::<32>(text, at);
        state = mix(state, &|i| load64(chunk, i));
        at += 32;
    }
    let mut spare = None;
    let (chunk, keep) =
        (padded_in::<32>(text, at, &mut spare), array::<32>(KEEP.as_flattened(), 32 - (end - at)));
    mix(state, &|i| load64(chunk, i) & load64(keep, i))
}

/// Whether `a[a_span]` equals `b[b_span]`.
#[inline(always)]
pub(crate) fn same<S: Simd>(simd: S, (a, a_span): (&[u8], Span), (b, b_span): (&[u8], Span)) -> bool {
    let (mut a_at, mut b_at, mut left) = (a_span.start as usize, b_span.start as usize, a_span.len as usize);
    if a_span.len != b_span.len {
        return false;
    }
    loop {
        if a_at + 32 > a.len() || b_at + 32 > b.len() {
            return a[a_at..][..left] == b[b_at..][..left];
        }
        let common = simd.common_prefix(array(a, a_at), array(b, b_at));
        if left <= 32 || common < 32 {
            return common >= left;
        }
        (a_at, b_at, left) = (a_at + 32, b_at + 32, left - 32);
    }
}

/// A random seed. It is also a quick hasher for maps whose keys are single words.
#[derive(Clone, Copy)]
pub(crate) struct Seed(u64);

impl Default for Seed {
    fn default() -> Self {
        Self(RandomState::new().hash_one(0))
    }
}

impl BuildHasher for Seed {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for Seed {
    fn write(&mut self, bytes: &[u8]) {
        bytes.chunks(8).for_each(|word| self.write_u64(u64::from_le_bytes(padded(word, 0))));
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = fold(self.0 ^ word, 0x9E37_79B9_7F4A_7C15);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// The top half of a string's hash, its id plus one, and its span again, which saves a cache miss.
#[derive(Clone, Copy, Default)]
struct Known(u32, u32, Span);

#[inline(always)]
fn tag(seed: Seed, text: &[u8], span: Span) -> u32 {
    (hash(seed.0, text, span) >> 32) as u32
}

#[derive(Default)]
pub(crate) struct Interner {
    seed: Seed,
    /// Open addressing. At most half full.
    table: Vec<Known>,
    /// Where each id's string is.
    pub spans: Vec<Span>,
}

impl Interner {
    /// Forgets all strings, and makes room for about `expected`.
    pub fn reset(&mut self, expected: usize) {
        self.table.clear();
        self.table.resize((4 * expected).next_power_of_two().clamp(16, 2048), Known::default());
        self.spans.clear();
    }

    /// Frees the table if it has grown large.
    pub fn shrink(&mut self) {
        if self.table.capacity() > 1 << 14 {
            *self = Self::default();
        }
    }

    /// The id of `text[span]`. Known strings are in `known`; a new one is noted as being there at `new_start`.
    #[inline(always)]
    pub fn id<S: Simd>(&mut self, simd: S, (text, span): (&[u8], Span), known: &[u8], new_start: u32) -> u32 {
        self.id_by_tag(simd, tag(self.seed, text, span), (text, span), known, new_start)
    }

    /// The id of each of `spans`, which like all known strings are in `text`.
    #[inline(always)]
    pub fn ids<'a, S: Simd>(
        &mut self,
        simd: S,
        text: &[u8],
        mut spans: impl Iterator<Item = (Span, &'a mut u64)>,
    ) {
        loop {
            // Most strings are short, known, and in the first slot tried. Their loop changes nothing in `self`.
            let (seed, table, mut other) = (self.seed, &self.table[..], None);
            for (span, id) in spans.by_ref() {
                let Some(token) =
                    text.get(span.start as usize..span.start as usize + 32).filter(|_| span.len <= 32)
                else {
                    other = Some((tag(seed, text, span), span, id));
                    break;
                };
                let tag = tag(seed, token, Span { start: 0, len: span.len });
                if let Some(&Known(known_tag, known_id @ 1.., there)) =
                    table.get(tag as usize & table.len().wrapping_sub(1))
                    && (known_tag, there.len) == (tag, span.len)
                    && let Some(known) = text.get(there.start as usize..there.start as usize + 32)
                    && simd.common_prefix(array(token, 0), array(known, 0)) >= span.len as usize
                {
                    *id = (known_id - 1).into();
                } else {
                    other = Some((tag, span, id));
                    break;
                }
            }
            let Some((tag, span, id)) = other else { return };
            *id = self.id_by_tag(simd, tag, (text, span), text, span.start).into();
        }
    }

    #[inline(always)]
    fn id_by_tag<S: Simd>(
        &mut self,
        simd: S,
        tag: u32,
        (text, span): (&[u8], Span),
        known: &[u8],
        new_start: u32,
    ) -> u32 {
        let mut slot = tag as usize;
        loop {
            slot &= self.table.len() - 1;
            match self.table[slot] {
                Known(_, 0, _) => break,
                Known(other, id, there) if other == tag && same(simd, (text, span), (known, there)) => {
                    return id - 1;
                }
                _ => slot += 1,
            }
        }
        let there = Span { start: new_start, len: span.len };
        self.spans.push(there);
        self.table[slot] = Known(tag, self.spans.len() as u32, there);
        if self.spans.len() * 2 > self.table.len() {
            self.grow();
        }
        self.spans.len() as u32 - 1
    }

    #[cold]
    fn grow(&mut self) {
        let mask = self.table.len() * if self.table.len() < 1 << 13 { 4 } else { 2 } - 1;
        for entry in std::mem::replace(&mut self.table, vec![Known::default(); mask + 1])
            .into_iter()
            .filter(|entry| entry.1 != 0)
        {
            let mut slot = entry.0 as usize & mask;
            while self.table[slot].1 != 0 {
                slot = (slot + 1) & mask;
            }
            self.table[slot] = entry;
        }
    }
}
