//! Asking by field. `condition` says what a record must be, `format` what a record is, and `selector` finds those that are
//! wanted and reads their values, on the workers. `values` and `list` then give those values to a caller.

mod candidates;
#[cfg(feature = "internals")]
mod check;
mod condition;
mod derived;
mod format;
mod line_fields;
mod list;
mod pattern_index;
mod request;
mod seen;
mod selector;
mod value;
mod values;

#[cfg(feature = "internals")]
pub use check::check_fields;
pub use condition::Condition;
pub use format::RecordFormat;
pub(super) use format::Sample;
pub(super) use line_fields::{FORM, LineField, LineFields};
pub use list::FieldList;
pub(crate) use pattern_index::PatternIndex;
pub(super) use request::FieldQuery;
pub(super) use selector::RecordSelector;
pub use value::Value;
pub use values::{Fields, Record};
