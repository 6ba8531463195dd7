//! `harc._native`: the library's public API, with the GIL released while it works. `_native.pyi` has the types.

mod errors;
mod input;
mod interpreter;
mod lines;
mod output;
mod query;
mod read;
mod rows;
mod turn;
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

    fn get(&self) -> PyResult<&T> {
        self.value.as_ref().filter(|_| !self.is_inherited()).ok_or_else(|| {
            pyo3::exceptions::PyOSError::new_err("this was opened before a fork; open it again in the child")
        })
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
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        lines::{Batches, Lines, decode_lines},
        query::Query,
        read::{Selection, original_size},
        turn::Turn,
        whole::{compress, decompress},
        write::{Settings, Writer},
    };

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        super::errors::import(module.py());
        Ok(())
    }

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
