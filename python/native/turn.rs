//! Lets the threads that share a file use it one at a time.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, TryLockError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::sync::MutexExt;
use pyo3::types::PyTuple;

use crate::callback::call;
use crate::interpreter::is_exiting;

const NOBODY: usize = 0;

/// A number that no other running thread has.
fn this_thread() -> usize {
    thread_local!(static PLACE: u8 = const { 0 });
    PLACE.with(|place| std::ptr::from_ref(place).addr())
}

/// A lock that its holder may take again. It is released in native code, so Ctrl-C cannot leave it held.
#[pyclass(frozen)]
#[derive(Default)]
pub struct Turn {
    lock: Mutex<()>,
    holder: AtomicUsize,
}

impl Turn {
    pub fn take<T>(&self, py: Python, work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
        let thread = this_thread();
        let _held = match self.lock.try_lock() {
            Ok(held) => held,
            Err(TryLockError::Poisoned(held)) => held.into_inner(),
            Err(_) if self.holder.load(Relaxed) == thread => return work(),
            Err(_) if is_exiting(py) => {
                return Err(PyRuntimeError::new_err("a daemon thread was using the file when Python exited"));
            }
            Err(_) => self.lock.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner),
        };
        self.holder.store(thread, Relaxed);
        let result = work();
        self.holder.store(NOBODY, Relaxed);
        result
    }
}

#[pymethods]
impl Turn {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Calls `function` once no other thread is in a call through this turn.
    #[pyo3(signature = (function, *arguments))]
    fn run<'py>(
        &self,
        function: &Bound<'py, PyAny>,
        arguments: &Bound<'py, PyTuple>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.take(function.py(), || call(function, arguments))
    }
}
