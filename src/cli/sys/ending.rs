//! Ends the process after a signal or a fatal error: not inside a critical section, and with no temporary file left.
//!
//! Once the end is asked for, no section opens. Temporary names are made and dropped only inside sections, so
//! whoever finds none open has the whole list, removes those files, and ends the process.

use std::cell::Cell;
use std::ffi::{CString, c_char, c_int};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Once;
use std::sync::atomic::{AtomicI32, AtomicPtr, AtomicUsize, Ordering::SeqCst};

/// Room for a name from each worker and from the main thread. Whoever swaps a name out owns it.
static NAMES: [AtomicPtr<c_char>; 1025] = [const { AtomicPtr::new(null_mut()) }; _];

/// How many threads are in a critical section, plus [`ASKED`] once the process is to end.
static STATE: AtomicUsize = AtomicUsize::new(0);
const ASKED: usize = 1 << (usize::BITS - 1);
/// The first reason to end: a signal, or an exit code with its bits inverted.
static CAUSE: AtomicI32 = AtomicI32::new(0);

thread_local! {
    /// How many sections this thread is in.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// Faults, which cannot wait: the thread that meets one cannot go on, and may hold a lock that others need.
const FAULTS: [c_int; 5] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGABRT];

/// Removes every registered file, and ends the process. Safe in a signal handler.
fn end(cause: c_int) -> ! {
    for name in NAMES.iter().map(|slot| slot.swap(null_mut(), SeqCst)).filter(|name| !name.is_null()) {
        // SAFETY: the swap made this C string ours, and it is never freed.
        unsafe { libc::unlink(name) };
    }
    // SAFETY: zeros are a valid sigset, and all these calls are safe in a handler.
    unsafe {
        if cause < 0 {
            libc::_exit(!cause);
        }
        let mut only: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&mut only);
        libc::sigaddset(&mut only, cause);
        libc::signal(cause, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &only, null_mut());
        libc::raise(cause);
        // Process 1 of a container cannot die of a signal. This is what a shell would report if it had.
        libc::_exit(128 + cause)
    }
}

/// Ends the process now, or has the thread that leaves the last critical section do so.
fn ask_to_end(cause: c_int) {
    _ = CAUSE.compare_exchange(0, cause, SeqCst, SeqCst);
    if STATE.fetch_or(ASKED, SeqCst) == 0 {
        end(CAUSE.load(SeqCst));
    }
}

fn leave_section() {
    if STATE.fetch_sub(1, SeqCst) == ASKED + 1 {
        end(CAUSE.load(SeqCst));
    }
}

/// Waits for another thread to end the process.
fn await_end() -> ! {
    loop {
        // SAFETY: this only sleeps.
        unsafe { libc::pause() };
    }
}

/// Ends the process without allocating, once the other threads have left their critical sections.
pub fn die(message: &[u8], code: u8) -> ! {
    // SAFETY: the pointer and length are those of a live slice.
    unsafe { libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len()) };
    ask_to_end(!c_int::from(code));
    if DEPTH.get() > 0 {
        leave_section();
    }
    await_end()
}

/// Ends the process as `signal` does.
pub(super) fn die_of(signal: c_int) -> ! {
    ask_to_end(signal);
    await_end()
}

pub(super) extern "C" fn on_signal(signal: c_int) {
    if FAULTS.contains(&signal) { end(signal) } else { ask_to_end(signal) }
}

/// Handles `signal`, unless it is ignored, as under nohup. The handler must make only calls that are safe there.
pub(super) fn handle(signal: c_int, handler: extern "C" fn(c_int)) {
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

/// Handles every signal that kills. SIGBUS is handled from the start, since the library's handler goes on top.
pub(super) fn handle_all() {
    use libc::{SIGBUS, SIGCHLD, SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH};
    static INSTALL: Once = Once::new();
    let others = [SIGBUS, SIGCHLD, SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH];
    INSTALL.call_once(|| {
        (1..=64).filter(|signal| !others.contains(signal)).for_each(|signal| handle(signal, on_signal))
    });
}

/// While this lives, only KILL, a fault or this thread's own [`die`] ends the process. Sections may nest.
pub struct Critical(());

impl Critical {
    pub fn enter() -> Self {
        handle_all();
        let count = |state| (state < ASKED).then_some(state + 1);
        if DEPTH.get() == 0 && STATE.try_update(SeqCst, SeqCst, count).is_err() {
            await_end();
        }
        DEPTH.set(DEPTH.get() + 1);
        Self(())
    }
}

impl Drop for Critical {
    fn drop(&mut self) {
        DEPTH.set(DEPTH.get() - 1);
        if DEPTH.get() == 0 {
            leave_section();
        }
    }
}

/// While this lives, the file is removed if the process ends.
pub struct Litter(Option<(&'static AtomicPtr<c_char>, *mut c_char)>);

impl Litter {
    /// The file must have been made in the same critical section.
    pub fn new(path: &Path, _section: &Critical) -> Self {
        let Ok(name) = CString::new(path.as_os_str().as_bytes()).map(CString::into_raw) else {
            return Self(None);
        };
        Self(
            NAMES
                .iter()
                .find(|slot| slot.compare_exchange(null_mut(), name, SeqCst, SeqCst).is_ok())
                .map(|slot| (slot, name)),
        )
    }
}

impl Drop for Litter {
    fn drop(&mut self) {
        if let Some((slot, name)) = self.0
            && slot.compare_exchange(name, null_mut(), SeqCst, SeqCst).is_ok()
        {
            // SAFETY: the name came from `into_raw`, and the exchange took it back before `end` did.
            drop(unsafe { CString::from_raw(name) });
        }
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;
    use std::time::Duration;
    use std::{env, fs, thread};

    use super::*;

    /// Set for the copy of the test that dies.
    const FOLDER: &str = "HARC_TEST_DIE_IN";

    #[test]
    fn dying_waits_for_the_sections_of_other_threads_and_then_sweeps() {
        if let Some(folder) = env::var_os(FOLDER) {
            env::set_current_dir(folder).unwrap();
            let section = Critical::enter();
            fs::write("litter", "").unwrap();
            let _litter = Litter::new("litter".as_ref(), &section);
            thread::spawn(|| {
                let _own = Critical::enter();
                die(b"", 7)
            });
            while STATE.load(SeqCst) < ASKED {
                thread::yield_now();
            }
            thread::sleep(Duration::from_millis(50));
            drop(Critical::enter());
            fs::write("finished", "").unwrap();
            drop(section);
            await_end();
        }
        let (folder, mut copy) = (tempfile::tempdir().unwrap(), Command::new(env::current_exe().unwrap()));
        copy.args(["--exact", thread::current().name().unwrap()]).env(FOLDER, folder.path());
        assert_eq!(copy.output().unwrap().status.code(), Some(7));
        let left = Vec::from_iter(fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name()));
        assert_eq!(left, ["finished"]);
    }
}
