//! A file's entropy and its prefix codes, from the archiver's own histogram and code builder.

use std::io::{self, Read};

use super::codes;
use harc_codec::huffman::code::canonical_codes;
use harc_codec::huffman::histogram::{self, Counts};
use harc_codec::huffman::lengths::{self, Lengths, total_bits};

/// A way to give bytes a prefix code. A lone byte value gets one bit in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Code {
    /// Each length is -log2 p, rounded up.
    Shannon,
    /// The bytes, commonest first, are halved by weight again and again.
    ShannonFano,
    /// The optimum, with no limit on lengths.
    Huffman,
}

/// How often each byte occurs in some input, and what follows from that.
#[derive(Clone, Debug)]
pub struct Analysis {
    counts: Counts,
}

impl Analysis {
    /// Counts all of `input`.
    ///
    /// # Errors
    /// Any from reading.
    pub fn of(mut input: impl Read) -> io::Result<Self> {
        let (mut counts, mut piece) = ([0; 256], Vec::new());
        while (&mut input).take(1 << 20).read_to_end(&mut piece)? > 0 {
            counts.iter_mut().zip(histogram::exact(&piece)).for_each(|(count, more)| *count += more);
            piece.clear();
        }
        Ok(Self { counts })
    }

    /// The count of each byte value.
    pub fn counts(&self) -> &[u64; 256] {
        &self.counts
    }

    /// The byte values that occur, commonest first.
    pub fn by_count(&self) -> Vec<u8> {
        codes::by_count(&self.counts).into_iter().map(|byte| byte as u8).collect()
    }

    /// Bits a byte.
    pub fn entropy(&self) -> f64 {
        codes::entropy(&self.counts)
    }

    /// The bits that the input takes in `code`, without a table.
    pub fn bits(&self, code: Code) -> u64 {
        total_bits(&self.counts, &self.lengths(code))
    }

    /// Each byte value's canonical code word in binary digits; empty if it does not occur.
    pub fn words(&self, code: Code) -> Vec<String> {
        let mut words = vec![String::new(); 256];
        for (byte, len, code) in canonical_codes(&self.lengths(code)) {
            words[usize::from(byte)] = format!("{code:0width$b}", width = len.into());
        }
        words
    }

    fn lengths(&self, code: Code) -> Lengths {
        match code {
            Code::Shannon => codes::shannon(&self.counts),
            Code::ShannonFano => codes::shannon_fano(&self.counts),
            Code::Huffman => lengths::unlimited(&self.counts),
        }
    }
}
