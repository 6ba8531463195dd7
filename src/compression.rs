//! Feeds a source to the compressor: mapped where it can be, then read to its real end.

use std::io::Write;
use std::time::{Duration, Instant};

use crate::archive::compressor::Compressor;
use crate::frame::{Error, Options, YearOrigin};
use crate::pipeline::{Buffer, Workers};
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
    #[cfg_attr(not(unix), allow(dead_code))]
    mapped: bool,
    flush_timeout: Option<Duration>,
}

impl Compression {
    /// With all of `options` but the thread count.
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
    pub fn run(&self, source: &mut Source, output: impl Write, workers: &Workers) -> Result<Sizes, Error> {
        self.compress(source, output, workers, Waiter { stop: None, closing: None })
    }

    /// As [`run`](Self::run), for a pipe whose writer may never close it. `stop` is asked at least four times a
    /// second. Once it returns true, the archive gets what waits in the pipe and what comes in the next half
    /// second, and then its trailer.
    ///
    /// A regular file is read to its end all the same. Where a wait cannot be cut short, as in a
    /// [reader](Source::from_reader), `stop` is asked only between reads.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_until(
        &self,
        source: &mut Source,
        output: impl Write,
        workers: &Workers,
        mut stop: impl FnMut() -> bool,
    ) -> Result<Sizes, Error> {
        let stop = source.live.then_some(&mut stop as &mut dyn FnMut() -> bool);
        self.compress(source, output, workers, Waiter { stop, closing: None })
    }

    fn compress(
        &self,
        source: &mut Source,
        mut output: impl Write,
        workers: &Workers,
        mut waiter: Waiter,
    ) -> Result<Sizes, Error> {
        let (block_size, out) = (self.options.chosen_block_size().get(), &mut output);
        let mut compressor = Compressor::new(workers.0.clone(), self.options);
        let dated_by_source = self.options.year_origin() == YearOrigin::Source;
        if dated_by_source {
            compressor.year_origin = source.year_origin();
        }
        #[cfg(unix)]
        if self.mapped {
            feed_mapped(&mut compressor, block_size, source, out)?;
        }
        let flush_time = || Instant::now().checked_add(self.flush_timeout?);
        let mut quiet = false;
        let last = loop {
            let (mut block, mut at_end) = (compressor.buffer(), compressor.ended_early);
            // After a flush, nothing waits to be written until another byte comes.
            let mut deadline = if std::mem::take(&mut quiet) { None } else { flush_time() };
            while block.len() < block_size && !at_end && !quiet {
                match waiter.wait(source, deadline) {
                    Waited::Quiet => quiet = true,
                    Waited::Closed => at_end = true,
                    Waited::Ready => {
                        let read = block.read_some(source, block_size)?;
                        if dated_by_source && read > 0 {
                            follow_year(&mut compressor, source, &mut block, read, out)?;
                        }
                        if read == block.len() {
                            deadline = flush_time();
                        }
                        waiter.count(read);
                        at_end = read == 0;
                    }
                }
            }
            if at_end {
                break block;
            }
            compressor.push(block, quiet, out)?;
            if quiet {
                compressor.drain(out)?;
                out.flush()?;
            }
        };
        compressor.finish(last, out)?;
        out.flush()?;
        Ok(Sizes { raw: compressor.raw_len, packed: compressor.packed_len() })
    }
}

/// Ends `block` before its last `read` bytes if those have another year, as the members of an unpacked archive may.
fn follow_year(
    compressor: &mut Compressor,
    source: &Source,
    block: &mut Buffer,
    read: usize,
    out: &mut dyn Write,
) -> std::io::Result<()> {
    let origin = source.year_origin();
    if origin != compressor.year_origin && read < block.len() {
        let (mut rest, len) = (compressor.buffer(), block.len() - read);
        rest.extend(&block[len..]);
        block.set_len(len);
        compressor.push(std::mem::replace(block, rest), false, out)?;
    }
    compressor.year_origin = origin;
    Ok(())
}

/// Waits for a source, and for the order to stop.
struct Waiter<'a> {
    stop: Option<&'a mut dyn FnMut() -> bool>,
    closing: Option<Closing>,
}

/// What is still read after the order to stop: all that comes until a time, and after that what is there at once,
/// up to a count that starts with the order.
struct Closing {
    until: Instant,
    bytes: usize,
}

enum Waited {
    /// The source is to be read.
    Ready,
    /// It has nothing, and what was read is to be written.
    Quiet,
    /// It is not to be read again.
    Closed,
}

impl Waiter<'_> {
    /// How long a wait goes on before `stop` is asked again.
    const LOOK: Duration = Duration::from_millis(250);
    /// A server stops its logger together with its own workers, which may still log their last requests.
    const GRACE: Duration = Duration::from_millis(500);
    /// More than a pipe holds, and yet an end for a writer that never pauses.
    const BACKLOG: usize = 4 << 20;

    fn wait(&mut self, source: &mut Source, deadline: Option<Instant>) -> Waited {
        let left = |time: Instant| time.saturating_duration_since(Instant::now());
        loop {
            if let Some(Closing { until, bytes }) = self.closing {
                let patience = left(until);
                match source.ready_within(patience) {
                    ready if patience.is_zero() && (bytes == 0 || ready != Some(true)) => {
                        return Waited::Closed;
                    }
                    Some(false) => continue,
                    _ => return Waited::Ready,
                }
            }
            let patience = match self.stop.as_mut().map(|stop| stop()) {
                Some(true) => {
                    self.closing =
                        Some(Closing { until: Instant::now() + Self::GRACE, bytes: Self::BACKLOG });
                    // A KILL may follow, so what has been read does not wait for the grace.
                    return Waited::Quiet;
                }
                Some(false) => deadline.map_or(Self::LOOK, left).min(Self::LOOK),
                None => match deadline {
                    Some(deadline) => left(deadline),
                    None => return Waited::Ready,
                },
            };
            if source.ready_within(patience) != Some(false) {
                return Waited::Ready;
            }
            if self.stop.is_none() || deadline.is_some_and(|deadline| left(deadline).is_zero()) {
                return Waited::Quiet;
            }
        }
    }

    fn count(&mut self, read: usize) {
        if let Some(closing) = &mut self.closing {
            closing.bytes = closing.bytes.saturating_sub(read);
        }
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
