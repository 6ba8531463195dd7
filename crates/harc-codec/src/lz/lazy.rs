//! Lazy parsing: a match is taken only when the next position offers no better one.

use super::matching::{Parse, match_len};
use super::rows::{Rows, step};
use crate::base::bytes::load32;
use crate::simd::Simd;

/// What a matched byte is taken to save, in bits.
const BYTE_GAIN: i32 = 4;

#[derive(Clone, Copy, Default)]
struct Offer {
    offset: usize,
    len: usize,
    /// Bits saved over literals, roughly.
    gain: i32,
}

#[inline(always)]
fn best_at<S: Simd>(simd: S, rows: &mut Rows, parse: &Parse, at: usize) -> Offer {
    let mut best = Offer::default();
    for offset in parse.last {
        if load32(parse.src, at) == load32(parse.src, at - offset) {
            let len = match_len(simd, parse.src, at - offset, at);
            if len > best.len {
                best = Offer { offset, len, gain: len as i32 * BYTE_GAIN - 1 };
            }
        }
    }
    rows.search(simd, parse.src, at, best.len.max(parse.shortest - 1), |offset, len| {
        let gain = len as i32 * BYTE_GAIN - offset.ilog2() as i32 - 2;
        if gain > best.gain {
            best = Offer { offset, len, gain };
        }
    });
    best
}

/// Parses the positions from `at` to `end`, and returns the next position.
#[inline(always)]
pub(super) fn parse<S: Simd>(
    simd: S,
    rows: &mut Rows,
    parse: &mut Parse,
    mut at: usize,
    end: usize,
) -> usize {
    while at < end {
        let mut best = best_at(simd, rows, parse, at);
        if best.len == 0 {
            at += step(at - parse.anchor);
            rows.skip_to(at);
            continue;
        }
        while best.len < rows.good_enough && at + 1 < end {
            let next = best_at(simd, rows, parse, at + 1);
            if next.gain <= best.gain + 3 {
                break;
            }
            (best, at) = (next, at + 1);
        }
        at = parse.take(at, best.offset, best.len);
    }
    at
}
