//! Stand-ins for what only Linux has. Outputs then get a temporary name. On another Unix, access lists are not
//! copied, and a file's writers are unknown.

use std::fs::File;
use std::io;
use std::path::Path;

pub fn create_nameless(_directory: &Path, _access: super::Access) -> Option<File> {
    None
}

pub fn give_name(_file: &File, _name: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(unix)]
pub fn copy_acl(_from: &File, _to: &File, _same_group: bool) -> io::Result<()> {
    Ok(())
}

#[cfg(unix)]
pub fn has_writer(_file: &File) -> bool {
    false
}

pub fn widen_pipe(_file: &File) {}

#[cfg(unix)]
pub fn rename_to_unused(from: &Path, to: &Path) -> io::Result<()> {
    if to.symlink_metadata().is_ok() {
        Err(io::ErrorKind::AlreadyExists.into())
    } else {
        std::fs::rename(from, to)
    }
}

pub fn exchange(_a: &Path, _b: &Path) -> io::Result<bool> {
    Ok(false)
}

pub fn is_generated(_file: &File, _status: &super::Status) -> bool {
    false
}

#[cfg(unix)]
pub fn group_memory_limit() -> Option<usize> {
    None
}
