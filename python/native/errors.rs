//! Turns the library's errors into Python's.

use std::io;

use harc::Error;
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(harc._errors, BadHarcFile);
pyo3::import_exception!(harc._errors, HarcError);

/// What a file object or a signal handler raised goes on as it is. Anything else names the file.
pub fn raise(error: Error, name: &str) -> PyErr {
    let is_python = |error: &io::Error| error.get_ref().is_some_and(|inner| inner.is::<PyErr>());
    match error {
        Error::Io(cause) | Error::Foreign { cause, .. } if is_python(&cause) => cause.into(),
        Error::Io(cause) => match cause.raw_os_error() {
            Some(code) => PyOSError::new_err((code, cause.kind().to_string(), name.to_owned())),
            None => PyOSError::new_err(format!("{name}: {cause}")),
        },
        Error::InvalidQuery { .. } | Error::InvalidLevel { .. } | Error::InvalidBlockSize { .. } => {
            PyValueError::new_err(error.to_string())
        }
        Error::Damaged { block, .. } => BadHarcFile::new_err((name.to_owned(), error.to_string(), block)),
        Error::NoStamps
        | Error::LineTooLong { .. }
        | Error::UnmarkedUtf16
        | Error::Utf32
        | Error::TooDeep => HarcError::new_err((name.to_owned(), error.to_string())),
        _ => BadHarcFile::new_err((name.to_owned(), error.to_string())),
    }
}

/// Runs Python's signal handlers, so that Ctrl-C can end work that holds no GIL.
pub fn check_signals() -> io::Result<()> {
    Python::attach(|py| py.check_signals()).map_err(io::Error::other)
}
