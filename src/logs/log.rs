//! A source with a name, which may be opened when it is wanted.

use std::fmt;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::frame::Error;
use crate::pipeline::Workers;
use crate::query::Stamps;
use crate::source::Source;

pub(super) type Opener = dyn Fn() -> Result<Source, Error> + Send + Sync;
pub(super) type FileOpener = dyn Fn() -> io::Result<Arc<File>> + Send + Sync;

/// A file to follow.
pub(super) struct Followed {
    pub open: Box<FileOpener>,
    /// Where a file may appear that takes its place.
    pub path: Option<PathBuf>,
}

/// A source with a name, for a [`Run`](crate::Run).
pub struct Log {
    pub(super) name: PathBuf,
    /// The source, or what is wrong with it, until that is taken.
    pub(super) ready: Option<Result<Source, Error>>,
    pub(super) reopen: Option<Arc<Opener>>,
    pub(super) followed: Option<Followed>,
    pub(super) modified: Option<SystemTime>,
    pub(super) is_in_bundle: bool,
    pub(super) is_stream: bool,
    /// Whether it is lost once the next file of its bundle is asked for.
    pub(super) is_fleeting: bool,
}

impl Log {
    /// A source that can be read once; or the error in opening it, which a run reports in its turn.
    pub fn new(name: impl Into<PathBuf>, source: Result<Source, Error>) -> Self {
        let is_stream = source.as_ref().is_ok_and(|source| source.live);
        Self { is_stream, ready: Some(source), ..Self::named(name.into()) }
    }

    pub(super) fn named(name: PathBuf) -> Self {
        let (ready, reopen, followed, modified) = Default::default();
        Self {
            name,
            ready,
            reopen,
            followed,
            modified,
            is_in_bundle: false,
            is_stream: false,
            is_fleeting: false,
        }
    }

    /// Opens a file. If it is a regular one, it is closed while it waits for its turn.
    pub fn open(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::new(&path, Source::open(&path)).reopening(move || Source::open(&path))
    }

    /// Lets it be closed, and opened again with `open`, unless it is a stream or an error.
    #[must_use]
    pub fn reopening(self, open: impl Fn() -> Result<Source, Error> + Send + Sync + 'static) -> Self {
        match &self.ready {
            Some(Ok(source)) if source.can_seek() => {
                Self { modified: source.modified, reopen: Some(Arc::new(open)), ..self }
            }
            _ => self,
        }
    }

    /// A file that is read as it is written, as by `tail -F`: it is waited for while it is missing, and `open` is called again
    /// whenever `path` has been rotated, emptied or rewritten.
    pub fn following(
        path: impl Into<PathBuf>,
        open: impl Fn() -> io::Result<Arc<File>> + Send + Sync + 'static,
    ) -> Self {
        let path = path.into();
        Self {
            followed: Some(Followed { open: Box::new(open), path: Some(path.clone()) }),
            is_stream: true,
            ..Self::named(path)
        }
    }

    /// The same for a file that has no path, such as standard input. It is opened once.
    pub fn following_unnamed(
        name: impl Into<PathBuf>,
        open: impl Fn() -> io::Result<Arc<File>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            followed: Some(Followed { open: Box::new(open), path: None }),
            is_stream: true,
            ..Self::named(name.into())
        }
    }

    /// For a file in a bundle, `bundle.tar{var/log/app.log}`.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// The time of its last change, if it is a file in a bundle or can be opened again.
    pub fn modified(&self) -> Option<SystemTime> {
        self.modified
    }

    /// Whether it is a file in a tar or zip.
    pub fn is_in_bundle(&self) -> bool {
        self.is_in_bundle
    }

    /// Whether reading it may wait for a writer.
    pub fn is_stream(&self) -> bool {
        self.is_stream
    }

    /// Its source, to be read. It is read [past cuts](Source::past_cuts).
    ///
    /// # Errors
    /// Any from opening it, and [`Error::Io`] if it can be read only once and has been.
    pub fn source(&mut self) -> Result<Source, Error> {
        self.ready.take().map_or_else(|| self.another_source(), |source| source.map(Source::past_cuts))
    }

    /// A source for a look that uses nothing up.
    ///
    /// # Errors
    /// Any from opening it, and [`Error::Io`] if it can be read only once.
    pub fn another_source(&self) -> Result<Source, Error> {
        let open = self.reopen.as_ref().ok_or_else(|| io::Error::from(io::ErrorKind::NotSeekable))?;
        open().map(Source::past_cuts)
    }

    /// The time of its first stamp, or else of its last change. `None` if it can be read only once.
    pub fn start(&self, stamps: &Stamps, workers: &Workers) -> Option<SystemTime> {
        self.another_source()
            .and_then(|source| stamps.first(source, workers))
            .ok()
            .flatten()
            .or(self.modified)
    }

    /// The same log, to be read after later ones have been found. It holds no regular file open.
    pub(super) fn set_aside(mut self) -> Self {
        if self.reopen.is_some() {
            self.ready = None;
        }
        if self.is_fleeting && matches!(self.ready, Some(Ok(_))) {
            self.ready = Some(Err(crate::frame::BundleFault::Streamed.into()));
        }
        self
    }
}

impl fmt::Debug for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Log").field("name", &self.name).finish_non_exhaustive()
    }
}
