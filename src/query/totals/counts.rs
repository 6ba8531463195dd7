//! Counts records on the calling thread.
#![allow(deprecated)]

use super::groups::{Groups, Key};
use crate::frame::Error;
use crate::query::fields::{Record, Value};

/// How often each combination of values occurs.
///
/// Values with the same text are the same, so `500` and `"500"` are counted together, as whichever came first. A missing
/// value counts as null.
#[deprecated(since = "1.3.0", note = "`Totals` counts on all workers, and by time too")]
#[derive(Debug, Default)]
pub struct Counts {
    groups: Groups,
    key: Key,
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
        self.key.start(0);
        record.values().for_each(|value| self.key.push(Some(value.to_record())));
        self.groups.add(&self.key, (0, 0), 1)
    }

    /// Each combination with its count, the most frequent first, and equally frequent ones in the order of their text.
    pub fn sorted(&self) -> impl Iterator<Item = (Vec<Value<'_>>, u64)> {
        self.groups.sorted().into_iter().map(|group| (group.values().map(Value::of).collect(), group.count))
    }
}
