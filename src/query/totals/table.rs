//! The result of counting, as named columns and rows of values.

use std::fmt;

use harc_text::record;

use crate::query::cells::Cells;
use crate::query::fields::Value;

/// Rows of values under named columns.
pub struct Table {
    columns: Vec<String>,
    cells: Cells,
    rows: usize,
}

impl Table {
    pub(super) fn new(columns: Vec<String>) -> Self {
        Self { columns, cells: Cells::default(), rows: 0 }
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
