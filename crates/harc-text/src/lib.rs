//! What a log's text means: where its records end, their fields, and their times. Nothing here does any I/O, or looks at
//! the clock or the time zone.

pub mod record;
pub mod time;
