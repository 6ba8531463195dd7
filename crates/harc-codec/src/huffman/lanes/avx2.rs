//! The lane coder for AVX2, in two groups of 32 lanes.
//!
//! AVX2 cannot shift 16-bit lanes by different amounts, so shifts are multiplications. Gathers are slow on
//! many CPUs, so tables are looked up with byte shuffles, 16 entries at a time.

use std::arch::x86_64::*;

use super::ranks::Ranks;
use super::{ROW_BYTES, Row, State, row_words};
use crate::base::bytes::array;
use crate::huffman::code::EncodeTable;
use crate::simd::avx2::{load, load_half, store, store_half};

/// For each mask of eight lanes, the shuffle that spreads consecutive words over those lanes (`expand`), or
/// that packs those lanes' words at the top of the vector.
const fn word_shuffles(expand: bool) -> [[u8; 16]; 256] {
    let mut shuffles = [[0; 16]; 256];
    let mut mask = 0;
    while mask < 256 {
        let mut packed = if expand { 0 } else { 8 - (mask as u8).count_ones() as usize };
        let mut lane = 0;
        while lane < 8 {
            if mask >> lane & 1 == 1 {
                let (to, from) = if expand { (lane, packed) } else { (packed, lane) };
                shuffles[mask][2 * to] = 2 * from as u8;
                shuffles[mask][2 * to + 1] = 2 * from as u8 + 1;
                packed += 1;
            }
            lane += 1;
        }
        mask += 1;
    }
    shuffles
}

static EXPAND: [[u8; 16]; 256] = word_shuffles(true);
static COMPRESS: [[u8; 16]; 256] = word_shuffles(false);

/// 32 lanes. `used` has a byte for each. The words are in the order that unpacking gives: lanes 0-7 and 16-23
/// in the first vector, 8-15 and 24-31 in the second.
#[derive(Clone, Copy)]
struct Group {
    high: [__m256i; 2],
    low: [__m256i; 2],
    used: __m256i,
}

impl Group {
    #[target_feature(enable = "avx2")]
    fn of(state: &State, group: usize) -> Self {
        let words = |all: &[u16; 64]| {
            let vectors = all.as_chunks::<16>().0;
            transpose([load(&vectors[2 * group]), load(&vectors[2 * group + 1])])
        };
        Self {
            high: words(&state.high),
            low: words(&state.low),
            used: load(array::<32>(&state.used, 32 * group)),
        }
    }

    #[target_feature(enable = "avx2")]
    fn save(self, state: &mut State, group: usize) {
        for (all, pair) in [(&mut state.high, self.high), (&mut state.low, self.low)] {
            for (i, vector) in transpose(pair).into_iter().enumerate() {
                store(&mut all.as_chunks_mut::<16>().0[2 * group + i], vector);
            }
        }
        store(&mut state.used.as_chunks_mut::<32>().0[group], self.used);
    }
}

#[target_feature(enable = "avx2")]
fn transpose([a, b]: [__m256i; 2]) -> [__m256i; 2] {
    [_mm256_permute2x128_si256::<0x20>(a, b), _mm256_permute2x128_si256::<0x31>(a, b)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn widen(low: __m256i, high: __m256i) -> [__m256i; 2] {
    [_mm256_unpacklo_epi8(low, high), _mm256_unpackhi_epi8(low, high)]
}

#[inline]
#[target_feature(enable = "avx2")]
fn shuffle(table: &[u8; 16], index: __m256i) -> __m256i {
    _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_half(table)), index)
}

/// Two to the power of each byte, as words.
#[inline]
#[target_feature(enable = "avx2")]
fn powers(exponents: __m256i) -> [__m256i; 2] {
    const LOW: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0];
    const HIGH: [u8; 16] = [0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 64, 128];
    widen(shuffle(&LOW, exponents), shuffle(&HIGH, exponents))
}

/// A table of up to 256 bytes, in pieces of 16. In each half, a piece is stored XOR the one before it: a shuffle
/// gives zero for a negative index, so counting the index down picks up just the pieces as far as its own.
struct ByteTable {
    steps: [[u8; 16]; 16],
    pieces: usize,
}

impl ByteTable {
    fn new(table: &[u8; 256], len: usize) -> Self {
        let step = |at: usize| table[at] ^ if at % 128 < 16 { 0 } else { table[at - 16] };
        Self {
            steps: std::array::from_fn(|piece| std::array::from_fn(|i| step(16 * piece + i))),
            pieces: len.div_ceil(16),
        }
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn get(&self, index: __m256i) -> __m256i {
        let mut found = _mm256_setzero_si256();
        let mut add = |pieces: &[[u8; 16]], mut index| {
            for piece in pieces {
                found = _mm256_xor_si256(found, shuffle(piece, index));
                index = _mm256_subs_epi8(index, _mm256_set1_epi8(16));
            }
        };
        // Fixed counts unroll. Text seldom has more than 96 symbols, or any from 128.
        match self.pieces {
            ..=6 => add(&self.steps[..6], index),
            7..=8 => add(&self.steps[..8], index),
            _ => {
                add(&self.steps[..8], index);
                add(&self.steps[8..], _mm256_xor_si256(index, _mm256_set1_epi8(i8::MIN)));
            }
        }
        found
    }
}

/// Fills `words` from its end, and returns where the words start.
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(super) fn encode(rows: &[Row], table: &EncodeTable, state: &mut State, words: &mut [u8]) -> usize {
    let len = table.0.iter().rposition(|&entry| entry != 0).unwrap_or(0) + 1;
    let [low_bytes, high_bytes] =
        [0, 8].map(|shift| ByteTable::new(&table.0.map(|entry| (entry >> shift) as u8), len));
    let fifteen = _mm256_set1_epi8(15);
    let mut groups = [Group::of(state, 0), Group::of(state, 1)];
    let mut start = words.len();
    for row in rows.iter().rev() {
        for half in (0..2).rev() {
            let (group, bytes) = (&mut groups[half], array::<32>(row, 32 * half));
            let (low, high) = (low_bytes.get(load(bytes)), high_bytes.get(load(bytes)));
            let len = _mm256_and_si256(low, fifteen);
            let entries = widen(_mm256_andnot_si256(fifteen, low), high);
            let full = _mm256_cmpgt_epi8(len, group.used);
            let mask = (_mm256_movemask_epi8(full) as u32).to_le_bytes();
            for eighth in (0..4).rev() {
                let vector = group.low[eighth % 2];
                let sent = if eighth < 2 {
                    _mm256_castsi256_si128(vector)
                } else {
                    _mm256_extracti128_si256::<1>(vector)
                };
                let packed = _mm_shuffle_epi8(sent, load_half(&COMPRESS[usize::from(mask[eighth])]));
                store_half(words[..start].last_chunk_mut::<16>().expect("the buffer has spare room"), packed);
                start -= 2 * mask[eighth].count_ones() as usize;
            }
            // Twice the code times 2^(15 - used) is the code shifted past the bits already there.
            let (shifts, full) = (powers(_mm256_xor_si256(group.used, fifteen)), widen(full, full));
            for i in 0..2 {
                let doubled = _mm256_srli_epi16::<3>(entries[i]);
                let joined = _mm256_or_si256(group.high[i], _mm256_mullo_epi16(doubled, shifts[i]));
                group.low[i] = _mm256_blendv_epi8(group.low[i], joined, full[i]);
                group.high[i] = _mm256_blendv_epi8(joined, _mm256_mulhi_epu16(doubled, shifts[i]), full[i]);
            }
            group.used = _mm256_and_si256(_mm256_sub_epi8(group.used, len), fifteen);
        }
    }
    groups[0].save(state, 0);
    groups[1].save(state, 1);
    start
}

/// Returns how many bytes of words the rows asked for.
#[target_feature(enable = "avx2,bmi2,popcnt")]
pub(super) fn decode(words: &[u8], ranks: &Ranks, state: &mut State, rows: &mut [Row]) -> usize {
    // A length is what its top four bits show, up to 5, plus the number of further limits reached. Comparisons
    // are signed, so both sides have their top bit flipped. Limits up to length 8 lie on byte boundaries.
    let reached =
        |len: usize, top: usize| ranks.limits[len] == 0 || len < 5 && (top as u32) << 12 >= ranks.limits[len];
    let shortest: [u8; 16] =
        std::array::from_fn(|top| (0..8).filter(|&len| reached(len, top ^ 8)).count() as u8);
    let below = |len: usize| ranks.limits[len].wrapping_sub(1) as u16 ^ 0x8000;
    let short = [5, 6, 7, 8].map(|len| _mm256_set1_epi8((below(len) >> 8) as i8));
    let long = [9, 10].map(|len| _mm256_set1_epi16(below(len) as i16));
    let bytes = ByteTable::new(&ranks.bytes, ranks.count);
    let (fifteen, low_byte) = (_mm256_set1_epi8(15), _mm256_set1_epi16(0xff));
    let mut groups = [Group::of(state, 0), Group::of(state, 1)];
    let mut spare = [0; ROW_BYTES];
    let mut read = 0;
    for row in rows {
        let coming = row_words(words, read, &mut spare);
        let mut taken = 0;
        for (group, out) in groups.iter_mut().zip(row.as_chunks_mut::<32>().0) {
            let shifts = powers(group.used);
            let window = |i: usize| {
                _mm256_or_si256(
                    _mm256_mullo_epi16(group.high[i], shifts[i]),
                    _mm256_mulhi_epu16(group.low[i], shifts[i]),
                )
            };
            let windows = [window(0), window(1)];
            let flip = _mm256_set1_epi16(i16::MIN);
            let (a, b) = (_mm256_xor_si256(windows[0], flip), _mm256_xor_si256(windows[1], flip));
            let top = _mm256_packs_epi16(_mm256_srai_epi16::<8>(a), _mm256_srai_epi16::<8>(b));
            let mut len = shuffle(&shortest, _mm256_and_si256(_mm256_srli_epi16::<4>(top), fifteen));
            for limit in long {
                len = _mm256_sub_epi8(
                    len,
                    _mm256_packs_epi16(_mm256_cmpgt_epi16(a, limit), _mm256_cmpgt_epi16(b, limit)),
                );
            }
            for limit in short {
                len = _mm256_sub_epi8(len, _mm256_cmpgt_epi8(top, limit));
            }

            let used = _mm256_add_epi8(group.used, len);
            let empty = _mm256_cmpgt_epi8(used, fifteen);
            group.used = _mm256_and_si256(used, fifteen);
            let mut fresh = [_mm_setzero_si128(); 4];
            for (fresh, mask) in fresh.iter_mut().zip((_mm256_movemask_epi8(empty) as u32).to_le_bytes()) {
                *fresh = _mm_shuffle_epi8(
                    load_half(array::<16>(coming, taken)),
                    load_half(&EXPAND[usize::from(mask)]),
                );
                taken += 2 * mask.count_ones() as usize;
            }
            let empty = widen(empty, empty);
            for i in 0..2 {
                group.high[i] = _mm256_blendv_epi8(group.high[i], group.low[i], empty[i]);
                group.low[i] =
                    _mm256_blendv_epi8(group.low[i], _mm256_set_m128i(fresh[i + 2], fresh[i]), empty[i]);
            }

            let scales = powers(len);
            let code = |i: usize| _mm256_and_si256(_mm256_mulhi_epu16(windows[i], scales[i]), low_byte);
            let rank = _mm256_add_epi8(_mm256_packus_epi16(code(0), code(1)), shuffle(&ranks.bases, len));
            store(out, bytes.get(rank));
        }
        read += taken;
    }
    groups[0].save(state, 0);
    groups[1].save(state, 1);
    read
}
