//! Patterns and statistics. Their tables are small, so they go to Python as JSON.

use std::time::Duration;

use harc::{Error, Event, Patterns, Run, Table, Totals};
use pyo3::prelude::*;

use crate::errors::raise;
use crate::interpreter::detach;
use crate::query::Query;

/// The names of the columns, and a JSON array of rows.
type Answer = (Vec<String>, Vec<u8>);
/// What opens each file, whether to look inside bundles, and the number of threads.
type Reading = (Vec<Py<PyAny>>, bool, usize);

/// Reads all logs, and stops at the first error.
fn finish(py: Python, run: &mut Run<'static>) -> PyResult<()> {
    let failure = detach(py, || {
        let mut name = String::new();
        loop {
            match run.next_event()? {
                (_, Event::Start(log)) => name = log.name().to_string_lossy().into_owned(),
                (_, Event::Error(error)) => return Some((error, name)),
                _ => {}
            }
        }
    });
    failure.map_or(Ok(()), |(error, name)| Err(raise(error, &name)))
}

fn answer(query: &Query, table: Option<Result<Table, Error>>) -> PyResult<Answer> {
    let table = table.expect("a run keeps its sink").map_err(|error| raise(error, ""))?;
    table.remarks().iter().for_each(|remark| query.doubts.add(remark.clone()));
    let mut json = vec![b'['];
    for (number, row) in table.rows().enumerate() {
        json.extend_from_slice(if number == 0 { b"[" } else { b",[" });
        for (column, value) in row.enumerate() {
            json.extend((column > 0).then_some(b','));
            value.write_json(&mut json);
        }
        json.push(b']');
    }
    json.push(b']');
    Ok((table.columns().into(), json))
}

#[pyfunction]
pub fn find_patterns(
    py: Python,
    query: &Query,
    reading: Reading,
    new_since: Option<&str>,
    top: Option<usize>,
) -> PyResult<Answer> {
    let patterns =
        Patterns::new(&query.stamps).and_then(|all| new_since.into_iter().try_fold(all, Patterns::new_since));
    let patterns = top.into_iter().fold(patterns.map_err(|error| raise(error, ""))?, Patterns::top);
    let mut run = query.over(reading.0, reading.1, reading.2).finding_patterns(patterns);
    finish(py, &mut run)?;
    answer(query, detach(py, || run.into_patterns().map(Patterns::into_table)))
}

#[pyfunction]
pub fn sum_up(
    py: Python,
    query: &Query,
    reading: Reading,
    statistics: &str,
    by: Vec<String>,
    interval: Option<Duration>,
    top: Option<usize>,
) -> PyResult<Answer> {
    let totals = top.into_iter().fold(Totals::new().by(by), Totals::top).measuring(statistics);
    let totals = totals
        .and_then(|all| interval.into_iter().try_fold(all, |all, interval| all.per(interval, &query.stamps)));
    let mut run =
        query.over(reading.0, reading.1, reading.2).totalling(totals.map_err(|error| raise(error, ""))?);
    finish(py, &mut run)?;
    answer(query, detach(py, || run.into_totals().map(|totals| totals.table())))
}
