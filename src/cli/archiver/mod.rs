//! `harc`, `unharc` and `harccat`.

mod analyze;
mod args;
mod batch;
mod contents;
mod convert;
mod extract;
mod file_times;
mod list;
mod operands;
mod programs;
mod recompress;
mod refusals;
mod relay;
mod run;
mod savings;
mod settings;
mod transfer;
mod turns;

pub(super) use programs::{adapt, start};
