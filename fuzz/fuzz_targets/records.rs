#![no_main]

use harc_text::record::{Dialect, Found, Grammar, RecordReader, RowEnd};
use harc_text::time::{Layout, Locator, Zone, visible};

/// Every field that is listed must be found by its name, with the same values among its own.
fn check_record(grammar: &Grammar, record: &[u8], asked: &str) {
    let mut every = RecordReader::new(Found::every());
    let is_record = every.read(grammar, record, 0..record.len());
    let mut named = RecordReader::new(Found::new(&[asked.into()]));
    assert_eq!(named.read(grammar, record, 0..record.len()), is_record);
    for (field, value) in every.found.all().filter(|_| is_record).take(4) {
        let Ok(name) = str::from_utf8(every.found.name(field)) else { continue };
        let mut named = RecordReader::new(Found::new(&[name.into()]));
        named.read(grammar, record, 0..record.len());
        assert!(named.found.of(0).any(|other| other == value), "{name} in {}", record.escape_ascii());
    }
}

/// Rows must cover the text, and one that has ended must not end elsewhere once more text has come.
fn check_table(dialect: Dialect, mut text: &[u8], asked: &str) {
    let mut grammar = dialect.implied_header().map(Grammar::Table);
    while !text.is_empty() {
        let end = dialect.row_end(text, true);
        let (RowEnd::Sound(len @ 1..) | RowEnd::Broken(len @ 1..)) = end else { panic!("no row ends") };
        let first_line = text.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        assert!([&RowEnd::Open, &end].contains(&&dialect.row_end(first_line, false)));
        let (row, rest) = text.split_at(len);
        match (dialect.header(row, grammar.is_some()), &grammar) {
            (Some(header), _) => grammar = Some(Grammar::Table(header)),
            (None, Some(grammar)) => check_record(grammar, row, asked),
            (None, None) => {}
        }
        text = rest;
    }
}

// The first line is a field's name, and the others are read as each kind of record, and for their stamps.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut parts = data.splitn(2, |&byte| byte == b'\n');
    let (Some(asked), Some(text)) = (parts.next().map(String::from_utf8_lossy), parts.next()) else { return };
    let mut locator = Locator::new(Layout::learn(text).unwrap_or_default());
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        check_record(&Grammar::Any, line, &asked);
        let line = visible(line);
        let Some(stamp) = locator.stamp(line) else { continue };
        assert!(stamp.start < stamp.end && stamp.end <= line.len());
        if let Zone::Region { start, len } | Zone::Doubtful { start, len } = stamp.zone {
            assert!(start as usize + usize::from(len) <= line.len());
        }
    }
    for dialect in [Dialect::of_csv(text), Dialect::of_tsv(text)] {
        check_table(dialect, text, &asked);
    }
});
