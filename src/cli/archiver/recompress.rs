//! What `--recompress` must know before it writes: whether to unpack a file, and what an older archive holds.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use harc::{Error, Format, Workers};

use super::settings::Settings;
use super::transfer::Outcome;
use crate::cli::files::verify::Witness;
use crate::cli::files::{Input, names};
use crate::cli::report::{Notes, Severity};

/// Whether the input is to be unpacked; for a stream, if it proves to be packed.
///
/// A file that has no archive's suffix keeps its whole name, so unpacked it would come back as another file under
/// that name. That is done only if it was asked for by itself, and not under `-r`.
pub(super) fn unpacks(settings: &Settings, path: &Path, input: &Input, workers: &Workers) -> Result<bool> {
    let has_suffix = settings.has_packed_suffix(path);
    let allowed = has_suffix || names::is_stdin(path) || !settings.args.recursive;
    if input.origin.is_none() {
        return Ok(allowed);
    }
    let mut source = input.source();
    let unpacks = match source.format()? {
        Format::Plain => false,
        format => match source.unpacked(&workers.serial()) {
            Err(error) if allowed || matches!(error, Error::Unsupported { .. }) => return Err(error.into()),
            // A zstd decoder passes over any data that starts as a skippable frame, and four bytes make it one.
            Ok(mut text) if allowed && !has_suffix && format == Format::Zstd => {
                !matches!(text.read(&mut [0]).map_err(Error::from), Ok(0) | Err(Error::TrailingData { .. }))
            }
            _ => allowed,
        },
    };
    input.rewind()?;
    Ok(unpacks)
}

/// The archive at `target`, if it is sound and holds just what would be made of `input`: a run was interrupted
/// before it removed its source. With it comes what that run would have reported.
pub(super) fn earlier_result(
    input: &Input,
    unpacks: bool,
    target: &Path,
    workers: &Workers,
    notes: &mut Notes,
) -> Result<Option<(Input, Outcome)>> {
    let older = Input::open(target).with_context(|| format!("cannot read {}", names::shown(target)))?;
    let (held, wanted, mut archive) = (Witness::default(), Witness::default(), older.source());
    if !matches!(archive.format(), Ok(Format::Harc)) || held.add_decoded(archive, workers).is_err() {
        return Ok(None);
    }
    let text = if unpacks { input.source().unpacked(workers)? } else { input.source() };
    let read = wanted.add_plain(text).map_err(Error::from);
    input.rewind()?;
    let partial = match read {
        Err(junk @ Error::TrailingData { .. }) => {
            notes.add(Severity::Warning, junk);
            true
        }
        read => read.map(|()| false)?,
    };
    let outcome = Outcome { raw: held.fingerprint().len, packed: older.metadata.len(), partial, stale: None };
    Ok((held.fingerprint() == wanted.fingerprint()).then_some((older, outcome)))
}
