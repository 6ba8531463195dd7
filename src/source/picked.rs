//! Reads chosen blocks of an archive that can seek.

use std::collections::VecDeque;
use std::io::{Read, Seek, SeekFrom};

use super::Source;
use super::step::{Extent, Load, Step};
use crate::archive::Block;
use crate::archive::cut::AtCut;
use crate::archive::frames::Next;
use crate::archive::index::{Crowd, Index};
use crate::frame::{BlockSize, Error};
use crate::pipeline::Engine;

/// Blocks that adjoin are read together up to this size, since a read may be a request to an object store.
const BATCH: u64 = 16 << 20;

/// A block to read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pick {
    pub number: usize,
    pub block: Block,
    /// Whether the block before it may end in the middle of a line.
    pub mid_line: bool,
}

impl Index {
    pub(crate) fn pick(&self, number: usize) -> Pick {
        let mid_line = number > 0 && self.blocks[number - 1].note.ends_line != Some(true);
        Pick { number, block: self.blocks[number].clone(), mid_line }
    }
}

pub(crate) struct Picked {
    pub source: Source,
    picks: VecDeque<Pick>,
    /// How many of the picks come before the border, if there is one. Those after it are read only when they
    /// are waited for.
    own: Option<usize>,
    past_border: bool,
    /// The number of the block after the last pick, if the archive's index is to be read for it.
    sequel: Option<usize>,
    /// Comes after the last pick.
    flaw: Option<Error>,
    /// The text before the next step.
    passed: Extent,
    pub block_size: BlockSize,
    /// Bytes of the archive that were read ahead, from the next pick's start on.
    stock: VecDeque<u8>,
}

impl Picked {
    pub fn new(source: Source, picks: VecDeque<Pick>, flaw: Option<Error>) -> Self {
        let longest = picks.iter().map(|pick| pick.block.entry.raw_len).max().unwrap_or(0);
        let block_size = BlockSize::new(longest.into()).unwrap_or(BlockSize::MIN);
        let (passed, stock) = Default::default();
        Self { source, picks, own: None, past_border: false, sequel: None, flaw, passed, block_size, stock }
    }

    /// Puts a border after the first `own` picks, and reads in batches. `more` says that blocks follow the last.
    pub fn bordered(self, own: usize, more: bool) -> Self {
        Self {
            own: Some(own),
            sequel: self.picks.back().filter(|_| more).map(|last| last.number + 1),
            ..self
        }
    }

    pub(super) fn next(&mut self, engine: &Engine, patient: bool) -> Result<Next<Step>, Error> {
        if self.past_border && !patient {
            return Ok(Next::Later);
        }
        if let Some(first) = self.sequel.take_if(|_| self.picks.is_empty()) {
            let index = Index::read(engine, &mut self.source, AtCut::Stop, Crowd::List)?;
            self.picks.extend((first..index.blocks.len()).map(|number| index.pick(number)));
            self.flaw = index.flaw;
        }
        let Some(Pick { number, block, mid_line }) = self.picks.front().cloned() else {
            return self.flaw.take().map_or(Ok(Next::End), Err);
        };
        if self.own.take_if(|own| *own == 0).is_some() {
            self.past_border = true;
            return Ok(Next::Packet(Step::Border { mid_line }));
        }
        let start = Extent { bytes: block.raw_offset, newlines: block.newlines_before };
        if start.bytes > self.passed.bytes {
            let passed = std::mem::replace(&mut self.passed, start);
            let extent = Extent {
                bytes: start.bytes - passed.bytes,
                newlines: start.newlines.saturating_sub(passed.newlines),
            };
            return Ok(Next::Packet(Step::Gap { extent, mid_line }));
        }
        let packet = if self.own.is_some() || self.past_border || !self.stock.is_empty() {
            self.restock()?;
            block.fetch(engine, &mut self.stock, number as u64)
        } else {
            self.source.seek(SeekFrom::Start(block.offset))?;
            block.fetch(engine, &mut self.source, number as u64)
        }?;
        self.picks.pop_front();
        self.own = self.own.map(|own| own - 1);
        self.passed = Extent { bytes: block.raw_range().end, newlines: block.newline_range().end };
        Ok(Next::Packet(Step::Block(Load::Packed(packet))))
    }

    /// Makes the stock start with the next pick. One read takes in the picks after it that are sure to be needed.
    fn restock(&mut self) -> Result<(), Error> {
        if !self.stock.is_empty() {
            return Ok(());
        }
        let start = self.picks[0].block.offset;
        let needed = |&(index, pick): &(usize, &Pick)| {
            let own = self.own.unwrap_or(0);
            index == 0
                || (index < own || index == own && pick.mid_line)
                    && pick.block.archive_range().end - start <= BATCH
        };
        let blocks = Vec::from_iter(
            self.picks.iter().enumerate().take_while(needed).map(|(_, pick)| pick.block.archive_range()),
        );
        let mut bytes = vec![0; (blocks[blocks.len() - 1].end - start) as usize];
        self.source.seek(SeekFrom::Start(start))?;
        let mut len = 0;
        while let read @ 1.. = self.source.read(&mut bytes[len..])? {
            len += read;
        }
        // Trailers and headers between members are left out.
        for block in blocks {
            self.stock.extend(
                &bytes[len.min((block.start - start) as usize)..len.min((block.end - start) as usize)],
            );
        }
        Ok(())
    }
}
