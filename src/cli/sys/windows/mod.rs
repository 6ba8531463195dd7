//! Windows, under the names that the Unix side has.

mod access;
mod calls;
mod files;
pub(super) mod signals;
mod status;
mod streams;

pub use {access::*, files::*, status::*, streams::*};

/// Whether the shell has put file names in the place of `*` and `?`.
pub const SHELL_EXPANDS_WILDCARDS: bool = false;

pub fn prepare_process() {}

pub fn memory_limit() -> Option<usize> {
    None
}
