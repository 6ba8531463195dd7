//! Finds the values of `key=value` and `"key":"value"` pairs, 64 bytes at a time.
//!
//! A prefix XOR of the quotes gives the inside of strings, as in simdjson (Langdale and Lemire).

use std::sync::LazyLock;

use super::runs::{fill_down, fill_up};
use crate::base::bytes::{padded_in, scratch};
use crate::simd::{Classes, Simd};

const QUOTE: usize = 0;
const BACKSLASH: usize = 1;
const NEWLINE: usize = 2;
const EQUALS: usize = 3;
const COLON: usize = 4;
/// Ends a value that has no quotes.
const END: usize = 5;

static CLASSES: LazyLock<Classes> = LazyLock::new(|| {
    Classes::new(std::array::from_fn(|byte| match byte as u8 {
        b'"' => 1 << QUOTE | 1 << END,
        b'\\' => 1 << BACKSLASH,
        b'\n' => 1 << NEWLINE | 1 << END,
        b'=' => 1 << EQUALS | 1 << END,
        b':' => 1 << COLON,
        0..=b' ' | b',' | b';' | b'&' | b'|' | b')' | b']' | b'}' => 1 << END,
        _ => 0,
    }))
});

/// One chunk's share of the quoted strings.
#[derive(Clone, Copy, Default)]
struct Strings {
    /// The bytes after an opening quote, up to the closing one or the line's end.
    contents: u64,
    closing_quotes: u64,
    colons: u64,
}

/// Reusable state for marking values.
#[derive(Default)]
pub(crate) struct Pairs(Vec<Strings>);

impl Pairs {
    /// Adds to `variables`, which has a mask for each chunk of `text`: each bare value after a `=` that is not in
    /// quotes, and the inside of each quoted string that closes on its line and is not a key, as one before a colon
    /// is. A quote after a backslash does not count.
    #[inline(always)]
    pub fn mark<S: Simd>(&mut self, simd: S, text: &[u8], variables: &mut [u64]) {
        let (table, strings) = (&*CLASSES, scratch(&mut self.0, variables.len()));
        let (mut escaped, mut open, mut value_goes_on, mut spare) = (0, 0u64, 0, None);
        for (i, (variables, strings)) in variables.iter_mut().zip(&mut *strings).enumerate() {
            let class = simd.classify(padded_in(text, 64 * i, &mut spare), table);
            let quotes = class[QUOTE] & !(class[BACKSLASH] << 1 | escaped);
            escaped = class[BACKSLASH] >> 63;
            let mut inside = [1, 2, 4, 8, 16, 32].into_iter().fold(quotes, |bits, step| bits ^ bits << step);
            inside ^= open;
            while inside & class[NEWLINE] != 0 {
                inside ^= !0 << (inside & class[NEWLINE]).trailing_zeros();
            }
            open = (inside as i64 >> 63) as u64;
            *strings = Strings {
                contents: inside & !quotes,
                closing_quotes: quotes & !inside,
                colons: class[COLON],
            };

            let (equals, runs) = (class[EQUALS] & !inside, !class[END]);
            let values = fill_up((equals << 1 | value_goes_on) & runs, runs);
            value_goes_on = (equals | values) >> 63;
            *variables |= values;
        }
        // Only its end shows whether a string is a value, so this pass runs backwards.
        let (mut colon_follows, mut value_follows) = (0, 0);
        for (variables, strings) in variables.iter_mut().zip(&*strings).rev() {
            let ends = strings.closing_quotes & !(strings.colons >> 1 | colon_follows << 63);
            let values = fill_down((ends >> 1 | value_follows << 63) & strings.contents, strings.contents);
            (colon_follows, value_follows) = (strings.colons & 1, (ends | values) & 1);
            *variables |= values;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Kernel, with_simd};

    fn marked(kernel: Kernel, text: &[u8]) -> Vec<bool> {
        let mut masks = vec![0; text.len() / 64 + 1];
        with_simd!(kernel, default, |simd| Pairs::default().mark(simd, text, &mut masks));
        (0..64 * masks.len()).map(|at| masks[at / 64] >> (at % 64) & 1 == 1).collect()
    }

    fn marked_bytewise(text: &[u8]) -> Vec<bool> {
        let (mut marks, mut opened) = (vec![false; (text.len() / 64 + 1) * 64], None);
        for (at, &byte) in text.iter().enumerate() {
            match (byte, opened) {
                (b'\n', _) => opened = None,
                (b'=', None) => {
                    let value = text[at + 1..].iter().take_while(|byte| !b"\n\"= ,".contains(byte));
                    marks[at + 1..][..value.count()].fill(true);
                }
                (b'"', _) if text[..at].ends_with(b"\\") => {}
                (b'"', None) => opened = Some(at + 1),
                (b'"', Some(from)) => {
                    marks[from..at].fill(text.get(at + 1) != Some(&b':'));
                    opened = None;
                }
                _ => {}
            }
        }
        marks
    }

    #[test]
    fn masks_agree_with_a_scan_of_each_byte() {
        let mut random = fastrand::Rng::with_seed(7);
        for round in 0..3000 {
            let (len, rarity) = (random.usize(..400), 1 << (round % 7));
            let byte = |_| match random.usize(..rarity) {
                0 => b"\"\"\"\\\n==: ,\xe9"[random.usize(..11)],
                _ => b'x',
            };
            let text = Vec::from_iter((0..len).map(byte));
            for kernel in Kernel::available() {
                assert_eq!(marked(kernel, &text), marked_bytewise(&text), "{}", text.escape_ascii());
            }
        }
    }
}
