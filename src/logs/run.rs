//! The one loop over the results of many logs.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam_channel::Receiver;

use super::follow::News;
use super::log::{Followed, Log};
use crate::frame::Error;
use crate::pipeline::Workers;
#[cfg(feature = "search")]
use crate::query::{PatternIndex, Patterns, Totals};
use crate::query::{Query, Selection, Stamps, Text, Timeline};

/// What comes of one log in a [`Run`].
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The first event of each log. In a merged run, all logs start before the first text.
    Start(&'a Log),
    /// Some of what is selected.
    Text(&'a Text),
    /// It cannot be read, or no further. After a [cut](crate::Damage::Cut), more may come.
    Error(Error),
    /// It is followed, and cannot be opened at the moment.
    Awaited(Error),
    /// It was opened, and has been read as far as it could be. Logs that are merged or followed have no such event.
    #[non_exhaustive]
    End {
        /// How many lines or records were selected, if the run is [`counting`](Run::counting) or `totalling`.
        count: u64,
    },
}

/// Where what is selected goes.
enum Sink {
    Texts,
    Merged(Box<Timeline>),
    Count,
    #[cfg(feature = "search")]
    Totals(Totals),
    #[cfg(feature = "search")]
    Patterns(Box<Patterns>),
}

type Logs<'a> = Box<dyn Iterator<Item = Log> + Send + 'a>;
type QueryFor<'a> = Box<dyn FnMut(&Log) -> Result<Query, Error> + Send + 'a>;

/// Queries many logs, and tells what comes of each. By default it takes them in turn, and gives their texts. Those that are
/// [followed](Log::following) come last, side by side.
///
/// ```
/// use harc::{Event, Log, Query, Run, Source, Workers};
///
/// let log = |name, text: &'static str| Log::new(name, Ok(Source::from_reader(text.as_bytes())));
/// let logs = [log("app", "2024-05-01T10:00:02Z b\n"), log("web", "2024-05-01T10:00:01Z a\n")];
/// let (mut run, mut order) = (Run::new(logs, |_| Ok(Query::new()), &Workers::default()).merged(), Vec::new());
/// while let Some((number, event)) = run.next_event() {
///     match event {
///         Event::Text(_) => order.push(number),
///         Event::Error(error) => return Err(error),
///         _ => {}
///     }
/// }
/// assert_eq!(order, [1, 0]);
/// # Ok::<(), harc::Error>(())
/// ```
pub struct Run<'a> {
    logs: Logs<'a>,
    query_for: QueryFor<'a>,
    workers: Workers,
    sink: Sink,
    /// How many logs have started.
    started: usize,
    /// The latest, until it is opened.
    log: Option<Log>,
    selection: Option<Selection>,
    /// What the last event lent.
    text: Option<Text>,
    /// Errors, and the counts of logs that have ended. An `Event` could borrow a log, and a run would then not be `Send`.
    queued: VecDeque<(usize, Result<u64, Error>)>,
    /// The number of each log in the timeline.
    merged: Vec<usize>,
    followed: Vec<(usize, Followed, Query)>,
    news: Option<Receiver<(usize, News)>>,
    /// Those of all its logs together, once a query has named `@pattern`.
    #[cfg(feature = "search")]
    patterns: Option<Arc<PatternIndex>>,
    /// Cleared when the run is dropped, which ends the threads that follow files.
    is_wanted: Wanted,
}

struct Wanted(Arc<AtomicBool>);

impl Drop for Wanted {
    fn drop(&mut self) {
        self.0.store(false, Relaxed);
    }
}

impl<'a> Run<'a> {
    /// `query_for` gives each log its query, and with that a place for its [warnings](Query::on_warning).
    pub fn new(
        logs: impl IntoIterator<Item = Log, IntoIter: Send + 'a>,
        query_for: impl FnMut(&Log) -> Result<Query, Error> + Send + 'a,
        workers: &Workers,
    ) -> Self {
        Self {
            logs: Box::new(logs.into_iter().fuse()),
            query_for: Box::new(query_for),
            workers: workers.clone(),
            sink: Sink::Texts,
            started: 0,
            log: None,
            selection: None,
            text: None,
            queued: VecDeque::new(),
            merged: Vec::new(),
            followed: Vec::new(),
            news: None,
            #[cfg(feature = "search")]
            patterns: None,
            is_wanted: Wanted(Arc::new(true.into())),
        }
    }

    /// Takes the logs in the order of their [starts](Log::start), which are looked for now. Those that have none go last.
    #[must_use]
    pub fn oldest_first(self, stamps: &Stamps) -> Self {
        let mut logs = Vec::from_iter(self.logs.map(Log::set_aside));
        logs.sort_by_cached_key(|log| log.start(stamps, &self.workers).ok_or(()));
        Self { logs: Box::new(logs.into_iter()), ..self }
    }

    /// Interleaves the texts by time, as a [`Timeline`] does. Of this, `counting` and `totalling`, the last that is called counts.
    #[must_use]
    pub fn merged(self) -> Self {
        Self { sink: Sink::Merged(Timeline::new(&self.workers).into()), ..self }
    }

    /// Gives no texts, but only how many lines or records each log has. That can be much faster.
    #[must_use]
    pub fn counting(self) -> Self {
        Self { sink: Sink::Count, ..self }
    }

    /// Gives no texts, but adds what is selected to `totals`. The run ends if they pass a limit.
    #[cfg(feature = "search")]
    #[must_use]
    pub fn totalling(self, totals: Totals) -> Self {
        Self { sink: Sink::Totals(totals), ..self }
    }

    /// The totals that it has added to, if it is [`totalling`](Run::totalling).
    #[cfg(feature = "search")]
    pub fn into_totals(self) -> Option<Totals> {
        if let Sink::Totals(totals) = self.sink { Some(totals) } else { None }
    }

    /// Gives no texts, but adds what is selected to `patterns`.
    #[cfg(feature = "search")]
    #[must_use]
    pub fn finding_patterns(self, patterns: Patterns) -> Self {
        Self { sink: Sink::Patterns(patterns.into()), ..self }
    }

    /// The patterns that it has added to, if it is [finding](Run::finding_patterns) them.
    #[cfg(feature = "search")]
    pub fn into_patterns(self) -> Option<Patterns> {
        if let Sink::Patterns(patterns) = self.sink { Some(*patterns) } else { None }
    }

    /// Whether the next event is known to be at hand. If not, this is the moment to flush an output.
    pub fn is_ready(&self) -> bool {
        match (&self.selection, &self.sink) {
            (Some(selection), _) => selection.is_ready(),
            (None, Sink::Merged(timeline)) => timeline.is_ready(),
            (None, _) => !self.queued.is_empty(),
        }
    }

    /// Leaves the rest of the log that is being read in its turn, and says whether there is one.
    pub fn skip_log(&mut self) -> bool {
        self.selection.take().is_some()
    }

    /// The next event, and the number of its log, counted from 0 in the order in which they start.
    #[inline]
    pub fn next_event(&mut self) -> Option<(usize, Event<'_>)> {
        // A block is given back before another is taken.
        self.text = None;
        if let Some(log) = self.log.take() {
            self.open(log).unwrap_or_else(|error| self.queued.push_back((self.started - 1, Err(error))));
        }
        if let Some(selection) = &mut self.selection {
            match selection.next() {
                Some(Ok(text)) => return Some((self.started - 1, Event::Text(self.text.insert(text)))),
                Some(Err(error)) => return Some((self.started - 1, Event::Error(error))),
                None => self.selection = None,
            }
            return Some((self.started - 1, Event::End { count: 0 }));
        }
        if let Some((number, outcome)) = self.queued.pop_front() {
            return Some((number, outcome.map_or_else(Event::Error, |count| Event::End { count })));
        }
        if let Some(log) = self.logs.next() {
            self.started += 1;
            return Some((self.started - 1, Event::Start(self.log.insert(log))));
        }
        if !self.followed.is_empty() {
            self.start_following();
            return self.next_event();
        }
        if let Sink::Merged(timeline) = &mut self.sink
            && let Some((source, text)) = timeline.next_text()
        {
            return Some((self.merged[source], text.map_or_else(Event::Error, Event::Text)));
        }
        let (number, news) = self.news.as_ref()?.recv().ok()?;
        Some(match news {
            News::Text(text) => (number, Event::Text(self.text.insert(text))),
            News::Awaited(error) => (number, Event::Awaited(error)),
            News::Failed(error) => (number, Event::Error(error)),
        })
    }

    /// The caller's query for `log`, with what `@file` and `@pattern` need.
    fn query(&mut self, log: &Log) -> Result<Query, Error> {
        let query = (self.query_for)(log)?;
        #[cfg(feature = "search")]
        let query = match query.of_file(log.name()) {
            query if query.lacks_patterns() && log.reopen.is_some() => {
                let patterns = self.patterns.get_or_insert_with(|| {
                    let later = Vec::from_iter(self.logs.by_ref().map(Log::set_aside));
                    let sources = [log].into_iter().chain(&later).filter_map(|log| log.another_source().ok());
                    let patterns = query.learn_patterns(sources, &self.workers);
                    self.logs = Box::new(later.into_iter());
                    patterns
                });
                query.with_patterns(Arc::clone(patterns))
            }
            query => query,
        };
        Ok(query)
    }

    fn open(&mut self, mut log: Log) -> Result<(), Error> {
        if let Some(followed) = log.followed.take() {
            let query = self.query(&log)?;
            self.followed.push((self.started - 1, followed, query));
            return Ok(());
        }
        if matches!(self.sink, Sink::Merged(_)) {
            log = log.set_aside();
        }
        let is_reopened = matches!(self.sink, Sink::Merged(_)) && log.reopen.is_some();
        let (source, query) = ((!is_reopened).then(|| log.source()).transpose()?, self.query(&log)?);
        let source = match (&mut self.sink, source) {
            (Sink::Merged(timeline), source) => {
                match source {
                    Some(source) => timeline.add(&query, source)?,
                    None => timeline.add_reopening(&query, move || log.another_source())?,
                }
                self.merged.push(self.started - 1);
                return Ok(());
            }
            (_, source) => source.expect("only a merged log is opened later"),
        };
        let report = |error| self.queued.push_back((self.started - 1, Err(error)));
        let count = match &mut self.sink {
            Sink::Count => query.count(source, &self.workers, report)?,
            #[cfg(feature = "search")]
            Sink::Totals(totals) => {
                let count = totals.read(&query, source, &self.workers, report)?;
                if totals.is_over_limit() {
                    self.logs = Box::new(std::iter::empty());
                }
                count
            }
            #[cfg(feature = "search")]
            Sink::Patterns(patterns) => patterns.read(&query, source, &self.workers, report)?,
            Sink::Texts | Sink::Merged(_) => {
                self.selection = Some(query.run(source, &self.workers)?);
                return Ok(());
            }
        };
        self.queued.push_back((self.started - 1, Ok(count)));
        Ok(())
    }

    /// Gives each followed file a thread.
    fn start_following(&mut self) {
        let (sender, receiver) = crossbeam_channel::bounded(0);
        for (number, followed, query) in self.followed.drain(..) {
            let (own, workers, is_wanted) =
                (sender.clone(), self.workers.clone(), Arc::clone(&self.is_wanted.0));
            let follow = move || {
                followed.follow(query, &workers, &is_wanted, &|news| own.send((number, news)).is_ok())
            };
            if let Err(error) = std::thread::Builder::new().spawn(follow) {
                self.queued.push_back((number, Err(error.into())));
            }
        }
        self.news = Some(receiver);
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("started", &self.started).finish_non_exhaustive()
    }
}
