//! The layout for short streams: codes in order, as one bit string or as four that decode side by side.

use super::code::{DecodeTable, EncodeTable};
use super::lengths::MAX_LEN;
use crate::base::bits::{BitReader, BitWriter, MAX_BITS};
use crate::base::bytes::{Cursor, put_size, scratch};
use crate::base::damage::{Damage, require};

/// Streams of this many symbols and more have four strings.
const FOUR_FROM: usize = 1024;
/// Codes handled per load or store.
const BATCH: usize = (MAX_BITS / MAX_LEN) as usize;

#[inline(always)]
pub(super) fn encode(src: &[u8], table: &EncodeTable, buffer: &mut Vec<u8>, out: &mut Vec<u8>) {
    let mut bits = BitWriter::new(scratch(buffer, BitWriter::room(src.len() * MAX_LEN as usize)));
    let per_string = if src.len() < FOUR_FROM { src.len() } else { src.len().div_ceil(4) };
    for string in src.chunks(per_string) {
        let start = bits.bit_len();
        let (batches, rest) = string.as_chunks::<BATCH>();
        for batch in batches {
            let (mut codes, mut total) = (0, 0);
            for &byte in batch {
                let (code, len) = table.get(byte);
                codes = codes << len | u64::from(code);
                total += len;
            }
            bits.put(codes, total);
        }
        for &byte in rest {
            let (code, len) = table.get(byte);
            bits.put(code.into(), len);
        }
        if src.len() >= FOUR_FROM {
            put_size(out, bits.bit_len() - start);
        }
    }
    out.extend_from_slice(bits.finish());
}

#[inline(always)]
pub(super) fn decode(src: &mut Cursor, table: &DecodeTable, out: &mut [u8]) -> Result<(), Damage> {
    if out.len() < FOUR_FROM {
        let mut bits = BitReader::new(src.0);
        decode_string(&mut bits, table, out);
        return src.take(bits.position.div_ceil(8)).map(drop);
    }
    let mut bounds = [0; 5];
    for i in 0..4 {
        bounds[i + 1] = bounds[i] + src.size(out.len() * MAX_LEN as usize)?;
    }
    let mut readers = [BitReader::new(src.0); 4];
    src.take(bounds[4].div_ceil(8))?;
    for (reader, start) in readers.iter_mut().zip(bounds) {
        reader.position = start;
    }
    let per_string = out.len().div_ceil(4);
    let (a, rest) = out.split_at_mut(per_string);
    let (b, rest) = rest.split_at_mut(per_string);
    let (c, d) = rest.split_at_mut(per_string);
    let done = d.len() / BATCH * BATCH;
    let [a_batches, b_batches, c_batches, d_batches] =
        [&mut *a, &mut *b, &mut *c, &mut *d].map(|string| string.as_chunks_mut::<BATCH>().0);
    for (((a, b), c), d) in a_batches.iter_mut().zip(b_batches).zip(c_batches).zip(d_batches) {
        decode_batch(&mut readers[0], table, a);
        decode_batch(&mut readers[1], table, b);
        decode_batch(&mut readers[2], table, c);
        decode_batch(&mut readers[3], table, d);
    }
    for (i, string) in [a, b, c, d].into_iter().enumerate() {
        decode_string(&mut readers[i], table, &mut string[done..]);
        require(readers[i].position == bounds[i + 1], Damage::Length)?;
    }
    Ok(())
}

/// Decodes at most [`BATCH`] symbols from one load.
#[inline(always)]
fn decode_batch(bits: &mut BitReader, table: &DecodeTable, out: &mut [u8]) {
    // A marker bit below the valid ones counts the bits used as it is shifted up.
    let mut window = bits.peek() | 1;
    for slot in out {
        let (byte, len) = table.get(window);
        *slot = byte;
        window <<= len;
    }
    bits.position += window.trailing_zeros() as usize;
}

#[inline(always)]
fn decode_string(bits: &mut BitReader, table: &DecodeTable, out: &mut [u8]) {
    let (batches, rest) = out.as_chunks_mut::<BATCH>();
    for batch in batches {
        decode_batch(bits, table, batch);
    }
    decode_batch(bits, table, rest);
}
