//! A sequence is some literals and then a match. This file maps its numbers to symbols and back.

use std::hint::select_unpredictable;

/// The shortest match.
pub(super) const MIN_MATCH: usize = 3;
/// A token is `literal code << 5 | match code`. The top code of each means that more is in a length stream.
pub(super) const LITERAL_ESCAPE: usize = 7;
pub(super) const MATCH_ESCAPE: usize = 31;
/// In a length stream, this byte is followed by a varint to add to it.
pub(super) const LONG_LENGTH: u8 = 255;
/// Offset symbols below this name a recent offset.
pub(super) const RECENT: usize = 3;
/// The most extra bits of an offset; enough for a 64 MiB block.
pub(super) const MAX_OFFSET_BITS: usize = 23;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sequence {
    pub literals: u32,
    pub len: u32,
    pub offset: u32,
}

#[inline]
pub(super) fn token(literals: usize, len: usize) -> u8 {
    (literals.min(LITERAL_ESCAPE) << 5 | (len - MIN_MATCH).min(MATCH_ESCAPE)) as u8
}

/// The symbol of a new offset, its extra bits and their number. The low three bits are in the symbol, so that
/// offsets between aligned records cost less.
#[inline]
pub(super) fn offset_symbol(offset: u32) -> (usize, u32, u32) {
    let biased = offset + 7;
    let bits = (biased >> 3 | 1).ilog2();
    (RECENT + (bits << 3 | biased & 7) as usize, biased >> 3 ^ 1 << bits, bits)
}

/// For each symbol, `offset with no extra bits << 5 | number of extra bits`. A symbol that the format does not
/// have gives an offset beyond any block.
pub(super) static OFFSET_BASES: [u32; 256] = {
    let mut bases = [0; 256];
    let mut symbol = RECENT;
    while symbol < 256 {
        let (bits, low) = ((symbol - RECENT) >> 3, (symbol - RECENT) & 7);
        bases[symbol] =
            if bits <= MAX_OFFSET_BITS { (((8 << bits) + low - 7) << 5 | bits) as u32 } else { !31 };
        symbol += 1;
    }
    bases
};

/// The last three offsets, latest first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recent(pub [u32; RECENT]);

impl Default for Recent {
    fn default() -> Self {
        Self([1, 2, 4])
    }
}

impl Recent {
    /// The place of `offset`, or [`RECENT`].
    #[inline]
    pub fn find(&self, offset: u32) -> usize {
        let [a, b, c] = self.0;
        (u32::from(a == offset) | u32::from(b == offset) << 1 | u32::from(c == offset) << 2 | 8)
            .trailing_zeros() as usize
    }

    /// The offset that `symbol` names: a recent one, or else `new`.
    #[inline(always)]
    pub fn pick(&self, symbol: usize, new: u32) -> u32 {
        let [a, b, c] = self.0;
        let offset = select_unpredictable(symbol == 2, c, new);
        let offset = select_unpredictable(symbol == 1, b, offset);
        select_unpredictable(symbol == 0, a, offset)
    }

    /// Moves `offset`, which was coded as `symbol`, to the front.
    #[inline]
    pub fn promote(&mut self, symbol: usize, offset: u32) {
        let [a, b, c] = self.0;
        self.0 = [offset, select_unpredictable(symbol >= 1, a, b), select_unpredictable(symbol >= 2, b, c)];
    }
}
