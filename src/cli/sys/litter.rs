//! Removes temporary files when a signal ends the process, and holds signals back where it must not end.

use std::ffi::{CString, c_char};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Once;
use std::sync::atomic::{AtomicI32, AtomicPtr, AtomicUsize, Ordering::SeqCst};

/// Room for a name from each worker and from the main thread. Whoever swaps a name out owns it.
static NAMES: [AtomicPtr<c_char>; 1025] = [const { AtomicPtr::new(null_mut()) }; _];

/// While this lives, a fatal signal removes the file.
pub struct Litter(Option<(&'static AtomicPtr<c_char>, *mut c_char)>);

/// Removes every registered file. Safe in a signal handler.
pub(super) fn sweep() {
    for name in NAMES.iter().map(|slot| slot.swap(null_mut(), SeqCst)).filter(|name| !name.is_null()) {
        // SAFETY: the swap made this C string ours, and it is never freed.
        unsafe { libc::unlink(name) };
    }
}

/// How many critical sections are open, and the signal that waits for them to close.
static CRITICAL: AtomicUsize = AtomicUsize::new(0);
static PENDING: AtomicI32 = AtomicI32::new(0);

/// Faults, which cannot wait: the thread that meets one cannot go on.
const FAULTS: [libc::c_int; 5] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGABRT];

/// Dies of `signal`: at once, or in its handler on return. A critical section may have put a file that matters
/// under a temporary name, so nothing is swept while one is open.
fn die_of(signal: libc::c_int) {
    if CRITICAL.load(SeqCst) == 0 {
        sweep();
    }
    // SAFETY: both calls are safe in a handler.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

extern "C" fn on_signal(signal: libc::c_int) {
    PENDING.store(signal, SeqCst);
    if CRITICAL.load(SeqCst) == 0 || FAULTS.contains(&signal) {
        die_of(signal);
    }
}

/// Handles `signal`, unless it is ignored, as under nohup.
pub(super) fn guard(signal: libc::c_int) {
    // SAFETY: zeros are a valid sigaction, and the handler makes only calls that are safe there.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        if libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction != libc::SIG_IGN
        {
            libc::signal(signal, on_signal as *const () as usize);
        }
    }
}

/// Guards every signal that kills. SIGBUS is guarded from the start, since the library's handler goes on top.
fn install() {
    use libc::{SIGBUS, SIGCHLD, SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH};
    static INSTALL: Once = Once::new();
    let others = [SIGBUS, SIGCHLD, SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH];
    INSTALL.call_once(|| (1..=64).filter(|signal| !others.contains(signal)).for_each(guard));
}

/// While this lives, a signal that can be caught does not end the process.
pub struct Critical;

impl Critical {
    pub fn enter() -> Self {
        install();
        CRITICAL.fetch_add(1, SeqCst);
        if PENDING.load(SeqCst) != 0 {
            drop(Self);
            // The thread that closes the last section ends the process.
            loop {
                std::thread::park();
            }
        }
        Self
    }
}

impl Drop for Critical {
    fn drop(&mut self) {
        if CRITICAL.fetch_sub(1, SeqCst) == 1
            && let signal @ 1.. = PENDING.load(SeqCst)
        {
            die_of(signal);
        }
    }
}

impl Litter {
    pub fn new(path: &Path) -> Self {
        install();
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
            // SAFETY: the name came from `into_raw`, and the exchange took it back before any sweep did.
            drop(unsafe { CString::from_raw(name) });
        }
    }
}
