//! Interleaves the lines of several sources by time.
//!
//! A heap has one moment for each source: the time of its next line, or if it is not open yet, of its start. The first
//! source gives all the lines that come before the second's moment. Workers decode and read stamps, as for any window.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;
use std::ops::Range;

use super::moments::Moment;
use super::text::Text;
use super::warning::Warner;
use super::window::Precision;
use super::{Query, Selection, Window};
use crate::frame::Error;
use crate::pipeline::{Engine, Workers};
use crate::source::Source;
use harc_text::time::NANOS;

/// The blocks that workers may decode ahead, for all sources together. Those that open while none are left get no worker.
const READ_AHEAD: usize = 12;
/// With more sources open than this, one whose first selected line proves to be [`FAR`] ahead is closed until then.
const CROWD: usize = 32;
const FAR: i128 = 3600 * NANOS as i128;

type Opener = dyn FnMut() -> Result<Source, Error> + Send;

enum Origin {
    Reopening(Box<Opener>),
    Once(Option<Box<Source>>),
}

/// A source, and what is wanted of it.
struct Strand {
    query: Query,
    origin: Origin,
    /// True while its queued time is only a lower bound on its first line's time.
    is_estimated: bool,
    open: Option<Box<Reading>>,
}

struct Reading {
    selection: Selection,
    /// Its share of [`READ_AHEAD`].
    ahead: usize,
    lines: Option<Lines>,
}

/// A text that is given out run by run.
struct Lines {
    /// The latest run. The rest follows it in its batch, up to `end`.
    run: Text,
    end: usize,
    /// The time of the first line of the rest, and the index of the change after that.
    instant: i128,
    next_change: usize,
}

impl Lines {
    fn new(text: Text) -> Self {
        let (moments, Range { start, end }) = (&text.batch.selected.moments, text.range.clone());
        let (instant, next_change) =
            (moments.at(start).expect("a merged query gives each text its times"), moments.after(start));
        let start = start.max(text.batch.piece.mark_len());
        Self { run: text.at(start..start), end, instant, next_change }
    }

    fn has_rest(&self) -> bool {
        self.run.range.end < self.end
    }

    /// The next lines, up to the first that is after `limit`.
    fn next_run(&mut self, strand: u32, limit: Option<Moment>) -> &Text {
        let mut end = self.end;
        for change in &self.run.batch.selected.moments.0[self.next_change..] {
            let start = change.number() as usize;
            if start >= self.end {
                break;
            }
            (self.instant, self.next_change) = (change.instant(), self.next_change + 1);
            if limit.is_some_and(|limit| limit < Moment::new(self.instant, strand)) {
                end = start;
                break;
            }
        }
        self.run.move_on(end);
        if end == self.end {
            self.run.terminate();
        }
        &self.run
    }
}

impl Reading {
    /// The time of its next line; `None` at its end.
    fn head(&mut self) -> Result<Option<i128>, Error> {
        while !self.lines.as_ref().is_some_and(Lines::has_rest) {
            // Its block is given back before another is taken.
            self.lines = None;
            let Some(text) = self.selection.next().transpose()? else { return Ok(None) };
            self.lines = Some(Lines::new(text));
        }
        Ok(self.lines.as_ref().map(|lines| lines.instant))
    }
}

/// The lines that queries select from several sources, in the order of their times.
///
/// A line has the time that a [`Window`] gives it, so lines without a stamp stay with the one before them. Each source
/// keeps its own order, and of equal times the source that was added first comes first. Every line ends with a newline,
/// and a byte order mark is left out.
///
/// ```
/// use harc::{Query, Source, Timeline, Workers};
///
/// let app = "2024-05-01T10:00:01Z a\n  at b\n2024-05-01T10:00:03Z d";
/// let web = "[01/May/2024:12:00:02 +0200] c\n";
/// let (mut timeline, mut merged) = (Timeline::new(&Workers::default()), Vec::new());
/// for log in [app, web] {
///     timeline.add(&Query::new(), Source::from_reader(log.as_bytes()))?;
/// }
/// while let Some((_, text)) = timeline.next_text() {
///     text?.write_to(&mut merged)?;
/// }
/// assert_eq!(merged, b"2024-05-01T10:00:01Z a\n  at b\n[01/May/2024:12:00:02 +0200] c\n2024-05-01T10:00:03Z d\n");
/// # Ok::<(), harc::Error>(())
/// ```
pub struct Timeline {
    engine: Engine,
    strands: Vec<Strand>,
    /// Each is numbered with its strand. The current one has none.
    queue: BinaryHeap<Reverse<Moment>>,
    current: Option<u32>,
    open: usize,
    ahead: usize,
}

impl Query {
    fn for_timeline(&self) -> Result<Self, Error> {
        if self.part.is_some() || self.last.is_some() || self.around.is_some() {
            return Err(Error::invalid("a query with a position or context cannot be merged"));
        }
        let window = self.window.clone().map_or_else(|| Window::new(None, None), Ok)?;
        // A source that is opened twice still warns once.
        let warner = Warner::new(self.listener.clone());
        Ok(Self { precision: Precision::Exact, ..self.clone() }
            .within(window)
            .on_warning(move |warning| warner.warn(warning)))
    }
}

impl Timeline {
    /// With no source yet.
    pub fn new(workers: &Workers) -> Self {
        Self {
            engine: workers.0.clone(),
            strands: Vec::new(),
            queue: BinaryHeap::new(),
            current: None,
            open: 0,
            ahead: 0,
        }
    }

    /// Adds a source that is open from the start. Its stamps are read as the query's window says, if it has one. Sources
    /// are numbered from 0, and are all added before the first text is taken.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if the query selects by position or has context, or the time zone is not known.
    pub fn add(&mut self, query: &Query, source: Source) -> Result<(), Error> {
        self.push(query.for_timeline()?, Origin::Once(Some(source.into())), None)
    }

    /// Adds a source that `open` gives again and again. It has a short look at it now, and opens it to be read when the
    /// timeline reaches its first selected line. So only sources whose times overlap are open at once.
    ///
    /// # Errors
    /// As [`Timeline::add`]. What is wrong with the source comes from [`Timeline::next_text`].
    pub fn add_reopening(
        &mut self,
        query: &Query,
        mut open: impl FnMut() -> Result<Source, Error> + Send + 'static,
    ) -> Result<(), Error> {
        let query = query.for_timeline()?;
        let look = |window: &Window| {
            let takes_first_line = query.matcher.is_none() && !window.has_ends();
            window.start_of(&self.engine.serial(), open().ok()?, query.depth(), takes_first_line).ok()?
        };
        // An index knows the times of lines, and a record's may be another.
        let start = query.window.as_ref().filter(|_| !query.reads_records()).and_then(look);
        self.push(query, Origin::Reopening(Box::new(open)), start)
    }

    fn push(&mut self, query: Query, origin: Origin, start: Option<i128>) -> Result<(), Error> {
        let number =
            u32::try_from(self.strands.len()).map_err(|_| Error::invalid("there are too many sources"))?;
        self.queue.push(Reverse(Moment::new(start.unwrap_or(Moment::DAWN), number)));
        self.strands.push(Strand {
            query,
            is_estimated: matches!(origin, Origin::Reopening(_)),
            origin,
            open: None,
        });
        Ok(())
    }

    /// The next lines and the number of their source, or an error of that source, after which the others go on. One that
    /// has lines and no stamp gives [`Error::NoStamps`].
    ///
    /// The text is lent, since it is often a single line. A clone of it shares its bytes.
    pub fn next_text(&mut self) -> Option<(usize, Result<&Text, Error>)> {
        loop {
            let number = match self.current {
                Some(number) => match self.requeue(number) {
                    Ok(first) => first,
                    Err(error) => return Some((number as usize, Err(error))),
                },
                None => self.queue.pop().map(|Reverse(first)| first.number()),
            }?;
            self.current = Some(number);
            if self.strands[number as usize].open.is_some() {
                let limit = self.queue.peek().map(|&Reverse(second)| second);
                let lines = self.strands[number as usize].open.as_mut()?.lines.as_mut()?;
                return Some((number as usize, Ok(lines.next_run(number, limit))));
            }
            if let Err(error) = self.open(number) {
                self.current = None;
                return Some((number as usize, Err(error)));
            }
        }
    }

    /// Whether the next text is known to be at hand, as for [`Selection::is_ready`].
    pub fn is_ready(&self) -> bool {
        let reading = self.current.and_then(|number| self.strands[number as usize].open.as_ref());
        reading.is_some_and(|reading| {
            reading.lines.as_ref().is_some_and(Lines::has_rest) || reading.selection.is_ready()
        })
    }

    /// Gives the current strand its place in the queue, and takes the first from that.
    #[inline]
    fn requeue(&mut self, number: u32) -> Result<Option<u32>, Error> {
        let strand = &mut self.strands[number as usize];
        let may_close = std::mem::take(&mut strand.is_estimated) && self.open > CROWD;
        let Some(instant) = strand.open.as_mut().map_or(Ok(None), |reading| reading.head())? else {
            self.close(number);
            return Ok(self.queue.pop().map(|Reverse(first)| first.number()));
        };
        let own = Moment::new(instant, number);
        let first = match self.queue.peek_mut() {
            Some(mut first) if first.0 < own => std::mem::replace(&mut first.0, own),
            _ => own,
        };
        if may_close && instant - first.instant() > FAR {
            self.close(number);
        }
        Ok(Some(first.number()))
    }

    fn open(&mut self, number: u32) -> Result<(), Error> {
        let ahead = (READ_AHEAD / self.strands.len()).max(1).min(READ_AHEAD - self.ahead);
        let strand = &mut self.strands[number as usize];
        let source = match &mut strand.origin {
            Origin::Reopening(open) => open()?,
            Origin::Once(source) => *source.take().expect("only what can be reopened is closed early"),
        };
        let selection = strand.query.run(source, &Workers(self.engine.reading_ahead(ahead)))?;
        strand.open = Some(Box::new(Reading { selection, ahead, lines: None }));
        (self.open, self.ahead) = (self.open + 1, self.ahead + ahead);
        Ok(())
    }

    fn close(&mut self, number: u32) {
        if let Some(reading) = self.strands[number as usize].open.take() {
            (self.open, self.ahead) = (self.open - 1, self.ahead - reading.ahead);
        }
    }
}

impl fmt::Debug for Timeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Timeline").field("sources", &self.strands.len()).finish_non_exhaustive()
    }
}
