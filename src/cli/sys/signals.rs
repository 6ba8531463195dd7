//! Catching signals and ending the process on Unix. What `ending` and `stop` call in a handler is safe there.

use std::ffi::{CString, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// Those that ask a program to stop.
pub const STOPS: [c_int; 3] = [libc::SIGTERM, libc::SIGINT, libc::SIGHUP];
/// Those that cannot wait: the thread that meets one cannot go on, and may hold a lock that others need.
pub const FAULTS: [c_int; 5] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGABRT];

/// Every signal that kills but SIGBUS. That is handled from the start, since the library's handler goes on top.
pub fn fatal() -> impl Iterator<Item = c_int> {
    use libc::{SIGBUS, SIGCHLD, SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH};
    let others = [SIGBUS, SIGCHLD, SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH];
    (1..=64).filter(move |signal| !others.contains(signal))
}

/// Handles `signal`, unless it is ignored, as under nohup. The handler must make only calls that are safe there.
pub fn handle(signal: c_int, handler: extern "C" fn(c_int)) {
    // SAFETY: zeros are a valid sigaction, and the handlers in this folder keep to the rule above.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        if libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction != libc::SIG_IGN
        {
            libc::signal(signal, handler as *const () as usize);
        }
    }
}

/// A path in the form that the system takes, so that removing its file allocates nothing.
pub struct Name(CString);

impl Name {
    pub fn of(path: &Path) -> Option<Self> {
        CString::new(path.as_os_str().as_bytes()).ok().map(Self)
    }

    pub fn remove(&self) {
        // SAFETY: the pointer is to a live C string.
        unsafe { libc::unlink(self.0.as_ptr()) };
    }
}

pub fn exit(code: c_int) -> ! {
    // SAFETY: this only ends the process.
    unsafe { libc::_exit(code) }
}

/// Ends the process as `signal` does when it is not handled.
pub fn exit_by(signal: c_int) -> ! {
    // SAFETY: zeros are a valid sigset, and all these calls are safe in a handler.
    unsafe {
        let mut only: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&mut only);
        libc::sigaddset(&mut only, signal);
        libc::signal(signal, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &only, std::ptr::null_mut());
        libc::raise(signal);
    }
    // Process 1 of a container cannot die of a signal. This is what a shell would report if it had.
    exit(128 + signal)
}

/// Waits for another thread to end the process.
pub fn await_end() -> ! {
    loop {
        // SAFETY: this only sleeps.
        unsafe { libc::pause() };
    }
}

/// Writes to standard error, with no lock or allocation.
pub fn complain(message: &[u8]) {
    // SAFETY: the pointer and length are those of a live slice.
    unsafe { libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len()) };
}

/// The seconds on a clock that is never set back.
pub fn seconds() -> i64 {
    // SAFETY: zeros are a valid timespec, and the call fills that one in.
    unsafe {
        let mut now: libc::timespec = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut now);
        now.tv_sec
    }
}
