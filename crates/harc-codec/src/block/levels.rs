//! What each level does.

use crate::base::fraction::Fraction;
use crate::columns::{Leanings, Search};
use crate::lz::Effort;
use crate::lz::Parser::{self, *};

/// From 1 to 9, or 0 for Huffman coding alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(pub u32);

impl Level {
    const DEFAULT: Self = Self(6);
    const BEST: Self = Self(9);

    pub(super) fn has_model(self) -> bool {
        recipe(self, SMALL).is_some_and(|recipe| recipe.model.is_some())
    }
}

/// A block shorter than this is a whole small file.
const SMALL: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub lz: Effort,
    pub model: Option<Search>,
    /// Whether each way of cutting the text is tried on a piece of it.
    pub tries_cuts: bool,
    /// Whether codings that seldom win are tried too: long pieces, and LZ against the model, whose text gets LZ anyway.
    pub wary: bool,
    /// Whether the model's leanings are tried too.
    pub tries_leanings: bool,
}

impl Recipe {
    /// A quicker one that ranks choices as this one would, if this one is slow.
    pub fn for_trials(&self) -> Option<Self> {
        self.tries_cuts.then_some(Self {
            lz: far(Lazy(2), 21, 5),
            model: Some(FAR_SIGHTED),
            tries_cuts: false,
            wary: true,
            tries_leanings: false,
        })
    }
}

impl Search {
    /// The wider search for plans that a block makes now and then, for the sake of those that follow its hints.
    pub(super) fn for_review(self) -> Self {
        Self {
            sample_share: self.sample_share.min(4),
            most_sampled: self.most_sampled.max(1024),
            neighbours: 12,
            predictions: 4,
            trials: self.trials.max(2),
            combines: true,
            doubts_hints: true,
            ..self
        }
    }
}

const fn lz(parser: Parser, table_bits: u32, hashed: u32) -> Effort {
    Effort { parser, table_bits, hashed, far: false }
}

const fn far(parser: Parser, table_bits: u32, hashed: u32) -> Effort {
    Effort { far: true, ..lz(parser, table_bits, hashed) }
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
    combines: false,
    doubts_hints: false,
    leanings: Leanings::NONE,
    splits: None,
    thorough: false,
    text: lz(Single, 15, 6),
    pools: lz(Single, 14, 6),
    symbols: lz(Single, 13, 7),
    trial_symbols: None,
};
/// No search: every column gets the usual plan.
const HURRIED: Search = Search { fewest_changes: usize::MAX, ..QUICK };
const BRISK: Search = Search {
    fewest_changes: 96,
    merge_sample: 2048,
    neighbours: 3,
    most_sampled: 256,
    text: lz(Peeking, 16, 6),
    pools: lz(Peeking, 14, 6),
    symbols: lz(Single, 14, 7),
    ..QUICK
};
const STEADY: Search = Search {
    sample_share: 16,
    neighbours: 4,
    splits: Some(Fraction::new(1, 8)),
    text: lz(Double, 16, 5),
    ..BRISK
};
pub(super) const DEFAULT: Search = Search {
    fewest_changes: 96,
    sample_share: 6,
    most_sampled: 512,
    merge_sample: 8192,
    neighbours: 6,
    sums_from: 256,
    text: far(Double, 16, 5),
    symbols: lz(Peeking, 14, 6),
    ..STEADY
};
/// With room to remember all the text of a long piece.
const FAR_SIGHTED: Search = Search { text: far(Double, 21, 5), ..DEFAULT };
const CAREFUL: Search = Search {
    fewest_changes: 12,
    sample_share: 4,
    most_sampled: 2048,
    neighbours: 8,
    predictions: 2,
    splits: Some(Fraction::new(0, 1)),
    text: far(Lazy(16), 19, 4),
    pools: lz(Lazy(16), 17, 4),
    symbols: lz(Lazy(8), 17, 6),
    ..DEFAULT
};
const PATIENT: Search = Search { sums_from: 64, trials: 2, text: far(Optimal(8), 20, 4), ..CAREFUL };
const BEST: Search = Search {
    sample_share: 2,
    most_sampled: 4096,
    neighbours: 12,
    predictions: 4,
    trials: 10,
    combines: true,
    thorough: true,
    text: far(Optimal(16), 21, 4),
    pools: lz(Optimal(16), 17, 4),
    symbols: far(Optimal(8), 18, 4),
    trial_symbols: Some(far(Lazy(8), 17, 4)),
    ..PATIENT
};

/// The recipe for a block of `len` bytes; `None` for Huffman coding alone.
pub(super) fn recipe(level: Level, len: usize) -> Option<Recipe> {
    let (lz, model) = match level.0 {
        0 => return None,
        1 => (lz(Single, 15, 7), None),
        2 => (lz(Peeking, 15, 7), None),
        3 => (lz(Peeking, 16, 7), Some(QUICK)),
        4 => (lz(Peeking, 17, 7), Some(BRISK)),
        5 => (lz(Peeking, 17, 6), Some(STEADY)),
        6 => (lz(Double, 17, 5), Some(DEFAULT)),
        7 => (lz(Lazy(4), 19, 5), Some(CAREFUL)),
        8 => (far(Lazy(16), 21, 5), Some(PATIENT)),
        _ => (far(Optimal(16), 22, 5), Some(BEST)),
    };
    // In a small file the search takes a fifth of the time, and saves far less than a disk block.
    let hurried = len < SMALL && level <= Level::DEFAULT;
    Some(Recipe {
        lz,
        model: model.map(|search| if hurried { HURRIED } else { search }),
        tries_cuts: level.0 >= 8,
        wary: level > Level::DEFAULT,
        tries_leanings: level == Level::BEST,
    })
}

/// How much text is coded at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Span {
    /// No more than a block of the default size.
    Usual,
    Long,
}
