//! The file handling that keeps data safe: open, name, write, verify, replace, remove.

mod input;
pub mod names;
mod output;
mod remove;
mod sink;
pub mod verify;

pub use input::Input;
pub use output::{NewFile, Predecessor};
pub use remove::{Removal, remove};
pub use sink::Sink;
