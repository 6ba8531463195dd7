//! Decodes sections: their entropy streams first, then the sequences.

use super::sequence::*;
use crate::base::bits::BitReader;
use crate::base::bytes::{Cursor, scratch};
use crate::base::damage::{Damage, Fault, require};
use crate::base::digest::Show;
use crate::base::usage::{Share, Usage};
use crate::huffman;
use crate::simd::with_scalar;

/// The width of one copy. It may write this far past the bytes that are wanted.
const WIDE: usize = 32;

/// Reusable buffers for decoding.
#[derive(Default)]
pub(crate) struct Decoder {
    streams: Vec<u8>,
    offsets: Vec<u32>,
}

struct Section<'a> {
    /// The literals, followed by at least [`WIDE`] bytes that mean nothing.
    literals: &'a [u8],
    literal_count: usize,
    tokens: &'a [u8],
    offsets: &'a [u32],
    literal_lengths: Cursor<'a>,
    match_lengths: Cursor<'a>,
}

impl Decoder {
    /// Decodes the body of an LZ stream that fills `out`.
    pub fn decode(
        &mut self,
        huffman: &mut huffman::Decoder,
        src: &mut Cursor,
        out: &mut [u8],
        usage: &mut Usage,
        show: Show,
    ) -> Result<(), Fault> {
        let (mut done, mut recent) = (0, Recent::default());
        while done < out.len() {
            let literal_count = src.size(out.len() - done)?;
            let count = src.size((out.len() - done - literal_count) / MIN_MATCH)?;
            require(literal_count + count > 0, Damage::Length)?;
            // A length of more than one byte stands for at least 255 bytes of output.
            let most_lengths = count + (out.len() - done).min(count * 256) / 32;
            let (long_literals, long_matches) = (src.size(most_lengths)?, src.size(most_lengths)?);
            let extra_bytes = src.size(count * 3)?;

            let streams =
                scratch(&mut self.streams, literal_count + 2 * count + long_literals + long_matches + WIDE);
            let mut at = 0;
            for (len, share) in [
                (literal_count, Share::Literals),
                (count, Share::Lengths),
                (count, Share::Offsets),
                (long_literals, Share::Lengths),
                (long_matches, Share::Lengths),
            ] {
                let before = src.left();
                if len > 0 {
                    huffman.decode(src, &mut streams[at..at + len])?;
                }
                usage.add(share, before - src.left());
                at += len;
            }
            let extra_bits = BitReader::new(src.take(extra_bytes)?);
            usage.add(Share::Offsets, extra_bytes);

            let mut rest = Cursor(&streams[literal_count..]);
            let (tokens, symbols) = (rest.take(count)?, rest.take(count)?);
            let offsets = scratch(&mut self.offsets, count);
            with_scalar!(huffman.kernel, offset_stream, |_simd| read_offsets(
                symbols,
                extra_bits,
                &mut recent,
                offsets
            ))?;
            let (literal_lengths, match_lengths) =
                (Cursor(rest.take(long_literals)?), Cursor(rest.take(long_matches)?));
            let section =
                Section { literals: streams, literal_count, tokens, offsets, literal_lengths, match_lengths };
            let end = with_scalar!(huffman.kernel, execute, |_simd| section.execute(out, done))?;
            show(&out[done..end]);
            done = end;
        }
        Ok(())
    }
}

#[inline(always)]
fn read_offsets(
    symbols: &[u8],
    mut bits: BitReader,
    saved: &mut Recent,
    offsets: &mut [u32],
) -> Result<(), Damage> {
    let mut recent = *saved;
    for (&symbol, slot) in symbols.iter().zip(offsets) {
        let base = OFFSET_BASES[usize::from(symbol)];
        *slot = recent.pick(symbol.into(), (base >> 5) + ((bits.take(base & 31) as u32) << 3));
        recent.promote(symbol.into(), *slot);
    }
    *saved = recent;
    bits.finish()
}

#[inline(always)]
fn more_length(stream: &mut Cursor) -> Result<usize, Damage> {
    #[cold]
    fn long(mut stream: Cursor) -> Result<(usize, Cursor), Damage> {
        Ok((stream.size(u32::MAX as usize)?, stream))
    }
    let mut length = usize::from(stream.byte()?);
    if length == usize::from(LONG_LENGTH) {
        let (more, rest) = long(*stream)?;
        (length, *stream) = (length + more, rest);
    }
    Ok(length)
}

impl Section<'_> {
    /// Writes the section at `out[at..]` and returns where it ends.
    #[inline(always)]
    fn execute(mut self, out: &mut [u8], mut at: usize) -> Result<usize, Damage> {
        assert!(self.literal_count + WIDE <= self.literals.len());
        let mut literal = 0;
        for (&token, &offset) in self.tokens.iter().zip(self.offsets) {
            let offset = offset as usize;
            let mut run = usize::from(token >> 5);
            if run == LITERAL_ESCAPE {
                run += more_length(&mut self.literal_lengths)?;
            }
            let mut len = usize::from(token & 31) + MIN_MATCH;
            if len == MATCH_ESCAPE + MIN_MATCH {
                len += more_length(&mut self.match_lengths)?;
            }
            let (start, end) = (at + run, at + run + len);
            require(literal + run <= self.literal_count, Damage::Length)?;
            if end + WIDE <= out.len() && offset >= WIDE && offset <= start {
                let base = out.as_mut_ptr();
                // SAFETY: each copy touches less than WIDE bytes past its length. `literals` has that many past
                // `literal_count`, and `out` past `end`. The match starts inside `out`, at least WIDE bytes back.
                unsafe {
                    copy_wide(self.literals.as_ptr().add(literal), base.add(at), run);
                    copy_wide(base.add(start - offset), base.add(start), len);
                }
            } else {
                careful(out, at, &self.literals[literal..literal + run], offset, len)?;
            }
            literal += run;
            at = end;
        }
        self.literal_lengths.finish()?;
        self.match_lengths.finish()?;
        let rest = &self.literals[literal..self.literal_count];
        out.get_mut(at..at + rest.len()).ok_or(Damage::MatchLength)?.copy_from_slice(rest);
        Ok(at + rest.len())
    }
}

/// Copies `len` bytes front to back, in at least one piece of [`WIDE`].
///
/// # Safety
/// Both pointers must be valid for `len + WIDE` bytes, and at least `WIDE` bytes apart.
#[inline(always)]
unsafe fn copy_wide(from: *const u8, to: *mut u8, len: usize) {
    let mut done = 0;
    loop {
        // SAFETY: `done` is 0 or below `len`, so the piece is within what the caller vouches for.
        unsafe { std::ptr::copy_nonoverlapping(from.add(done), to.add(done), WIDE) };
        done += WIDE;
        if done >= len {
            return;
        }
    }
}

/// One sequence near the end of the output, with a short offset, or damaged.
#[inline(never)]
fn careful(out: &mut [u8], at: usize, literals: &[u8], offset: usize, len: usize) -> Result<(), Damage> {
    let start = at + literals.len();
    require(start + len <= out.len(), Damage::MatchLength)?;
    require(offset <= start, Damage::MatchOffset)?;
    out[at..start].copy_from_slice(literals);
    // What has been copied repeats the period, so each copy can be twice as long as the last.
    let (from, mut done) = (start - offset, 0);
    while done < len {
        let piece = (offset + done).min(len - done);
        out.copy_within(from..from + piece, start + done);
        done += piece;
    }
    Ok(())
}
