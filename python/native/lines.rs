//! Turns UTF-8 into lines, several times as fast as Python's text layer, and iterates over the lines of a file.

use std::ffi::CString;
use std::sync::{Mutex, PoisonError};

use pyo3::exceptions::PyUnicodeDecodeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyIterator, PyList, PyString};

use crate::callback::{call, next};
use crate::turn::Turn;

/// The length of the first line of `text`, without and with its end. That is LF, or if `at_cr` also CR or CRLF.
#[inline]
pub fn first_line(text: &[u8], at_cr: bool) -> (usize, usize) {
    let len = memchr::memchr2(b'\n', if at_cr { b'\r' } else { b'\n' }, text).unwrap_or(text.len());
    (len, text.len().min(len + 1 + usize::from(text[len..].starts_with(b"\r\n"))))
}

/// The lines of `text`, and how many of its bytes they took. They stop before a line that cannot be decoded, which is an
/// error only if it is the first. `newline` is as for `open`, and is `None`, empty or LF.
#[pyfunction]
pub fn decode_lines<'py>(
    py: Python<'py>,
    whole: &[u8],
    errors: &str,
    newline: Option<&str>,
) -> PyResult<(Bound<'py, PyList>, usize)> {
    let (errors, lines, mut translated) = (CString::new(errors)?, PyList::empty(py), Vec::new());
    let (mut text, at_cr) = (whole, newline != Some("\n"));
    while !text.is_empty() {
        let (len, end) = first_line(text, at_cr);
        let mut line = &text[..end];
        if newline.is_none() && text.get(len) == Some(&b'\r') {
            translated.clear();
            translated.extend_from_slice(&text[..len]);
            translated.push(b'\n');
            line = &translated;
        }
        let leniently = |_| PyString::from_encoded_object(&PyBytes::new(py, line), None, Some(&errors));
        match PyString::from_bytes(py, line).or_else(leniently) {
            Err(error) if !lines.is_empty() && error.is_instance_of::<PyUnicodeDecodeError>(py) => break,
            line => lines.append(line?)?,
        }
        text = &text[end..];
    }
    Ok((lines, whole.len() - text.len()))
}

/// What `readline` returns, up to the empty line, each in a turn of its own. Unlike `iter(readline, b"")`, it goes on after
/// its end, as a file does.
#[pyclass(frozen)]
pub struct Lines {
    turn: Py<Turn>,
    readline: Py<PyAny>,
}

#[pymethods]
impl Lines {
    #[new]
    fn new(turn: Py<Turn>, readline: Py<PyAny>) -> Self {
        Self { turn, readline }
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let line = self.turn.get().take(py, || call(self.readline.bind(py), ()))?;
        Ok(line.is_truthy()?.then_some(line))
    }
}

/// The items of the iterators that a function returns, until it returns `None`. Unlike `itertools.chain`, it goes on
/// after its end or an error, as a file does: `csv.reader` keeps its iterator across a `seek`.
#[pyclass(frozen)]
pub struct Batches {
    next_batch: Py<PyAny>,
    /// Never locked while Python code runs, so threads may share it.
    current: Mutex<Option<Py<PyIterator>>>,
}

#[pymethods]
impl Batches {
    #[new]
    fn new(next_batch: Py<PyAny>) -> Self {
        Self { next_batch, current: None.into() }
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let current = || self.current.lock().unwrap_or_else(PoisonError::into_inner);
        let mut batch = current().as_ref().map(|batch| batch.bind(py).clone());
        loop {
            if let Some(item) = batch.as_ref().map_or(Ok(None), next)? {
                return Ok(Some(item));
            }
            batch = call(self.next_batch.bind(py), ())?.extract()?;
            *current() = batch.clone().map(Bound::unbind);
            if batch.is_none() {
                return Ok(None);
            }
        }
    }
}
