//! Stage 1: finds the variables of each line, and the template that is left.

mod pairs;
mod runs;
pub(super) mod scan;
pub(super) mod survey;
pub(super) mod tokens;
pub(super) mod units;
