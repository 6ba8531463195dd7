//! The fast parsers: one probe of one hash table, or one probe each of two.
//!
//! The two-table scheme, a long hash before a short one, is an idea from zstd's "double fast" strategy.

use super::far::Far;
use super::matching::{Parse, Slots, hash, match_len};
use crate::base::bytes::{load32, load64};
use crate::simd::Simd;

/// The step grows by one for every 2^this bytes without a match, which carries it over incompressible data.
const SKIP_SHIFT: u32 = 7;

/// A match at a new offset must be this much longer than one at the last offset.
const NEW_OFFSET_BYTES: usize = 4;

/// A hash table with one entry a slot.
pub(super) struct Table<'a> {
    pub entries: &'a mut [u32],
    pub slots: Slots,
    /// How many bytes are hashed.
    pub bytes: u32,
}

impl Table<'_> {
    /// Records `at`, whose bytes are `word`, and returns the position it replaces if that has the same tag.
    #[inline(always)]
    fn swap(&mut self, word: u64, at: usize) -> Option<usize> {
        let hash = hash(word, self.bytes);
        let entry = self.slots.entry(hash, at);
        let old = std::mem::replace(&mut self.entries[self.slots.index(hash)], entry);
        self.slots.same_tag(old, entry).then(|| self.slots.position(old))
    }

    #[inline]
    fn insert(&mut self, src: &[u8], at: usize) {
        self.swap(load64(src, at), at);
    }

    /// Records `at`, and returns the offset and length of a match there.
    #[inline(always)]
    fn probe<S: Simd>(&mut self, simd: S, src: &[u8], word: u64, at: usize) -> Option<(usize, usize)> {
        let earlier = self.swap(word, at).filter(|&earlier| earlier < at)?;
        let len = match_len(simd, src, earlier, at);
        (len >= 4).then(|| (at - earlier, len))
    }
}

/// Looks up the bytes around the end of the last match. A longer match that covers it must have them too.
#[inline(always)]
fn peek<S: Simd>(simd: S, table: &mut Table, parse: &mut Parse) -> usize {
    const BACK: usize = 3;
    // A run is cheaper than any match from afar.
    if parse.last[0] <= BACK {
        return parse.anchor;
    }
    let at = parse.anchor - BACK;
    match table.probe(simd, parse.src, load64(parse.src, at), at) {
        Some((offset, len)) => parse.absorb(offset, len - BACK),
        None => parse.anchor,
    }
}

/// Takes matches at the last offset but one for as long as they follow directly.
#[inline(always)]
fn take_alternating<S: Simd>(simd: S, parse: &mut Parse, mut at: usize, end: usize) -> usize {
    while at < end && load32(parse.src, at) == load32(parse.src, at - parse.last[1]) {
        at = parse.take_exact(at, parse.last[1], match_len(simd, parse.src, at - parse.last[1], at));
    }
    at
}

/// Parses the positions from `at` to `end`, and returns the next position. If `PEEK`, a match gives way to a much
/// longer one that covers its end.
#[inline(always)]
pub(super) fn single<S: Simd, const PEEK: bool>(
    simd: S,
    mut table: Table,
    parse: &mut Parse,
    mut at: usize,
    end: usize,
) -> usize {
    let src = parse.src;
    while at < end {
        let (word, next) = (load64(src, at), load64(src, at + 1));
        let repeat = at + 2 - parse.last[0];
        let (start, offset, len) = if load32(src, repeat) == (word >> 16) as u32 {
            table.swap(word, at);
            (at + 2, parse.last[0], match_len(simd, src, repeat, at + 2))
        } else if let Some((offset, len)) = table.probe(simd, src, word, at) {
            (at, offset, len)
        } else if let Some((offset, len)) = table.probe(simd, src, next, at + 1) {
            (at + 1, offset, len)
        } else {
            at += 2 + ((at - parse.anchor) >> (SKIP_SHIFT - 1));
            continue;
        };
        at = parse.take(start, offset, len);
        if PEEK && at < end {
            at = peek(simd, &mut table, parse);
        }
        if at < end {
            table.insert(src, start + 2);
            table.insert(src, at - 2);
            at = take_alternating(simd, parse, at, end);
        }
    }
    at
}

/// Prefers long matches, and defers a short one if a long one starts a byte later. Each match is also weighed against
/// those that `far` has.
#[inline(always)]
pub(super) fn double<S: Simd>(
    simd: S,
    [mut short, mut long]: [Table; 2],
    far: &mut Far,
    parse: &mut Parse,
    mut at: usize,
    end: usize,
) -> usize {
    let src = parse.src;
    while at < end {
        let word = load64(src, at);
        let (long_candidate, short_candidate) = (long.swap(word, at), short.swap(word, at));
        let repeat = at + 1 - parse.last[0];
        let (start, mut offset, mut len) = if load32(src, repeat) == (word >> 8) as u32 {
            (at + 1, parse.last[0], match_len(simd, src, repeat, at + 1))
        } else if let Some(earlier) = long_candidate.or(short_candidate)
            && earlier < at
            && let len = match_len(simd, src, earlier, at)
            && len >= parse.shortest
        {
            match long_candidate.is_none().then(|| long.probe(simd, src, load64(src, at + 1), at + 1)) {
                Some(Some((offset, longer))) if longer > len => (at + 1, offset, longer),
                _ => (at, at - earlier, len),
            }
        } else {
            at += 1 + ((at - parse.anchor) >> SKIP_SHIFT);
            continue;
        };
        let margin = if offset == parse.last[0] { NEW_OFFSET_BYTES } else { 1 };
        far.search(simd, src, start, len + margin, |further, longer| (offset, len) = (further, longer));
        at = parse.take(start, offset, len);
        if at < end {
            at = peek(simd, &mut long, parse);
        }
        if at < end {
            long.insert(src, start + 2);
            short.insert(src, start + 2);
            long.insert(src, at - 2);
            if far.is_used() {
                long.insert(src, start + 1);
                long.insert(src, at - 1);
            }
            short.insert(src, at - 1);
            at = take_alternating(simd, parse, at, end);
        }
    }
    at
}
