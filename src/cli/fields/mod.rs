//! Asking by field: the options, and the tables and bars that they print in place of lines.

mod args;
mod cells;
mod tabulator;

pub(super) use args::Asking;
pub(super) use tabulator::Tabulator;
