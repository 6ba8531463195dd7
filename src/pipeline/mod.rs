//! Moves blocks through workers: input, a rayon pool, and results in order.
//!
//! The calling thread reads and writes. It keeps a bounded number of blocks in flight, so a stalled output stops
//! the input and memory does not grow with the data.

mod buffer;
mod engine;
#[cfg(unix)]
pub(crate) mod map;
mod ordered;
mod workers;

pub(crate) use buffer::{Buffer, Loan, read_at};
pub(crate) use engine::Engine;
pub(crate) use ordered::Ordered;
pub use workers::Workers;
