//! The time of a line. `read/` reads one stamp, whole. `find/` learns where a log keeps its stamps, finds them there,
//! and notices lines that seem to have one that it cannot read. A block's span is recorded with both.
//!
//! Nothing here looks at the clock or the time zone, because spans are written into archives.

mod find;
mod quick;
mod read;
mod recorder;
mod rules;
mod span;
mod stamp;

pub use find::{
    Doubt, Layout, Locator, LooseVotes, Neighbour, Place, REACH, SAMPLE, Suspicion, column_named,
    is_indented, value_start, visible,
};
pub use quick::QuickLocator;
pub use read::{Epochs, StampReader, ZONE_NAMES, read_zone, space_len};
pub use recorder::{Sighting, SpanRecorder};
pub use rules::LEARNING;
pub use span::{Clock, Remarks, Span};
pub use stamp::{DAY, DateOrder, LEAP_YEAR, Loose, NANOS, Stamp, Zone, days_from_civil};
