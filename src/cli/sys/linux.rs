//! What only Linux has: files without a name, access lists as attributes, and pipe sizes.

use std::ffi::{CStr, CString};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::LazyLock;

/// A file in `directory` that vanishes, even after a KILL, unless it is given a name.
pub fn create_nameless(directory: &Path, private: bool) -> Option<File> {
    static CAN_NAME: LazyLock<bool> = LazyLock::new(|| Path::new("/proc/self/fd").is_dir());
    CAN_NAME.then(|| super::creation(private).custom_flags(libc::O_TMPFILE).open(directory).ok()).flatten()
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
