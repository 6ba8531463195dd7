//! The shapes that a column's numbers have had so far.

use crate::columns::shape::Shape;

/// Each shape as it is written.
#[derive(Default)]
pub(crate) struct Shapes(pub Vec<Vec<u8>>);

impl Shapes {
    /// Whether any of these decimal shapes has a clock, which is the high half of its first byte.
    pub(super) fn have_clock(&self) -> bool {
        self.0.iter().any(|written| written[0] >> 4 != 0)
    }

    /// The index of `shape`, which is added or widened so that it allows `leading` digits.
    pub(super) fn index_of(&mut self, shape: Shape, leading: usize) -> u8 {
        let mut written = Vec::new();
        Shape { unused: (shape.most_leading() - leading) as u8, ..shape }.write(&mut written);
        // The unused digits are the high half of the second byte.
        let alike = |known: &Vec<u8>| {
            known[0] == written[0] && (known[1] ^ written[1]) & 15 == 0 && known[2..] == written[2..]
        };
        let index = self.0.iter().position(alike).unwrap_or(self.0.len());
        match self.0.get_mut(index) {
            Some(known) => known[1] = known[1].min(written[1]),
            None => self.0.push(written),
        }
        index as u8
    }
}
