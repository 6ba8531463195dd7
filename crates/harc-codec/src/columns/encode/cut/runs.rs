//! Spreads bits through the runs of set bits in a mask. The seeds must lie within those runs.

/// Spreads `seeds` up to the end of their runs in `open`. Adding them carries from a run's first seed to its end.
#[inline]
pub(crate) fn fill_up(seeds: u64, open: u64) -> u64 {
    (open.wrapping_add(seeds) ^ open | seeds) & open
}

/// Spreads `seeds` down to the start of their runs in `open`, in doubling steps.
#[inline(always)]
pub(crate) fn fill_down(mut seeds: u64, mut open: u64) -> u64 {
    for step in [1, 2, 4, 8, 16, 32] {
        seeds |= seeds >> step & open;
        open &= open >> step;
    }
    seeds
}
