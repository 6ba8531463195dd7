//! Compares the answers from an archive's columns with those from its text, for tests and fuzzing.

use std::io::Cursor;
use std::sync::{Arc, Mutex, PoisonError};

use super::columns::TAKEN;
use super::{Query, Totals};
use crate::pipeline::Workers;
use crate::source::Source;

/// The count, the totals, and every warning and error.
fn answers(query: &Query, mut totals: Totals, bytes: &[u8]) -> String {
    let (said, workers) = (Arc::new(Mutex::new(Vec::new())), Workers::new(1));
    let heard = Arc::clone(&said);
    let query = query.clone().on_warning(move |warning| {
        heard.lock().unwrap_or_else(PoisonError::into_inner).push(warning.to_string());
    });
    let (source, mut errors) = (|| Source::from_seekable(Cursor::new(bytes.to_vec())), Vec::new());
    // Records of which nothing is asked are never abridged.
    let is_asked = query.fields.as_ref().is_none_or(|fields| fields.condition.is_some());
    let count = is_asked.then(|| query.count(source(), &workers, |error| errors.push(error)));
    let rows = totals.add(&query, source(), &workers).and_then(|()| totals.table()).map(|table| {
        Vec::from_iter(table.rows().map(|row| Vec::from_iter(row.map(|value| format!("{value:?}")))))
    });
    format!("{count:?} {errors:?} {rows:?} {:?}", said.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Counts what `query` selects, and adds it up with `totals`, in `archive` and in its `text`. Returns how many blocks
/// were answered from their columns.
///
/// # Errors
/// Both answers, if they differ.
pub fn check_counts(
    query: &Query,
    totals: impl Fn() -> Totals,
    archive: &[u8],
    text: &[u8],
) -> Result<u64, String> {
    TAKEN.set(0);
    let (got, wanted) = (answers(query, totals(), archive), answers(query, totals(), text));
    if got == wanted {
        Ok(TAKEN.get())
    } else {
        Err(format!("the archive gives {got}\nand the text {wanted}"))
    }
}
