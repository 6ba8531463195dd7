//! `harc._native`: the library's public API, with the GIL released while it works. `_native.pyi` has the types.

mod callback;
mod cells;
mod columns;
mod doubts;
mod errors;
mod fork;
mod input;
mod interpreter;
mod lines;
mod methods;
mod output;
mod query;
mod read;
mod records;
mod rows;
mod settings;
mod stream;
mod texts;
mod totals;
mod turn;
mod whole;
mod write;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        columns::{Columns, Survey},
        lines::{Batches, Lines, decode_lines},
        methods::{ReaderMethods, TextWriterMethods, WriterMethods},
        query::Query,
        read::{Selection, original_size},
        records::Records,
        settings::Settings,
        stream::{Batch, schema_capsule, stream_capsule},
        totals::{find_patterns, sum_up},
        turn::Turn,
        whole::{compress, decompress},
        write::Writer,
    };

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        super::errors::import(module.py())?;
        super::fork::start_counting()
    }

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
