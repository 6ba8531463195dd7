//! The operations for NEON. The compiler may use it anywhere on these targets, so no function needs to enable it.

use std::arch::aarch64::*;

use super::vectors::{Lane, PLACES, load_and_store};
use super::{Classes, Simd, Stencil};
use crate::simd::loads::array;

/// Proof that the CPU has NEON.
#[derive(Clone, Copy, Debug)]
pub struct Neon(());

impl Neon {
    pub(super) fn detect() -> Option<Self> {
        std::arch::is_aarch64_feature_detected!("neon").then_some(Self(()))
    }
}

load_and_store!(load, store, uint8x16_t);
load_and_store!(load_words, store_words, uint16x8_t);
load_and_store!(load_rows, store_rows, uint32x4x4_t);
load_and_store!(load_two, store_two, uint8x16x2_t);
load_and_store!(load_four, store_four, uint8x16x4_t);

/// A table of 256 bytes.
#[derive(Clone, Copy)]
pub(crate) struct ByteTable([uint8x16x4_t; 4]);

impl ByteTable {
    #[inline(always)]
    pub fn new(table: &[u8; 256]) -> Self {
        Self([0, 64, 128, 192].map(|at| load_four(array::<64>(table, at))))
    }

    /// Looks up each byte. `low_half` promises that all are below 128.
    #[inline]
    #[target_feature(enable = "neon")]
    pub fn get(&self, index: uint8x16_t, low_half: bool) -> uint8x16_t {
        let quarter =
            |found, i: usize| vqtbx4q_u8(found, self.0[i], veorq_u8(index, vdupq_n_u8(64 * i as u8)));
        let low = quarter(vqtbl4q_u8(self.0[0], index), 1);
        if low_half { low } else { quarter(quarter(low, 2), 3) }
    }
}

/// A bit for each of 64 bytes, from four vectors of tests that hold every fourth byte.
#[inline]
#[target_feature(enable = "neon")]
fn interleaved_bits([a, b, c, d]: [uint8x16_t; 4]) -> u64 {
    let nibbles = vsriq_n_u8::<2>(vsriq_n_u8::<1>(d, c), vsriq_n_u8::<1>(b, a));
    let doubled = vreinterpretq_u16_u8(vsriq_n_u8::<4>(nibbles, nibbles));
    vget_lane_u64::<0>(vreinterpret_u64_u8(vshrn_n_u16::<4>(doubled)))
}

/// Byte `4 * i + j` goes to place `i` of vector `j`.
#[inline]
#[target_feature(enable = "neon")]
fn deal(chunk: &[u8; 64]) -> [uint8x16_t; 4] {
    // SAFETY: the load reads the 64 bytes of `chunk`.
    let uint8x16x4_t(a, b, c, d) = unsafe { vld4q_u8(chunk.as_ptr()) };
    [a, b, c, d]
}

impl Simd for Neon {
    #[inline(always)]
    fn mark_seen(self, bytes: &[u8], seen: &mut [bool; 256]) {
        let mut table = ByteTable::new(&seen.map(u8::from));
        let (chunks, rest) = bytes.as_chunks::<32>();
        for chunk in chunks {
            let uint8x16x2_t(first, second) = load_two(chunk);
            // SAFETY: `self` proves NEON.
            if unsafe { vminvq_u8(vandq_u8(table.get(first, false), table.get(second, false))) } == 0 {
                super::Portable.mark_seen(chunk, seen);
                table = ByteTable::new(&seen.map(u8::from));
            }
        }
        super::Portable.mark_seen(rest, seen);
    }

    #[inline(always)]
    fn prefetch<T>(self, item: *const T) {
        // SAFETY: a prefetch of any address is harmless, and changes no register or memory.
        unsafe {
            std::arch::asm!("prfm pldl1keep, [{}]", in(reg) item, options(nostack, readonly, preserves_flags))
        }
    }

    #[inline(always)]
    fn push_front(self, row: &mut [u32; 16], entry: u32) {
        let uint32x4x4_t(a, b, c, d) = load_rows(row);
        // SAFETY: `self` proves NEON.
        let shifted = unsafe {
            uint32x4x4_t(
                vextq_u32::<3>(vdupq_n_u32(entry), a),
                vextq_u32::<3>(a, b),
                vextq_u32::<3>(b, c),
                vextq_u32::<3>(c, d),
            )
        };
        store_rows(row, shifted);
    }

    #[inline(always)]
    fn equal_under_mask(self, row: &[u32; 16], wanted: u32, mask: u32) -> u32 {
        let uint32x4x4_t(a, b, c, d) = load_rows(row);
        // SAFETY: `self` proves NEON.
        unsafe {
            let differs = |entries| {
                vreinterpretq_u16_u32(vtstq_u32(veorq_u32(entries, vdupq_n_u32(wanted)), vdupq_n_u32(mask)))
            };
            let weights = load_words(&[1u16, 2, 4, 8, 16, 32, 64, 128]);
            let (low, high) = (vuzp1q_u16(differs(a), differs(b)), vuzp1q_u16(differs(c), differs(d)));
            vaddvq_u16(vorrq_u16(vbicq_u16(weights, low), vbicq_u16(vshlq_n_u16::<8>(weights), high))).into()
        }
    }

    #[inline(always)]
    fn equal_bytes(self, chunk: &[u8; 64], wanted: u8) -> u64 {
        // SAFETY: `self` proves NEON.
        unsafe { interleaved_bits(deal(chunk).map(|bytes| vceqq_u8(bytes, vdupq_n_u8(wanted)))) }
    }

    #[inline(always)]
    fn classify(self, chunk: &[u8; 64], classes: &Classes) -> [u64; 8] {
        let (low, high) =
            (load_four(array::<64>(&classes.flags, 0)), load_four(array::<64>(&classes.flags, 64)));
        // SAFETY: `self` proves NEON.
        unsafe {
            let flags = deal(chunk).map(|bytes| {
                let index = vminq_u8(bytes, vdupq_n_u8(127));
                vqtbx4q_u8(vqtbl4q_u8(low, index), high, veorq_u8(index, vdupq_n_u8(64)))
            });
            let mut masks = [0; 8];
            for (flag, mask) in masks.iter_mut().enumerate() {
                *mask = interleaved_bits(flags.map(|flags| vtstq_u8(flags, vdupq_n_u8(1 << flag))));
            }
            masks
        }
    }

    #[inline(always)]
    fn squeeze(self, chunk: &[u8; 128], dropped: u64, marked: u64, mark: u8, out: &mut [u8; 128]) -> usize {
        let mut len = 0;
        // SAFETY: `self` proves NEON.
        unsafe {
            let counts = vget_lane_u64::<0>(vreinterpret_u64_u8(vcnt_u8(vcreate_u8(!dropped)))).to_le_bytes();
            for (i, eight) in chunk.as_chunks::<8>().0[..8].iter().enumerate() {
                let is_marked =
                    vtst_u8(vdup_n_u8((marked >> (8 * i)) as u8), vcreate_u8(0x8040_2010_0804_0201));
                let bytes = vbsl_u8(is_marked, vdup_n_u8(mark), vcreate_u8(u64::from_le_bytes(*eight)));
                let packed = vtbl1_u8(
                    bytes,
                    vcreate_u8(u64::from_le_bytes(PLACES[usize::from((!dropped >> (8 * i)) as u8)])),
                );
                out[len % 64..][..8]
                    .copy_from_slice(&vget_lane_u64::<0>(vreinterpret_u64_u8(packed)).to_le_bytes());
                len += usize::from(counts[i]);
            }
        }
        len
    }

    #[inline(always)]
    fn read_number(self, token: &[u8; 32], stencil: &Stencil) -> Option<u64> {
        let (token, least, range) = (load_two(token), load_two(&stencil.least), load_two(&stencil.range));
        // SAFETY: `self` proves NEON.
        unsafe {
            let misfits = vorrq_u8(
                vqsubq_u8(vsubq_u8(token.0, least.0), range.0),
                vqsubq_u8(vsubq_u8(token.1, least.1), range.1),
            );
            if vmaxvq_u8(misfits) != 0 {
                return None;
            }
            let digits = vandq_u8(vqtbl2q_u8(token, load(&stencil.places)), vdupq_n_u8(15));
            let twos = vpaddlq_u8(vmulq_u8(digits, vreinterpretq_u8_u16(vdupq_n_u16(0x010a))));
            let fours = vpaddlq_u16(vmulq_u16(twos, vreinterpretq_u16_u32(vdupq_n_u32(0x1_0064))));
            let eights = vpaddlq_u32(vmulq_u32(fours, vreinterpretq_u32_u64(vdupq_n_u64(0x1_0000_2710))));
            Some(vgetq_lane_u64::<0>(eights) * 100_000_000 + vgetq_lane_u64::<1>(eights))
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
        let (text, places) = (load_two(text), load_two(places));
        // SAFETY: `self` proves NEON.
        unsafe {
            let digits = vcombine_u8(vcreate_u8(high), vcreate_u8(low));
            store_two(
                out,
                uint8x16x2_t(
                    vorrq_u8(vqtbl1q_u8(digits, places.0), text.0),
                    vorrq_u8(vqtbl1q_u8(digits, places.1), text.1),
                ),
            );
        }
    }
}
