//! An open input, named or standard.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::names;
use super::report::Progress;
use super::sys::{self, Direction};
use crate::archive::frames::Inlet;
use crate::archive::index::Index;
use crate::pipeline::Engine;

/// How long a pipe may be empty before decoded blocks are passed on instead of read ahead of.
const LULL: Duration = Duration::from_millis(2);

pub(super) struct Input {
    pub file: Arc<File>,
    /// As it was when opened.
    pub metadata: Metadata,
    pub progress: Arc<Progress>,
    /// Where a regular file stood when opened. Seeks count from there.
    pub origin: Option<u64>,
    /// Bytes that have been looked at but not yet returned.
    peeked: Vec<u8>,
    /// How many bytes have been returned.
    pub taken: u64,
}

impl Input {
    pub fn open(path: &Path, progress: Arc<Progress>) -> io::Result<Self> {
        let mut file = if names::is_stdin(path) { sys::standard(Direction::In) } else { File::open(path) }?;
        let metadata = file.metadata()?;
        let origin = metadata.is_file().then(|| file.stream_position().ok()).flatten();
        if origin.is_none() {
            sys::widen_pipe(&file);
        }
        Ok(Self { file: Arc::new(file), metadata, progress, origin, peeked: Vec::new(), taken: 0 })
    }

    /// The first `len` bytes, or all if there are fewer, without using them up.
    pub fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        let mut bytes = Vec::with_capacity(len);
        self.take(len as u64).read_to_end(&mut bytes)?;
        self.taken -= bytes.len() as u64;
        self.peeked.splice(..0, bytes);
        Ok(&self.peeked)
    }

    /// Fails if `output` is this input, which would be lost or never end. A terminal or a socket may be both.
    pub fn refuse_as_output(&self, output: &Metadata, name: &str) -> anyhow::Result<()> {
        anyhow::ensure!(
            !sys::same_file(output, &self.metadata) || sys::is_two_way(output),
            "the output, {name}, is the input"
        );
        Ok(())
    }

    /// Whether a read would return within `patience`.
    pub fn ready_within(&self, patience: Duration) -> bool {
        self.origin.is_some() || !self.peeked.is_empty() || sys::wait(&self.file, Direction::In, patience)
    }

    /// The archive's blocks. A pipe is read through for them.
    pub fn index(&mut self, engine: &Engine) -> io::Result<Index> {
        if self.origin.is_some() { Index::read(engine, self) } else { Ok(Index::walk(engine, self)) }
    }
}

impl Read for Input {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = if self.peeked.is_empty() {
            let read = super::sink::patiently(&self.file, Direction::In, |mut file| file.read(out))?;
            self.progress.advance(read);
            read
        } else {
            let read = (&self.peeked[..]).read(out)?;
            self.peeked.drain(..read).count()
        };
        self.taken += read as u64;
        Ok(read)
    }
}

impl Seek for Input {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let origin = self.origin.ok_or(io::ErrorKind::NotSeekable)?;
        let peeked = std::mem::take(&mut self.peeked).len() as i64;
        let to = match to {
            SeekFrom::Start(position) => SeekFrom::Start(origin + position),
            SeekFrom::Current(step) => SeekFrom::Current(step - peeked),
            SeekFrom::End(_) => to,
        };
        Ok((&*self.file).seek(to)?.saturating_sub(origin))
    }
}

impl Inlet for &mut Input {
    fn has_data(&mut self) -> Option<bool> {
        Some(self.ready_within(LULL))
    }
}
