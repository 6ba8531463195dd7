//! Compresses and decompresses in one call.

use std::io::{BufRead, Cursor, Write};
use std::mem::MaybeUninit;

use harc::{Decoder, Encoder, Error, Options, Reader};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::{check_not_cut, raise};
use crate::interpreter::{check_signals, detach};
use crate::settings::Settings;
use crate::write::STRETCH;

const NAME: &str = "<bytes>";

#[pyfunction]
pub fn compress<'py>(py: Python<'py>, data: &[u8], settings: &Settings) -> PyResult<Bound<'py, PyBytes>> {
    let mut encoder = Encoder::with_options(Vec::new(), settings.0);
    let archive = detach(py, || {
        for (index, stretch) in data.chunks(STRETCH).enumerate() {
            if index > 0 {
                check_signals()?;
            }
            encoder.write_all(stretch)?;
        }
        encoder.finish()
    });
    Ok(PyBytes::new(py, &archive.map_err(|error| raise(error, NAME))?))
}

/// The result is written straight into its `bytes`, whose length the index gives. Pages that a false index claims
/// are never touched.
#[pyfunction]
pub fn decompress<'py>(py: Python<'py>, data: &[u8], threads: usize) -> PyResult<Bound<'py, PyAny>> {
    let reader = Reader::new(Cursor::new(data)).or_else(|error| check_not_cut(data).and(Err(error)));
    let len = reader.map_err(|error| raise(error, NAME))?.raw_len() as usize;
    // SAFETY: with no source, this makes a `bytes` of `len` unset bytes, which nothing else can see yet.
    let (result, room) = unsafe {
        let result = Bound::from_owned_ptr_or_err(
            py,
            pyo3::ffi::PyBytes_FromStringAndSize(std::ptr::null(), len as isize),
        )?;
        let room = std::slice::from_raw_parts_mut(pyo3::ffi::PyBytes_AsString(result.as_ptr()).cast(), len);
        (result, room)
    };
    detach(py, || fill(room, data, threads)).map_err(|error| raise(error, NAME))?;
    Ok(result)
}

/// Sets every byte of `room`, or fails.
fn fill(mut room: &mut [MaybeUninit<u8>], archive: &[u8], threads: usize) -> Result<(), Error> {
    // Faulting in small pages would take longer than decoding.
    #[cfg(target_os = "linux")]
    if let Some(pages) = room.get_mut(room.as_ptr().align_offset(2 << 20)..) {
        // SAFETY: the range is within `room`, and the advice changes no contents.
        unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len() >> 21 << 21, libc::MADV_HUGEPAGE) };
    }
    let disagrees = || Error::from(std::io::Error::other("the index disagrees with the blocks"));
    let mut decoder = Decoder::with_options(archive, Options::new().threads(threads));
    while let block @ [_, ..] = decoder.fill_buf()? {
        let len = block.len();
        room.split_off_mut(..len).ok_or_else(disagrees)?.write_copy_of_slice(block);
        decoder.consume(len);
        check_signals()?;
    }
    if room.is_empty() { Ok(()) } else { Err(disagrees()) }
}
