//! A new file that gets its name only once it is complete.

use std::fs::{File, FileTimes};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

use super::input::Input;
use super::names;
use super::sink::Sink;
use super::sys::{self, Litter};

/// A temporary name, which is removed on drop or by a fatal signal.
struct Provisional(TempPath, Litter);

/// Calls `create` with unused names in `directory` until one works.
fn provisional<T>(
    directory: &Path,
    mut create: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, Provisional)> {
    let registered = |path: &Path| {
        let litter = Litter::new(path);
        Ok((create(path)?, litter))
    };
    let ((made, litter), path) =
        Builder::new().prefix(".harc-").rand_bytes(10).make_in(directory, registered)?.into_parts();
    Ok((made, Provisional(path, litter)))
}

pub(super) struct NewFile {
    pub sink: Sink,
    path: PathBuf,
    /// `None` if the file has no name at all.
    provisional: Option<Provisional>,
}

impl NewFile {
    /// A `private` file can be read by its owner alone until it is given other attributes.
    pub fn create(path: PathBuf, private: bool) -> io::Result<Self> {
        let (directory, name) = (names::directory_of(&path), names::shown(&path));
        let (file, provisional) = match sys::create_nameless(directory, private) {
            Some(file) => (file, None),
            None => provisional(directory, |path| sys::creation(private).create_new(true).open(path))
                .map(|(file, provisional): (File, _)| (file, Some(provisional)))
                .map_err(|error| io::Error::new(error.kind(), format!("cannot create {name}: {error}")))?,
        };
        Ok(Self { sink: Sink::new(file, name), path, provisional })
    }

    /// Copies the input's times, owner and mode.
    pub fn copy_attributes(&self, input: &Input) -> io::Result<()> {
        let times = FileTimes::new()
            .set_accessed(input.metadata.accessed()?)
            .set_modified(input.metadata.modified()?);
        let times = self.sink.file.set_times(times);
        sys::copy_access(&input.file, &input.metadata, &self.sink.file).and(times)
    }

    /// Gives the file its name, in place of an older file only if it may `replace` one. If `durable`, the
    /// data is on disk before the name, and the name before this returns.
    pub fn commit(self, replace: bool, durable: bool) -> io::Result<()> {
        let Self { sink, path, provisional: named } = self;
        let directory = names::directory_of(&path);
        if durable {
            sink.file.sync_all().map_err(|error| sink.failed("sync", error))?;
        }
        sys::check_close(&sink.file).map_err(|error| sink.failed("close", error))?;
        let rename = |Provisional(from, _litter)| {
            if replace { from.persist(&path) } else { from.persist_noclobber(&path) }
                .map_err(|failure| failure.error)
        };
        match named.map_or_else(|| sys::give_name(&sink.file, &path), rename) {
            // A link cannot replace a file, but a rename can.
            Err(error) if replace && error.kind() == io::ErrorKind::AlreadyExists => {
                provisional(directory, |path| sys::give_name(&sink.file, path))
                    .and_then(|((), named)| rename(named))
            }
            other => other,
        }
        .map_err(|error| sink.failed("create", error))?;
        if durable {
            sys::sync_directory(directory).map_err(|error| sink.failed("sync the directory of", error))?;
        }
        Ok(())
    }
}
