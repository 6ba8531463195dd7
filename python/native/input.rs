//! A Python file object as a source.

use std::io::{self, Read, Seek, SeekFrom};
use std::time::{Duration, SystemTime};

use harc::{Format, Source};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::callback::call_method;
use crate::interpreter::attach;

/// `harc._input.Input`, whose methods are called only on the thread that asked for the work.
struct PyInput(Py<PyAny>);

impl Read for PyInput {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let bytes = attach(|py| {
            py.check_signals()?;
            call_method(self.0.bind(py), "read", (out.len(),))?
                .extract::<PyBackedBytes>()
                .map_err(PyErr::from)
        });
        let bytes = bytes.map_err(io::Error::other)?;
        out.get_mut(..bytes.len())
            .ok_or_else(|| io::Error::other("read() returned too much"))?
            .copy_from_slice(&bytes);
        Ok(bytes.len())
    }
}

impl Seek for PyInput {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (offset, whence) = match to {
            SeekFrom::Start(offset) => (i128::from(offset), 0),
            SeekFrom::Current(offset) => (offset.into(), 1),
            SeekFrom::End(offset) => (offset.into(), 2),
        };
        attach(|py| call_method(self.0.bind(py), "seek", (offset, whence))?.extract())
            .map_err(io::Error::other)
    }
}

/// The source, and its name for errors.
pub fn open(input: &Bound<PyAny>) -> PyResult<(Source, String)> {
    let (name, file): (String, _) = (input.getattr("name")?.extract()?, PyInput(input.clone().unbind()));
    let source = if input.getattr("seekable")?.is_truthy()? {
        Source::from_seekable(file)
    } else {
        Source::from_reader(file)
    };
    let modified = input
        .getattr("modified")?
        .extract::<Option<f64>>()?
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let source = modified
        .and_then(|age| SystemTime::UNIX_EPOCH.checked_add(age))
        .into_iter()
        .fold(source, Source::modified_at);
    let promised = if input.getattr("suffix_counts")?.is_truthy()? {
        Format::of_name(name.as_ref())
    } else {
        Format::Plain
    };
    Ok((source.promising(promised), name))
}
