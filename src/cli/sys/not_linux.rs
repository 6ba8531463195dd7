//! Stand-ins for what only Linux has. Outputs then get a temporary name, and access lists are not copied.

use std::fs::File;
use std::io;
use std::path::Path;

pub fn create_nameless(_directory: &Path, _private: bool) -> Option<File> {
    None
}

pub fn give_name(_file: &File, _name: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(unix)]
pub fn copy_acl(_from: &File, _to: &File, _same_group: bool) -> bool {
    true
}

pub fn widen_pipe(_file: &File) {}
