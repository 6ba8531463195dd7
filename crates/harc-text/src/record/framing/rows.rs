//! Cuts a table into its header and rows.

use std::sync::Arc;

use super::{Framer, Sequel, Unit, UnitKind};
use crate::record::reader::Grammar;
use crate::record::table::{Dialect, RowEnd};

/// A table's header.
#[derive(Debug)]
pub(super) struct Heading {
    /// As it is written, which tells it from other headers.
    line: Vec<u8>,
    pub grammar: Arc<Grammar>,
}

impl PartialEq for Heading {
    fn eq(&self, other: &Self) -> bool {
        self.line == other.line
    }
}

pub(super) fn implied_heading(dialect: &Dialect) -> Option<Arc<Heading>> {
    let header = dialect.implied_header()?;
    Some(Heading { line: Vec::new(), grammar: Grammar::Table(header).into() }.into())
}

impl Framer<'_> {
    #[inline]
    pub(super) fn next_row(&mut self, dialect: &Dialect) -> Option<Unit> {
        let rest = &self.text[self.at..];
        let len = match dialect.row_end(rest, self.sequel == Sequel::End) {
            RowEnd::Open => return None,
            RowEnd::Broken(len) => return Some(self.unit(self.at + len, UnitKind::Broken)),
            RowEnd::Sound(len) => len,
        };
        let (row, has_header) = (&rest[..len], self.state.heading.is_some());
        let may_be_header = !has_header || matches!(row, [b'#' | 0xef, ..]);
        let header = may_be_header.then(|| dialect.header(row, has_header)).flatten();
        let header = header.or_else(|| match &**self.state.grammar()? {
            Grammar::Table(header) => dialect.successor(header, row),
            _ => None,
        });
        let kind = if has_header && header.is_none() { UnitKind::Record } else { UnitKind::Heading };
        if let Some(header) = header {
            let line = row.strip_prefix(b"\xef\xbb\xbf").unwrap_or(row).to_vec();
            self.state.heading = Some(Heading { line, grammar: Grammar::Table(header).into() }.into());
        }
        Some(self.unit(self.at + len, kind))
    }
}

/// Where a row most likely starts in `lines`, which may start inside a quoted cell. The first quote that plainly opens or
/// closes a cell shows how the rest of its row is to be read.
pub(super) fn likely_start(dialect: &Dialect, lines: &[u8]) -> usize {
    /// Few cells are longer than this, so with no quote so near, the first line is taken to start a row.
    const NEAR: usize = 64 << 10;
    let is_border = |at: usize| lines.get(at).is_none_or(|byte| b",;\t|\r\n".contains(byte));
    let inside_row = memchr::memchr_iter(b'"', &lines[..lines.len().min(NEAR)]).find_map(|at| {
        let (before, after) = (at.wrapping_sub(1), at + 1);
        let is_doubled = [before, after].iter().any(|&beside| lines.get(beside) == Some(&b'"'));
        (!is_doubled && is_border(before) != is_border(after)).then_some(if is_border(before) {
            at
        } else {
            after
        })
    });
    inside_row.map_or(0, |at| match dialect.row_end(&lines[at..], true) {
        RowEnd::Sound(len) | RowEnd::Broken(len) => at + len,
        RowEnd::Open => 0,
    })
}
