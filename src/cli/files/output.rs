//! A new file that gets its name only once it is complete.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use super::names;
use super::sink::Sink;
use super::spare::{self, Provisional};
use crate::cli::sys::{self, Access, Critical, Status};

/// What may stand under a new file's name before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Predecessor {
    Forbidden,
    Any,
}

pub struct NewFile {
    pub sink: Sink,
    pub path: PathBuf,
    /// `None` if the file has no name at all.
    provisional: Option<Provisional>,
}

fn create_beside(path: &Path, access: Access) -> io::Result<(File, Option<Provisional>)> {
    match sys::create_nameless(names::directory_of(path), access) {
        Some(file) => Ok((file, None)),
        None => Provisional::beside(path, |name| sys::create_new(name, access))
            .map(|(file, provisional)| (file, Some(provisional))),
    }
}

impl NewFile {
    /// The file can be read by its owner alone until it is given other attributes.
    pub fn create(path: PathBuf) -> io::Result<Self> {
        let name = names::shown(&path);
        let (file, provisional) = create_beside(&path, Access::Private)
            .map_err(|error| io::Error::new(error.kind(), format!("cannot create {name}: {error}")))?;
        Ok(Self { sink: Sink::new(file, name), path, provisional })
    }

    /// Gives the file the mode that a shell's `>` would. That depends on the umask, the directory's default access
    /// list and the file system, so an empty file is made to see. The list's entries were inherited at creation.
    pub fn share(&self) -> io::Result<()> {
        let (sample, _name) = create_beside(&self.path, Access::Usual)?;
        sys::copy_rights(&sample, &self.sink.file)
    }

    /// Reports any write that has failed. If `durable`, the data is then on disk.
    pub(super) fn seal(&self, durable: bool) -> io::Result<Status> {
        let sink = &self.sink;
        if durable {
            sink.file.sync_all().map_err(|error| sink.failed("sync", error))?;
        }
        sys::check_close(&sink.file).map_err(|error| sink.failed("close", error))?;
        sys::status(&sink.file)
    }

    /// Gives the file a temporary name, which the caller must rename or remove before the section closes.
    pub(super) fn spare_name(&mut self, section: &Critical) -> io::Result<PathBuf> {
        match self.provisional.take() {
            Some(provisional) => Ok(provisional.release(section)),
            None => spare::claim(&self.path, spare::TEMPORARY, |name| sys::give_name(&self.sink.file, name))
                .map(|((), name)| name),
        }
    }

    pub(super) fn sync_name(&self) -> io::Result<()> {
        sys::sync_directory(names::directory_of(&self.path), &self.sink.file)
            .map_err(|error| self.sink.failed("sync the directory of", error))
    }

    /// Gives the file its name. If `durable`, the data is on disk before the name, and the name before this returns.
    pub fn commit(mut self, predecessor: Predecessor, durable: bool) -> io::Result<Status> {
        let sealed = self.seal(durable)?;
        self.take_name(predecessor).map_err(|error| self.sink.failed("create", error))?;
        if durable {
            self.sync_name()?;
        }
        Ok(self.as_named(sealed))
    }

    /// The file that was `sealed`, now that it has its name. On Windows with FAT, that gave it another identity.
    pub(super) fn as_named(&self, sealed: Status) -> Status {
        cfg!(windows).then(|| sys::status_at(&self.path).ok()).flatten().unwrap_or(sealed)
    }

    fn take_name(&mut self, predecessor: Predecessor) -> io::Result<()> {
        let is_taken = |error: &io::Error| error.kind() == io::ErrorKind::AlreadyExists;
        if self.provisional.is_none() {
            match sys::give_name(&self.sink.file, &self.path) {
                // A link cannot replace a file, but a rename can.
                Err(error) if predecessor == Predecessor::Any && is_taken(&error) => {}
                linked => return linked,
            }
        }
        let section = Critical::enter();
        let spare = self.spare_name(&section)?;
        let renamed = match predecessor {
            Predecessor::Any => sys::rename_over(&spare, &self.path),
            Predecessor::Forbidden => sys::take_unused_name(&spare, &self.path),
        };
        renamed.inspect_err(|_| _ = sys::remove_file(&spare))
    }
}
