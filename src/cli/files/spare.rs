//! Names that no other program uses, for a file on its way in or out.
//!
//! They stay relative if the directory is: a process may work in a directory that it cannot reach from the root.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};

use super::names;
use crate::cli::sys::{self, Critical, Litter};

/// The start of a name whose file holds nothing that is not also elsewhere.
pub const TEMPORARY: &str = ".harc-";
/// The start of a name whose file may be the only copy.
pub const KEPT: &str = "harc-kept-";

/// A random name is all but never taken, so this many in a row show a file system that refuses any.
const TRIES: usize = 16;

/// Calls `create` with random names beside `path` until it finds one unused.
pub fn claim<T>(
    path: &Path,
    prefix: &str,
    mut create: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, PathBuf)> {
    for _ in 0..TRIES {
        let random = RandomState::new().hash_one(std::process::id()) >> 24;
        let name = names::directory_of(path).join(format!("{prefix}{random:010x}"));
        match create(&name) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            made => return Ok((made?, name)),
        }
    }
    Err(io::ErrorKind::AlreadyExists.into())
}

/// A temporary name, which is removed on drop or when the process is ended.
pub struct Provisional(Option<(PathBuf, Litter)>);

impl Provisional {
    pub fn beside<T>(path: &Path, create: impl FnMut(&Path) -> io::Result<T>) -> io::Result<(T, Self)> {
        let section = Critical::enter();
        let (made, name) = claim(path, TEMPORARY, create)?;
        let litter = Litter::new(&name, &section);
        Ok((made, Self(Some((name, litter)))))
    }

    /// The name, which the caller must rename or remove before the section closes.
    pub fn release(mut self, _section: &Critical) -> PathBuf {
        self.0.take().expect("only this and drop take the name").0
    }
}

impl Drop for Provisional {
    fn drop(&mut self) {
        let _section = Critical::enter();
        if let Some((name, _litter)) = self.0.take() {
            _ = sys::remove_file(&name);
        }
    }
}
