//! The time of each line of a text, as a timeline needs it.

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

/// The times of some lines of one buffer.
pub(super) struct Moments {
    /// Where in the buffer they start.
    pub base: usize,
    /// The time of those before the first change.
    pub before: i128,
    /// Each new time, numbered with the offset of its line from the base.
    pub changes: Vec<Moment>,
}

impl Moments {
    /// The time of the line at `offset` in the buffer, and the index of the next change.
    pub fn at(&self, offset: usize) -> (i128, usize) {
        let next = self.changes.partition_point(|change| self.base + change.number() as usize <= offset);
        (self.changes[..next].last().map_or(self.before, |change| change.instant()), next)
    }
}
