//! The operations that gain from AVX-512. Code that uses only the others runs on AVX2, through `with_scalar`.

use std::arch::x86_64::*;

use super::avx2::Avx2;
use super::vectors::{Lane, load_and_store};
use super::{Classes, Simd};
use crate::simd::loads::array;

/// Proof that the CPU has AVX-512 F, BW, VL, VBMI and VBMI2, and all that [`Avx2`] proves.
#[derive(Clone, Copy, Debug)]
#[allow(clippy::manual_non_exhaustive, reason = "no other module of this crate may make one either")]
pub struct Avx512 {
    pub avx2: Avx2,
    _detected: (),
}

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vbmi2");
        Avx2::detect().filter(|_| present).map(|avx2| Self { avx2, _detected: () })
    }
}

load_and_store!(load, store, __m512i);

/// A table of 256 bytes, in registers.
#[derive(Clone, Copy)]
pub(crate) struct ByteTable([__m512i; 4]);

impl ByteTable {
    #[inline(always)]
    pub fn new(table: &[u8; 256]) -> Self {
        let quarters = table.as_chunks::<64>().0;
        Self([load(&quarters[0]), load(&quarters[1]), load(&quarters[2]), load(&quarters[3])])
    }

    /// Looks up each byte. `low_half` promises that all are below 128.
    #[inline]
    #[target_feature(enable = "avx512bw,avx512vbmi")]
    pub fn get(self, index: __m512i, low_half: bool) -> __m512i {
        let [a, b, c, d] = self.0;
        let low = _mm512_permutex2var_epi8(a, index, b);
        if low_half {
            return low;
        }
        _mm512_mask_blend_epi8(_mm512_movepi8_mask(index), low, _mm512_permutex2var_epi8(c, index, d))
    }
}

/// 0 to 63.
pub(crate) const COUNTING: [u8; 64] = {
    let (mut bytes, mut i) = ([0; 64], 0);
    while i < 64 {
        bytes[i] = i as u8;
        i += 1;
    }
    bytes
};

impl Simd for Avx512 {
    #[inline(always)]
    fn mark_seen(self, bytes: &[u8], seen: &mut [bool; 256]) {
        let mut table = ByteTable::new(&seen.map(u8::from));
        let (chunks, rest) = bytes.as_chunks::<64>();
        for chunk in chunks {
            // SAFETY: `self` proves AVX-512 BW and VBMI.
            let missing = unsafe {
                let flags = table.get(load(chunk), false);
                _mm512_testn_epi8_mask(flags, flags)
            };
            if missing != 0 {
                super::Portable.mark_seen(chunk, seen);
                table = ByteTable::new(&seen.map(u8::from));
            }
        }
        super::Portable.mark_seen(rest, seen);
    }

    #[inline(always)]
    fn count(self, bytes: &[u8], wanted: u8) -> usize {
        let (chunks, rest) = bytes.as_chunks();
        let mut count = super::Portable.count(rest, wanted);
        for chunk in chunks {
            count += self.equal_bytes(chunk, wanted).count_ones() as usize;
        }
        count
    }

    #[inline(always)]
    fn common_prefix(self, a: &[u8; 32], b: &[u8; 32]) -> usize {
        self.avx2.common_prefix(a, b)
    }

    #[inline(always)]
    fn prefetch<T>(self, item: *const T) {
        self.avx2.prefetch(item);
    }

    #[inline(always)]
    fn promote(self, mut row: [u32; 16], entry: u32, rank: usize) -> [u32; 16] {
        let (old, moved) = (load(&row), u16::MAX >> (15 - rank.min(15)));
        // SAFETY: `self` proves AVX-512 F.
        store(&mut row, unsafe {
            _mm512_mask_alignr_epi32::<15>(old, moved, old, _mm512_set1_epi32(entry as i32))
        });
        row
    }

    #[inline(always)]
    fn equal_under_mask(self, row: &[u32; 16], wanted: u32, mask: u32) -> u32 {
        // SAFETY: `self` proves AVX-512 F.
        unsafe {
            let differing = _mm512_xor_si512(load(row), _mm512_set1_epi32(wanted as i32));
            _mm512_testn_epi32_mask(differing, _mm512_set1_epi32(mask as i32)).into()
        }
    }

    #[inline(always)]
    fn equal_bytes(self, chunk: &[u8; 64], wanted: u8) -> u64 {
        // SAFETY: `self` proves AVX-512 BW.
        unsafe { _mm512_cmpeq_epi8_mask(load(chunk), _mm512_set1_epi8(wanted as i8)) }
    }

    #[inline(always)]
    fn classify(self, chunk: &[u8; 64], classes: &Classes) -> [u64; 8] {
        let mut masks = [0; 8];
        // SAFETY: `self` proves AVX-512 BW and VBMI.
        unsafe {
            let index = _mm512_min_epu8(load(chunk), _mm512_set1_epi8(127));
            let flags = _mm512_permutex2var_epi8(
                load(array::<64>(&classes.flags, 0)),
                index,
                load(array::<64>(&classes.flags, 64)),
            );
            for (flag, mask) in masks.iter_mut().enumerate() {
                *mask = _mm512_test_epi8_mask(flags, _mm512_set1_epi8((1u8 << flag) as i8));
            }
        }
        masks
    }

    #[inline(always)]
    fn positions(self, bits: u64, base: u32, out: &mut [u32; 64]) -> usize {
        let count = bits.count_ones() as usize;
        // SAFETY: `self` proves AVX-512 F and VBMI2.
        unsafe {
            let mut places = _mm512_maskz_compress_epi8(bits, load(&COUNTING));
            for (i, group) in out.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                let wide = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(places));
                store(group, _mm512_add_epi32(wide, _mm512_set1_epi32(base as i32)));
                if count <= 16 * (i + 1) {
                    break;
                }
                places = _mm512_alignr_epi32::<4>(places, places);
            }
        }
        count
    }

    #[inline(always)]
    fn few_positions(self, bits: u64, base: u32, out: &mut [u32; 64]) -> usize {
        self.positions(bits, base, out)
    }

    #[inline(always)]
    fn squeeze(self, chunk: &[u8; 128], dropped: u64, marked: u64, mark: u8, out: &mut [u8; 128]) -> usize {
        // SAFETY: `self` proves AVX-512 BW and VBMI2.
        let packed = unsafe {
            let bytes = _mm512_mask_set1_epi8(load(array::<64>(chunk, 0)), marked, mark as i8);
            _mm512_maskz_compress_epi8(!dropped, bytes)
        };
        store(&mut out.as_chunks_mut::<64>().0[0], packed);
        dropped.count_zeros() as usize
    }
}
