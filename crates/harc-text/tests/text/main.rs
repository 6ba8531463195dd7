//! Tests of what a text means: its values, its tables and its stamps.

mod rules;
mod stamps;
mod tables;
mod values;

use harc_text::record::{Found, Grammar, RecordReader};

/// The fields of one record as `name=value`, joined by ` ¦ `. Without `names`, all that are listed.
fn fields(grammar: &Grammar, record: &[u8], names: &[&str]) -> Option<String> {
    let names = Vec::from_iter(names.iter().map(|&name| name.to_owned()));
    let mut reader = RecordReader::new(if names.is_empty() { Found::every() } else { Found::new(&names) });
    // The second reading of JSON goes by the shape that the first has learnt.
    let [first, second] = [(); 2].map(|()| {
        reader.read(grammar, record, 0..record.len()).then(|| {
            reader.found.join_repeats();
            let field = |(field, value): (usize, harc_text::record::Value)| {
                String::from_utf8_lossy(&[reader.found.name(field), value.text].join(&b'=')).into_owned()
            };
            Vec::from_iter(reader.found.all().map(field)).join(" ¦ ")
        })
    });
    assert_eq!(first, second);
    first
}
