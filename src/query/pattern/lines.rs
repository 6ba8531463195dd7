//! Turns a search of many lines at once into the lines that have a match.

use std::ops::Range;

use memchr::{memchr, memrchr};

use crate::query::runs::Runs;

/// The lines in which `first_end` finds the end of a match, and which `confirm` then accepts. The first is asked
/// about a range of `lines` that starts a line, and the second about one line without its newline.
pub(super) fn select(
    lines: &[u8],
    first_end: impl Fn(Range<usize>) -> Option<usize>,
    confirm: impl Fn(&[u8]) -> bool,
) -> Runs {
    let (mut runs, mut at) = (Runs::default(), 0);
    let last = lines.len() - usize::from(lines.ends_with(b"\n"));
    while at < lines.len()
        && let Some(found) = first_end(at..last)
    {
        let start = memrchr(b'\n', &lines[at..found]).map_or(at, |newline| at + newline + 1);
        let end = memchr(b'\n', &lines[found..]).map_or(lines.len(), |newline| found + newline);
        at = lines.len().min(end + 1);
        if confirm(&lines[start..end]) {
            runs.add(start..at);
        }
    }
    runs
}
