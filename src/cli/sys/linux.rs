//! What only Linux has: files without a name, careful renames, access lists as attributes, and pipe sizes.

use std::ffi::{CStr, CString};
use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::sync::LazyLock;

/// A file in `directory` that vanishes, even after a KILL, unless it is given a name.
pub fn create_nameless(directory: &Path) -> Option<File> {
    static CAN_NAME: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").is_dir());
    CAN_NAME.then(|| super::creation().custom_flags(libc::O_TMPFILE).open(directory).ok()).flatten()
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
    // SAFETY: zeros are a valid statfs, and the call fills that one in.
    metadata.blocks() == 0
        && unsafe {
            let mut system: libc::statfs = std::mem::zeroed();
            libc::fstatfs(file.as_raw_fd(), &mut system) == 0 && kinds.contains(&(system.f_type as _))
        }
}

/// Gives `to` the access list of `from` in place of any that it inherited, and returns whether the two now
/// agree. A list is written for its group, so it is copied only if `to` has the `same_group`.
pub fn copy_acl(from: &File, to: &File, same_group: bool) -> bool {
    const NAME: &CStr = c"system.posix_acl_access";
    let absent = || matches!(io::Error::last_os_error().raw_os_error(), Some(libc::ENODATA | libc::ENOTSUP));
    let mut acl = [0u8; 4096];
    // SAFETY: the descriptors are open, the name is a C string, and the lengths are within `acl`.
    unsafe {
        match usize::try_from(libc::fgetxattr(
            from.as_raw_fd(),
            NAME.as_ptr(),
            acl.as_mut_ptr().cast(),
            acl.len(),
        )) {
            Ok(len) => {
                same_group && libc::fsetxattr(to.as_raw_fd(), NAME.as_ptr(), acl.as_ptr().cast(), len, 0) == 0
            }
            Err(_) => absent() && (libc::fremovexattr(to.as_raw_fd(), NAME.as_ptr()) == 0 || absent()),
        }
    }
}

/// Enlarges a pipe, so that its two ends wake each other less often. Anything else is left alone.
pub fn widen_pipe(file: &File) {
    // SAFETY: this only sets a size on an open descriptor.
    unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETPIPE_SZ, 1 << 20) };
}
