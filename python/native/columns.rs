//! Finds the columns that records have, and puts records into them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BinaryArray, BooleanArray, Float64Array, Int64Array, RecordBatch, RecordBatchOptions,
    StringArray,
};
use arrow_schema::{ArrowError, DataType, Field, Schema, SchemaRef};
use harc::{Record, Value};
use pyo3::prelude::*;

use crate::cells::{Candidates, Cell, Type};

/// A batch ends at whichever of these it reaches first. Nulls take room too, so a wide table gets fewer rows.
const BATCH_ROWS: usize = 1 << 16;
const BATCH_CELLS: usize = 1 << 20;
const BATCH_TEXT: usize = 16 << 20;
/// So many characters of a name or a value are shown in a message.
const SHOWN: usize = 80;

/// A field's name as Arrow can take it, with `\xNN` for NUL and for bytes that are not UTF-8.
fn column_name(name: &[u8]) -> Cow<'_, str> {
    str::from_utf8(name).ok().filter(|name| !name.contains('\0')).map(Cow::from).unwrap_or_else(|| {
        let escaped = |chunk: std::str::Utf8Chunk| {
            format!("{}{}", chunk.valid().replace('\0', "\\x00"), chunk.invalid().escape_ascii())
        };
        name.utf8_chunks().map(escaped).collect::<String>().into()
    })
}

fn shown(text: &str) -> String {
    let rest = text.chars().nth(SHOWN).map_or("", |_| "...");
    format!("{:?}{rest}", String::from_iter(text.chars().take(SHOWN)))
}

/// The fields of the first records, and the types that fit them.
#[pyclass]
pub struct Survey {
    /// Each field's place in the order in which they were met.
    fields: HashMap<String, (usize, Candidates)>,
    #[pyo3(get)]
    records: u64,
    most: u64,
}

impl Survey {
    pub fn add(&mut self, record: Record) {
        if self.is_full() {
            return;
        }
        self.records += 1;
        for (name, value) in record.fields() {
            let (name, mut new) = (column_name(name), (self.fields.len(), Candidates::default()));
            if let Some((_, candidates)) = self.fields.get_mut(&*name) {
                candidates.narrow(value);
            } else {
                new.1.narrow(value);
                self.fields.insert(name.into_owned(), new);
            }
        }
    }
}

#[pymethods]
impl Survey {
    #[new]
    fn new(most: Option<u64>) -> Self {
        Self { fields: HashMap::new(), records: 0, most: most.unwrap_or(u64::MAX) }
    }

    pub fn is_full(&self) -> bool {
        self.records == self.most
    }

    /// Each field with its type, unless it never had a value.
    fn types(&self) -> Vec<(&str, Option<&'static str>)> {
        let mut fields = Vec::from_iter(&self.fields);
        fields.sort_unstable_by_key(|(_, (place, _))| place);
        fields.into_iter().map(|(name, (_, found))| (&name[..], found.best().map(Type::name))).collect()
    }
}

/// `harc._columns.Column`.
#[derive(FromPyObject)]
struct Column {
    name: String,
    #[pyo3(from_py_with = Type::named)]
    kind: Type,
    is_named: bool,
}

/// The columns of a table.
#[pyclass(frozen)]
pub struct Columns {
    columns: Vec<Column>,
    places: HashMap<String, usize>,
    pub schema: SchemaRef,
}

#[pymethods]
impl Columns {
    #[new]
    fn new(columns: Vec<Column>) -> Self {
        let field = |Column { name, kind, .. }: &Column| {
            let kind = match kind {
                Type::Bool => DataType::Boolean,
                Type::Int => DataType::Int64,
                Type::Float => DataType::Float64,
                Type::Str => DataType::Utf8,
                Type::Bytes => DataType::Binary,
            };
            Field::new(name, kind, true)
        };
        Self {
            schema: Schema::new(Vec::from_iter(columns.iter().map(field))).into(),
            places: columns.iter().map(|column| column.name.clone()).zip(0..).collect(),
            columns,
        }
    }
}

/// A cell that is not null, and its row.
type Placed = (usize, Cell<Range<usize>>);

/// The rows of one batch, without their nulls. One block of a log may fill many batches, which wait in this form.
#[derive(Default)]
pub struct Rows {
    count: usize,
    columns: Vec<Vec<Placed>>,
    text: Vec<u8>,
    /// A column in which bytes that are not UTF-8 were replaced.
    pub replaced_in: Option<String>,
}

impl Rows {
    pub fn is_full(&self) -> bool {
        self.count == BATCH_ROWS
            || self.count * self.columns.len() >= BATCH_CELLS
            || self.text.len() >= BATCH_TEXT
    }

    /// Adds a record that was read for just these `columns`, or for `every` field. The error says what has no place.
    pub fn add(&mut self, columns: &Columns, record: Record, every: bool) -> Result<(), String> {
        self.columns.resize_with(columns.columns.len(), Vec::new);
        if every {
            for (name, value) in record.fields() {
                let name = column_name(name);
                let place = *columns.places.get(&*name).ok_or_else(|| {
                    format!(
                        "the field {} has no column, since the sample did not have it; name the fields that are wanted, or set sample to None to look at every record first",
                        shown(&name)
                    )
                })?;
                self.put(place, &columns.columns[place], value)?;
            }
        } else {
            for (place, (column, value)) in columns.columns.iter().zip(record.values()).enumerate() {
                self.put(place, column, value)?;
            }
        }
        self.count += 1;
        Ok(())
    }

    fn put(&mut self, place: usize, column: &Column, value: Value) -> Result<(), String> {
        let misfit = |_| {
            let (name, value, kind) = (shown(&column.name), shown(&value.to_string()), column.kind.name());
            let advice = if column.is_named {
                "name another, such as str"
            } else {
                "that type is from the sample, so name another, or set sample to None to look at every record first"
            };
            format!("the field {name} has the value {value}, which does not fit the type {kind}; {advice}")
        };
        let cell = match column.kind.cell(value, column.is_named).map_err(misfit)? {
            None => return Ok(()),
            Some(Cell::Bool(truth)) => Cell::Bool(truth),
            Some(Cell::Int(number)) => Cell::Int(number),
            Some(Cell::Float(number)) => Cell::Float(number),
            Some(Cell::Text(text)) => {
                let start = self.text.len();
                if column.kind == Type::Bytes || str::from_utf8(text).is_ok() {
                    self.text.extend_from_slice(text);
                } else {
                    self.replaced_in.get_or_insert_with(|| shown(&column.name));
                    self.text.extend_from_slice(String::from_utf8_lossy(text).as_bytes());
                }
                i32::try_from(self.text.len()).map_err(|_| "a record is too long for a row")?;
                Cell::Text(start..self.text.len())
            }
        };
        if self.columns[place].last().is_some_and(|(row, _)| *row == self.count) {
            return Err(format!("two fields would both have the column {}", shown(&column.name)));
        }
        self.columns[place].push((self.count, cell));
        Ok(())
    }

    fn array(&self, kind: Type, cells: &[Placed]) -> Result<ArrayRef, ArrowError> {
        let mut cells = cells.iter().peekable();
        let rows = (0..self.count).map(|row| cells.next_if(|(at, _)| *at == row).map(|(_, cell)| cell));
        macro_rules! gather {
            ($array:ty, $cell:pat => $value:expr) => {
                <$array>::from_iter(rows.map(|cell| if let Some($cell) = cell { Some($value) } else { None }))
            };
        }
        Ok(match kind {
            Type::Bool => Arc::new(gather!(BooleanArray, Cell::Bool(truth) => *truth)),
            Type::Int => Arc::new(gather!(Int64Array, Cell::Int(number) => *number)),
            Type::Float => Arc::new(gather!(Float64Array, Cell::Float(number) => *number)),
            Type::Str | Type::Bytes => {
                let bytes = gather!(BinaryArray, Cell::Text(range) => &self.text[range.clone()]);
                if kind == Type::Str {
                    Arc::new(StringArray::try_from_binary(bytes)?)
                } else {
                    Arc::new(bytes)
                }
            }
        })
    }

    pub fn to_batch(&self, columns: &Columns) -> Result<RecordBatch, ArrowError> {
        let arrays =
            columns.columns.iter().zip(&self.columns).map(|(column, cells)| self.array(column.kind, cells));
        let options = RecordBatchOptions::new().with_row_count(Some(self.count));
        RecordBatch::try_new_with_options(columns.schema.clone(), arrays.collect::<Result<_, _>>()?, &options)
    }
}
