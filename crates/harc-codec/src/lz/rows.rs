//! The thorough match finder: each hash has a cache line of its latest positions, searched by tag at once.

use super::far::Far;
use super::matching::{Slots, hash, match_len};
use crate::base::bytes::{load32, load64};
use crate::simd::Simd;

pub(super) const WAYS: usize = 16;

/// Positions, latest first.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Row([u32; WAYS]);

pub(super) struct Rows<'a> {
    pub rows: &'a mut [Row],
    pub slots: Slots,
    /// How many bytes are hashed.
    pub bytes: u32,
    /// How many candidates are compared.
    pub depth: u32,
    /// The first position not yet recorded.
    pub next: usize,
    /// How many positions at each end of a match are recorded; a quarter as many for the long strings.
    pub edge: usize,
    /// The lazy parser takes a match this long at once.
    pub good_enough: usize,
    pub far: Far<'a>,
}

impl Rows<'_> {
    /// Records `at`, and returns its entry and the row as it was.
    #[inline(always)]
    fn insert<S: Simd>(&mut self, simd: S, src: &[u8], at: usize) -> (u32, Row) {
        simd.prefetch(&self.rows[self.slots.index(hash(load64(src, at + 8), self.bytes))]);
        let hash = hash(load64(src, at), self.bytes);
        let (row, entry) = (&mut self.rows[self.slots.index(hash)], self.slots.entry(hash, at));
        let old = *row;
        simd.push_front(&mut row.0, entry);
        (entry, old)
    }

    /// Calls `found` with the offset and length of ever longer matches at `at`, all longer than `best`, which
    /// is at least 3. Positions must be searched in rising order.
    #[inline(always)]
    pub fn search<S: Simd>(
        &mut self,
        simd: S,
        src: &[u8],
        at: usize,
        mut best: usize,
        mut found: impl FnMut(usize, usize),
    ) {
        // The middle of a long match is known already from where it was copied.
        let ends = |edge: usize| {
            let tail = self.next.max(at.saturating_sub(edge))..at;
            (self.next..tail.start.min(self.next + edge), tail)
        };
        let (near, far) = (ends(self.edge), ends(self.edge / 4));
        for skipped in near.0 {
            self.insert(simd, src, skipped);
        }
        for skipped in near.1 {
            self.insert(simd, src, skipped);
        }
        for skipped in far.0.chain(far.1) {
            self.far.insert(src, skipped);
        }
        self.next = at + 1;
        let (entry, Row(row)) = self.insert(simd, src, at);
        let mut candidates = simd.equal_under_mask(&row, entry, self.slots.tag_mask());
        for _ in 0..self.depth {
            if candidates == 0 || at + best >= src.len() {
                break;
            }
            let earlier = self.slots.position(row[candidates.trailing_zeros() as usize % WAYS]);
            candidates &= candidates - 1;
            if load32(src, earlier + best - 3) == load32(src, at + best - 3) && earlier < at {
                let len = match_len(simd, src, earlier, at);
                if len > best {
                    best = len;
                    found(at - earlier, len);
                }
            }
        }
        self.far.search(simd, src, at, best, found);
    }

    /// Leaves the positions before `at` unrecorded.
    pub fn skip_to(&mut self, at: usize) {
        self.next = self.next.max(at);
    }
}

/// How far to move on after `misses` bytes without a match.
#[inline]
pub(super) fn step(misses: usize) -> usize {
    1 + (misses.saturating_sub(128) >> 6)
}
