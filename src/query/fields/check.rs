//! Compares every shortcut with the plain parser, for tests and fuzzing.

use std::io::Cursor;
use std::sync::Arc;

use harc_text::record::framing::{Framer, Sequel, UnitKind};

use super::condition::Condition;
use super::format::{RecordFormat, Sample};
use super::request::FieldQuery;
use super::selector::read_unit;
use super::values::Fields;
use crate::frame::Error;
use crate::pipeline::Workers;
use crate::query::Query;
use crate::query::matcher::Matcher;
use crate::query::piece::BYTE_ORDER_MARK;
use crate::source::Source;
use crate::source::open::Depth;
use crate::source::preview::Preview;
use harc_text::record::{Found, RecordReader};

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
    let query =
        FieldQuery { format: format.clone(), condition: Some(condition.clone()), ..FieldQuery::default() };
    let open = || Source::from_seekable(Cursor::new(source.to_vec()));
    let sample = Preview::once(&workers.0, open(), Depth::Innermost(None), |preview| Ok(Sample::of(preview)));
    let Ok(framing) = query.framing(&sample.expect("it opens"), None) else { return 0 };
    let (any_grammar, names) = (format.grammar(), condition.names());
    let (mut plain, mut quick) =
        (RecordReader::plain(Found::new(names)), RecordReader::new(Found::new(names)));
    let (mut expected, mut count) = (Vec::new(), 0);
    let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(text);
    let mut framer = Framer::new(&framing, text, framing.start(), Sequel::End);
    while let Some(mut unit) = framer.next() {
        let grammar = Arc::clone(framer.state.grammar().unwrap_or(&any_grammar));
        if unit.kind == UnitKind::Line && !read_unit(&mut plain, &grammar, text, &unit) {
            let Some(first) = framer.divide(&unit) else { break };
            unit = first;
        }
        if !matches!(unit.kind, UnitKind::Line | UnitKind::Record | UnitKind::Parts) {
            continue;
        }
        let (record, is_record) = (&text[unit.range.clone()], read_unit(&mut plain, &grammar, text, &unit));
        // The second reading is by the shape that the first has learned.
        for _ in 0..2 {
            assert_eq!(read_unit(&mut quick, &grammar, text, &unit), is_record, "{}", record.escape_ascii());
            assert!(!is_record || quick.found.all().eq(plain.found.all()), "{}", record.escape_ascii());
        }
        if is_record && condition.holds(&plain.found) {
            let needs =
                condition.needs(&grammar).filter(|_| framing.is_local() && unit.kind != UnitKind::Parts);
            let is_needed = needs.is_none_or(|needs| !needs.matching(record).0.0.is_empty());
            assert!(is_needed, "{condition:?} rules out {}", record.escape_ascii());
            expected.extend_from_slice(record);
            expected.extend((!record.ends_with(b"\n")).then_some(b'\n'));
            count += 1;
        }
    }
    let query = Query::new().records(format.clone()).satisfying(condition.clone());
    let (mut selected, mut every) = (Vec::new(), Fields::every());
    for text in query.run(open(), workers).expect("it opens") {
        let text = text.expect("it is sound");
        selected.extend_from_slice(&text);
        _ = every.read(&text, |_| Ok::<(), Error>(()));
    }
    selected.extend(selected.last().filter(|&&last| last != b'\n').map(|_| b'\n'));
    assert!(
        selected == expected,
        "{condition:?} selects\n{}\nand the plain parser\n{}",
        selected.escape_ascii(),
        expected.escape_ascii()
    );
    count
}
