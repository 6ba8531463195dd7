//! The fields of a record: a line of JSON, of `key=value` or of an access log, or a table's row. Nothing here reads a
//! source or knows of a query.
//!
//! `keys` finds where a value starts, which is all that a stamp needs. The others read whole records.

#[cfg(feature = "search")]
mod access;
#[cfg(feature = "search")]
mod escape;
#[cfg(feature = "search")]
mod found;
#[cfg(feature = "search")]
mod json;
pub(crate) mod keys;
#[cfg(feature = "search")]
mod number;
#[cfg(feature = "search")]
mod pairs;
#[cfg(feature = "search")]
mod reader;
#[cfg(feature = "search")]
mod shapes;
#[cfg(feature = "search")]
mod table;
#[cfg(feature = "search")]
mod value;

#[cfg(feature = "search")]
pub use value::Value;
#[cfg(feature = "search")]
pub(crate) use {
    access::NAMES as ACCESS_NAMES,
    found::{Found, any_text, json_string},
    json::DEEPEST,
    number::Number,
    reader::{Grammar, RecordReader},
    table::{Dialect, RowEnd},
    value::Kind,
};
