//! Removes a source, and never another file that has taken its name or bytes that came after it was read.
//!
//! No system call unlinks a name only if it is a given file. So the file is first renamed to a name that no other
//! program uses, and looked at there.

use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use anyhow::{Context, Result};

use super::input::Input;
use super::names::{self, shown};
use super::output::{NewFile, Predecessor};
use crate::cli::sys::{self, Critical};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Removal {
    Done,
    /// The name is left as it is.
    Changed,
}

/// Whether `path` leads to `input`, as that was when it was opened.
pub(super) fn is_untouched(path: &Path, input: &Input) -> bool {
    fs::metadata(path).is_ok_and(|now| sys::unchanged(&input.metadata, &now))
}

/// Whether `now` is `before` with the same content. A rename is no change.
pub(super) fn is_same(before: &Metadata, now: io::Result<Metadata>) -> bool {
    now.is_ok_and(|now| {
        sys::same_file(before, &now)
            && (before.len(), before.modified().ok()) == (now.len(), now.modified().ok())
    })
}

pub fn remove(path: &Path, input: &Input) -> Result<Removal> {
    if !is_untouched(path, input) {
        return Ok(Removal::Changed);
    }
    let _critical = Critical::enter();
    // A file that KILL leaves under this name may be one that no archive holds, so it is not named as litter is.
    let park = |parked: &Path| sys::rename_to_unused(path, parked);
    let parked = match tempfile::Builder::new()
        .prefix("harc-kept-")
        .rand_bytes(10)
        .disable_cleanup(true)
        .make_in(names::directory_of(path), park)
    {
        Err(error) if error.kind() == io::ErrorKind::NotFound && !path.exists() => {
            return Ok(Removal::Changed);
        }
        made => made.context("cannot remove it")?.path().to_owned(),
    };
    let removed = is_same(&input.metadata, fs::metadata(&parked)).then(|| fs::remove_file(&parked));
    if !matches!(removed, Some(Ok(()))) {
        sys::rename_to_unused(&parked, path)
            .with_context(|| format!("it was not removed, and is now named {}", shown(&parked)))?;
        return removed.transpose().map(|_| Removal::Changed).context("cannot remove it");
    }
    // A writer that has the file open needs no name for it.
    if input.file.metadata().is_ok_and(|now| now.len() != input.metadata.len()) {
        return restore(path, input)
            .map(|()| Removal::Changed)
            .context("it grew as it was removed, and cannot be put back");
    }
    Ok(Removal::Done)
}

fn restore(path: &Path, input: &Input) -> Result<()> {
    let mut copy = NewFile::create(path.to_owned())?;
    input.rewind()?;
    io::copy(&mut &*input.file, &mut copy.sink)?;
    copy.copy_attributes(input, false)?;
    copy.commit(Predecessor::Forbidden, true).map(drop)
}
