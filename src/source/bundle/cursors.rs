//! The three ways to a bundle's bytes: a file that can seek, a stream, and the blocks of a harc archive.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::block_cache::BlockCache;
use super::pool::{Advice, Cursor};
use crate::archive::frames::Packet;
use crate::archive::index::Index;
use crate::frame::{BlockSize, BundleFault, Error};
use crate::pipeline::{Buffer, Engine, Ordered};
use crate::source::Source;

pub(super) struct FileCursor {
    source: Source,
    /// Where the source stands, if that is known.
    position: Option<u64>,
}

impl FileCursor {
    pub fn new(source: Source) -> Self {
        Self { source, position: None }
    }
}

impl Cursor for FileCursor {
    fn held(&self) -> Range<u64> {
        0..u64::MAX
    }

    fn read_at(&mut self, at: u64, out: &mut [u8]) -> io::Result<usize> {
        if self.position.take() != Some(at)
            && let Err(error) = self.source.seek(SeekFrom::Start(at))
        {
            // A file system refuses offsets far beyond the end.
            return if at >= self.total()? { Ok(0) } else { Err(error) };
        }
        self.source.read(out).inspect(|&len| self.position = Some(at + len as u64))
    }

    fn total(&mut self) -> io::Result<u64> {
        self.position = None;
        self.source.seek(SeekFrom::End(0))
    }
}

/// A stream is decoded in pieces that grow between these sizes, since often only its start is wanted.
const PIECES: Range<u64> = 4 << 10..256 << 10;
/// So much is kept behind the last read, which covers a look at the start of a file before it is searched.
const KEPT: u64 = 1 << 20;
/// The most that is kept on [`Advice::Again`]: the largest block of a harc archive, and some.
const MOST_KEPT: u64 = 80 << 20;

pub(super) struct StreamCursor {
    input: Box<dyn Read + Send>,
    /// All are full but the last, which has `room` left.
    pieces: VecDeque<Vec<u8>>,
    room: usize,
    held: Range<u64>,
    again_from: Option<u64>,
    /// What the error said that ended the input.
    failure: Option<String>,
}

impl StreamCursor {
    pub fn new(input: Box<dyn Read + Send>) -> Self {
        Self { input, pieces: VecDeque::new(), room: 0, held: 0..0, again_from: None, failure: None }
    }

    /// Reads once, and returns whether anything came.
    fn advance(&mut self) -> io::Result<bool> {
        if let Some(failure) = &self.failure {
            return Err(io::Error::new(io::ErrorKind::InvalidData, failure.clone()));
        }
        if self.room == 0 {
            let wanted = self.again_from.unwrap_or(u64::MAX).min(self.held.end.saturating_sub(KEPT));
            let (wanted, mut piece) = (wanted.max(self.held.end.saturating_sub(MOST_KEPT)), Vec::new());
            while let Some(old) = self.pieces.pop_front_if(|old| self.held.start + old.len() as u64 <= wanted)
            {
                self.held.start += old.len() as u64;
                piece = old;
            }
            self.room = self.held.end.clamp(PIECES.start, PIECES.end) as usize;
            piece.resize(self.room, 0);
            self.pieces.push_back(piece);
        }
        let piece = self.pieces.back_mut().expect("a piece has the room");
        let filled = piece.len() - self.room;
        let len = self
            .input
            .read(&mut piece[filled..])
            .inspect_err(|error| self.failure = Some(error.to_string()))?;
        self.room -= len;
        self.held.end += len as u64;
        Ok(len > 0)
    }
}

impl Cursor for StreamCursor {
    fn held(&self) -> Range<u64> {
        self.held.clone()
    }

    fn read_at(&mut self, at: u64, out: &mut [u8]) -> io::Result<usize> {
        if at < self.held.start {
            return Err(Error::from(BundleFault::Streamed).into());
        }
        while self.held.end <= at {
            if !self.advance()? {
                return Ok(0);
            }
        }
        let (mut start, left) = ((at - self.held.start) as usize, (self.held.end - at) as usize);
        for piece in &self.pieces {
            if start < piece.len() {
                return (&piece[start..piece.len().min(start + left)]).read(out);
            }
            start -= piece.len();
        }
        unreachable!("the pieces have all that is held")
    }

    fn total(&mut self) -> io::Result<u64> {
        while self.advance()? {}
        Ok(self.held.end)
    }

    fn advise(&mut self, advice: Advice) {
        if let Advice::Again(from) = advice {
            self.again_from = from;
        }
    }
}

/// Gives the bytes of an archive from an offset on.
pub(super) type ArchiveAt = dyn Fn(u64) -> Box<dyn Read> + Send + Sync;

/// A harc archive with a sound index.
pub(super) struct Blocks {
    pub engine: Engine,
    pub index: Index,
    pub block_size: BlockSize,
    archive: Box<ArchiveAt>,
    cache: Mutex<BlockCache>,
}

impl Blocks {
    pub fn new(engine: Engine, index: Index, archive: Box<ArchiveAt>) -> Self {
        let longest = index.blocks.iter().map(|block| block.entry.raw_len).max().unwrap_or(0);
        let block_size = BlockSize::new(longest.into()).unwrap_or(BlockSize::MIN);
        Self { engine, index, block_size, archive, cache: Mutex::default() }
    }

    fn cache(&self) -> MutexGuard<'_, BlockCache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The text of a block, which a worker may have `prepared`.
    fn text(&self, number: usize, prepared: Option<Result<Buffer, Error>>) -> Result<Arc<Buffer>, Error> {
        if let Some(block) = self.cache().get(number) {
            return Ok(block);
        }
        let block = Arc::new(prepared.unwrap_or_else(|| self.fetch(number)?.decode(&self.engine))?);
        self.cache().offer(number, &block);
        Ok(block)
    }

    pub fn fetch(&self, number: usize) -> Result<Packet, Error> {
        let block = &self.index.blocks[number];
        block.fetch(&self.engine, &mut (self.archive)(block.offset), number as u64)
    }
}

pub(super) struct BlockCursor {
    blocks: Arc<Blocks>,
    held: Range<u64>,
    block: Option<Arc<Buffer>>,
    /// Later blocks that workers are decoding, by number.
    coming: Vec<(usize, Ordered<Result<Buffer, Error>>)>,
}

impl BlockCursor {
    pub fn new(blocks: Arc<Blocks>) -> Self {
        Self { blocks, held: 0..0, block: None, coming: Vec::new() }
    }

    /// Has workers decode up to `count` blocks, from the one that holds `at`.
    fn prepare(&mut self, at: u64, count: usize) {
        let Blocks { engine, index, block_size, .. } = &*self.blocks;
        let (first, most) =
            (index.block_of_byte(at.max(self.held.end)), engine.reading_depth(*block_size) / 2);
        for number in (first..index.blocks.len()).take(count.min(most)) {
            if self.coming.len() < most && self.coming.iter().all(|(other, _)| *other != number) {
                let (packet, mut job) = (self.blocks.fetch(number), Ordered::new(engine.clone(), 2));
                job.push(false, |engine| packet?.decode(engine));
                self.coming.push((number, job));
            }
        }
    }
}

impl Cursor for BlockCursor {
    fn held(&self) -> Range<u64> {
        self.held.clone()
    }

    fn read_at(&mut self, at: u64, out: &mut [u8]) -> io::Result<usize> {
        if !self.held.contains(&at) {
            let number = self.blocks.index.block_of_byte(at);
            let Some(range) = self.blocks.index.blocks.get(number).map(|block| block.raw_range()) else {
                return Ok(0);
            };
            self.advise(Advice::Past(range.start));
            let prepared =
                self.coming.iter_mut().find(|(other, _)| *other == number).and_then(|(_, job)| job.pop());
            self.coming.retain(|(other, _)| *other > number);
            self.block = Some(self.blocks.text(number, prepared)?);
            self.held = range;
        }
        let block = self.block.as_deref().map_or(&[][..], |block| block);
        (&block[(at - self.held.start) as usize..]).read(out)
    }

    fn total(&mut self) -> io::Result<u64> {
        Ok(self.blocks.index.raw_len())
    }

    fn advise(&mut self, advice: Advice) {
        match advice {
            Advice::Soon(at) if at >= self.held.end => self.prepare(at, 1),
            Advice::Onwards(at) => self.prepare(at, usize::MAX),
            Advice::Past(at) if at >= self.held.end => (self.block, self.held) = (None, at..at),
            _ => {}
        }
    }
}
