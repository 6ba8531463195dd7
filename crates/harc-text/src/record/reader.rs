//! Tells what kind of record a line is, and reads its fields.

use std::ops::Range;

use memchr::{memchr, memchr_iter};
#[cfg(feature = "regex")]
use regex_automata::meta::Regex;

use super::found::Found;
use super::json::{skip_space, value_end};
use super::shapes::Shapes;
use super::table::{Header, bare};
use super::{access, pairs};

/// How some text is divided into records and fields.
#[derive(Clone, Debug)]
pub enum Grammar {
    /// Each line is whichever of the next three it can be.
    Any,
    Json,
    Access,
    Pairs,
    /// Named groups.
    #[cfg(feature = "regex")]
    Extracted(Regex),
    Table(Header),
}

impl Grammar {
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
}

/// Where the first thing that looks like a JSON object starts, unless it is plainly part of a larger one.
fn object_start(line: &[u8]) -> Option<usize> {
    let start = memchr_iter(b'{', line).find(|&at| line.get(skip_space(line, at + 1)) == Some(&b'"'))?;
    let prefix = line[..start].trim_ascii_end();
    let is_inner = prefix.ends_with(b"\":") || prefix.ends_with(b"},") || line[..start].ends_with(b"=");
    (!is_inner).then_some(start)
}

impl RecordReader {
    pub fn new(found: Found) -> Self {
        Self { shapes: (!found.wants_every()).then(Shapes::default), found }
    }

    /// One that takes no shortcut.
    pub fn plain(found: Found) -> Self {
        Self { shapes: None, found }
    }

    /// Reads `text[unit]`, and says whether it is a record.
    pub fn read(&mut self, grammar: &Grammar, text: &[u8], unit: Range<usize>) -> bool {
        self.found.clear();
        let line = &text[unit.clone()];
        match grammar {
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
            Grammar::Extracted(regex) => self.extract(regex, bare(line)),
            Grammar::Table(header) => header.read(line, &mut self.found),
        }
    }

    fn json(&mut self, text: &[u8], mut record: Range<usize>) -> bool {
        while let [.., b' ' | b'\t' | b'\r' | b'\n'] = text[record.clone()] {
            record.end -= 1;
        }
        match &mut self.shapes {
            Some(shapes) => shapes.read(text, record, &mut self.found),
            None => self.found.json(&text[record], &mut Vec::new(), 0, |_, _| ()),
        }
    }

    /// Such as `{a=1, b=2}`.
    fn braced_pairs(&mut self, line: &[u8]) -> bool {
        pairs::first_key(line) == Some(1) && pairs::read(line, &mut self.found)
    }

    /// JSON behind a prefix, pairs, or both. What looks like pairs inside broken JSON is not taken for them.
    fn mixed(&mut self, text: &[u8], unit: Range<usize>) -> bool {
        let line = &text[unit.clone()];
        let Some(start) = object_start(line) else { return pairs::read(bare(line), &mut self.found) };
        let prefix = bare(&line[..start]);
        let has_pairs = prefix.contains(&b'=') && pairs::first_key(prefix).is_some();
        if self.json(text, unit.start + start..unit.end) {
            return !has_pairs || pairs::read(prefix, &mut self.found);
        }
        (has_pairs || value_end(line, start).is_ok()) && pairs::read(bare(line), &mut self.found)
    }

    #[cfg(feature = "regex")]
    fn extract(&mut self, regex: &Regex, line: &[u8]) -> bool {
        let mut captures = regex.create_captures();
        regex.captures(line, &mut captures);
        for (_, group, name) in regex.group_info().all_names() {
            if let Some((name, span)) = name.zip(captures.get_group(group)) {
                self.found.offer(name.as_bytes(), super::found::Raw::Plain(&line[span.range()]));
            }
        }
        captures.is_match()
    }
}
