//! Percentiles by nearest rank: exact for a few values, and from a DDSketch (Masson, Rim and Lee, 2019) for more.
//!
//! The sketch counts values in bins that grow by a fixed ratio. Its counts do not depend on the order of the values, or on
//! how they were divided among sketches that were then merged.

use sketches_ddsketch::{Config, DDSketch};

use super::decimal::Decimal;
use super::statistic::Percent;

/// Up to this many values are kept as they are. They take no more room than a sketch does.
const MOST_EXACT: usize = 128;
/// The sketch's relative error. Rounding its answer adds at most as much again.
const ACCURACY: f64 = 0.004;
/// More bins than all numbers need, so that the sketch never joins any.
const MOST_BINS: u32 = 1 << 18;

#[derive(Clone)]
pub(super) enum Percentiles {
    Exact(Vec<Decimal>),
    Sketched { sketch: Box<DDSketch>, are_integers: bool },
}

impl Default for Percentiles {
    fn default() -> Self {
        Self::Exact(Vec::new())
    }
}

fn is_integer(value: Decimal) -> bool {
    value.exponent >= 0
        || 10_i128.checked_pow(value.exponent.unsigned_abs()).is_some_and(|unit| value.digits % unit == 0)
}

impl Percentiles {
    fn add(&mut self, value: Decimal) {
        self.add_times(value, 1);
    }

    #[inline]
    pub fn add_times(&mut self, value: Decimal, times: u64) {
        match self {
            Self::Exact(values) if values.len() as u64 + times <= MOST_EXACT as u64 => {
                values.extend(std::iter::repeat_n(value, times as usize));
            }
            Self::Exact(values) => {
                let values = std::mem::take(values);
                let sketch = DDSketch::new(Config::new(ACCURACY, MOST_BINS, f64::MIN_POSITIVE)).into();
                *self = Self::Sketched { sketch, are_integers: true };
                values.into_iter().for_each(|value| self.add(value));
                self.add_times(value, times);
            }
            Self::Sketched { sketch, are_integers } => {
                sketch.add_with_count(value.to_f64(), times);
                *are_integers = *are_integers && is_integer(value);
            }
        }
    }

    pub fn merge(&mut self, mut other: Self) {
        if matches!(other, Self::Sketched { .. }) {
            std::mem::swap(self, &mut other);
        }
        match (&mut *self, other) {
            (
                Self::Sketched { sketch, are_integers },
                Self::Sketched { sketch: more, are_integers: are_more },
            ) => {
                sketch.merge(&more).expect("all sketches have one configuration");
                *are_integers &= are_more;
            }
            (_, Self::Exact(values)) => values.into_iter().for_each(|value| self.add(value)),
            (Self::Exact(_), Self::Sketched { .. }) => unreachable!("they were swapped"),
        }
    }

    /// About how many bytes it holds. That depends only on the values, and never falls as more are added.
    pub fn size(&self) -> usize {
        match self {
            Self::Exact(values) => values.len() * size_of::<Decimal>(),
            Self::Sketched { sketch, .. } => {
                MOST_EXACT * size_of::<Decimal>() + sketch.length() * size_of::<u64>()
            }
        }
    }

    /// The least value that `percent` of all values are no greater than. `least` and `greatest` are the exact ends.
    pub fn at(&self, percent: Percent, least: Decimal, greatest: Decimal) -> Option<Decimal> {
        let (sketch, are_integers) = match self {
            Self::Sketched { sketch, are_integers } => (sketch, *are_integers),
            Self::Exact(values) => {
                let mut sorted = values.clone();
                sorted.sort_unstable_by(Decimal::compare);
                return sorted.get(percent.rank_among(values.len() as u64) as usize - 1).copied();
            }
        };
        let count = sketch.count() as u64;
        let estimate = match percent.rank_among(count) {
            1 => return Some(least),
            rank if rank == count => return Some(greatest),
            // The sketch takes a fraction, and rounds the rank that it stands for down.
            rank => sketch.quantile((rank as f64 - 0.5) / (count - 1) as f64).ok()??,
        };
        // More digits than four would claim more than is known.
        let rounded = if are_integers && estimate.abs() < 1000.0 {
            format!("{estimate:.0}")
        } else {
            format!("{estimate:.3e}")
        };
        let rounded = Decimal::parse(rounded.as_bytes()).unwrap_or(least);
        Some(std::cmp::min_by(std::cmp::max_by(rounded, least, Decimal::compare), greatest, Decimal::compare))
    }
}
