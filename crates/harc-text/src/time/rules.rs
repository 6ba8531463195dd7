//! The numbers of the rules by which stamps are found.
//!
//! An archive records each block's span with its layout, and with the number of the rules for that kind of layout. A
//! reader trusts the span only if it has the same number for it. So a change to how one kind is read needs a new number
//! for that kind, and costs the spans of no other. `tests/text/rules.rs` fails if a reading changes without its number.
//!
//! A change to which layout is learnt needs a new [`LEARNING`] instead, since a reader takes an archive's first layout
//! for its own only if it would have learnt the same.

use super::find::{Layout, Place};

/// The number of the rules by which a layout is learnt. harc 1.1 and 1.2 recorded 0.
pub const LEARNING: u8 = 1;

/// The rules of harc 1.2.
const SECOND: u8 = 2;

impl Layout {
    /// The number of the rules by which lines are read under this layout.
    pub fn rules(self) -> u8 {
        match self.place {
            // AM and PM are known in more languages.
            _ if self.loose.half_day => 3,
            Place::Evident | Place::Label(_) | Place::Word { .. } | Place::AnyWord(_) => SECOND,
            Place::Field { index: 0, .. } => SECOND,
            // Fields are those that a query finds, anywhere in the line.
            Place::Key(_) | Place::Field { .. } | Place::OwnField | Place::Cell { .. } => 3,
        }
    }
}

impl Place {
    /// Whether a stamp may be any distance into its line, and not only within [`REACH`](super::REACH).
    #[inline]
    pub fn reaches_far(self) -> bool {
        matches!(self, Self::Key(_) | Self::Field { index: 1.., .. } | Self::OwnField | Self::Cell { .. })
    }
}
