//! Streams that are mostly one byte. Huffman spends a bit on each of those; counting them costs far less.

use crate::base::bytes::{padded, scratch};
use crate::base::damage::{Damage, require};
use crate::simd::Simd;

/// This gap is not followed by an exception.
const LONG_GAP: u8 = 255;

/// Splits `src` into the gaps between the bytes that are not `usual`, and those bytes.
#[inline(always)]
pub(super) fn split<'a, S: Simd>(simd: S, src: &[u8], usual: u8, buffer: &'a mut Vec<u8>) -> [&'a [u8]; 2] {
    let (gaps, exceptions) = scratch(buffer, 2 * src.len()).split_at_mut(src.len());
    let (mut gap_count, mut count, mut next) = (0, 0, 0);
    for base in (0..src.len()).step_by(64) {
        let mut others =
            !simd.equal_bytes(&padded(src, base), usual) & !0 >> (base + 64).saturating_sub(src.len());
        while others != 0 {
            let at = base + others.trailing_zeros() as usize;
            others &= others - 1;
            while at - next >= LONG_GAP.into() {
                gaps[gap_count] = LONG_GAP;
                gap_count += 1;
                next += usize::from(LONG_GAP);
            }
            (gaps[gap_count], exceptions[count]) = ((at - next) as u8, src[at]);
            (gap_count, count, next) = (gap_count + 1, count + 1, at + 1);
        }
    }
    [&gaps[..gap_count], &exceptions[..count]]
}

/// The inverse of [`split`].
pub(super) fn join(usual: u8, gaps: &[u8], exceptions: &[u8], out: &mut [u8]) -> Result<(), Damage> {
    out.fill(usual);
    let (mut at, mut exceptions) = (0, exceptions.iter());
    for &gap in gaps {
        at += usize::from(gap);
        if gap != LONG_GAP {
            *out.get_mut(at).ok_or(Damage::Length)? = *exceptions.next().ok_or(Damage::Length)?;
            at += 1;
        }
    }
    require(at <= out.len() && exceptions.len() == 0, Damage::Length)
}
