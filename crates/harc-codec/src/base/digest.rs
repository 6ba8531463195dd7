//! The CRC and newline count of a block's original bytes, taken piece by piece while each is in the cache.

use crate::simd::{Kernel, Simd, with_simd};

/// Two passes go over pieces of this size, so that the second finds the bytes in the nearest cache.
pub const PIECE: usize = 16 << 10;

/// A decoder calls this with each run of its output, in order, as soon as it will not write there again.
pub type Show<'a> = &'a mut dyn FnMut(&[u8]);

pub fn count_newlines(bytes: &[u8]) -> usize {
    with_simd!(Kernel::chosen(), |simd| simd.count(bytes, b'\n'))
}

/// Covers the start of a block, up to where it has been told.
#[derive(Default)]
pub struct Digest {
    crc: crc32fast::Hasher,
    newlines: u32,
    len: usize,
}

impl Digest {
    /// Adds the block's next bytes.
    pub fn add(&mut self, bytes: &[u8]) {
        for piece in bytes.chunks(PIECE) {
            self.crc.update(piece);
            self.newlines += count_newlines(piece) as u32;
        }
        self.len += bytes.len();
    }

    /// Adds what is left of `block`, and returns the CRC and the newline count.
    pub fn finish(mut self, block: &[u8]) -> (u32, u32) {
        self.add(&block[self.len..]);
        (self.crc.finalize(), self.newlines)
    }
}
