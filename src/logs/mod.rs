//! Queries over many sources: a [`Log`] is one with a name, and a [`Run`] takes them in turn, merged by time, or as they grow.

#[cfg(feature = "formats")]
mod bundled;
mod follow;
mod log;
mod run;
#[cfg(feature = "search")]
mod zone;

#[cfg(feature = "formats")]
pub use bundled::Entering;
pub use log::Log;
pub use run::{Event, Run};
#[cfg(feature = "search")]
pub use zone::FileZone;
