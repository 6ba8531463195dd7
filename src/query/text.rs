//! A part of a batch, as a caller gets it.

use std::fmt;
use std::io::{self, Read, Write};
use std::ops::{Deref, Range};
use std::sync::Arc;
use std::time::SystemTime;

use harc_codec::base::digest::count_newlines;
use harc_text::time::NANOS;

use super::batch::{Batch, SpanKind, count_lines};
use super::piece::{Hole, Piece};

/// Consecutive bytes that a query selects. They are whole lines if it selects by time or pattern, or is
/// [`by_line`](crate::Query::by_line); the last line of a source may lack its newline. A record that ends
/// inside a line is a text of its own, and gets a newline.
///
/// A line with a run of more than 128 KiB of zero bytes, as a truncated log has, may come with that run shortened.
/// [`Text::holes`] then says by how much, and [`Text::write_to`] puts it back.
#[derive(Clone)]
pub struct Text {
    pub(super) batch: Arc<Batch>,
    /// Where it is in the batch.
    pub(super) range: Range<usize>,
    /// Its bytes, if a newline had to be added to them.
    terminated: Option<Arc<[u8]>>,
    pub(super) line: Option<u64>,
    pub(super) context: bool,
    pub(super) starts_group: bool,
    pub(super) is_timed: bool,
}

impl Text {
    /// All of a batch's piece.
    pub(super) fn of(batch: Batch) -> Self {
        let (range, batch) = (0..batch.piece.len(), batch.into());
        Self {
            batch,
            range,
            terminated: None,
            line: None,
            context: false,
            starts_group: false,
            is_timed: false,
        }
    }

    pub(super) fn of_piece(piece: Piece) -> Self {
        Self::of(Batch::of(piece))
    }

    /// The text at `range` in the same batch.
    pub(super) fn at(&self, range: Range<usize>) -> Self {
        Self { range, terminated: None, ..self.clone() }
    }

    /// Becomes the lines that follow it in its batch, up to `end`.
    #[inline]
    pub(super) fn move_on(&mut self, end: usize) {
        self.terminated = None;
        self.line = self.line.map(|line| line + count_newlines(self) as u64);
        self.range = self.range.end..end;
    }

    /// Adds a newline after its last line, if that has none.
    #[inline]
    pub(super) fn terminate(&mut self) {
        if self.last().is_some_and(|&last| last != b'\n') {
            self.terminated = Some([&self[..], b"\n"].concat().into());
        }
    }

    /// Where it starts in the source's text, in bytes.
    pub fn offset(&self) -> u64 {
        self.batch.piece.offset + self.range.start as u64
    }

    /// The number of its first line, counted from 0, if the query is [`numbered`](crate::Query::numbered).
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// How many lines it has.
    pub fn line_count(&self) -> u64 {
        count_lines(self)
    }

    /// How many records it has, if the query asks by field, and otherwise how many lines.
    pub fn record_count(&self) -> u64 {
        match self.batch.selected.kind {
            SpanKind::Record if !self.context => self.batch.selected.spans_in(&self.range).len() as u64,
            _ => self.line_count(),
        }
    }

    /// The second that all of its lines are in, if the query is [`timed`](crate::Query::timed).
    pub fn time(&self) -> Option<SystemTime> {
        let instant = self.batch.selected.moments.at(self.range.start).filter(|_| self.is_timed)?;
        jiff::Timestamp::from_second(instant.div_euclid(NANOS.into()) as i64).ok()?.try_into().ok()
    }

    /// Each line, with its newline.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self[..];
        std::iter::from_fn(move || {
            let len = memchr::memchr(b'\n', rest).map_or(rest.len(), |newline| newline + 1);
            rest.split_off(..len).filter(|line| !line.is_empty())
        })
    }

    /// Whether these lines are only the context of selected ones.
    pub fn is_context(&self) -> bool {
        self.context
    }

    /// In a query with context, whether this is the first text or lines were left out before it.
    pub fn starts_group(&self) -> bool {
        self.starts_group
    }

    /// The zero bytes that are left out, in order.
    pub fn holes(&self) -> &[Hole] {
        if self.range.len() == self.batch.piece.len() { self.batch.piece.holes() } else { &[] }
    }

    /// Writes the bytes as the source has them.
    ///
    /// # Errors
    /// Any from `output`.
    pub fn write_to(&self, output: &mut (impl Write + ?Sized)) -> io::Result<()> {
        let mut written = 0;
        for hole in self.holes() {
            output.write_all(&self[std::mem::replace(&mut written, hole.at)..hole.at])?;
            io::copy(&mut io::repeat(0).take(hole.len), output)?;
        }
        output.write_all(&self[written..])
    }
}

impl Deref for Text {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        self.terminated.as_deref().unwrap_or_else(|| &self.batch.piece[self.range.clone()])
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Text")
            .field("offset", &self.offset())
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
