//! Removes or replaces a source, and never another file that has taken its name or bytes that came after it was read.
//!
//! No system call unlinks a name only if it is a given file. So the file is first moved to a name that no other
//! program uses, and looked at there. A writer that has it open needs no name, so it is looked at again afterwards.

use std::fs::{self, Metadata};
use std::io;
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::input::Input;
use super::names::shown;
use super::output::{NewFile, Predecessor};
use super::spare;
use crate::cli::sys::{self, Critical};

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

/// Whether `now` is `before` with the same content. A rename is no change.
fn is_same(before: &Metadata, now: &Metadata) -> bool {
    sys::same_file(before, now) && (before.len(), before.modified().ok()) == (now.len(), now.modified().ok())
}

fn is_at(path: &Path, file: &Metadata) -> bool {
    fs::metadata(path).is_ok_and(|now| is_same(file, &now))
}

impl Outgoing<'_> {
    pub fn has_writer(self) -> bool {
        self.heed_writers && sys::has_writer(&self.input.file)
    }

    /// Why the file, which has been moved to `parked`, must go back.
    fn objection(self, parked: &Path) -> Option<Kept> {
        // In this order, a writer that closes the file between the two looks is seen by one of them.
        let writer = self.has_writer().then_some(Kept::HasWriter);
        writer.or_else(|| (!is_at(parked, &self.input.metadata)).then_some(Kept::Changed))
    }

    fn was_written_to(self) -> bool {
        self.input.file.metadata().is_ok_and(|now| !is_same(&self.input.metadata, &now))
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
            self.objection(&parked).map_or_else(|| fs::remove_file(&parked).map(Ok), |kept| Ok(Err(kept)));
        if !matches!(removal, Ok(Ok(()))) {
            sys::rename_to_unused(&parked, path)
                .with_context(|| format!("it was not removed, and is now named {}", shown(&parked)))?;
            return removal.context("cannot remove it");
        }
        if self.was_written_to() {
            return self.put_back(None).map(|()| Err(Kept::Changed));
        }
        Ok(Ok(()))
    }

    /// Puts `new`, which is for the same name, in its place and on disk.
    pub fn replace(self, mut new: NewFile) -> Result<Result<Metadata, Kept>> {
        let made = new.seal(true)?;
        if !self.input.is_untouched_at(self.path) {
            return Ok(Err(Kept::Changed));
        }
        let section = Critical::enter();
        let spare = new.spare_name(&section).map_err(|error| new.sink.failed("create", error))?;
        if let Some(kept) = self.swap(&spare, &made)? {
            return Ok(Err(kept));
        }
        if self.was_written_to() {
            return self.put_back(Some(&made)).map(|()| Err(Kept::Changed));
        }
        drop(section);
        new.sync_name()?;
        Ok(Ok(made))
    }

    /// Gives the name to the file `made`, which is at `spare`, and removes whichever file loses.
    fn swap(self, spare: &Path, made: &Metadata) -> Result<Option<Kept>> {
        let give_up = |error| {
            _ = fs::remove_file(spare);
            anyhow::Error::new(error).context("cannot replace it")
        };
        let kept = if sys::exchange(spare, self.path).map_err(give_up)? {
            let kept = self.objection(spare);
            if kept.is_some() && !(sys::exchange(spare, self.path).unwrap_or(false) && is_at(spare, made)) {
                let aside = spare::claim(spare, spare::KEPT, |aside| sys::rename_to_unused(spare, aside));
                let name = shown(aside.as_ref().map_or(spare, |((), aside)| aside));
                bail!("it changed while it was replaced, and one version of it is now named {name}");
            }
            kept
        } else if self.has_writer() {
            Some(Kept::HasWriter)
        } else {
            return fs::rename(spare, self.path).map(|()| None).map_err(give_up);
        };
        fs::remove_file(spare).with_context(|| format!("cannot remove {}", shown(spare)))?;
        Ok(kept)
    }

    /// Copies the file, which has lost its name, back under that. Only its `successor`, as it was made, gives way.
    fn put_back(self, successor: Option<&Metadata>) -> Result<()> {
        let copy_to = |path: &Path, predecessor| {
            let mut copy = NewFile::create(path.to_owned())?;
            self.input.rewind()?;
            io::copy(&mut &*self.input.file, &mut copy.sink)?;
            // The bytes matter more, and the copy stays private if this fails.
            _ = copy.copy_attributes(self.input, false);
            copy.commit(predecessor, true)
        };
        let gives_way = successor.is_some_and(|successor| is_at(self.path, successor));
        if copy_to(self.path, if gives_way { Predecessor::Any } else { Predecessor::Forbidden }).is_ok() {
            return Ok(());
        }
        let (_, aside) = spare::claim(self.path, spare::KEPT, |aside| copy_to(aside, Predecessor::Forbidden))
            .context("it was written to as it was removed, and cannot be put back")?;
        bail!("it was written to as it was removed, and is now named {}", shown(&aside))
    }
}
