//! Facts about an archive or any file, short of its text.

mod analysis;
mod codes;
mod listing;

pub use analysis::{Analysis, Code};
pub use listing::{BlockDetail, Listing};
