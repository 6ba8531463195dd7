//! Leaves the interpreter and comes back to it, even while it is exiting.
//!
//! Python runs destructors after it has stopped calling itself initialised, and `Python::attach` panics from then on.

use std::cell::Cell;
use std::io;

use pyo3::marker::Ungil;
use pyo3::prelude::*;

thread_local! {
    /// Whether this is the thread that takes the interpreter down.
    static ENDS_PYTHON: Cell<bool> = const { Cell::new(false) };
}

/// Whether the interpreter is being taken down. If so this thread does it, since no other gets the GIL any more.
pub fn is_exiting(_attached: Python) -> bool {
    // SAFETY: it only reads a flag, and may be called at any time.
    unsafe { pyo3::ffi::Py_IsInitialized() == 0 }
}

/// Releases the GIL for `work`, which may call [`attach`].
pub fn detach<T: Ungil>(py: Python, work: impl FnOnce() -> T + Ungil) -> T {
    ENDS_PYTHON.set(is_exiting(py));
    py.detach(work)
}

/// Takes the GIL again. A daemon thread that asks during the exit stops for good, as it does in Python's own modules.
pub fn attach<T>(work: impl FnOnce(Python) -> T) -> T {
    if ENDS_PYTHON.get() {
        // SAFETY: this thread is inside a call from the interpreter, whose exit cannot go on before that returns.
        return unsafe { Python::attach_unchecked(work) };
    }
    Python::try_attach(work).unwrap_or_else(|| stop_for_good())
}

/// The end of a daemon thread that needs Python after its exit has begun.
pub fn stop_for_good() -> ! {
    loop {
        std::thread::park();
    }
}

/// Runs Python's signal handlers, so that Ctrl-C can end work that holds no GIL.
pub fn check_signals() -> io::Result<()> {
    attach(|py| py.check_signals()).map_err(io::Error::other)
}
