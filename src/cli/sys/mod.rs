//! Everything in the programs that depends on the operating system.

#[cfg(target_os = "linux")]
mod cgroup;
#[cfg(unix)]
mod descriptors;
#[cfg(target_os = "linux")]
mod linux;
#[cfg(unix)]
mod litter;
#[cfg(not(target_os = "linux"))]
mod not_linux;
#[cfg(not(unix))]
mod not_unix;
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
    litter::{Critical, Litter},
    unix::*,
};

/// Which way a stream is to be used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    In,
    Out,
}
