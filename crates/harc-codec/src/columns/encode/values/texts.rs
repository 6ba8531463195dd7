//! Reads a column of text: each token becomes the id of its string. Both ways of doing that give the same ids.

use super::Code;
use crate::base::fraction::Fraction;
use crate::columns::encode::group::table::{Entry, fetch_ahead};
use crate::columns::encode::intern::{Interner, same};
use crate::simd::Simd;

/// With fewer repeats, the branch that looks for one is mispredicted so often that hashing every token is quicker.
const MOSTLY: Fraction = Fraction::new(7, 8);
const SAMPLE: usize = 64;

/// Whether nearly all of the last few codes are the same as the one before.
#[inline(always)]
pub(super) fn mostly_repeat(codes: &[Code]) -> bool {
    let last = &codes[codes.len().saturating_sub(SAMPLE)..];
    Fraction::new(last.windows(2).filter(|pair| pair[0] == pair[1]).count(), SAMPLE) >= MOSTLY
}

#[inline(always)]
pub(super) fn read<S: Simd>(
    simd: S,
    text: &[u8],
    entries: &[Entry],
    codes: &mut [Code],
    interner: &mut Interner,
) {
    let spans = entries.iter().zip(codes).enumerate().map(|(i, (entry, code))| {
        fetch_ahead(simd, text, entries, i);
        (entry.span(), &mut code.0)
    });
    interner.ids(simd, text, spans)
}

/// The same, with each token first compared with the one before it.
#[inline(always)]
pub(super) fn read_repeats<S: Simd>(
    simd: S,
    text: &[u8],
    entries: &[Entry],
    codes: &mut [Code],
    interner: &mut Interner,
) {
    let (mut at, codes) = (0, &mut codes[..entries.len()]);
    while let Some(entry) = entries.get(at) {
        let first = entry.span();
        let code = Code(interner.id(simd, (text, first), text, first.start).into());
        codes[at] = code;
        at += 1;
        while at < entries.len() && same(simd, (text, entries[at].span()), (text, first)) {
            fetch_ahead(simd, text, entries, at);
            codes[at] = code;
            at += 1;
        }
    }
}
