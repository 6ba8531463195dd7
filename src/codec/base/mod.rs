//! What every coder uses: bits, bytes, costs, method bytes, and the ways in which a stream can be wrong.

pub(crate) mod bits;
pub(crate) mod bytes;
pub(crate) mod damage;
pub(crate) mod digest;
pub(crate) mod entropy;
pub(crate) mod fraction;
pub(crate) mod method;
pub(crate) mod needles;
pub(crate) mod usage;
