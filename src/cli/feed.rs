//! Feeds an input to the compressor: mapped where it can be, then read to its real end.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use super::args::Args;
use super::input::Input;
use crate::archive::compressor::Compressor;
use crate::pipeline::Engine;

/// Compresses all of `input` to `out`, and returns the sizes before and after.
pub(super) fn compress(
    engine: &Engine,
    args: &Args,
    verify: bool,
    input: &mut Input,
    out: &mut impl Write,
) -> io::Result<(u64, u64)> {
    let block_size = args.options().block_size.get();
    let mut compressor = Compressor::new(engine.clone(), args.options());
    compressor.verify = verify;
    #[cfg(unix)]
    if !args.no_mmap {
        feed_mapped(&mut compressor, block_size, input, out)?;
    }
    let patience = args.flush_timeout.map(|millis| Duration::from_millis(millis.into()));
    let mut at_end = false;
    while !at_end && !compressor.ended_early {
        let (mut block, mut quiet) = (compressor.buffer(), false);
        let mut deadline = patience.map(|patience| Instant::now() + patience);
        while block.len() < block_size && !at_end && !quiet {
            if let Some(time) = deadline
                && !input.ready_within(time.saturating_duration_since(Instant::now()))
            {
                quiet = true;
                continue;
            }
            if block.is_empty() {
                deadline = patience.map(|patience| Instant::now() + patience);
            }
            at_end = block.read_some(input, block_size)? == 0;
        }
        let idle = block.is_empty() && quiet;
        compressor.push(block, at_end || quiet, out)?;
        if quiet {
            compressor.drain(out)?;
        }
        if idle {
            input.ready_within(Duration::MAX);
        }
    }
    compressor.finish(out)?;
    Ok((compressor.raw_len, compressor.packed_len))
}

/// Has the workers map the whole blocks that a regular file had when it was opened, and seeks past them.
#[cfg(unix)]
fn feed_mapped(
    compressor: &mut Compressor,
    block_size: usize,
    input: &mut Input,
    out: &mut impl Write,
) -> io::Result<()> {
    use std::io::{Seek, SeekFrom};

    let Some(origin) = input.origin else { return Ok(()) };
    let mut done = 0;
    while origin + done + block_size as u64 <= input.metadata.len() && !compressor.ended_early {
        let file = input.file.clone();
        let fetch = move |engine: &Engine| {
            let mut block = engine.raw_buffer();
            block.set_len(block_size);
            let (len, digest) = crate::pipeline::map::copy_block(&file, origin + done, &mut block)?;
            block.set_len(len);
            Ok((block, digest))
        };
        compressor.push_with(false, block_size, fetch, out)?;
        input.progress.advance(block_size);
        done += block_size as u64;
    }
    if done > 0 {
        input.seek(SeekFrom::Start(done))?;
    }
    Ok(())
}
