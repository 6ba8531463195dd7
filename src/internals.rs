//! The codec below the container, for this repository's benchmarks and fuzz targets. Not a stable interface.

use std::io::Write;

use crate::archive::decompressor::Decompressor;
use crate::archive::frames::{Frames, Opaque};
use crate::archive::recovery::recover_on;
pub use crate::codec::base::damage::Fault;
pub use crate::codec::block::{BlockDecoder, BlockEncoder};
use crate::pipeline::Engine;
pub use crate::simd::Kernel;
use crate::{Error, Recovery};

/// Decodes an archive on `kernel` and on this thread, block by block.
pub fn blocks(kernel: Kernel, archive: &[u8]) -> impl Iterator<Item = Result<Vec<u8>, Error>> {
    Decompressor::new(Engine::on(kernel, 1), Frames::new(Opaque(archive))).map(|block| Ok(block?.to_vec()))
}

/// [`crate::recover`] on `kernel` and on this thread.
pub fn recover(kernel: Kernel, archive: &[u8], output: &mut dyn Write) -> Result<Recovery, Error> {
    recover_on(Engine::on(kernel, 1), archive, output)
}
