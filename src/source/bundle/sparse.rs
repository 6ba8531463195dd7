//! Puts back the runs of zeros that a tar leaves out of a sparse file.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

/// A map with more pieces than this is refused, since it is held in memory.
pub(super) const MOST_PIECES: usize = 1 << 20;

/// Where in a file the stored bytes belong.
pub(super) struct SparseMap {
    pieces: Vec<Range<u64>>,
    pub len: u64,
}

impl SparseMap {
    /// From offsets and lengths in turn. `None` unless they are in order, within `len`, and add up to what is `stored`.
    pub fn new(numbers: &[u64], len: u64, stored: u64) -> Option<Self> {
        let (pairs, []) = numbers.as_chunks() else { return None };
        let pieces: Vec<_> =
            pairs.iter().map(|&[start, len]| Some(start..start.checked_add(len)?)).collect::<Option<_>>()?;
        let is_sound = pieces.len() <= MOST_PIECES
            && pieces.windows(2).all(|pair| pair[0].end <= pair[1].start)
            && pieces.last().is_none_or(|last| last.end <= len)
            && pieces.iter().map(|piece| piece.end - piece.start).sum::<u64>() == stored;
        is_sound.then_some(Self { pieces, len })
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.pieces[..])
    }

    pub fn expand<R: Read>(self: &Arc<Self>, stored: R) -> Expanded<R> {
        Expanded { map: Arc::clone(self), stored, position: 0 }
    }
}

pub(super) struct Expanded<R> {
    map: Arc<SparseMap>,
    stored: R,
    position: u64,
}

impl<R: Read> Read for Expanded<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let SparseMap { pieces, len } = &*self.map;
        let next = pieces
            .get(pieces.partition_point(|piece| piece.end <= self.position))
            .cloned()
            .unwrap_or(*len..*len);
        let read = match next.start.saturating_sub(self.position) {
            0 if next.is_empty() => 0,
            0 => (&mut self.stored).take(next.end - self.position).read(out)?,
            zeros => io::repeat(0).take(zeros).read(out)?,
        };
        self.position += read as u64;
        Ok(read)
    }
}
