//! Compares every shortcut with the plain parser, for tests and fuzzing.

use std::io::Cursor;

use super::condition::Condition;
use super::format::RecordFormat;
use super::values::Fields;
use crate::frame::Error;
use crate::pipeline::Workers;
use crate::query::Query;
use crate::query::marker::Matcher;
use crate::source::Source;
use harc_text::record::{Dialect, Found, RecordReader};

/// Checks that known shapes, and the ruling out of lines and blocks, change nothing of what `condition` selects in
/// `text`, which `source` holds in any format. Returns how many records it selects.
///
/// # Panics
/// If they do, or if `source` cannot be read.
pub fn check_fields(
    source: &[u8],
    text: &[u8],
    format: &RecordFormat,
    condition: &Condition,
    workers: &Workers,
) -> usize {
    let (grammar, names) = (format.grammar(), condition.names());
    let (mut plain, mut quick) =
        (RecordReader::plain(Found::new(names)), RecordReader::new(Found::new(names)));
    let (mut expected, mut count) = (Vec::new(), 0);
    for unit in grammar.units(text) {
        let (line, is_record) = (&text[unit.clone()], plain.read(&grammar, text, unit.clone()));
        // The second reading is by the shape that the first has learned.
        for _ in 0..2 {
            assert_eq!(quick.read(&grammar, text, unit.clone()), is_record, "{}", line.escape_ascii());
            assert!(!is_record || quick.found.all().eq(plain.found.all()), "{}", line.escape_ascii());
        }
        if is_record && condition.holds(&plain.found) {
            let is_needed =
                condition.needs(&grammar).is_none_or(|needs| !needs.matching(line).0.0.is_empty());
            assert!(is_needed, "{condition:?} rules out {}", line.escape_ascii());
            expected.extend_from_slice(line);
            count += 1;
        }
    }
    let query = Query::new().records(format.clone()).satisfying(condition.clone());
    let (mut selected, mut every) = (Vec::new(), Fields::every());
    for text in query.run(Source::from_seekable(Cursor::new(source.to_vec())), workers).expect("it opens") {
        let text = text.expect("it is sound");
        selected.extend_from_slice(&text);
        _ = every.read(&text, |_| Ok::<(), Error>(()));
    }
    let whole_lines = &text[..memchr::memrchr(b'\n', text).map_or(0, |at| at + 1)];
    let is_table = Dialect::of(text).or(Dialect::of(whole_lines)).is_some();
    assert!(is_table || selected == expected, "{condition:?} selects other lines than the plain parser does");
    count
}
