//! A promise that a column's numbers lie in a range. Times and counters keep their first digits through a block, so a
//! search for a number can mostly leave their columns packed.

use std::ops::RangeInclusive;

use crate::base::bytes::{Cursor, put_varint};
use crate::base::damage::{Damage, require};

/// The most digits in a number, and the least value with more.
pub(crate) const MAX_DIGITS: usize = 16;
pub(crate) const TOO_LARGE: u64 = 10u64.pow(MAX_DIGITS as u32);

/// The numbers from `first` units up to, but without, `first + count` units. A unit is 10^`power`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    power: u8,
    first: u64,
    count: u64,
}

impl Default for Bounds {
    fn default() -> Self {
        Self { power: 0, first: 0, count: TOO_LARGE }
    }
}

impl Bounds {
    /// Round bounds for these numbers, unless they would say nothing of the first digit.
    pub fn around(least: u64, most: u64) -> Option<Self> {
        let power = (most - least).checked_ilog10().unwrap_or(0);
        let [first, last] = [least, most].map(|number| number / 10u64.pow(power));
        (first > 0).then_some(Self { power: power as u8, first, count: last + 1 - first })
    }

    pub fn write(self, out: &mut Vec<u8>) {
        [self.power.into(), self.first, self.count].into_iter().for_each(|value| put_varint(out, value));
    }

    pub fn read(src: &mut Cursor) -> Result<Self, Damage> {
        let bounds = Self { power: src.size(MAX_DIGITS)? as u8, first: src.varint()?, count: src.varint()? };
        require(bounds.first + bounds.count <= TOO_LARGE / bounds.unit(), Damage::Number).map(|()| bounds)
    }

    fn unit(self) -> u64 {
        10u64.pow(self.power.into())
    }

    pub fn least(self) -> u64 {
        self.first * self.unit()
    }

    /// The least number that is too large.
    pub fn limit(self) -> u64 {
        (self.first + self.count) * self.unit()
    }

    /// What each digit may be, from the first, in those of the numbers that print as `len` digits. If they are
    /// `padded`, that includes the shorter ones. `None` if there are no such numbers.
    pub fn digits(self, len: u32, padded: bool) -> Option<impl Iterator<Item = RangeInclusive<usize>>> {
        let least = self.least().max(if padded { 0 } else { 10u64.pow(len - 1) });
        let most = self.limit().min(10u64.pow(len)).checked_sub(1).filter(|&most| most >= least)?;
        Some((0..len).rev().map(move |place| {
            let [low, high] = [least, most].map(|number| number / 10u64.pow(place));
            if low / 10 == high / 10 { (low % 10) as usize..=(high % 10) as usize } else { 0..=9 }
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_number_within_has_the_digits_that_are_promised() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let [least, spread] = [0; 2].map(|_| rng.u64(..TOO_LARGE / 2) >> rng.u32(..54));
            let Some(bounds) = Bounds::around(least, least + spread) else { continue };
            let (width, mut written) = (rng.usize(1..=MAX_DIGITS), Vec::new());
            bounds.write(&mut written);
            assert_eq!(Bounds::read(&mut Cursor(&written)), Ok(bounds));
            assert!(bounds.least() <= least && least + spread < bounds.limit());
            for number in [bounds.least(), rng.u64(bounds.least()..bounds.limit()), bounds.limit() - 1] {
                let text = format!("{number:0width$}");
                let digits = bounds.digits(text.len() as u32, text.len() == width).unwrap();
                assert!(
                    digits.zip(text.bytes()).all(|(range, digit)| range.contains(&(digit - b'0').into()))
                );
            }
        }
    }
}
