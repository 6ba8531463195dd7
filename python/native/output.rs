//! A Python file object as the place where an archive goes.

use pyo3::exceptions::{PyAttributeError, PyBlockingIOError, PyException, PyOSError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::callback::{attribute, call, call_method};

/// `harc._writer.Output`.
#[derive(FromPyObject)]
pub struct Output {
    file: Py<PyAny>,
    pub name: String,
    owned: bool,
    raw: bool,
    direct: bool,
    seekable: bool,
}

pub enum Refusal {
    /// A signal handler raised something, after the file had `taken` so many bytes, if that can be known.
    Interrupted {
        by: PyErr,
        taken: Option<usize>,
    },
    Failed(PyErr),
}

impl Output {
    /// Whether an error comes from a signal handler. A system call itself raises nothing but `OSError`.
    fn is_interrupt(&self, py: Python, error: &PyErr) -> bool {
        !error.is_instance_of::<PyException>(py) || self.direct && !error.is_instance_of::<PyOSError>(py)
    }

    /// Where a file stands, if that shows how much of an interrupted write it took.
    fn position(&self, py: Python) -> PyResult<Option<usize>> {
        if self.direct { Ok(None) } else { self.tell(py) }
    }

    /// Where the file stands, if it can tell.
    pub fn tell(&self, py: Python) -> PyResult<Option<usize>> {
        if !self.seekable {
            return Ok(None);
        }
        match call_method(self.file.bind(py), "tell", ()) {
            Err(error) if self.is_interrupt(py, &error) => Err(error),
            position => Ok(position.ok().and_then(|position| position.extract().ok())),
        }
    }

    /// Returns how many of the bytes the file took.
    pub fn write(&self, bytes: &Bound<PyBytes>) -> Result<usize, Refusal> {
        let (py, len) = (bytes.py(), bytes.as_bytes().len());
        let before = self.position(py).map_err(|by| Refusal::Interrupted { by, taken: Some(0) })?;
        match call_method(self.file.bind(py), "write", (bytes,)) {
            Ok(_) if !self.raw => Ok(len),
            Ok(taken) => taken.extract().ok().filter(|taken| (1..=len).contains(taken)).ok_or_else(|| {
                Refusal::Failed(PyBlockingIOError::new_err(format!("{}: the file takes no bytes", self.name)))
            }),
            Err(by) if self.is_interrupt(py, &by) => {
                let moved = || self.position(py).ok()??.checked_sub(before?).filter(|&moved| moved <= len);
                Err(Refusal::Interrupted { by, taken: if self.direct { Some(0) } else { moved() } })
            }
            Err(error) => Err(Refusal::Failed(error)),
        }
    }

    pub fn flush(&self, py: Python) -> PyResult<()> {
        match attribute(self.file.bind(py), "flush") {
            Err(error) if error.is_instance_of::<PyAttributeError>(py) => Ok(()),
            flush => call(&flush?, ()).map(drop),
        }
    }

    pub fn close(&self, py: Python) -> PyResult<()> {
        if self.owned { call_method(self.file.bind(py), "close", ()).map(drop) } else { Ok(()) }
    }

    /// Closes it in a child of `fork`, unless that would write the parent's buffer a second time.
    pub fn leave(&self, py: Python) -> PyResult<()> {
        if self.direct { self.close(py) } else { Ok(()) }
    }
}
