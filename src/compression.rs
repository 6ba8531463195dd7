//! Feeds a source to the compressor: mapped where it can be, then read to its real end.

use std::io::Write;
use std::time::{Duration, Instant};

use crate::archive::compressor::Compressor;
use crate::frame::{Error, Options};
use crate::pipeline::Workers;
use crate::source::Source;

/// The bytes on the two sides of a compression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sizes {
    /// Of the original.
    pub raw: u64,
    /// Of the archive.
    pub packed: u64,
}

/// Compresses a whole [`Source`], with fewer copies than an [`Encoder`](crate::Encoder) and to the same bytes.
///
/// ```
/// use harc::{Compression, Options, Source, Workers};
///
/// let mut archive = Vec::new();
/// let mut source = Source::from_reader(&b"12:00:01 started\n"[..]);
/// Compression::new(Options::new()).run(&mut source, &mut archive, &Workers::default())?;
/// assert_eq!(harc::decompress(&archive)?, b"12:00:01 started\n");
/// # Ok::<(), harc::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Compression {
    options: Options,
    mapped: bool,
    flush_timeout: Option<Duration>,
}

impl Compression {
    /// With the level and block size of `options`.
    pub fn new(options: Options) -> Self {
        Self { options, ..Self::default() }
    }

    /// Lets the workers map a regular file, each its own block. On Linux this installs a handler for SIGBUS, which
    /// a file that is cut under the map would raise. No other call installs a signal handler.
    #[must_use]
    pub fn mapped(self, mapped: bool) -> Self {
        Self { mapped, ..self }
    }

    /// Closes a short block when a pipe is empty and the block's oldest byte has waited this long.
    #[must_use]
    pub fn flush_timeout(self, timeout: Duration) -> Self {
        Self { flush_timeout: Some(timeout), ..self }
    }

    /// Writes one archive of the rest of `source`. A file that grows is read to its real end, and one that shrinks
    /// to its new end.
    ///
    /// # Errors
    /// Any from reading or writing. The archive then has no trailer.
    pub fn run(
        &self,
        source: &mut Source,
        mut output: impl Write,
        workers: &Workers,
    ) -> Result<Sizes, Error> {
        let (block_size, out) = (self.options.chosen_block_size().get(), &mut output);
        let mut compressor = Compressor::new(workers.0.clone(), self.options);
        #[cfg(unix)]
        if self.mapped {
            feed_mapped(&mut compressor, block_size, source, out)?;
        }
        let last = loop {
            let (mut block, mut at_end, mut quiet) = (compressor.buffer(), compressor.ended_early, false);
            let mut deadline = self.flush_timeout.map(|timeout| Instant::now() + timeout);
            while block.len() < block_size && !at_end {
                let left = deadline.map(|time| time.saturating_duration_since(Instant::now()));
                if left.is_some_and(|left| source.ready_within(left) == Some(false)) {
                    quiet = true;
                    break;
                }
                if block.is_empty() {
                    deadline = self.flush_timeout.map(|timeout| Instant::now() + timeout);
                }
                at_end = block.read_some(source, block_size)? == 0;
            }
            if at_end {
                break block;
            }
            let idle = block.is_empty();
            compressor.push(block, quiet, out)?;
            if quiet {
                compressor.drain(out)?;
                out.flush()?;
            }
            if idle {
                source.ready_within(Duration::MAX);
            }
        };
        compressor.finish(last, out)?;
        out.flush()?;
        Ok(Sizes { raw: compressor.raw_len, packed: compressor.packed_len })
    }
}

/// Has the workers map the whole blocks that a regular file has now, and seeks past them.
#[cfg(unix)]
fn feed_mapped(
    compressor: &mut Compressor,
    block_size: usize,
    source: &mut Source,
    out: &mut dyn Write,
) -> std::io::Result<()> {
    use std::io::{Seek, SeekFrom};

    use crate::archive::compressor::{Arrival, Witness};

    let Some((file, start)) = source.mappable() else { return Ok(()) };
    let (len, mut offset) = (file.metadata()?.len(), start);
    while offset + block_size as u64 <= len && !compressor.ended_early {
        let file = file.clone();
        let fetch = move |engine: &crate::pipeline::Engine, witness: &mut Witness| {
            let mut block = engine.raw_buffer();
            block.set_len(block_size);
            let (len, mapped) = crate::pipeline::map::copy_block(&file, offset, &mut block, &mut |start| {
                witness.watch(start)
            })?;
            block.set_len(len);
            Ok((block, mapped))
        };
        compressor.push_with(Arrival { expected: block_size, ..Arrival::default() }, fetch, out)?;
        source.advance(block_size);
        offset += block_size as u64;
    }
    if offset > start {
        source.seek(SeekFrom::Current((offset - start) as i64))?;
    }
    Ok(())
}
