//! Runs Python code from native code.
//!
//! Before 3.14, Python ends a daemon thread that wants the GIL during the exit by unwinding its stack. That aborts the
//! process when it reaches a call that was declared not to unwind, as pyo3's are. The calls here stop the thread for good
//! instead, as later Pythons do. `clippy.toml` forbids the others.

use std::hint::black_box;
use std::mem::{forget, transmute};

use pyo3::IntoPyObjectExt;
use pyo3::ffi::{self, PyObject};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyString, PyTuple};

use crate::interpreter::stop_for_good;

type Object = *mut PyObject;

struct StopsIfDropped;

impl Drop for StopsIfDropped {
    fn drop(&mut self) {
        stop_for_good()
    }
}

/// `run` calls a function of Python's through a pointer, which hides from the optimiser how pyo3 has declared it.
fn guarded<F>(function: F, run: impl FnOnce(F) -> Object) -> Object {
    let guard = StopsIfDropped;
    let result = run(black_box(function));
    forget(guard);
    result
}

/// # Safety
/// `function` must take these two objects, and return a new reference, or null with an error set.
unsafe fn apply<'py>(
    function: unsafe extern "C" fn(Object, Object) -> Object,
    first: &Bound<'py, PyAny>,
    second: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyAny>> {
    // SAFETY: the two conventions differ only in whether the callee may unwind, and the caller vouches for the rest.
    unsafe {
        let function: unsafe extern "C-unwind" fn(Object, Object) -> Object = transmute(function);
        let result = guarded(function, |function| function(first.as_ptr(), second.as_ptr()));
        Bound::from_owned_ptr_or_err(first.py(), result)
    }
}

/// `function(*arguments)`.
pub fn call<'py>(
    function: &Bound<'py, PyAny>,
    arguments: impl IntoPyObject<'py, Target = PyTuple>,
) -> PyResult<Bound<'py, PyAny>> {
    let arguments = arguments.into_bound_py_any(function.py())?;
    // SAFETY: it takes any object and a tuple.
    unsafe { apply(ffi::PyObject_CallObject, function, &arguments) }
}

/// `getattr(object, name)`, for an object that may compute its attributes.
pub fn attribute<'py>(
    object: &Bound<'py, PyAny>,
    name: impl IntoPyObject<'py, Target = PyString>,
) -> PyResult<Bound<'py, PyAny>> {
    let name = name.into_bound_py_any(object.py())?;
    // SAFETY: it takes any object and a string.
    unsafe { apply(ffi::PyObject_GetAttr, object, &name) }
}

/// `object.name(*arguments)`.
pub fn call_method<'py>(
    object: &Bound<'py, PyAny>,
    name: impl IntoPyObject<'py, Target = PyString>,
    arguments: impl IntoPyObject<'py, Target = PyTuple>,
) -> PyResult<Bound<'py, PyAny>> {
    call(&attribute(object, name)?, arguments)
}

/// The next of `items`, or `None` at their end.
pub fn next<'py>(items: &Bound<'py, PyIterator>) -> PyResult<Option<Bound<'py, PyAny>>> {
    // SAFETY: the two conventions differ only in whether the callee may unwind. It takes an iterator, and returns a new
    // reference or null.
    let item = unsafe {
        let function: unsafe extern "C-unwind" fn(Object) -> Object =
            transmute(ffi::PyIter_Next as unsafe extern "C" fn(Object) -> Object);
        Bound::from_owned_ptr_or_opt(items.py(), guarded(function, |function| function(items.as_ptr())))
    };
    match item {
        None => PyErr::take(items.py()).map_or(Ok(None), Err),
        item => Ok(item),
    }
}
