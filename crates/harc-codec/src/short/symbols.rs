//! The alphabets of the short method, and which table codes each symbol.
//!
//! Literals and match lengths share one alphabet, so a table also knows how likely a match is to start.

/// The bytes that have a symbol of their own, by symbol.
pub(super) const LITERALS: [u8; 98] = {
    let mut bytes = [b'\t'; 98];
    (bytes[1], bytes[2]) = (b'\n', b'\r');
    let mut symbol = 3;
    while symbol < bytes.len() {
        bytes[symbol] = b' ' + (symbol - 3) as u8;
        symbol += 1;
    }
    bytes
};
/// Any other byte follows this symbol, as it is.
pub(super) const ESCAPE: usize = LITERALS.len();
/// The symbols from here on are the buckets of a match's length.
pub(super) const FIRST_LENGTH: usize = ESCAPE + 1;
pub(super) const MIN_MATCH: usize = 3;
/// Offset symbols below this name a recent offset, and the others are buckets.
pub(super) const RECENT: usize = 2;

/// How many kinds of byte [`class`] tells apart.
const CLASSES: usize = 7;
/// The table for the first symbol, which is that for the start of a line.
pub(super) const FIRST_TABLE: usize = class(b'\n');

const fn class(byte: u8) -> usize {
    match byte {
        b'0'..=b'9' => 0,
        b'a' | b'e' | b'i' | b'o' | b'u' => 1,
        b'a'..=b'z' => 2,
        b'A'..=b'Z' => 3,
        b' ' | b'\t' | b'\n' | b'\r' => 4,
        b'!'..=b'~' => 5,
        _ => 6,
    }
}

/// For each byte, its symbol and its class.
static BYTES: [(u8, u8); 256] = {
    let mut table = [(0, 0); 256];
    let mut at = 0;
    while at < table.len() {
        table[at] = (ESCAPE as u8, class(at as u8) as u8);
        at += 1;
    }
    at = 0;
    while at < LITERALS.len() {
        table[LITERALS[at] as usize].0 = at as u8;
        at += 1;
    }
    table
};

#[inline]
pub(super) fn after_literal(byte: u8) -> usize {
    BYTES[usize::from(byte)].1.into()
}

/// `next` is the byte that the match would have copied next. What comes instead is mostly of the same class.
#[inline]
pub(super) fn after_match(next: u8) -> usize {
    CLASSES + after_literal(next)
}

/// The table for the offset of a match that starts at `at`, and whose length was coded by `table`.
#[inline]
pub(super) fn for_offset(table: usize, at: usize) -> usize {
    let reach = usize::from(at >= 256) + usize::from(at >= 1024) + usize::from(at >= 4096);
    2 * CLASSES + 2 * reach + usize::from(table >= CLASSES)
}

/// The bucket of a number below 2^16, its extra bits, and how many those are. Each power of two has two buckets.
#[inline]
fn bucket(number: usize) -> (usize, u32, u32) {
    let extra_len = (number | 2).ilog2() - 1;
    (2 * extra_len as usize + (number >> extra_len), number as u32 & ((1 << extra_len) - 1), extra_len)
}

/// The least number in a bucket, and how many extra bits it has.
#[inline]
pub(super) fn bucket_range(bucket: usize) -> (usize, u32) {
    let extra_len = (bucket / 2).saturating_sub(1);
    ((bucket - 2 * extra_len) << extra_len, extra_len as u32)
}

/// The last two different offsets, latest first.
#[derive(Clone, Copy)]
pub(super) struct Recent(pub [usize; RECENT]);

impl Default for Recent {
    fn default() -> Self {
        Self([1, 2])
    }
}

impl Recent {
    #[inline]
    pub fn promote(&mut self, offset: usize) {
        if offset != self.0[0] {
            self.0 = [offset, self.0[0]];
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Match {
    pub at: usize,
    pub len: usize,
    pub offset: usize,
}

/// Gives `put` each symbol of `src` in order: its table, itself, its extra bits, and how many those are.
#[inline]
pub(super) fn spell(src: &[u8], matches: &[Match], mut put: impl FnMut(usize, u8, u32, u32)) {
    let (mut done, mut table, mut recent) = (0, FIRST_TABLE, Recent::default());
    let end = Match { at: src.len(), ..Match::default() };
    for &Match { at, len, offset } in matches.iter().chain([&end]) {
        for &byte in &src[done..at] {
            match BYTES[usize::from(byte)].0 {
                symbol if usize::from(symbol) == ESCAPE => put(table, symbol, byte.into(), 8),
                symbol => put(table, symbol, 0, 0),
            }
            table = after_literal(byte);
        }
        if at == src.len() {
            break;
        }
        let (length, extra, extra_len) = bucket(len - MIN_MATCH);
        put(table, (FIRST_LENGTH + length) as u8, extra, extra_len);
        match recent.0.iter().position(|&known| known == offset) {
            Some(place) => put(for_offset(table, at), place as u8, 0, 0),
            None => {
                let (distance, extra, extra_len) = bucket(offset - 1);
                put(for_offset(table, at), (RECENT + distance) as u8, extra, extra_len);
            }
        }
        recent.promote(offset);
        done = at + len;
        table = after_match(src[done - offset]);
    }
}
