//! Queries, their splits, and what they select.

use harc::{
    Encoding, Error, Format, Listing, Pattern, PatternOptions, Source, Split, Stamps, Syntax, Text, Window,
    Workers,
};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::raise;
use crate::lines::first_line;
use crate::{ThisProcess, input};

/// Text goes to Python in pieces of about this size, which stay in the cache while they are taken apart.
const PIECE: usize = 512 << 10;

/// `harc._query.Filter`.
#[derive(FromPyObject)]
struct Filter {
    grep: Option<Vec<u8>>,
    ignore_case: bool,
    fixed: bool,
    since: Option<String>,
    until: Option<String>,
    time_field: Option<String>,
    time_format: Option<String>,
    time_zone: Option<String>,
    encoding: Option<String>,
}

#[pyclass(frozen)]
pub struct Query {
    query: harc::Query,
    /// The ends of its window, as they can be given again later.
    #[pyo3(get)]
    ends: (Option<String>, Option<String>),
}

impl Query {
    fn build(filter: Filter) -> Result<Self, Error> {
        let (mut query, mut ends) = (harc::Query::new().by_line(), [None, None]);
        if let Some(pattern) = filter.grep {
            let options = PatternOptions::new().ignore_case(filter.ignore_case).syntax(if filter.fixed {
                Syntax::Fixed
            } else {
                Syntax::Extended
            });
            query = query.matching(Pattern::any_of([pattern], options)?);
        }
        if filter.since.is_some() || filter.until.is_some() {
            let stamps = filter.time_field.into_iter().fold(Stamps::new(), Stamps::field);
            let stamps = filter
                .time_zone
                .into_iter()
                .fold(filter.time_format.into_iter().fold(stamps, Stamps::format), Stamps::zone);
            let window = Window::with_stamps(filter.since.as_deref(), filter.until.as_deref(), stamps)?;
            (ends, query) = (window.ends(), query.within(window));
        }
        let encoding = filter.encoding.as_deref().map(Encoding::named).transpose()?;
        Ok(Self { query: encoding.into_iter().fold(query, harc::Query::encoding), ends: ends.into() })
    }
}

#[pymethods]
impl Query {
    #[new]
    fn new(filter: Filter) -> PyResult<Self> {
        Self::build(filter).map_err(|error| raise(error, ""))
    }

    /// Each split's bytes, and whether it is the whole source.
    fn splits(&self, input: &Bound<PyAny>, size: u64) -> PyResult<Vec<(Vec<u8>, bool)>> {
        let (source, name) = input::open(input)?;
        let splits =
            input.py().detach(|| self.query.splits(source, size)).map_err(|error| raise(error, &name))?;
        Ok(splits.iter().map(|split| (split.to_bytes(), split.raw_range().is_none())).collect())
    }

    fn run(&self, input: &Bound<PyAny>, split: Option<&[u8]>, threads: usize) -> PyResult<Selection> {
        Selection::start(input, |source| match split {
            Some(split) => self.query.run_split(source, &Split::from_bytes(split)?, &Workers::new(threads)),
            None => self.query.run(source, &Workers::new(threads)),
        })
    }
}

/// The length of an archive's original, from its index.
#[pyfunction]
pub fn original_size(input: &Bound<PyAny>) -> PyResult<u64> {
    let (source, name) = input::open(input)?;
    let listing = input.py().detach(|| Listing::of(source, &Workers::new(1)));
    listing.map(|listing| listing.raw_len).map_err(|error| raise(error, &name))
}

struct Reading {
    texts: harc::Selection,
    /// The latest text, and how much of it has been returned.
    current: Option<(Text, usize)>,
    /// The text that was last gathered.
    piece: Vec<u8>,
}

impl Reading {
    /// Gathers what is at hand, up to `size` bytes and then to the end of a line if it is to be `whole`.
    fn gather(&mut self, size: usize, whole: bool) -> Result<(), Error> {
        self.piece.clear();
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
            self.current = (end < text.len()).then_some((text, end));
        }
        Ok(())
    }
}

#[pyclass(frozen)]
pub struct Selection {
    reading: std::sync::Mutex<ThisProcess<Reading>>,
    name: String,
}

impl Selection {
    fn start(
        input: &Bound<PyAny>,
        run: impl FnOnce(Source) -> Result<harc::Selection, Error> + Send,
    ) -> PyResult<Self> {
        let (source, name) = input::open(input)?;
        let texts = input.py().detach(|| run(source)).map_err(|error| raise(error, &name))?;
        Ok(Self {
            reading: ThisProcess::new(Reading { texts, current: None, piece: Vec::new() }).into(),
            name,
        })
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
        py.detach(|| {
            let mut guard = self
                .reading
                .try_lock()
                .map_err(|_| pyo3::exceptions::PyRuntimeError::new_err("another thread is reading it"))?;
            let reading = guard.get()?;
            match reading.gather(size, whole) {
                Ok(()) => Ok(take(&reading.piece)),
                Err(error) => {
                    guard.value = None;
                    Err(raise(error, &self.name))
                }
            }
        })
    }
}

fn to_bytes(bytes: &[u8]) -> Py<PyBytes> {
    Python::attach(|py| PyBytes::new(py, bytes).unbind())
}

#[pymethods]
impl Selection {
    /// The original bytes of a harc archive, from `start` on.
    #[staticmethod]
    fn of_bytes(input: &Bound<PyAny>, start: u64, threads: usize) -> PyResult<Self> {
        Self::start(input, |mut source| match source.format()? {
            Format::Harc if start == 0 => harc::Query::new().run(source, &Workers::new(threads)),
            Format::Harc => harc::Query::new().bytes(start..).run(source, &Workers::new(threads)),
            format => Err(format.unsupported()),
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

    /// The same as the two buffers of an Arrow array of strings: offsets of 32 bits, and valid UTF-8. As in Hadoop, a
    /// row ends at LF, CR or CRLF, and has no byte order mark if it is the `first`.
    fn read_rows(&self, py: Python, first: bool) -> PyResult<(Py<PyBytes>, Py<PyBytes>)> {
        self.next(py, 4 * PIECE, true, |lines| {
            let lines = str::from_utf8(lines).map_or_else(|_| String::from_utf8_lossy(lines), Into::into);
            let mut rest = lines.strip_prefix('\u{feff}').filter(|_| first).unwrap_or(&lines).as_bytes();
            let (mut offsets, mut values) = (0i32.to_le_bytes().to_vec(), Vec::with_capacity(rest.len()));
            while !rest.is_empty() {
                let (len, end) = first_line(rest, true);
                values.extend_from_slice(&rest[..len]);
                offsets.extend(i32::try_from(values.len()).ok()?.to_le_bytes());
                rest = &rest[end..];
            }
            Some((to_bytes(&offsets), to_bytes(&values)))
        })?
        .ok_or_else(|| {
            pyo3::exceptions::PyOverflowError::new_err(format!("{}: a line is too long for a row", self.name))
        })
    }
}
