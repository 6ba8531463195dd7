//! Stage 5: codes each column under its plan, and packs the streams.

pub(super) mod column;
pub(super) mod contexts;
pub(super) mod streams;
pub(super) mod templates;
mod text;
