//! Reads the values of fields from what a query has selected.

use std::fmt;

use super::value::Value;
use crate::frame::Error;
use crate::query::text::Text;
use crate::query::warning::Warning;
use harc_text::record::{DEEPEST, Found, Grammar, RecordReader};

/// Reads fields from the texts of a query that was made [`for_fields`](crate::Query::for_fields).
///
/// `a.b` names a nested key and a dotted one alike, and goes on into arrays, and into a string that holds JSON.
///
/// ```
/// use harc::{Fields, Query, Source, Value, Workers};
///
/// let log = "{\"user\":{\"id\":7}}\nlevel=info user.id=8\n";
/// let (mut fields, mut ids) = (Fields::new(["user.id"]), Vec::new());
/// for text in Query::new().for_fields(&fields).run(Source::from_reader(log.as_bytes()), &Workers::default())? {
///     fields.read(&text?, |record| {
///         ids.extend(record.values().map(|value| (value.to_string(), matches!(value, Value::Number(_)))));
///         Ok::<(), harc::Error>(())
///     })?;
/// }
/// assert_eq!(ids, [("7".into(), true), ("8".into(), false)]);
/// # Ok::<(), harc::Error>(())
/// ```
pub struct Fields {
    names: Vec<String>,
    /// The reader's number for each name, since one may be given twice.
    numbers: Vec<usize>,
    reader: RecordReader,
}

impl Fields {
    /// These fields, in this order.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let mut distinct = names.clone();
        distinct.sort();
        distinct.dedup();
        let numbers = names.iter().map(|name| distinct.partition_point(|other| other < name)).collect();
        Self { names, numbers, reader: RecordReader::new(Found::new(&distinct)) }
    }

    /// Whatever fields each record has, for [`Record::fields`]. An object is not among them, but its members are. An
    /// array or a string is, and so are the members of any objects in it.
    pub fn every() -> Self {
        Self { names: Vec::new(), numbers: Vec::new(), reader: RecordReader::new(Found::every()) }
    }

    /// The names that were given.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Shows `visit` each record of `text`. Context, and lines that are no records, are passed over.
    ///
    /// # Errors
    /// Any from `visit`. For [`Fields::every`], [`Error::InvalidQuery`] once there are some 100,000 different names.
    pub fn read<E: From<Error>>(
        &mut self,
        text: &Text,
        mut visit: impl FnMut(Record) -> Result<(), E>,
    ) -> Result<(), E> {
        let (grammar, bytes) = (text.grammar.as_deref().unwrap_or(&Grammar::Any), &text[..]);
        for unit in grammar.units(bytes).take_while(|_| !text.is_context()) {
            let is_record = self.reader.read(grammar, bytes, unit);
            if self.reader.found.is_full() {
                let reason = "its records have too many different fields, or too long ones, to take them all; name those that are wanted";
                return Err(Error::invalid(reason).into());
            }
            if std::mem::take(&mut self.reader.found.met_too_deep) {
                text.warner.iter().for_each(|warner| warner.warn(Warning::DeepRecord { limit: DEEPEST }));
            }
            if is_record {
                self.reader.found.join_repeats();
                visit(Record { found: &self.reader.found, numbers: &self.numbers })?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Fields").field(&self.names).finish()
    }
}

/// The fields of one record.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    pub(super) found: &'a Found,
    numbers: &'a [usize],
}

impl<'a> Record<'a> {
    /// A value for each of [`Fields::names`].
    pub fn values(self) -> impl Iterator<Item = Value<'a>> {
        self.numbers.iter().map(move |&number| self.found.joined(number).map_or(Value::Missing, Value::of))
    }

    /// Each field that is not missing, with its name, which need not be UTF-8.
    pub fn fields(self) -> impl Iterator<Item = (&'a [u8], Value<'a>)> {
        self.found.all().map(move |(number, value)| (self.found.name(number), Value::of(value)))
    }
}

impl fmt::Debug for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map()
            .entries(self.fields().map(|(name, value)| (String::from_utf8_lossy(name), value)))
            .finish()
    }
}
