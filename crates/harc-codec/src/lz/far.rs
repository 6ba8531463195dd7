//! Finds long matches that the other tables have forgotten. Lines that start alike push each other out at once,
//! but they differ within a longer string.

use super::matching::{Slots, match_len};
use crate::base::bytes::load64;
use crate::simd::Simd;

/// The latest position of each hash of 12 bytes, and of 32. Both share one table.
pub(super) struct Far<'a> {
    pub entries: &'a mut [u32],
    pub slots: Slots,
}

impl Far<'_> {
    #[inline]
    pub fn is_used(&self) -> bool {
        !self.entries.is_empty()
    }

    #[inline(always)]
    fn hashes(&self, src: &[u8], at: usize) -> Option<[u64; 2]> {
        let bytes = src[at..].first_chunk::<32>().filter(|_| self.is_used())?;
        let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9E37_79B1_85EB_CA87);
        let short = mix(mix(0, load64(bytes, 0)), load64(bytes, 4));
        let rest = load64(bytes, 8) ^ load64(bytes, 16).rotate_left(21) ^ load64(bytes, 24).rotate_left(43);
        Some([short, mix(short, rest)])
    }

    /// Records `at`, and returns the positions that it replaces.
    #[inline(always)]
    pub fn insert(&mut self, src: &[u8], at: usize) -> [Option<usize>; 2] {
        let Some(hashes) = self.hashes(src, at) else { return [None; 2] };
        hashes.map(|hash| {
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
        for earlier in self.insert(src, at) {
            let Some(earlier) = earlier.filter(|&earlier| earlier < at) else { continue };
            let len = match_len(simd, src, earlier, at);
            if len > best {
                best = len;
                found(at - earlier, len);
            }
        }
    }
}
