//! What only Linux has: files without a name, careful renames, access lists as attributes, leases, and pipe sizes.

use std::ffi::CString;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::sync::LazyLock;

use xattr::FileExt;

use super::Access;

/// A file in `directory` that vanishes, even after a KILL, unless it is given a name.
pub fn create_nameless(directory: &Path, access: Access) -> Option<File> {
    static CAN_NAME: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").is_dir());
    CAN_NAME
        .then(|| super::unix::creation(access).custom_flags(libc::O_TMPFILE).open(directory).ok())
        .flatten()
}

/// Names a file from [`create_nameless`]. It fails if the name is taken.
pub fn give_name(file: &File, name: &Path) -> io::Result<()> {
    let (from, to) = (
        CString::new(format!("/proc/self/fd/{}", file.as_raw_fd()))?,
        CString::new(name.as_os_str().as_bytes())?,
    );
    // SAFETY: both are live C strings.
    let linked = unsafe {
        libc::linkat(libc::AT_FDCWD, from.as_ptr(), libc::AT_FDCWD, to.as_ptr(), libc::AT_SYMLINK_FOLLOW)
    };
    if linked == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Returns false if the kernel or the file system does not know `flag`.
fn rename_with(from: &Path, to: &Path, flag: libc::c_uint) -> io::Result<bool> {
    let (from, to) = (CString::new(from.as_os_str().as_bytes())?, CString::new(to.as_os_str().as_bytes())?);
    // SAFETY: both are live C strings.
    if unsafe {
        libc::syscall(libc::SYS_renameat2, libc::AT_FDCWD, from.as_ptr(), libc::AT_FDCWD, to.as_ptr(), flag)
    } == 0
    {
        return Ok(true);
    }
    let error = io::Error::last_os_error();
    if matches!(error.raw_os_error(), Some(libc::EINVAL | libc::ENOSYS | libc::EOPNOTSUPP)) {
        Ok(false)
    } else {
        Err(error)
    }
}

/// Renames, and fails if the new name is taken.
pub fn rename_to_unused(from: &Path, to: &Path) -> io::Result<()> {
    match rename_with(from, to, libc::RENAME_NOREPLACE)? {
        true => Ok(()),
        false if to.symlink_metadata().is_ok() => Err(io::ErrorKind::AlreadyExists.into()),
        false => fs::rename(from, to),
    }
}

/// Swaps two names at once. Returns false if that cannot be done here.
pub fn exchange(a: &Path, b: &Path) -> io::Result<bool> {
    rename_with(a, b, libc::RENAME_EXCHANGE)
}

/// Whether the kernel makes the file's bytes up at each read, as in `/proc` and `/sys`.
pub fn is_generated(file: &File, metadata: &Metadata) -> bool {
    let kinds = [
        libc::PROC_SUPER_MAGIC,
        libc::SYSFS_MAGIC,
        libc::DEBUGFS_MAGIC,
        libc::TRACEFS_MAGIC,
        libc::CGROUP_SUPER_MAGIC,
        libc::CGROUP2_SUPER_MAGIC,
    ];
    metadata.blocks() == 0
        && file_system(file).is_some_and(|kind| kinds.iter().any(|&known| known as u32 == kind))
}

/// The magic number of the file system that holds `file`.
fn file_system(file: &File) -> Option<u32> {
    // SAFETY: zeros are a valid statfs, and the call fills that one in.
    unsafe {
        let mut system: libc::statfs = std::mem::zeroed();
        (libc::fstatfs(file.as_raw_fd(), &mut system) == 0).then_some(system.f_type as u32)
    }
}

/// Whether some program is known to have `file` open for writing: Linux then refuses a read lease on it. Only the
/// file's owner and root may ask.
pub fn has_writer(file: &File) -> bool {
    /// NFS, CIFS and SMB2 also refuse a lease when the server has not delegated the file.
    const REMOTE: [u32; 3] = [0x6969, 0xff53_4d42, 0xfe53_4d42];
    const F_SETSIG: libc::c_int = 10;
    let fd = file.as_raw_fd();
    // SAFETY: these calls set only the lease on an open descriptor, and its signal.
    let refused = unsafe {
        // A writer that comes while the lease is held raises a signal. The usual one would kill; this one is ignored.
        if libc::fcntl(fd, F_SETSIG, libc::SIGURG) != 0 {
            return false;
        }
        if libc::fcntl(fd, libc::F_SETLEASE, libc::F_RDLCK) == 0 {
            libc::fcntl(fd, libc::F_SETLEASE, libc::F_UNLCK);
            return false;
        }
        io::Error::last_os_error().kind() == io::ErrorKind::WouldBlock
    };
    refused && !file_system(file).is_some_and(|kind| REMOTE.contains(&kind))
}

/// Gives `to` the access list of `from` in place of any that it inherited. A list is written for its group, so it
/// is copied only if `to` has the `same_group`.
pub fn copy_acl(from: &File, to: &File, same_group: bool) -> io::Result<()> {
    const NAME: &str = "system.posix_acl_access";
    let is_absent = |error: &io::Error| matches!(error.raw_os_error(), Some(libc::ENODATA | libc::ENOTSUP));
    match from.get_xattr(NAME) {
        Ok(Some(list)) if same_group => to.set_xattr(NAME, &list),
        Ok(Some(_)) => Err(io::Error::other("the group cannot be kept")),
        Err(error) if !is_absent(&error) => Err(error),
        _ => to.remove_xattr(NAME).or_else(|error| if is_absent(&error) { Ok(()) } else { Err(error) }),
    }
}

/// Enlarges a pipe, so that its two ends wake each other less often. Anything else is left alone.
pub fn widen_pipe(file: &File) {
    // SAFETY: this only sets a size on an open descriptor.
    unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETPIPE_SZ, 1 << 20) };
}
