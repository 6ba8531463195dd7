//! A canonical code as vector decoders want it: a code's length follows from comparisons, and its byte from
//! its rank in code order, so that no table is larger than a few registers.

use crate::huffman::code::canonical_order;
use crate::huffman::lengths::Lengths;

pub(super) struct Ranks {
    /// For each length, the first 16-bit window whose code is longer; 2^16 if none is.
    pub limits: [u32; 16],
    /// For each length, what to add to a code, modulo 256, to get its rank.
    pub bases: [u8; 16],
    /// The bytes in code order.
    pub bytes: [u8; 256],
    /// How many bytes have a code.
    pub count: usize,
}

impl Ranks {
    pub fn new(lengths: &Lengths) -> Self {
        let mut ranks = Self { limits: [0; 16], bases: [0; 16], bytes: [0; 256], count: 0 };
        let mut per_length = [0u32; 16];
        for (byte, len) in canonical_order(lengths) {
            ranks.bytes[ranks.count] = byte;
            ranks.count += 1;
            per_length[usize::from(len)] += 1;
        }
        let (mut code, mut rank) = (0u32, 0u32);
        for (len, count) in per_length.into_iter().enumerate() {
            ranks.bases[len] = rank.wrapping_sub(code) as u8;
            ranks.limits[len] = (code + count) << (16 - len);
            code = (code + count) << 1;
            rank += count;
        }
        ranks
    }
}
