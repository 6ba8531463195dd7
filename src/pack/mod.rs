//! Packed streams: bytes with no model of their own, coded by the best of Huffman, LZ and gaps.

mod sparse;

use crate::bytes::{Cursor, put_size, scratch};
use crate::damage::Fault;
use crate::huffman::{self, histogram};
use crate::lz::{self, Effort};
use crate::method::Method;
use crate::simd::{Kernel, with_simd};
use crate::usage::Usage;

/// LZ's section header outweighs any saving below this size.
const LZ_FROM: usize = 32;
/// How much of a long stream is tried to see whether LZ helps.
const TRIAL: usize = 3 << 10;

/// Reusable state for packing.
pub(crate) struct Packer {
    pub huffman: huffman::Encoder,
    lz: lz::Encoder,
    sparse: Vec<u8>,
}

/// `out[start..]` is two codings of the same bytes, the second from `middle`. Keeps the shorter.
pub(crate) fn keep_shorter(out: &mut Vec<u8>, start: usize, middle: usize) {
    if out.len() - middle < middle - start {
        out.drain(start..middle);
    } else {
        out.truncate(middle);
    }
}

impl Packer {
    pub fn new(kernel: Kernel) -> Self {
        Self { huffman: huffman::Encoder::new(kernel), lz: lz::Encoder::default(), sparse: Vec::new() }
    }

    /// Appends `src`, which is not empty, as an LZ stream.
    pub fn lz(&mut self, effort: Effort, src: &[u8], out: &mut Vec<u8>) {
        self.lz.encode(&mut self.huffman, effort, src, out);
    }

    /// Appends `src` as a packed stream, and nothing if it is empty. `thorough` rules LZ out only after
    /// trying it on all of `src`.
    pub fn pack(&mut self, effort: Effort, thorough: bool, src: &[u8], out: &mut Vec<u8>) {
        if src.is_empty() {
            return;
        }
        let start = out.len();
        let counts = histogram::sampled(src);
        let (usual, &most) =
            counts.iter().enumerate().max_by_key(|(_, count)| **count).expect("there are 256");
        let total: u64 = counts.iter().sum();
        if most * 8 < total * 5 || src.len() < LZ_FROM || src[1..] == src[..src.len() - 1] {
            return self.dense(effort, thorough, src, out);
        }
        let mut buffer = std::mem::take(&mut self.sparse);
        let streams =
            with_simd!(self.huffman.kernel, |simd| sparse::split(simd, src, usual as u8, &mut buffer));
        out.extend([Method::Sparse as u8, usual as u8]);
        streams.iter().for_each(|stream| put_size(out, stream.len()));
        streams.iter().for_each(|stream| self.dense(effort, thorough, stream, out));
        self.sparse = buffer;
        if thorough || most * 4 < total * 3 {
            let middle = out.len();
            self.dense(effort, thorough, src, out);
            keep_shorter(out, start, middle);
        }
    }

    /// Appends the shorter of an entropy stream and an LZ stream.
    fn dense(&mut self, effort: Effort, thorough: bool, src: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        self.huffman.encode(src, out);
        let middle = out.len();
        if middle - start < LZ_FROM / 2 || src.len() < LZ_FROM {
            return;
        }
        if thorough || src.len() < 3 * TRIAL || repeats_itself(src, middle - start) {
            self.lz(effort, src, out);
            keep_shorter(out, start, middle);
        }
    }
}

/// Whether `src`, which Huffman codes in `size` bytes, has many repeats that are too long to be chance.
fn repeats_itself(src: &[u8], size: usize) -> bool {
    // A match pays once it stands for some 24 bits. Strings that long are looked up at the places that their
    // own hash picks, so that a repeat is noticed however far back it is.
    let len = (3 * src.len() / size).clamp(4, 16);
    let mask = !0u128 >> (128 - 8 * len);
    let pick_shift = 64 - (src.len() / 2048).max(2).ilog2();
    let mut seen = [0u16; 4096];
    let (mut picked, mut repeated) = (0, 0);
    for window in src.windows(16) {
        let string = u128::from_le_bytes(window.try_into().expect("16 bytes")) & mask;
        let hash = (string as u64 ^ ((string >> 64) as u64).rotate_left(29) ^ 0x5bd1)
            .wrapping_mul(0x9E37_79B1_85EB_CA87);
        if hash >> pick_shift == 0 {
            let hash = (hash ^ hash >> 32).wrapping_mul(0x9E37_79B1_85EB_CA87);
            let tag = (hash >> 32) as u16 | 1;
            picked += 1;
            repeated += usize::from(std::mem::replace(&mut seen[(hash >> 52) as usize], tag) == tag);
        }
    }
    repeated * 8 >= picked
}

/// Reusable state for unpacking.
pub(crate) struct Unpacker {
    pub huffman: huffman::Decoder,
    lz: lz::Decoder,
    sparse: Vec<u8>,
}

impl Unpacker {
    pub fn new(kernel: Kernel) -> Self {
        Self { huffman: huffman::Decoder::new(kernel), lz: lz::Decoder::default(), sparse: Vec::new() }
    }

    /// Decodes a packed stream that fills `out`. An empty one takes no bytes.
    pub fn unpack(&mut self, src: &mut Cursor, out: &mut [u8]) -> Result<(), Fault> {
        if out.is_empty() {
            return Ok(());
        }
        let method = src.method()?;
        self.unpack_body(method, src, out, &mut Usage::default())
    }

    /// Decodes what follows the method byte.
    pub fn unpack_body(
        &mut self,
        method: Method,
        src: &mut Cursor,
        out: &mut [u8],
        usage: &mut Usage,
    ) -> Result<(), Fault> {
        let Self { huffman, lz, sparse } = self;
        let mut dense = |method, src: &mut Cursor, out: &mut [u8]| match method {
            Method::Lz => lz.decode(huffman, src, out, usage),
            _ => Ok(huffman.decode_body(method, src, out)?),
        };
        if method != Method::Sparse {
            return dense(method, src, out);
        }
        let usual = src.byte()?;
        let gap_count = src.size(out.len())?;
        let count = src.size(gap_count)?;
        let (gaps, exceptions) = scratch(sparse, gap_count + count).split_at_mut(gap_count);
        for stream in [&mut *gaps, &mut *exceptions].into_iter().filter(|stream| !stream.is_empty()) {
            dense(src.method()?, src, stream)?;
        }
        Ok(sparse::join(usual, gaps, exceptions, out)?)
    }
}
