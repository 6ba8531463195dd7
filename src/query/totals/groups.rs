//! A table of counts, one for each combination of values. Two tables merge into the one that all their records would have made.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use foldhash::fast::RandomState;
use harc_text::record::{Kind, Value};

use crate::frame::Error;

const MOST_GROUPS: usize = 1_000_000;
const MOST_BYTES: usize = 256 << 20;

/// Where a record stands among all that are counted: the number of its batch, and its own in that.
pub(super) type Rank = (u64, usize);

/// The interval and the values that tell a group from the others. Values with the same text are the same.
#[derive(Debug, Default)]
pub(super) struct Key {
    /// The interval's start, and then each value's length, plus one, and its text. Null is a zero.
    bytes: Vec<u8>,
    kinds: Vec<Kind>,
}

impl Key {
    #[inline]
    pub fn start(&mut self, interval: i64) {
        self.bytes.clear();
        self.kinds.clear();
        self.bytes.extend(interval.to_le_bytes());
    }

    /// A missing value counts as null.
    #[inline]
    pub fn push(&mut self, value: Option<Value>) {
        let value = value.filter(|value| value.kind != Kind::Null);
        self.bytes.extend(value.map_or(0, |value| value.text.len() as u32 + 1).to_le_bytes());
        self.bytes.extend_from_slice(value.map_or(&[], |value| value.text));
        self.kinds.push(value.map_or(Kind::Null, |value| value.kind));
    }
}

#[derive(Debug)]
struct Totals {
    count: u64,
    /// The first record, and the kinds of its values.
    first: (Rank, Box<[Kind]>),
}

#[derive(Debug, Default)]
pub(super) struct Groups {
    groups: HashMap<Box<[u8]>, Totals, RandomState>,
    bytes: usize,
}

/// One group, to be shown.
#[derive(Clone, Copy)]
pub(super) struct Group<'a> {
    pub interval: i64,
    pub count: u64,
    values: &'a [u8],
    kinds: &'a [Kind],
}

impl<'a> Group<'a> {
    fn texts(self) -> impl Iterator<Item = Option<&'a [u8]>> {
        let mut rest = self.values;
        std::iter::from_fn(move || {
            let len = u32::from_le_bytes(rest.split_off(..4)?.try_into().ok()?) as usize;
            Some(len.checked_sub(1).and_then(|len| rest.split_off(..len)))
        })
    }

    pub fn values(self) -> impl Iterator<Item = Value<'a>> {
        self.kinds.iter().zip(self.texts()).map(|(kind, text)| kind.with(text.unwrap_or(b"null")))
    }
}

impl Groups {
    fn make_room(&mut self, key: &[u8]) -> Result<(), Error> {
        self.bytes += key.len();
        if self.groups.len() < MOST_GROUPS && self.bytes <= MOST_BYTES {
            return Ok(());
        }
        Err(Error::invalid(
            "there are more than 1,000,000 distinct values to count, or more than 256 MiB of them",
        ))
    }

    /// Adds `count` records, of which the first has this `rank`.
    #[inline]
    pub fn add(&mut self, key: &Key, rank: Rank, count: u64) -> Result<(), Error> {
        match self.groups.get_mut(&key.bytes[..]) {
            Some(totals) if totals.first.0 <= rank => totals.count += count,
            Some(totals) => {
                *totals = Totals { count: totals.count + count, first: (rank, key.kinds[..].into()) }
            }
            None => {
                self.make_room(&key.bytes)?;
                self.groups
                    .insert(key.bytes[..].into(), Totals { count, first: (rank, key.kinds[..].into()) });
            }
        }
        Ok(())
    }

    pub fn merge(&mut self, mut other: Self) -> Result<(), Error> {
        if other.groups.len() > self.groups.len() {
            std::mem::swap(self, &mut other);
        }
        for (key, totals) in other.groups {
            if !self.groups.contains_key(&key) {
                self.make_room(&key)?;
            }
            match self.groups.entry(key) {
                Entry::Vacant(entry) => _ = entry.insert(totals),
                Entry::Occupied(mut entry) => {
                    let own = entry.get_mut();
                    own.count += totals.count;
                    if totals.first.0 < own.first.0 {
                        own.first = totals.first;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn iter(&self) -> impl Iterator<Item = Group<'_>> {
        self.groups.iter().map(|(key, totals)| {
            let (interval, values) = key.split_first_chunk().expect("a key starts with its interval");
            Group {
                interval: i64::from_le_bytes(*interval),
                count: totals.count,
                values,
                kinds: &totals.first.1,
            }
        })
    }

    /// By interval, then the most frequent first, and equally frequent ones in the order of their text.
    pub fn sorted(&self) -> Vec<Group<'_>> {
        let mut all = Vec::from_iter(self.iter());
        all.sort_unstable_by(|a, b| {
            (a.interval, b.count).cmp(&(b.interval, a.count)).then_with(|| a.texts().cmp(b.texts()))
        });
        all
    }
}
