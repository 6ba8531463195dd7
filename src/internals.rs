//! The codec below the container, for this repository's benchmarks and fuzz targets. Not a stable interface.

pub use crate::block::{BlockDecoder, BlockEncoder};
pub use crate::damage::Fault;
pub use crate::simd::Kernel;

/// Where the bytes of the block that `decoder` decoded last went, in the order of `harc -l -v`.
pub fn usage(decoder: &BlockDecoder) -> Vec<usize> {
    decoder.usage.0.to_vec()
}
