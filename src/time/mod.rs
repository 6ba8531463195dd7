//! The time of a line: reading stamps, telling a line's own stamp from a date in its message, and a block's span.
//!
//! Nothing here looks at the clock or the time zone, because spans are written into archives.

mod fields;
mod layout;
mod locate;
mod shortcut;
mod span;
mod stamp;
mod zone;

pub(crate) use fields::{keys, table_field};
pub(crate) use layout::{Layout, SAMPLE};
pub(crate) use locate::{Locator, REACH, value_start};
pub(crate) use span::{Clock, Lookout, RULES, Sighting, Span};
pub(crate) use stamp::{DAY, Epochs, LEAP_YEAR, NANOS, Parser, Stamp, days_from_civil};
