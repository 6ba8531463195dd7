//! Sorts messages into patterns: kinds of message, whose variable parts are left out.
//!
//! There are two steps. Workers give each line its *form*: its message, with all that is plainly variable masked, such as
//! numbers and paths (`mask`). That depends on the line alone. It is cached by the line's `outline`, which vectors make, so
//! most lines cost a hash lookup (`reader`). A `table` then counts the forms, and at the end `join`s those that differ only
//! where many values were seen, such as a user's name.
//!
//! The idea of masking first and joining after is from Drain (He, Zhu, Zheng and Lyu, 2017). Unlike Drain's, the joining
//! does not depend on the order of the lines.

mod join;
mod mask;
mod outline;
mod reader;
mod shape;
mod table;
#[cfg(test)]
mod tests;

pub use reader::FormReader;
pub use table::{Kind, MOST_FORMS, PatternTable, Sorted};

/// Stands for a variable part in an outline or a form. Neither has any other digit.
const VARIABLE: u8 = b'0';
