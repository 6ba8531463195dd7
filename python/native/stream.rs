//! Hands batches to other libraries through Arrow's C stream interface, in the capsules that they ask for.

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_schema::ArrowError;
use arrow_schema::ffi::FFI_ArrowSchema;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use crate::callback::{call_method, next};
use crate::columns::Columns;

#[pyclass(frozen)]
pub struct Batch(pub RecordBatch);

/// An iterator of batches, which any thread may advance.
struct Pulled {
    batches: Py<PyIterator>,
    /// A generator that has failed seems to have ended, so the failure is kept for whoever asks again.
    failure: Option<String>,
}

impl Pulled {
    fn pull(&self, py: Python) -> PyResult<Option<RecordBatch>> {
        let Some(batch) = next(self.batches.bind(py))? else { return Ok(None) };
        Ok(Some(batch.cast::<Batch>()?.get().0.clone()))
    }
}

/// The class and the message of `error`.
fn describe(py: Python, error: &PyErr) -> String {
    let message = call_method(error.value(py), "__str__", ()).map(|message| message.to_string());
    let class = error.get_type(py).qualname().map(|class| class.to_string());
    format!("{}: {}", class.unwrap_or_default(), message.unwrap_or_default())
}

impl Iterator for Pulled {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failure.is_none() {
            // The interface carries an error as a C string.
            match Python::try_attach(|py| {
                self.pull(py).map_err(|error| describe(py, &error).replace('\0', "\\x00"))
            }) {
                Some(Ok(batch)) => return batch.map(Ok),
                Some(Err(message)) => self.failure = Some(message),
                None => self.failure = Some("Python is exiting".into()),
            }
        }
        self.failure.clone().map(|message| Err(ArrowError::ExternalError(message.into())))
    }
}

/// For `__arrow_c_schema__`.
#[pyfunction]
pub fn schema_capsule<'py>(py: Python<'py>, columns: &Columns) -> PyResult<Bound<'py, PyCapsule>> {
    let schema = FFI_ArrowSchema::try_from(&*columns.schema);
    PyCapsule::new_with_value(
        py,
        schema.map_err(|error| PyValueError::new_err(error.to_string()))?,
        c"arrow_schema",
    )
}

/// For `__arrow_c_stream__`. The `batches` must have been read with these `columns`.
#[pyfunction]
pub fn stream_capsule<'py>(
    py: Python<'py>,
    columns: &Columns,
    batches: Py<PyIterator>,
) -> PyResult<Bound<'py, PyCapsule>> {
    let reader = RecordBatchIterator::new(Pulled { batches, failure: None }, columns.schema.clone());
    PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), c"arrow_array_stream")
}
