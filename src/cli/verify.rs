//! Decodes an archive on disk and compares it with a plain file, byte by byte.

use std::io::{Read, Seek};

use crate::Error;
use crate::archive::decompressor::Decompressor;
use crate::archive::frames::{Frames, Opaque};
use crate::pipeline::Engine;

/// Whether `archive` decodes to exactly `plain`. All of the archive is checked either way.
pub(super) fn matches(
    engine: &Engine,
    archive: &mut (impl Read + Seek),
    plain: &mut impl Read,
) -> Result<bool, Error> {
    archive.rewind()?;
    let (mut expected, mut equal) = (engine.raw_buffer(), true);
    for block in Decompressor::new(engine.clone(), Frames::new(Opaque(archive))) {
        let block = block?;
        expected.set_len(0);
        expected.fill(plain, block.len())?;
        equal &= *expected == *block;
    }
    Ok(equal && plain.read(&mut [0])? == 0)
}
