//! Where bytes are written: errors name the file, and long runs of zeros can become holes.

use std::fs::File;
use std::io::{self, IoSlice, Read, Seek, SeekFrom, Write};

use crate::cli::sys::{self, Direction};

/// Zeros are looked for in pieces of this size; a multiple of the usual file system block.
const HOLE: usize = 16 << 10;

pub struct Sink {
    pub file: File,
    pub name: String,
    writer: sys::Writer,
    /// The file's length, if it is written at its end and may have holes.
    sparse_end: Option<u64>,
    /// While it is recording: where the first byte went, and how many have been written.
    record: Option<(Option<u64>, u64)>,
}

impl Sink {
    pub fn new(file: File, name: String) -> Self {
        Self { writer: sys::Writer::new(&file), file, name, sparse_end: None, record: None }
    }

    pub fn stdout() -> io::Result<Self> {
        let file = sys::standard(Direction::Out)
            .map_err(|error| io::Error::new(error.kind(), format!("cannot write stdout: {error}")))?;
        sys::widen_pipe(&file);
        Ok(Self::new(file, "stdout".into()))
    }

    /// Skips over zeros from now on, if that leaves zeros: in a regular file, at its end, and not appending.
    pub fn allow_holes(&mut self) {
        let len =
            sys::status(&self.file).ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len());
        self.sparse_end = len.filter(|&len| {
            self.file.stream_position().is_ok_and(|at| at == len) && !sys::appends(&self.file)
        });
    }

    /// Starts to note where the bytes go. Returns what can read them back, if this is a regular file that allows it.
    pub fn record(&mut self) -> Option<File> {
        sys::status(&self.file).ok().filter(|metadata| metadata.is_file())?;
        self.record = Some((None, 0));
        sys::reopen_for_reading(&self.file)
    }

    /// What has been written since [`Sink::record`], which returned `reader`.
    pub fn read_back(&mut self, mut reader: File) -> io::Result<io::Take<File>> {
        let (start, len) = self.record.take().unwrap_or_default();
        start.map_or(Ok(0), |start| reader.seek(SeekFrom::Start(start)))?;
        Ok(reader.take(len))
    }

    /// With others appending too, only the write itself settles where its bytes go.
    fn note(&mut self, written: io::Result<usize>) -> io::Result<usize> {
        let written = written.map_err(|error| self.failed("write", error))?;
        if let Some((start, len)) = &mut self.record {
            if start.is_none() {
                *start = Some(self.file.stream_position()?.saturating_sub(written as u64));
            }
            *len += written as u64;
        }
        Ok(written)
    }

    /// `error`, saying what could not be done to this file.
    pub fn failed(&self, action: &str, error: io::Error) -> io::Error {
        io::Error::new(error.kind(), format!("cannot {action} {}: {error}", self.name))
    }

    /// Writes or skips the leading pieces of `bytes` that are alike in being zeros or not.
    fn write_sparse(&mut self, end: u64, bytes: &[u8]) -> io::Result<usize> {
        let is_hole = |piece: &[u8]| piece.len() == HOLE && piece[0] == 0 && piece[1..] == piece[..HOLE - 1];
        let (head, aligned) = bytes.split_at((end.wrapping_neg() as usize % HOLE).min(bytes.len()));
        let holes =
            if head.is_empty() { aligned.chunks(HOLE).take_while(|piece| is_hole(piece)).count() } else { 0 };
        let written = if holes > 0 {
            let end = self.file.seek(SeekFrom::Current((holes * HOLE) as i64))?;
            self.file.set_len(end)?;
            holes * HOLE
        } else {
            let data: usize = aligned.chunks(HOLE).take_while(|piece| !is_hole(piece)).map(<[u8]>::len).sum();
            self.file.write(&bytes[..head.len() + data])?
        };
        self.sparse_end = Some(end + written as u64);
        Ok(written)
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.sparse_end {
            Some(end) => {
                let written = self.write_sparse(end, bytes);
                self.note(written)
            }
            None => self.write_vectored(&[IoSlice::new(bytes)]),
        }
    }

    fn write_vectored(&mut self, pieces: &[IoSlice]) -> io::Result<usize> {
        self.sparse_end = None;
        loop {
            match self.writer.write(&self.file, pieces) {
                // Another program may have made the descriptor non-blocking.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => sys::wait_for_room(&self.file),
                // On Unix, SIGPIPE has ended the process by now. This is the exit code that a shell gives that.
                Err(error) if cfg!(windows) && error.kind() == io::ErrorKind::BrokenPipe => {
                    sys::die(b"", 141)
                }
                written => return self.note(written),
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
