//! The `Read + Seek` adapter.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};

use super::cut::AtCut;
use super::decoder::read_buffered;
use super::index::{Block, Crowd, Index};
use crate::Error;
use crate::pipeline::{Buffer, Engine};

/// Reads any part of the original, decoding only the blocks that hold it, on the calling thread.
///
/// To split the work, give each thread a reader of its own and some of [`Reader::blocks`].
///
/// ```
/// use std::io::{BufRead, Cursor, Read, Seek, SeekFrom};
///
/// let mut reader = harc::Reader::new(Cursor::new(harc::compress(b"one\ntwo\nthree\n")))?;
/// let mut text = String::new();
/// reader.seek_line(1)?;
/// reader.read_line(&mut text)?;
/// reader.seek(SeekFrom::End(-3))?;
/// reader.read_to_string(&mut text)?;
/// assert_eq!(text, "two\nee\n");
/// # Ok::<(), harc::Error>(())
/// ```
pub struct Reader<R> {
    input: R,
    engine: Engine,
    index: Index,
    position: u64,
    /// The number and bytes of the block that was decoded last.
    decoded: Option<(usize, Buffer)>,
}

impl<R: Read + Seek> Reader<R> {
    /// Reads the index of the archive that is all of `input`. It may have several members, and padding.
    ///
    /// # Errors
    /// Any that [`decompress`](crate::decompress) gives for the headers and trailers. Damage inside a block is
    /// found when that block is read.
    pub fn new(mut input: R) -> Result<Self, Error> {
        let engine = Engine::new(1);
        let mut index = Index::read(&engine, &mut input, AtCut::Stop, Crowd::List)?;
        index.flaw.take().map_or(Ok(Self { input, engine, index, position: 0, decoded: None }), Err)
    }

    /// Every block, in order.
    pub fn blocks(&self) -> &[Block] {
        &self.index.blocks
    }

    /// The length of the original.
    pub fn raw_len(&self) -> u64 {
        self.index.raw_len()
    }

    /// The number of newline bytes in the original.
    pub fn newlines(&self) -> u64 {
        self.index.newlines()
    }

    /// Moves to the start of a line, counted from 0, or to the end if there is no such line. Returns the position.
    ///
    /// # Errors
    /// Any from reading the block where the line starts.
    pub fn seek_line(&mut self, line: u64) -> Result<u64, Error> {
        let number = self.index.blocks.partition_point(|block| block.newline_range().end < line);
        self.position = match self.index.blocks.get(number).cloned() {
            _ if line == 0 => 0,
            None => self.raw_len(),
            Some(block) => {
                let newline = (line - 1 - block.newline_range().start) as usize;
                let at = memchr::memchr_iter(b'\n', self.block(number)?).nth(newline);
                block.raw_range().start
                    + at.expect("the block's count of newlines has been checked") as u64
                    + 1
            }
        };
        Ok(self.position)
    }

    /// The reader that the archive comes from.
    pub fn into_inner(self) -> R {
        self.input
    }

    fn block(&mut self, number: usize) -> Result<&[u8], Error> {
        let decoded = match self.decoded.take().filter(|decoded| decoded.0 == number) {
            Some(decoded) => decoded,
            None => {
                let block = &self.index.blocks[number];
                self.input.seek(SeekFrom::Start(block.offset))?;
                (number, block.fetch(&self.engine, &mut self.input, number as u64)?.decode(&self.engine)?)
            }
        };
        Ok(&self.decoded.insert(decoded).1)
    }
}

impl<R: Read + Seek> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let number = self.index.block_of_byte(self.position);
        let Some(block) = self.index.blocks.get(number) else { return Ok(&[]) };
        let within = (self.position - block.raw_range().start) as usize;
        Ok(&self.block(number)?[within..])
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
    }
}

impl<R: Read + Seek> Read for Reader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }
}

impl<R: Read + Seek> Seek for Reader<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.raw_len().checked_add_signed(step),
        };
        self.position = position.ok_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidInput, "seek to a negative or overflowing position")
        })?;
        Ok(self.position)
    }
}

impl<R> fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("position", &self.position).finish_non_exhaustive()
    }
}
