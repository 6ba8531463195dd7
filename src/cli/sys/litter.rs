//! Removes temporary files when a signal ends the process.

use std::ffi::{CString, c_char};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::null_mut;
use std::sync::Once;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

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

extern "C" fn on_signal(signal: libc::c_int) {
    sweep();
    // SAFETY: both calls are safe in a handler. The signal is delivered again on return, and kills.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

fn install() {
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT, libc::SIGPIPE, libc::SIGXCPU] {
        // SAFETY: zeros are a valid sigaction, and the handler makes only calls that are safe there.
        unsafe {
            let mut current: libc::sigaction = std::mem::zeroed();
            // Under nohup a signal is ignored, and stays so.
            if libc::sigaction(signal, std::ptr::null(), &mut current) == 0
                && current.sa_sigaction != libc::SIG_IGN
            {
                libc::signal(signal, on_signal as *const () as usize);
            }
        }
    }
}

impl Litter {
    pub fn new(path: &Path) -> Self {
        static INSTALL: Once = Once::new();
        INSTALL.call_once(install);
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
