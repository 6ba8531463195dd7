//! A batch is what a query selects in one piece of text: the lines or records, their times, and the values asked for.
//!
//! Workers make batches, and sinks take them. Places in a batch are offsets in its piece. Only the sink for lines looks at
//! the piece's bytes: the others need no more than how many records there are, and which of them each time belongs to.

use std::ops::Range;
use std::sync::Arc;

use harc_codec::base::digest::count_newlines;
use harc_text::record::Grammar;

use super::cells::Cells;
use super::moments::Moments;
use super::piece::Piece;
use super::runs::Runs;

/// What one span of a selection is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum SpanKind {
    /// Any number of whole lines.
    #[default]
    Lines,
    Record,
}

/// The lines or records that are selected in some text.
#[derive(Default)]
pub(crate) struct Selected {
    pub kind: SpanKind,
    pub spans: Vec<Range<usize>>,
    /// Of each span, if it is a record and values are asked for.
    pub cells: Cells,
    /// For how many records each span stands, if the text is abridged. Otherwise there are none.
    pub weights: Vec<u32>,
    /// How many more lines or records are selected than the spans have.
    pub unwritten: u64,
    /// How the records from each offset on are read.
    #[cfg_attr(not(feature = "search"), allow(dead_code))]
    pub grammars: Vec<(usize, Arc<Grammar>)>,
    /// The times of the spans and of what is visible, if the query asks for them.
    pub moments: Moments,
    /// The lines that may be shown as context, unless all may.
    pub visible: Option<Runs>,
}

pub(crate) struct Batch {
    pub piece: Piece,
    /// The number of its first line, counted from 0, if lines are counted.
    pub line: u64,
    /// Whether text was left out before it.
    pub follows_gap: bool,
    /// Whether its last line is the source's, and has no newline.
    pub ends_open: bool,
    pub selected: Selected,
}

pub(super) fn count_lines(text: &[u8]) -> u64 {
    count_newlines(text) as u64 + u64::from(text.last().is_some_and(|&last| last != b'\n'))
}

/// The length of the first `lines` lines, or of all if there are fewer.
pub(super) fn len_of_lines(text: &[u8], lines: u64) -> usize {
    let newline = |last: u64| memchr::memchr_iter(b'\n', text).nth(last as usize);
    lines.checked_sub(1).map_or(0, |last| newline(last).map_or(text.len(), |at| at + 1))
}

impl Selected {
    /// For how many records the span with this number stands.
    #[cfg(feature = "search")]
    #[inline]
    pub fn weight(&self, record: usize) -> u64 {
        self.weights.get(record).map_or(1, |&weight| weight.into())
    }

    /// The numbers of the spans that start in `range`.
    pub fn spans_in(&self, range: &Range<usize>) -> Range<usize> {
        let before = |at: usize| self.spans.partition_point(|span| span.start < at);
        before(range.start)..before(range.end)
    }

    /// Keeps only the records that start in `range`.
    pub fn keep_records(&mut self, range: Range<usize>, len: usize) {
        let kept = self.spans_in(&range);
        self.spans.truncate(kept.end);
        self.spans.drain(..kept.start);
        self.cells.drop_first(kept.start);
        let end = self.spans.last().map_or(range.end, |last| last.end.max(range.end)).min(len);
        let part = Runs::of(range.start..end);
        self.visible = Some(self.visible.as_ref().map_or_else(|| part.clone(), |visible| visible.and(&part)));
    }

    /// Keeps at most `most` lines or records of `text`, and returns how many.
    pub fn limit(&mut self, text: &[u8], most: u64) -> u64 {
        let (kind, mut left) = (self.kind, most);
        self.spans.retain_mut(|span| {
            if kind == SpanKind::Lines {
                span.end = span.start + len_of_lines(&text[span.clone()], left);
            }
            let is_kept = left > 0;
            left -= if kind == SpanKind::Lines { count_lines(&text[span.clone()]) } else { is_kept.into() };
            is_kept
        });
        most - left
    }
}

impl Batch {
    /// One that selects nothing, around text that is only copied.
    pub fn of(piece: Piece) -> Self {
        Self { piece, line: 0, follows_gap: false, ends_open: true, selected: Selected::default() }
    }

    /// How many lines or records are selected.
    pub fn count(&self) -> u64 {
        let written: u64 = match self.selected.kind {
            SpanKind::Lines => {
                self.selected.spans.iter().map(|span| count_lines(&self.piece[span.clone()])).sum()
            }
            SpanKind::Record => self.selected.spans.len() as u64,
        };
        written + self.selected.unwritten
    }
}
