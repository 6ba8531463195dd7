//! What a log's text means: where its records end, their fields, times and patterns. Nothing here does any I/O, or looks at
//! the clock or the time zone.

pub mod line;
pub mod pattern;
pub mod record;
pub mod time;
