//! What the engine needs of a pattern.

use harc_codec::base::needles::Needles;
use harc_codec::view::{Decided, View};

use super::runs::Runs;
use crate::frame::Error;

/// A line that a pattern gave up on. The search ends there, after the lines before it.
pub(crate) struct Stopped {
    /// Where the line starts.
    pub at: usize,
    pub error: Error,
}

pub(crate) trait Matcher: Send + Sync {
    /// The lines that match, as far as that can be told. Only the last may lack its newline.
    fn matching(&self, lines: &[u8]) -> (Runs, Option<Stopped>);

    /// Strings of which each matching line has one.
    fn needles(&self) -> Option<&Needles>;

    /// Counts the lines of a block that its templates and columns decide, and appends the rest of its text.
    fn count(&self, block: View, abridged: &mut Vec<u8>) -> Option<Decided>;

    /// Whether it is known to match every line, as an empty pattern does.
    #[cfg(feature = "search")]
    fn matches_all(&self) -> bool;
}
