//! Canonical codes: shorter codes come first, and within a length the smaller byte.

use super::lengths::{Lengths, MAX_LEN};
use crate::simd::{Portable, Simd};

/// Calls `each` with every byte that has a code, and its length. Short streams have few, so it skips quickly.
#[inline(always)]
pub(super) fn for_present(lengths: &Lengths, mut each: impl FnMut(usize, u8)) {
    for (i, chunk) in lengths.as_chunks().0.iter().enumerate() {
        let mut present = !Portable.equal_bytes(chunk, 0);
        while present != 0 {
            let byte = 64 * i + present.trailing_zeros() as usize % 64;
            present &= present - 1;
            each(byte, lengths[byte]);
        }
    }
}

/// Each byte with a code, in code order, with its length. No length may exceed 127.
pub(crate) fn canonical_order(lengths: &Lengths) -> impl Iterator<Item = (u8, u8)> + use<> {
    let (mut next, mut longest, mut count) = ([0u16; 129], 0, 0);
    let (mut present, mut order) = ([(0, 0); 256], [(0, 0); 256]);
    for_present(lengths, |byte, len| {
        next[usize::from(len % 128) + 1] += 1;
        present[count % 256] = (byte as u8, len);
        (longest, count) = (longest.max(usize::from(len)), count + 1);
    });
    for len in 1..longest {
        next[len + 1] += next[len];
    }
    for &(byte, len) in &present[..count] {
        let slot = &mut next[usize::from(len % 128)];
        order[usize::from(*slot) % 256] = (byte, len);
        *slot += 1;
    }
    order.into_iter().take(count)
}

/// Each byte with its length and its code, in code order. No length may exceed 127.
pub fn canonical_codes(lengths: &Lengths) -> impl Iterator<Item = (u8, u8, u128)> {
    let (mut next, mut previous) = (0u128, 0);
    canonical_order(lengths).map(move |(byte, len)| {
        let code = next << (len - previous);
        (next, previous) = (code + 1, len);
        (byte, len, code)
    })
}

/// For each byte, `code << 4 | length`.
pub(crate) struct EncodeTable(pub [u16; 256]);

const _: () = assert!(MAX_LEN + 4 <= 16);

impl EncodeTable {
    pub fn new(lengths: &Lengths) -> Self {
        let mut entries = [0; 256];
        for (byte, len, code) in canonical_codes(lengths) {
            entries[usize::from(byte)] = (code as u16) << 4 | u16::from(len);
        }
        Self(entries)
    }

    /// The code and its length.
    #[inline]
    pub fn get(&self, byte: u8) -> (u32, u32) {
        let entry = u32::from(self.0[usize::from(byte)]);
        (entry >> 4, entry & 15)
    }
}

/// For each value of the coming `bits` bits, `byte << 8 | length`.
pub(crate) struct DecodeTable {
    entries: [u16; 1 << MAX_LEN],
    bits: u32,
}

impl Default for DecodeTable {
    fn default() -> Self {
        Self { entries: [0; 1 << MAX_LEN], bits: 1 }
    }
}

impl DecodeTable {
    /// Fills only as much of the table as the longest code needs. The code must be complete.
    pub fn fill(&mut self, lengths: &Lengths) {
        self.fill_to(lengths.iter().copied().max().unwrap_or(1).into(), lengths);
    }

    /// Fills the table for windows of `bits` bits, which no code may exceed.
    pub fn fill_to(&mut self, bits: u32, lengths: &Lengths) {
        self.bits = bits;
        let mut at = 0;
        for (byte, len) in canonical_order(lengths) {
            let span = 1 << (self.bits - u32::from(len));
            self.entries[at..at + span].fill(u16::from(byte) << 8 | u16::from(len));
            at += span;
        }
    }

    /// The entry for the code at the top of `window`, in a table filled to [`MAX_LEN`].
    #[inline]
    pub fn full_entry(&self, window: u64) -> u16 {
        self.entries[(window >> (64 - MAX_LEN)) as usize]
    }

    /// The byte whose code is at the top of `window`, and the code's length.
    #[inline]
    pub fn get(&self, window: u64) -> (u8, u32) {
        let entry = self.entries[(window >> (64 - self.bits)) as usize % (1 << MAX_LEN)];
        ((entry >> 8) as u8, u32::from(entry & 63))
    }
}
