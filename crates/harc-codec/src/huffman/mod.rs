//! The entropy coder: one canonical Huffman table for one stream of bytes.
//!
//! An entropy stream is stored, a run, or Huffman-coded in one of two layouts. Lanes decode several times
//! faster than bit strings but cost some 250 bytes, so they are for long streams.

pub mod code;
pub mod histogram;
mod lanes;
pub mod lengths;
mod strings;
mod table;
#[cfg(test)]
mod tests;

use crate::base::bytes::{Cursor, release};
use crate::base::damage::{Damage, Fault};
use crate::base::entropy::{BIT, log2};
use crate::base::method::Method;
use crate::simd::{Kernel, with_scalar};
use code::{DecodeTable, EncodeTable};
use histogram::Counts;
use lengths::Lengths;

/// Streams that code to this many bytes or more use lanes.
const LANES_FROM: usize = 24 << 10;

/// Reusable state for coding streams.
pub(crate) struct Encoder {
    pub kernel: Kernel,
    buffer: Vec<u8>,
}

/// The best code for `counts`, and about how many bytes it gives for `len` symbols.
fn plan(counts: &Counts, len: usize) -> (Lengths, usize) {
    let lengths = lengths::limited(counts);
    let counted = counts.iter().sum::<u64>().max(1);
    (lengths, (lengths::total_bits(counts, &lengths) * len as u64 / counted / 8) as usize)
}

/// About how many bytes [`Encoder::encode`] writes for `len` bytes with these (perhaps sampled) counts.
pub(crate) fn estimate(counts: &Counts, len: usize) -> usize {
    let total = counts.iter().sum::<u64>().max(1);
    let (mut symbols, mut bits, whole) = (0, 0, log2(total as u32));
    for &count in counts.iter().filter(|&&count| count > 0) {
        // No code is shorter than a bit.
        (symbols, bits) = (symbols + 1, bits + count * u64::from((whole - log2(count as u32)).max(BIT)));
    }
    ((bits / u64::from(8 * BIT) * len as u64 / total) as usize + symbols / 2 + 2).min(len + 1)
}

/// Whether `bytes` are one byte, repeated.
pub(crate) fn is_run(bytes: &[u8]) -> bool {
    bytes.len() > 1 && bytes[1..] == bytes[..bytes.len() - 1]
}

impl Encoder {
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, buffer: Vec::new() }
    }

    /// Appends `src` as an entropy stream, which is at most one byte longer than `src`.
    pub fn encode(&mut self, src: &[u8], out: &mut Vec<u8>) {
        self.encode_counted(src, None, out);
    }

    /// The same, given what [`histogram::sampled`] says of `src` if that is known.
    pub fn encode_counted(&mut self, src: &[u8], counts: Option<&Counts>, out: &mut Vec<u8>) {
        if is_run(src) {
            return out.extend([Method::Run as u8, src[0]]);
        }
        let start = out.len();
        // A table would take up what it saves on fewer bytes.
        if src.len() > 8 {
            let counts = histogram::complete(self.kernel, src, counts);
            let (lengths, size) = plan(&counts, src.len());
            // Saving under 1% is not worth the time that decoding takes.
            if size + src.len() / 128 < src.len() {
                self.encode_as(
                    if size < LANES_FROM { Method::Huffman } else { Method::Lanes },
                    &lengths,
                    src,
                    out,
                );
                if out.len() - start <= src.len() {
                    return;
                }
                out.truncate(start);
            }
        }
        out.push(Method::Stored as u8);
        out.extend_from_slice(src);
    }

    fn encode_as(&mut self, layout: Method, lengths: &Lengths, src: &[u8], out: &mut Vec<u8>) {
        out.push(layout as u8);
        table::write(lengths, out);
        let table = EncodeTable::new(lengths);
        if layout == Method::Lanes {
            lanes::encode(self.kernel, src, &table, &mut self.buffer, out);
        } else {
            with_scalar!(self.kernel, encode, |_simd| strings::encode(src, &table, &mut self.buffer, out));
        }
        release(&mut self.buffer);
    }
}

/// Reusable state for decoding streams.
pub(crate) struct Decoder {
    pub kernel: Kernel,
    table: DecodeTable,
}

impl Decoder {
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, table: DecodeTable::default() }
    }

    /// Decodes an entropy stream that fills `out`.
    pub fn decode(&mut self, src: &mut Cursor, out: &mut [u8]) -> Result<(), Fault> {
        let method = src.method()?;
        Ok(self.decode_body(method, src, out)?)
    }

    /// Decodes what follows the method byte.
    pub fn decode_body(&mut self, method: Method, src: &mut Cursor, out: &mut [u8]) -> Result<(), Damage> {
        match method {
            Method::Stored => out.copy_from_slice(src.take(out.len())?),
            Method::Run => out.fill(src.byte()?),
            Method::Huffman => {
                self.table.fill(&table::read(src)?);
                with_scalar!(self.kernel, decode, |_simd| strings::decode(src, &self.table, out))?;
            }
            Method::Lanes => {
                let lengths = table::read(src)?;
                lanes::decode(self.kernel, src, &lengths, &mut self.table, out)?;
            }
            _ => return Err(Damage::Nesting),
        }
        Ok(())
    }
}
