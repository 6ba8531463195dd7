//! Turns sequences into a section: five entropy streams and the offsets' extra bits.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::sequence::*;
use crate::base::bits::BitWriter;
use crate::base::bytes::{array, put_size, scratch};
use crate::huffman;
use crate::simd::with_scalar;

/// Reusable buffers for a section's streams.
#[derive(Default)]
pub(super) struct SectionWriter {
    literals: Vec<u8>,
    tokens: Vec<u8>,
    offsets: Vec<u8>,
    literal_lengths: Vec<u8>,
    match_lengths: Vec<u8>,
    extra_bits: Vec<u8>,
}

/// Appends what is left of a length after its escape code, if it has one.
#[inline(always)]
fn put_length(stream: &mut [u8], at: &mut usize, length: usize, escape: usize) {
    #[cold]
    fn put_long(stream: &mut [u8], rest: usize) -> usize {
        let mut bytes = vec![LONG_LENGTH];
        put_size(&mut bytes, rest - usize::from(LONG_LENGTH));
        stream[..bytes.len()].copy_from_slice(&bytes);
        bytes.len()
    }
    if length >= escape + usize::from(LONG_LENGTH) {
        *at += put_long(&mut stream[*at..], length - escape);
    } else {
        stream[*at] = length.wrapping_sub(escape) as u8;
        *at += usize::from(length >= escape);
    }
}

impl SectionWriter {
    /// Appends the section for `src[range]`, which starts with `sequences` and ends with literals.
    pub fn write(
        &mut self,
        huffman: &mut huffman::Encoder,
        (src, range): (&[u8], Range<usize>),
        sequences: &[Sequence],
        recent: &mut Recent,
        out: &mut Vec<u8>,
    ) {
        let (streams, extra_bits) =
            with_scalar!(huffman.kernel, split, |_simd| self.split(src, range, sequences, recent));
        let [literals, tokens, _, literal_lengths, match_lengths] = streams;
        for stream in [literals, tokens, literal_lengths, match_lengths, extra_bits] {
            put_size(out, stream.len());
        }
        for stream in streams.into_iter().filter(|stream| !stream.is_empty()) {
            huffman.encode(stream, out);
        }
        out.extend_from_slice(extra_bits);
    }

    #[inline(always)]
    fn split<'a>(
        &'a mut self,
        src: &'a [u8],
        range: Range<usize>,
        sequences: &[Sequence],
        saved: &mut Recent,
    ) -> ([&'a [u8]; 5], &'a [u8]) {
        let count = sequences.len();
        if count == 0 {
            return ([&src[range], &[], &[], &[], &[]], &[]);
        }
        let matched: usize = sequences.iter().map(|sequence| sequence.len as usize).sum();
        let literals = scratch(&mut self.literals, range.len() - matched + 32);
        let tokens = scratch(&mut self.tokens, count);
        let offsets = scratch(&mut self.offsets, count);
        let literal_lengths = scratch(&mut self.literal_lengths, 5 * count);
        let match_lengths = scratch(&mut self.match_lengths, 5 * count);
        let mut bits =
            BitWriter::new(scratch(&mut self.extra_bits, BitWriter::room(count * MAX_OFFSET_BITS)));
        let (mut at, mut literal_count, mut long_literals, mut long_matches) = (range.start, 0, 0, 0);
        for (sequence, token_slot) in sequences.iter().zip(&mut *tokens) {
            let (run, len) = (sequence.literals as usize, sequence.len as usize);
            if run <= 32 && at + 32 <= src.len() {
                literals[literal_count..literal_count + 32].copy_from_slice(array::<32>(src, at));
            } else {
                literals[literal_count..literal_count + run].copy_from_slice(&src[at..at + run]);
            }
            literal_count += run;
            at += run + len;
            *token_slot = token(run, len);
            put_length(literal_lengths, &mut long_literals, run, LITERAL_ESCAPE);
            put_length(match_lengths, &mut long_matches, len - MIN_MATCH, MATCH_ESCAPE);
        }
        let mut recent = *saved;
        for (sequence, offset_slot) in sequences.iter().zip(&mut *offsets) {
            let place = recent.find(sequence.offset);
            let (symbol, extra, extra_len) = offset_symbol(sequence.offset);
            let new = place == RECENT;
            *offset_slot = select_unpredictable(new, symbol, place) as u8;
            bits.put(select_unpredictable(new, extra, 0).into(), select_unpredictable(new, extra_len, 0));
            recent.promote(place, sequence.offset);
        }
        *saved = recent;
        let literals = &mut literals[..literal_count + range.end - at];
        literals[literal_count..].copy_from_slice(&src[at..range.end]);
        (
            [literals, tokens, offsets, &literal_lengths[..long_literals], &match_lengths[..long_matches]],
            bits.finish(),
        )
    }
}
