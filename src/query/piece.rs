//! A stretch of a source's text. It shares the buffer that it is in, so cutting one copies nothing.

use std::ops::{Deref, Range};
use std::sync::Arc;

use crate::frame::StoredYear;
use crate::pipeline::Buffer;

pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Zero bytes that are left out of a [`Text`](crate::Text).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hole {
    /// Where in the text they belong.
    pub at: usize,
    /// How many they are.
    pub len: u64,
}

enum Store {
    Block(Buffer),
    /// If it has holes, it is one line.
    Copy {
        bytes: Vec<u8>,
        holes: Vec<Hole>,
    },
}

#[derive(Clone)]
pub(crate) struct Piece {
    store: Arc<Store>,
    range: Range<usize>,
    /// Where it starts in the source's text.
    pub offset: u64,
    /// What the archive stores for the year of its stamps.
    pub year: Option<StoredYear>,
}

impl Piece {
    pub fn of_block(block: Buffer, offset: u64) -> Self {
        Self { range: 0..block.len(), store: Store::Block(block).into(), offset, year: None }
    }

    pub fn of_bytes(bytes: Vec<u8>, offset: u64) -> Self {
        Self::with_holes(bytes, Vec::new(), offset)
    }

    pub fn with_holes(bytes: Vec<u8>, holes: Vec<Hole>, offset: u64) -> Self {
        Self { range: 0..bytes.len(), store: Store::Copy { bytes, holes }.into(), offset, year: None }
    }

    pub fn with_year(self, year: Option<StoredYear>) -> Self {
        Self { year, ..self }
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        let (start, offset) = (self.range.start, self.offset + range.start as u64);
        Self {
            store: Arc::clone(&self.store),
            range: start + range.start..start + range.end,
            offset,
            year: self.year,
        }
    }

    pub fn split_at(&self, at: usize) -> (Self, Self) {
        (self.slice(0..at), self.slice(at..self.len()))
    }

    /// A copy, to be kept for long: a short piece may hold on to a long block's buffer.
    pub fn detached(&self) -> Self {
        Self::with_holes(self.to_vec(), self.holes().to_vec(), self.offset).with_year(self.year)
    }

    pub fn holes(&self) -> &[Hole] {
        match &*self.store {
            Store::Copy { holes, bytes } if self.range.len() == bytes.len() => holes,
            _ => &[],
        }
    }

    /// The length of the byte order mark that it starts its source with, if it does.
    pub fn mark_len(&self) -> usize {
        let is_marked = self.offset == 0 && self.starts_with(BYTE_ORDER_MARK) && self.holes().is_empty();
        if is_marked { BYTE_ORDER_MARK.len() } else { 0 }
    }
}

impl Deref for Piece {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &*self.store {
            Store::Block(bytes) => &bytes[self.range.clone()],
            Store::Copy { bytes, .. } => &bytes[self.range.clone()],
        }
    }
}
