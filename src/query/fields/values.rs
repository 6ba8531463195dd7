//! The sink for rows: gives a caller the values that workers have read from the selected records.

use std::collections::HashMap;
use std::fmt;

use harc_text::record::framing::join_parts;
use harc_text::record::{self, Found, Grammar, RecordReader};

use super::value::Value;
use crate::frame::Error;
use crate::query::batch::SpanKind;
use crate::query::cells::{Cells, Wanted};
use crate::query::text::Text;

/// The most bytes of names that [`Fields::every`] keeps, counting [`NAME_COST`] more for each.
const MOST_NAME_BYTES: usize = 16 << 20;
const NAME_COST: usize = 128;

pub(super) fn too_many_fields() -> Error {
    Error::invalid(
        "its records have too many different fields, or too long ones, to take them all; name those that are wanted",
    )
}

/// Reads every field of records into cells that have the names of their own fields.
pub(super) struct EveryField(RecordReader);

impl EveryField {
    pub fn new() -> Self {
        Self(RecordReader::new(Found::every()))
    }

    pub fn reader(&mut self) -> &mut RecordReader {
        &mut self.0
    }

    /// Adds the record that was read last.
    pub fn keep(&mut self, cells: &mut Cells) -> Result<(), Error> {
        let found = &mut self.0.found;
        if found.is_full() {
            return Err(too_many_fields());
        }
        found.join_repeats();
        let known = found.all().last().map_or(0, |(last, _)| last + 1);
        cells.names.extend((cells.names.len()..known).map(|field| found.name(field).to_vec()));
        cells.push(found.all());
        Ok(())
    }
}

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
    pub(in crate::query) wanted: Wanted,
    /// The number of each of `names`, since one may be given twice.
    pub(in crate::query) numbers: Vec<usize>,
    /// The name of each number. For every field, it grows as they are met.
    numbered: Vec<Vec<u8>>,
    number_of: HashMap<Vec<u8>, usize>,
    name_bytes: usize,
}

impl Fields {
    /// These fields, in this order.
    pub fn new(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        let mut distinct = names.clone();
        distinct.sort();
        distinct.dedup();
        let numbers = names.iter().map(|name| distinct.partition_point(|other| other < name)).collect();
        let numbered = distinct.iter().map(|name| name.clone().into_bytes()).collect();
        Self { names, numbers, numbered, wanted: Wanted::Named(distinct.into()), ..Self::every() }
    }

    /// Whatever fields each record has, for [`Record::fields`]. An object is not among them, but its members are. An
    /// array or a string is, and so are the members of any objects in it.
    pub fn every() -> Self {
        let (names, numbers, numbered, number_of) = Default::default();
        Self { names, wanted: Wanted::Every, numbers, numbered, number_of, name_bytes: 0 }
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
        let own;
        let (cells, records) = match &text.batch.selected {
            _ if text.is_context() => return Ok(()),
            batch if batch.cells.wanted == self.wanted => (&batch.cells, batch.spans_in(&text.range)),
            _ => {
                own = self.parse(text)?;
                (&own.0, 0..own.1)
            }
        };
        let (mut values, mut translated) = (Vec::new(), Vec::new());
        for record in records {
            values.clear();
            values.extend(cells.of(record));
            if self.wanted == Wanted::Every {
                translated.resize(values.last().map_or(0, |(last, _)| last + 1).max(translated.len()), None);
                for (field, _) in &mut values {
                    *field = match translated[*field] {
                        Some(number) => number,
                        None => *translated[*field].insert(self.number(&cells.names[*field])?),
                    };
                }
            }
            values.sort_by_key(|(field, _)| *field);
            visit(Record { values: &values, names: &self.numbered, numbers: &self.numbers })?;
        }
        Ok(())
    }

    fn number(&mut self, name: &[u8]) -> Result<usize, Error> {
        if let Some(&number) = self.number_of.get(name) {
            return Ok(number);
        }
        self.name_bytes += name.len() + NAME_COST;
        if self.name_bytes > MOST_NAME_BYTES {
            return Err(too_many_fields());
        }
        self.number_of.insert(name.to_vec(), self.numbered.len());
        self.numbered.push(name.to_vec());
        Ok(self.numbered.len() - 1)
    }

    /// Reads a text whose query was not made for these fields. Returns the values, and how many records they are of.
    fn parse(&self, text: &Text) -> Result<(Cells, usize), Error> {
        let (selected, piece) = (&text.batch.selected, &text.batch.piece);
        let units = match selected.kind {
            SpanKind::Record => selected.spans[selected.spans_in(&text.range)].to_vec(),
            SpanKind::Lines => {
                let start = text.range.start;
                Grammar::Any
                    .units(&piece[text.range.clone()])
                    .map(|line| start + line.start..start + line.end)
                    .collect()
            }
        };
        let mut every = EveryField::new();
        let mut named = if let Wanted::Named(names) = &self.wanted {
            Some(RecordReader::new(Found::new(names)))
        } else {
            None
        };
        let (mut cells, mut records) = (Cells::default(), 0);
        for unit in units {
            let grammar = selected.grammars.iter().rfind(|(start, _)| *start <= unit.start);
            let grammar = grammar.map_or(&Grammar::Any, |(_, grammar)| grammar);
            let joined = matches!(grammar, Grammar::Any | Grammar::Json)
                .then(|| join_parts(&piece[unit.clone()]))
                .flatten();
            let record = joined.as_deref().unwrap_or(&piece[unit]);
            if !named.as_mut().unwrap_or(every.reader()).read(grammar, record, 0..record.len()) {
                continue;
            }
            records += 1;
            match &mut named {
                Some(reader) => {
                    reader.found.join_repeats();
                    cells.push(reader.found.all());
                }
                None => every.keep(&mut cells)?,
            }
        }
        Ok((cells, records))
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
    /// Each with its field's number, in the order of those.
    pub(super) values: &'a [(usize, record::Value<'a>)],
    pub(super) names: &'a [Vec<u8>],
    numbers: &'a [usize],
}

impl<'a> Record<'a> {
    /// A value for each of [`Fields::names`].
    pub fn values(self) -> impl Iterator<Item = Value<'a>> {
        self.numbers.iter().map(move |number| {
            let place = self.values.binary_search_by_key(number, |(field, _)| *field);
            place.map_or(Value::Missing, |place| Value::of(self.values[place].1))
        })
    }

    /// Each field that is not missing, with its name, which need not be UTF-8.
    pub fn fields(self) -> impl Iterator<Item = (&'a [u8], Value<'a>)> {
        self.values.iter().map(move |&(number, value)| (&self.names[number][..], Value::of(value)))
    }
}

impl fmt::Debug for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map()
            .entries(self.fields().map(|(name, value)| (String::from_utf8_lossy(name), value)))
            .finish()
    }
}
