//! What a query selects from one source, as records with fields.

use std::collections::VecDeque;
use std::sync::Mutex;

use harc::{Error, Fields, Source};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::columns::{Columns, Rows, Survey};
use crate::doubts::Doubts;
use crate::errors::{HarcError, raise};
use crate::fork::ThisProcess;
use crate::input;
use crate::interpreter::detach;
use crate::stream::Batch;
use crate::texts::Texts;

enum Failure {
    Read(Error),
    /// Why a record has no place in the columns.
    Misfit(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Read(error)
    }
}

struct Reading {
    texts: Texts,
    fields: Fields,
    /// All but the last are full.
    waiting: VecDeque<Rows>,
    has_warned_of_bytes: bool,
}

impl Reading {
    fn survey(&mut self, survey: &mut Survey) -> Result<(), Failure> {
        while !survey.is_full()
            && let Some(text) = self.texts.next()
        {
            self.fields.read(&text?, |record| {
                survey.add(record);
                Ok::<(), Error>(())
            })?;
        }
        Ok(())
    }

    fn next_rows(&mut self, columns: &Columns) -> Result<Option<Rows>, Failure> {
        let every = self.fields.names().is_empty();
        while !self.waiting.front().is_some_and(Rows::is_full)
            && let Some(text) = self.texts.next()
        {
            self.fields.read(&text?, |record| {
                let mut rows = self.waiting.pop_back_if(|rows| !rows.is_full()).unwrap_or_default();
                rows.add(columns, record, every).map_err(Failure::Misfit)?;
                self.waiting.push_back(rows);
                Ok::<(), Failure>(())
            })?;
        }
        Ok(self.waiting.pop_front())
    }
}

#[pyclass(frozen)]
pub struct Records {
    reading: ThisProcess<Mutex<Reading>>,
    doubts: Doubts,
}

impl Records {
    pub fn start(
        input: &Bound<PyAny>,
        fields: Fields,
        doubts: Doubts,
        run: impl FnOnce(Source, &str) -> Result<harc::Selection, Error> + Send,
    ) -> PyResult<Self> {
        let (source, name) = input::open(input)?;
        let texts = detach(input.py(), || run(source, &name)).map_err(|error| raise(error, &name))?;
        Ok(Self::of(Texts::one(texts, name), fields, doubts))
    }

    pub fn of(texts: Texts, fields: Fields, doubts: Doubts) -> Self {
        let reading = Reading { texts, fields, waiting: VecDeque::new(), has_warned_of_bytes: false };
        Self { reading: ThisProcess::new(reading.into()), doubts }
    }

    fn work<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut Reading) -> Result<T, Failure> + Send,
    ) -> PyResult<T> {
        py.check_signals()?;
        detach(py, || {
            let busy = |_| PyRuntimeError::new_err("another thread is reading it");
            let mut reading = self.reading.get()?.try_lock().map_err(busy)?;
            work(&mut reading).map_err(|failure| match failure {
                Failure::Read(error) => raise(error, &reading.texts.name),
                Failure::Misfit(reason) => HarcError::new_err((reading.texts.name.clone(), reason)),
            })
        })
    }
}

#[pymethods]
impl Records {
    /// Shows them to `survey` until that is full. It warns of nothing, since they will be read again.
    fn show(&self, py: Python, survey: &mut Survey) -> PyResult<()> {
        self.work(py, |reading| reading.survey(survey))
    }

    /// Some of them in these columns, which must be the same each time; `None` at the end.
    fn read(&self, py: Python, columns: &Columns) -> PyResult<Option<Batch>> {
        let batch = self.work(py, |reading| {
            let Some(rows) = reading.next_rows(columns)? else { return Ok(None) };
            if let Some(field) = rows.replaced_in.as_ref().filter(|_| !reading.has_warned_of_bytes) {
                reading.has_warned_of_bytes = true;
                self.doubts.add(format!(
                    "{}: the field {field} has bytes that are not UTF-8, which became U+FFFD; name the encoding, or give it the type bytes",
                    reading.texts.name
                ));
            }
            Ok(Some(Batch(rows.to_batch(columns).map_err(|error| Failure::Misfit(error.to_string()))?)))
        });
        self.doubts.warn(py).and(batch)
    }
}
