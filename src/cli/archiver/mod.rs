//! `harc`, `unharc` and `harccat`.

mod analyze;
mod args;
mod batch;
mod convert;
mod extract;
mod list;
mod operands;
mod run;
mod settings;
mod transfer;

pub(super) use run::run;
