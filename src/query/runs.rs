//! Sets of whole lines within a text.

use std::ops::Range;

/// Runs of lines, as ranges of bytes, in order.
#[derive(Clone, Default)]
pub(crate) struct Runs(pub Vec<Range<usize>>);

impl Runs {
    pub fn of(run: Range<usize>) -> Self {
        let mut runs = Self::default();
        runs.add(run);
        runs
    }

    #[inline]
    pub fn add(&mut self, run: Range<usize>) {
        match self.0.last_mut() {
            _ if run.is_empty() => {}
            Some(last) if last.end == run.start => last.end = run.end,
            _ => self.0.push(run),
        }
    }

    /// The other lines of a text of `len` bytes.
    pub fn inverse(&self, len: usize) -> Self {
        let (mut inverse, mut at) = (Self::default(), 0);
        for run in &self.0 {
            inverse.add(std::mem::replace(&mut at, run.end)..run.start);
        }
        inverse.add(at..len);
        inverse
    }

    /// The lines that are in both.
    pub fn and(&self, other: &Self) -> Self {
        let (mut both, mut first) = (Self::default(), 0);
        for run in &self.0 {
            first += other.0[first..].iter().take_while(|other| other.end <= run.start).count();
            for other in other.0[first..].iter().take_while(|other| other.start < run.end) {
                both.add(run.start.max(other.start)..run.end.min(other.end));
            }
        }
        both
    }
}
