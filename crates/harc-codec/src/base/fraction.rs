//! Exact ratios, for thresholds that must decide alike on every CPU.

use std::cmp::Ordering;

/// Some amount for each of another. Anything but zero over zero is more than any other fraction.
#[derive(Clone, Copy, Debug)]
pub struct Fraction {
    part: usize,
    whole: usize,
}

impl Fraction {
    pub const fn new(part: usize, whole: usize) -> Self {
        Self { part, whole }
    }

    /// This much of `amount`, rounded down.
    pub const fn of(self, amount: usize) -> usize {
        amount * self.part / self.whole
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Fraction {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some((self.part * other.whole).cmp(&(other.part * self.whole)))
    }
}
