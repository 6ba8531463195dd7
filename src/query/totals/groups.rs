//! A table of counts and aggregates, one for each combination of values. Two tables merge into the one that all their records would have made.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use foldhash::fast::RandomState;
use harc_text::record::{Kind, Value};

use super::aggregate::{Aggregate, Needs};
use super::measures::Spellings;
use crate::frame::Error;

const MOST_GROUPS: usize = 1_000_000;
const MOST_BYTES: usize = 256 << 20;
const MOST_AGGREGATE_BYTES: usize = 1 << 30;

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
    /// One for each measured field.
    aggregates: Box<[Aggregate]>,
}

impl Totals {
    #[inline]
    fn aggregate_bytes(&self) -> usize {
        self.aggregates.iter().map(Aggregate::size).sum()
    }
}

#[derive(Debug, Default)]
pub(super) struct Groups {
    groups: HashMap<Box<[u8]>, Totals, RandomState>,
    /// What the keys take, and what the aggregates do.
    bytes: usize,
    aggregate_bytes: usize,
    /// One for each measured field.
    pub spellings: Vec<Spellings>,
}

/// One group, to be shown.
#[derive(Clone, Copy)]
pub(super) struct Group<'a> {
    pub interval: i64,
    pub count: u64,
    pub aggregates: &'a [Aggregate],
    /// The same for all groups that differ only in their interval.
    pub values: &'a [u8],
    kinds: &'a [Kind],
}

impl<'a> Group<'a> {
    pub fn texts(self) -> impl Iterator<Item = Option<&'a [u8]>> {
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
        self.add_measured(key, rank, count, std::iter::empty())
    }

    /// The same, for records that have these values in the measured fields.
    #[inline]
    pub fn add_measured<'a>(
        &mut self,
        key: &Key,
        rank: Rank,
        count: u64,
        values: impl ExactSizeIterator<Item = (Needs, Option<Value<'a>>)>,
    ) -> Result<(), Error> {
        let totals = match self.groups.get_mut(&key.bytes[..]) {
            Some(totals) => totals,
            None => {
                self.make_room(&key.bytes)?;
                let aggregates = vec![Aggregate::default(); values.len()].into();
                let totals = Totals { count: 0, first: (rank, key.kinds[..].into()), aggregates };
                self.aggregate_bytes += totals.aggregate_bytes();
                self.spellings.resize_with(values.len(), Spellings::default);
                self.groups.entry(key.bytes[..].into()).or_insert(totals)
            }
        };
        totals.count += count;
        if rank < totals.first.0 {
            totals.first = (rank, key.kinds[..].into());
        }
        for (((needs, value), aggregate), spellings) in
            values.zip(&mut totals.aggregates).zip(&mut self.spellings)
        {
            self.aggregate_bytes -= aggregate.size();
            spellings.measure(needs, value, count, aggregate);
            self.aggregate_bytes += aggregate.size();
        }
        self.check_aggregates()
    }

    #[inline]
    fn check_aggregates(&self) -> Result<(), Error> {
        if self.aggregate_bytes <= MOST_AGGREGATE_BYTES {
            return Ok(());
        }
        Err(Error::invalid(
            "the statistics would take more than 1 GiB; take fewer groups, or fewer distinct values",
        ))
    }

    pub fn merge(&mut self, mut other: Self) -> Result<(), Error> {
        if other.groups.len() > self.groups.len() {
            std::mem::swap(self, &mut other);
        }
        self.spellings.iter_mut().zip(&other.spellings).for_each(|(own, spellings)| own.merge(spellings));
        for (key, totals) in other.groups {
            if !self.groups.contains_key(&key) {
                self.make_room(&key)?;
            }
            let merged = match self.groups.entry(key) {
                Entry::Vacant(entry) => entry.insert(totals),
                Entry::Occupied(entry) => {
                    let own = entry.into_mut();
                    self.aggregate_bytes -= own.aggregate_bytes();
                    own.count += totals.count;
                    if totals.first.0 < own.first.0 {
                        own.first = totals.first;
                    }
                    own.aggregates
                        .iter_mut()
                        .zip(totals.aggregates)
                        .for_each(|(own, aggregate)| own.merge(aggregate));
                    own
                }
            };
            self.aggregate_bytes += merged.aggregate_bytes();
        }
        self.check_aggregates()
    }

    pub fn iter(&self) -> impl Iterator<Item = Group<'_>> {
        self.groups.iter().map(|(key, totals)| {
            let (interval, values) = key.split_first_chunk().expect("a key starts with its interval");
            Group {
                interval: i64::from_le_bytes(*interval),
                count: totals.count,
                aggregates: &totals.aggregates,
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
