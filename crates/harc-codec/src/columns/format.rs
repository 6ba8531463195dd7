//! What the encoder and decoder of the log model agree on: limits, head bytes, and a column's description.

use crate::base::usage::Share;

/// Limits of one columns stream. They bound the decoder's memory whatever the stream claims.
pub(crate) const MAX_CELLS: usize = 1 << 20;
pub(crate) const MAX_COLUMNS: usize = 1 << 13;
pub(crate) const MAX_FIELDS: usize = 1 << 15;
pub(crate) const MAX_SHAPES: usize = 1 << 14;
pub(crate) const MAX_MEMORY_BITS: u32 = 16;

/// Which of the two columns methods a stream has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edition {
    First,
    /// Packed streams have their size before them, shapes may be hexadecimal or bounded, and two limits grow.
    Second,
}

impl Edition {
    /// The most heads in a stream for `raw_len` bytes.
    pub fn most_values(self, raw_len: usize) -> usize {
        raw_len.min((1 << 20).max(if self == Self::First { 0 } else { raw_len / 8 }))
    }

    /// The most slots and templates together.
    pub fn most_pieces(self, raw_len: usize) -> usize {
        (1 << 18).max(if self == Self::First { 0 } else { raw_len / 16 })
    }
}

/// The most bytes that the layout and all the columns' streams of `raw_len` bytes of text may decode to.
pub(crate) fn stream_budget(raw_len: usize) -> usize {
    2 * raw_len
}

/// In a template: a slot, followed by its field, or by 0 to end the template without a newline; and a literal
/// byte, followed by itself.
pub(crate) const SLOT: u8 = 1;
pub(crate) const ESCAPE: u8 = 2;

/// Heads: the column's previous value; the one in its memory; new text. References follow, then numbers.
pub(crate) const PREVIOUS: u8 = 0;
pub(crate) const REMEMBERED: u8 = 1;
pub(crate) const TEXT: u8 = 2;
pub(crate) const FIRST_REFERENCE: u8 = 3;
pub(crate) const FIRST_NUMBER: u8 = 84;
/// Size classes for each sign.
pub(crate) const CLASSES: usize = 86;
const _: () = assert!(FIRST_NUMBER as usize + 2 * CLASSES == 256);

/// How a column's reference heads are shared out: those below `paged` are the reference itself, those below
/// `long` pick a page of 256 and take one byte, and `long` takes three.
#[derive(Clone, Copy)]
pub(crate) struct References {
    pub paged: u8,
    pub long: u8,
}

impl References {
    pub const fn of(numeric: bool) -> Self {
        if numeric { Self { paged: 59, long: FIRST_NUMBER - 1 } } else { Self { paged: 211, long: 255 } }
    }

    /// How many references need no further byte.
    #[inline]
    pub fn direct(self) -> usize {
        usize::from(self.paged - FIRST_REFERENCE)
    }
}

/// Magnitudes below this have a class each, and no extra bits.
pub(crate) const DIRECT_MAGNITUDES: u64 = 16;

/// The size class of a magnitude below 2^56.
#[inline(always)]
pub(crate) fn class_of(magnitude: u64) -> usize {
    /// By leading zeros: the shift that leaves the bits which tell classes apart, and what to add to those.
    static STEPS: [(u8, u8); 65] = {
        let mut steps = [(0, 0); 65];
        let mut log = 4;
        while log < 64 {
            steps[63 - log as usize] = match log {
                4..16 => (log - 2, 4 * log - 4),
                16..32 => (63, 48 + log),
                _ => (63, 72 + log / 4),
            };
            log += 1;
        }
        steps
    };
    let (shift, add) = STEPS[magnitude.leading_zeros() as usize];
    (magnitude >> shift) as usize + usize::from(add)
}

/// [`class_of`] without a table. A float's exponent and first two fraction bits are the class, and the
/// conversion is exact.
#[inline]
pub(crate) fn class_of_small(magnitude: u16) -> u8 {
    let class = (f32::from(magnitude).to_bits() >> 21).wrapping_sub(127 * 4);
    (if u64::from(magnitude) < DIRECT_MAGNITUDES { magnitude.into() } else { class }) as u8
}

/// What a head says of a residual: it is `least` plus `bits` extra bits, with every bit flipped if `sign` is -1.
#[derive(Clone, Copy)]
pub(crate) struct Magnitude {
    pub least: u64,
    pub bits: u32,
    pub sign: i32,
}

/// By head. Heads that are no number have no extra bits.
pub(crate) static MAGNITUDES: [Magnitude; 256] = {
    let mut table = [Magnitude { least: 0, bits: 0, sign: 0 }; 256];
    let mut class = 0;
    while class < CLASSES as u32 {
        let (least, bits) = match class {
            0..16 => (class as u64, 0),
            16..64 => ((4 + class as u64 % 4) << (class / 4 - 2), class / 4 - 2),
            64..80 => (1 << (class - 48), class - 48),
            _ => (1 << (4 * (class - 72)), 4 * (class - 71)),
        };
        table[FIRST_NUMBER as usize + class as usize] = Magnitude { least, bits, sign: 0 };
        table[FIRST_NUMBER as usize + CLASSES + class as usize] = Magnitude { least, bits, sign: -1 };
        class += 1;
    }
    table
};

/// Which earlier value a reference names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Recall {
    /// The column has no references.
    #[default]
    Never = 0,
    /// It counts new values from the first.
    Index = 1,
    /// It counts new and recalled values back from the latest.
    Distance = 2,
    /// It counts through the [`Ranks`], and beyond them as an index does.
    Rank = 3,
}

/// The places in a column's list of the values that were last new or recalled, latest first.
#[derive(Clone, Copy)]
pub(crate) struct Ranks(pub [u32; Self::LEN]);

impl Ranks {
    pub const LEN: usize = 16;
    pub const EMPTY: Self = Self([u32::MAX; Self::LEN]);
}

/// Where a number comes from, as an index: zero, the column's memory, or the last value of some column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Source(pub u16);

impl Source {
    pub const ZERO: Self = Self(0);
    pub const MEMORY: Self = Self(1);

    pub const fn last_of(column: usize) -> Self {
        Self(column as u16 + 2)
    }

    pub fn column(self) -> Option<usize> {
        usize::from(self.0).checked_sub(2)
    }
}

/// The bits of a column's first byte. The lowest two are its [`Recall`].
pub(crate) const NUMERIC: u8 = 4;
pub(crate) const KEYED: u8 = 8;
pub(crate) const SUMMED: u8 = 16;
pub(crate) const SCALED: u8 = 32;
pub(crate) const BOUNDED: u8 = 64;

/// The cell of a memory of 2^`bits` cells that `key` selects.
#[inline]
pub(crate) fn cell(key: u64, bits: u32) -> usize {
    (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 1 >> (63 - bits)) as usize
}

/// The kinds of stream that a column has. Short streams of one kind are pooled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    TextHeads,
    NumberHeads,
    References,
    Text,
    Bits,
    Shapes,
}

impl Kind {
    pub const ALL: [Self; 6] =
        [Self::TextHeads, Self::NumberHeads, Self::References, Self::Text, Self::Bits, Self::Shapes];

    pub fn heads(numeric: bool) -> Self {
        if numeric { Self::NumberHeads } else { Self::TextHeads }
    }

    pub fn share(self) -> Share {
        match self {
            Self::TextHeads | Self::NumberHeads => Share::Heads,
            Self::References => Share::References,
            Self::Text => Share::Text,
            Self::Bits | Self::Shapes => Share::Numbers,
        }
    }
}
