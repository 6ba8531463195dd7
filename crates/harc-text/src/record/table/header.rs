//! The names of a table's columns, and the fields of a row under them.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};

use super::cells::{Quotes, cells, count_cells, is_padded, texts};
use super::{Style, bare, stated_separator};
use crate::record::found::{Found, Raw};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Writer {
    Csv,
    W3c,
    Zeek,
}

/// The columns of a table.
#[derive(Clone, Debug)]
pub struct Header {
    writer: Writer,
    separator: u8,
    quotes: Quotes,
    names: Vec<Vec<u8>>,
    /// The first name as it is written, if the header starts with `#`.
    marked_name: Option<Vec<u8>>,
    /// Whether cells lose the spaces around them.
    trims: bool,
    line: Vec<u8>,
    /// Tells it from every other header but its clones.
    id: u64,
}

/// How many cells of a row one reader must look at, under the header that it last used.
#[derive(Default)]
pub(in crate::record) struct Reach {
    header: Option<u64>,
    cells: usize,
}

fn next_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// A header without the `#` that makes it a comment to other programs. A `#` that is a whole name stays.
pub(in crate::record) fn unmarked(line: &[u8]) -> &[u8] {
    let rest = line.strip_prefix(b"#").map(<[u8]>::trim_ascii_start);
    rest.filter(|rest| rest.first().is_some_and(|first| !b",;|".contains(first)) && line[1] != b'\t')
        .unwrap_or(line)
}

/// Whether `row` is a line drawn under a header, as in Markdown.
fn is_rule(row: &[u8], separator: u8) -> bool {
    row.windows(3).any(|three| three == b"---")
        && row.iter().all(|byte| b"-+|: ".contains(byte) || *byte == separator)
}

impl Header {
    /// `line` is empty for a table without one.
    pub(super) fn headed(Style { separator, quotes, .. }: Style, line: &[u8]) -> Self {
        let names = |line| texts(line, separator, Quotes::Used);
        Self {
            writer: Writer::Csv,
            separator,
            quotes,
            names: names(unmarked(line)).collect(),
            marked_name: names(line).next().filter(|_| unmarked(line) != line),
            trims: is_padded(line, separator),
            line: line.to_vec(),
            id: next_id(),
        }
    }

    /// From the W3C's `#Fields: a b`, or from Zeek's `#fields`, in which the separator comes next.
    pub(in crate::record) fn directed(line: &[u8]) -> Option<Self> {
        let (word, rest) = line.split_at_checked(8)?;
        let rest = rest.trim_ascii();
        let (writer, separator) = match word[7] {
            _ if word.eq_ignore_ascii_case(b"#fields:") => (
                Writer::W3c,
                b"\t,".iter().copied().find(|separator| rest.contains(separator)).unwrap_or(b' '),
            ),
            separator @ (b'\t' | b',' | b';' | b'|') if word.starts_with(b"#fields") => {
                (Writer::Zeek, separator)
            }
            _ => return None,
        };
        let names = texts(rest, separator, Quotes::Used).filter(|name| !name.is_empty()).collect();
        Some(Self {
            writer,
            separator,
            quotes: Quotes::Used,
            names,
            marked_name: None,
            trims: false,
            line: Vec::new(),
            id: next_id(),
        })
    }

    pub(super) fn names(&self) -> &[Vec<u8>] {
        &self.names
    }

    pub(in crate::record) fn into_names(self) -> Vec<Vec<u8>> {
        self.names
    }

    /// Whether `row` is blank, a comment or the header again, and so no record and nothing to warn of.
    #[inline]
    pub fn is_filler(&self, row: &[u8]) -> bool {
        let row = bare(row);
        let is_one_cell = || (self.names.len() > 1 || self.line.is_empty()) && !row.contains(&self.separator);
        match row {
            [] => true,
            [b'#', ..] if self.writer != Writer::Csv || is_one_cell() => true,
            [b'#', b' ', ..] if self.line.is_empty() => true,
            [b' ' | b'\t', ..] if row.trim_ascii().is_empty() => self.separator == b' ' || is_one_cell(),
            [b's', b'e', b'p', b'=', ..] if stated_separator(row) == Some(self.separator) => true,
            [b'-' | b'+' | b'|', b'-' | b':' | b' ', b'-', ..] if is_rule(row, self.separator) => true,
            _ => row == self.line,
        }
    }

    #[cold]
    fn reach(&self, found: &Found) -> Reach {
        let last = self.names.iter().rposition(|name| found.wants(name));
        let cells = if found.may_want(|name| name.starts_with(b"column")) {
            usize::MAX
        } else {
            last.unwrap_or(0) + 1
        };
        Reach { header: Some(self.id), cells }
    }

    /// `row` without its end, and how its cells are divided.
    #[inline]
    fn layout_of<'a>(&self, row: &'a [u8]) -> (&'a [u8], u8, Quotes) {
        let row = bare(row);
        // Some servers put spaces between the names and tabs between the values.
        let separator = if self.separator == b' ' && row.contains(&b'\t') { b'\t' } else { self.separator };
        let row = if separator == b' ' { row.trim_ascii_end() } else { row };
        let is_line_of_cells = || count_cells(row, separator) == self.names.len() && !row.contains(&b'\n');
        let quotes = match (self.writer, self.quotes) {
            (Writer::Zeek, _) => Quotes::Unused,
            (Writer::W3c, _) if separator == b'\t' => Quotes::Unused,
            (_, Quotes::Unknown) if row.contains(&b'"') && !is_line_of_cells() => Quotes::Used,
            (_, quotes) => quotes,
        };
        (row, separator, quotes)
    }

    /// Whether `row` has a cell with something in it beyond the last that has a name.
    #[inline]
    pub fn is_too_wide(&self, row: &[u8]) -> bool {
        let (row, separator, quotes) = self.layout_of(row);
        let is_filled = |value| !matches!(value, Raw::Plain(text) if text.trim_ascii().is_empty());
        (self.writer != Writer::Csv || !self.line.is_empty())
            && count_cells(row, separator) > self.names.len()
            && cells(row, separator, quotes).skip(self.names.len()).any(|cell| is_filled(cell.value))
    }

    /// The header that `row` is, if it has most of this one's names. Joined files have that, and so does one whose
    /// writer has added a column.
    #[inline]
    pub(super) fn successor(&self, style: Style, row: &[u8]) -> Option<Self> {
        let (row, first) = (bare(row), self.names.first().filter(|_| !self.line.is_empty())?);
        let starts_alike =
            row.first() == self.line.first() && row.get(..first.len()) == self.line.get(..first.len());
        let may_be_reordered = || row.len() == self.line.len() && memchr::memmem::find(row, first).is_some();
        if first.is_empty() || !starts_alike && !may_be_reordered() || row == self.line {
            return None;
        }
        let next = Self::headed(style, row);
        let known = HashSet::<&Vec<u8>>::from_iter(next.names.iter().filter(|name| !name.is_empty()));
        let shared = self.names.iter().filter(|name| known.contains(name)).count();
        (shared >= 2 && 2 * shared > self.names.len()).then_some(next)
    }

    /// Gives `found` the cells of `row`, and says whether it is a record.
    pub(in crate::record) fn read(&self, row: &[u8], found: &mut Found, reach: &mut Reach) -> bool {
        if reach.header != Some(self.id) {
            *reach = self.reach(found);
        }
        if self.is_filler(row) {
            return false;
        }
        let (row, separator, quotes) = self.layout_of(row);
        for (column, cell) in cells(row, separator, quotes).take(reach.cells).enumerate() {
            let raw = match cell.value {
                Raw::Plain(text) if self.writer == Writer::Zeek => Raw::Zeek(text),
                Raw::Plain(text) if self.trims => Raw::Plain(text.trim_ascii()),
                raw => raw,
            };
            match self.names.get(column).filter(|name| !name.is_empty()) {
                Some(name) => found.offer(name, raw),
                None => found.offer(format!("column{}", column + 1).as_bytes(), raw),
            }
            if let (0, Some(name)) = (column, &self.marked_name) {
                found.offer_alias(name, raw);
            }
        }
        true
    }
}
