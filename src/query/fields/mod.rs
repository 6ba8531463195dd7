//! Asking by field: `condition/` says what a record must be, `selector` finds the lines that are, and `table` the rows.
//! `values` and `counts` then read what was selected.

#[cfg(feature = "internals")]
mod check;
mod condition;
mod counts;
mod format;
mod run;
mod selector;
mod table;
mod value;
mod values;

#[cfg(feature = "internals")]
pub use check::check_fields;
pub use condition::Condition;
pub use counts::{Counts, FieldList};
pub use format::RecordFormat;
pub(super) use run::{Asking, Records};
pub use value::Value;
pub use values::{Fields, Record};
