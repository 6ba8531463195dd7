//! `harc._native`: the library's public API, with the GIL released while it works. `_native.pyi` has the types.

mod errors;
mod input;
mod lines;
mod read;
mod whole;
mod write;

use pyo3::prelude::*;

/// Holds something with threads. A child of `fork` has none of them, so it can neither use nor drop it.
struct ThisProcess<T> {
    value: Option<T>,
    process: u32,
}

impl<T> ThisProcess<T> {
    fn new(value: T) -> Self {
        Self { value: Some(value), process: std::process::id() }
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    fn get(&mut self) -> PyResult<&mut T> {
        if self.is_inherited() {
            return Err(pyo3::exceptions::PyOSError::new_err(
                "this was opened before a fork; open it again in the child",
            ));
        }
        self.value
            .as_mut()
            .ok_or_else(|| pyo3::exceptions::PyValueError::new_err("I/O operation on closed file"))
    }
}

impl<T> Drop for ThisProcess<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.take());
        }
    }
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        lines::{Batches, decode_lines},
        read::{Query, Selection, original_size},
        whole::{compress, decompress},
        write::Compressor,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
