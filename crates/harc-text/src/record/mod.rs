//! The fields of a record: JSON, `key=value` pairs, a line of an access log, or a table's row. Nothing here reads a
//! source or knows of a query.
//!
//! A [`RecordReader`] gives the wanted fields of each record to a [`Found`]. `keys` uses the same scanners to say only
//! where a value starts, which is all that a stamp needs.

pub mod access;
pub mod cef;
mod escape;
#[cfg(feature = "regex")]
pub mod extract;
mod found;
pub mod framing;
mod inner;
pub mod journal;
mod json;
pub mod keys;
mod number;
mod pairs;
mod reader;
mod severity;
mod shapes;
mod syntax;
mod table;
mod units;
mod value;

pub use escape::unescape;
pub use found::{Found, any_text, json_string};
pub use json::DEEPEST;
pub use number::{Decimal, Number};
pub use reader::{Grammar, RecordReader};
pub use severity::Severity;
pub use table::{Dialect, Header, RowEnd};
pub use units::{Duration, Size};
pub use value::{Kind, Value};
