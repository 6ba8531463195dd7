//! Finds long matches that the rows have forgotten. Lines that start alike push each other out of a row at once,
//! but they differ within a longer string.

use super::matching::{Slots, match_len};
use crate::codec::base::bytes::{array, load64};
use crate::simd::Simd;

/// The latest position of each hash of 12 bytes, and of 32. Both share one table.
pub(super) struct Far<'a> {
    pub entries: &'a mut [u32],
    pub slots: Slots,
}

impl Far<'_> {
    /// Records `at`, and returns the positions that it replaces.
    #[inline(always)]
    pub fn insert(&mut self, src: &[u8], at: usize) -> [Option<usize>; 2] {
        if at + 32 > src.len() || self.entries.is_empty() {
            return [None; 2];
        }
        let bytes = array::<32>(src, at);
        let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9E37_79B1_85EB_CA87);
        let short = mix(mix(0, load64(bytes, 0)), load64(bytes, 4));
        let long = mix(
            short,
            load64(bytes, 8) ^ load64(bytes, 16).rotate_left(21) ^ load64(bytes, 24).rotate_left(43),
        );
        [short, long].map(|hash| {
            let entry = self.slots.entry(hash, at);
            let old = std::mem::replace(&mut self.entries[self.slots.index(hash)], entry);
            self.slots.same_tag(old, entry).then(|| self.slots.position(old))
        })
    }

    /// As [`Rows::search`](super::rows::Rows::search).
    #[inline(always)]
    pub fn search<S: Simd>(
        &mut self,
        simd: S,
        src: &[u8],
        at: usize,
        mut best: usize,
        mut found: impl FnMut(usize, usize),
    ) {
        for earlier in self.insert(src, at).into_iter().flatten().filter(|&earlier| earlier < at) {
            let len = match_len(simd, src, earlier, at);
            if len > best {
                best = len;
                found(at - earlier, len);
            }
        }
    }
}
