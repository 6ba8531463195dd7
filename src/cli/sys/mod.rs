//! Everything in the programs that depends on the operating system.

#[cfg(target_os = "linux")]
mod cgroup;
#[cfg(unix)]
mod descriptors;
#[cfg(unix)]
mod ending;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(not(target_os = "linux"))]
mod not_linux;
#[cfg(not(unix))]
mod not_unix;
#[cfg(unix)]
mod stop;
#[cfg(unix)]
mod unix;

#[cfg(not(target_os = "linux"))]
pub(super) use not_linux::*;
#[cfg(not(unix))]
pub(super) use not_unix::*;
#[cfg(target_os = "linux")]
pub(super) use {cgroup::group_memory_limit, linux::*};
#[cfg(unix)]
pub(super) use {
    descriptors::*,
    ending::{Critical, Litter, die},
    stop::*,
    unix::*,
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
