//! All of a stream's text shares one LZ window, since a path or an id in one column is often part of another's.

use std::ops::Range;

use crate::huffman::{self, histogram};
use crate::lz::Stretch;
use crate::pack::numerals;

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

/// How a column's text is packed if it stands alone.
#[derive(Clone, Copy)]
pub(super) enum Alone {
    Records { width: usize },
    Numerals,
}

/// How to pack `pool[range]`, if it is many ids of one length, or addresses or numbers, that no other text quotes.
pub(super) fn stands_alone(pool: &[u8], range: Range<usize>) -> Option<Alone> {
    let text = &pool[range.clone()];
    let width = memchr::memchr(b'\n', text)? + 1;
    let are_records = (2..=u8::MAX.into()).contains(&width)
        && text.len() / width >= FEWEST_RECORDS
        && text.chunks(width).all(|line| line.ends_with(b"\n"));
    let way = if are_records {
        Alone::Records { width }
    } else {
        numerals::abound(text).then_some(Alone::Numerals)?
    };
    let is_quoted = |probe: usize| {
        let (before, after) = text.split_at(text.len() * (2 * probe + 1) / (2 * PROBES));
        let end = before.len() + memchr::memchr(b'\n', after).unwrap_or(0);
        let finder = memchr::memmem::Finder::new(&text[end - PROBE_BYTES..end]);
        [&pool[..range.start], &pool[range.end..]].iter().any(|others| finder.find(others).is_some())
    };
    (are_records && width <= PROBE_BYTES || !(0..PROBES).any(is_quoted)).then_some(way)
}
