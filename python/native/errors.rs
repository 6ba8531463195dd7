//! Turns the library's errors into Python's.

use std::io::{self, Read};

use harc::{Damage, Error, Options};
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use crate::callback::call;

pyo3::import_exception!(harc._errors, BadHarcFile);
pyo3::import_exception!(harc._errors, CutHarcFile);
pyo3::import_exception!(harc._errors, HarcError);
pyo3::import_exception!(harc._errors, HarcWarning);

static WARN: PyOnceLock<Py<PyAny>> = PyOnceLock::new();

/// Imports what is needed now, since nothing can be imported once Python is exiting.
pub fn import(py: Python) -> PyResult<()> {
    drop([py.get_type::<BadHarcFile>(), py.get_type::<CutHarcFile>(), py.get_type::<HarcError>()]);
    drop(py.get_type::<HarcWarning>());
    WARN.import(py, "warnings", "warn").map(drop)
}

/// Issues a `HarcWarning`. It fails if Python is set to make an error of that.
pub fn warn(py: Python, message: &str) -> PyResult<()> {
    call(WARN.import(py, "warnings", "warn")?, (message, py.get_type::<HarcWarning>())).map(drop)
}

/// Fails if `input` is so short that it ends inside harc's signature. The library takes that for plain text.
pub fn check_not_cut(input: impl Read) -> Result<(), Error> {
    let (mut start, empty) = (Vec::new(), harc::compress_with(b"", Options::new().threads(1)));
    input.take(empty.len() as u64).read_to_end(&mut start)?;
    if start.len() < empty.len() && empty.starts_with(&start) {
        return Err(
            io::Error::new(io::ErrorKind::UnexpectedEof, "it is empty, or cut short at its start").into()
        );
    }
    Ok(())
}

/// What a file object or a signal handler raised goes on as it is. Anything else names the file.
pub fn raise(error: Error, name: &str) -> PyErr {
    let is_python = |error: &io::Error| error.get_ref().is_some_and(|inner| inner.is::<PyErr>());
    match error {
        Error::Io(cause) | Error::Foreign { cause, .. } if is_python(&cause) => cause.into(),
        Error::Io(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
            CutHarcFile::new_err((name.to_owned(), cause.to_string()))
        }
        Error::Io(cause) => match cause.raw_os_error() {
            Some(code) => PyOSError::new_err((code, cause.kind().to_string(), name.to_owned())),
            None => PyOSError::new_err(format!("{name}: {cause}")),
        },
        Error::InvalidQuery { .. } | Error::InvalidLevel { .. } | Error::InvalidBlockSize { .. } => {
            PyValueError::new_err(error.to_string())
        }
        Error::Damaged { block, cause: Damage::Truncated, .. } => {
            CutHarcFile::new_err((name.to_owned(), error.to_string(), block))
        }
        Error::Foreign { ref cause, .. } if cause.kind() == io::ErrorKind::UnexpectedEof => {
            CutHarcFile::new_err((name.to_owned(), error.to_string()))
        }
        Error::Damaged { block, .. } => BadHarcFile::new_err((name.to_owned(), error.to_string(), block)),
        Error::AmbiguousDate { formats: [ref day, ref month], .. } => {
            let reason = format!("{error}; say which with time_format='{day}' or time_format='{month}'");
            HarcError::new_err((name.to_owned(), reason))
        }
        Error::NoStamps
        | Error::LineTooLong { .. }
        | Error::UnmarkedUtf16
        | Error::Utf32
        | Error::TooDeep => HarcError::new_err((name.to_owned(), error.to_string())),
        _ => BadHarcFile::new_err((name.to_owned(), error.to_string())),
    }
}
