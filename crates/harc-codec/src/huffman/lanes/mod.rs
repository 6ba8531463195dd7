//! The layout for long streams: symbols are dealt to 64 lanes, each lane's bits are cut into 16-bit words,
//! and the words are stored in the order in which the decoder asks for them.
//!
//! A vector decoder then refills all its lanes with one expanding load and needs no gather. The encoder runs
//! backwards to produce that order. The two words that each lane holds at the end would be wasted, so they
//! carry the last 256 bytes of the stream, uncoded.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
mod neon;
mod portable;
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
mod ranks;

use super::code::{DecodeTable, EncodeTable};
use super::lengths::{Lengths, MAX_LEN};
use crate::base::bytes::{Cursor, put_size, scratch};
use crate::base::damage::{Damage, require};
use crate::simd::Kernel;

const LANES: usize = 64;
/// The bytes that the lanes' words hold.
const HELD: usize = 4 * LANES;
/// The most bytes of words that one row takes or gives.
const ROW_BYTES: usize = 2 * LANES;

/// One symbol for each lane.
type Row = [u8; LANES];

/// The next code of a lane starts `used` bits into `high`, and goes on in `low`.
struct State {
    high: [u16; LANES],
    low: [u16; LANES],
    used: [u8; LANES],
}

impl State {
    fn holding(bytes: &[u8]) -> Self {
        let word = |i: usize| u16::from_le_bytes([bytes[2 * i], bytes[2 * i + 1]]);
        Self {
            high: std::array::from_fn(word),
            low: std::array::from_fn(|lane| word(LANES + lane)),
            used: [0; LANES],
        }
    }

    fn held(&self) -> impl Iterator<Item = u8> {
        self.high.iter().chain(&self.low).flat_map(|word| word.to_le_bytes())
    }
}

/// `src` must have at least [`HELD`] bytes.
pub(super) fn encode(
    kernel: Kernel,
    src: &[u8],
    table: &EncodeTable,
    buffer: &mut Vec<u8>,
    out: &mut Vec<u8>,
) {
    let (coded, held) = src.split_at(src.len() - HELD);
    let (rows, spare) = coded.as_chunks();
    let mut state = State::holding(held);
    let words = scratch(buffer, coded.len() * MAX_LEN as usize / 8 + 3 * ROW_BYTES);
    let start = match kernel {
        Kernel::Portable(_) => portable::encode(rows, table, &mut state, words),
        #[cfg(target_arch = "x86_64")]
        // SAFETY: holding this kernel proves that the CPU has the features that the function enables.
        Kernel::Avx2(_) => unsafe { avx2::encode(rows, table, &mut state, words) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Kernel::Avx512(_) => unsafe { avx512::encode(rows, table, &mut state, words) },
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        // SAFETY: holding this kernel proves that the CPU has NEON.
        Kernel::Neon(_) => unsafe { neon::encode(rows, table, &mut state, words) },
    };
    put_size(out, (words.len() - start) / 2);
    out.extend(state.used.chunks_exact(2).map(|pair| pair[0] | pair[1] << 4));
    out.extend(state.held());
    out.extend_from_slice(&words[start..]);
    out.extend_from_slice(spare);
}

pub(super) fn decode(
    kernel: Kernel,
    src: &mut Cursor,
    lengths: &Lengths,
    table: &mut DecodeTable,
    out: &mut [u8],
) -> Result<(), Damage> {
    let coded_len = out.len().checked_sub(HELD).ok_or(Damage::Length)?;
    let (coded, held) = out.split_at_mut(coded_len);
    let (rows, spare) = coded.as_chunks_mut();
    let word_bytes = 2 * src.size(coded_len)?;
    let used = src.take(LANES / 2)?;
    let mut state = State::holding(src.take(HELD)?);
    state.used = std::array::from_fn(|lane| used[lane / 2] >> (lane % 2 * 4) & 15);
    let words = src.take(word_bytes)?;
    let read = match kernel {
        Kernel::Portable(_) => {
            table.fill_to(MAX_LEN, lengths);
            portable::decode(words, table, &mut state, rows)
        }
        #[cfg(target_arch = "x86_64")]
        // SAFETY: holding this kernel proves that the CPU has the features that the function enables.
        Kernel::Avx2(_) => unsafe { avx2::decode(words, &ranks::Ranks::new(lengths), &mut state, rows) },
        #[cfg(target_arch = "x86_64")]
        // SAFETY: as above.
        Kernel::Avx512(_) => unsafe { avx512::decode(words, &ranks::Ranks::new(lengths), &mut state, rows) },
        #[cfg(all(target_arch = "aarch64", target_endian = "little"))]
        // SAFETY: holding this kernel proves that the CPU has NEON.
        Kernel::Neon(_) => unsafe { neon::decode(words, &ranks::Ranks::new(lengths), &mut state, rows) },
    };
    require(read == words.len() && state.used == [0; LANES], Damage::Length)?;
    spare.copy_from_slice(src.take(spare.len())?);
    held.iter_mut().zip(state.held()).for_each(|(slot, byte)| *slot = byte);
    Ok(())
}

/// The words that a row may take, from byte `at`. Near the end they are copied to `spare` and padded.
#[inline(always)]
fn row_words<'a>(words: &'a [u8], at: usize, spare: &'a mut [u8; ROW_BYTES]) -> &'a [u8; ROW_BYTES] {
    if at + ROW_BYTES <= words.len() {
        crate::base::bytes::array(words, at)
    } else {
        *spare = crate::base::bytes::padded(words, at);
        spare
    }
}
