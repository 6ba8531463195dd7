//! Where records start and end.
//!
//! A record is most often a line. A table's row may have newlines in quotes, and JSON may span lines, share a line, or
//! stand in an array. A [`Framer`] cuts a text into units from front to back. All that it remembers between two units
//! is a small [`State`], so the text can come in pieces of any size: when a unit's end cannot be told yet, the framer
//! stops before it, and gives the same units once it is shown more.

mod json;
mod parts;
mod rows;
mod scan;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use super::reader::Grammar;
use super::table::Dialect;
pub use json::{JsonFraming, has_several_records, looks_like_json};
pub use parts::join_parts;

/// How a source is cut into units.
#[derive(Clone, Debug, Default)]
pub enum Framing {
    /// Each line is one.
    #[default]
    Lines,
    Table(Dialect),
    /// Each line is one, unless it has JSON that ends elsewhere.
    Json(JsonFraming),
}

/// A record, or text that is none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unit {
    /// It takes in the newline, unless the unit ends inside a line.
    pub range: Range<usize>,
    pub kind: UnitKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitKind {
    /// One line, which has not been looked into. If it is no record, [`Framer::divide`] may find several in it.
    Line,
    /// A table's row, or a JSON object with any prefix that its line has.
    Record,
    /// The lines into which a container's runtime cut one record. [`join_parts`] puts it together.
    Parts,
    /// Lines that are surely no record.
    Other,
    /// A table's header, and whatever comes before it.
    Heading,
    /// A record that is cut short or malformed.
    Broken,
}

/// What is open between two units.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    heading: Option<Arc<rows::Heading>>,
    json: json::Position,
}

impl State {
    /// The columns of the table's latest header.
    pub fn grammar(&self) -> Option<&Arc<Grammar>> {
        self.heading.as_ref().map(|heading| &heading.grammar)
    }

    /// Whether it is inside an array of records, or inside a line.
    pub fn is_nested(&self) -> bool {
        self.json != json::Position::default()
    }

    /// The state that the start of a later line most likely has.
    pub fn at_later_line(&self) -> Self {
        Self { heading: self.heading.clone(), ..Self::default() }
    }
}

/// Whether a text goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sequel {
    More,
    End,
}

/// Cuts one piece of text into units.
pub struct Framer<'a> {
    framing: &'a Framing,
    text: &'a [u8],
    sequel: Sequel,
    /// Everything before this has been cut.
    pub at: usize,
    pub state: State,
}

/// Just after the first newline from `from` on, or the end of `text`.
#[inline]
fn line_end(text: &[u8], from: usize) -> usize {
    memchr::memchr(b'\n', &text[from..]).map_or(text.len(), |len| from + len + 1)
}

fn line_start(text: &[u8], at: usize) -> usize {
    memchr::memrchr(b'\n', &text[..at]).map_or(0, |newline| newline + 1)
}

impl<'a> Framer<'a> {
    /// `text` ends with a whole line, unless it is the last or [`Framing::can_cut_line`] allows otherwise.
    pub fn new(framing: &'a Framing, text: &'a [u8], state: State, sequel: Sequel) -> Self {
        Self { framing, text, sequel, at: 0, state }
    }

    /// Looks into the [`UnitKind::Line`] that was given last. It gives the line's first record, or what the line is
    /// instead; or nothing, if that cannot be told yet.
    pub fn divide(&mut self, line: &Unit) -> Option<Unit> {
        let Framing::Json(framing) = self.framing else {
            return Some(Unit { kind: UnitKind::Other, ..line.clone() });
        };
        self.at = line.range.start;
        self.next_json(framing, true)
    }
}

impl Iterator for Framer<'_> {
    type Item = Unit;

    #[inline]
    fn next(&mut self) -> Option<Unit> {
        if self.at == self.text.len() {
            return None;
        }
        match self.framing {
            Framing::Lines => Some(self.unit(line_end(self.text, self.at), UnitKind::Line)),
            Framing::Table(dialect) => self.next_row(dialect),
            Framing::Json(framing) => self.next_json(framing, false),
        }
    }
}

impl Framer<'_> {
    #[inline]
    fn unit(&mut self, end: usize, kind: UnitKind) -> Unit {
        Unit { range: std::mem::replace(&mut self.at, end)..end, kind }
    }
}

impl Framing {
    /// The state at the start of a source.
    pub fn start(&self) -> State {
        match self {
            Self::Table(dialect) => State { heading: rows::implied_heading(dialect), ..State::default() },
            _ => State::default(),
        }
    }

    /// Whether the lines around a place show where units start there, with no need to read from the source's start.
    pub fn is_local(&self) -> bool {
        !matches!(self, Self::Table(_))
    }

    /// The first line from the line start `from` on at which a unit starts whatever came before. For a table that is only
    /// a guess.
    pub fn next_start(&self, lines: &[u8], from: usize) -> Option<usize> {
        match self {
            Self::Lines => Some(from),
            Self::Table(dialect) => Some(from + rows::likely_start(dialect, &lines[from..])),
            Self::Json(framing) => {
                let mut starts = memchr::memchr_iter(b'\n', &lines[from..]).map(|len| from + len + 1);
                starts.find(|&start| framing.is_sure_start(lines, start))
            }
        }
    }

    /// The last such line that starts after `floor` and not after `at`, for a framing that [is local](Self::is_local).
    pub fn previous_start(&self, lines: &[u8], floor: usize, at: usize) -> Option<usize> {
        let mut starts = memchr::memrchr_iter(b'\n', &lines[floor..at]).map(|len| floor + len + 1);
        starts.find(|&start| !matches!(self, Self::Json(framing) if !framing.is_sure_start(lines, start)))
    }

    /// Whether a record's text may stand in pieces, so that a search of its lines can miss a value.
    pub fn has_parts(&self) -> bool {
        matches!(self, Self::Json(framing) if framing.joins_parts)
    }

    /// Whether `line` is such a piece, and not the last.
    pub fn is_part(&self, line: &[u8]) -> bool {
        self.has_parts() && parts::is_unfinished(line)
    }

    /// Whether a line that starts so may be shown to a framer before its end has come.
    pub fn can_cut_line(&self, state: &State, start: &[u8]) -> bool {
        matches!(self, Self::Json(_))
            && (state.is_nested() || matches!(start.trim_ascii_start(), [b'{' | b'[', ..]))
    }

    /// Whether each record in the start of a source is one whole line, or has its stamp in its first.
    pub fn is_by_line(&self, sample: &[u8]) -> bool {
        let mut framer = Framer::new(self, sample, self.start(), Sequel::End);
        while let Some(mut unit) = framer.next() {
            if unit.kind == UnitKind::Line && has_several_records(&sample[unit.range.clone()]) {
                unit = framer.divide(&unit).unwrap_or(unit);
            }
            if framer.state.is_nested()
                || unit.kind == UnitKind::Record && line_end(sample, unit.range.start) < unit.range.end
            {
                return false;
            }
        }
        true
    }
}
