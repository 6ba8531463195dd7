//! Tells a line's own stamp from a date in its message.
//!
//! The start of a log votes for one [`Place`], which with the order of its dates is its [`Layout`]. A [`Locator`] then
//! looks there in each line. A line in which it finds nothing continues the one before, unless [`Suspicion`] says that
//! it seems to have a stamp after all.

mod cell;
mod doubt;
mod evident;
mod header;
mod layout;
mod locate;
mod shortcut;
mod vote;
mod words;

pub(super) use doubt::may_have_stamp;
pub use doubt::{Doubt, Suspicion};
pub use header::column_named;
pub use layout::{Layout, Neighbour, Place};
pub use locate::{Locator, REACH, value_start, visible};
pub(super) use shortcut::{Digits, ROOM, Shortcut};
pub use vote::SAMPLE;
pub use vote::tally::LooseVotes;
pub use words::is_indented;
