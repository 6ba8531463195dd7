//! The lane coder in plain Rust. Refills are unpredictable, so neither direction branches on them.

use std::hint::select_unpredictable;

use super::{LANES, ROW_BYTES, Row, State, row_words};
use crate::huffman::code::{DecodeTable, EncodeTable};

/// Fills `words` from its end, and returns where the words start.
pub(super) fn encode(rows: &[Row], table: &EncodeTable, state: &mut State, words: &mut [u8]) -> usize {
    // Each lane's unsent bits, at the bottom of a word, and their number: 17 to 32.
    let mut bits: [u64; LANES] =
        std::array::from_fn(|i| u64::from(state.high[i]) << 16 | u64::from(state.low[i]));
    let mut counts = [32u32; LANES];
    let mut start = words.len();
    for row in rows.iter().rev() {
        let room = &mut words[start - ROW_BYTES..start];
        let mut free = LANES;
        for lane in (0..LANES).rev() {
            let (code, len) = table.get(row[lane]);
            let joined = bits[lane] | u64::from(code) << counts[lane];
            let count = counts[lane] + len;
            let at = free.wrapping_sub(1) % LANES * 2;
            room[at..at + 2].copy_from_slice(&(joined as u16).to_le_bytes());
            let full = count > 32;
            free -= usize::from(full);
            bits[lane] = select_unpredictable(full, joined >> 16, joined);
            counts[lane] = select_unpredictable(full, count.wrapping_sub(16), count);
        }
        start -= 2 * (LANES - free);
    }
    state.high = bits.map(|bits| (bits >> 16) as u16);
    state.low = bits.map(|bits| bits as u16);
    state.used = counts.map(|count| (32 - count) as u8);
    start
}

/// Returns how many bytes of words the rows asked for.
pub(super) fn decode(words: &[u8], table: &DecodeTable, state: &mut State, rows: &mut [Row]) -> usize {
    let mut pairs: [u32; LANES] =
        std::array::from_fn(|i| u32::from(state.high[i]) << 16 | u32::from(state.low[i]));
    let mut spare = [0; ROW_BYTES];
    let mut read = 0;
    for row in rows {
        let coming = row_words(words, read, &mut spare).as_chunks::<2>().0;
        let mut taken = 0;
        for lane in 0..LANES {
            let (pair, used) = (pairs[lane], u32::from(state.used[lane]));
            let (byte, len) = table.get(u64::from(pair) << (32 + used));
            row[lane] = byte;
            let used = used + len;
            let refilled = pair << 16 | u32::from(u16::from_le_bytes(coming[taken % LANES]));
            pairs[lane] = select_unpredictable(used >= 16, refilled, pair);
            taken += (used / 16) as usize;
            state.used[lane] = (used % 16) as u8;
        }
        read += 2 * taken;
    }
    state.high = pairs.map(|pair| (pair >> 16) as u16);
    state.low = pairs.map(|pair| pair as u16);
    read
}
