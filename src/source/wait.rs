//! Tells a pipe from a regular file, and waits for it.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::time::Duration;

/// The metadata of `file`, if it is a regular file. On Windows the metadata alone says that of a pipe too.
pub(super) fn regular(file: &File) -> Option<Metadata> {
    #[cfg(windows)]
    {
        use windows_sys::Win32::Storage::FileSystem::{FILE_TYPE_DISK, GetFileType};
        // SAFETY: the handle is open.
        let kind = unsafe { GetFileType(std::os::windows::io::AsRawHandle::as_raw_handle(file)) };
        (kind == FILE_TYPE_DISK).then_some(())?;
    }
    file.metadata().ok().filter(Metadata::is_file)
}

/// Waits until `file` can be read without blocking, or for `patience`, and returns whether it can.
#[cfg(unix)]
pub(super) fn for_data(file: &File, patience: Duration) -> bool {
    let mut poll =
        libc::pollfd { fd: std::os::fd::AsRawFd::as_raw_fd(file), events: libc::POLLIN, revents: 0 };
    let millis = patience.as_micros().div_ceil(1000).try_into().unwrap_or(i32::MAX);
    // SAFETY: the pointer is to one live pollfd.
    unsafe { libc::poll(&mut poll, 1, millis) > 0 }
}

/// Windows cannot wait for a pipe without reading it, so the pipe is looked into, ever less often. A console counts as
/// ready, and so does a pipe that has ended.
#[cfg(windows)]
pub(super) fn for_data(file: &File, patience: Duration) -> bool {
    use std::os::windows::io::AsRawHandle;
    use std::ptr::null_mut;

    use windows_sys::Win32::System::Pipes::PeekNamedPipe;

    /// A pipe may hold as little as 4 KiB, so sleeping for a busy writer would hold it to a few megabytes a second.
    const EAGER: Duration = Duration::from_micros(200);
    const LONGEST_PAUSE: Duration = Duration::from_millis(20);
    let start = std::time::Instant::now();
    loop {
        let mut count = 0;
        // SAFETY: the handle is open, and the only output asked for is live.
        let seen =
            unsafe { PeekNamedPipe(file.as_raw_handle(), null_mut(), 0, null_mut(), &mut count, null_mut()) };
        match start.elapsed() {
            _ if seen == 0 || count > 0 => return true,
            waited if waited >= patience => return false,
            waited if waited < EAGER => std::thread::yield_now(),
            waited => std::thread::sleep(waited.min(LONGEST_PAUSE).min(patience - waited)),
        }
    }
}

#[cfg(not(any(unix, windows)))]
pub(super) fn for_data(_file: &File, _patience: Duration) -> bool {
    true
}

/// Reads, and waits even if another program made the descriptor non-blocking.
pub(super) fn read(mut file: &File, out: &mut [u8]) -> io::Result<usize> {
    loop {
        match file.read(out) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => _ = for_data(file, Duration::MAX),
            other => return other,
        }
    }
}
