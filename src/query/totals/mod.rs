//! The sink for totals: counts records by their values and their times.
//!
//! Once a scan has checked a batch, it goes back to the workers. Each adds it to a table of its own, and the tables are merged
//! at the end of a source. Nothing in a table depends on which worker had which batch.

mod counts;
mod groups;
mod table;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

#[allow(deprecated)]
pub use counts::Counts;
use groups::{Groups, Key};
use harc_text::record::Kind;
use harc_text::time::NANOS;
pub use table::Table;

use super::Query;
use super::batch::Selected;
use super::cells::Wanted;
use super::fields::Fields;
use super::window::{Intervals, Stamps};
use crate::frame::{BlockSize, Error};
use crate::pipeline::{Ordered, Workers};
use crate::source::Source;

/// A batch with fewer records is counted in less time than a worker takes to wake.
const SLIGHT: usize = 256;

/// What records are grouped by.
#[derive(Clone, Debug, Default)]
struct Grouping {
    names: Vec<String>,
    wanted: Wanted,
    /// The number that each of `names` has in a batch.
    numbers: Vec<usize>,
    intervals: Option<Intervals>,
}

impl Grouping {
    /// Adds the records of the batch with this `number`.
    fn count(&self, selected: &Selected, number: u64, groups: &mut Groups) -> Result<(), Error> {
        let (mut key, mut record, spans) = (Key::default(), 0, &selected.spans);
        let (mut changes, mut interval) = (selected.moments.0.iter().peekable(), 0);
        while let Some(span) = spans.get(record) {
            let mut end = spans.len();
            if let Some(intervals) = &self.intervals {
                let passed =
                    std::iter::from_fn(|| changes.next_if(|change| change.number() as usize <= span.start));
                interval = passed.last().map_or(interval, |change| {
                    intervals.start_of(change.instant().div_euclid(NANOS.into()) as i64)
                });
                let next = changes.peek().map_or(usize::MAX, |next| next.number() as usize);
                end = record + spans[record..].iter().take_while(|span| span.start < next).count();
            }
            if self.names.is_empty() {
                key.start(interval);
                groups.add(&key, (number, record), (end - record) as u64)?;
            }
            for record in (record..end).take_while(|_| !self.names.is_empty()) {
                key.start(interval);
                let values = selected.cells.of(record);
                for &wanted in &self.numbers {
                    key.push(values.clone().find(|(field, _)| *field == wanted).map(|(_, value)| value));
                }
                groups.add(&key, (number, record), 1)?;
            }
            record = end;
        }
        Ok(())
    }
}

/// Counts the records that queries select, by the values of some fields, by intervals of time, or by both.
///
/// Values with the same text are the same, so `500` and `"500"` are counted together, as whichever came first. A missing
/// value counts as null. The result does not depend on the number of workers.
///
/// ```
/// use harc::{Query, Source, Totals, Workers};
///
/// let log = "level=info\nlevel=error\nlevel=info\n";
/// let mut totals = Totals::new().by(["level"]);
/// totals.add(&Query::new(), Source::from_reader(log.as_bytes()), &Workers::default())?;
/// let table = totals.table()?;
/// let rows = Vec::from_iter(table.rows().map(|row| Vec::from_iter(row.map(|value| value.to_string()))));
/// assert_eq!(table.columns(), ["level", "count"]);
/// assert_eq!(rows, [["info", "2"], ["error", "1"]]);
/// # Ok::<(), harc::Error>(())
/// ```
#[derive(Default)]
pub struct Totals {
    grouping: Arc<Grouping>,
    groups: Groups,
    batches: u64,
    records: u64,
    is_over_limit: bool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Totals {
    /// One count, of every selected line or record.
    pub fn new() -> Self {
        Self::default()
    }

    /// A count for each combination of the values of these fields. Lines that are no records are not counted. Whatever was
    /// counted before is forgotten, as by [`Totals::per`].
    #[must_use]
    pub fn by(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let fields = Fields::new(names);
        let wanted = if fields.names().is_empty() { Wanted::Nothing } else { fields.wanted.clone() };
        let grouping = Grouping {
            names: fields.names().into(),
            wanted,
            numbers: fields.numbers,
            ..(*self.grouping).clone()
        };
        Self { grouping: grouping.into(), ..Self::default() }
    }

    /// Counts for each interval of this length. Intervals start at round times on the clock of the [zone](Stamps::zone) of
    /// `stamps`: days at midnight, and weeks on Monday. A query's own window, if it has one, says how stamps are read.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] unless `interval` is whole seconds, from one to ten years' worth, and the zone is known.
    pub fn per(self, interval: Duration, stamps: &Stamps) -> Result<Self, Error> {
        let grouping =
            Grouping { intervals: Some(Intervals::new(interval, stamps)?), ..(*self.grouping).clone() };
        Ok(Self { grouping: grouping.into(), ..Self::default() })
    }

    /// Adds what `query` selects in `source`.
    ///
    /// # Errors
    /// The first from reading the source; what could be read is still counted. [`Error::InvalidQuery`] past 1,000,000
    /// combinations of values, 256 MiB of them, or 1,000,000 intervals from the first time to the last.
    pub fn add(&mut self, query: &Query, source: Source, workers: &Workers) -> Result<(), Error> {
        let mut first = None;
        self.read(query, source, workers, |error| _ = first.get_or_insert(error))?;
        first.map_or(Ok(()), Err)
    }

    /// Returns how many records it has added. `report` gets each error that comes once reading has begun.
    pub(crate) fn read(
        &mut self,
        query: &Query,
        source: Source,
        workers: &Workers,
        mut report: impl FnMut(Error),
    ) -> Result<u64, Error> {
        let grouping = Arc::clone(&self.grouping);
        let query = query.clone().by_field(|query| {
            (query.wanted, query.given) = (grouping.wanted.clone(), grouping.names.clone());
            query.is_count = !grouping.names.is_empty();
        });
        let query = if grouping.intervals.is_some() { query.timed()? } else { query };
        let batches = query.batches(source, &workers.0)?.filter_map(|batch| batch.map_err(&mut report).ok());
        let before = self.records;
        if let Err(error) = self.count(batches.map(|batch| batch.selected), workers) {
            (self.is_over_limit, self.groups) = (true, Groups::default());
            report(error);
        }
        Ok(self.records - before)
    }

    fn count(&mut self, batches: impl Iterator<Item = Selected>, workers: &Workers) -> Result<(), Error> {
        let (engine, tables) = (&workers.0, Arc::new(Mutex::new(Vec::<Groups>::new())));
        let mut jobs =
            Ordered::<Result<(), Error>>::new(engine.clone(), engine.reading_depth(BlockSize::DEFAULT));
        for selected in batches {
            let number = self.batches;
            (self.batches, self.records) = (number + 1, self.records + selected.spans.len() as u64);
            if selected.spans.len() < SLIGHT || jobs.depth == 1 {
                self.grouping.count(&selected, number, &mut self.groups)?;
                continue;
            }
            if jobs.is_full() {
                jobs.pop().transpose()?;
            }
            let (grouping, tables) = (Arc::clone(&self.grouping), Arc::clone(&tables));
            jobs.push(false, move |_| {
                let mut groups = lock(&tables).pop().unwrap_or_default();
                grouping.count(&selected, number, &mut groups)?;
                lock(&tables).push(groups);
                Ok(())
            });
        }
        std::iter::from_fn(|| jobs.pop()).collect::<Result<(), _>>()?;
        lock(&tables).drain(..).try_for_each(|groups| self.groups.merge(groups))?;
        let Some(intervals) = &self.grouping.intervals else { return Ok(()) };
        let starts = || self.groups.iter().map(|group| group.interval);
        starts().min().zip(starts().max()).map_or(Ok(()), |(first, last)| intervals.check(first, last))
    }

    /// Whether a limit has been passed, so that there is no result.
    pub fn is_over_limit(&self) -> bool {
        self.is_over_limit
    }

    /// The columns are `time` if there are intervals, the fields, and `count`. A field that has one of those two names gets an
    /// underscore after it. Rows come by time, and then the most frequent first. Without fields, empty intervals between the
    /// others have a row too.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if a limit has been passed.
    pub fn table(&self) -> Result<Table, Error> {
        if self.is_over_limit {
            return Err(Error::invalid("there was too much to count"));
        }
        let Grouping { names, intervals, .. } = &*self.grouping;
        let time = intervals.as_ref().map(|_| "time");
        let renamed = names.iter().map(|name| {
            if name == "count" || Some(&name[..]) == time { format!("{name}_") } else { name.clone() }
        });
        let mut table =
            Table::new(time.map(String::from).into_iter().chain(renamed).chain(["count".into()]).collect());
        let groups = self.groups.sorted();
        let mut row = |interval: i64, group: Option<groups::Group>| {
            let (label, count) = (
                intervals.as_ref().map(|all| all.label(interval)),
                group.map_or(0, |group| group.count).to_string(),
            );
            let time = label.as_ref().map(|label| Kind::Text.with(label.as_bytes()));
            let values = group.into_iter().flat_map(|group| group.values());
            table.push(time.into_iter().chain(values).chain([Kind::Number.with(count.as_bytes())]));
        };
        match intervals.as_ref().filter(|_| names.is_empty()) {
            Some(intervals) => {
                let mut counted = groups.iter().copied().peekable();
                for start in intervals.filled(groups.iter().map(|group| group.interval).collect()) {
                    row(start, counted.next_if(|group| group.interval == start));
                }
            }
            None if names.is_empty() => row(0, groups.first().copied()),
            None => groups.iter().for_each(|&group| row(group.interval, Some(group))),
        }
        Ok(table)
    }
}

impl fmt::Debug for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Totals")
            .field("grouping", &self.grouping)
            .field("records", &self.records)
            .finish_non_exhaustive()
    }
}
