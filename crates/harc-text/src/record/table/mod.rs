//! Tables: CSV and TSV, and logs that name their columns in a `#Fields:` line.
//!
//! `sniff` decides from a source's start whether it is a table, and in which [`Dialect`]. That says where each row ends
//! and which one is the [`Header`], which names the `cells` of the others.

pub(super) mod cells;
mod header;
mod sniff;

use memchr::{memchr, memchr2};

use cells::{Quotes, cell_close, count_cells};
pub use header::Header;
pub(super) use header::{Reach, unmarked};

/// A quote that is still open after this many bytes is taken to be a mistake.
const LONGEST_ROW: usize = 16 << 20;

/// How a table is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// CSV and its kin, which name their columns once or not at all.
    Headed(Style),
    /// `#Fields:` lines name the columns. A row is one line, and other lines that start with `#` are comments.
    Directed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    separator: u8,
    quotes: Quotes,
    heading: Heading,
    /// How many cells the header has; 0 if that is not known.
    width: usize,
}

/// Which row is the header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Heading {
    /// The first that is no comment.
    First,
    /// The first with this hash. Those above it are titles.
    Row(u64),
    Absent,
}

/// Where a row ends.
#[derive(Debug, PartialEq, Eq)]
pub enum RowEnd {
    Sound(usize),
    /// A quote is not closed as it should be, so these lines are no row.
    Broken(usize),
    /// More text must be seen.
    Open,
}

fn line_end(text: &[u8], from: usize) -> usize {
    memchr(b'\n', &text[from..]).map_or(text.len(), |len| from + len + 1)
}

/// Without its line end, and without the byte order mark that starts a file.
#[inline]
pub(super) fn bare(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line)
}

fn hash(row: &[u8]) -> u64 {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
    BuildHasherDefault::<DefaultHasher>::new().hash_one(row)
}

/// The separator that Excel's `sep=;` states.
fn stated_separator(line: &[u8]) -> Option<u8> {
    let (&separator, rest) = line.strip_prefix(b"\"").unwrap_or(line).strip_prefix(b"sep=")?.split_first()?;
    let is_padding = rest.iter().all(|byte| *byte == separator || *byte == b'"');
    (is_padding && !separator.is_ascii_alphanumeric() && separator != b'"').then_some(separator)
}

/// Whether a line is blank, a comment, Excel's `sep=;` or PowerShell's `#TYPE`.
fn is_preamble(line: &[u8]) -> bool {
    line.trim_ascii().is_empty()
        || stated_separator(line).is_some()
        || line.starts_with(b"#TYPE ")
        || line.starts_with(b"# ")
}

impl Style {
    /// Where the first line of `text` ends, if that is a row whatever its quotes say: it has the header's number of
    /// cells, and if its last cell opens a quote, so has the next line.
    fn line_as_row(self, text: &[u8], is_last: bool) -> Option<RowEnd> {
        let is_whole = |line: &[u8]| count_cells(line, self.separator) == self.width;
        let (line, rest) = text.split_at(line_end(text, 0));
        is_whole(line).then_some(())?;
        let last = line.rsplit(|&byte| byte == self.separator).next()?.trim_ascii_start();
        match rest {
            _ if !last.starts_with(b"\"") || cell_close(last, 1).is_some() => {}
            [] if !is_last => return Some(RowEnd::Open),
            [] => {}
            _ => is_whole(&rest[..line_end(rest, 0)]).then_some(())?,
        }
        Some(RowEnd::Sound(line.len()))
    }

    fn row_end(self, text: &[u8], is_last: bool) -> RowEnd {
        let mut at = 0;
        loop {
            let Some(open) = memchr2(b'"', b'\n', &text[at..]).map(|len| at + len) else {
                return RowEnd::Sound(text.len());
            };
            if text[open] == b'\n' {
                return RowEnd::Sound(open + 1);
            }
            if self.quotes == Quotes::Unused {
                return RowEnd::Sound(line_end(text, open));
            }
            if self.quotes == Quotes::Unknown
                && at == 0
                && let Some(end) = self.line_as_row(text, is_last)
            {
                return end;
            }
            at = open + 1;
            let lead =
                text[..open].iter().rposition(|&byte| byte != b' ').map_or(&[][..], |last| &text[..=last]);
            if lead.last().is_some_and(|&last| last != self.separator) && lead != b"\xef\xbb\xbf" {
                continue;
            }
            let within = &text[..text.len().min(LONGEST_ROW).max(at)];
            let ends_cell = |close: usize| {
                matches!(&text[close + 1..], [] | [b'\n', ..] | [b'\r'] | [b'\r', b'\n', ..])
                    || text[close + 1] == self.separator
            };
            match cell_close(within, at) {
                Some(close) if ends_cell(close) || !text[at..close].contains(&b'\n') => at = close + 1,
                None if !is_last && text.len() <= LONGEST_ROW => return RowEnd::Open,
                // The lines after this one have no quote but pairs, so they are not searched a third time.
                _ => return RowEnd::Broken(line_end(text, at)),
            }
        }
    }
}

impl Dialect {
    /// The end of the row that `text` starts with. `text` ends with a line, which `is_last` or not.
    pub fn row_end(self, text: &[u8], is_last: bool) -> RowEnd {
        match self {
            Self::Headed(style) => style.row_end(text, is_last),
            Self::Directed => RowEnd::Sound(line_end(text, 0)),
        }
    }

    /// The header that `row` is, if it is a new one.
    pub fn header(self, row: &[u8], has_one: bool) -> Option<Header> {
        let row = bare(row);
        let Self::Headed(style) = self else { return Header::directed(row) };
        let is_header = || match style.heading {
            Heading::First => !is_preamble(row),
            Heading::Row(known) => hash(row) == known,
            Heading::Absent => false,
        };
        (!has_one && is_header()).then(|| Header::headed(style, row))
    }

    /// The header that `row` is, if it takes the place of `header`.
    #[inline]
    pub fn successor(self, header: &Header, row: &[u8]) -> Option<Header> {
        let Self::Headed(style) = self else { return None };
        header.successor(style, row).filter(|next| next.names().iter().all(|name| sniff::is_name(name)))
    }

    /// For a table that has no header line, the one that calls its columns `column1`, `column2` and so on.
    pub fn implied_header(self) -> Option<Header> {
        match self {
            Self::Headed(style @ Style { heading: Heading::Absent, .. }) => Some(Header::headed(style, b"")),
            _ => None,
        }
    }
}
