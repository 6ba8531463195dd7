//! The values that a query asks for, of many records, in three flat lists.
#![cfg_attr(not(feature = "search"), allow(dead_code))]

use std::sync::Arc;

use harc_text::record::{Kind, Value};

/// Which fields are read from each record.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Wanted {
    #[default]
    Nothing,
    /// These, which are sorted and all different. A field's number is its place here.
    Named(Arc<[String]>),
    /// Whatever each record has. A field's number is its place in [`Cells::names`].
    Every,
}

struct Cell {
    field: u32,
    kind: Kind,
    /// Where its text ends, and the next one's starts.
    end: u32,
}

/// Offsets have 32 bits. That is enough, since whoever adds values stops at [`Cells::is_full`], and a record is short of 2 GiB.
#[derive(Default)]
pub(crate) struct Cells {
    pub wanted: Wanted,
    pub names: Vec<Vec<u8>>,
    /// For each record, how many cells it and those before it have.
    ends: Vec<u32>,
    /// How many of the first records were dropped.
    dropped: usize,
    cells: Vec<Cell>,
    texts: Vec<u8>,
}

impl Cells {
    pub fn new(wanted: Wanted) -> Self {
        Self { wanted, ..Self::default() }
    }

    /// Adds a record's values, each with its field's number.
    #[inline]
    pub fn push<'a>(&mut self, values: impl Iterator<Item = (usize, Value<'a>)>) {
        for (field, Value { kind, text }) in values {
            self.texts.extend_from_slice(text);
            self.cells.push(Cell { field: field as u32, kind, end: self.texts.len() as u32 });
        }
        self.ends.push(self.cells.len() as u32);
    }

    pub fn is_full(&self) -> bool {
        self.texts.len() > 1 << 30
    }

    pub fn drop_first(&mut self, records: usize) {
        self.dropped += records;
    }

    /// The values that a record has, each with its field's number.
    #[inline]
    pub fn of(&self, record: usize) -> impl Iterator<Item = (usize, Value<'_>)> + Clone {
        let record = self.dropped + record;
        let first = record.checked_sub(1).map_or(0, |before| self.ends[before] as usize);
        let mut start = first.checked_sub(1).map_or(0, |before| self.cells[before].end as usize);
        self.cells[first..self.ends[record] as usize].iter().map(move |cell| {
            let text = &self.texts[std::mem::replace(&mut start, cell.end as usize)..cell.end as usize];
            (cell.field as usize, cell.kind.with(text))
        })
    }
}
