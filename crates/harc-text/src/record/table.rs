//! Tables: CSV and TSV with a header line, and logs that name their columns in a `#Fields:` line.

use memchr::{memchr, memchr2};

use super::found::{Found, Raw};
use super::number::Number;
use super::pairs::first_key;

/// A quote that is still open after this many bytes is taken to be a mistake.
const LONGEST_ROW: usize = 16 << 20;
/// How many rows are compared with a line that may be a header.
const SAMPLE_ROWS: usize = 32;
const LONGEST_NAME: usize = 100;

/// How a table names its columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// In its first line. Cells have this separator, and in quotes they may hold it, newlines and doubled quotes.
    Headed(u8),
    /// In `#Fields:` lines. A row is one line, and other lines that start with `#` are comments.
    Directed,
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

/// The quote that closes a cell whose text starts at `at`.
fn cell_close(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// Without its line end, and without the byte order mark that starts a file.
pub(super) fn bare(line: &[u8]) -> &[u8] {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    line.strip_prefix(b"\xef\xbb\xbf").unwrap_or(line)
}

fn cells(row: &[u8], separator: u8, has_quotes: bool) -> impl Iterator<Item = Raw<'_>> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let start = next?;
        let open = start
            + if separator == b' ' {
                0
            } else {
                row[start..].iter().take_while(|&&byte| byte == b' ').count()
            };
        let close = (has_quotes && row.get(open) == Some(&b'"')).then(|| cell_close(row, open + 1)).flatten();
        let from = close.unwrap_or(start);
        let end = memchr(separator, &row[from..]).map(|len| from + len);
        next = end.map(|end| end + 1);
        Some(match (close, end.unwrap_or(row.len())) {
            (Some(close), end) if close + 1 == end => Raw::Doubled(&row[open + 1..close]),
            (_, end) => Raw::Plain(&row[start..end]),
        })
    })
}

fn names(line: &[u8], separator: u8) -> Vec<Vec<u8>> {
    let name = |raw: Raw| {
        let mut name = Vec::new();
        raw.write(&mut name);
        name.trim_ascii().to_vec()
    };
    cells(line, separator, true).map(name).collect()
}

/// Whether a line before a header says nothing of the columns. Excel writes `sep=;`, and PowerShell `#TYPE`.
fn is_preamble(line: &[u8]) -> bool {
    line.trim_ascii().is_empty()
        || matches!(line, [b's', b'e', b'p', b'=', _])
        || line.starts_with(b"#TYPE ")
        || line.starts_with(b"# ")
}

fn is_name(name: &[u8]) -> bool {
    let is_clock = |part: &[u8]| matches!(part, [b'0'..=b'9', b':' | b'-' | b'/', b'0'..=b'9']);
    name.len() <= LONGEST_NAME
        && !name.iter().any(|byte| b"={\"".contains(byte) || byte.is_ascii_control())
        && Number::parse(name).is_none()
        && !name.windows(3).any(is_clock)
}

/// JSON and pairs have commas too, and a banner above them must not be taken for their header. Behind a prefix such as
/// `web | `, they are in the second cell.
fn may_be_row(line: &[u8], separator: u8) -> bool {
    let is_record = |cell: Raw| matches!(cell, Raw::Plain(text) if text.windows(2).any(|pair| pair == b"{\"") || first_key(text).is_some());
    !cells(line, separator, true).take(1 + usize::from(is_padded(line, separator))).any(is_record)
}

/// Whether a space follows the first separator, as in prose and in tables that are written for the eye.
fn is_padded(line: &[u8], separator: u8) -> bool {
    separator != b'\t' && memchr(separator, line).is_some_and(|at| line.get(at + 1) == Some(&b' '))
}

impl Dialect {
    /// The table that starts so, if it is one. `start` has only whole lines.
    pub fn of(start: &[u8]) -> Option<Self> {
        // The line that names the columns starts the file or follows another directive. Elsewhere it may be in a cell.
        let lines = || start.split_inclusive(|&byte| byte == b'\n').map(bare).filter(|line| !line.is_empty());
        let mut pairs = [&b"#"[..]].into_iter().chain(lines()).zip(lines());
        if pairs.any(|(before, line)| before[0] == b'#' && Header::directed(line).is_some()) {
            return Some(Self::Directed);
        }
        let (line, rows) = Self::first_line(start)?;
        let width = |separator: u8| {
            let (dialect, names) = (Self::Headed(separator), names(line, separator));
            let named = names.iter().filter(|name| !name.is_empty()).count();
            (named >= 2 && names.iter().all(|name| is_name(name))).then_some(())?;
            let (mut rest, mut widths) = (rows, Vec::new());
            while let RowEnd::Sound(len @ 1..) | RowEnd::Broken(len) = dialect.row_end(rest, false)
                && widths.len() < SAMPLE_ROWS
            {
                let row = bare(rest.split_off(..len)?);
                let is_row =
                    may_be_row(row, separator) && (!is_padded(line, separator) || is_padded(row, separator));
                widths.extend(
                    (!row.is_empty()).then(|| if is_row { cells(row, separator, true).count() } else { 0 }),
                );
            }
            // Some programs write one more column than they name, and some leave out empty ones at the end.
            let fitting = widths.iter().filter(|&&width| width >= 2 && width.abs_diff(names.len()) <= 1);
            (2 * fitting.count() >= widths.len()).then_some(names.len())
        };
        let widths = b"|;,\t".iter().filter_map(|&separator| Some((separator, width(separator)?)));
        widths.max_by_key(|(_, width)| *width).map(|(separator, _)| Self::Headed(separator))
    }

    /// The CSV that starts so: with commas, unless its header has another separator instead.
    pub fn of_csv(start: &[u8]) -> Self {
        let line = Self::first_line(start).map_or(&[][..], |(line, _)| line);
        Self::Headed(b",;\t|".iter().copied().find(|separator| line.contains(separator)).unwrap_or(b','))
    }

    /// Whether more lines than these could change what [`Dialect::of`] says of them.
    pub fn is_unsettled(start: &[u8]) -> bool {
        match Self::of(start) {
            Some(Self::Directed) => false,
            Some(Self::Headed(_)) => Self::first_line(start).is_none_or(|(_, rows)| rows.is_empty()),
            None => {
                start.split(|&byte| byte == b'\n').map(bare).all(|line| is_preamble(line) || line[0] == b'#')
            }
        }
    }

    fn first_line(mut text: &[u8]) -> Option<(&[u8], &[u8])> {
        while !text.is_empty() {
            let line = bare(text.split_off(..line_end(text, 0))?);
            if !is_preamble(line) {
                return Some((line, text));
            }
        }
        None
    }

    /// The end of the row that `text` starts with. `text` ends with a line, which `is_last` or not.
    pub fn row_end(self, text: &[u8], is_last: bool) -> RowEnd {
        let Self::Headed(separator) = self else { return RowEnd::Sound(line_end(text, 0)) };
        let mut at = 0;
        loop {
            let Some(open) = memchr2(b'"', b'\n', &text[at..]).map(|len| at + len) else {
                return RowEnd::Sound(text.len());
            };
            at = open + 1;
            if text[open] == b'\n' {
                return RowEnd::Sound(at);
            }
            let lead =
                text[..open].iter().rposition(|&byte| byte != b' ').map_or(&[][..], |last| &text[..=last]);
            if lead.last().is_some_and(|&last| last != separator) && lead != b"\xef\xbb\xbf" {
                continue;
            }
            let within = &text[..text.len().min(LONGEST_ROW).max(at)];
            let ends_cell = |close: usize| {
                matches!(&text[close + 1..], [] | [b'\n', ..] | [b'\r'] | [b'\r', b'\n', ..])
                    || text[close + 1] == separator
            };
            match cell_close(within, at) {
                Some(close) if ends_cell(close) || !text[at..close].contains(&b'\n') => at = close + 1,
                None if !is_last && text.len() <= LONGEST_ROW => return RowEnd::Open,
                // The lines after this one have no quote but pairs, so they are not searched a third time.
                _ => return RowEnd::Broken(line_end(text, at)),
            }
        }
    }

    /// The header that `row` is, if it is a new one.
    pub fn header(self, row: &[u8], has_one: bool) -> Option<Header> {
        match self {
            Self::Directed => Header::directed(bare(row)),
            Self::Headed(separator) => (!has_one && !is_preamble(bare(row))).then(|| Header {
                dialect: self,
                separator,
                names: names(bare(row), separator),
                line: bare(row).to_vec(),
            }),
        }
    }
}

/// The columns of a table.
#[derive(Clone, Debug)]
pub struct Header {
    dialect: Dialect,
    separator: u8,
    names: Vec<Vec<u8>>,
    line: Vec<u8>,
}

impl Header {
    fn directed(line: &[u8]) -> Option<Self> {
        let (word, rest) = line.split_at_checked(8)?;
        let rest =
            (word.eq_ignore_ascii_case(b"#fields:") || word == b"#fields\t").then_some(rest)?.trim_ascii();
        let separator = match word[7] {
            b':' => b"\t,".iter().copied().find(|separator| rest.contains(separator)).unwrap_or(b' '),
            tab => tab,
        };
        let mut names = names(rest, separator);
        names.retain(|name| !name.is_empty());
        Some(Self { dialect: Dialect::Directed, separator, names, line: Vec::new() })
    }

    /// Gives `found` the cells of `row`, and says whether it is a record. A header that comes again is none.
    pub(super) fn read(&self, row: &[u8], found: &mut Found) -> bool {
        let (row, is_directed) = (bare(row), self.dialect == Dialect::Directed);
        if row.is_empty() || row == self.line || is_directed && row[0] == b'#' {
            return false;
        }
        // Some servers put spaces between the names and tabs between the values.
        let separator = if self.separator == b' ' && row.contains(&b'\t') { b'\t' } else { self.separator };
        let row = if separator == b' ' { row.trim_ascii_end() } else { row };
        let (mut width, trims) = (0, is_padded(&self.line, separator));
        for mut raw in cells(row, separator, !is_directed || separator != b'\t') {
            width += 1;
            if let (Raw::Plain(text), true) = (&mut raw, trims) {
                *text = text.trim_ascii();
            }
            match self.names.get(width - 1).filter(|name| !name.is_empty()) {
                Some(name) => found.offer(name, raw),
                None => found.offer(format!("column{width}").as_bytes(), raw),
            }
        }
        true
    }
}
