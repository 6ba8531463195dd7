//! A piece of what a query selects. It shares the block that it is in, so nothing is copied.

use std::fmt;
use std::io::{self, Read, Write};
use std::ops::{Deref, Range};
use std::sync::Arc;
use std::time::SystemTime;

use super::moments::{Moment, Moments};
use crate::pipeline::Buffer;
use harc_codec::base::digest::count_newlines;

pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Zero bytes that are left out of a [`Text`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hole {
    /// Where in the text they belong.
    pub at: usize,
    /// How many they are.
    pub len: u64,
}

pub(super) enum Store {
    Block(Buffer),
    Line { bytes: Vec<u8>, holes: Vec<Hole> },
}

/// Consecutive bytes that a query selects. They are whole lines if it selects by time or pattern, or is
/// [`by_line`](crate::Query::by_line); the last line of a source may lack its newline.
///
/// A line with a run of more than 128 KiB of zero bytes, as a truncated log has, may come with that run shortened.
/// [`Text::holes`] then says by how much, and [`Text::write_to`] puts it back.
#[derive(Clone)]
pub struct Text {
    store: Arc<Store>,
    range: Range<usize>,
    offset: u64,
    pub(super) line: Option<u64>,
    pub(super) context: bool,
    pub(super) starts_group: bool,
    /// Since 1970.
    pub(super) second: Option<i64>,
    /// The times of its lines, if it is for a timeline.
    pub(super) moments: Option<Arc<Moments>>,
    /// How its records are read, if the query asks by field.
    #[cfg(feature = "search")]
    pub(super) grammar: Option<Arc<harc_text::record::Grammar>>,
    /// Hears of what is passed over when they are.
    #[cfg(feature = "search")]
    pub(super) warner: Option<super::warning::Warner>,
}

impl Text {
    pub(super) fn new(store: Store, offset: u64) -> Self {
        let len = match &store {
            Store::Block(bytes) => bytes.len(),
            Store::Line { bytes, .. } => bytes.len(),
        };
        Self {
            store: Arc::new(store),
            range: 0..len,
            offset,
            line: None,
            context: false,
            starts_group: false,
            second: None,
            moments: None,
            #[cfg(feature = "search")]
            grammar: None,
            #[cfg(feature = "search")]
            warner: None,
        }
    }

    /// Holes are not counted in `range`, and a text that has any is one line, which is never divided.
    pub(super) fn slice(&self, range: Range<usize>) -> Self {
        let (start, offset) = (self.range.start, self.offset + range.start as u64);
        Self { range: start + range.start..start + range.end, offset, ..self.clone() }
    }

    pub(super) fn at(&self, second: Option<i64>) -> Self {
        Self { second, ..self.clone() }
    }

    /// Gives its lines their times: `before`, and then each of the `changes`.
    pub(super) fn set_moments(&mut self, before: i128, changes: Vec<Moment>) {
        self.moments = Some(Arc::new(Moments { base: self.range.start, before, changes }));
    }

    /// Where it is in its buffer.
    pub(super) fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// Becomes the lines that follow it in its buffer, up to `end`.
    #[inline]
    pub(super) fn move_on(&mut self, end: usize) {
        self.line = self.line.map(|line| line + count_newlines(self) as u64);
        self.offset += self.range.len() as u64;
        self.range = self.range.end..end;
    }

    /// The same without the byte order mark that its source may start with.
    pub(super) fn without_mark(self) -> Self {
        let is_marked = self.offset == 0 && self.starts_with(BYTE_ORDER_MARK) && self.holes().is_empty();
        if is_marked { self.slice(BYTE_ORDER_MARK.len()..self.len()) } else { self }
    }

    /// The same with a newline after its last line. Only a text of one line, or of one row, can lack that.
    pub(super) fn terminated(self) -> Self {
        if self.last().is_none_or(|&last| last == b'\n') {
            return self;
        }
        let store = Store::Line { bytes: [&self[..], b"\n"].concat(), holes: self.holes().to_vec() };
        Self { range: 0..self.len() + 1, store: Arc::new(store), ..self }
    }

    /// Where it starts in the source's text, in bytes.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The number of its first line, counted from 0, if the query is [`numbered`](crate::Query::numbered).
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// How many lines it has.
    pub fn line_count(&self) -> u64 {
        count_newlines(self) as u64 + u64::from(self.last().is_some_and(|&last| last != b'\n'))
    }

    /// How many lines it has, where a table's row that a query selects by field counts as one.
    pub fn record_count(&self) -> u64 {
        #[cfg(feature = "search")]
        if let Some(harc_text::record::Grammar::Table(_)) = self.grammar.as_deref() {
            return 1;
        }
        self.line_count()
    }

    /// The second that all of its lines are in, if the query is [`timed`](crate::Query::timed).
    pub fn time(&self) -> Option<SystemTime> {
        jiff::Timestamp::from_second(self.second?).ok()?.try_into().ok()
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
        match &*self.store {
            Store::Line { holes, .. } if !self.is_empty() => holes,
            _ => &[],
        }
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

    fn deref(&self) -> &[u8] {
        match &*self.store {
            Store::Block(bytes) => &bytes[self.range.clone()],
            Store::Line { bytes, .. } => &bytes[self.range.clone()],
        }
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Text").field("offset", &self.offset).field("len", &self.len()).finish_non_exhaustive()
    }
}
