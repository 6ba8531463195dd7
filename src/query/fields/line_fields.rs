//! The fields that every line has, such as `@level` and `@3`. They are made from a record's text and its place in the source.
//!
//! A source whose sample has a key of such a name keeps that name for its key, so which names mean what is settled for each
//! source by its plan.

use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use harc_text::line::{LineReader, words};
use harc_text::pattern::FormReader;
use harc_text::record::framing::{Framer, Framing, Sequel, UnitKind};
use harc_text::record::{Found, Grammar, Kind, RecordReader, Value};
use jiff::tz::TimeZone;

use super::pattern_index::PatternIndex;
use crate::query::window::{Nanos, label};

/// The field that gives a [`PatternTable`](harc_text::pattern::PatternTable) its forms. No key has this name.
pub(in crate::query) const FORM: &str = "\0form";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::query) enum LineField {
    File,
    Line,
    Time,
    Level,
    Message,
    Pattern,
    Host,
    Program,
    Pid,
    /// Counted from 0.
    Word(usize),
    Form,
}

impl LineField {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "@file" => Self::File,
            "@line" => Self::Line,
            "@time" => Self::Time,
            "@level" => Self::Level,
            "@message" => Self::Message,
            "@pattern" => Self::Pattern,
            "@host" => Self::Host,
            "@program" => Self::Program,
            "@pid" => Self::Pid,
            FORM => Self::Form,
            _ => {
                let number =
                    name.strip_prefix('@').filter(|number| matches!(number.as_bytes(), [b'1'..=b'9', ..]))?;
                Self::Word(number.parse::<usize>().ok()? - 1)
            }
        })
    }

    /// The names that a list of fields shows. `@pattern` would take a second reading.
    pub(super) fn listed() -> impl Iterator<Item = String> {
        const WORDS: usize = 32;
        let names = ["@file", "@line", "@time", "@level", "@message", "@host", "@program", "@pid"];
        names.into_iter().map(String::from).chain((1..=WORDS).map(|number| format!("@{number}")))
    }
}

/// The line fields that a query names, as they apply to one source.
#[derive(Clone, Default)]
pub(in crate::query) struct LineFields {
    /// Those that are not keys of the source.
    fields: Vec<(String, LineField)>,
    /// Whether any name could have been one, so that it took the sample to tell.
    pub rests_on_sample: bool,
    pub(super) file: Option<Arc<[u8]>>,
    pub(super) patterns: Option<Arc<PatternIndex>>,
    pub(super) zone: Option<TimeZone>,
}

impl LineFields {
    /// Those of `names` that mean line fields in a source that starts with `sample`.
    pub(super) fn among(mut names: Vec<String>, sample: &[u8], framing: &Framing, grammar: &Grammar) -> Self {
        names.retain(|name| LineField::named(name).is_some());
        names.sort();
        names.dedup();
        let mut are_keys = vec![false; names.len()];
        let mut reader = RecordReader::plain(Found::new(&names));
        let mut framer = Framer::new(framing, sample, framing.start(), Sequel::End);
        while let Some(unit) = framer.next().filter(|_| !names.is_empty() && names != [FORM]) {
            let own_grammar = framer.state.grammar().cloned();
            let mut read = |range: Range<usize>| {
                let record = sample[range].trim_ascii_start();
                let is_record =
                    reader.read(own_grammar.as_deref().unwrap_or(grammar), record, 0..record.len());
                reader.found.all().filter(|_| is_record).for_each(|(field, _)| are_keys[field] = true);
                is_record
            };
            if !read(unit.range.clone())
                && unit.kind == UnitKind::Line
                && let Some(first) = framer.divide(&unit)
            {
                read(first.range);
            }
        }
        let rests_on_sample = !names.is_empty();
        let fields = names.into_iter().zip(are_keys).filter(|(_, is_key)| !is_key);
        let fields =
            fields.filter_map(|(name, _)| LineField::named(&name).map(|field| (name, field))).collect();
        Self { fields, rests_on_sample, ..Self::default() }
    }

    pub fn has(&self, field: LineField) -> bool {
        self.fields.iter().any(|&(_, own)| own == field)
    }

    pub fn needs_times(&self) -> bool {
        self.has(LineField::Time) || self.has(LineField::Form)
    }

    pub(super) fn named(&self, name: &str) -> Option<LineField> {
        self.fields.iter().find(|(own, _)| own == name).map(|&(_, field)| field)
    }
}

/// A record, and its place in its source.
pub(super) struct Placed<'a> {
    /// The record is `text[range]`.
    pub text: &'a [u8],
    pub range: Range<usize>,
    pub grammar: &'a Grammar,
    /// The number of its first line, counted from 1, and its time, if they are asked for.
    pub line: u64,
    pub time: Option<Nanos>,
}

/// The buffers and caches of one worker.
#[derive(Default)]
pub(super) struct LineFieldReader {
    lines: LineReader,
    pub forms: FormReader,
    written: Vec<u8>,
}

impl LineFieldReader {
    #[inline]
    fn form(&mut self, placed: &Placed) -> &[u8] {
        if !matches!(placed.grammar, Grammar::Table(_)) {
            return self.forms.of_line(placed.text, placed.range.clone());
        }
        let row = &placed.text[placed.range.clone()];
        self.forms.of_message(self.lines.read_row(placed.grammar, row).1.unwrap_or(row))
    }

    #[inline]
    pub fn value<'a>(
        &'a mut self,
        field: LineField,
        source: &'a LineFields,
        placed: &Placed<'a>,
    ) -> Option<Value<'a>> {
        let (record, is_row) =
            (&placed.text[placed.range.clone()], matches!(placed.grammar, Grammar::Table(_)));
        let text = match field {
            LineField::Form => self.form(placed),
            LineField::Pattern => source.patterns.as_ref()?.pattern_of(self.form(placed))?,
            LineField::File => source.file.as_deref()?,
            LineField::Line => return Some(Kind::Number.with(self.write(placed.line))),
            LineField::Time => self.write(label(placed.time?, source.zone.as_ref()?)?),
            LineField::Level if is_row => self.lines.read_row(placed.grammar, record).0?.name().as_bytes(),
            LineField::Level => self.lines.level(record)?.name().as_bytes(),
            LineField::Message if is_row => {
                self.lines.read_row(placed.grammar, record).1.unwrap_or(record.trim_ascii())
            }
            LineField::Message => self.lines.read(record).message,
            LineField::Host => self.lines.read(record).host?,
            LineField::Program => self.lines.read(record).program?,
            LineField::Pid => return Some(Kind::Untyped.with(self.lines.read(record).pid?)),
            LineField::Word(index) => return Some(Kind::Untyped.with(words(record).nth(index)?)),
        };
        Some(Kind::Text.with(text))
    }

    fn write(&mut self, value: impl std::fmt::Display) -> &[u8] {
        self.written.clear();
        write!(self.written, "{value}").expect("a vector takes all");
        &self.written
    }
}
