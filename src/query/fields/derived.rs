//! Adds to a record the fields that are not its own: those that every line has, and the groups of a regular expression.

use harc_text::record::{Found, Grammar, RecordReader};

use super::format::Extraction;
use super::line_fields::{LineField, LineFieldReader, LineFields, Placed};

/// What one query adds to the records of one source.
pub(super) struct Derived {
    source: LineFields,
    /// The line fields among the named ones, by their numbers.
    named: Vec<(usize, LineField)>,
    /// Those that are added when every field is wanted.
    listed: Vec<(String, LineField)>,
    /// With the number of the field that it is applied to, unless that is the whole record.
    extraction: Option<(Extraction, Option<usize>)>,
}

/// The buffers and caches of one worker.
pub(super) struct DerivedReader {
    lines: LineFieldReader,
    groups: RecordReader,
    /// The value that the groups were last taken from.
    subject: Vec<u8>,
}

impl DerivedReader {
    /// The form of the line `text[line]`.
    #[inline]
    pub fn form(&mut self, text: &[u8], line: std::ops::Range<usize>) -> &[u8] {
        self.lines.forms.of_line(text, line)
    }

    pub fn new(names: &[String]) -> Self {
        Self {
            lines: LineFieldReader::default(),
            groups: RecordReader::new(Found::new(names)),
            subject: Vec::new(),
        }
    }
}

impl Derived {
    /// For a query that names these fields. `None` if it adds nothing.
    pub fn new(
        names: &[String],
        source: LineFields,
        lists: bool,
        extraction: Option<Extraction>,
    ) -> Option<Self> {
        let named = Vec::from_iter(
            names.iter().enumerate().filter_map(|(number, name)| Some((number, source.named(name)?))),
        );
        let listed = LineField::listed()
            .filter(|_| lists)
            .filter_map(|name| source.named(&name).map(|field| (name, field)));
        let (listed, extraction) = (
            Vec::from_iter(listed),
            extraction.map(|extraction| {
                let subject = names.iter().position(|name| Some(name) == extraction.from.as_ref());
                (extraction, subject)
            }),
        );
        (!named.is_empty() || !listed.is_empty() || extraction.is_some()).then_some(Self {
            source,
            named,
            listed,
            extraction,
        })
    }

    pub fn has(&self, field: LineField) -> bool {
        self.source.has(field)
    }

    /// Whether the field with this number may have a value that its line does not spell.
    pub fn makes(&self, number: usize) -> bool {
        self.extraction.is_some() || self.is_line_field(number)
    }

    pub fn is_line_field(&self, number: usize) -> bool {
        self.named.iter().any(|&(own, _)| own == number)
    }

    /// Adds the named fields to those that were `found`, and says whether the record stays one.
    #[inline]
    pub fn add(&self, reader: &mut DerivedReader, placed: &Placed, found: &mut Found) -> bool {
        for &(number, field) in &self.named {
            found.set(number, reader.lines.value(field, &self.source, placed));
        }
        let Some((extraction, subject)) = &self.extraction else { return true };
        let whole = &placed.text[placed.range.clone()];
        let mut texts = subject
            .iter()
            .flat_map(|&subject| found.of(subject))
            .map(|value| value.text)
            .chain(subject.is_none().then_some(whole));
        let Some(text) = texts.find(|text| reader.groups.read(&extraction.grammar, text, 0..text.len()))
        else {
            return false;
        };
        text.clone_into(&mut reader.subject);
        drop(texts);
        reader.groups.found.all().for_each(|(number, value)| found.set(number, Some(value)));
        true
    }

    /// Reads every field of the record that was added to last: its groups if there are any, or else what `read_own` finds.
    pub fn read_every(
        &self,
        reader: &mut DerivedReader,
        placed: &Placed,
        every: &mut RecordReader,
        read_own: impl FnOnce(&mut RecordReader, &Grammar) -> bool,
    ) {
        let is_read = match &self.extraction {
            Some((extraction, _)) => {
                every.read(&extraction.grammar, &reader.subject, 0..reader.subject.len())
            }
            None => read_own(every, placed.grammar),
        };
        if !is_read {
            every.found.clear();
        }
        for (name, field) in &self.listed {
            every.found.set_by_name(name, reader.lines.value(*field, &self.source, placed));
        }
    }
}
