//! The lane coder in plain Rust.
//!
//! Whether a lane crosses a word is unpredictable, and most do not. So each row is three loops: the codes, with
//! no branch; the counts of bits, eight at a time; and the words of the lanes that crossed.

use super::{LANES, ROW_BYTES, Row, State, row_words};
use crate::base::bytes::load64;
use crate::huffman::code::{DecodeTable, EncodeTable};

/// Each lane's two words, at the top of one, less the bits that are used.
fn unused_bits(state: &State) -> [u64; LANES] {
    std::array::from_fn(|i| (u64::from(state.high[i]) << 48 | u64::from(state.low[i]) << 32) << state.used[i])
}

fn set_words(state: &mut State, bits: &[u64; LANES]) {
    for (lane, bits) in bits.iter().enumerate() {
        let pair = bits >> 32 >> state.used[lane];
        (state.high[lane], state.low[lane]) = ((pair >> 16) as u16, pair as u16);
    }
}

/// Moves each lane on by its code's length, or `BACK` by it, and returns a bit for each lane that crossed into
/// another word. Eight lanes share an addition, with bit 4 of each as its carry.
#[inline(always)]
fn advance<const BACK: bool>(used: &mut [u8; LANES], lens: &[u8; LANES]) -> u64 {
    const CARRIES: u64 = 0x1010_1010_1010_1010;
    let mut crossed = 0;
    for (i, eight) in used.as_chunks_mut().0.iter_mut().enumerate() {
        let (old, lens) = (u64::from_le_bytes(*eight), load64(lens, 8 * i));
        let new = if BACK { ((old | CARRIES) - lens) ^ CARRIES } else { old + lens };
        *eight = (new & !CARRIES).to_le_bytes();
        crossed |= ((new & CARRIES) >> 4).wrapping_mul(0x0102_0408_1020_4080) >> 56 << (8 * i);
    }
    crossed
}

/// Fills `words` from its end, and returns where the words start.
#[inline(never)]
pub(super) fn encode(rows: &[Row], table: &EncodeTable, state: &mut State, words: &mut [u8]) -> usize {
    // The code at the top, and its length at the bottom, far below the bits that count.
    let entries: [u64; 256] = std::array::from_fn(|byte| {
        let (code, len) = table.get(byte as u8);
        u64::from(code) << 32 << (32 - len) | u64::from(len)
    });
    let (mut bits, mut lens, mut start) = (unused_bits(state), [0; LANES], words.len());
    for row in rows.iter().rev() {
        for group in (0..LANES).step_by(8) {
            for lane in group..group + 8 {
                let entry = entries[usize::from(row[lane])];
                (bits[lane], lens[lane]) = (bits[lane].wrapping_shr(entry as u32) | entry, entry as u8);
            }
        }
        let mut crossed = advance::<true>(&mut state.used, &lens);
        let end = start;
        start -= 2 * crossed.count_ones() as usize;
        for word in words[start..end].as_chunks_mut().0 {
            let lane = crossed.trailing_zeros() as usize % LANES;
            crossed &= crossed - 1;
            *word = ((bits[lane] >> 16 >> state.used[lane]) as u16).to_le_bytes();
        }
    }
    set_words(state, &bits);
    start
}

/// Returns how many bytes of words the rows asked for. `table` must be filled to its full width.
#[inline(never)]
pub(super) fn decode(words: &[u8], table: &DecodeTable, state: &mut State, rows: &mut [Row]) -> usize {
    let (mut bits, mut entries, mut spare, mut read) = (unused_bits(state), [0; LANES], [0; ROW_BYTES], 0);
    for row in rows {
        for group in (0..LANES).step_by(8) {
            for lane in group..group + 8 {
                entries[lane] = table.full_entry(bits[lane]);
                bits[lane] = bits[lane].wrapping_shl(entries[lane].into());
            }
        }
        *row = entries.map(|entry| (entry >> 8) as u8);
        let mut crossed = advance::<false>(&mut state.used, &entries.map(|entry| entry as u8));
        let count = crossed.count_ones() as usize;
        for word in &row_words(words, read, &mut spare).as_chunks().0[..count] {
            let lane = crossed.trailing_zeros() as usize % LANES;
            crossed &= crossed - 1;
            bits[lane] |= u64::from(u16::from_le_bytes(*word)) << 32 << state.used[lane];
        }
        read += 2 * count;
    }
    set_words(state, &bits);
    read
}
