//! Keeps a child of `fork` away from what needs its parent's threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pyo3::prelude::*;

/// How many forks lie between the import and this process. Asking for the process id would cost each line a system call.
static FORKS: AtomicUsize = AtomicUsize::new(0);

pub fn start_counting() -> PyResult<()> {
    #[cfg(unix)]
    {
        extern "C" fn count() {
            FORKS.fetch_add(1, Relaxed);
        }
        // SAFETY: the handler only adds to an atomic, which a child may do at once, and Python never unloads a module.
        let code = unsafe { libc::pthread_atfork(None, None, Some(count)) };
        if code != 0 {
            return Err(std::io::Error::from_raw_os_error(code).into());
        }
    }
    Ok(())
}

/// Holds something with threads. A child of `fork` has none of them, so it can neither use nor drop it.
pub struct ThisProcess<T> {
    value: Option<T>,
    forks: usize,
}

impl<T> ThisProcess<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(value), forks: FORKS.load(Relaxed) }
    }

    pub fn is_inherited(&self) -> bool {
        self.forks != FORKS.load(Relaxed)
    }

    pub fn get(&self) -> PyResult<&T> {
        self.value.as_ref().filter(|_| !self.is_inherited()).ok_or_else(|| {
            pyo3::exceptions::PyOSError::new_err("this was opened before a fork; open it again in the child")
        })
    }
}

impl<T> Drop for ThisProcess<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.take());
        }
    }
}
