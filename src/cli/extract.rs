//! `--range`, `--lines` and `--tail`: from a file only the blocks needed are decoded, and from a pipe all up to
//! the last one needed.

use std::collections::VecDeque;
use std::io::Write;
use std::ops::Range;

use anyhow::Result;

use super::input::Input;
use crate::archive::decompressor::Decompressor;
use crate::archive::frames::Frames;
use crate::archive::index::{Index, Selected};
use crate::codec::base::digest::count_newlines;
use crate::pipeline::{Buffer, Engine};
use crate::{Block, Error};

/// Ranges count from 0 and exclude their end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Request {
    Bytes(Range<u64>),
    Lines(Range<u64>),
    Tail(u64),
}

pub(super) fn extract(
    engine: &Engine,
    request: &Request,
    input: &mut Input,
    out: &mut impl Write,
) -> Result<()> {
    if input.origin.is_none() {
        let blocks = Decompressor::new(engine.clone(), Frames::new(input));
        return match request {
            Request::Bytes(range) => copy(blocks, Unit::Byte, range.clone(), out).map(drop),
            Request::Lines(range) => copy(blocks, Unit::Line, range.clone(), out).map(drop),
            Request::Tail(lines) => tail_of_stream(blocks, *lines, out),
        };
    }
    let index = input.index(engine)?;
    let mut last_block = None;
    let (unit, range) = match request {
        Request::Bytes(range) => (Unit::Byte, range.clone()),
        Request::Lines(range) => (Unit::Line, range.clone()),
        Request::Tail(lines) => {
            // Only the last block can say whether the last line has its newline.
            last_block = index
                .blocks
                .len()
                .checked_sub(1)
                .map(|last| index.fetch(engine, input, last)?.decode(engine))
                .transpose()?;
            let total = index.newlines()
                + u64::from(last_block.as_ref().is_some_and(|block| !block.ends_with(b"\n")));
            (Unit::Line, total.saturating_sub(*lines)..if *lines == 0 { total } else { u64::MAX })
        }
    };
    let mut numbers = unit.blocks(&index, &range);
    let skipped = index.blocks.get(numbers.start).map_or(0, |block| unit.span(block).start);
    numbers.end -= usize::from(last_block.is_some() && !numbers.is_empty());
    let workers = if numbers.len() > 1 { engine.clone() } else { engine.serial() };
    let blocks =
        Decompressor::new(workers, Selected { index: &index, input, numbers }).chain(last_block.map(Ok));
    let complete =
        copy(blocks, unit, range.start.saturating_sub(skipped)..range.end.saturating_sub(skipped), out)?;
    index.flaw.filter(|_| !complete).map_or(Ok(()), |flaw| Err(flaw.into()))
}

#[derive(Clone, Copy)]
enum Unit {
    Byte,
    Line,
}

impl Unit {
    /// How many units have ended before the block starts, and when it ends.
    fn span(self, block: &Block) -> Range<u64> {
        match self {
            Self::Byte => block.raw_range(),
            Self::Line => block.newline_range(),
        }
    }

    /// The numbers of the blocks that hold these units.
    fn blocks(self, index: &Index, range: &Range<u64>) -> Range<usize> {
        let first = match self {
            Self::Byte => index.block_of_byte(range.start),
            // A line starts in the block that has the newline before it, or just after that.
            Self::Line => index.blocks.partition_point(|block| self.span(block).end < range.start),
        };
        let end = index.blocks.partition_point(|block| self.span(block).start < range.end);
        first..if range.is_empty() { first } else { end.max(first) }
    }

    /// Takes up to `count` units off the front of `bytes`, and lowers `count` by those that ended.
    fn take<'a>(self, bytes: &mut &'a [u8], count: &mut u64) -> &'a [u8] {
        let (len, ended) = match self {
            _ if *count == 0 => (0, 0),
            Self::Byte => ((*count).min(bytes.len() as u64) as usize, (*count).min(bytes.len() as u64)),
            Self::Line => match count_newlines(bytes) as u64 {
                newlines if newlines < *count => (bytes.len(), newlines),
                _ => (
                    memchr::memchr_iter(b'\n', bytes)
                        .nth(*count as usize - 1)
                        .map_or(bytes.len(), |at| at + 1),
                    *count,
                ),
            },
        };
        *count -= ended;
        bytes.split_off(..len).expect("the length is within the bytes")
    }
}

/// Writes the units `range` of `blocks`, and returns whether they were all there.
fn copy<B: std::ops::Deref<Target = [u8]>>(
    mut blocks: impl Iterator<Item = Result<B, Error>>,
    unit: Unit,
    range: Range<u64>,
    out: &mut impl Write,
) -> Result<bool> {
    let (mut to_skip, mut wanted) = (range.start, range.end - range.start);
    while wanted > 0 {
        let Some(block) = blocks.next().transpose()? else { break };
        let mut bytes = &block[..];
        unit.take(&mut bytes, &mut to_skip);
        out.write_all(unit.take(&mut bytes, &mut wanted))?;
    }
    Ok(wanted == 0)
}

/// Keeps only the blocks that may hold the last `lines` lines. They are printed even if the stream ends badly.
fn tail_of_stream(
    blocks: impl Iterator<Item = Result<Buffer, Error>>,
    lines: u64,
    out: &mut impl Write,
) -> Result<()> {
    let (mut kept, mut newlines, mut flaw) = (VecDeque::new(), 0, None);
    for block in blocks.map_while(|block| block.map_err(|error| flaw = Some(error)).ok()) {
        let count = count_newlines(&block) as u64;
        newlines += count;
        // A copy, because a short block's buffer may be a long one's.
        kept.push_back((block.to_vec(), count));
        while let Some((_, count)) = kept.pop_front_if(|(_, count)| newlines - *count > lines || lines == 0) {
            newlines -= count;
        }
    }
    let total = newlines + u64::from(kept.back().is_some_and(|(block, _)| !block.ends_with(b"\n")));
    copy(kept.into_iter().map(|(block, _)| Ok(block)), Unit::Line, total.saturating_sub(lines)..total, out)?;
    flaw.map_or(Ok(()), |flaw| Err(flaw.into()))
}
