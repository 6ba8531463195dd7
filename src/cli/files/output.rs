//! A new file that gets its name only once it is complete.

use std::fs::{self, File, FileTimes, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use tempfile::{Builder, TempPath};

use super::input::Input;
use super::names;
use super::remove::{is_same, is_untouched};
use super::sink::Sink;
use crate::cli::sys::{self, Critical, Litter};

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

/// What may stand under a new file's name before it.
#[derive(Clone, Copy)]
pub enum Predecessor<'a> {
    Forbidden,
    Any,
    /// The file that it was made from, and only as that was read.
    Source(&'a Input),
}

pub struct NewFile {
    pub sink: Sink,
    path: PathBuf,
    /// `None` if the file has no name at all.
    provisional: Option<Provisional>,
}

impl NewFile {
    /// The file can be read by its owner alone until it is given other attributes.
    pub fn create(path: PathBuf) -> io::Result<Self> {
        let (directory, name) = (names::directory_of(&path), names::shown(&path));
        let (file, provisional) = match sys::create_nameless(directory) {
            Some(file) => (file, None),
            None => provisional(directory, |path| sys::creation().create_new(true).open(path))
                .map(|(file, provisional): (File, _)| (file, Some(provisional)))
                .map_err(|error| io::Error::new(error.kind(), format!("cannot create {name}: {error}")))?,
        };
        Ok(Self { sink: Sink::new(file, name), path, provisional })
    }

    /// Copies the input's times, owner, mode and extended attributes. An `archive` is not a program, and gets no
    /// set-id bits.
    pub fn copy_attributes(&self, input: &Input, archive: bool) -> io::Result<()> {
        let times = FileTimes::new()
            .set_accessed(input.metadata.accessed()?)
            .set_modified(input.metadata.modified()?);
        let extended = sys::copy_extended_attributes(&input.file, &self.sink.file);
        let times = self.sink.file.set_times(times);
        sys::copy_access(&input.file, &input.metadata, &self.sink.file, archive).and(times).and(extended)
    }

    /// Gives the file its name. If `durable`, the data is on disk before the name, and the name before this returns.
    pub fn commit(self, predecessor: Predecessor, durable: bool) -> Result<Metadata> {
        let Self { sink, path, provisional: named } = self;
        let directory = names::directory_of(&path);
        if durable {
            sink.file.sync_all().map_err(|error| sink.failed("sync", error))?;
        }
        sys::check_close(&sink.file).map_err(|error| sink.failed("close", error))?;
        let (metadata, failed) = (sink.file.metadata()?, |error| sink.failed("create", error));
        let link =
            || provisional(directory, |path| sys::give_name(&sink.file, path)).map(|((), named)| named);
        let rename = |Provisional(from, _litter)| from.persist(&path).map_err(|failure| failure.error);
        match (predecessor, named) {
            (Predecessor::Source(input), named) => {
                succeed(named.map_or_else(link, Ok).map_err(failed)?, &path, input)?
            }
            (Predecessor::Any, Some(named)) => rename(named).map_err(failed)?,
            (Predecessor::Forbidden, Some(Provisional(from, _litter))) => {
                from.persist_noclobber(&path).map_err(|failure| failed(failure.error))?
            }
            (_, None) => match sys::give_name(&sink.file, &path) {
                // A link cannot replace a file, but a rename can.
                Err(error)
                    if matches!(predecessor, Predecessor::Any)
                        && error.kind() == io::ErrorKind::AlreadyExists =>
                {
                    link().and_then(rename)
                }
                other => other,
            }
            .map_err(failed)?,
        }
        if durable {
            sys::sync_directory(directory, &sink.file)
                .map_err(|error| sink.failed("sync the directory of", error))?;
        }
        Ok(metadata)
    }
}

/// Puts a new file in the place of `input`, unless something else has come to be there.
fn succeed(Provisional(new, _litter): Provisional, path: &Path, input: &Input) -> Result<()> {
    const CHANGED: &str = "kept as it is, because it changed while it was read";
    let _critical = Critical::enter();
    if !is_untouched(path, input) {
        bail!(CHANGED);
    }
    if !sys::exchange(&new, path)? {
        return Ok(new.persist(path)?);
    }
    if is_same(&input.metadata, fs::metadata(&new)) {
        return Ok(());
    }
    if !sys::exchange(&new, path).unwrap_or(false) {
        bail!("it changed while it was read, and is now named {}", names::shown(&new.keep()?));
    }
    bail!(CHANGED)
}
