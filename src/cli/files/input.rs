//! An open input, named or standard.

use std::fs::{File, FileTimes};
use std::io::{self, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, ensure};
use harc::{Format, Source};

use super::{names, wildcards};
use crate::cli::sys::{self, Direction, Status};

pub struct Input {
    pub file: Arc<File>,
    /// As it was when opened.
    pub metadata: Status,
    /// Where it stood when opened, if it gives the same bytes when it is read again.
    pub origin: Option<u64>,
    /// The format of its name.
    pub promised: Format,
}

impl Input {
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut file = if names::is_stdin(path) { sys::standard(Direction::In) } else { File::open(path) }
            .map_err(|error| wildcards::explain(path, error))?;
        let metadata = sys::status(&file)?;
        let origin = (metadata.is_file() && !sys::is_generated(&file, &metadata))
            .then(|| file.stream_position().ok())
            .flatten();
        if !metadata.is_file() {
            sys::widen_pipe(&file);
        }
        Ok(Self { file: Arc::new(file), metadata, origin, promised: Format::of_name(path) })
    }

    /// Reads from where the file stands.
    pub fn source(&self) -> Source {
        Source::from_file(Arc::clone(&self.file)).promising(self.promised)
    }

    /// Moves back to the origin.
    pub fn rewind(&self) -> io::Result<()> {
        (&*self.file).seek(SeekFrom::Start(self.origin.ok_or(io::ErrorKind::NotSeekable)?)).map(drop)
    }

    /// Copies its times, owner, mode and extended attributes to `output`. An `archive` is not a program, and gets
    /// no set-id bits.
    pub fn copy_attributes(&self, output: &File, archive: bool) -> io::Result<()> {
        let times =
            FileTimes::new().set_accessed(self.metadata.accessed()?).set_modified(self.metadata.modified()?);
        let extended = sys::copy_extended_attributes(&self.file, output);
        let times = output.set_times(times);
        sys::copy_access(&self.file, &self.metadata, output, archive).and(times).and(extended)
    }

    /// Lets a change that harc has just made to its attributes count as none. A change of its length still counts.
    pub fn note_attributes(&mut self) -> io::Result<()> {
        let now = sys::status(&self.file)?;
        if now.len() == self.metadata.len() {
            self.metadata = now;
        }
        Ok(())
    }

    /// Whether it is as it was when opened.
    pub fn is_untouched(&self) -> io::Result<bool> {
        Ok(sys::unchanged(&self.metadata, &sys::status(&self.file)?))
    }

    /// Whether `path` leads to this file, as it was when opened.
    pub fn is_untouched_at(&self, path: &Path) -> bool {
        sys::status_at(path).is_ok_and(|now| sys::unchanged(&self.metadata, &now))
    }

    /// Fails if `output` is this input, which would be lost or never end. A terminal or a socket may be both.
    pub fn refuse_as_output(&self, output: &Status, name: &str) -> Result<()> {
        ensure!(
            !sys::same_file(output, &self.metadata) || sys::is_two_way(output),
            "the output, {name}, is the input"
        );
        Ok(())
    }

    /// The same for standard output. One that cannot be examined is no file.
    pub fn refuse_as_stdout(&self) -> Result<()> {
        let stdout = sys::standard(Direction::Out).and_then(|file| sys::status(&file));
        stdout.map_or(Ok(()), |stdout| self.refuse_as_output(&stdout, "stdout"))
    }
}
