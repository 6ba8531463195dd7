//! Decides from a source's start whether it is a table, and how it is written.
//!
//! Each separator is tried, and with it each of the first rows as the header. A header fits if the rows under it have
//! its number of cells and are no records of another kind. The first line needs only a rough fit. A later one, under a
//! title, needs a close fit, and wins only where the first fits badly.

use super::cells::{Quotes, cell_close, cells, count_cells, is_padded, texts};
use super::header::{Header, unmarked};
use super::{Dialect, Heading, RowEnd, Style, bare, hash, is_preamble, stated_separator};
use crate::record::json::value_end;
use crate::record::number::Number;
use crate::record::syntax::is_object;
use crate::record::{access, pairs};

/// Of two that fit equally, the later wins: a name is likelier to hold a comma than a tab or a semicolon.
const SEPARATORS: [u8; 4] = *b"|,;\t";
/// How many lines may stand above the header, besides comments.
const MOST_TITLES: usize = 32;
/// How many rows are compared with a header.
const SAMPLE_ROWS: usize = 128;
/// The first line is also a header if it fits so many rows, whatever comes after them.
const FIRST_ROWS: usize = 32;
const LONGEST_NAME: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Content {
    Nothing,
    Number,
    /// A date or a time of day.
    Clock,
    Text,
}

impl Content {
    fn of(cell: &[u8]) -> Self {
        let is_clock = |part: &[u8]| matches!(part, [b'0'..=b'9', b':' | b'-' | b'/', b'0'..=b'9']);
        match cell {
            [] | b"-" => Self::Nothing,
            _ if cell.windows(3).any(is_clock) => Self::Clock,
            // With separators of thousands or a decimal comma too, and so also an IP address.
            [b'0'..=b'9', ..] if cell.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',')) => {
                Self::Number
            }
            _ if Number::parse(cell).is_some() => Self::Number,
            _ => Self::Text,
        }
    }

    fn is_data(self) -> bool {
        matches!(self, Self::Number | Self::Clock)
    }
}

pub(super) fn is_name(name: &[u8]) -> bool {
    name.len() <= LONGEST_NAME
        && !name.iter().any(|byte| b"={\"".contains(byte) || byte.is_ascii_control())
        && !Content::of(name).is_data()
}

fn has_object(text: &[u8]) -> bool {
    text.windows(2).any(|two| two == b"{\"")
}

/// How much a row looks like a record of another kind that happens to hold the separator.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Likeness {
    None,
    /// Its first cell has a pair or JSON, as a message may.
    Slight,
    Strong,
}

struct Row<'a> {
    line: &'a [u8],
    cells: Vec<Vec<u8>>,
    /// The number of cells up to the last that is not empty.
    filled: usize,
    is_padded: bool,
    likeness: Likeness,
}

impl<'a> Row<'a> {
    fn new(line: &'a [u8], Style { separator, quotes, .. }: Style) -> Self {
        let cells = Vec::from_iter(texts(unmarked(line), separator, quotes));
        let is_padded = is_padded(line, separator);
        // Behind a prefix such as `web | `, the record starts in the second cell.
        let mut front =
            cells.iter().take(if line.starts_with(b"\"") { 0 } else { 1 + usize::from(is_padded) });
        let is_cut_json = |cell: &Vec<u8>| has_object(cell) && value_end(cell, 0) != Ok(cell.len());
        let is_access =
            access::time(line).is_some_and(|time| is_padded || !line[..time.start].contains(&separator));
        let likeness = match front.clone().any(|cell| has_object(cell) || pairs::has_pair(cell)) {
            _ if is_access => Likeness::Strong,
            false => Likeness::None,
            true if is_padded || front.any(is_cut_json) => Likeness::Strong,
            true if cells[1..].iter().any(|cell| pairs::has_pair(cell)) => Likeness::Strong,
            true => Likeness::Slight,
        };
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        Self { line, cells, filled, is_padded, likeness }
    }

    /// Spreadsheets name columns by years too.
    fn may_be_header(&self) -> bool {
        let is_year = |cell: &[u8]| {
            matches!(cell, [b'1', b'9', b'0'..=b'9', b'0'..=b'9'] | [b'2', b'0', b'0'..=b'9', b'0'..=b'9'])
        };
        let years = self.cells.iter().skip(1).filter(|cell| is_year(cell)).count();
        self.cells.iter().filter(|cell| !cell.is_empty()).count() >= 2
            && self.cells.iter().all(|cell| is_name(cell) || years >= 2 && is_year(cell))
    }

    /// Whether some column of `rows` has only numbers or only times, and this row has something else there.
    fn stands_out_from(&self, rows: &[Row]) -> bool {
        self.cells.iter().enumerate().any(|(column, cell)| {
            let own = Content::of(cell);
            let below =
                rows.iter().filter(|row| row.line != self.line).filter_map(|row| row.cells.get(column));
            let mut below =
                below.map(|cell| Content::of(cell)).filter(|&content| content != Content::Nothing).peekable();
            own != Content::Nothing
                && below.peek().is_some()
                && below.all(|content| content.is_data() && content != own)
        })
    }
}

/// How the rows under a header agree with it.
#[derive(Clone, Copy)]
struct Fit {
    rows: usize,
    /// Those with its number of cells, empty ones at the end aside.
    exact: usize,
    /// Those with about that number. Some programs write one more column than they name, or leave out an empty last one.
    rough: usize,
}

impl Fit {
    fn of(header: &Row, rows: &[Row]) -> Self {
        let rows = || {
            rows.iter().filter(|row| row.filled > 0 && (row.cells.len() > 1 || !row.line.starts_with(b"#")))
        };
        let alike = |likeness| {
            rows().filter(move |row| row.likeness == likeness && (row.is_padded || !header.is_padded))
        };
        let width = header.cells.len();
        let is_exact = |row: &&Row| row.cells.len() >= header.filled && row.filled <= header.filled;
        let is_rough =
            |row: &&Row| is_exact(row) || row.cells.len() >= 2 && row.cells.len().abs_diff(width) <= 1;
        let (plain, slight) = (alike(Likeness::None), alike(Likeness::Slight).filter(is_exact).count());
        let (rows, exact) = (rows().count(), plain.clone().filter(is_exact).count());
        // Lines of pairs seldom all have the same number of commas.
        let slight = if !header.is_padded && 10 * (exact + slight) >= 9 * rows { slight } else { 0 };
        Self { rows, exact: exact + slight, rough: plain.filter(is_rough).count() + slight }
    }

    fn is_close(self) -> bool {
        self.rows > 0 && 4 * self.exact >= 3 * self.rows
    }

    fn is_rough(self) -> bool {
        2 * self.rough >= self.rows
    }
}

/// A source's start, divided at one separator.
struct Sample<'a> {
    style: Style,
    /// Without the comments and blank lines at the top.
    rows: Vec<Row<'a>>,
    /// The comment just above them.
    comment: Option<Row<'a>>,
}

impl<'a> Sample<'a> {
    fn new(start: &'a [u8], separator: u8) -> Self {
        let (mut rest, mut comment) = (start, None);
        for line in start.split_inclusive(|&byte| byte == b'\n').take_while(|line| is_preamble(bare(line))) {
            (rest, comment) = (&rest[line.len()..], Some(bare(line)).filter(|line| line.starts_with(b"# ")));
        }
        let style = Style { separator, quotes: quotes(rest, separator), heading: Heading::First, width: 0 };
        let rows =
            rows(rest, style).take(MOST_TITLES + SAMPLE_ROWS).map(|row| Row::new(row, style)).collect();
        Self { style, rows, comment: comment.map(|line| Row::new(line, style)) }
    }

    /// The header that is written as a comment, as NumPy does. A sentence above a row of names is none.
    fn commented_header(&self) -> Option<(&Row<'a>, Fit)> {
        let (comment, (first, rest)) = (self.comment.as_ref()?, self.rows.split_first()?);
        let is_prose = comment.cells.iter().any(|cell| cell.contains(&b' '));
        let is_above_header = first.may_be_header() && (is_prose || first.stands_out_from(rest));
        let fit = Fit::of(comment, &self.rows);
        (comment.may_be_header() && fit.is_close() && !is_above_header).then_some((comment, fit))
    }

    /// The first header under a title. A row just above it with as many cells is data, unless both differ from the rest. So
    /// is a row whose cell recurs under it.
    fn titled_header(&self, must_stand_out: bool) -> Option<(&Row<'a>, Fit)> {
        let titles = self
            .rows
            .iter()
            .take(MOST_TITLES)
            .take_while(|row| !has_object(row.line) && access::time(row.line).is_none());
        (1..=titles.count()).find_map(|at| {
            let (header, below) =
                self.rows[at..].split_first().filter(|(header, _)| header.may_be_header())?;
            let mut above = self.rows[..at].iter().rev().take_while(|row| row.filled > 0);
            let is_like = |row: &Row| row.is_padded == header.is_padded && row.filled >= header.filled;
            let stands_out = header.stands_out_from(below);
            let is_data = |row: &Row| is_like(row) && !(stands_out && row.stands_out_from(below));
            let is_apart = self.rows[at - 1].filled == 0;
            let is_evident = stands_out || is_apart || !must_stand_out && !header.is_padded;
            let fit = Fit::of(header, below);
            let recurs = |row: &Row| {
                row.line != header.line
                    && row
                        .cells
                        .iter()
                        .zip(&header.cells)
                        .any(|(cell, name)| !name.is_empty() && cell == name)
            };
            let is_row = !stands_out && below.iter().any(recurs);
            (fit.is_close()
                && is_evident
                && !is_row
                && !above.any(is_data)
                && !self.has_table_above(at, stands_out))
            .then_some((header, fit))
        })
    }

    /// Whether the first row is a header with rows of its own before the row `at`, which may stand out from those below it.
    fn has_table_above(&self, at: usize, stands_out: bool) -> bool {
        let (first, rows) = (&self.rows[0], &self.rows[1..at]);
        let fit = Fit::of(first, rows);
        let is_continued = !stands_out && self.rows[at].filled <= first.filled && fit.rough > 0;
        first.may_be_header() && (is_continued || fit.exact >= 2 && first.stands_out_from(rows))
    }

    fn header(&self) -> Option<(&Row<'a>, Fit)> {
        let first =
            self.rows.split_first().filter(|(first, _)| first.may_be_header()).and_then(|(first, rest)| {
                let fits = [rest, &rest[..rest.len().min(FIRST_ROWS)]].map(|rows| Fit::of(first, rows));
                fits.into_iter().find(|fit| fit.is_rough()).map(|fit| (first, fit))
            });
        self.commented_header().or_else(|| match first {
            Some((_, fit)) if 2 * fit.exact >= fit.rows => first,
            _ => self.titled_header(first.is_some()).or(first),
        })
    }

    fn under(&self, header: &Row) -> Dialect {
        Dialect::Headed(Style {
            heading: Heading::Row(hash(header.line)),
            width: header.cells.len(),
            ..self.style
        })
    }

    /// For a text that is said to be a table, though no header fits. The first row is data if it has a number or a
    /// time, and looks like the rows after it.
    fn assumed(&self) -> Dialect {
        let Some((first, rest)) = self.rows.split_first() else { return Dialect::Headed(self.style) };
        let has_data = first.cells.iter().any(|cell| Content::of(cell).is_data() || has_object(cell));
        // pandas numbers the columns that have no names.
        let numbers = first.cells.iter().skip(1).zip(0u32..);
        let is_numbered = first.filled > 1
            && first.cells[0].is_empty()
            && numbers.into_iter().all(|(cell, n)| *cell == n.to_string().as_bytes());
        if has_data && !is_numbered && !first.stands_out_from(rest) {
            Dialect::Headed(Style { heading: Heading::Absent, width: first.cells.len(), ..self.style })
        } else {
            self.under(first)
        }
    }

    /// How many rows have as many cells as the first, and how many that is; nothing if it is one.
    fn regularity(&self) -> (usize, usize) {
        let width = self.rows.first().map_or(0, |first| first.cells.len());
        (self.rows.iter().filter(|row| width > 1 && row.cells.len() == width).count(), width)
    }
}

/// Whether a table uses quotes. Writers of commas and semicolons must; many of tabs and bars never do.
fn quotes(text: &[u8], separator: u8) -> Quotes {
    if !matches!(separator, b'\t' | b'|') {
        return Quotes::Used;
    }
    let lines = text.split_inclusive(|&byte| byte == b'\n').map(bare).filter(|line| !line.is_empty());
    let lines = Vec::from_iter(lines.skip_while(|line| !line.contains(&separator)));
    let width = lines.first().map_or(0, |first| count_cells(first, separator));
    let is_misquoted = |cell: &[u8]| cell.starts_with(b"\"") && cell_close(cell, 1) != Some(cell.len() - 1);
    let has_misquoted = |line: &&[u8]| line.split(|&byte| byte == separator).any(is_misquoted);
    let is_line_whole = |line: &&[u8]| count_cells(line, separator) == width;
    let style = Style { separator, quotes: Quotes::Used, heading: Heading::First, width };
    let is_row_whole = |row: &&[u8]| cells(row, separator, Quotes::Used).count() == width;
    // The last line may open a cell that the sample cuts short.
    if lines.iter().all(is_line_whole) {
        if lines.iter().rev().skip(1).any(has_misquoted) { Quotes::Unused } else { Quotes::Unknown }
    } else if 10 * rows(text, style).filter(is_row_whole).count() >= 9 * rows(text, style).count()
        && rows(text, style).any(|row| is_row_whole(&row) && count_cells(row, separator) != width)
    {
        Quotes::Used
    } else {
        Quotes::Unknown
    }
}

fn rows(mut text: &[u8], style: Style) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || match style.row_end(text, true) {
        RowEnd::Sound(len @ 1..) | RowEnd::Broken(len) => text.split_off(..len).map(bare),
        _ => None,
    })
}

fn lines(start: &[u8]) -> impl Iterator<Item = &[u8]> {
    start.split_inclusive(|&byte| byte == b'\n').map(bare)
}

/// The line that names the columns starts the file or follows another directive. Elsewhere it may be in a cell.
fn is_directed(start: &[u8]) -> bool {
    let lines = || lines(start).filter(|line| !line.is_empty());
    let mut pairs = [&b"#"[..]].into_iter().chain(lines()).zip(lines());
    pairs.any(|(before, line)| before[0] == b'#' && Header::directed(line).is_some())
}

fn stated(start: &[u8]) -> Option<u8> {
    lines(start).take_while(|line| is_preamble(line)).find_map(stated_separator)
}

/// The table whose header fits best, or with `assume`, the likeliest if none does.
fn best(start: &[u8], separators: &[u8], assume: bool) -> Option<Dialect> {
    if is_directed(start) {
        return Some(Dialect::Directed);
    }
    // Most logs have no line that could be a header, and are spared the rest.
    if !assume && is_object(start) {
        return None;
    }
    let could_head = |separator: u8| {
        let top = lines(start).filter(|line| !line.starts_with(b"# ")).take(MOST_TITLES + 1);
        let comments = lines(start).take_while(|line| is_preamble(line));
        comments.chain(top).any(|line| {
            texts(line, separator, Quotes::Used)
                .take(2)
                .filter(|cell| is_name(cell) || cell.len() == 4)
                .count()
                == 2
        })
    };
    let tried = separators.iter().filter(|&&separator| assume || could_head(separator));
    let samples = Vec::from_iter(tried.map(|&separator| Sample::new(start, separator)));
    let headed = samples.iter().filter_map(|sample| Some((sample, sample.header()?)));
    match headed.max_by_key(|(_, (header, fit))| (fit.is_close(), header.filled)) {
        Some((sample, (header, _))) => Some(sample.under(header)),
        None => {
            // With one column, any cell may hold any of the separators, and only a comma would be quoted.
            let rank = |sample: &&Sample| (sample.regularity(), sample.style.separator == b',');
            samples.iter().filter(|_| assume).max_by_key(rank).map(Sample::assumed)
        }
    }
}

impl Dialect {
    /// The table that starts so, if it is one. `start` has only whole lines.
    pub fn of(start: &[u8]) -> Option<Self> {
        match stated(start) {
            Some(separator) => best(start, &[separator], true),
            None => best(start, &SEPARATORS, false),
        }
    }

    /// The same, for a text that is said to be CSV. It may have no header.
    pub fn of_csv(start: &[u8]) -> Self {
        Self::of(start).or_else(|| best(start, &SEPARATORS, true)).expect("some separator is assumed")
    }

    /// The same, for a text that is said to be TSV.
    pub fn of_tsv(start: &[u8]) -> Self {
        best(start, b"\t", true).expect("its separator is assumed")
    }

    /// The same table, for a query that calls the column at `index` by its number. In a table of words alone the first
    /// row could be a header or data, and that shows it to be data.
    pub fn with_numbered(self, start: &[u8], index: usize) -> Self {
        let Self::Headed(style) = self else { return self };
        let sample = Sample::new(start, style.separator);
        let is_data = sample.rows.split_first().is_some_and(|(first, rest)| {
            style.heading == Heading::Row(hash(first.line))
                && first.cells.get(index).is_some_and(|name| !name.is_empty())
                && !first.stands_out_from(rest)
        });
        if is_data { Self::Headed(Style { heading: Heading::Absent, ..style }) } else { self }
    }

    /// The same table, for a query that has a field with this name. A first row with numbers is taken for data, but
    /// a cell of that name shows it to be the header.
    pub fn with_named(self, start: &[u8], name: &[u8]) -> Self {
        let Self::Headed(style @ Style { heading: Heading::Absent, .. }) = self else { return self };
        let sample = Sample::new(start, style.separator);
        let header = sample.rows.first().filter(|first| first.cells.iter().any(|cell| cell == name));
        header.map_or(self, |header| sample.under(header))
    }

    /// Whether more lines than these could change what [`Dialect::of`] says of them.
    pub fn is_unsettled(start: &[u8]) -> bool {
        let rows = || lines(start).filter(|line| !is_preamble(line) && line[0] != b'#');
        let may_be_title =
            |line: &[u8]| !has_object(line) && !pairs::has_pair(line) && Content::of(line) != Content::Clock;
        match Self::of(start) {
            Some(Self::Directed) => false,
            Some(Self::Headed(_)) => rows().nth(1).is_none(),
            None => rows().count() < MOST_TITLES && rows().all(may_be_title),
        }
    }
}
