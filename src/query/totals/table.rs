//! The result of counting, as named columns and rows of values.

use std::fmt;

use harc_text::record;

use super::aggregate::Unit;
use crate::query::cells::Cells;
use crate::query::fields::Value;

/// Rows of values under named columns.
pub struct Table {
    columns: Vec<String>,
    cells: Cells,
    rows: usize,
    /// Of the last columns.
    pub(super) units: Vec<Option<Unit>>,
    pub(super) remarks: Vec<String>,
}

impl Table {
    pub(super) fn new(columns: Vec<String>) -> Self {
        Self { columns, cells: Cells::default(), rows: 0, units: Vec::new(), remarks: Vec::new() }
    }

    /// Adds a row, with a value for each column.
    pub(super) fn push<'a>(&mut self, values: impl Iterator<Item = record::Value<'a>>) {
        self.cells.push(values.enumerate());
        self.rows += 1;
    }

    /// The names of its columns, which are all different unless a field was named twice.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// What the numbers of a column count, if the log wrote them with units.
    pub fn unit(&self, column: usize) -> Option<Unit> {
        *self.units.get((column + self.units.len()).checked_sub(self.columns.len())?)?
    }

    /// What a reader of the rows should be told, such as that some values were no numbers. The wording may change.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// Each row, with a value for each column.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = impl Iterator<Item = Value<'_>>> {
        (0..self.rows).map(|row| self.cells.of(row).map(|(_, value)| Value::of(value)))
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("columns", &self.columns).field("rows", &self.rows).finish()
    }
}
