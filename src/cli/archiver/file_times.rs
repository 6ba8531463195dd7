//! Keeps the years of stamps that have none, where an output cannot store what its input did. A query then takes the
//! year from the output's last change, so that has to be chosen well.

use std::fs::File;
use std::io::Seek;
use std::ops::RangeInclusive;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use harc::{Listing, Source, Workers};

use super::transfer::MemberTimes;
use crate::cli::files::Input;

type Times = RangeInclusive<SystemTime>;

const DAY: Duration = Duration::from_secs(24 * 3600);
/// A stamp may be this much later than its file's last change.
const SLACK: Duration = DAY.saturating_mul(2);

fn from_start(mut archive: &File) -> Option<Source> {
    archive.rewind().ok()?;
    Some(Source::from_file(archive.try_clone().ok()?))
}

/// The earliest and latest stamp of `archive`, if `time` were its last change.
pub(super) fn times_under(archive: &File, time: SystemTime, workers: &Workers) -> Option<Times> {
    Listing::of(from_start(archive)?.modified_at(time), workers).ok()?.times
}

/// Reads `input` from its origin, if it is a file, and leaves it where it stood.
fn reread<T>(input: &Input, read: impl FnOnce(Source) -> Option<T>) -> Option<T> {
    let position = input.origin.and_then(|_| (&*input.file).stream_position().ok())?;
    let found = input.rewind().ok().and_then(|()| read(input.source()));
    (&*input.file).seek(std::io::SeekFrom::Start(position)).ok().and(found)
}

fn stamps_of(input: &Input, workers: &Workers) -> Option<Times> {
    reread(input, |source| Listing::of(source, workers).ok()?.times)
}

/// The last change that gives the stamps of `output`, which stores no year, the years that they have in `input`.
pub(super) fn for_archive(
    output: &File,
    input: &Input,
    [earliest, latest]: MemberTimes,
    workers: &Workers,
) -> Result<Option<SystemTime>> {
    if earliest == latest {
        return Ok(latest);
    }
    let advice = "--compatible stores no year, and the archive's members store several times";
    input.origin.with_context(|| format!("{advice}; name it as a file, so that harc can check them"))?;
    let Some(wanted) = stamps_of(input, workers) else { return Ok(latest) };
    let mut candidates = latest.into_iter().chain([*wanted.end()]);
    let found = candidates.find(|&time| times_under(output, time, workers).as_ref() == Some(&wanted));
    found.map(Some).with_context(|| format!("{advice}, for which no one file time can stand; -n drops them"))
}

/// The time that `input` stores, if its own would give another year to some of the text that was unpacked from it.
pub(super) fn for_text(input: &Input, workers: &Workers) -> Option<SystemTime> {
    let stored = reread(input, |source| source.stored_times(workers).ok()?)?;
    let own = input.metadata.modified().ok()?;
    if own.duration_since(*stored.start()).is_ok_and(|later| later.as_secs() == 0) {
        return None;
    }
    let latest = own.checked_add(SLACK)?;
    // A day is left for the zone of the stamps.
    let year = latest.checked_sub(DAY * 364)?..=latest.checked_sub(DAY)?;
    let stamps = stamps_of(input, workers)?;
    (!year.contains(stamps.start()) || !year.contains(stamps.end())).then_some(*stored.end())
}

/// Whether `older`, an archive with the text of `input`, needs the time that `input` would give it. A year that was
/// given for `older` is kept.
pub(super) fn lacks_time(
    older: &File,
    input: &Input,
    unpacked: Option<SystemTime>,
    workers: &Workers,
) -> bool {
    let (long_ago, far_off) = (SystemTime::UNIX_EPOCH + DAY * 3650, SystemTime::now() + DAY * 3650);
    let stored_under = |time| from_start(older)?.modified_at(time).stored_times(workers).ok()?;
    let Some(stored) = stored_under(far_off) else {
        return times_under(older, long_ago, workers) != times_under(older, far_off, workers);
    };
    let wanted = reread(input, |source| source.stored_times(workers).ok()?)
        .or_else(|| unpacked.or(input.metadata.modified().ok()).map(|time| time..=time));
    let is_near = |a: &SystemTime, b: &SystemTime| {
        a.max(b).duration_since(*a.min(b)).is_ok_and(|gap| gap.as_secs() == 0)
    };
    // Only a given year holds against an earlier last change.
    let is_given = stored_under(long_ago).as_ref() == Some(&stored);
    !is_given
        && wanted.is_some_and(|wanted| {
            !is_near(wanted.start(), stored.start()) || !is_near(wanted.end(), stored.end())
        })
}
