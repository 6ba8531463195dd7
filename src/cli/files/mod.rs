//! The file handling that keeps data safe: open, name, write, verify, replace, remove.

mod input;
pub mod names;
mod output;
mod remove;
mod sink;
mod spare;
pub mod verify;
pub mod wildcards;

pub use input::Input;
pub use output::{NewFile, Predecessor};
pub use remove::{Kept, Outgoing};
pub use sink::Sink;
