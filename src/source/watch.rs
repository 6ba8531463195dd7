//! Notices that a followed file was rewritten in place. Its identity stays, and its length need never be seen to fall.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use crate::frame::Error;
use crate::pipeline::read_at;

/// How many of the bytes read last are compared. Other text, or another archive, differs well within so many.
const KEPT: usize = 4096;

#[derive(Default)]
pub(super) struct Watch {
    kept: Vec<u8>,
    /// The offset just after them.
    end: u64,
}

impl Watch {
    /// Reads, and then checks that the file still has what was read before. In that order, no byte of a new content
    /// is ever taken for the sequel of the old.
    pub fn read(&mut self, mut file: &File, out: &mut [u8]) -> io::Result<usize> {
        let start = file.stream_position()?;
        let read = file.read(out)?;
        let (end, mut now) = (start + read as u64, [0; KEPT]);
        let still = read_at(file, self.end - self.kept.len() as u64, &mut now[..self.kept.len()])?;
        // Not every system's positioned read leaves the position alone.
        file.seek(SeekFrom::Start(end))?;
        if now[..still] != self.kept[..still] {
            return Err(Error::Rewritten.into());
        }
        if read > 0 {
            if start != self.end {
                self.kept.clear();
            }
            self.kept.extend_from_slice(&out[read.saturating_sub(KEPT)..read]);
            self.kept.drain(..self.kept.len().saturating_sub(KEPT));
            self.end = end;
        }
        Ok(read)
    }
}
