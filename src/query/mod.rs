//! What to read from a source: bytes, lines, times, patterns and fields.
//!
//! A [`Query`] and a source make a `plan`, which says what must be read. A `scan` runs the plan: with a selector it turns
//! each block into a `batch` of the selected lines or records, their times, and the values asked for. A sink takes the
//! batches in order: `lines` makes texts of them, from which `Fields` reads rows, and `totals` counts them on the workers.

mod batch;
mod cells;
#[cfg(all(feature = "search", feature = "internals"))]
mod check;
mod columns;
#[cfg(feature = "search")]
mod fields;
mod last;
mod lines;
mod matcher;
mod moments;
mod part;
#[cfg(feature = "search")]
mod pattern;
mod piece;
mod plan;
mod problems;
mod runs;
mod scan;
mod select;
mod split;
mod tally;
mod text;
mod timeline;
#[cfg(feature = "search")]
mod totals;
mod warning;
mod window;

use std::fmt;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use crate::frame::Error;
use crate::pipeline::{Engine, Workers};
use crate::source::open::Depth;
use crate::source::{Encoding, Source};
#[cfg(all(feature = "search", feature = "internals"))]
pub use check::check_counts;
#[cfg(feature = "search")]
pub(crate) use fields::PatternIndex;
#[cfg(all(feature = "search", feature = "internals"))]
pub use fields::check_fields;
#[cfg(feature = "search")]
pub use fields::{Condition, FieldList, Fields, Record, RecordFormat, Value};
use lines::{Around, Lines};
use matcher::Matcher;
use part::{Part, Pieces};
#[cfg(feature = "search")]
pub use pattern::{Pattern, PatternOptions, Syntax};
pub use piece::Hole;
use plan::{Plan, ScanPlan};
pub use scan::LONGEST_LINE;
use scan::Scan;
pub use split::Split;
pub use tally::WarningTally;
pub use text::Text;
pub use timeline::Timeline;
#[cfg(feature = "search")]
#[allow(deprecated)]
pub use totals::{Counts, Patterns, Table, Totals, Unit};
use warning::Listener;
pub use warning::{Affected, Warning};
use window::Precision;
pub(crate) use window::listed_times;
#[allow(deprecated)]
pub use window::{Coverage, Histogram, StampExample, Stamps, Window};

/// What to select from a [`Source`]. A new query selects all of its original bytes.
///
/// A query that counts, times or matches lines converts UTF-16 with a byte order mark to UTF-8. One that times or
/// matches them also looks through archives inside the archive, to four layers in all.
///
/// ```
/// use harc::{Query, Source, Window, Workers};
///
/// let log = b"2024-05-01 10:14:59 a\n2024-05-01 10:15:07 b\n  at c\n2024-05-01 10:16:00 d\n";
/// let source = Source::from_seekable(std::io::Cursor::new(harc::compress(log)));
/// let query = Query::new().within(Window::new(Some("2024-05-01 10:15"), Some("2024-05-01 10:15"))?);
/// let mut found = Vec::new();
/// for text in query.run(source, &Workers::default())? {
///     text?.write_to(&mut found)?;
/// }
/// assert_eq!(found, b"2024-05-01 10:15:07 b\n  at c\n");
/// # Ok::<(), harc::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Query {
    part: Option<Part>,
    window: Option<Window>,
    matcher: Option<Arc<dyn Matcher>>,
    inverted: bool,
    around: Option<Around>,
    limit: Option<u64>,
    numbered: bool,
    encoding: Option<Encoding>,
    listener: Option<Listener>,
    timed: bool,
    precision: Precision,
    /// Whether the unit is a stamped line with the lines under it.
    is_by_entry: bool,
    /// How many of the last lines or records are wanted, and how much of the source is scanned for them.
    last: Option<u64>,
    suffix: Option<plan::Suffix>,
    #[cfg(feature = "search")]
    fields: Option<fields::FieldQuery>,
    /// What `@file` and `@pattern` are made from.
    #[cfg(feature = "search")]
    file: Option<Arc<[u8]>>,
    #[cfg(feature = "search")]
    patterns: Option<Arc<fields::PatternIndex>>,
    /// Whether the window is there only to say how stamps are read, should they be needed.
    has_idle_window: bool,
    /// Whether its sink only adds up what is selected, so that blocks may be answered from their columns.
    needs_no_text: bool,
}

fn half_open(range: impl RangeBounds<u64>) -> Range<u64> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(&start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(&end) => end.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => u64::MAX,
    };
    start..end.max(start)
}

impl Query {
    /// Everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only these bytes of the original, counted from 0. It takes the place of [`Query::lines`] and [`Query::tail`].
    /// Any of the three comes before a window or a pattern, which see it as the whole text.
    #[must_use]
    pub fn bytes(self, range: impl RangeBounds<u64>) -> Self {
        Self { part: Some(Part::Bytes(half_open(range))), ..self }
    }

    /// Only these lines, counted from 0.
    #[must_use]
    pub fn lines(self, range: impl RangeBounds<u64>) -> Self {
        Self { part: Some(Part::Lines(half_open(range))), ..self }
    }

    /// Only the last `lines` lines, and those that a [followed](Source::following) source gets later.
    #[must_use]
    pub fn tail(self, lines: u64) -> Self {
        Self { part: Some(Part::Tail(lines)), ..self }
    }

    /// Only the lines whose time is in `window`.
    #[must_use]
    pub fn within(self, window: Window) -> Self {
        Self { window: Some(window), has_idle_window: false, ..self }
    }

    /// Says how stamps are read for the field `@time`, unless it has a window, which says so itself. A source needs none.
    ///
    /// # Errors
    /// As [`Window::with_stamps`].
    pub fn stamped_as(self, stamps: &Stamps) -> Result<Self, Error> {
        if self.window.is_some() {
            return Ok(self);
        }
        Ok(Self {
            window: Some(Window::with_stamps(None, None, stamps.clone())?),
            has_idle_window: true,
            ..self
        })
    }

    /// Reads stamps that have no zone as times in this one: see [`Window::for_stamps_in`]. It applies to the window that is set.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if the zone is not known.
    pub fn stamps_in(mut self, zone: &str) -> Result<Self, Error> {
        self.window = self.window.map(|window| window.for_stamps_in(zone)).transpose()?;
        Ok(self)
    }

    /// Only the lines that `pattern` matches. A UTF-8 byte order mark is left out.
    #[cfg(feature = "search")]
    #[must_use]
    pub fn matching(self, pattern: Pattern) -> Self {
        Self { matcher: Some(Arc::new(pattern)), inverted: false, ..self }
    }

    /// Only the lines that `pattern` does not match.
    #[cfg(feature = "search")]
    #[must_use]
    pub fn not_matching(self, pattern: Pattern) -> Self {
        Self { inverted: true, ..self.matching(pattern) }
    }

    /// Adds this many lines of [context](Text::is_context) around each selected line, as far as the window has them.
    #[must_use]
    pub fn context(self, before: usize, after: usize) -> Self {
        Self { around: Some(Around { before, after }), ..self }
    }

    /// Stops after this many selected lines and their context.
    #[must_use]
    pub fn limit(self, lines: u64) -> Self {
        Self { limit: Some(lines), ..self }
    }

    /// Only the last `count` of the lines or records that are selected. A file is read from its end where that can be done.
    /// It does not go with context, a [followed](Source::following) source, splits or a [`Timeline`].
    #[must_use]
    pub fn last(self, count: u64) -> Self {
        Self { last: Some(count), ..self }.by_line()
    }

    /// Selects and counts entries: a stamped line with the lines under it, such as a message and its stack trace. A pattern
    /// matches an entry if it matches any of its lines, and a condition holds if it does for any of its records, the first of
    /// which gives it its fields. Without a window, it sets one that has no ends.
    ///
    /// # Errors
    /// As [`Window::new`].
    pub fn by_entry(self) -> Result<Self, Error> {
        let window = self.window.clone().map_or_else(|| Window::new(None, None), Ok)?;
        Ok(Self { is_by_entry: true, ..self.within(window) })
    }

    /// Gives each text its [line number](Text::line).
    #[must_use]
    pub fn numbered(self) -> Self {
        Self { numbered: true, ..self }
    }

    /// Gives each text its [time](Text::time), as the window reads stamps. Without a window, it sets one that has no ends.
    ///
    /// # Errors
    /// As [`Window::new`].
    pub fn timed(self) -> Result<Self, Error> {
        let window = self.window.clone().map_or_else(|| Window::new(None, None), Ok)?;
        Ok(Self { timed: true, precision: Precision::Seconds, ..self.within(window) })
    }

    /// Names the encoding of the text, which is converted to UTF-8. It does not apply to [`Query::bytes`].
    #[must_use]
    pub fn encoding(self, encoding: Encoding) -> Self {
        Self { encoding: Some(encoding), ..self }
    }

    /// Selects whole lines even where nothing else asks for them: as many as there are, read as a pattern would
    /// read them.
    #[must_use]
    pub fn by_line(self) -> Self {
        Self { limit: self.limit.or(Some(u64::MAX)), ..self }
    }

    /// Tells `listener` of each reason to doubt a result, on the thread that runs the query or takes its texts. Without
    /// this, a stamp that cannot be read is passed over in silence.
    #[must_use]
    pub fn on_warning(self, listener: impl Fn(Warning) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self }
    }

    /// Whether the text is taken apart into lines.
    fn reads_lines(&self) -> bool {
        self.window.is_some() || self.matcher.is_some() || self.limit.is_some() || self.numbered
    }

    fn depth(&self) -> Depth {
        match self.part {
            Some(Part::Bytes(_)) => Depth::Bytes,
            _ if self.reads_lines() => Depth::Innermost(self.encoding),
            None if self.encoding.is_none() => Depth::Bytes,
            _ => Depth::Text(self.encoding),
        }
    }

    /// Starts reading `source`, which may be in any [`Format`](crate::Format) that this build reads.
    ///
    /// # Errors
    /// Any from telling its format and encoding. Later ones come from the [`Selection`].
    pub fn run(&self, source: Source, workers: &Workers) -> Result<Selection, Error> {
        if let Some(count) = self.last {
            return Ok(self.selection(Batches::Kept(self.last_batches(&workers.0, source, count)?)));
        }
        Ok(match self.plan(&workers.0, source)? {
            Plan::Copy(part, content) => Selection(Texts::Copied(part.select(&workers.0, *content)?)),
            Plan::Scan(plan) => self.selection(Batches::of(*plan, &workers.0)),
        })
    }

    fn selection(&self, batches: Batches) -> Selection {
        let lines = Lines::new(self.around, self.numbered, self.timed);
        Selection(Texts::Scanned(Box::new((batches, lines))))
    }

    /// Its batches, for a sink that needs no lines and no context.
    fn batches(
        &self,
        source: Source,
        engine: &Engine,
    ) -> Result<impl Iterator<Item = Result<batch::Batch, Error>> + use<>, Error> {
        let query = Self { around: None, numbered: false, ..self.clone() }.by_line();
        let mut batches = match self.last {
            Some(count) => Batches::Kept(query.last_batches(engine, source, count)?),
            None => Batches::of(query.plan_scan(engine, source)?, engine),
        };
        Ok(std::iter::from_fn(move || batches.next(false)))
    }

    /// How many lines or records it selects in `source`. `report` gets each error that comes once reading has begun.
    pub(crate) fn count(
        &self,
        source: Source,
        workers: &Workers,
        mut report: impl FnMut(Error),
    ) -> Result<u64, Error> {
        let query = Self { needs_no_text: true, ..self.clone() };
        let batches = query.batches(source, &workers.0)?.filter_map(|batch| batch.map_err(&mut report).ok());
        Ok(batches.map(|batch| batch.count()).sum())
    }

    /// The same for the file that takes a followed one's place, which is read from its start.
    pub(crate) fn without_position(self) -> Self {
        Self { part: None, ..self }
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Query")
            .field("part", &self.part)
            .field("window", &self.window)
            .finish_non_exhaustive()
    }
}

/// What a [`Query`] selects, in the order of the source. Workers run a few blocks ahead.
///
/// What comes before damage is returned first, then the error, and then nothing. Only in a source that is read
/// [past cuts](Source::past_cuts) can more follow an error.
pub struct Selection(Texts);

/// Where a sink's batches come from.
enum Batches {
    Scanned(Box<Scan>),
    Kept(last::Kept),
}

impl Batches {
    fn of(plan: ScanPlan, engine: &Engine) -> Self {
        Self::Scanned(Scan::new(plan, engine).into())
    }

    fn next(&mut self, needs_next_lines: bool) -> Option<Result<batch::Batch, Error>> {
        match self {
            Self::Scanned(scan) => scan.next_batch(needs_next_lines),
            Self::Kept(batches) => batches.pop_front(),
        }
    }
}

enum Texts {
    Scanned(Box<(Batches, Lines)>),
    Copied(Pieces),
}

impl Selection {
    /// Whether the next text is known to be at hand. If not, it may have to be waited for, so this is the moment to
    /// flush an output.
    pub fn is_ready(&self) -> bool {
        matches!(&self.0, Texts::Scanned(scanned) if !scanned.1.ready.is_empty())
    }
}

impl Iterator for Selection {
    type Item = Result<Text, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let (batches, lines) = match &mut self.0 {
            Texts::Scanned(scanned) => &mut **scanned,
            Texts::Copied(pieces) => return Some(pieces.next()?.map(Text::of_piece)),
        };
        while lines.ready.is_empty() {
            match batches.next(lines.after_owed > 0)? {
                Ok(batch) => lines.add(batch),
                Err(error) => return Some(Err(error)),
            }
        }
        lines.ready.pop_front().map(Ok)
    }
}

impl fmt::Debug for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Selection").finish_non_exhaustive()
    }
}
