//! Finds a line's stamp, by the general rules or in the place and format that the caller named.

use super::format::TimeFormat;
use harc_text::record::keys::{cell_start, find_key};
use harc_text::record::{Found, Grammar, RecordReader, access};
use harc_text::time::{
    Layout, Locator, Loose, LooseVotes, Place, SAMPLE, Stamp, column_named, is_indented, value_start, visible,
};

/// A stamp in a named format, and no named place, starts within this many bytes of its line's start.
const NEAR: usize = 256;

/// So many lines that have a column's name are tried as its header, since a comment may have the word too.
const MOST_HEADERS: usize = 4;

/// What the caller has said of the stamps.
#[derive(Clone, Debug, Default)]
pub(super) struct Hints {
    pub field: Option<String>,
    pub format: Option<TimeFormat>,
}

impl Hints {
    pub fn are_none(&self) -> bool {
        self.field.is_none() && self.format.is_none()
    }

    /// The layout of the text that starts so; `None` if it shows no stamps. A named key has no place of its own.
    pub fn learn(&self, start: &[u8]) -> Option<Layout> {
        if self.are_none() {
            return Layout::learn(start);
        }
        let lines = || start[..start.len().min(SAMPLE)].split_inclusive(|&byte| byte == b'\n').map(visible);
        let field = self.field.as_deref().unwrap_or_default();
        let columns = match field.parse::<u8>().ok().and_then(|number| number.checked_sub(1)) {
            Some(index) => Vec::from(b"\t,;| ".map(|separator| (separator, index))),
            None if field.is_empty() => Vec::new(),
            None => Vec::from_iter(
                lines().filter_map(|line| column_named(line, field.as_bytes())).take(MOST_HEADERS),
            ),
        };
        let columns = columns.into_iter().map(|(separator, index)| Place::Field { separator, index });
        let layouts = columns.chain([Place::Evident]).filter_map(|place| {
            let mut finder = Finder::new(self, Layout { place, loose: Loose::ALL, ..Layout::default() });
            let (mut stamps, mut votes) =
                (lines().filter_map(|line| finder.stamp(line)).peekable(), LooseVotes::default());
            let order = stamps.peek()?.order;
            stamps.for_each(|stamp| votes.add(&stamp));
            Some((votes.stamps, Layout { place, order, loose: votes.result() }))
        });
        // A cell may hold a key of the column's name, so the place with the most stamps wins, and else the column.
        layouts.min_by_key(|&(stamps, _)| std::cmp::Reverse(stamps)).map(|(_, layout)| layout)
    }
}

pub(super) struct Finder<'a> {
    hints: &'a Hints,
    place: Place,
    pub locator: Locator,
    /// For a named field that no key spells out.
    reader: Option<Box<RecordReader>>,
}

impl<'a> Finder<'a> {
    pub fn new(hints: &'a Hints, layout: Layout) -> Self {
        Self { hints, place: layout.place, locator: Locator::new(layout), reader: None }
    }

    /// The stamp of a [`visible`] record, which may have several lines.
    #[inline]
    pub fn stamp(&mut self, record: &[u8]) -> Option<Stamp> {
        if self.hints.are_none() { self.locator.stamp(record) } else { self.named(record) }
    }

    /// The stamp in the value at `at`.
    fn read(&mut self, line: &[u8], at: usize) -> Option<Stamp> {
        match &self.hints.format {
            Some(format) => format.read(line, at).or_else(|| format.read(line, value_start(line, at))),
            None => self.locator.value(line, at),
        }
    }

    fn named(&mut self, line: &[u8]) -> Option<Stamp> {
        match (self.place, &self.hints.field) {
            (Place::Field { separator, index }, _) => {
                cell_start(line, separator, index.into()).find_map(|at| self.read(line, at))
            }
            (_, Some(field)) => {
                let at = value_of(line, field.as_bytes());
                let is_indirect = field.contains(['.', '[', ':']) || access::NAMES.contains(&field.as_str());
                let stamp = at.and_then(|at| self.read(line, at));
                stamp.or_else(|| (is_indirect || at.is_some()).then(|| self.in_field(line, field))?)
            }
            _ if is_indented(line) => None,
            _ => {
                let starts_word = |&at: &usize| {
                    at == 0 || !line[at - 1].is_ascii_alphanumeric() && !line[at].is_ascii_whitespace()
                };
                (0..line.len().min(NEAR)).filter(starts_word).find_map(|at| self.read(line, at))
            }
        }
    }

    /// The stamp in a field as a query reads it: unescaped, and perhaps inside a string or an array.
    fn in_field(&mut self, line: &[u8], field: &String) -> Option<Stamp> {
        let reader = self
            .reader
            .get_or_insert_with(|| RecordReader::new(Found::new(std::slice::from_ref(field))).into());
        reader.read(&Grammar::Any, line, 0..line.len()).then_some(())?;
        let value = reader.found.of(0).next()?.text.to_vec();
        Some(self.read(&value, 0)?.moved(&value, line, 0..line.len()))
    }
}

/// Where the value of a field starts: of the key with this path, such as `meta.time`, or else of the shallowest with
/// this name.
fn value_of(line: &[u8], field: &[u8]) -> Option<usize> {
    // The keys that are open and on the path: their depths, and what is left of the path after each.
    let (mut open, mut astray, mut shallowest) = (Vec::<(usize, &[u8])>::new(), usize::MAX, None);
    let on_path = find_key(line, |key| {
        if key.name == field {
            shallowest = shallowest.into_iter().chain([(key.depth, key.value)]).min();
        }
        (key.depth <= astray).then_some(())?;
        while open.pop_if(|(depth, _)| *depth >= key.depth).is_some() {}
        astray = usize::MAX;
        match open.last().map_or(field, |(_, rest)| rest).strip_prefix(key.name) {
            Some([]) => return Some(key.value),
            Some([b'.', rest @ ..]) => open.push((key.depth, rest)),
            // Nothing inside this one is on the path.
            _ if line.get(key.value).is_some_and(|first| b"{[".contains(first)) => astray = key.depth,
            _ => {}
        }
        None
    });
    on_path.or(shallowest.map(|(_, value)| value))
}
