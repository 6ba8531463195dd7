//! What `--recompress` must know before it writes: whether to unpack a file, what an older archive holds,
//! and which time the archive gets.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use harc::{Error, Format, Workers};

use super::file_times::times_under;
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
                match text.read(&mut [0]).map_err(Error::from) {
                    Ok(0) | Err(Error::TrailingData { .. }) => false,
                    Err(Error::Foreign { cause, .. }) => cause.kind() != io::ErrorKind::InvalidInput,
                    _ => true,
                }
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
    let last_change = text.last_change().filter(|_| unpacks);
    let read = wanted.add_plain(text).map_err(Error::from);
    input.rewind()?;
    let partial = match read {
        Err(junk @ Error::TrailingData { .. }) => {
            notes.add(Severity::Warning, junk);
            true
        }
        read => read.map(|()| false)?,
    };
    let outcome = Outcome {
        raw: held.fingerprint().len,
        packed: older.metadata.len(),
        taken: input.metadata.len(),
        partial,
        stale: None,
        last_change,
        dropped: None,
    };
    Ok((held.fingerprint() == wanted.fingerprint()).then_some((older, outcome)))
}

/// Gives `archive` the last change of what was unpacked into it, if that is before the input's own. Stamps without a year
/// get theirs from it, and the time in a gzip header outlives copying.
pub(super) fn backdate(
    archive: &File,
    input: &Input,
    outcome: &Outcome,
    workers: &Workers,
) -> io::Result<()> {
    /// A log whose span grows by this much has had some of its lines put in another year.
    const TORN: Duration = Duration::from_secs(31 * 24 * 3600);
    let own = if input.metadata.is_file() { input.metadata.modified()? } else { SystemTime::now() };
    let Some(earlier) = outcome.last_change.filter(|&time| time < own) else { return Ok(()) };
    let span = |time| {
        let times = times_under(archive, time, workers)?;
        times.end().duration_since(*times.start()).ok()
    };
    // A header's time is that of the first member, and the log may run on past it.
    let runs_on =
        span(earlier).is_some_and(|dated| dated > TORN && span(own).is_some_and(|own| dated > own + TORN));
    if runs_on { Ok(()) } else { archive.set_modified(earlier) }
}
