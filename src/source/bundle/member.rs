//! One file of a bundle, which is opened only when it is wanted.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use super::entry::Data;
use super::pool::Pool;
use crate::frame::{BundleFault, Error, Format};
use crate::source::Source;

pub(super) type Opener = dyn Fn() -> Result<Source, Error> + Send + Sync;

pub(super) enum Origin {
    /// The pool lasts as long as any file that needs it.
    Inside {
        data: Data,
        _pool: Arc<Pool>,
    },
    Opener {
        open: Arc<Opener>,
        modified: Option<SystemTime>,
    },
    /// An error, or a source that there is only one of.
    Once(Mutex<Option<Result<Source, Error>>>),
}

/// A file that [`Bundles`](crate::Bundles) has found; or a bundle or file that cannot be read, which
/// [`open`](Member::open) then says.
pub struct Member {
    pub(super) names: Vec<PathBuf>,
    pub(super) origin: Origin,
}

impl Member {
    pub(super) fn once(names: Vec<PathBuf>, source: Result<Source, Error>) -> Self {
        Self { names, origin: Origin::Once(Some(source).into()) }
    }

    /// Its path in its bundle, after the paths of the bundles that hold that one. There is none for the source itself.
    pub fn names(&self) -> &[PathBuf] {
        &self.names
    }

    /// The time of its last change, as its bundle has it.
    pub fn modified(&self) -> Option<SystemTime> {
        match &self.origin {
            Origin::Inside { data: Data { modified, .. }, .. } | Origin::Opener { modified, .. } => *modified,
            Origin::Once(_) => None,
        }
    }

    /// Whether it can be opened at any time, and more than once. If not, it must be read before the next file is asked for.
    pub fn can_reopen(&self) -> bool {
        match &self.origin {
            Origin::Inside { data, .. } => data.stored.can_reread(),
            Origin::Opener { .. } => true,
            Origin::Once(_) => false,
        }
    }

    /// The file as [`Source::open`] would give it if the bundle were unpacked.
    ///
    /// # Errors
    /// [`Error::Bundle`], [`Error::TooDeep`], and any from the compression of the bundle.
    pub fn open(&self) -> Result<Source, Error> {
        match &self.origin {
            Origin::Inside { data, .. } => {
                let promised = self.names.last().map_or(Format::Plain, |name| Format::of_name(name));
                Ok(Source { modified: data.modified, promised, ..data.content()?.source() })
            }
            Origin::Opener { open, .. } => open(),
            Origin::Once(source) => source
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .take()
                .unwrap_or(Err(BundleFault::Streamed.into())),
        }
    }
}

impl fmt::Debug for Member {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Member").field("names", &self.names).finish_non_exhaustive()
    }
}
