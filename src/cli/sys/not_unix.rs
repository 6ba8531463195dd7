//! What the standard library alone can do. There are no owners or signals, and no waiting on a pipe.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::os::windows::io::AsHandle;
use std::path::Path;
use std::time::Duration;

use super::Direction;

pub struct Litter;

impl Litter {
    pub fn new(_path: &Path) -> Self {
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

pub fn wait(_file: &File, _direction: Direction, _patience: Duration) -> bool {
    true
}

/// Unknown, so no output is given holes.
pub fn appends(_file: &File) -> bool {
    true
}

pub fn check_close(_file: &File) -> io::Result<()> {
    Ok(())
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

pub fn creation(_private: bool) -> OpenOptions {
    OpenOptions::new().read(true).write(true).clone()
}

pub fn copy_access(_from: &File, metadata: &Metadata, to: &File) -> io::Result<()> {
    to.set_permissions(metadata.permissions())
}

pub fn sync_directory(_directory: &Path) -> io::Result<()> {
    Ok(())
}
