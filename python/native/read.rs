//! What a query selects, as bytes, lines or rows.

use std::sync::Mutex;

use harc::{Error, Format, Listing, Source, Text, Workers};
use pyo3::exceptions::{PyOverflowError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::doubts::Doubts;
use crate::errors::{check_not_cut, raise};
use crate::fork::ThisProcess;
use crate::input;
use crate::interpreter::{attach, detach};
use crate::rows::{RowPattern, to_arrow};
use crate::texts::Texts;

/// Text goes to Python in pieces of about this size, which stay in the cache while they are taken apart.
const PIECE: usize = 512 << 10;

/// The length of an archive's original, from its index.
#[pyfunction]
pub fn original_size(input: &Bound<PyAny>) -> PyResult<u64> {
    let (source, name) = input::open(input)?;
    let listing = detach(input.py(), || Listing::of(source, &Workers::new(1)));
    listing.map(|listing| listing.raw_len).map_err(|error| raise(error, &name))
}

struct Reading {
    texts: Texts,
    /// The latest text, and how much of it has been returned.
    current: Option<(Text, usize)>,
    /// The text that was last gathered.
    piece: Vec<u8>,
    /// What ended that piece early. It is raised once the piece has been returned.
    failure: Option<Error>,
}

impl Reading {
    /// Gathers what is at hand, up to `size` bytes and then to the end of a line if it is to be `whole`.
    fn gather(&mut self, size: usize, whole: bool) -> Result<(), Error> {
        self.piece.clear();
        self.failure.take().map_or(Ok(()), Err)?;
        match self.fill(size, whole) {
            Err(error) if !self.piece.is_empty() => self.failure = Some(error),
            filled => filled?,
        }
        Ok(())
    }

    fn fill(&mut self, size: usize, whole: bool) -> Result<(), Error> {
        while self.piece.len() < size
            && (self.piece.is_empty() || self.current.is_some() || self.texts.is_ready())
        {
            let Some((text, from)) = self
                .current
                .take()
                .map(Ok)
                .or_else(|| Some(self.texts.next()?.map(|text| (text, 0))))
                .transpose()?
            else {
                break;
            };
            let mut end = text.len().min(from + size - self.piece.len());
            if !text.holes().is_empty() {
                text.write_to(&mut self.piece)?;
                continue;
            }
            if whole {
                end = memchr::memchr(b'\n', &text[end - 1..]).map_or(text.len(), |newline| end + newline);
            }
            self.piece.extend_from_slice(&text[from..end]);
            // The last line of one source must not run into the first of the next.
            if end == text.len() && self.texts.has_many_sources() && !text.ends_with(b"\n") {
                self.piece.push(b'\n');
            }
            self.current = (end < text.len()).then_some((text, end));
        }
        Ok(())
    }
}

#[pyclass(frozen)]
pub struct Selection {
    reading: ThisProcess<Mutex<Option<Reading>>>,
    rows: Option<RowPattern>,
    name: String,
    doubts: Doubts,
}

impl Selection {
    pub fn start(
        input: &Bound<PyAny>,
        rows: Option<RowPattern>,
        doubts: Doubts,
        run: impl FnOnce(Source, &str) -> Result<harc::Selection, Error> + Send,
    ) -> PyResult<Self> {
        let (source, name) = input::open(input)?;
        let texts = detach(input.py(), || run(source, &name)).map_err(|error| raise(error, &name))?;
        Ok(Self::of(Texts::one(texts, name), rows, doubts))
    }

    pub fn of(texts: Texts, rows: Option<RowPattern>, doubts: Doubts) -> Self {
        let (name, reading) =
            (texts.name.clone(), Reading { texts, current: None, piece: Vec::new(), failure: None });
        Self { reading: ThisProcess::new(Some(reading).into()), rows, name, doubts }
    }

    /// Gathers the next piece and hands it to `take`, all without the GIL. After an error the selection is closed, so
    /// that it cannot seem to have ended well.
    fn next<T: Send>(
        &self,
        py: Python,
        size: usize,
        whole: bool,
        take: impl FnOnce(&[u8]) -> T + Send,
    ) -> PyResult<T> {
        py.check_signals()?;
        let taken = detach(py, || {
            let busy = |_| PyRuntimeError::new_err("another thread is reading it");
            let mut guard = self.reading.get()?.try_lock().map_err(busy)?;
            let reading = guard.as_mut().ok_or_else(|| PyValueError::new_err("an earlier read failed"))?;
            match reading.gather(size, whole) {
                Ok(()) => Ok(take(&reading.piece)),
                Err(error) => {
                    let error = raise(error, &reading.texts.name);
                    *guard = None;
                    Err(error)
                }
            }
        });
        self.doubts.warn(py).and(taken)
    }
}

fn to_bytes(bytes: &[u8]) -> Py<PyBytes> {
    attach(|py| PyBytes::new(py, bytes).unbind())
}

#[pymethods]
impl Selection {
    /// The original bytes of a harc archive, from `start` on.
    #[staticmethod]
    fn of_bytes(input: &Bound<PyAny>, start: u64, threads: usize) -> PyResult<Self> {
        Self::start(input, None, Doubts::default(), |mut source, _| match source.format() {
            Ok(Format::Harc) if start == 0 => harc::Query::new().run(source, &Workers::new(threads)),
            Ok(Format::Harc) => harc::Query::new().bytes(start..).run(source, &Workers::new(threads)),
            Ok(format) => check_not_cut(source).and(Err(format.unsupported())),
            Err(error @ Error::Misnamed { .. }) => check_not_cut(source).and(Err(error)),
            Err(error) => Err(error),
        })
    }

    /// Up to `size` bytes; none at the end.
    fn read(&self, py: Python, size: usize) -> PyResult<Py<PyBytes>> {
        self.next(py, size, false, to_bytes)
    }

    /// Some whole lines; none at the end.
    fn read_lines(&self, py: Python) -> PyResult<Py<PyBytes>> {
        self.next(py, PIECE, true, to_bytes)
    }

    /// The same as an Arrow array of rows, which may be empty; `None` at the end. As in Hadoop, the `first` row of a file
    /// has no byte order mark.
    fn read_rows(&self, py: Python, first: bool) -> PyResult<Option<[Py<PyBytes>; 2]>> {
        self.next(py, 4 * PIECE, true, |lines| {
            if lines.is_empty() {
                return Ok(None);
            }
            let lines = lines.strip_prefix("\u{feff}".as_bytes()).filter(|_| first).unwrap_or(lines);
            let narrowed = self.rows.as_ref().map_or(Ok(None), |rows| rows.narrow(lines));
            let narrowed = narrowed.map_err(|error| raise(error, &self.name))?;
            let buffers = to_arrow(narrowed.as_deref().unwrap_or(lines)).ok_or_else(|| {
                PyOverflowError::new_err(format!("{}: a line is too long for a row", self.name))
            })?;
            Ok(Some(buffers.map(|buffer| to_bytes(&buffer))))
        })?
    }
}
