//! What a file is and which one it is.
//!
//! Rust's `Metadata` does not serve: it takes a pipe for a regular file, cannot be had of a console or `NUL`, and does
//! not tell files apart. Nor does the time of creation, which a new file inherits from one that just had its name.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::os::windows::fs::{MetadataExt, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::time::SystemTime;

use windows_sys::Win32::Foundation::{ERROR_INVALID_FUNCTION, ERROR_INVALID_HANDLE, ERROR_INVALID_PARAMETER};
use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, FILE_BASIC_INFO, FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_OPEN_REPARSE_POINT,
    FILE_ID_INFO, FILE_TYPE_DISK, FileBasicInfo, FileIdInfo, GetFileInformationByHandle,
    GetFileInformationByHandleEx, GetFileType,
};

use super::calls::{check, is};

/// The same for all names of one file: its volume, and its number there. On FAT a rename can change it.
pub type Identity = (u64, u128);

/// One look at a file. A pipe or a device has nothing to show.
#[derive(Clone, Default)]
pub struct Status {
    metadata: Option<Metadata>,
    identity: Identity,
    names: u32,
    /// When its content, name or attributes last changed.
    changed: i64,
}

impl Status {
    pub(super) fn metadata(&self) -> io::Result<&Metadata> {
        self.metadata.as_ref().ok_or(io::ErrorKind::Unsupported.into())
    }

    pub fn is_file(&self) -> bool {
        self.metadata.as_ref().is_some_and(Metadata::is_file)
    }

    pub fn is_dir(&self) -> bool {
        self.metadata.as_ref().is_some_and(Metadata::is_dir)
    }

    pub fn len(&self) -> u64 {
        self.metadata.as_ref().map_or(0, Metadata::len)
    }

    pub fn modified(&self) -> io::Result<SystemTime> {
        self.metadata()?.modified()
    }

    pub fn accessed(&self) -> io::Result<SystemTime> {
        self.metadata()?.accessed()
    }
}

pub fn status(file: &File) -> io::Result<Status> {
    let handle = file.as_raw_handle();
    // SAFETY: the handle is open.
    if unsafe { GetFileType(handle) } != FILE_TYPE_DISK {
        return Ok(Status::default());
    }
    // A whole disk is a device, and has no metadata. Under Wine, neither has a file that a Unix shell opened.
    let has_none = [ERROR_INVALID_FUNCTION, ERROR_INVALID_PARAMETER, ERROR_INVALID_HANDLE];
    let metadata = match file.metadata() {
        Err(error) if is(&error, &has_none) => return Ok(Status::default()),
        metadata => metadata?,
    };
    let (mut old, mut id, mut basic) =
        (BY_HANDLE_FILE_INFORMATION::default(), FILE_ID_INFO::default(), FILE_BASIC_INFO::default());
    // SAFETY: each pointer is to a live structure of the class and size given. One that is refused stays zeros.
    unsafe {
        check(GetFileInformationByHandle(handle, &mut old))?;
        GetFileInformationByHandleEx(handle, FileIdInfo, (&raw mut id).cast(), size_of_val(&id) as u32);
        GetFileInformationByHandleEx(
            handle,
            FileBasicInfo,
            (&raw mut basic).cast(),
            size_of_val(&basic) as u32,
        );
    }
    // ReFS needs the long number, FAT has only the short one, and some file servers have neither.
    let short = u64::from(old.nFileIndexHigh) << 32 | u64::from(old.nFileIndexLow);
    let number = match (u128::from_le_bytes(id.FileId.Identifier), short) {
        (0 | u128::MAX, 0 | u64::MAX) => metadata.creation_time().into(),
        (0 | u128::MAX, short) => short.into(),
        (long, _) => long,
    };
    let identity = (old.dwVolumeSerialNumber.into(), number);
    Ok(Status { metadata: Some(metadata), identity, names: old.nNumberOfLinks, changed: basic.ChangeTime })
}

/// A handle with no rights is granted even while another program keeps the file to itself.
fn look_at(path: &Path, flags: u32) -> io::Result<Status> {
    status(&OpenOptions::new().access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS | flags).open(path)?)
}

/// Of the file that `path` leads to.
pub fn status_at(path: &Path) -> io::Result<Status> {
    look_at(path, 0)
}

/// Of `path` itself, even if it is a link.
pub fn link_status(path: &Path) -> io::Result<Status> {
    look_at(path, FILE_FLAG_OPEN_REPARSE_POINT)
}

pub fn identity(status: &Status) -> Identity {
    status.identity
}

pub fn same_file(a: &Status, b: &Status) -> bool {
    a.identity == b.identity
}

/// Whether nothing happened to a file between two looks at it.
pub fn unchanged(a: &Status, b: &Status) -> bool {
    let state = |status: &Status| (status.identity, status.len(), status.modified().ok(), status.changed);
    state(a) == state(b)
}

pub fn is_two_way(status: &Status) -> bool {
    status.metadata.is_none()
}

pub fn has_other_names(status: &Status) -> bool {
    status.names > 1
}
