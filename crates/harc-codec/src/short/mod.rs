//! The method for short text: LZ77 in one bit string, with Huffman codes that are fixed in the format.
//!
//! A few hundred bytes cannot pay for a table, so there is none. To make up for codes that were not made for the text,
//! there are several, and what came just before picks one: after a digit, another digit is cheap. `parse` finds the
//! matches, `symbols` turns them into symbols, and `codes` has the tables.

mod codes;
mod parse;
mod symbols;

use crate::base::bits::{BitReader, BitWriter};
use crate::base::bytes::{Cursor, scratch};
use crate::base::damage::{Damage, require};
use crate::base::method::Method;
use crate::base::usage::{Share, Usage};
use symbols::{ESCAPE, FIRST_LENGTH, LITERALS, MIN_MATCH, RECENT, Recent, bucket_range};

/// The most bytes that a stream of this method may stand for.
pub(crate) const LONGEST: usize = 1 << 16;
/// No byte takes more: the longest code, and the byte itself after an escape.
const MOST_BITS_A_BYTE: usize = 19;

/// Reusable tables and buffers for encoding.
#[derive(Default)]
pub(crate) struct Encoder {
    parser: parse::Parser,
    bits: Vec<u8>,
}

impl Encoder {
    /// Appends the method byte and body for `src`, which has 1 to [`LONGEST`] bytes. At most `depth` earlier places are
    /// compared for each match.
    pub fn encode(&mut self, depth: u32, src: &[u8], out: &mut Vec<u8>) {
        let tables = &*codes::ENCODE;
        let mut bits = BitWriter::new(scratch(&mut self.bits, BitWriter::room(src.len() * MOST_BITS_A_BYTE)));
        symbols::spell(src, self.parser.parse(depth, src), |table, symbol, extra, extra_len| {
            let (code, len) = tables[table].get(symbol);
            bits.put(u64::from(code << extra_len | extra), len + extra_len);
        });
        out.push(Method::Short as u8);
        out.extend_from_slice(bits.finish());
    }
}

/// Decodes what follows the method byte into all of `out`.
pub(crate) fn decode(src: &mut Cursor, out: &mut [u8], usage: &mut Usage) -> Result<(), Damage> {
    require(out.len() <= LONGEST, Damage::Limit)?;
    let (tables, mut bits) = (&*codes::DECODE, BitReader::new(src.0));
    let next = |table: usize, bits: &mut BitReader| {
        let (symbol, len) = tables[table].get(bits.peek());
        bits.position += len as usize;
        usize::from(symbol)
    };
    let number = |bucket: usize, bits: &mut BitReader| {
        let (least, extra_len) = bucket_range(bucket);
        least + bits.take(extra_len) as usize
    };
    let (mut at, mut table, mut recent) = (0, symbols::FIRST_TABLE, Recent::default());
    let (mut length_bits, mut offset_bits) = (0, 0);
    while at < out.len() {
        let start = bits.position;
        let symbol = next(table, &mut bits);
        if symbol < FIRST_LENGTH {
            out[at] = if symbol == ESCAPE { bits.take(8) as u8 } else { LITERALS[symbol] };
            table = symbols::after_literal(out[at]);
            at += 1;
            continue;
        }
        let len = MIN_MATCH + number(symbol - FIRST_LENGTH, &mut bits);
        let middle = bits.position;
        let offset = match next(symbols::for_offset(table, at), &mut bits) {
            place @ ..RECENT => recent.0[place],
            symbol => 1 + number(symbol - RECENT, &mut bits),
        };
        recent.promote(offset);
        require(offset <= at, Damage::MatchOffset)?;
        require(len <= out.len() - at, Damage::MatchLength)?;
        if offset >= len {
            out.copy_within(at - offset..at - offset + len, at);
        } else {
            (at..at + len).for_each(|to| out[to] = out[to - offset]);
        }
        at += len;
        table = symbols::after_match(out[at - offset]);
        (length_bits, offset_bits) = (length_bits + middle - start, offset_bits + bits.position - middle);
    }
    let used = src.take(bits.position.div_ceil(8))?.len();
    usage.add(Share::Lengths, length_bits / 8);
    usage.add(Share::Offsets, offset_bits / 8);
    usage.add(Share::Literals, used - length_bits / 8 - offset_bits / 8);
    Ok(())
}
