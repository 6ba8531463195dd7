//! Turns UTF-8 into a list of lines, several times as fast as Python's text layer.

use std::ffi::CString;

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyIterator, PyList, PyString};

/// The length of the first line of `text`, without and with its end. That is LF, or if `at_cr` also CR or CRLF.
#[inline]
pub fn first_line(text: &[u8], at_cr: bool) -> (usize, usize) {
    let len = memchr::memchr2(b'\n', if at_cr { b'\r' } else { b'\n' }, text).unwrap_or(text.len());
    (len, text.len().min(len + 1 + usize::from(text[len..].starts_with(b"\r\n"))))
}

/// The lines of `text`. `newline` is as for `open`, and is `None`, empty or LF.
#[pyfunction]
pub fn decode_lines<'py>(
    py: Python<'py>,
    mut text: &[u8],
    errors: &str,
    newline: Option<&str>,
) -> PyResult<Bound<'py, PyList>> {
    let (errors, lines, mut translated) = (CString::new(errors)?, PyList::empty(py), Vec::new());
    let at_cr = newline != Some("\n");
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
        lines.append(PyString::from_bytes(py, line).or_else(leniently)?)?;
        text = &text[end..];
    }
    Ok(lines)
}

/// The items of the iterators that a function returns, until it returns `None`. Unlike `itertools.chain`, it goes on
/// after its end or an error, as a file does: `csv.reader` keeps its iterator across a `seek`.
#[pyclass]
pub struct Batches {
    next_batch: Py<PyAny>,
    current: Option<Py<PyIterator>>,
}

#[pymethods]
impl Batches {
    #[new]
    fn new(next_batch: Py<PyAny>) -> Self {
        Self { next_batch, current: None }
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        loop {
            if let Some(item) = self.current.as_ref().and_then(|batch| batch.bind(py).clone().next()) {
                return item.map(Some);
            }
            self.current = self.next_batch.call0(py)?.extract(py)?;
            if self.current.is_none() {
                return Ok(None);
            }
        }
    }
}
