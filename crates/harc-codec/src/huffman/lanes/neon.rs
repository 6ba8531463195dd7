//! The lane coder for NEON: eight vectors of eight lanes. Byte tables serve two vectors at once.

use std::arch::aarch64::*;

use super::ranks::Ranks;
use super::{ROW_BYTES, Row, State, row_words};
use crate::base::bytes::array;
use crate::huffman::code::EncodeTable;
use crate::simd::neon::{ByteTable, load, load_four, load_words, store, store_words};

/// The lanes of one vector.
#[derive(Clone, Copy)]
struct Eight {
    high: uint16x8_t,
    low: uint16x8_t,
    used: uint16x8_t,
}

fn eights(state: &State) -> [Eight; 8] {
    let used = state.used.map(u16::from);
    std::array::from_fn(|i| {
        let [high, low, used] =
            [&state.high, &state.low, &used].map(|all| load_words(&all.as_chunks::<8>().0[i]));
        Eight { high, low, used }
    })
}

fn save(eights: &[Eight; 8], state: &mut State) {
    for (i, eight) in eights.iter().enumerate() {
        let mut used = [0u16; 8];
        store_words(&mut state.high.as_chunks_mut::<8>().0[i], eight.high);
        store_words(&mut state.low.as_chunks_mut::<8>().0[i], eight.low);
        store_words(&mut used, eight.used);
        state.used.as_chunks_mut().0[i] = used.map(|used| used as u8);
    }
}

/// For each set of lanes, the shuffle that deals consecutive words out to them, or that gathers theirs at the top.
const fn shuffles(gathering: bool) -> [[u8; 16]; 256] {
    let (mut table, mut lanes) = ([[u8::MAX; 16]; 256], 0usize);
    while lanes < 256 {
        let (mut lane, mut word) = (0, if gathering { 8 - lanes.count_ones() as usize } else { 0 });
        while lane < 8 {
            if lanes >> lane & 1 == 1 {
                let (to, from) = if gathering { (word, lane) } else { (lane, word) };
                (table[lanes][2 * to], table[lanes][2 * to + 1]) = (2 * from as u8, 2 * from as u8 + 1);
                word += 1;
            }
            lane += 1;
        }
        lanes += 1;
    }
    table
}

static DEALING: [[u8; 16]; 256] = shuffles(false);
static GATHERING: [[u8; 16]; 256] = shuffles(true);

/// The lanes that pass a test, as a bit each, and the bytes in as many words.
#[inline]
#[target_feature(enable = "neon")]
fn tally(test: uint16x8_t) -> (usize, usize) {
    let sum =
        vaddvq_u16(vandq_u16(test, load_words(&[0x201u16, 0x202, 0x204, 0x208, 0x210, 0x220, 0x240, 0x280])));
    (usize::from(sum & 0xff), usize::from(sum >> 8))
}

/// Shifts each lane left, or right by a negative count.
#[inline]
#[target_feature(enable = "neon")]
fn shift(lanes: uint16x8_t, count: uint16x8_t) -> uint16x8_t {
    vshlq_u16(lanes, vreinterpretq_s16_u16(count))
}

/// Fills `words` from its end, and returns where the words start.
#[target_feature(enable = "neon")]
pub(super) fn encode(rows: &[Row], table: &EncodeTable, state: &mut State, words: &mut [u8]) -> usize {
    let low_bytes = ByteTable::new(&table.0.map(|entry| entry as u8));
    let high_bytes = ByteTable::new(&table.0.map(|entry| (entry >> 8) as u8));
    let ascii = table.0[128..].iter().all(|&entry| entry == 0);
    let (mut lanes, mut start) = (eights(state), words.len());
    let (zero, fifteen, sixteen) = (vdupq_n_u16(0), vdupq_n_u16(15), vdupq_n_u16(16));
    for row in rows.iter().rev() {
        for (bytes, pair) in row.as_chunks::<16>().0.iter().zip(lanes.as_chunks_mut::<2>().0).rev() {
            let (low, high) = (low_bytes.get(load(bytes), ascii), high_bytes.get(load(bytes), ascii));
            for (eight, entry) in pair.iter_mut().zip([vzip1q_u8(low, high), vzip2q_u8(low, high)]).rev() {
                let entry = vreinterpretq_u16_u8(entry);
                let (code, len) = (vshrq_n_u16::<4>(entry), vandq_u16(entry, fifteen));
                let full = vcgtq_u16(len, eight.used);
                let joined = vorrq_u16(eight.high, shift(code, vsubq_u16(sixteen, eight.used)));
                let (sending, sent_bytes) = tally(full);
                // The words go to the top of the vector. What is stored below them is overwritten later.
                let target = words[..start].last_chunk_mut::<16>().expect("the buffer has spare room");
                store(target, vqtbl1q_u8(vreinterpretq_u8_u16(eight.low), load(&GATHERING[sending])));
                start -= sent_bytes;
                eight.low = vbslq_u16(full, joined, eight.low);
                eight.high = vbslq_u16(full, shift(code, vsubq_u16(zero, eight.used)), joined);
                eight.used = vandq_u16(vsubq_u16(eight.used, len), fifteen);
            }
        }
    }
    save(&lanes, state);
    start
}

/// Returns how many bytes of words the rows asked for.
#[target_feature(enable = "neon")]
pub(super) fn decode(words: &[u8], ranks: &Ranks, state: &mut State, rows: &mut [Row]) -> usize {
    // The top seven bits give a length up to 8, and three comparisons give the rest.
    let short: [u8; 128] = std::array::from_fn(|top| {
        ranks.limits[..8].iter().filter(|&&limit| (top as u32) << 9 >= limit).count() as u8
    });
    let short = [load_four(array::<64>(&short, 0)), load_four(array::<64>(&short, 64))];
    // With at most 256 symbols some code has 8 bits or fewer, so these limits are not zero.
    let long = [8, 9, 10].map(|len| vdupq_n_u16((ranks.limits[len] - 1) as u16));
    let (bases, bytes) = (load(&ranks.bases), ByteTable::new(&ranks.bytes));
    let (mut lanes, mut spare, mut read) = (eights(state), [0; ROW_BYTES], 0);
    let (fifteen, sixteen) = (vdupq_n_u16(15), vdupq_n_u16(16));
    let low_bytes = |[a, b]: [uint16x8_t; 2]| vuzp1q_u8(vreinterpretq_u8_u16(a), vreinterpretq_u8_u16(b));
    for row in rows {
        let (coming, mut taken) = (row_words(words, read, &mut spare), 0);
        for (out, pair) in row.as_chunks_mut::<16>().0.iter_mut().zip(lanes.as_chunks_mut::<2>().0) {
            let windows = pair.map(|eight| {
                vorrq_u16(shift(eight.high, eight.used), shift(eight.low, vsubq_u16(eight.used, sixteen)))
            });
            let top = vshrq_n_u8::<1>(vuzp2q_u8(
                vreinterpretq_u8_u16(windows[0]),
                vreinterpretq_u8_u16(windows[1]),
            ));
            let lens = vqtbx4q_u8(vqtbl4q_u8(short[0], top), short[1], veorq_u8(top, vdupq_n_u8(64)));
            let (mut lens, mut codes) = ([vmovl_u8(vget_low_u8(lens)), vmovl_high_u8(lens)], windows);
            for ((eight, len), code) in pair.iter_mut().zip(&mut lens).zip(&mut codes) {
                *len = long.iter().fold(*len, |len, &limit| vsubq_u16(len, vcgtq_u16(*code, limit)));
                *code = shift(*code, vsubq_u16(*len, sixteen));
                let used = vaddq_u16(eight.used, *len);
                let empty = vcgtq_u16(used, fifteen);
                let (asking, asked_bytes) = tally(empty);
                let dealt = vqtbx1q_u8(
                    vreinterpretq_u8_u16(eight.low),
                    load(array::<16>(coming, taken)),
                    load(&DEALING[asking]),
                );
                *eight = Eight {
                    high: vbslq_u16(empty, eight.low, eight.high),
                    low: vreinterpretq_u16_u8(dealt),
                    used: vandq_u16(used, fifteen),
                };
                taken += asked_bytes;
            }
            // Only the low byte of a rank is kept.
            store(
                out,
                bytes.get(vaddq_u8(low_bytes(codes), vqtbl1q_u8(bases, low_bytes(lens))), ranks.count <= 128),
            );
        }
        read += taken;
    }
    save(&lanes, state);
    read
}
