//! The options for writing an archive.

use std::time::{Duration, SystemTime};

use harc::{BlockSize, Dating, Error, Level, Options};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::errors::raise;

/// How to compress. It is checked before the output is opened, which may empty a file.
#[pyclass(frozen)]
pub struct Settings(pub Options);

#[pymethods]
impl Settings {
    /// Level 0 is Huffman coding alone. A `year` outranks `mtime`, which is a Unix time, and that outranks the `clock`.
    #[new]
    fn new(
        level: u32,
        block_size: Option<u64>,
        threads: usize,
        year: Option<i16>,
        mtime: Option<f64>,
        clock: bool,
        compatible: bool,
    ) -> PyResult<Self> {
        let last_change = mtime.map(system_time).transpose()?.map(Dating::last_change);
        let build = || -> Result<_, Error> {
            let level = if level == 0 { Level::HUFFMAN } else { Level::new(level)? };
            let dating =
                year.map(Dating::year).transpose()?.or(last_change).or(clock.then_some(Dating::CLOCK));
            let options = Options::new().threads(threads).level(level).compatible(compatible);
            let options = options.dating(dating.unwrap_or_default());
            Ok(block_size.map(BlockSize::new).transpose()?.into_iter().fold(options, Options::block_size))
        };
        build().map(Self).map_err(|error| raise(error, ""))
    }
}

fn system_time(seconds: f64) -> PyResult<SystemTime> {
    let time =
        Duration::try_from_secs_f64(seconds).ok().and_then(|since| SystemTime::UNIX_EPOCH.checked_add(since));
    time.ok_or_else(|| PyValueError::new_err(format!("the mtime {seconds} is not a time from 1970 on")))
}
