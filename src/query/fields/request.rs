//! What a query asks of records.

use std::path::Path;
use std::sync::Arc;

use harc_text::record::framing::Framing;

use super::condition::Condition;
use super::format::{RecordFormat, Sample};
use super::line_fields::{LineField, LineFields};
use super::pattern_index::PatternIndex;
use super::values::Fields;
use crate::frame::Error;
use crate::query::Query;
use crate::query::cells::Wanted;

#[derive(Clone, Debug, Default)]
pub(in crate::query) struct FieldQuery {
    pub format: RecordFormat,
    pub condition: Option<Condition>,
    /// The values that a batch must have.
    pub wanted: Wanted,
    /// Their names, as they were given.
    pub given: Vec<String>,
    /// Whether records are counted by their values, so that lines which are none would be missed.
    pub is_count: bool,
    /// Whether every field takes in those that every line has.
    pub lists_line_fields: bool,
}

impl FieldQuery {
    /// The fields that it names, each once. Those of the condition come first.
    pub fn names(&self) -> Vec<String> {
        let mut names = self.condition.as_ref().map_or(Vec::new(), |condition| condition.names().to_vec());
        for name in &self.given {
            if !names.contains(name) {
                names.push(name.clone());
            }
        }
        let subject = self.format.extraction().and_then(|extraction| extraction.from.clone());
        names.extend(subject.filter(|subject| !names.contains(subject)));
        names
    }

    /// The same, for a source that has these line fields.
    pub fn with(&self, line_fields: &LineFields) -> Self {
        let respelt = |condition: Condition| {
            if line_fields.has(LineField::Level) { condition.with_level_field("@level") } else { condition }
        };
        Self { condition: self.condition.clone().map(respelt), ..self.clone() }
    }

    /// The format in which its records are read.
    pub fn format(&self) -> RecordFormat {
        self.format.for_names(&self.line_field_names())
    }

    /// Its names, and those of the line fields that it lists.
    fn line_field_names(&self) -> Vec<String> {
        self.names().into_iter().chain(LineField::listed().filter(|_| self.lists_line_fields)).collect()
    }

    /// Whether it has a name that means `field`, unless a source has a key of that name.
    pub fn may_name(&self, field: LineField) -> bool {
        self.line_field_names().iter().any(|name| LineField::named(name) == Some(field))
    }

    pub fn needs_sample(&self) -> bool {
        self.format().needs_sample()
            || self.line_field_names().iter().any(|name| LineField::named(name).is_some())
    }

    /// For a source that starts with `sample`, and whose stamps may be in a named field.
    pub fn framing(&self, sample: &Sample, time_field: Option<&String>) -> Result<Framing, Error> {
        self.format().framing(sample, &Vec::from_iter(self.names().into_iter().chain(time_field.cloned())))
    }

    /// Which of its names mean line fields in a source that starts with `sample`.
    pub fn line_fields(
        &self,
        query: &Query,
        sample: &Sample,
        framing: &Framing,
    ) -> Result<LineFields, Error> {
        let mut fields =
            LineFields::among(self.line_field_names(), sample.lines(), framing, &self.format().grammar());
        if fields.has(LineField::Pattern) {
            PatternIndex::check(query.patterns.as_deref())?;
        }
        // It would be compared as text, and one time has many spellings.
        if fields.has(LineField::Time)
            && self.condition.as_ref().is_some_and(|condition| condition.compares("@time"))
        {
            return Err(Error::invalid(
                "a condition cannot compare @time with <, <=, >, >=, =, != or 'in'; select times with --since and --until",
            ));
        }
        (fields.file, fields.patterns) = (query.file.clone(), query.patterns.clone());
        fields.zone = query.window.as_ref().map(|window| window.zone().clone());
        Ok(fields)
    }
}

impl Query {
    pub(in crate::query) fn by_field(mut self, change: impl FnOnce(&mut FieldQuery)) -> Self {
        change(self.fields.get_or_insert_default());
        self.by_line()
    }

    /// Only the records that satisfy `condition`. A record may be several lines, or share one with others: see
    /// [`RecordFormat`]. A pattern matches it if it matches any of its lines, and a limit counts it once.
    ///
    /// ```
    /// use harc::{Condition, Query, Source, Workers};
    ///
    /// let log = "{\"status\":200}\nnot a record\n{\"status\":5e2}\n";
    /// let query = Query::new().satisfying(Condition::new("status >= 500")?);
    /// let mut found = Vec::new();
    /// for text in query.run(Source::from_reader(log.as_bytes()), &Workers::default())? {
    ///     text?.write_to(&mut found)?;
    /// }
    /// assert_eq!(found, b"{\"status\":5e2}\n");
    /// # Ok::<(), harc::Error>(())
    /// ```
    #[must_use]
    pub fn satisfying(self, condition: Condition) -> Self {
        self.by_field(|query| query.condition = Some(condition))
    }

    /// Says how the text is divided into records and fields. By itself this selects nothing less, but for a table's header.
    #[must_use]
    pub fn records(self, format: RecordFormat) -> Self {
        self.by_field(|query| query.format = format)
    }

    /// Selects only records, and has the workers read `fields` from them, for [`Fields::read`]. It [warns](Query::on_warning)
    /// if one of them occurs in no record.
    #[must_use]
    pub fn for_fields(self, fields: &Fields) -> Self {
        self.by_field(|query| (query.wanted, query.given) = (fields.wanted.clone(), fields.names().into()))
    }

    /// Has [`Fields::every`] also give the fields that every line has, such as `@level`, and so makes every line a record.
    /// That leaves out `@pattern`, and words after `@32`.
    #[must_use]
    pub fn with_line_fields(self) -> Self {
        self.by_field(|query| query.lists_line_fields = true)
    }

    /// Gives the field `@file` its value. A [`Run`](crate::Run) does so itself, with the name of each log.
    #[must_use]
    pub fn of_file(self, name: impl AsRef<Path>) -> Self {
        Self { file: Some(name.as_ref().as_os_str().as_encoded_bytes().into()), ..self }
    }

    /// Whether it may name `@pattern`, and has not been given the patterns.
    pub(crate) fn lacks_patterns(&self) -> bool {
        self.patterns.is_none()
            && self.fields.as_ref().is_some_and(|fields| fields.may_name(LineField::Pattern))
    }

    pub(crate) fn with_patterns(self, patterns: Arc<PatternIndex>) -> Self {
        Self { patterns: Some(patterns), ..self }
    }

    /// One that reads all records of a source, in the same encoding and format, and gives no warnings.
    pub(in crate::query) fn for_first_reading(&self) -> Self {
        let format = self.fields.as_ref().map(|fields| fields.format.without_groups()).unwrap_or_default();
        Self { encoding: self.encoding, ..Self::new() }.records(format)
    }
}
