//! An archive that is being written.
//!
//! Python can raise `KeyboardInterrupt` between any two steps of Python code. So `write`, `flush` and `close` are native
//! from start to end, and run signal handlers only where every byte that was accepted is accounted for.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use harc::{Encoder, Error, Options};
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

use crate::callback::call_method;
use crate::errors::raise;
use crate::fork::ThisProcess;
use crate::interpreter::detach;
use crate::output::{Output, Refusal};
use crate::settings::Settings;
use crate::turn::Turn;

/// Signals are looked at after this much input.
pub const STRETCH: usize = 4 << 20;
/// Short writes are gathered up to this size, since releasing the GIL would take longer than copying a line.
const GATHERED: usize = 32 << 10;

/// The bytes of the archive that the output has not taken yet.
#[derive(Clone, Default)]
struct Unsent(Arc<Mutex<Vec<u8>>>);

impl Unsent {
    fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Unsent {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Why the archive may have a gap. It then gets no end, so that it cannot pass for a whole one.
#[derive(Clone, Copy, PartialEq)]
enum Gap {
    /// The caller has been told that writing failed.
    Reported,
    /// The caller has seen only an interrupt, or nothing.
    Unreported,
}

struct State {
    options: Options,
    /// The open member. After a member has ended, the next starts with the next write.
    encoder: Option<Encoder<Unsent>>,
    gathered: Vec<u8>,
    unsent: Unsent,
    gap: Option<Gap>,
    /// Where the last call left an output that is watched.
    left_at: Option<usize>,
}

impl State {
    /// Gives the encoder what was gathered, and then `data`.
    fn encode(&mut self, data: &[u8]) -> io::Result<()> {
        for bytes in [&self.gathered, data].into_iter().filter(|bytes| !bytes.is_empty()) {
            let start = || Encoder::with_options(self.unsent.clone(), self.options);
            self.encoder.get_or_insert_with(start).write_all(bytes)?;
        }
        self.gathered.clear();
        Ok(())
    }
}

#[pyclass(frozen)]
pub struct Writer {
    output: Output,
    turn: Turn,
    /// Locked only within a turn, and never while signal handlers are run on purpose: one may write or close.
    state: ThisProcess<Mutex<State>>,
    position: AtomicU64,
    closed: AtomicBool,
    /// Whether the output has all that was written, and an end. A child of `fork` can tell this without a lock.
    whole: AtomicBool,
    /// Whether the descriptor has been given out, so that others may write to it.
    watched: AtomicBool,
}

impl Writer {
    fn failure(&self, reason: &str) -> PyErr {
        PyOSError::new_err(format!("{}: {reason}", self.output.name))
    }

    fn check_open(&self) -> PyResult<()> {
        if self.closed() { Err(PyValueError::new_err("I/O operation on closed file")) } else { Ok(()) }
    }

    fn state(&self) -> PyResult<MutexGuard<'_, State>> {
        let reentered = |_| PyRuntimeError::new_err(format!("{}: reentrant call", self.output.name));
        self.state.get()?.try_lock().map_err(reentered)
    }

    /// The state, if the archive can go on.
    fn sound_state(&self) -> PyResult<MutexGuard<'_, State>> {
        self.check_open()?;
        let state = self.state()?;
        if state.gap.is_some() { Err(self.failure("an earlier write failed")) } else { Ok(state) }
    }

    fn in_turn<T>(&self, py: Python, work: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
        self.check_open()?;
        // The turn may be held by a thread that only the parent has.
        self.state.get()?;
        self.turn.take(py, work)
    }

    fn compress(
        &self,
        py: Python,
        work: impl FnOnce(&mut State) -> Result<(), Error> + Send,
    ) -> PyResult<()> {
        let state = &mut *self.sound_state()?;
        detach(py, || work(state)).map_err(|error| {
            state.gap = Some(Gap::Reported);
            raise(error, &self.output.name)
        })
    }

    fn note_position(&self, py: Python, state: &mut State) -> PyResult<()> {
        if self.watched.load(Relaxed) {
            state.left_at = self.output.tell(py)?;
        }
        Ok(())
    }

    /// Fails if the output is not where it was left, and forgets that place.
    fn check_unmoved(&self, py: Python, state: &mut State) -> PyResult<()> {
        if state.left_at.is_some() && self.output.tell(py)?.is_some_and(|now| Some(now) != state.left_at) {
            state.gap = Some(Gap::Reported);
            return Err(self.failure(
                "the archive is damaged: something wrote to the descriptor from fileno(), and not through write()",
            ));
        }
        state.left_at = None;
        Ok(())
    }

    fn flush_output(&self, py: Python) -> PyResult<()> {
        self.check_unmoved(py, &mut *self.state()?)?;
        self.output.flush(py)?;
        self.note_position(py, &mut *self.state()?)
    }

    /// Hands the output what is ready. What an interrupt leaves goes with the next call.
    fn send(&self, py: Python) -> PyResult<()> {
        while !self.state()?.unsent.bytes().is_empty() {
            py.check_signals()?;
            let mut state = self.sound_state()?;
            self.check_unmoved(py, &mut state)?;
            let bytes = PyBytes::new(py, &state.unsent.bytes());
            let (taken, result) = match self.output.write(&bytes) {
                Ok(taken) => (Ok(taken), Ok(())),
                Err(Refusal::Interrupted { by, taken }) => (taken.ok_or(Gap::Unreported), Err(by)),
                Err(Refusal::Failed(error)) => (Err(Gap::Reported), Err(error)),
            };
            match taken {
                Ok(taken) => drop(state.unsent.bytes().drain(..taken)),
                Err(gap) => state.gap = Some(gap),
            }
            result?;
            self.note_position(py, &mut state)?;
        }
        Ok(())
    }

    fn finish(&self, py: Python) -> PyResult<()> {
        let gap = self.state()?.gap;
        match gap {
            _ if self.closed() => return Ok(()),
            Some(Gap::Reported) => return Ok(()),
            Some(Gap::Unreported) => {
                return Err(
                    self.failure("the archive is unfinished: a write to it failed or was interrupted")
                );
            }
            None => {}
        }
        self.compress(py, |state| {
            state.encode(&[])?;
            state.encoder.take().map(Encoder::finish).transpose().map(drop)
        })?;
        self.send(py)?;
        // A signal handler may have closed the file, or written more.
        if self.closed() {
            return Ok(());
        }
        self.flush_output(py)?;
        let state = self.state()?;
        if state.encoder.is_some() || !state.gathered.is_empty() {
            drop(state);
            return self.finish(py);
        }
        self.whole.store(true, Relaxed);
        Ok(())
    }

    /// A child of `fork` cannot write, so it succeeds only if there is nothing left to write.
    fn check_whole(&self) -> PyResult<()> {
        let reason = "this was opened before a fork, and only the parent can finish it";
        if self.whole.load(Relaxed) { Ok(()) } else { Err(self.failure(reason)) }
    }

    pub fn closed(&self) -> bool {
        self.closed.load(Relaxed)
    }

    pub fn write_buffer(&self, data: &Bound<PyAny>) -> PyResult<usize> {
        let data = match data.cast::<PyBytes>() {
            Ok(bytes) => bytes.clone(),
            Err(_) => call_method(PyMemoryView::from(data)?.as_any(), "tobytes", ())?.cast_into()?,
        };
        self.write(data.py(), data.as_bytes())
    }

    pub fn write(&self, py: Python, data: &[u8]) -> PyResult<usize> {
        let accept = |bytes: &[u8]| {
            self.whole.store(false, Relaxed);
            self.position.fetch_add(bytes.len() as u64, Relaxed);
        };
        self.in_turn(py, || {
            let mut state = self.sound_state()?;
            if state.gathered.len() + data.len() < GATHERED {
                accept(data);
                state.gathered.extend_from_slice(data);
                return Ok(data.len());
            }
            drop(state);
            for (index, stretch) in data.chunks(STRETCH).enumerate() {
                if index > 0 {
                    py.check_signals()?;
                }
                accept(stretch);
                self.compress(py, |state| Ok(state.encode(stretch)?))?;
                self.send(py)?;
            }
            Ok(data.len())
        })
    }

    pub fn flush(&self, py: Python) -> PyResult<()> {
        if self.state.is_inherited() {
            return self.check_open().and_then(|()| self.check_whole());
        }
        self.in_turn(py, || {
            self.compress(py, |state| {
                state.encode(&[])?;
                Ok(state.encoder.iter_mut().try_for_each(Write::flush)?)
            })?;
            self.send(py)?;
            self.flush_output(py)
        })
    }

    /// One interrupt is put off until the archive has its end. A second gets out of an output that is stuck.
    pub fn close(&self, py: Python) -> PyResult<()> {
        if self.state.is_inherited() {
            let was_closed = self.closed.swap(true, Relaxed);
            return if was_closed { Ok(()) } else { self.output.leave(py).and(self.check_whole()) };
        }
        self.turn.take(py, || {
            if self.closed() {
                return Ok(());
            }
            drop(self.state()?);
            let finished = self.finish(py).or_else(|interrupt| self.finish(py).and(Err(interrupt)));
            self.closed.store(true, Relaxed);
            self.state()?.encoder = None;
            finished.and(py.check_signals()).and(self.output.close(py))
        })
    }
}

#[pymethods]
impl Writer {
    #[new]
    fn new(output: Output, settings: &Settings) -> Self {
        let (options, unsent) = (settings.0, Unsent::default());
        let encoder = Some(Encoder::with_options(unsent.clone(), options));
        Self {
            output,
            turn: Turn::default(),
            state: ThisProcess::new(
                State { options, encoder, gathered: Vec::new(), unsent, gap: None, left_at: None }.into(),
            ),
            position: 0.into(),
            closed: false.into(),
            whole: false.into(),
            watched: false.into(),
        }
    }

    fn tell(&self) -> PyResult<u64> {
        self.check_open().map(|()| self.position.load(Relaxed))
    }

    /// From now on, bytes that reach the output in another way are an error.
    fn watch(&self, py: Python) -> PyResult<()> {
        if self.state.is_inherited() || self.watched.swap(true, Relaxed) {
            return Ok(());
        }
        self.in_turn(py, || self.note_position(py, &mut *self.state()?))
    }

    /// Makes the output a whole archive of all that was written so far. The next write starts another member.
    fn end_member(&self, py: Python) -> PyResult<()> {
        if self.state.is_inherited() {
            return Ok(());
        }
        self.turn.take(py, || {
            self.finish(py).inspect_err(|_| {
                // It is called before a fork, where Python ignores errors.
                self.state().iter_mut().for_each(|state| state.gap = state.gap.and(Some(Gap::Unreported)));
            })
        })
    }
}
