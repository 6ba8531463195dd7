//! Answers a count from a block's templates and columns, without writing most of its text.
//!
//! The codec's `view` says what a block can hold. From that a selector makes an *abridged* text, which it then reads as it
//! reads any other. So every rule about patterns, records and conditions stays in one place. For a pattern, the lines
//! that are decided are left out and only counted. For fields, `records` writes one short line for all those that must
//! give the same answer, with their number as its weight. Whenever that cannot be proved or would not pay, the block is
//! decoded.

#[cfg(feature = "search")]
mod records;

#[cfg(feature = "search")]
pub(super) use records::RecordAbridger;

#[cfg(feature = "internals")]
thread_local! {
    /// How many blocks this thread's scans have taken abridged, for tests that must know that the shortcut was tried.
    pub(crate) static TAKEN: std::cell::Cell<u64> = const { std::cell::Cell::new(0) };
}

/// A block's text with fewer lines, from which a selector selects the same.
#[derive(Default)]
pub(crate) struct Abridged {
    /// It starts and ends as the block does. Each line between those ends is a unit, whatever is around it.
    pub text: Vec<u8>,
    /// How many of the first lines are the block's own.
    pub head_lines: u64,
    /// Where each line starts that stands for some others, and for how many. They are in order.
    pub weights: Vec<(usize, u32)>,
    /// How many lines are left out with no line to stand for them, and how many of those are selected.
    pub left_out: u64,
    pub left_out_selected: u64,
}

impl Abridged {
    /// For how many lines each of those that start at `starts`, which are in order, stands.
    pub fn weights_at(&self, starts: impl Iterator<Item = usize>) -> impl Iterator<Item = u32> {
        let mut weights = self.weights.iter().peekable();
        starts.map(move |start| {
            while weights.next_if(|(at, _)| *at < start).is_some() {}
            weights.peek().filter(|(at, _)| *at == start).map_or(1, |(_, weight)| *weight)
        })
    }

    /// How many more lines the block has.
    pub fn missing_lines(&self) -> u64 {
        self.left_out + self.weights.iter().map(|&(_, weight)| u64::from(weight) - 1).sum::<u64>()
    }
}
