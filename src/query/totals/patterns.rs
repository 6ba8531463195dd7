//! The sink for patterns. Workers give each record its form, and the calling thread counts those in order, so that a table
//! which fills up gives up the same forms whatever the blocks were.

use std::fmt;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use harc_text::pattern::{Kind as Lines, PatternTable, Sorted};
use harc_text::record::Kind;

use super::lock;
use super::table::Table;
use crate::frame::Error;
use crate::pipeline::Workers;
use crate::query::Query;
use crate::query::batch::Batch;
use crate::query::fields::{FORM, Fields, PatternIndex};
use crate::query::window::{Nanos, Stamps, Window};
use crate::source::Source;

/// What the row for the lines that there was no room for has as its pattern.
const OTHERS: &str = "(other patterns: too many to keep apart)";

/// Sorts the lines or records that queries select by their kind of message.
///
/// A pattern is a message with `<*>` for its variable parts. The message is what follows a line's header, or the value that a
/// record has under a key such as `msg`. The result depends neither on a source's format nor on the number of workers.
///
/// ```
/// use harc::{Patterns, Query, Source, Stamps, Workers};
///
/// let log = "2024-05-01T10:00:00Z INFO job 7 took 12 ms\n2024-05-01T10:00:09Z INFO job 8 took 340 ms\n";
/// let mut patterns = Patterns::new(&Stamps::new().zone("UTC"))?;
/// patterns.add(&Query::new(), Source::from_reader(log.as_bytes()), &Workers::default())?;
/// let table = patterns.into_table()?;
/// let row = Vec::from_iter(table.rows().flatten().map(|value| value.to_string()));
/// assert_eq!(row[..4], ["2", "2024-05-01T10:00:00+00:00", "2024-05-01T10:00:09+00:00", "job <*> took <*> ms"]);
/// # Ok::<(), harc::Error>(())
/// ```
pub struct Patterns {
    table: PatternTable<Nanos>,
    stamps: Stamps,
    /// The time in which a pattern must first be seen.
    news: Window,
    top: usize,
}

impl Patterns {
    /// None so far. Times are read as `stamps` says, unless a query has a window of its own, and are shown in its zone.
    ///
    /// # Errors
    /// As [`Window::with_stamps`].
    pub fn new(stamps: &Stamps) -> Result<Self, Error> {
        let news = Window::with_stamps(None, None, stamps.clone())?;
        Ok(Self { table: PatternTable::default(), stamps: stamps.clone(), news, top: usize::MAX })
    }

    /// Shows only those that were first seen at `time` or later, which is written as the start of a [`Window`] is. A source
    /// without stamps is then an error.
    ///
    /// # Errors
    /// As [`Window::new`].
    pub fn new_since(self, time: &str) -> Result<Self, Error> {
        Ok(Self { news: Window::with_stamps(Some(time), None, self.stamps.clone())?, ..self })
    }

    /// Shows only the `rows` most frequent.
    #[must_use]
    pub fn top(self, rows: usize) -> Self {
        Self { top: rows, ..self }
    }

    /// Adds what `query` selects in `source`.
    ///
    /// # Errors
    /// The first from reading the source; what could be read is still counted.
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
        report: impl FnMut(Error),
    ) -> Result<u64, Error> {
        let mut query = query.clone().stamped_as(&self.stamps)?;
        if self.news.has_ends() {
            query = query.timed()?;
        }
        count_forms(&mut self.table, query, source, workers, report)
    }

    /// The columns are `count`, `first`, `last`, `pattern` and `example`. The most frequent pattern comes first, and equally
    /// frequent ones as they appeared. `first` and `last` are null where there are no stamps.
    ///
    /// Beyond 100,000 forms of message, or 8 MiB of them, the rarest are counted in a last row that says so, as does a
    /// [remark](Table::remarks).
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if the time of [`Patterns::new_since`] has no year, and none fits.
    pub fn into_table(self) -> Result<Table, Error> {
        let Sorted { patterns, others, .. } = self.table.finish();
        let times = || patterns.iter().filter_map(|(_, lines)| lines.times);
        let covered = times().map(|(first, _)| first).min().zip(times().map(|(_, last)| last).max());
        let since = covered
            .filter(|_| self.news.has_ends())
            .map(|covered| self.news.start_within(covered))
            .transpose()?;
        let is_new = |lines: &Lines<Nanos>| {
            since.is_none_or(|since| lines.times.is_some_and(|(first, _)| first >= since))
        };
        let shown =
            patterns.iter().filter(|(_, lines)| is_new(lines)).map(|(pattern, lines)| (&pattern[..], lines));

        let mut table = Table::new(["count", "first", "last", "pattern", "example"].map(String::from).into());
        for (pattern, lines) in
            shown.chain(others.iter().map(|lines| (OTHERS.as_bytes(), lines))).take(self.top)
        {
            let label =
                |time: Option<Nanos>| Some(crate::query::window::label(time?, self.news.zone())?.to_string());
            let (count, (first, last)) = (lines.count.to_string(), lines.times.unzip());
            let times = [label(first), label(last)];
            let times = times.iter().map(|time| super::value_or_null(Kind::Text, time));
            let texts = [Kind::Text.with(pattern), Kind::Text.with(&lines.example)];
            table.push([Kind::Number.with(count.as_bytes())].into_iter().chain(times).chain(texts));
        }
        table.remarks.extend(others.map(|others| {
            format!(
                "there were too many patterns to keep, so {} lines of the rarest are counted in one row; a rare pattern may be counted short, or seem newer than it is",
                others.count
            )
        }));
        Ok(table)
    }
}

impl fmt::Debug for Patterns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Patterns").finish_non_exhaustive()
    }
}

fn count_forms(
    table: &mut PatternTable<Nanos>,
    query: Query,
    source: Source,
    workers: &Workers,
    mut report: impl FnMut(Error),
) -> Result<u64, Error> {
    let query = query.for_fields(&Fields::new([FORM]));
    let mut records = 0;
    for Batch { piece, selected, .. } in
        query.batches(source, &workers.0)?.filter_map(|batch| batch.map_err(&mut report).ok())
    {
        let (mut changes, mut time) = (selected.moments.0.iter().peekable(), None);
        for (record, span) in selected.spans.iter().enumerate() {
            while let Some(change) = changes.next_if(|change| change.number() as usize <= span.start) {
                time = Some(change.instant());
            }
            let form = selected.cells.of(record).next().map_or(&[][..], |(_, form)| form.text);
            table.add(form, time, &piece[span.clone()]);
        }
        records += selected.spans.len() as u64;
    }
    Ok(records)
}

/// A source that its owner can take back.
struct Lent(Arc<Mutex<Option<Source>>>);

impl Read for Lent {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        lock(&self.0).as_mut().map_or(Ok(0), |source| source.read(out))
    }
}

impl Seek for Lent {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        lock(&self.0).as_mut().map_or(Ok(0), |source| source.seek(to))
    }
}

impl Query {
    /// The first reading for `@pattern`. It is of all records of `sources`, so that a line's pattern does not depend on what
    /// else is selected. Whatever is wrong with a source is left for the second reading to say.
    pub(crate) fn learn_patterns(
        &self,
        sources: impl Iterator<Item = Source>,
        workers: &Workers,
    ) -> Arc<PatternIndex> {
        let mut table = PatternTable::default();
        for source in sources {
            let _ = count_forms(&mut table, self.for_first_reading(), source, workers, drop);
        }
        PatternIndex::new(table.finish()).into()
    }

    /// The same for one source, which is given back at its start.
    pub(in crate::query) fn learn_own_patterns(
        &self,
        source: Source,
        workers: &Workers,
    ) -> Result<(Arc<PatternIndex>, Source), Error> {
        let shared = Arc::new(Mutex::new(Some(source)));
        let index = self.learn_patterns(
            [Source::from_seekable(Lent(Arc::clone(&shared))).past_cuts()].into_iter(),
            workers,
        );
        let mut source = lock(&shared).take().expect("nothing else takes it");
        source.rewind()?;
        Ok((index, source))
    }
}
