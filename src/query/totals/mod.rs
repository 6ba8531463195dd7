//! The sink for totals: counts and measures records by their values and their times. `patterns` counts them by their message.
//!
//! Once a scan has checked a batch, it goes back to the workers. Each adds it to a table of its own, and the tables are merged
//! at the end of a source. Nothing in a table depends on which worker had which batch.

mod aggregate;
mod counts;
mod decimal;
mod groups;
mod measures;
mod patterns;
mod percentiles;
mod rows;
mod statistic;
mod table;

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use aggregate::Unit;
#[allow(deprecated)]
pub use counts::Counts;
use groups::{Groups, Key};
use harc_text::record::{Kind, Value};
use harc_text::time::NANOS;
use measures::Measures;
pub use patterns::Patterns;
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
    measures: Measures,
    /// The number that each of `names` has in a batch, and then each measured field.
    numbers: Vec<usize>,
    intervals: Option<Intervals>,
}

impl Grouping {
    /// The fields that make a group, and then those that are measured.
    fn named(&self) -> impl Iterator<Item = &String> {
        self.names.iter().chain(self.measures.fields.iter().map(|(name, _)| name))
    }

    /// The same, asking batches for the fields that it now names.
    fn with_fields(self) -> Self {
        let fields = Fields::new(self.named());
        let wanted = if fields.names().is_empty() { Wanted::Nothing } else { fields.wanted.clone() };
        Self { wanted, numbers: fields.numbers, ..self }
    }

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
            if self.numbers.is_empty() {
                key.start(interval);
                groups.add(
                    &key,
                    (number, record),
                    (record..end).map(|record| selected.weight(record)).sum(),
                )?;
            }
            for record in (record..end).take_while(|_| !self.numbers.is_empty()) {
                key.start(interval);
                let values = selected.cells.of(record);
                let value = |wanted: &usize| {
                    values.clone().find(|(field, _)| field == wanted).map(|(_, value)| value)
                };
                let (by, measured) = self.numbers.split_at(self.names.len());
                by.iter().for_each(|number| key.push(value(number)));
                let needs = self.measures.fields.iter().map(|&(_, needs)| needs);
                groups.add_measured(
                    &key,
                    (number, record),
                    selected.weight(record),
                    needs.zip(measured.iter().map(value)),
                )?;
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
    top: Option<usize>,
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
        let names = names.into_iter().map(Into::into).collect();
        self.regrouped(|grouping| grouping.names = names)
    }

    fn regrouped(self, change: impl FnOnce(&mut Grouping)) -> Self {
        let mut grouping = (*self.grouping).clone();
        change(&mut grouping);
        Self { grouping: grouping.with_fields().into(), top: self.top, ..Self::default() }
    }

    /// Has these statistics in place of the count, as in `count, avg(ms), p99(ms), distinct(user)`.
    ///
    /// `count(f)` and `distinct(f)` count the values that are neither null nor empty, exactly. `sum`, `min` and `max` are exact too, and
    /// `avg` has 15 digits. `median`, and a percentile from `p0` to `p100`, is by nearest rank and within 1%. Durations count
    /// in seconds and sizes in bytes. Other values that are no numbers are left out, with a [remark](Table::remarks). A
    /// field's name may be quoted as in JSON. Whatever was counted before is forgotten.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`], which shows the mistake at its place.
    pub fn measuring(self, statistics: &str) -> Result<Self, Error> {
        let measures = Measures::new(statistic::parse(statistics)?);
        Ok(self.regrouped(|grouping| grouping.measures = measures))
    }

    /// Shows only the most frequent combinations of values, this many of them. Under intervals, they are those that are the
    /// most frequent over all the time.
    #[must_use]
    pub fn top(self, groups: usize) -> Self {
        Self { top: Some(groups), ..self }
    }

    /// Counts for each interval of this length. Intervals start at round times on the clock of the [zone](Stamps::zone) of
    /// `stamps`: days at midnight, and weeks on Monday. A query's own window, if it has one, says how stamps are read.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] unless `interval` is whole seconds, from one to ten years' worth, and the zone is known.
    pub fn per(self, interval: Duration, stamps: &Stamps) -> Result<Self, Error> {
        let intervals = Intervals::new(interval, stamps)?;
        Ok(self.regrouped(|grouping| grouping.intervals = Some(intervals)))
    }

    /// Adds what `query` selects in `source`.
    ///
    /// # Errors
    /// The first from reading the source; what could be read is still counted. [`Error::InvalidQuery`] past 1,000,000
    /// combinations of values, 256 MiB of them, 1 GiB of statistics, or 1,000,000 intervals from the first time to the last.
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
            (query.wanted, query.given) = (grouping.wanted.clone(), grouping.named().cloned().collect());
            query.is_count = !grouping.numbers.is_empty();
        });
        let query = if grouping.intervals.is_some() { query.timed()? } else { query };
        let query = Query { needs_no_text: true, ..query };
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
            (self.batches, self.records) =
                (number + 1, self.records + selected.spans.len() as u64 + selected.unwritten);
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
}

fn value_or_null(kind: Kind, text: &Option<String>) -> Value<'_> {
    text.as_ref().map_or(Kind::Null.with(b"null"), |text| kind.with(text.as_bytes()))
}

impl fmt::Debug for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Totals")
            .field("grouping", &self.grouping)
            .field("records", &self.records)
            .finish_non_exhaustive()
    }
}
