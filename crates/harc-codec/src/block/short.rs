//! When a block gets the method for short text, and when the usual methods are tried as well.

use super::levels::Level;
use crate::base::fraction::Fraction;
use crate::short::LONGEST;

/// Which methods an encoder may use, by the version of the format that brought them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Methods {
    /// Those that harc 1.1 and 1.2 read.
    #[default]
    Version2,
    /// Also the method for short text.
    Version3,
}

/// At about this length the log model draws level with fixed codes. Trying both would save a tenth near it, in half as
/// much time again, so only the slow levels do.
const BREAK_EVEN: usize = 6 << 10;
/// Fixed codes that leave this much of a text suit it badly. It may be mostly numbers, which the log model predicts
/// once it has a few KiB, or not ASCII, which needs a table of its own.
const POOR_FOR_A_LOG: Fraction = Fraction::new(1, 4);
const POOR_FOR_ANY_TEXT: Fraction = Fraction::new(3, 4);
const SOME_LINES: usize = 3 << 10;

/// How many earlier places the parser compares for a block of `len` bytes; `None` if the method is not tried.
pub(super) fn depth(methods: Methods, level: Level, len: usize) -> Option<u32> {
    let (depth, longest) = match level.0 {
        0 => return None,
        1..=2 => (1, 2 * BREAK_EVEN),
        3..=6 => (4, BREAK_EVEN),
        _ => (64, LONGEST),
    };
    (methods >= Methods::Version3 && len <= longest).then_some(depth)
}

/// Whether the usual methods are worth their time, after the short one has coded `len` bytes in `size`.
pub(super) fn has_rivals(level: Level, len: usize, size: usize) -> bool {
    let left = Fraction::new(size, len);
    match level.0 {
        7.. => true,
        3.. if len >= SOME_LINES && left >= POOR_FOR_A_LOG => true,
        _ => left >= POOR_FOR_ANY_TEXT,
    }
}
