//! Stage 2: decides which slots share a column, and deals the variables out.

pub(super) mod merge;
pub(super) mod slots;
pub(super) mod table;
