//! All of a stream's text shares one LZ window, since a path or an id in one column is often part of another's.

use std::ops::Range;

use crate::codec::huffman::{self, histogram};
use crate::codec::lz::Stretch;

/// So much text pays for Huffman tables of its own.
const SHORTEST_STRETCH: usize = 4 << 10;
/// About what a match costs. One that stands for fewer bits of literals is a loss.
const MATCH_BITS: usize = 22;
/// This many records pay for a table at each position.
const FEWEST_RECORDS: usize = 128;
/// How many records are looked for elsewhere, and by how many of their bytes.
const PROBES: usize = 3;
const PROBE_BYTES: usize = 12;

/// Gathers texts of these lengths into stretches.
pub(super) fn stretches(pool: &[u8], lengths: &[usize]) -> Vec<Stretch> {
    let (mut stretches, mut start, mut end) = (Vec::new(), 0, 0);
    for (index, len) in lengths.iter().enumerate() {
        end += len;
        if end - start >= SHORTEST_STRETCH || index + 1 == lengths.len() && end > start {
            let sample = &pool[start..end][(end - start).saturating_sub(SHORTEST_STRETCH / 2)..];
            let bits = 8 * huffman::estimate(&histogram::exact(sample), sample.len());
            stretches.push(Stretch { end, shortest_match: (MATCH_BITS * sample.len() / bits).clamp(4, 8) });
            start = end;
        }
    }
    stretches
}

/// The width of the lines in `pool[range]`, if they are many ids of one length that no other text quotes.
pub(super) fn stands_alone(pool: &[u8], range: Range<usize>) -> Option<usize> {
    let text = &pool[range.clone()];
    let width = memchr::memchr(b'\n', text)? + 1;
    let records = text.len() / width;
    (width <= u8::MAX.into()
        && width > 1
        && records >= FEWEST_RECORDS
        && text.chunks(width).all(|line| line.ends_with(b"\n")))
    .then_some(())?;
    let is_quoted = |probe: usize| {
        let end = (records * (2 * probe + 1) / (2 * PROBES) + 1) * width - 1;
        let finder = memchr::memmem::Finder::new(&text[end - PROBE_BYTES..end]);
        [&pool[..range.start], &pool[range.end..]].iter().any(|others| finder.find(others).is_some())
    };
    (width <= PROBE_BYTES || !(0..PROBES).any(is_quoted)).then_some(width)
}
