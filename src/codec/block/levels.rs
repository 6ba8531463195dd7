//! What each level does.

use crate::codec::columns::Search;
use crate::codec::lz::Effort;
use crate::codec::lz::Parser::{self, *};
use crate::{BlockSize, Level};

#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub lz: Effort,
    pub model: Option<Search>,
    /// How many ways of cutting lines are tried on a piece of the block.
    pub cuts: usize,
}

const fn lz(parser: Parser, table_bits: u32, hashed: u32) -> Effort {
    Effort { parser, table_bits, hashed }
}

const QUICK: Search = Search {
    fewest_changes: 256,
    sample_share: 32,
    most_sampled: 192,
    merge_sample: 0,
    neighbours: 2,
    sums_from: usize::MAX,
    predictions: 1,
    trials: 1,
    splits: false,
    thorough: false,
    text: lz(Single, 14, 6),
    symbols: lz(Single, 13, 7),
};
/// No search: every column gets the usual plan.
const HURRIED: Search = Search { fewest_changes: usize::MAX, ..QUICK };
const BRISK: Search = Search {
    fewest_changes: 96,
    merge_sample: 2048,
    neighbours: 3,
    most_sampled: 256,
    text: lz(Peeking, 15, 6),
    symbols: lz(Single, 14, 7),
    ..QUICK
};
const STEADY: Search = Search { sample_share: 16, neighbours: 4, splits: true, ..BRISK };
pub(super) const DEFAULT: Search = Search {
    sample_share: 12,
    most_sampled: 512,
    merge_sample: 8192,
    neighbours: 6,
    sums_from: 256,
    text: lz(Double, 16, 5),
    ..STEADY
};
const CAREFUL: Search = Search {
    fewest_changes: 12,
    sample_share: 4,
    most_sampled: 2048,
    merge_sample: 12_288,
    neighbours: 8,
    predictions: 2,
    text: lz(Lazy(16), 19, 4),
    symbols: lz(Lazy(8), 17, 6),
    ..DEFAULT
};
const PATIENT: Search = Search { sums_from: 64, trials: 2, text: lz(Optimal(8), 20, 4), ..CAREFUL };
const BEST: Search = Search {
    sample_share: 2,
    most_sampled: 4096,
    neighbours: 12,
    predictions: 3,
    trials: 3,
    thorough: true,
    text: lz(Optimal(16), 20, 4),
    ..PATIENT
};

/// The recipe for a block of `len` bytes; `None` for Huffman coding alone.
pub(super) fn recipe(level: Level, len: usize) -> Option<Recipe> {
    let (lz, model, cuts) = match level.get() {
        0 => return None,
        1 => (lz(Single, 15, 7), None, 0),
        2 => (lz(Peeking, 15, 7), None, 0),
        3 => (lz(Peeking, 16, 7), Some(QUICK), 1),
        4 => (lz(Peeking, 17, 7), Some(BRISK), 1),
        5 => (lz(Peeking, 17, 6), Some(STEADY), 1),
        6 => (lz(Double, 17, 5), Some(DEFAULT), 1),
        7 => (lz(Lazy(4), 19, 5), Some(CAREFUL), 1),
        8 => (lz(Lazy(16), 21, 5), Some(PATIENT), 2),
        _ => (lz(Optimal(16), 22, 5), Some(BEST), 3),
    };
    // In a small file the search takes a fifth of the time, and saves far less than a disk block.
    let hurried = len < BlockSize::MIN.get() && level <= Level::DEFAULT;
    Some(Recipe { lz, model: model.map(|search| if hurried { HURRIED } else { search }), cuts })
}
