//! Open descriptors on Unix: the standard ones, those that a path names, and what can be asked of any.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, IoSlice, Write};
use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd, RawFd};
use std::path::Path;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use super::Direction;

/// A bit for each standard descriptor that was closed when the process started.
static CLOSED: AtomicU8 = AtomicU8::new(0);

/// Runs before Rust's runtime, which opens `/dev/null` in the place of a closed standard descriptor.
// SAFETY: the loader calls each entry of this section as a C function, and this one needs nothing set up.
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
#[used]
static NOTE_CLOSED: extern "C" fn() = {
    extern "C" fn note_closed() {
        // SAFETY: this only reads a descriptor's flags.
        CLOSED.store(
            (0..3).map(|fd| u8::from(unsafe { libc::fcntl(fd, libc::F_GETFD) } < 0) << fd).sum(),
            Relaxed,
        );
    }
    note_closed
};

fn duplicate(fd: RawFd) -> io::Result<File> {
    if (0..3).contains(&fd) && CLOSED.load(Relaxed) >> fd & 1 == 1 {
        return Err(io::Error::from_raw_os_error(libc::EBADF));
    }
    // SAFETY: duplicating harms no descriptor, and the copy is new, so nothing else owns it.
    unsafe {
        match libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, 3) {
            ..0 => Err(io::Error::last_os_error()),
            copy => Ok(File::from_raw_fd(copy)),
        }
    }
}

/// Standard input or output as an unbuffered file.
pub fn standard(direction: Direction) -> io::Result<File> {
    duplicate(if direction == Direction::In { libc::STDIN_FILENO } else { libc::STDOUT_FILENO })
}

/// The output that `path` stands for, if it leads to a descriptor as `/dev/fd/3` and `/dev/stdout` do. Opening such
/// a name anew would lose the descriptor's position, and renaming onto it would replace its file.
pub fn named_descriptor(path: &Path) -> Option<io::Result<File>> {
    let mut path = path.to_owned();
    // As many links as Linux follows.
    for _ in 0..40 {
        let parent = Path::new(".").join(&path).parent()?.to_owned();
        // A directory that cannot be reached from the root holds no descriptors, but may hold a link to one.
        let directory = fs::canonicalize(&parent).unwrap_or(parent);
        let number = path.file_name()?.to_str().and_then(|name| name.parse().ok());
        if let Some(fd) = number.filter(|_| {
            directory.ends_with("fd") && (directory.starts_with("/proc") || directory.starts_with("/dev"))
        }) {
            let ours = directory.starts_with("/dev")
                || fs::canonicalize("/proc/self").is_ok_and(|own| directory.starts_with(own));
            return Some(if ours { duplicate(fd) } else { OpenOptions::new().append(true).open(path) });
        }
        path = directory.join(fs::read_link(&path).ok()?);
    }
    None
}

fn flags(file: &File) -> libc::c_int {
    // SAFETY: this only reads the flags of an open descriptor.
    unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GETFL) }
}

pub fn appends(file: &File) -> bool {
    flags(file) & libc::O_APPEND != 0
}

/// The same regular file, open for reading. If it shares the position of `file`, reading to the end of what was
/// written puts that back.
pub fn reopen_for_reading(file: &File) -> Option<File> {
    let readable = flags(file) & libc::O_ACCMODE == libc::O_RDWR && !appends(file);
    if readable { file.try_clone() } else { File::open(format!("/proc/self/fd/{}", file.as_raw_fd())) }.ok()
}

/// Writes to one file.
pub struct Writer;

impl Writer {
    pub fn new(_file: &File) -> Self {
        Self
    }

    /// Writes the pieces with one call, so that nothing comes between them.
    pub fn write(&mut self, mut file: &File, pieces: &[IoSlice]) -> io::Result<usize> {
        file.write_vectored(pieces)
    }
}

/// A terminal needs no telling to act on colour codes, and only `TERM` says whether it does.
pub fn enable_color() -> bool {
    false
}

/// Waits until `file` can be written without blocking.
pub fn wait_for_room(file: &File) {
    let mut poll = libc::pollfd { fd: file.as_raw_fd(), events: libc::POLLOUT, revents: 0 };
    // SAFETY: the pointer is to one live pollfd.
    unsafe { libc::poll(&mut poll, 1, -1) };
}

/// Takes an advisory lock on `file` until it is closed, unless another process has one.
pub fn is_locked_by_another(file: &File) -> bool {
    matches!(file.try_lock(), Err(TryLockError::WouldBlock))
}

/// Whether bytes wait in a pipe, or may.
pub fn has_unread_bytes(file: &File) -> bool {
    let mut count: libc::c_int = 0;
    // SAFETY: this request writes one int, and the pointer is to a live one.
    unsafe { libc::ioctl(file.as_raw_fd(), libc::FIONREAD, &mut count) != 0 || count > 0 }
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
