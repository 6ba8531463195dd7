//! What all match finders share: hashing, measuring matches, and collecting sequences.

use super::sequence::Sequence;
use crate::base::bytes::{array, load64};
use crate::simd::Simd;

/// No match starts in this many last bytes, so that finders can load words ahead of them.
pub(super) const MARGIN: usize = 24;

/// Hashes the first `bytes` bytes of a little-endian word.
#[inline]
pub(super) fn hash(word: u64, bytes: u32) -> u64 {
    word.wrapping_mul(0x9E37_79B1_85EB_CA87 << (64 - 8 * bytes))
}

/// Splits a hash into a table index and a tag. A table entry is a position with the tag in the bits that
/// positions leave free, which rejects most false candidates without a cache miss on the data.
#[derive(Clone, Copy)]
pub(super) struct Slots {
    index_shift: u32,
    tag_mask: u32,
}

impl Slots {
    pub fn new(index_bits: u32, data_len: usize) -> Self {
        Self { index_shift: 64 - index_bits, tag_mask: !0 << (data_len.max(1).ilog2() + 1) }
    }

    #[inline]
    pub fn index(self, hash: u64) -> usize {
        (hash >> self.index_shift) as usize
    }

    #[inline]
    pub fn entry(self, hash: u64, at: usize) -> u32 {
        (hash >> 14) as u32 & self.tag_mask | at as u32
    }

    #[inline]
    pub fn same_tag(self, a: u32, b: u32) -> bool {
        (a ^ b) & self.tag_mask == 0
    }

    #[inline]
    pub fn position(self, entry: u32) -> usize {
        (entry & !self.tag_mask) as usize
    }

    pub fn tag_mask(self) -> u32 {
        self.tag_mask
    }
}

/// How many bytes at `at` equal those at `earlier`.
#[inline(always)]
pub(super) fn match_len<S: Simd>(simd: S, src: &[u8], earlier: usize, at: usize) -> usize {
    let mut len = 0;
    while at + len + 32 <= src.len() {
        let same = simd.common_prefix(array(src, earlier + len), array(src, at + len));
        len += same;
        if same < 32 {
            return len;
        }
    }
    len + src[at + len..].iter().zip(&src[earlier + len..]).take_while(|(a, b)| a == b).count()
}

/// A parse in progress.
pub(super) struct Parse<'a> {
    pub src: &'a [u8],
    pub sequences: &'a mut Vec<Sequence>,
    /// Where the literals of the next sequence start.
    pub anchor: usize,
    /// The offsets of the last two matches. Neither reaches before the data from any position after 0.
    pub last: [usize; 2],
    /// No new offset is taken for a shorter match.
    pub shortest: usize,
}

impl Parse<'_> {
    /// Takes a match, extended backwards over pending literals, and returns its end.
    #[inline(always)]
    pub fn take(&mut self, at: usize, offset: usize, len: usize) -> usize {
        let mut back = 0;
        if at >= offset + 8 {
            let differing = load64(self.src, at - 8) ^ load64(self.src, at - offset - 8);
            back = (differing.leading_zeros() as usize / 8).min(at - self.anchor);
            if back == 8 {
                while at - back > self.anchor.max(offset)
                    && self.src[at - back - 1] == self.src[at - back - 1 - offset]
                {
                    back += 1;
                }
            }
        }
        self.take_exact(at - back, offset, len + back)
    }

    /// Given a match of `len` that starts where the last one ended, makes the two one if it covers that one too.
    /// Returns where the literals now start.
    #[inline(always)]
    pub fn absorb(&mut self, offset: usize, len: usize) -> usize {
        let (src, at) = (self.src, self.anchor);
        if let Some(last) = self.sequences.last_mut()
            && let Some(from) = (at - last.len as usize).checked_sub(offset)
            && src[from..at - offset] == src[from + offset..at]
        {
            (last.len, last.offset) = (last.len + len as u32, offset as u32);
            (self.last[0], self.anchor) = (offset, at + len);
        }
        self.anchor
    }

    /// Takes a match as it is, and returns its end.
    #[inline(always)]
    pub fn take_exact(&mut self, at: usize, offset: usize, len: usize) -> usize {
        self.sequences.push(Sequence {
            literals: (at - self.anchor) as u32,
            len: len as u32,
            offset: offset as u32,
        });
        self.last = [offset, if offset == self.last[0] { self.last[1] } else { self.last[0] }];
        self.anchor = at + len;
        self.anchor
    }
}
