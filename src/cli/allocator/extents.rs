//! Which units of an arena are taken. It never allocates.

use std::ops::Range;

pub(super) struct Extents<const WORDS: usize> {
    taken: [u64; WORDS],
    /// No unit from here on has ever been taken.
    fresh_from: usize,
}

impl<const WORDS: usize> Extents<WORDS> {
    pub const UNITS: usize = 64 * WORDS;

    pub const fn new() -> Self {
        Self { taken: [0; WORDS], fresh_from: 0 }
    }

    /// The first unit in `range` that is `taken` or not, as asked; or else the end.
    fn first(&self, range: Range<usize>, taken: bool) -> usize {
        let mut at = range.start;
        while at < range.end {
            let word = if taken { self.taken[at / 64] } else { !self.taken[at / 64] } >> (at % 64);
            if word != 0 {
                return range.end.min(at + word.trailing_zeros() as usize);
            }
            at = (at + 1).next_multiple_of(64);
        }
        range.end
    }

    fn flip(&mut self, Range { start: mut at, end }: Range<usize>) {
        while at < end {
            let count = (64 - at % 64).min(end - at);
            self.taken[at / 64] ^= u64::MAX >> (64 - count) << (at % 64);
            at += count;
        }
    }

    /// Takes the first `len` free units in a row. Returns where they start, and how many were in use before.
    pub fn take(&mut self, len: usize) -> Option<(usize, usize)> {
        let (mut at, fresh_from) = (0, self.fresh_from);
        loop {
            let start = self.first(at..Self::UNITS, false);
            (len <= Self::UNITS - start).then_some(())?;
            if self.claim(start..start + len) {
                return Some((start, fresh_from.saturating_sub(start).min(len)));
            }
            at = self.first(start..Self::UNITS, true);
        }
    }

    /// Takes these very units, if all are there and free.
    pub fn claim(&mut self, range: Range<usize>) -> bool {
        let free = range.end <= Self::UNITS && self.first(range.clone(), true) == range.end;
        if free {
            self.fresh_from = self.fresh_from.max(range.end);
            self.flip(range);
        }
        free
    }

    /// They must all be taken.
    pub fn release(&mut self, range: Range<usize>) {
        self.flip(range);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_gap_that_fits_is_taken_and_no_unit_twice() {
        let (mut rng, mut extents) = (fastrand::Rng::with_seed(1), Extents::<8>::new());
        let (mut taken, mut used, mut live) = ([false; 512], [false; 512], Vec::<Range<usize>>::new());
        for _ in 0..20_000 {
            let len = 1 + (rng.usize(..200) >> rng.u32(..6));
            let is_free = |range: Range<usize>| taken.get(range).is_some_and(|units| !units.contains(&true));
            let got = match rng.u8(..5) {
                0 | 1 if !live.is_empty() => {
                    let range = live.swap_remove(rng.usize(..live.len()));
                    taken[range.clone()].fill(false);
                    extents.release(range);
                    None
                }
                2 => {
                    let start = rng.usize(..512);
                    assert_eq!(extents.claim(start..start + len), is_free(start..start + len));
                    is_free(start..start + len).then_some(start)
                }
                _ => {
                    let got = extents.take(len);
                    assert_eq!(got.map(|got| got.0), (0..512).find(|&start| is_free(start..start + len)));
                    assert!(
                        got.is_none_or(|(start, stale)| !used[start + stale..start + len].contains(&true))
                    );
                    got.map(|got| got.0)
                }
            };
            if let Some(start) = got {
                taken[start..start + len].fill(true);
                used[start..start + len].fill(true);
                live.push(start..start + len);
            }
        }
    }
}
