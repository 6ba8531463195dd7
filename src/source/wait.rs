//! Waits for a pipe. Elsewhere than on Unix a pipe always counts as ready.

use std::fs::File;
use std::io::{self, Read};
use std::time::Duration;

/// Waits until `file` can be read without blocking, or for `patience`, and returns whether it can.
#[cfg(unix)]
pub(super) fn for_data(file: &File, patience: Duration) -> bool {
    let mut poll =
        libc::pollfd { fd: std::os::fd::AsRawFd::as_raw_fd(file), events: libc::POLLIN, revents: 0 };
    let millis = patience.as_micros().div_ceil(1000).try_into().unwrap_or(i32::MAX);
    // SAFETY: the pointer is to one live pollfd.
    unsafe { libc::poll(&mut poll, 1, millis) > 0 }
}

#[cfg(not(unix))]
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
