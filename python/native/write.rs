//! Compresses what it is given, and returns the archive's bytes as they become ready.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use harc::{BlockSize, Encoder, Error, Level, Options};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::ThisProcess;
use crate::errors::{check_signals, raise};

/// Signals are looked at after this much input.
const STRETCH: usize = 4 << 20;

#[derive(Clone, Default)]
struct Ready(Arc<Mutex<Vec<u8>>>);

impl Write for Ready {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Level 0 is Huffman coding alone.
pub fn options(level: u32, block_size: Option<u64>, threads: usize) -> PyResult<Options> {
    let build = || -> Result<_, Error> {
        let options = Options::new().threads(threads).level(if level == 0 {
            Level::HUFFMAN
        } else {
            Level::new(level)?
        });
        Ok(block_size.map(BlockSize::new).transpose()?.into_iter().fold(options, Options::block_size))
    };
    build().map_err(|error| raise(error, ""))
}

pub fn write_all(encoder: &mut impl Write, data: &[u8]) -> io::Result<()> {
    for (index, stretch) in data.chunks(STRETCH).enumerate() {
        if index > 0 {
            check_signals()?;
        }
        encoder.write_all(stretch)?;
    }
    Ok(())
}

#[pyclass(frozen)]
pub struct Compressor {
    encoder: Mutex<ThisProcess<Encoder<Ready>>>,
    ready: Ready,
}

impl Compressor {
    /// After an error, which may have left a gap, the archive can never be finished.
    fn work<'py>(
        &self,
        py: Python<'py>,
        work: impl FnOnce(&mut Option<Encoder<Ready>>) -> Result<(), Error> + Send,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let ready = py.detach(|| -> PyResult<_> {
            let mut encoder = self.encoder.lock().unwrap_or_else(PoisonError::into_inner);
            encoder.get()?;
            work(&mut encoder.value)
                .inspect_err(|_| encoder.value = None)
                .map_err(|error| raise(error, "<output>"))?;
            Ok(std::mem::take(&mut *self.ready.0.lock().unwrap_or_else(PoisonError::into_inner)))
        })?;
        Ok(PyBytes::new(py, &ready))
    }
}

#[pymethods]
impl Compressor {
    #[new]
    fn new(level: u32, block_size: Option<u64>, threads: usize) -> PyResult<Self> {
        let ready = Ready::default();
        Ok(Self {
            encoder: ThisProcess::new(Encoder::with_options(
                ready.clone(),
                options(level, block_size, threads)?,
            ))
            .into(),
            ready,
        })
    }

    fn write<'py>(&self, py: Python<'py>, data: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
        self.work(py, |encoder| Ok(encoder.iter_mut().try_for_each(|encoder| write_all(encoder, data))?))
    }

    fn flush<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.work(py, |encoder| Ok(encoder.iter_mut().try_for_each(Write::flush)?))
    }

    fn finish<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.work(py, |encoder| encoder.take().map(Encoder::finish).transpose().map(drop))
    }
}
