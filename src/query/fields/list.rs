//! Counts the fields that records have.

use harc_text::record::Kind;

use super::value::Value;
use super::values::Record;

/// The start of an example is enough to tell what a field holds.
const LONGEST_EXAMPLE: usize = 80;

#[derive(Debug)]
struct Listed {
    name: Vec<u8>,
    count: u64,
    example: (Kind, Vec<u8>),
}

/// The fields that records have.
#[derive(Debug, Default)]
pub struct FieldList {
    /// By the reader's number for the field.
    fields: Vec<Option<Listed>>,
}

fn example(value: Value) -> (Kind, Vec<u8>) {
    let text = value.text().unwrap_or_default();
    if text.len() <= LONGEST_EXAMPLE {
        return (value.to_record().kind, text.to_vec());
    }
    let end = (1..=LONGEST_EXAMPLE).rfind(|&at| text[at] & 0xc0 != 0x80).unwrap_or(LONGEST_EXAMPLE);
    (Kind::Text, [&text[..end], b"..."].concat())
}

impl FieldList {
    /// None so far.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes in the fields of `record`. All records must come from one [`Fields::every`](crate::Fields::every).
    pub fn add(&mut self, record: Record) {
        for &(number, value) in record.values {
            self.fields.resize_with(self.fields.len().max(number + 1), || None);
            let new = || Listed {
                name: record.names[number].clone(),
                count: 0,
                example: example(Value::of(value)),
            };
            let listed = self.fields[number].get_or_insert_with(new);
            listed.count += 1;
            if listed.example.0 == Kind::Null || matches!(listed.example.1[..], [] | [b'-']) {
                listed.example = example(Value::of(value));
            }
        }
    }

    /// Each field's name, how many records have it, and the start of its first value that is not empty. The most
    /// frequent come first, and equally frequent ones in the order in which they were met.
    pub fn sorted(&self) -> impl Iterator<Item = (&[u8], u64, Value<'_>)> {
        let mut all = Vec::from_iter(self.fields.iter().flatten());
        all.sort_by_key(|listed| std::cmp::Reverse(listed.count));
        all.into_iter()
            .map(|Listed { name, count, example }| (&name[..], *count, Value::of(example.0.with(&example.1))))
    }
}
