//! Decides where one template ends and the next starts. JSON has units of its own, whatever its newlines, so the
//! same records cost about the same as lines, indented, or all on one line.

use crate::simd::Simd;

/// What a template stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Unit {
    #[default]
    Line,
    /// An object of the outermost kind that comes in a series.
    Record,
    /// What lies between the ends of objects and arrays. Records then share templates though their parts differ.
    Part,
    /// One key and its value, for keys that are optional or come in any order.
    Pair,
}

/// A record this long is more likely a series of them, taken at the wrong depth.
const LONGEST_RECORD: usize = 12 << 10;

/// Finds units in skeletons that follow one another.
#[derive(Clone, Copy, Default)]
pub(super) struct Divider {
    /// Counted from wherever the text starts.
    depth: isize,
    /// The least depth at which one object has followed another.
    series: Option<isize>,
}

/// The first byte from `at` on that is not white space.
#[inline]
fn next_mark(text: &[u8], at: usize) -> u8 {
    text[at..].iter().take(128).copied().find(|byte| !byte.is_ascii_whitespace()).unwrap_or(0)
}

/// Whether a key follows `at`. A string that ends in a comma has a quote there too, but no name after it.
#[inline]
fn key_follows(text: &[u8], at: usize) -> bool {
    let rest = text[at..].trim_ascii_start();
    matches!(rest, [b'"', first, ..] if !b",:}] \r\n".contains(first))
}

/// The start of the first key of some JSON, where no string is open.
pub(super) fn first_key(text: &[u8]) -> Option<usize> {
    memchr::memchr_iter(b',', text).map(|comma| comma + 1).find(|&at| key_follows(text, at))
}

impl Divider {
    /// Writes the end of each unit in `skeleton[..len]`, which 64 zeros follow, and returns how many there are.
    /// The divider is left as it stands at the last of them.
    #[inline(always)]
    pub fn divide<S: Simd>(
        &mut self,
        simd: S,
        unit: Unit,
        skeleton: &[u8],
        len: usize,
        ends: &mut [u32],
    ) -> Option<usize> {
        let (chunks, mut count) = (skeleton[..len + 63].as_chunks().0, 0);
        if unit == Unit::Line {
            for (i, chunk) in chunks.iter().enumerate() {
                count += simd.few_positions(
                    simd.equal_bytes(chunk, b'\n'),
                    64 * i as u32 + 1,
                    ends[count..].first_chunk_mut()?,
                );
            }
            return Some(count);
        }
        let (mut state, mut start) = (*self, 0);
        for (i, chunk) in chunks.iter().enumerate() {
            let [a, b] = match unit {
                Unit::Pair => *b",,",
                Unit::Part => *b"}]",
                _ => *b"}{",
            };
            let mut marks =
                simd.equal_bytes(chunk, a) | simd.equal_bytes(chunk, b) | simd.equal_bytes(chunk, b'\n');
            while marks != 0 {
                let at = 64 * i + marks.trailing_zeros() as usize;
                marks &= marks - 1;
                if let Some(end) = state
                    .end_at(unit, skeleton, at, at.saturating_sub(start))
                    .filter(|&end| end > start && end < len)
                {
                    *ends.get_mut(count)? = end as u32;
                    (*self, start, count) = (state, end, count + 1);
                }
            }
        }
        Some(count)
    }

    /// Where a unit ends because of the mark at `at`, which is `open` bytes into it.
    #[inline(always)]
    fn end_at(&mut self, unit: Unit, text: &[u8], at: usize, open: usize) -> Option<usize> {
        match (text[at], unit) {
            (b'\n', _) => (!matches!(text[at + 1], b' ' | b'\t' | b'}' | b']') || open > LONGEST_RECORD)
                .then_some(at + 1),
            (b'{', _) => {
                self.depth += 1;
                None
            }
            (b',', _) => key_follows(text, at + 1).then_some(at + 1),
            (_, Unit::Record) => {
                self.depth -= 1;
                let in_series = text[at + 1] == b',' && next_mark(text, at + 2) == b'{';
                if text[at + 1] == b'\n' && text[at + 2] == b'{'
                    || in_series
                        && (open > LONGEST_RECORD || self.series.is_none_or(|series| self.depth < series))
                {
                    self.series = Some(self.depth);
                }
                (in_series && self.series == Some(self.depth)).then_some(at + 2)
            }
            _ => (text[at + 1] == b',').then_some(at + 2),
        }
    }
}
