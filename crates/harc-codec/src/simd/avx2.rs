//! The operations for AVX2.

use std::arch::x86_64::*;

use super::vectors::{Lane, PLACES, load_and_store};
use super::{Classes, Simd, Stencil};
use crate::simd::loads::array;

/// Proof that the CPU has AVX2, BMI1, BMI2, LZCNT and POPCNT.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

load_and_store!(load, store, __m256i);
load_and_store!(load_half, store_half, __m128i);

/// The [`PLACES`] of one byte of `bits`, and how many they are.
#[inline(always)]
fn places_in(bits: u64, index: usize) -> (i64, usize) {
    let byte = bits >> (8 * index) & 0xff;
    (i64::from_le_bytes(PLACES[byte as usize]), byte.count_ones() as usize)
}

/// Hides that `bits` came from vectors. The compiler would combine such masks a bit at a time.
#[inline(always)]
fn opaque(mut bits: u64) -> u64 {
    // SAFETY: there is no instruction.
    unsafe { std::arch::asm!("/* {} */", inout(reg) bits, options(pure, nomem, nostack, preserves_flags)) };
    bits
}

impl Simd for Avx2 {
    #[inline(always)]
    fn count(self, bytes: &[u8], wanted: u8) -> usize {
        let (chunks, rest) = bytes.as_chunks::<64>();
        let mut sums = [0u64; 4];
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (wanted, zero) = (_mm256_set1_epi8(wanted as i8), _mm256_setzero_si256());
            let mut total = zero;
            // A byte holds the matches of this many chunks.
            for chunks in chunks.chunks(127) {
                let mut counts = zero;
                for chunk in chunks {
                    let first = _mm256_cmpeq_epi8(load(array::<32>(chunk, 0)), wanted);
                    let second = _mm256_cmpeq_epi8(load(array::<32>(chunk, 32)), wanted);
                    counts = _mm256_sub_epi8(counts, _mm256_add_epi8(first, second));
                }
                total = _mm256_add_epi64(total, _mm256_sad_epu8(counts, zero));
            }
            store(&mut sums, total);
        }
        sums.iter().sum::<u64>() as usize + rest.iter().filter(|&&byte| byte == wanted).count()
    }

    #[inline(always)]
    fn bytes_within(self, chunk: &[u8; 64], set: u8, [least, most]: [u8; 2]) -> u64 {
        let mut bits = 0;
        for (i, half) in chunk.as_chunks::<32>().0.iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            let beyond = unsafe {
                // The comparison is signed, so the range is moved to start at the least signed byte.
                let bytes = _mm256_or_si256(load(half), _mm256_set1_epi8(set as i8));
                let moved = _mm256_sub_epi8(bytes, _mm256_set1_epi8((least ^ 0x80) as i8));
                _mm256_movemask_epi8(_mm256_cmpgt_epi8(
                    moved,
                    _mm256_set1_epi8(((most - least) ^ 0x80) as i8),
                ))
            };
            bits |= u64::from(beyond as u32) << (32 * i);
        }
        !opaque(bits)
    }

    #[inline(always)]
    fn mark_seen(self, bytes: &[u8], seen: &mut [bool; 256]) {
        // For each half of the byte values and each low nibble, a bit for each high nibble.
        let mut sets = [[0u8; 16]; 2];
        let add = |sets: &mut [[u8; 16]; 2], byte: usize| sets[byte / 128][byte % 16] |= 1 << (byte / 16 % 8);
        (0..256).filter(|&byte| seen[byte]).for_each(|byte| add(&mut sets, byte));
        let (chunks, rest) = bytes.as_chunks::<32>();
        for chunk in chunks {
            // SAFETY: `self` proves AVX2.
            let known = unsafe {
                let bytes = load(chunk);
                let low = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_half(&sets[0])), bytes);
                let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
                let high = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(load_half(&sets[1])), flipped);
                let nibbles = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(7));
                let bits = _mm256_shuffle_epi8(_mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64), nibbles);
                _mm256_testc_si256(_mm256_or_si256(low, high), bits) == 1
            };
            if !known {
                super::Portable.mark_seen(chunk, seen);
                chunk.iter().for_each(|&byte| add(&mut sets, byte.into()));
            }
        }
        super::Portable.mark_seen(rest, seen);
    }

    #[inline(always)]
    fn common_prefix(self, a: &[u8; 32], b: &[u8; 32]) -> usize {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(a), load(b))).trailing_ones() as usize }
    }

    #[inline(always)]
    fn prefetch<T>(self, item: *const T) {
        // SAFETY: every x86-64 CPU has SSE, and a prefetch of any address is harmless.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(item.cast()) }
    }

    #[inline(always)]
    fn push_front(self, row: &mut [u32; 16], entry: u32) {
        let halves = row.as_chunks_mut::<8>().0;
        // SAFETY: `self` proves AVX2.
        unsafe {
            let rotate = _mm256_setr_epi32(7, 0, 1, 2, 3, 4, 5, 6);
            let first = _mm256_permutevar8x32_epi32(load(&halves[0]), rotate);
            let second = _mm256_permutevar8x32_epi32(load(&halves[1]), rotate);
            store(&mut halves[0], _mm256_blend_epi32::<1>(first, _mm256_set1_epi32(entry as i32)));
            store(&mut halves[1], _mm256_blend_epi32::<1>(second, first));
        }
    }

    #[inline(always)]
    fn promote(self, row: [u32; 16], entry: u32, rank: usize) -> [u32; 16] {
        /// Read from `16 - n`, the first n are all ones. A comparison would compile to masked stores, which are slow.
        static MOVED: [[u32; 16]; 2] = [[u32::MAX; 16], [0; 16]];
        let (mut moved, masks) = (row, MOVED.as_flattened()[15 - rank.min(15)..].as_chunks::<8>().0);
        self.push_front(&mut moved, entry);
        for ((new, old), mask) in
            moved.as_chunks_mut::<8>().0.iter_mut().zip(row.as_chunks::<8>().0).zip(&masks[..2])
        {
            // SAFETY: `self` proves AVX2.
            let blended = unsafe {
                let mask = load(mask);
                _mm256_or_si256(_mm256_and_si256(mask, load(new)), _mm256_andnot_si256(mask, load(old)))
            };
            store(new, blended);
        }
        moved
    }

    #[inline(always)]
    fn equal_under_mask(self, row: &[u32; 16], wanted: u32, mask: u32) -> u32 {
        let mut bits = 0;
        for (i, half) in row.as_chunks::<8>().0.iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let masked = _mm256_and_si256(load(half), _mm256_set1_epi32(mask as i32));
                let equal = _mm256_cmpeq_epi32(masked, _mm256_set1_epi32((wanted & mask) as i32));
                bits |= (_mm256_movemask_ps(_mm256_castsi256_ps(equal)) as u32) << (8 * i);
            }
        }
        bits
    }

    #[inline(always)]
    fn equal_bytes(self, chunk: &[u8; 64], wanted: u8) -> u64 {
        let mut bits = 0;
        for (i, half) in chunk.as_chunks::<32>().0.iter().enumerate() {
            // SAFETY: `self` proves AVX2.
            let equal = unsafe {
                _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(half), _mm256_set1_epi8(wanted as i8)))
            };
            bits |= u64::from(equal as u32) << (32 * i);
        }
        opaque(bits)
    }

    #[inline(always)]
    fn classify(self, chunk: &[u8; 64], classes: &Classes) -> [u64; 8] {
        let (halves, mut masks) = (chunk.as_chunks::<32>().0, [0; 8]);
        // SAFETY: `self` proves AVX2.
        unsafe {
            let clamped = |half| _mm256_min_epu8(load(half), _mm256_set1_epi8(127));
            let (mut indices, mut flags) =
                ([clamped(&halves[0]), clamped(&halves[1])], [_mm256_setzero_si256(); 2]);
            for step in &classes.steps {
                let step = _mm256_broadcastsi128_si256(load_half(step));
                for (index, flags) in indices.iter_mut().zip(&mut flags) {
                    *flags = _mm256_xor_si256(*flags, _mm256_shuffle_epi8(step, *index));
                    *index = _mm256_subs_epi8(*index, _mm256_set1_epi8(16));
                }
            }
            for mask in masks.iter_mut().rev() {
                for (i, flags) in flags.iter_mut().enumerate() {
                    *mask |= u64::from(_mm256_movemask_epi8(*flags) as u32) << (32 * i);
                    *flags = _mm256_add_epi8(*flags, *flags);
                }
            }
        }
        masks
    }

    #[inline(always)]
    fn positions(self, bits: u64, base: u32, out: &mut [u32; 64]) -> usize {
        let mut count = 0;
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut base = _mm256_set1_epi32(base as i32);
            for i in 0..8 {
                let (places, found) = places_in(bits, i);
                let places = _mm256_add_epi32(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(places)), base);
                store::<u32, 8>(out[count..].first_chunk_mut().expect("a byte has eight bits"), places);
                (count, base) = (count + found, _mm256_add_epi32(base, _mm256_set1_epi32(8)));
            }
        }
        count
    }

    #[inline(always)]
    fn squeeze(self, chunk: &[u8; 128], dropped: u64, marked: u64, mark: u8, out: &mut [u8; 128]) -> usize {
        const ONES: i64 = 0x0101_0101_0101_0101;
        let mut len = 0;
        for (i, half) in chunk.as_chunks::<32>().0[..2].iter().enumerate() {
            let [a, b, c, d] = [0, 1, 2, 3].map(|eighth| places_in(!dropped, 4 * i + eighth));
            let mut packed = [0; 32];
            // SAFETY: `self` proves AVX2.
            unsafe {
                let spread = _mm256_shuffle_epi8(
                    _mm256_set1_epi32((marked >> (32 * i)) as i32),
                    _mm256_setr_epi64x(0, ONES, 2 * ONES, 3 * ONES),
                );
                let bit = _mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64);
                let is_marked = _mm256_cmpeq_epi8(_mm256_and_si256(spread, bit), bit);
                let bytes = _mm256_blendv_epi8(load(half), _mm256_set1_epi8(mark as i8), is_marked);
                let places = _mm256_setr_epi64x(a.0, b.0, c.0, d.0);
                let places = _mm256_add_epi8(places, _mm256_setr_epi64x(0, 8 * ONES, 0, 8 * ONES));
                store(&mut packed, _mm256_shuffle_epi8(bytes, places));
            }
            for (eight, (_, kept)) in packed.as_chunks::<8>().0.iter().zip([a, b, c, d]) {
                out[len..len + 8].copy_from_slice(eight);
                len += kept;
            }
        }
        len
    }

    #[inline(always)]
    fn read_number(self, token: &[u8; 32], stencil: &Stencil) -> Option<u64> {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let misfits =
                _mm256_subs_epu8(_mm256_sub_epi8(load(token), load(&stencil.least)), load(&stencil.range));
            if _mm256_testz_si256(misfits, misfits) == 0 {
                return None;
            }
            let places = load_half(&stencil.places);
            let first = _mm_shuffle_epi8(load_half(array::<16>(token, 0)), places);
            let second = _mm_shuffle_epi8(load_half(array::<16>(token, 16)), places);
            let digits =
                _mm_and_si128(_mm_blendv_epi8(first, second, _mm_slli_epi16::<3>(places)), _mm_set1_epi8(15));
            let fours =
                _mm_madd_epi16(_mm_maddubs_epi16(digits, _mm_set1_epi16(0x010a)), _mm_set1_epi32(0x1_0064));
            let eights = _mm_madd_epi16(_mm_packus_epi32(fours, fours), _mm_set1_epi32(0x1_2710));
            let both = _mm_cvtsi128_si64(eights) as u64;
            Some((both & 0xffff_ffff) * 100_000_000 + (both >> 32))
        }
    }

    #[inline(always)]
    fn fill_in(
        self,
        [high, low]: [u64; 2],
        text: &[u8; 32],
        places: &[u8; 32],
        _len: usize,
        out: &mut [u8; 32],
    ) {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let digits = _mm256_broadcastsi128_si256(_mm_set_epi64x(low as i64, high as i64));
            store(out, _mm256_or_si256(_mm256_shuffle_epi8(digits, load(places)), load(text)));
        }
    }
}
