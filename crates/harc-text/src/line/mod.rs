//! The parts that a line has in any format: its level, its message, syslog's host, program and process id, and its words.
//!
//! A line is read alone, so the answer never depends on its neighbours or on where blocks end. `header` finds where a text
//! line's header ends, from the `token`s that headers are made of, and `syslog` reads the two published headers.
//! `reader` adds what JSON and logfmt say under their usual keys.

mod header;
mod reader;
mod syslog;
#[cfg(test)]
mod tests;
mod token;
mod words;

pub use header::Header;
pub use reader::{LineReader, Parts, Structure, without_colours};
pub use syslog::Origin;
pub(crate) use token::{is_month, is_weekday};
pub use words::words;
