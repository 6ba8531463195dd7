//! Native methods for the file classes, which are written in Python.
//!
//! These base classes hold no data, so each can stand beside a class of `io`. Their methods are bound to the file itself,
//! and so keep it alive, as in `open(path, "wb").write(data)`.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::callback::call_method;
use crate::turn::Turn;
use crate::write::Writer;

fn archive<'py>(file: &Bound<'py, PyAny>) -> PyResult<Bound<'py, Writer>> {
    Ok(file.getattr(intern!(file.py(), "_archive"))?.cast_into()?)
}

/// For a class whose `_archive` is a `Writer`.
#[pyclass(frozen, subclass)]
pub struct WriterMethods;

#[pymethods]
impl WriterMethods {
    #[getter]
    fn closed(file: &Bound<Self>) -> PyResult<bool> {
        Ok(archive(file)?.get().closed())
    }

    /// If it is interrupted, a first part of `data` may have been accepted, and `tell` counts that.
    #[pyo3(signature = (data, /))]
    fn write(file: &Bound<Self>, data: &Bound<PyAny>) -> PyResult<usize> {
        archive(file)?.get().write_buffer(data)
    }

    /// Makes all that was written readable. Each flush ends a block, and short blocks compress less well.
    fn flush(file: &Bound<Self>) -> PyResult<()> {
        archive(file)?.get().flush(file.py())
    }

    fn close(file: &Bound<Self>) -> PyResult<()> {
        archive(file)?.get().close(file.py())
    }
}

/// For a class whose `_write` is the text layer's. Its `_archive` is a `Writer` for as long as that layer would only make
/// UTF-8 and pass it on, and is otherwise `None`.
#[pyclass(frozen, subclass)]
pub struct TextWriterMethods;

#[pymethods]
impl TextWriterMethods {
    #[pyo3(signature = (text, /))]
    fn write(file: &Bound<Self>, text: &Bound<PyAny>) -> PyResult<usize> {
        let py = file.py();
        if let Ok(archive) = file.getattr(intern!(py, "_archive"))?.cast_exact::<Writer>()
            && let Ok(string) = text.cast_exact::<PyString>()
            && let Ok(utf8) = string.to_str()
        {
            return archive.get().write(py, utf8.as_bytes()).and_then(|_| text.len());
        }
        call_method(file, intern!(py, "_write"), (text,))?.extract()
    }

    /// The text layer's own, `_close`, flushes first, after which a small archive cannot be compact.
    fn close(file: &Bound<Self>) -> PyResult<()> {
        let py = file.py();
        match file.getattr(intern!(py, "_archive"))?.cast_exact::<Writer>() {
            Ok(archive) => archive.get().close(py),
            Err(_) => call_method(file, intern!(py, "_close"), ()).map(drop),
        }
    }
}

/// For a class with a `_turn`, in which its `_readline` is called.
#[pyclass(frozen, subclass)]
pub struct ReaderMethods;

#[pymethods]
impl ReaderMethods {
    #[pyo3(signature = (size = None))]
    fn readline<'py>(
        file: &Bound<'py, Self>,
        size: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = file.py();
        let (turn, readline) = (file.getattr(intern!(py, "_turn"))?, intern!(py, "_readline"));
        turn.cast::<Turn>()?.get().take(py, || match size {
            None => call_method(file, readline, ()),
            Some(size) => call_method(file, readline, (size,)),
        })
    }
}
