//! What a query asks of records.

use harc_text::record::framing::Framing;

use super::condition::Condition;
use super::format::{RecordFormat, Sample};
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
        names
    }

    pub fn needs_sample(&self) -> bool {
        self.format.needs_sample()
    }

    /// For a source that starts with `sample`, and whose stamps may be in a named field.
    pub fn framing(&self, sample: &Sample, time_field: Option<&String>) -> Result<Framing, Error> {
        self.format.framing(sample, &Vec::from_iter(self.names().into_iter().chain(time_field.cloned())))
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
}
