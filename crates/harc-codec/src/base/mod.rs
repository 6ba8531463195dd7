//! What every coder uses: bits, bytes, costs, method bytes, and the ways in which a stream can be wrong.

pub(crate) mod bits;
pub(crate) mod bytes;
pub mod damage;
pub mod digest;
pub(crate) mod entropy;
pub mod fraction;
pub mod method;
pub mod needles;
pub mod usage;
