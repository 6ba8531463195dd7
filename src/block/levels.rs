//! What each level does.

use crate::Level;
use crate::columns::Search;
use crate::lz::Effort;
use crate::lz::Parser::{self, *};

#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    pub lz: Effort,
    pub model: Option<Search>,
    /// How many ways of cutting lines are tried on the whole block.
    pub cuts: usize,
}

const fn lz(parser: Parser, table_bits: u32, hashed: u32) -> Effort {
    Effort { parser, table_bits, hashed }
}

const QUICK: Search = Search {
    sample_share: 32,
    most_sampled: 256,
    neighbours: 3,
    sums_from: usize::MAX,
    predictions: 1,
    trials: 1,
    thorough: false,
    text: lz(Double, 15, 5),
    symbols: lz(Single, 14, 7),
};
const BRISK: Search =
    Search { sample_share: 16, most_sampled: 512, neighbours: 5, symbols: lz(Double, 15, 6), ..QUICK };
const STEADY: Search = Search { sums_from: 256, text: lz(Lazy(4), 16, 4), ..BRISK };
const DEFAULT: Search =
    Search { sample_share: 8, most_sampled: 1024, neighbours: 6, predictions: 2, ..STEADY };
const CAREFUL: Search = Search {
    sample_share: 4,
    most_sampled: 4096,
    neighbours: 8,
    text: lz(Lazy(16), 18, 4),
    symbols: lz(Lazy(8), 17, 6),
    ..DEFAULT
};
const PATIENT: Search =
    Search { sums_from: 64, trials: 2, thorough: true, text: lz(Optimal(8), 18, 4), ..CAREFUL };
const BEST: Search = Search {
    sample_share: 1,
    most_sampled: 8192,
    neighbours: 12,
    predictions: 3,
    trials: 4,
    symbols: lz(Optimal(8), 18, 5),
    ..PATIENT
};

/// `None` for Huffman coding alone.
pub(crate) fn recipe(level: Level) -> Option<Recipe> {
    let (lz, model, cuts) = match level.get() {
        0 => return None,
        1 => (lz(Single, 14, 7), None, 0),
        2 => (lz(Single, 15, 6), None, 0),
        3 => (lz(Single, 16, 6), Some(QUICK), 1),
        4 => (lz(Double, 15, 5), Some(BRISK), 1),
        5 => (lz(Double, 16, 5), Some(STEADY), 1),
        6 => (lz(Double, 17, 5), Some(DEFAULT), 1),
        7 => (lz(Lazy(4), 19, 5), Some(CAREFUL), 1),
        8 => (lz(Lazy(16), 21, 5), Some(PATIENT), 1),
        _ => (lz(Optimal(8), 22, 5), Some(BEST), 2),
    };
    Some(Recipe { lz, model, cuts })
}
