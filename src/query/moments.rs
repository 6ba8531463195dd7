//! The times of the lines of a text, kept as the places where the time changes.

/// An instant in nanoseconds, with a number that orders equal ones. It is one integer, so comparing two is quick.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(i128);

impl Moment {
    /// Before any stamp.
    pub const DAWN: i128 = i128::MIN >> 32;

    pub fn new(instant: i128, number: u32) -> Self {
        Self(instant << 32 | i128::from(number))
    }

    pub fn instant(self) -> i128 {
        self.0 >> 32
    }

    pub fn number(self) -> u32 {
        self.0 as u32
    }
}

/// Each time that is not that of the line before, numbered with the offset of its line.
#[derive(Default)]
pub(crate) struct Moments(pub Vec<Moment>);

impl Moments {
    /// The index of the first change after `offset`.
    pub fn after(&self, offset: usize) -> usize {
        self.0.partition_point(|change| change.number() as usize <= offset)
    }

    /// The time of the line at `offset`.
    pub fn at(&self, offset: usize) -> Option<i128> {
        self.0[..self.after(offset)].last().map(|change| change.instant())
    }
}
