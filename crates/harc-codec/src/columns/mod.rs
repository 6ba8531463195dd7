//! The log model: a line is a template whose slots are filled from columns of values.
//!
//! Each value is one head byte, which says that it repeats an earlier value, is new text, or is a number near a
//! prediction. The decoder follows what the stream records. How lines are cut into values, which slots share a
//! column and what predicts what are the encoder's choices alone.

mod bounds;
mod decode;
mod encode;
mod format;
mod shape;

pub(crate) use decode::{Body, Decoder, sift};
pub use decode::{NumberForm, Outline, RowReader, Rows, ValueId};
pub(crate) use encode::{ColumnHints, Cutting, Encoder, Leanings, PIECE, Proposal, Search};
pub(crate) use format::Edition;
