//! Removes or replaces a source, and never another file that has taken its name or bytes that came after it was read.
//!
//! No system call unlinks a name only if it is a given file. So the file is first moved to a name that no other
//! program uses, and looked at there. A writer that has it open needs no name, so it is looked at again afterwards.

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::input::Input;
use super::names::shown;
use super::output::{NewFile, Predecessor};
use super::spare;
use crate::cli::sys::{self, Critical, Status};

/// Why a file is still under its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kept {
    Changed,
    HasWriter,
}

/// A file that is to go, and the name by which it was opened.
#[derive(Clone, Copy)]
pub struct Outgoing<'a> {
    pub path: &'a Path,
    pub input: &'a Input,
    /// Whether it stays if a program has it open for writing.
    pub heed_writers: bool,
}

/// Whether a file has the content that it had `before`. A rename is no change.
fn is_same(before: &Status, now: &Status) -> bool {
    (before.len(), before.modified().ok()) == (now.len(), now.modified().ok())
}

/// Whether `path` leads to `file`, with the content that it had `before`. On FAT a rename changes a file's identity, so
/// the one that it has now counts too.
fn is_at(path: &Path, file: &File, before: &Status) -> bool {
    let is_file = |now: &Status| {
        sys::same_file(before, now) || sys::status(file).is_ok_and(|open| sys::same_file(&open, now))
    };
    sys::status_at(path).is_ok_and(|now| is_same(before, &now) && is_file(&now))
}

/// Swaps two names, and returns false if that cannot be done here. Where a rename cannot replace an open file either,
/// the file at `path` steps aside first.
fn exchange(spare: &Path, path: &Path) -> io::Result<bool> {
    if sys::REPLACES_OPEN_FILES {
        return sys::exchange(spare, path);
    }
    let ((), parked) = spare::claim(path, spare::KEPT, |parked| sys::rename_to_unused(path, parked))?;
    let moved = sys::rename_to_unused(spare, path);
    sys::rename_to_unused(&parked, if moved.is_ok() { spare } else { path }).map_err(|error| {
        io::Error::new(error.kind(), format!("{error}; it is now named {}", shown(&parked)))
    })?;
    moved.map(|()| true)
}

impl Outgoing<'_> {
    pub fn has_writer(self) -> bool {
        self.heed_writers && sys::has_writer(&self.input.file)
    }

    /// Why the file, which has been moved to `parked`, must go back.
    fn objection(self, parked: &Path) -> Option<Kept> {
        // In this order, a writer that closes the file between the two looks is seen by one of them.
        // Wine reopens a handle by the name that it first had, so on Windows the file is opened where it is now.
        let moved = (cfg!(windows) && self.heed_writers).then(|| File::open(parked).ok()).flatten();
        let writer = moved.map_or_else(|| self.has_writer(), |file| sys::has_writer(&file));
        let writer = writer.then_some(Kept::HasWriter);
        writer.or_else(|| (!is_at(parked, &self.input.file, &self.input.metadata)).then_some(Kept::Changed))
    }

    fn was_written_to(self) -> bool {
        sys::status(&self.input.file).is_ok_and(|now| !is_same(&self.input.metadata, &now))
    }

    pub fn remove(self) -> Result<Result<(), Kept>> {
        let path = self.path;
        if !self.input.is_untouched_at(path) {
            return Ok(Err(Kept::Changed));
        }
        let _section = Critical::enter();
        let parked = match spare::claim(path, spare::KEPT, |parked| sys::rename_to_unused(path, parked)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound && !path.exists() => {
                return Ok(Err(Kept::Changed));
            }
            made => made.context("cannot remove it")?.1,
        };
        let removal =
            self.objection(&parked).map_or_else(|| sys::remove_file(&parked).map(Ok), |kept| Ok(Err(kept)));
        if !matches!(removal, Ok(Ok(()))) {
            sys::rename_to_unused(&parked, path)
                .with_context(|| format!("it was not removed, and is now named {}", shown(&parked)))?;
            return removal.context("cannot remove it");
        }
        if self.was_written_to() {
            return self.put_back(false).map(|()| Err(Kept::Changed));
        }
        Ok(Ok(()))
    }

    /// Puts `new`, which is for the same name, in its place and on disk.
    pub fn replace(self, mut new: NewFile) -> Result<Result<Status, Kept>> {
        let made = new.seal(true)?;
        if !self.input.is_untouched_at(self.path) {
            return Ok(Err(Kept::Changed));
        }
        let section = Critical::enter();
        let spare = new.spare_name(&section).map_err(|error| new.sink.failed("create", error))?;
        let is_new = |path: &Path| is_at(path, &new.sink.file, &made);
        if let Some(kept) = self.swap(&spare, is_new)? {
            return Ok(Err(kept));
        }
        if self.was_written_to() {
            return self.put_back(is_new(self.path)).map(|()| Err(Kept::Changed));
        }
        drop(section);
        new.sync_name()?;
        Ok(Ok(new.as_named(made)))
    }

    /// Gives the name to the new file, which is at `spare`, and removes whichever file loses.
    fn swap(self, spare: &Path, is_new: impl Fn(&Path) -> bool) -> Result<Option<Kept>> {
        let give_up = |error| {
            _ = sys::remove_file(spare);
            anyhow::Error::new(error).context("cannot replace it")
        };
        let kept = if exchange(spare, self.path).map_err(give_up)? {
            let kept = self.objection(spare);
            if kept.is_some() && !(exchange(spare, self.path).unwrap_or(false) && is_new(spare)) {
                let aside = spare::claim(spare, spare::KEPT, |aside| sys::rename_to_unused(spare, aside));
                let name = shown(aside.as_ref().map_or(spare, |((), aside)| aside));
                bail!("it changed while it was replaced, and one version of it is now named {name}");
            }
            kept
        } else if self.has_writer() {
            Some(Kept::HasWriter)
        } else {
            return sys::rename_over(spare, self.path).map(|()| None).map_err(give_up);
        };
        sys::remove_file(spare).with_context(|| format!("cannot remove {}", shown(spare)))?;
        Ok(kept)
    }

    /// Copies the file, which has lost its name, back under that. What has the name now `gives_way` only if
    /// it is the successor, as that was made.
    fn put_back(self, gives_way: bool) -> Result<()> {
        let copy_to = |path: &Path, predecessor| {
            let mut copy = NewFile::create(path.to_owned())?;
            self.input.rewind()?;
            io::copy(&mut &*self.input.file, &mut copy.sink)?;
            // The bytes matter more, and the copy stays private if this fails.
            _ = self.input.copy_attributes(&copy.sink.file, false);
            copy.commit(predecessor, true)
        };
        if copy_to(self.path, if gives_way { Predecessor::Any } else { Predecessor::Forbidden }).is_ok() {
            return Ok(());
        }
        let (_, aside) = spare::claim(self.path, spare::KEPT, |aside| copy_to(aside, Predecessor::Forbidden))
            .context("it was written to as it was removed, and cannot be put back")?;
        bail!("it was written to as it was removed, and is now named {}", shown(&aside))
    }
}
