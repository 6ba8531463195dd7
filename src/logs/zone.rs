//! The time zone of some files' stamps.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use globset::{GlobBuilder, GlobMatcher};

use crate::frame::Error;
use crate::query::{Stamps, Window};

/// A zone for the logs whose names match a glob, written as `db-*=Europe/Berlin`. See [`Query::stamps_in`](crate::Query::stamps_in).
#[derive(Clone, Debug)]
pub struct FileZone {
    files: GlobMatcher,
    zone: String,
}

impl FileZone {
    /// The zone's name.
    pub fn zone(&self) -> &str {
        &self.zone
    }

    /// Whether the glob matches some end of a [log's name](crate::Log::name). A bundle counts as a directory, and a glob
    /// that matches it applies to all its files.
    pub fn applies_to(&self, log: &Path) -> bool {
        let name = log.to_string_lossy();
        let layers = name.trim_end_matches('}').split('{').scan(PathBuf::new(), |path, part| {
            path.push(part);
            Some(path.clone())
        });
        layers.chain([log.to_owned()]).any(|path| {
            (0..path.iter().count())
                .any(|from| self.files.is_match(PathBuf::from_iter(path.iter().skip(from))))
        })
    }
}

impl FromStr for FileZone {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let expected =
            || Error::invalid(format_args!("{text:?} is not GLOB=ZONE, such as 'db-*=Europe/Berlin'"));
        let (glob, zone) = text.rsplit_once('=').ok_or_else(expected)?;
        Window::with_stamps(None, None, Stamps::new().zone(zone))?;
        let glob = GlobBuilder::new(glob).case_insensitive(cfg!(windows)).build().map_err(Error::invalid)?;
        Ok(Self { files: glob.compile_matcher(), zone: zone.into() })
    }
}

impl fmt::Display for FileZone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.files.glob(), self.zone)
    }
}
