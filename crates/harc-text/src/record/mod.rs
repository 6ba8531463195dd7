//! The fields of a record: a line of JSON, of `key=value` or of an access log, or a table's row. Nothing here reads a
//! source or knows of a query.
//!
//! `keys` finds where a value starts, which is all that a stamp needs. The others read whole records.

mod access;
mod escape;
mod found;
mod json;
pub mod keys;
mod number;
mod pairs;
mod reader;
mod severity;
mod shapes;
mod table;
mod units;
mod value;

pub use value::Value;
pub use {
    access::NAMES as ACCESS_NAMES,
    found::{Found, any_text, json_string},
    json::DEEPEST,
    number::Number,
    reader::{Grammar, RecordReader},
    severity::Severity,
    table::{Dialect, RowEnd},
    units::{Duration, Size},
    value::Kind,
};
