//! Lets a pattern skip blocks under a time filter.
//!
//! Stamps are read for three reasons: a selected line needs its time, an unreadable one calls for a warning, and so does an
//! empty window. An archive's index can settle the last two. A block is then decoded for its stamps only if a selected line
//! has none of its own and takes its time from that block.

use harc_text::time::Clock;

use super::blocks::{Blocks, lines_of_block};
use super::calendar::Nanos;
use super::filter::{Clocked, TimeFilter};
use crate::archive::index::Index;
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::source::Source;

pub(crate) struct TimeIndex {
    index: Index,
    is_vouched_for: Vec<bool>,
    may_have_stamps: Vec<bool>,
}

impl TimeIndex {
    /// `None` unless the index shows that some line is in the window.
    pub fn new(blocks: &Blocks, index: &Index) -> Option<Self> {
        Some(Self {
            is_vouched_for: blocks.vouched_for()?,
            may_have_stamps: blocks.spans.iter().map(|span| span.clock != Clock::Unstamped).collect(),
            index: Index { blocks: index.blocks.clone(), ..Index::default() },
        })
    }

    /// Whether the stamps of a block need be read only for the lines that are selected.
    pub fn vouches_for(&self, block: u64) -> bool {
        self.is_vouched_for.get(block as usize) == Some(&true)
    }

    /// The time that the line at `offset` has if it has no stamp: that of the last stamp before it, or else of the first.
    pub fn time_at(
        &self,
        filter: &TimeFilter,
        engine: &Engine,
        source: &mut Source,
        offset: u64,
    ) -> Result<Nanos, Error> {
        let after = self.index.blocks.partition_point(|block| block.raw_offset < offset);
        for number in (0..after).rev().filter(|&number| self.may_have_stamps[number]) {
            let lines = lines_of_block(&self.index, engine, source, number)?;
            let len = offset.saturating_sub(lines.offset).min(lines.text.len() as u64) as usize;
            if let Some(last) =
                filter.timer(&lines.text[..len], lines.year, None, Clocked::Selected).finish(len).last
            {
                return Ok(last);
            }
        }
        for number in
            (after.saturating_sub(1)..self.index.blocks.len()).filter(|&number| self.may_have_stamps[number])
        {
            let lines = lines_of_block(&self.index, engine, source, number)?;
            if let Some(first) = filter.times(&lines.text, lines.year).first {
                return Ok(first);
            }
        }
        Err(Error::NoStamps)
    }
}
