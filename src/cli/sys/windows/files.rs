//! Renaming, removing and syncing files that may be open or read-only.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_LOCK_VIOLATION, ERROR_SHARING_VIOLATION, GENERIC_READ, GENERIC_WRITE,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_BACKUP_SEMANTICS, FILE_SHARE_WRITE, LockFile, MOVEFILE_WRITE_THROUGH, MoveFileExW,
};

use super::calls::{SHARE_ALL, check, is, reopen, wide};

/// Whether a rename can take the name of a file that is open. Only NTFS can, and only since Windows 10.
pub const REPLACES_OPEN_FILES: bool = false;

/// Renames, and fails if the new name is taken.
pub fn rename_to_unused(from: &Path, to: &Path) -> io::Result<()> {
    let (from, to) = (wide(from)?, wide(to)?);
    // SAFETY: both are live strings that end in a zero.
    check(unsafe { MoveFileExW(from.as_ptr(), to.as_ptr(), MOVEFILE_WRITE_THROUGH) })
}

/// Renames a new file, and never onto another. Every file system here can refuse that.
pub fn take_unused_name(from: &Path, to: &Path) -> io::Result<()> {
    rename_to_unused(from, to)
}

/// Runs `remove`, which does away with the file at `path`. As on Unix, a read-only file is no obstacle.
fn even_if_read_only(path: &Path, remove: impl Fn() -> io::Result<()>) -> io::Result<()> {
    remove().or_else(|error| {
        let permissions = fs::symlink_metadata(path).map(|metadata| metadata.permissions());
        let Some(before) = permissions.ok().filter(|permissions| permissions.readonly()) else {
            return Err(error);
        };
        let mut writable = before.clone();
        #[expect(clippy::permissions_set_readonly_false, reason = "on Windows it grants no one a right")]
        writable.set_readonly(false);
        fs::set_permissions(path, writable).map_err(|_| error)?;
        remove().inspect_err(|_| _ = fs::set_permissions(path, before))
    })
}

pub fn rename_over(from: &Path, to: &Path) -> io::Result<()> {
    even_if_read_only(to, || fs::rename(from, to))
}

pub fn remove_file(path: &Path) -> io::Result<()> {
    even_if_read_only(path, || fs::remove_file(path))
}

/// Whether some program has `file` open for writing: Windows then refuses a handle that would keep writers out.
pub fn has_writer(file: &File) -> bool {
    reopen(file, GENERIC_READ, SHARE_ALL & !FILE_SHARE_WRITE)
        .is_err_and(|error| is(&error, &[ERROR_SHARING_VIOLATION]))
}

/// Takes a lock on `file` until it is closed, unless another process has one. Locks here keep readers out too, so it
/// is on one byte, far past any end.
pub fn is_locked_by_another(file: &File) -> bool {
    // SAFETY: the handle is open.
    check(unsafe { LockFile(file.as_raw_handle(), 0, 1 << 30, 1, 0) })
        .is_err_and(|error| is(&error, &[ERROR_LOCK_VIOLATION]))
}

/// Puts a file on disk, even one that is open only for reading.
pub fn sync_file(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if is(&error, &[ERROR_ACCESS_DENIED]) => {
            reopen(file, GENERIC_WRITE, SHARE_ALL)?.sync_all()
        }
        other => other,
    }
}

/// Puts the name of `file` on disk. Where a directory cannot be synced, syncing the file again is all that can be
/// done, and on NTFS writes out the journal that holds the name.
pub fn sync_directory(directory: &Path, file: &File) -> io::Result<()> {
    let opened = OpenOptions::new().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(directory);
    opened.and_then(|directory| directory.sync_all()).or_else(|_| sync_file(file))
}
