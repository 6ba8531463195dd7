//! The lane coder for AVX-512 with VBMI2: two vectors of 32 lanes.

use std::arch::x86_64::*;

use super::ranks::Ranks;
use super::{LANES, ROW_BYTES, Row, State, row_words};
use crate::base::bytes::array;
use crate::huffman::code::EncodeTable;
use crate::simd::avx512::{ByteTable, COUNTING, load, store};

/// The lanes of one vector.
#[derive(Clone, Copy)]
struct Half {
    high: __m512i,
    low: __m512i,
    used: __m512i,
}

impl Half {
    fn of(state: &State, half: usize) -> Self {
        let used = state.used.map(u16::from);
        let [high, low, used] =
            [&state.high, &state.low, &used].map(|all| load(&all.as_chunks::<32>().0[half]));
        Self { high, low, used }
    }

    fn save(self, state: &mut State, half: usize) {
        let mut used = [0u16; 32];
        store(&mut state.high.as_chunks_mut::<32>().0[half], self.high);
        store(&mut state.low.as_chunks_mut::<32>().0[half], self.low);
        store(&mut used, self.used);
        state.used.as_chunks_mut().0[half] = used.map(|used| used as u8);
    }
}

/// Fills `words` from its end, and returns where the words start.
#[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,bmi2,popcnt")]
pub(super) fn encode(rows: &[Row], table: &EncodeTable, state: &mut State, words: &mut [u8]) -> usize {
    let low_bytes = ByteTable::new(&table.0.map(|entry| entry as u8));
    let high_bytes = ByteTable::new(&table.0.map(|entry| (entry >> 8) as u8));
    let ascii = table.0[128..].iter().all(|&entry| entry == 0);
    // Unpacking works within 128 bits; this order makes it yield lanes 0-31 and 32-63.
    let order = load(&std::array::from_fn::<u8, LANES, _>(|i| (i / 16 * 8 + i % 8 + i / 8 % 2 * 32) as u8));
    let mut halves = [Half::of(state, 0), Half::of(state, 1)];
    let (fifteen, sixteen) = (_mm512_set1_epi16(15), _mm512_set1_epi16(16));
    let mut start = words.len();
    for row in rows.iter().rev() {
        let bytes = _mm512_permutexvar_epi8(order, load(row));
        let (low, high) = (low_bytes.get(bytes, ascii), high_bytes.get(bytes, ascii));
        let entries = [_mm512_unpacklo_epi8(low, high), _mm512_unpackhi_epi8(low, high)];
        for i in (0..2).rev() {
            let (half, entry) = (&mut halves[i], entries[i]);
            let (code, len) = (_mm512_srli_epi16::<4>(entry), _mm512_and_si512(entry, fifteen));
            let full = _mm512_cmpgt_epu16_mask(len, half.used);
            let joined =
                _mm512_or_si512(half.high, _mm512_sllv_epi16(code, _mm512_sub_epi16(sixteen, half.used)));
            let count = full.count_ones();
            start -= 2 * count as usize;
            // The words go to the top of the vector. What is stored below them is overwritten later.
            let sent = _mm512_maskz_compress_epi16(full, half.low);
            let rotation = crate::simd::avx2::load(array::<32>(&COUNTING, count as usize));
            let target = words[..start + 2 * count as usize]
                .last_chunk_mut::<64>()
                .expect("the buffer has spare room");
            store(target, _mm512_permutexvar_epi16(_mm512_cvtepu8_epi16(rotation), sent));
            half.low = _mm512_mask_mov_epi16(half.low, full, joined);
            half.high = _mm512_mask_srlv_epi16(joined, full, code, half.used);
            half.used = _mm512_and_si512(_mm512_sub_epi16(half.used, len), fifteen);
        }
    }
    halves[0].save(state, 0);
    halves[1].save(state, 1);
    start
}

/// Returns how many bytes of words the rows asked for.
#[target_feature(enable = "avx512bw,avx512vbmi,avx512vbmi2,bmi2,popcnt")]
pub(super) fn decode(words: &[u8], ranks: &Ranks, state: &mut State, rows: &mut [Row]) -> usize {
    // The top seven bits give a length up to 8, and three comparisons give the rest.
    let short: [u8; 128] = std::array::from_fn(|top| {
        ranks.limits[..8].iter().filter(|&&limit| (top as u32) << 9 >= limit).count() as u8
    });
    let short = [load(array::<64>(&short, 0)), load(array::<64>(&short, 64))];
    // If the long codes are all in the last sixteenth, as is usual, one more look-up stands in for those.
    let few_long = ranks.limits[8] > 960 << 6;
    let length_at =
        |top: usize| ranks.limits.iter().filter(|&&limit| (top as u32) << 6 >= limit).count() as u8;
    let last_lengths =
        load(&std::array::from_fn::<u8, 64, _>(|i| if i == 0 { 0 } else { length_at(960 + i) }));
    // With at most 256 symbols some code has 8 bits or fewer, so these limits are not zero.
    let long = [8, 9, 10].map(|len| _mm512_set1_epi16((ranks.limits[len] - 1) as i16));
    let bases = load(&std::array::from_fn::<u8, LANES, _>(|len| ranks.bases[len % 16]));
    let even_bytes = load(&std::array::from_fn::<u8, LANES, _>(|i| 2 * i as u8));
    let bytes = ByteTable::new(&ranks.bytes);
    let (zero, one, fifteen) = (_mm512_setzero_si512(), _mm512_set1_epi16(1), _mm512_set1_epi16(15));
    let mut halves = [Half::of(state, 0), Half::of(state, 1)];
    let mut spare = [0; ROW_BYTES];
    let mut read = 0;
    for row in rows {
        let coming = row_words(words, read, &mut spare);
        let mut taken = 0;
        let mut rank = [zero; 2];
        for i in 0..2 {
            let half = &mut halves[i];
            let window = _mm512_shldv_epi16(half.high, half.low, half.used);
            let top = _mm512_srli_epi16::<9>(window);
            let mut len = _mm512_maskz_permutex2var_epi8(0x5555_5555_5555_5555, short[0], top, short[1]);
            if few_long {
                let index = _mm512_subs_epu16(_mm512_srli_epi16::<6>(window), _mm512_set1_epi16(960));
                len = _mm512_max_epu8(
                    len,
                    _mm512_maskz_permutexvar_epi8(0x5555_5555_5555_5555, index, last_lengths),
                );
            } else {
                for limit in long {
                    len = _mm512_mask_add_epi16(len, _mm512_cmpgt_epu16_mask(window, limit), len, one);
                }
            }
            // Only the low byte of a rank is kept.
            rank[i] = _mm512_add_epi8(_mm512_shldv_epi16(zero, window, len), _mm512_shuffle_epi8(bases, len));
            let used = _mm512_add_epi16(half.used, len);
            let empty = _mm512_cmpgt_epu16_mask(used, fifteen);
            half.used = _mm512_and_si512(used, fifteen);
            half.high = _mm512_mask_mov_epi16(half.high, empty, half.low);
            half.low = _mm512_mask_expand_epi16(half.low, empty, load(array::<64>(coming, taken)));
            taken += 2 * empty.count_ones() as usize;
        }
        read += taken;
        _mm_prefetch::<_MM_HINT_T0>(row.as_ptr().wrapping_add(1024).cast());
        _mm_prefetch::<_MM_HINT_T0>(coming.as_ptr().wrapping_add(1024).cast());
        store(row, bytes.get(_mm512_permutex2var_epi8(rank[0], even_bytes, rank[1]), ranks.count <= 128));
    }
    halves[0].save(state, 0);
    halves[1].save(state, 1);
    read
}
