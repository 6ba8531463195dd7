//! What to read from a source: bytes, lines, times, patterns and fields, and splits for engines.

mod context;
#[cfg(feature = "search")]
mod fields;
mod joiner;
mod marker;
mod moments;
mod part;
#[cfg(feature = "search")]
mod pattern;
mod plan;
mod runs;
mod sieve;
mod split;
mod tally;
mod text;
mod timeline;
mod warning;
mod window;

use std::fmt;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use crate::frame::Error;
use crate::pipeline::{Engine, Workers};
use crate::source::open::Depth;
use crate::source::{Encoding, Source};
use context::Around;
#[cfg(all(feature = "search", feature = "internals"))]
pub use fields::check_fields;
#[cfg(feature = "search")]
pub use fields::{Condition, Counts, FieldList, Fields, Record, RecordFormat, Value};
pub use joiner::LONGEST_LINE;
use marker::Matcher;
use part::Part;
#[cfg(feature = "search")]
pub use pattern::{Pattern, PatternOptions, Syntax};
use plan::Plan;
use sieve::Sieve;
pub use split::Split;
pub use tally::WarningTally;
pub use text::{Hole, Text};
pub use timeline::Timeline;
use warning::Listener;
pub use warning::Warning;
pub(crate) use window::listed_times;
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
    /// Whether each text gets the times of its lines, for a timeline.
    merged: bool,
    /// Whether a window must not leave blocks out.
    reads_all: bool,
    #[cfg(feature = "search")]
    asking: Option<fields::Asking>,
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
        Self { window: Some(window), ..self }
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
        Ok(Self { timed: true, ..self.within(window) })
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
    fn sifts(&self) -> bool {
        self.window.is_some() || self.matcher.is_some() || self.limit.is_some() || self.numbered
    }

    fn depth(&self) -> Depth {
        match self.part {
            Some(Part::Bytes(_)) => Depth::Bytes,
            _ if self.sifts() => Depth::Innermost(self.encoding),
            None if self.encoding.is_none() => Depth::Bytes,
            _ => Depth::Text(self.encoding),
        }
    }

    /// Starts reading `source`, which may be in any [`Format`](crate::Format) that this build reads.
    ///
    /// # Errors
    /// Any from telling its format and encoding. Later ones come from the [`Selection`].
    pub fn run(&self, source: Source, workers: &Workers) -> Result<Selection, Error> {
        #[cfg(feature = "search")]
        if let Some(asking) = &self.asking {
            return asking.run(self, &workers.0, source);
        }
        let plan = self.plan(&workers.0, source)?;
        self.execute(&workers.0, plan)
    }

    fn execute(&self, engine: &Engine, plan: Plan) -> Result<Selection, Error> {
        match plan {
            Plan::Copy(part, content) => part.select(engine, *content),
            Plan::Sift(sifting) => Ok(Selection(Texts::Sifted(Box::new(Sieve::new(self, engine, *sifting))))),
        }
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

enum Texts {
    Sifted(Box<Sieve>),
    #[cfg(feature = "search")]
    Records(fields::Records),
    Other(Box<dyn Iterator<Item = Result<Text, Error>> + Send>),
}

impl Selection {
    fn new(texts: impl Iterator<Item = Result<Text, Error>> + Send + 'static) -> Self {
        Self(Texts::Other(Box::new(texts)))
    }

    /// Whether the next text is known to be at hand. If not, it may have to be waited for, so this is the moment to
    /// flush an output.
    pub fn is_ready(&self) -> bool {
        match &self.0 {
            Texts::Sifted(sieve) => sieve.is_ready(),
            #[cfg(feature = "search")]
            Texts::Records(records) => records.is_ready(),
            Texts::Other(_) => false,
        }
    }
}

impl Iterator for Selection {
    type Item = Result<Text, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        match &mut self.0 {
            Texts::Sifted(sieve) => sieve.next(),
            #[cfg(feature = "search")]
            Texts::Records(records) => records.next(),
            Texts::Other(texts) => texts.next(),
        }
    }
}

impl fmt::Debug for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Selection").finish_non_exhaustive()
    }
}
