//! Finds the matches of a short text, with hash chains and one byte of look-ahead.
//!
//! The parsers in `lz` are made for megabytes: they skip positions and leave the last bytes alone, which costs a short
//! text too much. This one remembers every position, and weighs a match's length against the bits of its offset.

use super::symbols::{MIN_MATCH, Match, Recent};
use crate::base::bytes::{load32, load64, scratch};

/// How many bytes are hashed.
const HASHED: usize = 4;
/// About how many bits a literal takes, a match at a recent offset, and one at a new offset besides its extra bits.
const LITERAL_BITS: i32 = 5;
const RECENT_BITS: i32 = 8;
const NEW_BITS: i32 = 9;
/// A match this long is taken without a look at the next position.
const LONG_ENOUGH: usize = 32;

/// Reusable tables.
#[derive(Default)]
pub(super) struct Parser {
    heads: Vec<u16>,
    earlier: Vec<u16>,
    matches: Vec<Match>,
}

/// The positions with each hash, latest first. They are stored plus one, so that zero ends a chain.
struct Chains<'a> {
    src: &'a [u8],
    heads: &'a mut [u16],
    earlier: &'a mut [u16],
    /// The positions before this one are in the chains.
    entered: usize,
    depth: u32,
}

/// How many bytes at `at` equal those `offset` before them.
#[inline(always)]
fn match_len(src: &[u8], at: usize, offset: usize) -> usize {
    let mut end = at;
    while end + 8 <= src.len() {
        let differing = load64(src, end) ^ load64(src, end - offset);
        if differing != 0 {
            return end - at + differing.trailing_zeros() as usize / 8;
        }
        end += 8;
    }
    end - at + (end..src.len()).take_while(|&next| src[next] == src[next - offset]).count()
}

impl Chains<'_> {
    /// Enters the positions up to `at`, which has [`HASHED`] bytes.
    #[inline(always)]
    fn enter(&mut self, at: usize) {
        let shift = 32 - self.heads.len().ilog2();
        let words = self.src[self.entered..at + HASHED].windows(HASHED);
        for ((word, earlier), position) in words.zip(&mut self.earlier[self.entered..]).zip(self.entered..) {
            let head = &mut self.heads[(load32(word, 0).wrapping_mul(0x9E37_79B1) >> shift) as usize];
            *earlier = std::mem::replace(head, position as u16 + 1);
        }
        self.entered = at + 1;
    }

    /// The match at `at` that saves the most bits, and how many. There is none unless that is above zero.
    #[inline(always)]
    fn best(&mut self, at: usize, recent: Recent) -> (Match, i32) {
        let (src, mut best, mut saved) = (self.src, Match { at, len: 0, offset: 0 }, 0);
        let word = load32(src, at);
        for offset in recent.0 {
            if offset <= at && (word ^ load32(src, at - offset)) << (8 * (HASHED - MIN_MATCH)) == 0 {
                let len = match_len(src, at, offset);
                if len > best.len {
                    (best, saved) = (Match { at, len, offset }, len as i32 * LITERAL_BITS - RECENT_BITS);
                }
            }
        }
        self.enter(at);
        let mut link = self.earlier[at];
        for _ in 0..self.depth {
            let Some(from) = usize::from(link).checked_sub(1) else { break };
            let Some(&needed) = src.get(at + best.len) else { break };
            if src[from + best.len] == needed {
                let (offset, len) = (at - from, match_len(src, at, at - from));
                let saving = len as i32 * LITERAL_BITS - NEW_BITS - offset.ilog2() as i32;
                if len >= HASHED && saving > saved {
                    (best, saved) = (Match { at, len, offset }, saving);
                }
            }
            link = self.earlier[from];
        }
        (best, saved)
    }
}

impl Parser {
    /// The matches of `src`, in order. At most `depth` earlier places are compared for each.
    pub fn parse(&mut self, depth: u32, src: &[u8]) -> &[Match] {
        // The table shrinks with the text, because clearing it is most of the set-up cost.
        let heads = scratch(&mut self.heads, src.len().next_power_of_two().clamp(1 << 8, 1 << 13));
        heads.fill(0);
        let mut chains =
            Chains { src, heads, earlier: scratch(&mut self.earlier, src.len()), entered: 0, depth };
        let (mut at, mut recent) = (1, Recent::default());
        self.matches.clear();
        while at + HASHED <= src.len() {
            let (mut found, mut saved) = chains.best(at, recent);
            at += 1;
            if saved <= 0 {
                continue;
            }
            while found.len < LONG_ENOUGH && at + HASHED <= src.len() {
                let (next, saving) = chains.best(at, recent);
                if saving <= saved {
                    break;
                }
                (found, saved, at) = (next, saving, at + 1);
            }
            self.matches.push(found);
            recent.promote(found.offset);
            at = found.at + found.len;
        }
        &self.matches
    }
}
