//! Decides which bytes of a line are variables, 64 bytes at a time with arithmetic on bit masks.
//!
//! A word is a run of letters and digits, joined across single `.`, `:` and `-`. It is a variable if it holds a
//! digit. So a timestamp, an address or a UUID is one variable, and no digit is left in a template.

use crate::bytes::{padded, scratch};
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cut {
    /// Paths, URLs and dotted names are one variable, with or without a digit.
    pub names: bool,
    /// A quoted string after a space or `=` is one variable.
    pub quotes: bool,
}

const fn classes(names: bool) -> Classes {
    let mut table = [0; 128];
    let mut byte = 0;
    while byte < 128 {
        table[byte as usize] = match byte {
            b'0'..=b'9' => 1 << DIGIT | 1 << WORD | 1 << TRIGGER,
            b'a'..=b'z' | b'A'..=b'Z' | 127 => 1 << WORD,
            b'/' | b'\\' if names => 1 << WORD | 1 << TRIGGER,
            b'_' | b'%' | b'~' | b'?' | b'&' | b'+' if names => 1 << WORD,
            b'.' if names => 1 << JOINER | 1 << TRIGGER,
            b'.' => 1 << JOINER,
            b':' => 1 << JOINER | 1 << COLON,
            b'-' => 1 << JOINER | 1 << DASH,
            b' ' => 1 << SPACE,
            b',' => 1 << COMMA,
            _ => 0,
        };
        byte += 1;
    }
    Classes(table)
}

static CLASSES: [Classes; 2] = [classes(false), classes(true)];

/// The class masks of three consecutive chunks, seen from the middle one.
#[derive(Clone, Copy)]
struct Around<'a>(&'a [[u64; 8]; 3]);

impl Around<'_> {
    /// The bytes that have a byte of `class` at this distance after them, or before them if it is negative.
    #[inline(always)]
    fn at(self, class: usize, distance: i32) -> u64 {
        let [before, here, after] = self.0;
        match distance {
            0 => here[class],
            1.. => here[class] >> distance | after[class] << (64 - distance),
            _ => here[class] << -distance | before[class] >> (64 + distance),
        }
    }

    /// The bytes of joined words.
    #[inline(always)]
    fn words(self) -> u64 {
        let (after_word, before_word) = (self.at(WORD, -1), self.at(WORD, 1));
        let two_before = self.at(DIGIT, -1) & self.at(DIGIT, -2);
        let two_after = self.at(DIGIT, 1) & self.at(DIGIT, 2);
        let three_after = two_after & self.at(DIGIT, 3);
        // A port or a line number varies apart from what it follows.
        let port = self.at(COLON, 0) & three_after & self.at(DIGIT, 4);
        let joiner = self.at(JOINER, 0) & after_word & before_word & !port;
        let sign = self.at(DASH, 0) & !after_word & self.at(DIGIT, 1);
        // Both gaps in `2024-01-31 23:59:59,999`.
        let date = self.at(SPACE, 0) & two_before & self.at(JOINER, -3) & two_after & self.at(COLON, 3);
        let millis = self.at(COMMA, 0)
            & two_before
            & self.at(COLON, -3)
            & three_after
            & !self.at(WORD, 4)
            & !self.at(COMMA, 4);
        self.at(WORD, 0) | joiner | sign | date | millis
    }
}

/// Reusable masks.
#[derive(Default)]
pub(super) struct Tokenizer {
    classes: Vec<[u64; 8]>,
    words: Vec<u64>,
    variables: Vec<u64>,
}

impl Tokenizer {
    /// A bit for each byte of `text` that is in a variable, and for at least one byte past its end.
    #[inline(always)]
    pub fn mark<S: Simd>(&mut self, simd: S, cut: Cut, text: &[u8]) -> &[u64] {
        let chunks = text.len() / 64 + 1;
        let classes = scratch(&mut self.classes, chunks + 2);
        (classes[0], classes[chunks + 1]) = ([0; 8], [0; 8]);
        for (i, masks) in classes[1..=chunks].iter_mut().enumerate() {
            *masks = simd.classify(&padded(text, 64 * i), &CLASSES[usize::from(cut.names)]);
        }
        let (words, variables) = (scratch(&mut self.words, chunks), scratch(&mut self.variables, chunks));
        // Adding a word's triggers to it carries from the first trigger to its end.
        let mut carry = 0;
        for ((three, word), variable) in classes.windows(3).zip(&mut *words).zip(&mut *variables) {
            let around = Around(three.try_into().expect("a window of three"));
            *word = around.words();
            let triggers = (around.at(TRIGGER, 0) | carry) & *word;
            *variable = (word.wrapping_add(triggers) ^ *word | triggers) & *word;
            carry = *variable >> 63;
        }
        // Doubling steps carry it back to the word's start.
        carry = 0;
        for (&word, variable) in words.iter().zip(&mut *variables).rev() {
            let (mut filled, mut open) = (*variable | carry & word, word);
            for step in [1, 2, 4, 8, 16, 32] {
                filled |= filled >> step & open;
                open &= open >> step;
            }
            (*variable, carry) = (filled, filled << 63);
        }
        if cut.quotes {
            mark_quoted(simd, text, variables);
        }
        variables
    }
}

/// Adds the inside of each quoted string that follows a space or `=` and closes on its line.
#[inline(always)]
fn mark_quoted<S: Simd>(simd: S, text: &[u8], variables: &mut [u64]) {
    let mut inside_from = None;
    for base in (0..text.len()).step_by(64) {
        let chunk = padded(text, base);
        let mut events = simd.equal_bytes(&chunk, b'"') | simd.equal_bytes(&chunk, b'\n');
        while events != 0 {
            let at = base + events.trailing_zeros() as usize;
            events &= events - 1;
            let before = text[at.saturating_sub(1)];
            match inside_from {
                _ if text[at] == b'\n' => inside_from = None,
                None if matches!(before, b' ' | b'=') => inside_from = Some(at + 1),
                Some(from) if before != b'\\' => {
                    let mut from_here = !0 << (from % 64);
                    for mask in &mut variables[from / 64..at / 64] {
                        *mask |= std::mem::replace(&mut from_here, !0);
                    }
                    variables[at / 64] |= from_here & !(!0 << (at % 64));
                    inside_from = None;
                }
                _ => {}
            }
        }
    }
}
