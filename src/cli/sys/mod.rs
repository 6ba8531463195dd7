//! Everything in the programs that depends on the operating system.

#[cfg(target_os = "linux")]
mod cgroup;
#[cfg(unix)]
mod descriptors;
mod ending;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(not(target_os = "linux"))]
mod not_linux;
#[cfg(unix)]
mod signals;
mod stop;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(not(target_os = "linux"))]
pub(super) use not_linux::*;
#[cfg(windows)]
use windows::signals;
#[cfg(windows)]
pub(super) use windows::*;
#[cfg(target_os = "linux")]
pub(super) use {cgroup::group_memory_limit, linux::*};
#[cfg(unix)]
pub(super) use {descriptors::*, unix::*};
pub(super) use {
    ending::{Critical, Litter, die},
    stop::*,
};

/// Who can read a new file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    /// Its owner alone.
    Private,
    /// Whoever can read any new file in its directory.
    Usual,
}

/// Which way a stream is to be used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    In,
    Out,
}
