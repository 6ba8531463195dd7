//! Decides which bytes of a line are variables, 64 bytes at a time with arithmetic on bit masks.
//!
//! A word is a run of letters and digits, joined across single `.`, `:` and `-`. It is a variable if it holds a
//! digit. So a timestamp, an address or a UUID is one variable, and no digit is left in a template.

use super::pairs::Pairs;
use super::runs::{fill_down, fill_up};
use crate::base::bytes::{padded, padded_in, scratch};
use crate::simd::{Classes, Simd};

const DIGIT: usize = 0;
const WORD: usize = 1;
/// Joins the words on both sides of it.
const JOINER: usize = 2;
const COLON: usize = 3;
const DASH: usize = 4;
const SPACE: usize = 5;
const COMMA: usize = 6;
/// Makes its word a variable.
const TRIGGER: usize = 7;

/// How lines are cut. No one way suits all logs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Cut {
    /// Words with a digit.
    #[default]
    Plain,
    /// Those, quoted strings, and what follows a `=`.
    Values,
    /// Those, and paths, URLs and dotted names.
    Names,
    /// Those names, and any other word with a dash, a colon or an underscore in it.
    Compounds,
    /// As the plain cut, but a dash joins no words: `node-17` is a name and a number.
    Dashless,
    /// Everything between two of this separator.
    Fields(u8),
}

impl Cut {
    pub(crate) fn classes(self) -> Classes {
        let names = matches!(self, Self::Names | Self::Compounds);
        Classes::new(std::array::from_fn(|byte| match (self, byte as u8) {
            // Zeros pad the last chunk, so they must not be in a variable.
            (_, 0 | b'\n' | b'\r') => 0,
            (Self::Fields(separator), byte) if byte == separator => 0,
            (Self::Fields(_), _) => 1 << WORD | 1 << TRIGGER,
            (_, b'0'..=b'9') => 1 << DIGIT | 1 << WORD | 1 << TRIGGER,
            (Self::Compounds, b'_') => 1 << WORD | 1 << TRIGGER,
            (Self::Compounds, b':') => 1 << JOINER | 1 << COLON | 1 << TRIGGER,
            (Self::Compounds, b'-') => 1 << JOINER | 1 << DASH | 1 << TRIGGER,
            (_, b'a'..=b'z' | b'A'..=b'Z' | 127) => 1 << WORD,
            (_, b'/' | b'\\') if names => 1 << WORD | 1 << TRIGGER,
            (_, b'_' | b'%' | b'~' | b'?' | b'&' | b'+') if names => 1 << WORD,
            (_, b'.') => 1 << JOINER | u8::from(names) << TRIGGER,
            (_, b':') => 1 << JOINER | 1 << COLON,
            (Self::Dashless, b'-') => 0,
            (_, b'-') => 1 << JOINER | 1 << DASH,
            (_, b' ') => 1 << SPACE,
            (_, b',') => 1 << COMMA,
            _ => 0,
        }))
    }
}

/// For each class, the masks of a chunk and of those before and after it.
#[derive(Clone, Copy)]
struct Around([[u64; 3]; 8]);

impl Around {
    /// The bytes that have a byte of `class` at this distance after them, or before them if it is negative.
    #[inline(always)]
    fn at(self, class: usize, distance: i32) -> u64 {
        let [before, here, after] = self.0[class];
        match distance {
            0 => here,
            1.. => here >> distance | after << (64 - distance),
            _ => here << -distance | before >> (64 + distance),
        }
    }

    /// The bytes that have, at this distance, a byte which follows a word, a colon, and three or four letters or digits.
    #[inline(always)]
    fn after_group(self, distance: i32) -> u64 {
        let (word, colon) =
            (|back: i32| self.at(WORD, distance - back), |back: i32| self.at(COLON, distance - back));
        word(1) & word(2) & word(3) & (colon(4) & word(5) | word(4) & colon(5) & word(6))
    }

    /// Where a colon would be one of an IPv6 address, and the bytes of its `::`.
    #[inline(always)]
    fn group_colons(self) -> [u64; 2] {
        let first = self.at(DIGIT, -4)
            & self.at(DIGIT, -3)
            & self.at(DIGIT, -2)
            & self.at(DIGIT, -1)
            & self.at(COLON, 5);
        let opens_gap = self.after_group(0) & self.at(COLON, 1) & self.at(WORD, 2);
        let closes_gap = self.after_group(-1) & self.at(COLON, -1) & self.at(WORD, 1);
        [first | self.after_group(0), self.at(COLON, 0) & (opens_gap | closes_gap)]
    }

    /// The bytes of joined words. IPv6 addresses are looked for only in text that `has_groups`.
    #[inline(always)]
    fn words(self, has_groups: bool) -> u64 {
        let (after_word, before_word) = (self.at(WORD, -1), self.at(WORD, 1));
        let two_before = self.at(DIGIT, -1) & self.at(DIGIT, -2);
        let two_after = self.at(DIGIT, 1) & self.at(DIGIT, 2);
        let three_after = two_after & self.at(DIGIT, 3);
        let [grouping, gap] = if has_groups { self.group_colons() } else { [0; 2] };
        // A port or a line number varies apart from what it follows.
        let port = self.at(COLON, 0) & three_after & self.at(DIGIT, 4) & !grouping;
        // The offset in `10:15:07.5-04:00` would make the time too long to be a number.
        let zone = self.at(DASH, 0) & self.at(DIGIT, -1) & two_after & self.at(COLON, 3) & !self.at(COLON, 6);
        let joiner = self.at(JOINER, 0) & after_word & before_word & !port & !zone;
        let sign = self.at(DASH, 0) & !after_word & self.at(DIGIT, 1);
        // Both gaps in `2024-01-31 23:59:59,999`.
        let date = self.at(SPACE, 0) & two_before & self.at(JOINER, -3) & two_after & self.at(COLON, 3);
        let millis = self.at(COMMA, 0)
            & two_before
            & self.at(COLON, -3)
            & three_after
            & !self.at(WORD, 4)
            & !self.at(COMMA, 4);
        self.at(WORD, 0) | joiner | gap | sign | date | millis
    }
}

/// How many chunks have their masks worked out together. Laid out class by class, the compiler vectorises that.
const BATCH: usize = 32;

#[inline(always)]
fn mark_batch<const HAS_GROUPS: bool>(
    classes: &[[u64; BATCH + 2]; 8],
    variables: &mut [u64],
    firsts: &mut [u64],
    lasts: &mut [u64],
) {
    for i in 0..BATCH {
        let mut around = Around([[0; 3]; 8]);
        for (three, masks) in around.0.iter_mut().zip(classes) {
            *three = [masks[i], masks[i + 1], masks[i + 2]];
        }
        let words = around.words(HAS_GROUPS);
        let triggers = around.at(TRIGGER, 0) & words;
        variables[i] = fill_down(fill_up(triggers, words), words);
        (firsts[i], lasts[i]) = (words & !words.wrapping_add(1), fill_down(words & 1 << 63, words));
    }
}

/// For each chunk: its variables, and the words at its two ends, which may turn out to be variables in a neighbour.
#[derive(Default)]
pub(crate) struct Tokenizer {
    variables: Vec<u64>,
    first_words: Vec<u64>,
    last_words: Vec<u64>,
    pairs: Pairs,
}

impl Tokenizer {
    /// A bit for each byte of `text` that is in a variable, and for at least one byte past its end.
    #[inline(always)]
    pub fn mark<S: Simd>(&mut self, simd: S, cut: Cut, table: &Classes, text: &[u8]) -> &[u64] {
        let chunks = text.len() / 64 + 1;
        let [variables, first_words, last_words] =
            [&mut self.variables, &mut self.first_words, &mut self.last_words]
                .map(|masks| scratch(masks, chunks.next_multiple_of(BATCH)));

        // A batch, with the chunk before it and the chunk after.
        let mut classes = [[0; BATCH + 2]; 8];
        for (masks, first) in classes.iter_mut().zip(simd.classify(&padded(text, 0), table)) {
            masks[BATCH + 1] = first;
        }
        for base in (0..chunks).step_by(BATCH) {
            classes.iter_mut().for_each(|masks| masks.copy_within(BATCH.., 0));
            let (ahead, mut spare) = (64 * (base + 1), None);
            let bytes = padded_in::<{ 64 * BATCH }>(text, ahead, &mut spare);
            for (i, chunk) in bytes.as_chunks().0.iter().enumerate().take(BATCH) {
                simd.prefetch(text.as_ptr().wrapping_add(ahead + 64 * (i + BATCH)));
                for (masks, mask) in classes.iter_mut().zip(simd.classify(chunk, table)) {
                    masks[i + 2] = mask;
                }
            }
            let (variables, firsts, lasts) = (
                &mut variables[base..][..BATCH],
                &mut first_words[base..][..BATCH],
                &mut last_words[base..][..BATCH],
            );
            // Few logs have colons four bytes apart, and the others are spared the rules for them.
            if classes[COLON].iter().fold(0, |any, colons| any | colons & colons >> 5) == 0 {
                mark_batch::<false>(&classes, variables, firsts, lasts);
            } else {
                mark_batch::<true>(&classes, variables, firsts, lasts);
            }
        }
        let variables = &mut variables[..chunks];
        let mut carry = 0;
        for (variable, first) in variables.iter_mut().zip(&*first_words) {
            *variable |= first & carry;
            carry = (*variable as i64 >> 63) as u64;
        }
        for (variable, last) in variables.iter_mut().zip(&last_words[..chunks]).rev() {
            *variable |= last & carry;
            carry = (*variable & 1).wrapping_neg();
        }
        if cut == Cut::Values {
            self.pairs.mark(simd, text, variables);
        }
        variables
    }
}

/// Whether a token with these digits and colons has a [`clock_end`].
#[inline(always)]
pub(crate) fn has_clock(digits: u64, colons: u64) -> bool {
    let pairs = colons & digits >> 1 & digits >> 2;
    digits << 1 & pairs & pairs >> 3 & !(digits >> 6) != 0
}

/// Where the `:MM:SS` of a time of day ends in `token`.
pub(crate) fn clock_end(token: &[u8]) -> Option<usize> {
    let digits = |range: std::ops::Range<usize>| {
        token.get(range).is_some_and(|bytes| bytes.iter().all(u8::is_ascii_digit))
    };
    let is_clock = |at: usize| {
        token[at] == b':'
            && token[at + 3] == b':'
            && digits(at - 1..at)
            && digits(at + 1..at + 3)
            && digits(at + 4..at + 6)
    };
    (1..token.len().saturating_sub(5))
        .rev()
        .find(|&at| is_clock(at) && !digits(at + 6..at + 7))
        .map(|at| at + 6)
}
