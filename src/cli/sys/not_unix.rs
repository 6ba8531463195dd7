//! What the standard library alone can do. There are no owners or signals, and no waiting on a pipe.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::os::windows::io::AsHandle;
use std::path::Path;

use super::{Access, Direction};

pub struct Litter;

impl Litter {
    pub fn new(_path: &Path, _section: &Critical) -> Self {
        Self
    }
}

pub struct Critical;

impl Critical {
    pub fn enter() -> Self {
        Self
    }
}

pub fn prepare_process() {}

pub fn memory_limit() -> Option<usize> {
    None
}

pub fn die(message: &[u8], code: u8) -> ! {
    let _ = io::stderr().write_all(message);
    std::process::exit(code.into())
}

pub fn standard(direction: Direction) -> io::Result<File> {
    match direction {
        Direction::In => io::stdin().as_handle().try_clone_to_owned(),
        Direction::Out => io::stdout().as_handle().try_clone_to_owned(),
    }
    .map(File::from)
}

pub fn named_descriptor(_path: &Path) -> Option<io::Result<File>> {
    None
}

/// A copy of the handle, if that can read.
pub fn reopen_for_reading(file: &File) -> Option<File> {
    file.try_clone().ok().filter(|copy| io::Read::read(&mut &*copy, &mut []).is_ok())
}

pub fn wait_for_room(_file: &File) {}

pub fn defer_stop() {}

pub fn is_asked_to_stop() -> bool {
    false
}

pub fn obey_stop() {}

/// A lock would keep readers out too, so none is taken.
pub fn is_locked_by_another(_file: &File) -> bool {
    false
}

pub fn has_unread_bytes(_file: &File) -> bool {
    true
}

pub fn copy_extended_attributes(_from: &File, _to: &File) -> io::Result<()> {
    Ok(())
}

/// Unknown, so no output is given holes.
pub fn appends(_file: &File) -> bool {
    true
}

pub fn check_close(_file: &File) -> io::Result<()> {
    Ok(())
}

/// The same for all names of one file, and seldom for two files.
pub type Identity = Option<std::time::SystemTime>;

pub fn identity(metadata: &Metadata) -> Identity {
    metadata.created().ok()
}

/// Errs towards "the same", which only ever refuses an output.
pub fn same_file(a: &Metadata, b: &Metadata) -> bool {
    a.created().ok() == b.created().ok() && unchanged(a, b)
}

pub fn unchanged(a: &Metadata, b: &Metadata) -> bool {
    (a.len(), a.modified().ok()) == (b.len(), b.modified().ok())
}

pub fn is_two_way(metadata: &Metadata) -> bool {
    !metadata.is_file()
}

pub fn has_other_names(_metadata: &Metadata) -> bool {
    false
}

pub fn creation(_access: Access) -> OpenOptions {
    OpenOptions::new().read(true).write(true).clone()
}

pub fn copy_access(_from: &File, metadata: &Metadata, to: &File, _archive: bool) -> io::Result<()> {
    to.set_permissions(metadata.permissions())
}

pub fn sync_directory(_directory: &Path, _file: &File) -> io::Result<()> {
    Ok(())
}
