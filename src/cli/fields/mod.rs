//! Asking by field: the options, and the tables and bars that they print in place of lines.

mod aligned;
mod args;
mod cells;
mod tabulator;

pub(super) use args::{Asking, TABLES};
pub(super) use tabulator::Tabulator;
