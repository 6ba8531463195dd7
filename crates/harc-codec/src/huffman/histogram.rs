//! Byte counts, exact or from a sample.

use crate::simd::{Kernel, Portable, Simd, with_simd};

/// How often each byte value occurs.
pub type Counts = [u64; 256];

/// Inputs of this size and more are sampled.
const SAMPLED_FROM: usize = 96 << 10;
/// A sample is `TAKE` bytes of every `STRIDE`. The stride is prime so that it does not lock on to records.
const TAKE: usize = 64;
const STRIDE: usize = 1021;

/// Four tables, so that a run of one byte does not wait on one counter.
struct Tally([[u32; 256]; 4]);

impl Tally {
    #[inline(always)]
    fn add(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks::<8>();
        for word in words {
            for (i, &byte) in word.iter().enumerate() {
                self.0[i % 4][usize::from(byte)] += 1;
            }
        }
        for &byte in rest {
            self.0[0][usize::from(byte)] += 1;
        }
    }

    fn total(&self) -> Counts {
        std::array::from_fn(|byte| self.0.iter().map(|table| table[byte]).sum::<u32>().into())
    }
}

/// The exact counts of `bytes`, of which there must be fewer than 2^32.
pub fn exact(bytes: &[u8]) -> Counts {
    if bytes.len() < 1024 {
        let mut counts = [0; 256];
        bytes.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        return counts;
    }
    let mut tally = Tally([[0; 256]; 4]);
    tally.add(bytes);
    tally.total()
}

/// Counts in about the right proportions. A rare byte may be missed.
pub fn sampled(bytes: &[u8]) -> Counts {
    if bytes.len() < SAMPLED_FROM {
        return exact(bytes);
    }
    let mut tally = Tally([[0; 256]; 4]);
    // The sample need not grow with the input for ever.
    for piece in bytes.chunks_exact(STRIDE).step_by(bytes.len().div_ceil(512 << 10)) {
        tally.add(&piece[..TAKE]);
    }
    tally.total()
}

/// Counts that are not zero exactly if their byte occurs. `known` is the result of [`sampled`], if it is known.
pub fn complete(kernel: Kernel, bytes: &[u8], known: Option<&Counts>) -> Counts {
    let sample = || known.map_or_else(|| sampled(bytes), |counts| *counts);
    if bytes.len() < SAMPLED_FROM || known.is_some_and(|counts| counts.iter().all(|&count| count > 0)) {
        return sample();
    }
    // This pass goes first because it reads in order, which brings the bytes into the cache for the sample.
    let mut seen = [false; 256];
    let (first, rest) = bytes.split_at(1024);
    Portable.mark_seen(first, &mut seen);
    with_simd!(kernel, mark_seen, |simd| simd.mark_seen(rest, &mut seen));
    let counts = sample();
    std::array::from_fn(|byte| counts[byte].max(seen[byte].into()))
}
