//! What is kept of one field's values in one group. Merging gives the same result in any order.

use std::cmp::{max_by, min_by};
use std::fmt;

use foldhash::HashSet;
use harc_text::record::{Duration, Size};

use super::decimal::{Decimal, Sum};
use super::percentiles::Percentiles;
use super::statistic::Function;

/// What a distinct value takes besides its text.
const VALUE_OVERHEAD: usize = 48;

/// What the numbers in a column of a [`Table`](super::Table) count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unit {
    /// It was written as a duration, such as `250ms`.
    Seconds,
    /// It was written as a size, such as `1.5MiB`.
    Bytes,
}

/// The number that `text` is, in seconds or bytes if it has a unit.
#[inline]
pub(super) fn number(text: &[u8]) -> Option<(Decimal, Option<Unit>)> {
    let text = text.trim_ascii();
    let duration = || {
        Duration::parse(text)
            .map(|time| (Decimal { digits: time.nanoseconds(), exponent: -9 }, Some(Unit::Seconds)))
    };
    let size = || {
        Size::parse(text).map(|size| (Decimal { digits: size.whole_bytes(), exponent: 0 }, Some(Unit::Bytes)))
    };
    Decimal::parse(text).map(|plain| (plain, None)).or_else(duration).or_else(size)
}

/// What the statistics of one field need.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Needs {
    pub numbers: bool,
    pub percentiles: bool,
    pub distinct: bool,
}

impl Needs {
    pub fn include(&mut self, function: Function) {
        self.numbers |= function.takes_numbers();
        self.percentiles |= matches!(function, Function::Percentile(_));
        self.distinct |= function == Function::Distinct;
    }
}

#[derive(Clone, Default)]
pub(super) struct Aggregate {
    /// How many values there were, and how many of them were numbers.
    values: u64,
    numbers: u64,
    sum: Sum,
    /// The least and the greatest number.
    ends: Option<(Decimal, Decimal)>,
    percentiles: Percentiles,
    distinct: HashSet<Box<[u8]>>,
    distinct_size: usize,
}

impl fmt::Debug for Aggregate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Aggregate").field("values", &self.values).finish_non_exhaustive()
    }
}

impl Aggregate {
    /// Takes in a value that is not null, with the number that it is.
    #[inline]
    pub fn add(&mut self, needs: Needs, text: &[u8], number: Option<Decimal>, times: u64) {
        self.values += times;
        if needs.distinct && !self.distinct.contains(text) {
            self.add_distinct(text.into());
        }
        let Some(number) = number else { return };
        self.numbers += times;
        self.sum.add_times(number, times);
        self.widen(number, number);
        if needs.percentiles {
            self.percentiles.add_times(number, times);
        }
    }

    fn add_distinct(&mut self, text: Box<[u8]>) {
        let size = text.len() + VALUE_OVERHEAD;
        self.distinct_size += if self.distinct.insert(text) { size } else { 0 };
    }

    #[inline]
    fn widen(&mut self, least: Decimal, greatest: Decimal) {
        let (low, high) = self.ends.unwrap_or((least, greatest));
        self.ends = Some((min_by(low, least, Decimal::compare), max_by(high, greatest, Decimal::compare)));
    }

    pub fn merge(&mut self, other: Self) {
        self.values += other.values;
        self.numbers += other.numbers;
        self.sum.merge(&other.sum);
        other.ends.into_iter().for_each(|(least, greatest)| self.widen(least, greatest));
        self.percentiles.merge(other.percentiles);
        other.distinct.into_iter().for_each(|text| self.add_distinct(text));
    }

    /// About how many bytes it takes. That depends only on its values, and never falls as more are added.
    #[inline]
    pub fn size(&self) -> usize {
        size_of::<Self>()
            + self.sum.len() * size_of::<Decimal>()
            + self.percentiles.size()
            + self.distinct_size
    }

    /// The statistic as a JSON number. One of numbers is `None` if there were none.
    pub fn result(&self, function: Function) -> Option<String> {
        Some(match (function, self.ends) {
            (Function::Count, _) => self.values.to_string(),
            (Function::Distinct, _) => self.distinct.len().to_string(),
            (_, None) => return None,
            (Function::Sum, _) => self.sum.to_string(),
            (Function::Min, Some((least, _))) => least.to_string(),
            (Function::Max, Some((_, greatest))) => greatest.to_string(),
            (Function::Average, _) => {
                // Fifteen digits are all that a double is sure of, and leave out the noise of the division.
                let mean = self.sum.to_string().parse::<f64>().ok()? / self.numbers as f64;
                format!("{mean:.14e}").parse::<f64>().ok()?.to_string()
            }
            (Function::Percentile(percent), Some((least, greatest))) => {
                self.percentiles.at(percent, least, greatest)?.to_string()
            }
        })
    }
}
