//! Times harc's readers of JSON lines and of CSV beside jiter and csv-core, in memory and on one thread.
//!
//! `cargo run --release --manifest-path benches/peers/Cargo.toml --example readers FILE FIELD`
//!
//! Each checks every record to its end, and adds up the lengths of one field's unescaped values. The sums must agree.
//! In JSON, FIELD is a top-level key whose values are strings.

use std::hint::black_box;
use std::time::Instant;

use csv_core::ReadRecordResult;
use harc_text::record::{Dialect, Found, Grammar, RecordReader, RowEnd};
use jiter::{Jiter, JiterError, Peek};

const ROUNDS: usize = 7;

fn length(reader: &RecordReader) -> usize {
    reader.found.of(0).map(|value| value.text.len()).sum()
}

fn harc_json(text: &[u8], mut reader: RecordReader) -> usize {
    let line = |unit| if reader.read(&Grammar::Json, text, unit) { length(&reader) } else { 0 };
    Grammar::Json.units(text).map(line).sum()
}

fn jiter_line(line: &[u8], field: &str) -> Result<usize, JiterError> {
    let (mut jiter, mut sum) = (Jiter::new(line), 0);
    let mut key = jiter.next_object()?.map(|key| key == field);
    while let Some(is_wanted) = key {
        match jiter.peek()? {
            Peek::String if is_wanted => sum += jiter.known_str()?.len(),
            peek => jiter.known_skip(peek)?,
        }
        key = jiter.next_key()?.map(|key| key == field);
    }
    jiter.finish().map(|()| sum)
}

fn jiter(text: &[u8], field: &str) -> usize {
    Grammar::Json.units(text).map(|line| jiter_line(&text[line], field).unwrap_or(0)).sum()
}

fn harc_csv(mut text: &[u8], dialect: Dialect, mut reader: RecordReader) -> usize {
    let (mut grammar, mut sum) = (None, 0);
    while let RowEnd::Sound(len @ 1..) | RowEnd::Broken(len) = dialect.row_end(text, true) {
        match &grammar {
            Some(grammar) if reader.read(grammar, text, 0..len) => sum += length(&reader),
            Some(_) => {}
            None => grammar = dialect.header(&text[..len], false).map(Grammar::Table),
        }
        text = &text[len..];
    }
    sum
}

fn csv_core(mut text: &[u8], field: &str) -> usize {
    let (mut reader, mut row, mut ends) = (csv_core::Reader::new(), vec![0; 16 << 20], vec![0; 4096]);
    let (mut column, mut sum) = (None, 0);
    while let (ReadRecordResult::Record, read, _, cells) = reader.read_record(text, &mut row, &mut ends) {
        let cell = |index: usize| &row[index.checked_sub(1).map_or(0, |before| ends[before])..ends[index]];
        match column {
            Some(column) if column < cells => sum += cell(column).len(),
            Some(_) => {}
            None => column = (0..cells).find(|&index| cell(index) == field.as_bytes()),
        }
        text = &text[read..];
    }
    sum
}

/// Prints the best speed of `read`, and returns its sum.
fn report(name: &str, len: usize, read: impl Fn() -> usize) -> usize {
    let rounds = (0..ROUNDS).map(|_| {
        let (start, sum) = (Instant::now(), black_box(read()));
        (start.elapsed(), sum)
    });
    let (time, sum) = rounds.min().expect("there are rounds");
    println!("| {name} | {:.0} |", len as f64 / 1e6 / time.as_secs_f64());
    sum
}

fn main() -> std::io::Result<()> {
    let Ok([_, file, field]) = <[String; 3]>::try_from(Vec::from_iter(std::env::args())) else {
        return Err(std::io::Error::other("the arguments are a file and a field"));
    };
    let whole = std::fs::read(&file)?;
    let text = &whole[..whole.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1)];
    let (found, len) = (|| Found::new(std::slice::from_ref(&field)), text.len());
    println!("{file}, {len} bytes, field {field}\n\n| reader | MB/s |\n|---|--:|");
    let sums = match Dialect::of(&text[..len.min(64 << 10)]) {
        Some(dialect) => vec![
            report("csv-core", len, || csv_core(text, &field)),
            report("harc", len, || harc_csv(text, dialect, RecordReader::new(found()))),
        ],
        None => vec![
            report("jiter", len, || jiter(text, &field)),
            report("harc, parsing each record", len, || harc_json(text, RecordReader::plain(found()))),
            report("harc, by shapes", len, || harc_json(text, RecordReader::new(found()))),
        ],
    };
    assert!(
        sums.iter().all(|&sum| sum == sums[0] && sum > 0),
        "the readers disagree, or found nothing: {sums:?}"
    );
    Ok(())
}
