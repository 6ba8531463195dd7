//! Tells what kind of record a line is, and reads its fields.

use std::ops::Range;

use memchr::{memchr, memchr_iter};
#[cfg(feature = "regex")]
use regex_automata::meta::Regex;

use super::found::Found;
use super::json::{skip_space, value_end};
use super::shapes::Shapes;
use super::table::{Header, Reach, bare};
use super::{access, journal, pairs};

/// How some text is divided into records and fields.
#[derive(Clone, Debug)]
pub enum Grammar {
    /// Each line is whichever of the next three it can be.
    Any,
    Json,
    Access,
    Pairs,
    /// The named groups of the first of these that matches.
    #[cfg(feature = "regex")]
    Extracted(Vec<Regex>),
    Table(Header),
}

impl Grammar {
    /// Whether a line that is no record has part of one: a JSON object, or the time and request of an access log.
    pub fn has_trace_in(&self, line: &[u8]) -> bool {
        matches!(self, Self::Any | Self::Json) && object_start(line).is_some()
            || matches!(self, Self::Any | Self::Access) && access::time(line).is_some()
    }

    /// What may be records in `text`: its lines. A table's text is one row, which may have several.
    pub fn units<'a>(&self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> + use<'a> {
        let (is_row, mut at) = (matches!(self, Self::Table(_)), 0);
        std::iter::from_fn(move || {
            let end = memchr(b'\n', &text[at..]).filter(|_| !is_row).map_or(text.len(), |len| at + len + 1);
            Some(std::mem::replace(&mut at, end)..end).filter(|unit| !unit.is_empty())
        })
    }
}

pub struct RecordReader {
    /// The fields of the last record.
    pub found: Found,
    /// `None` where all JSON goes to the plain parser.
    shapes: Option<Shapes>,
    /// Whether a wanted field could be one of systemd's journal.
    may_be_journal: bool,
    reach: Reach,
}

/// Where the first thing that looks like a JSON object starts, unless it is plainly part of a larger one.
fn object_start(line: &[u8]) -> Option<usize> {
    let start = memchr_iter(b'{', line).find(|&at| line.get(skip_space(line, at + 1)) == Some(&b'"'))?;
    let prefix = line[..start].trim_ascii_end();
    let is_inner = prefix.ends_with(b"\":") || prefix.ends_with(b"},") || line[..start].ends_with(b"=");
    (!is_inner).then_some(start)
}

/// Reads JSON behind a prefix, pairs, or both. What looks like pairs inside broken JSON is not taken for them. `json`
/// reads the object that runs from a place in the line to its end.
pub(super) fn read_mixed(
    line: &[u8],
    found: &mut Found,
    json: impl FnOnce(&mut Found, usize) -> bool,
) -> bool {
    let Some(start) = object_start(line) else { return pairs::read(bare(line), found) };
    let prefix = bare(&line[..start]);
    let has_pairs = prefix.contains(&b'=') && pairs::has_pair(prefix);
    if json(found, start) {
        return !has_pairs || pairs::read(prefix, found);
    }
    (has_pairs || value_end(line, start).is_ok()) && pairs::read(bare(line), found)
}

/// Reads the object that is all of `text[record]`.
#[inline]
fn read_json(
    shapes: &mut Option<Shapes>,
    may_be_journal: bool,
    found: &mut Found,
    text: &[u8],
    mut record: Range<usize>,
) -> bool {
    while let [.., b' ' | b'\t' | b'\r' | b'\n'] = text[record.clone()] {
        record.end -= 1;
    }
    let rewritten = may_be_journal.then(|| journal::with_strings(&text[record.clone()])).flatten();
    match (shapes, rewritten) {
        (Some(shapes), None) => shapes.read(text, record, found),
        (_, rewritten) => {
            found.json(rewritten.as_deref().unwrap_or(&text[record]), &mut Vec::new(), 0, |_, _| ())
        }
    }
}

impl RecordReader {
    pub fn new(found: Found) -> Self {
        Self { shapes: (!found.wants_every()).then(Shapes::default), ..Self::plain(found) }
    }

    /// One that takes no shortcut.
    pub fn plain(found: Found) -> Self {
        Self {
            shapes: None,
            may_be_journal: found.may_want(journal::is_field_name),
            reach: Reach::default(),
            found,
        }
    }

    /// Reads `text[unit]`, and says whether it is a record.
    pub fn read(&mut self, grammar: &Grammar, text: &[u8], unit: Range<usize>) -> bool {
        self.found.clear();
        let line = &text[unit.clone()];
        let is_record = match grammar {
            Grammar::Any | Grammar::Json if line.first() == Some(&b'{') => {
                // A prefix may be in braces too, as in `{main} `.
                let after_tag = || {
                    object_start(line)
                        .filter(|&at| at > 0 && !line[..at].contains(&b'"') && line[..at].contains(&b'}'))
                };
                self.json(text, unit.clone())
                    || matches!(grammar, Grammar::Any) && self.braced_pairs(bare(line))
                    || after_tag().is_some_and(|at| self.json(text, unit.start + at..unit.end))
            }
            Grammar::Any => access::read(bare(line), &mut self.found).is_some() || self.mixed(text, unit),
            Grammar::Json => object_start(line).is_some_and(|at| self.json(text, unit.start + at..unit.end)),
            Grammar::Access => access::read(bare(line), &mut self.found).is_some(),
            Grammar::Pairs => pairs::read(bare(line), &mut self.found),
            #[cfg(feature = "regex")]
            Grammar::Extracted(regexes) => super::extract::read(regexes, bare(line), &mut self.found),
            Grammar::Table(header) => header.read(line, &mut self.found, &mut self.reach),
        };
        self.found.finish();
        is_record
    }

    fn json(&mut self, text: &[u8], record: Range<usize>) -> bool {
        read_json(&mut self.shapes, self.may_be_journal, &mut self.found, text, record)
    }

    /// Such as `{a=1, b=2}`.
    fn braced_pairs(&mut self, line: &[u8]) -> bool {
        pairs::starts_with_key(&line[1..]) && pairs::read(line, &mut self.found)
    }

    fn mixed(&mut self, text: &[u8], unit: Range<usize>) -> bool {
        read_mixed(&text[unit.clone()], &mut self.found, |found, start| {
            read_json(&mut self.shapes, self.may_be_journal, found, text, unit.start + start..unit.end)
        })
    }
}
