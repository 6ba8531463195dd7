//! What the engine needs of a pattern.

use harc_codec::base::needles::Needles;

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
}
