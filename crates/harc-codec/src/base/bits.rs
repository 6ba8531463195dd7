//! Bit strings, most significant bit first.

use crate::base::bytes::padded;
use crate::base::damage::{Damage, require};

/// The most bits that one call may write or read: a 64-bit word less a partial byte.
pub(crate) const MAX_BITS: u32 = 56;

/// Writes bits into a slice, which needs eight bytes of room past the last one written.
pub(crate) struct BitWriter<'a> {
    out: &'a mut [u8],
    at: usize,
    pending: u64,
    count: u32,
}

impl<'a> BitWriter<'a> {
    /// The slice length that is enough for `bits` bits.
    pub const fn room(bits: usize) -> usize {
        bits / 8 + 9
    }

    pub fn new(out: &'a mut [u8]) -> Self {
        Self { out, at: 0, pending: 0, count: 0 }
    }

    /// Appends `value`, which must fit in `bits` bits.
    #[inline(always)]
    pub fn put(&mut self, value: u64, bits: u32) {
        debug_assert!(bits <= MAX_BITS && value >> bits == 0);
        self.pending = self.pending << bits | value;
        self.count += bits;
        let word = self.pending << 1 << (63 - self.count);
        self.out[self.at..self.at + 8].copy_from_slice(&word.to_be_bytes());
        self.at += (self.count / 8) as usize;
        self.count %= 8;
    }

    /// Appends `value`, at least 1, in Elias's gamma code.
    pub fn put_gamma(&mut self, value: u32) {
        self.put(value.into(), 2 * value.ilog2() + 1);
    }

    pub fn bit_len(&self) -> usize {
        self.at * 8 + self.count as usize
    }

    /// The bytes written, the last one padded with zeros.
    pub fn finish(self) -> &'a [u8] {
        let len = self.bit_len().div_ceil(8);
        &self.out[..len]
    }
}

/// Reads bits. Past the end it reads zeros, which [`BitReader::finish`] then reports.
#[derive(Clone, Copy, Default)]
pub(crate) struct BitReader<'a> {
    bytes: &'a [u8],
    pub position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self::at(bytes, 0)
    }

    /// A reader that has already read `position` bits.
    #[inline]
    pub fn at(bytes: &'a [u8], position: usize) -> Self {
        Self { bytes, position }
    }

    /// The coming bits at the top of a word; at least [`MAX_BITS`] of them are valid.
    #[inline]
    pub fn peek(&self) -> u64 {
        u64::from_be_bytes(padded(self.bytes, self.position / 8)) << (self.position % 8)
    }

    #[inline]
    pub fn take(&mut self, bits: u32) -> u64 {
        let value = self.peek() >> 1 >> (63 - bits);
        self.position += bits as usize;
        value
    }

    /// A gamma-coded value below 512, if that is what comes next.
    pub fn take_gamma(&mut self) -> Option<usize> {
        let zeros = self.peek().leading_zeros();
        (zeros < 9).then(|| self.take(2 * zeros + 1) as usize)
    }

    /// Fails unless the last bit read was in the last byte.
    pub fn finish(&self) -> Result<(), Damage> {
        require(self.position.div_ceil(8) == self.bytes.len(), Damage::Length)
    }
}
