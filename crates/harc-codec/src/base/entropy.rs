//! Costs in fractions of a bit. They are integers, so that every CPU estimates, and so chooses, alike.

/// One bit.
pub(crate) const BIT: u32 = 256;

/// The logarithms of 1 + i/256 in units of 2^-24, found a binary digit at a time by squaring.
static FRACTIONS: [u32; 257] = {
    let mut table = [0; 257];
    table[256] = 1 << 24;
    let mut i = 0;
    while i < 256 {
        let (mut x, mut digits) = ((256 + i as u64) << 22, 0);
        while digits < 24 {
            x = (x * x) >> 30;
            table[i] = table[i] << 1 | (x >> 31) as u32;
            x >>= table[i] & 1;
            digits += 1;
        }
        i += 1;
    }
    table
};

/// The base-2 logarithm of `value` in units of [`BIT`]; 0 for 0.
#[inline]
pub(crate) fn log2(value: u32) -> u32 {
    let whole = (value | 1).ilog2();
    whole * BIT + (FRACTIONS[usize::from((u64::from(value) << 8 >> whole) as u8)] >> 16)
}

/// `count` times its logarithm, in units of [`BIT`]. Entropies are small differences of these, so the logarithm
/// is finer than [`log2`]'s.
#[inline(always)]
pub(crate) fn weighted(count: u32) -> u64 {
    let whole = (count | 1).ilog2();
    let fraction = (u64::from(count) << 24 >> whole) as usize;
    let (index, between) = (fraction >> 16 & 255, fraction as u64 & 0xffff);
    let fine =
        u64::from(FRACTIONS[index]) + ((u64::from(FRACTIONS[index + 1] - FRACTIONS[index]) * between) >> 16);
    (u64::from(count) * ((u64::from(whole) << 24) + fine)) >> 16
}

/// The entropy of symbols with these counts, in total, in units of [`BIT`].
pub(crate) fn of_counts(counts: &[u32]) -> u64 {
    weighted(counts.iter().sum())
        .saturating_sub(counts.iter().filter(|&&count| count > 1).map(|&count| weighted(count)).sum())
}
