//! Signals, limits, descriptors and file attributes on Unix.

use std::fs::{File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::fd::{AsFd, AsRawFd, IntoRawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;
use std::time::Duration;

use super::Direction;

pub fn prepare_process() {
    // SAFETY: these set dispositions only, before any other thread exists.
    unsafe {
        // tar accepts death by SIGPIPE from its compressor, but not an error exit.
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        // A file size limit then shows as a failed write, with a message.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    // glibc would reserve 64 MiB of address space for each thread.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if memory_limit().is_some() {
        // SAFETY: this sets a parameter of malloc, before any other thread exists.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// The lower of `ulimit -v` and `ulimit -d`.
pub fn memory_limit() -> Option<usize> {
    let limit = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is to a live rlimit.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
    };
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(limit).min()
}

/// Ends the process without allocating, and leaves no temporary file.
pub fn die(message: &[u8], code: u8) -> ! {
    super::litter::sweep();
    // SAFETY: the pointer and length are those of a live slice.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(code.into())
    }
}

/// Standard input or output as an unbuffered file.
pub fn standard(direction: Direction) -> io::Result<File> {
    match direction {
        Direction::In => io::stdin().as_fd().try_clone_to_owned(),
        Direction::Out => io::stdout().as_fd().try_clone_to_owned(),
    }
    .map(File::from)
}

/// Waits until `file` can be used without blocking, or for `patience`, and returns whether it can.
pub fn wait(file: &File, direction: Direction, patience: Duration) -> bool {
    let events = if direction == Direction::In { libc::POLLIN } else { libc::POLLOUT };
    let mut poll = libc::pollfd { fd: file.as_raw_fd(), events, revents: 0 };
    // SAFETY: the pointer is to one live pollfd.
    unsafe {
        libc::poll(&mut poll, 1, patience.as_micros().div_ceil(1000).try_into().unwrap_or(i32::MAX)) > 0
    }
}

pub fn appends(file: &File) -> bool {
    // SAFETY: this only reads the flags of an open descriptor.
    unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GETFL) & libc::O_APPEND != 0 }
}

/// Closes a copy of the descriptor. Network file systems report failed writes then.
pub fn check_close(file: &File) -> io::Result<()> {
    // SAFETY: the descriptor is a fresh copy that nothing else owns.
    if unsafe { libc::close(file.try_clone()?.into_raw_fd()) } == 0 {
        Ok(())
    } else {
        Err(io::Error::last_os_error())
    }
}

pub fn same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Whether nothing happened to a file between two looks at it.
pub fn unchanged(a: &Metadata, b: &Metadata) -> bool {
    let state = |m: &Metadata| (m.len(), m.mtime(), m.mtime_nsec(), m.ctime(), m.ctime_nsec());
    same_file(a, b) && state(a) == state(b)
}

pub fn is_two_way(metadata: &Metadata) -> bool {
    metadata.file_type().is_char_device() || metadata.file_type().is_socket()
}

pub fn has_other_names(metadata: &Metadata) -> bool {
    metadata.nlink() > 1
}

/// Options for a new file, which only its owner can read if it is `private`.
pub fn creation(private: bool) -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).write(true).mode(if private { 0o600 } else { 0o666 });
    options
}

/// Gives `to` the owner of `from` where that is allowed, and a mode that lets no one new read it.
pub fn copy_access(from: &File, metadata: &Metadata, to: &File) -> io::Result<()> {
    let same_group = fchown(to, None, Some(metadata.gid())).is_ok();
    let mut mode = metadata.mode() & 0o7777;
    if !same_group {
        // Members of either group may now count as the other class, so both get only what both had.
        let common = mode >> 3 & mode & 7;
        mode = mode & 0o5700 | common << 3 | common;
    }
    if !super::copy_acl(from, to, same_group) {
        mode &= 0o7700;
    }
    // The mode is set while the file is still ours. A change of owner clears the set-id bits.
    to.set_permissions(Permissions::from_mode(mode & 0o1777))?;
    if fchown(to, Some(metadata.uid()), None).is_err() {
        mode &= !0o4000;
    }
    if mode & 0o6000 != 0 { to.set_permissions(Permissions::from_mode(mode)) } else { Ok(()) }
}

pub fn sync_directory(directory: &Path) -> io::Result<()> {
    match File::open(directory)?.sync_all() {
        // Some file systems have nothing to sync for a directory.
        Err(error) if error.kind() == io::ErrorKind::InvalidInput => Ok(()),
        other => other,
    }
}
