//! The codec below the container, and checks of shortcuts, for this repository's benchmarks and fuzz targets. Not a stable interface.

use std::io::Write;

use crate::archive::decompressor::Decompressor;
use crate::archive::frames::{Frames, Opaque};
use crate::archive::recovery::recover_on;
use crate::pipeline::Engine;
#[cfg(feature = "search")]
pub use crate::query::{check_counts, check_fields};
use crate::{Error, Recovery};
pub use harc_codec::base::damage::{Damage as StreamDamage, Fault};
use harc_codec::base::needles::Needles;
pub use harc_codec::block::{BlockDecoder, BlockEncoder, Hints, Lessons, Methods, Schedule};
pub use harc_codec::simd::Kernel;
use harc_codec::view::View;

/// Decodes an archive on `kernel` and on this thread, block by block.
pub fn blocks(kernel: Kernel, archive: &[u8]) -> impl Iterator<Item = Result<Vec<u8>, Error>> {
    Decompressor::new(Engine::on(kernel, 1), Frames::new(Opaque(archive))).map(|block| Ok(block?.to_vec()))
}

/// [`crate::recover`] on `kernel` and on this thread.
pub fn recover(kernel: Kernel, archive: &[u8], output: &mut dyn Write) -> Result<Recovery, Error> {
    recover_on(Engine::on(kernel, 1), archive, output)
}

fn view<'a>(decoder: &'a mut BlockDecoder, stream: &'a [u8], len: usize) -> View<'a> {
    View { decoder, method: stream[0], body: &stream[1..], len }
}

/// The text of a columns stream of under 1 MiB, written from its rows as a query would. It needs no exact length.
pub fn text_of_rows(decoder: &mut BlockDecoder, stream: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    view(decoder, stream, 1 << 20).abridge(&mut text, |_, reader, text| {
        let all = 0..reader.templates()?.len();
        reader.write(&[all], text)
    })?;
    Some(text)
}

/// How much of a block's decoding a search was spared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    /// It has no match.
    RuledOut,
    /// Its matching lines were counted.
    Counted,
    /// It must be decoded.
    NotTaken,
}

/// Compares what `pattern` says of a stream without decoding it with what it finds in `text`, which that decodes to.
///
/// # Errors
/// How they differ.
#[cfg(feature = "search")]
pub fn check_pattern(
    decoder: &mut BlockDecoder,
    stream: &[u8],
    text: &[u8],
    pattern: &crate::Pattern,
) -> Result<Shortcut, String> {
    Ok(match pattern.check(decoder, stream, text)? {
        [true, _] => Shortcut::RuledOut,
        [_, true] => Shortcut::Counted,
        _ => Shortcut::NotTaken,
    })
}

fn literal(needle: &[u8]) -> Option<Needles> {
    let owned = Some(needle.to_vec()).filter(|needle| !needle.contains(&b'\n') && needle.len() <= 64)?;
    let finder = |_: &[_]| Some(Box::new(move |text: &[u8]| memchr::memmem::find(text, &owned)) as _);
    Needles::new(vec![needle.iter().map(|&byte| vec![byte]).collect()], finder)
}

/// Whether a search rules `needle` out of the `len` bytes that a stream stands for, without decoding it.
pub fn rules_out(decoder: &mut BlockDecoder, stream: &[u8], len: usize, needle: &[u8]) -> bool {
    literal(needle).and_then(|needles| view(decoder, stream, len).rule_out(&needles)).is_some()
}

/// Checks that what a search says of a stream, without decoding it, is true of `text`, which it decodes to. Returns
/// whether `needle` was ruled out.
///
/// # Panics
/// If a match would be lost, inside the text or across either of its ends.
pub fn check_ruling(decoder: &mut BlockDecoder, stream: &[u8], text: &[u8], needle: &[u8]) -> bool {
    let Some(needles) = literal(needle) else { return false };
    let Some(edges) = view(decoder, stream, text.len()).rule_out(&needles) else { return false };
    assert!(!needles.are_in(text), "{} is ruled out", needle.escape_ascii());
    for (start, end) in (1..needle.len()).map(|at| needle.split_at(at)) {
        let [before, after] =
            [start, end].map(|part| needles.rule_out(part).expect("it is shorter than the needle"));
        assert!(
            !text.starts_with(end) || before.then(edges).is_none(),
            "{} may run in",
            needle.escape_ascii()
        );
        assert!(
            !text.ends_with(start) || edges.then(after).is_none(),
            "{} may run out",
            needle.escape_ascii()
        );
    }
    true
}
