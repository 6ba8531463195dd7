//! The `Write` adapter.

use std::fmt;
use std::io::{self, Write};

use super::compressor::Compressor;
use crate::pipeline::{Buffer, Engine};
use crate::{Error, Options};

/// Compresses what is written to it, in parallel.
///
/// Call [`Encoder::finish`]. An encoder that is only dropped writes no trailer, so that a program which fails
/// half-way never leaves an archive that looks whole.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = harc::Encoder::new(Vec::new());
/// writeln!(encoder, "12:00:01 started")?;
/// let archive = encoder.finish()?;
/// assert_eq!(harc::decompress(&archive)?, b"12:00:01 started\n");
/// # Ok::<(), harc::Error>(())
/// ```
pub struct Encoder<W> {
    output: W,
    compressor: Compressor,
    block: Buffer,
    block_size: usize,
    /// After a failed write a block is missing, and nothing may follow the gap.
    failed: bool,
}

impl<W: Write> Encoder<W> {
    /// An encoder with the default options.
    pub fn new(output: W) -> Self {
        Self::with_options(output, Options::new())
    }

    /// An encoder with these options.
    pub fn with_options(output: W, options: Options) -> Self {
        let compressor = Compressor::new(Engine::new(options.thread_count()), options);
        Self {
            output,
            block: compressor.buffer(),
            compressor,
            block_size: options.chosen_block_size().get(),
            failed: false,
        }
    }

    /// The writer that the archive goes to.
    pub fn get_ref(&self) -> &W {
        &self.output
    }

    /// Writes the last block and the trailer, flushes the writer and returns it.
    ///
    /// # Errors
    /// [`Error::Io`] if this or any earlier write or flush failed.
    pub fn finish(mut self) -> Result<W, Error> {
        self.check()?;
        self.compressor.finish(self.block, &mut self.output)?;
        self.output.flush()?;
        Ok(self.output)
    }

    fn check(&self) -> io::Result<()> {
        if self.failed { Err(io::Error::other("an earlier write to the archive failed")) } else { Ok(()) }
    }

    /// Sends the open block off. If it is the `last` for now, waits until all are written.
    fn send(&mut self, last: bool) -> io::Result<()> {
        self.check()?;
        self.failed = true;
        let block = std::mem::replace(&mut self.block, self.compressor.buffer());
        self.compressor.push(block, last, &mut self.output)?;
        if last {
            self.compressor.drain(&mut self.output)?;
        }
        self.failed = false;
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.failed || self.block.len() == self.block_size && !bytes.is_empty() {
            self.send(false)?;
        }
        let taken = bytes.len().min(self.block_size - self.block.len());
        self.block.extend(&bytes[..taken]);
        Ok(taken)
    }

    /// Closes the open block, so that a [`Decoder`](crate::Decoder) can return all that was written so far.
    /// Short blocks compress less well.
    fn flush(&mut self) -> io::Result<()> {
        // A decoder reads ahead after a full block, so a flush must end on a short one.
        if self.block.len() == self.block_size {
            let last_byte = self.block[self.block_size - 1];
            self.block.set_len(self.block_size - 1);
            self.send(false)?;
            self.block.extend(&[last_byte]);
        }
        self.send(true)?;
        self.output.flush().inspect_err(|_| self.failed = true)
    }
}

impl<W> fmt::Debug for Encoder<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").finish_non_exhaustive()
    }
}
