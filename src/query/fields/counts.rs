//! Counts records: by the values of some fields, or by the fields that they have.

use std::collections::HashMap;

use super::value::Value;
use super::values::Record;
use crate::frame::Error;
use harc_text::record::Kind;

const MOST_VALUES: usize = 1_000_000;
const MOST_BYTES: usize = 256 << 20;

/// A count, and the kinds of the values that came first.
type Tally = (u64, Box<[Kind]>);

/// How often each combination of values occurs.
///
/// Values with the same text are the same, so `500` and `"500"` are counted together, as whichever came first. A missing
/// value counts as null.
#[derive(Debug, Default)]
pub struct Counts {
    /// A key has each value's length, plus one, and its text. Null is a zero.
    counts: HashMap<Box<[u8]>, Tally>,
    bytes: usize,
    key: Vec<u8>,
}

/// The texts in a key.
fn texts(mut key: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
    std::iter::from_fn(move || {
        let len = usize::from_le_bytes(key.split_off(..size_of::<usize>())?.try_into().ok()?);
        Some(len.checked_sub(1).and_then(|len| key.split_off(..len)))
    })
}

impl Counts {
    /// None so far.
    pub fn new() -> Self {
        Self::default()
    }

    /// Counts the [values](Record::values) of `record`.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] past 1,000,000 distinct combinations, or 256 MiB of them.
    pub fn add(&mut self, record: Record) -> Result<(), Error> {
        self.key.clear();
        for value in record.values() {
            let text = value.text().filter(|_| value != Value::Null);
            self.key.extend(text.map_or(0, |text| text.len() + 1).to_le_bytes());
            self.key.extend_from_slice(text.unwrap_or_default());
        }
        if let Some((count, _)) = self.counts.get_mut(&self.key[..]) {
            *count += 1;
            return Ok(());
        }
        if self.counts.len() == MOST_VALUES || self.bytes + self.key.len() > MOST_BYTES {
            return Err(Error::invalid(
                "there are more than 1,000,000 distinct values to count, or more than 256 MiB of them",
            ));
        }
        self.bytes += self.key.len();
        self.counts
            .insert(self.key[..].into(), (1, record.values().map(|value| value.to_record().kind).collect()));
        Ok(())
    }

    /// Each combination with its count, the most frequent first, and equally frequent ones in the order of their text.
    pub fn sorted(&self) -> impl Iterator<Item = (Vec<Value<'_>>, u64)> {
        let mut all = Vec::from_iter(&self.counts);
        all.sort_unstable_by(|(a, (of_a, _)), (b, (of_b, _))| {
            of_b.cmp(of_a).then_with(|| texts(a).cmp(texts(b)))
        });
        all.into_iter().map(|(key, (count, kinds))| {
            (
                kinds
                    .iter()
                    .zip(texts(key))
                    .map(|(kind, text)| Value::of(kind.with(text.unwrap_or_default())))
                    .collect(),
                *count,
            )
        })
    }
}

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
        for (number, value) in record.found.all() {
            self.fields.resize_with(self.fields.len().max(number + 1), || None);
            let new = || Listed {
                name: record.found.name(number).to_vec(),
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
