//! The `Read` adapter.

use std::fmt;
use std::io::{self, BufRead, Read};

use super::decompressor::Decompressor;
use super::frames::{Frames, Opaque};
use crate::Options;
use crate::pipeline::{Buffer, Engine};

/// Decompresses an archive as it is read, in parallel. It returns only bytes that have passed their checks.
///
/// It reads a few blocks ahead, but not past a short block, such as a flush makes, while it has bytes to return.
/// The first error is an [`Error`](crate::Error) inside the `io::Error`; every later read fails too.
///
/// ```
/// use std::io::BufRead;
///
/// let archive = harc::compress(b"one\ntwo\n");
/// let lines: Vec<String> = harc::Decoder::new(&archive[..]).lines().collect::<Result<_, _>>()?;
/// assert_eq!(lines, ["one", "two"]);
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Decoder<R> {
    blocks: Decompressor<Frames<Opaque<R>>>,
    block: Option<Buffer>,
    returned: usize,
    failed: bool,
}

impl<R: Read> Decoder<R> {
    /// A decoder with a thread for each available CPU.
    pub fn new(input: R) -> Self {
        Self::with_options(input, Options::new())
    }

    /// A decoder with the thread count of `options`.
    pub fn with_options(input: R, options: Options) -> Self {
        let blocks = Decompressor::new(Engine::new(options.thread_count()), Frames::new(Opaque(input)));
        Self { blocks, block: None, returned: 0, failed: false }
    }

    /// The reader that the archive comes from, which may have been read ahead.
    pub fn into_inner(self) -> R {
        self.blocks.packets.input.0
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.block.as_ref().is_none_or(|block| self.returned >= block.len()) {
            // An error must never turn into a clean end of file.
            if self.failed {
                return Err(io::Error::other("an earlier read of the archive failed"));
            }
            (self.block, self.returned) = (None, 0);
            self.block = self.blocks.next().transpose().inspect_err(|_| self.failed = true)?;
        }
        Ok(self.block.as_ref().map_or(&[], |block| &block[self.returned..]))
    }

    fn consume(&mut self, amount: usize) {
        self.returned = self.returned.saturating_add(amount);
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }
}

/// `Read::read` for a type that has `BufRead`.
pub(super) fn read_buffered(source: &mut impl BufRead, out: &mut [u8]) -> io::Result<usize> {
    if out.is_empty() {
        return Ok(0);
    }
    let read = source.fill_buf()?.read(out)?;
    source.consume(read);
    Ok(read)
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").finish_non_exhaustive()
    }
}
