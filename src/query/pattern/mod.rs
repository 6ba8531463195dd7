//! Patterns, in the syntaxes that grep has.

mod automata;
mod backtrack;
mod hir;
mod posix;
mod required;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use regex_syntax::hir::Hir;

use super::marker::Matcher;
use super::runs::Runs;
use crate::codec::base::needles::Needles;
use crate::frame::Error;
use automata::Automata;
use backtrack::Backtracker;
use posix::Reader;

/// How a pattern is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Syntax {
    /// That of the regex crate. What it refuses is read as `grep -E` reads it.
    #[default]
    Extended,
    /// That of `grep -G`.
    Basic,
    /// A plain string.
    Fixed,
    /// That of `grep -P`, by PCRE2.
    Perl,
}

/// How patterns are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PatternOptions {
    syntax: Syntax,
    ignore_case: bool,
    whole_words: bool,
    whole_lines: bool,
    unicode: bool,
}

impl Default for PatternOptions {
    fn default() -> Self {
        Self {
            syntax: Syntax::Extended,
            ignore_case: false,
            whole_words: false,
            whole_lines: false,
            unicode: true,
        }
    }
}

impl PatternOptions {
    /// Extended syntax on UTF-8 characters, matched anywhere in a line.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the syntax.
    #[must_use]
    pub fn syntax(self, syntax: Syntax) -> Self {
        Self { syntax, ..self }
    }

    /// Sets whether a letter matches its other case.
    #[must_use]
    pub fn ignore_case(self, ignore_case: bool) -> Self {
        Self { ignore_case, ..self }
    }

    /// Sets whether a match must have no letter, digit or `_` on either side.
    #[must_use]
    pub fn whole_words(self, whole_words: bool) -> Self {
        Self { whole_words, ..self }
    }

    /// Sets whether a match must be a whole line.
    #[must_use]
    pub fn whole_lines(self, whole_lines: bool) -> Self {
        Self { whole_lines, ..self }
    }

    /// Sets whether characters are UTF-8. Otherwise they are bytes.
    #[must_use]
    pub fn unicode(self, unicode: bool) -> Self {
        Self { unicode, ..self }
    }
}

/// One pattern, for either kind of matcher.
enum Parsed {
    Regular(Hir),
    /// With something that each of its matches has.
    Backtracking(Backtracker, Hir),
}

impl Parsed {
    fn new(pattern: &[u8], options: PatternOptions) -> Result<Self, Error> {
        let refused = |reason: &dyn fmt::Display| {
            Error::invalid(format_args!(
                "the pattern {:?} cannot be used: {reason}",
                String::from_utf8_lossy(pattern)
            ))
        };
        let posix = |extended| {
            let rewrite = |reader| {
                posix::rewrite(pattern, extended, options.unicode, reader).map_err(|reason| refused(&reason))
            };
            let rewritten = rewrite(Reader::Regex)?;
            if rewritten.refers_back {
                return Ok(Self::Backtracking(
                    Backtracker::new(&rewrite(Reader::Pcre)?.source, options)?,
                    Hir::empty(),
                ));
            }
            hir::parse(&rewritten.source, options).map(Self::Regular).map_err(|error| refused(&error))
        };
        let parse = |pattern, fixed| hir::parse(&hir::source(pattern, fixed), options);
        match options.syntax {
            Syntax::Fixed => parse(pattern, true).map(Self::Regular).map_err(|error| refused(&error)),
            Syntax::Basic => posix(false),
            Syntax::Extended => match parse(pattern, false) {
                Ok(hir) => Ok(Self::Regular(hir)),
                // grep -E would take these for a repeat of nothing, and quietly match something else.
                Err(_)
                    if [&b"(?="[..], b"(?!", b"(?<=", b"(?<!"]
                        .iter()
                        .any(|look| pattern.windows(look.len()).any(|at| at == *look)) =>
                {
                    Err(refused(&"look-around needs Perl's syntax"))
                }
                Err(_) => posix(true),
            },
            Syntax::Perl => {
                let source = str::from_utf8(pattern)
                    .map_err(|_| refused(&"it is not UTF-8; write such a byte as \\xff"))?;
                let required =
                    backtrack::leading_text(source).and_then(|text| parse(text.as_bytes(), true).ok());
                Ok(Self::Backtracking(
                    Backtracker::new(source, options)?,
                    required.unwrap_or_else(Hir::empty),
                ))
            }
        }
    }
}

struct Compiled {
    regular: Option<Automata>,
    backtrackers: Vec<Backtracker>,
    /// With backtrackers, finds the lines that any pattern may match.
    filter: Option<Automata>,
    needles: OnceLock<Option<Needles>>,
}

/// Patterns for [`Query::matching`](crate::Query::matching). A match never crosses a line.
#[derive(Clone)]
pub struct Pattern(Arc<Compiled>);

impl Pattern {
    /// One pattern, with the default options.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`], which says what is wrong with it.
    pub fn new(pattern: &str) -> Result<Self, Error> {
        Self::any_of([pattern], PatternOptions::new())
    }

    /// Matches what any of `patterns` matches; with none, nothing. A newline in one divides it in two.
    ///
    /// # Errors
    /// As [`Pattern::new`].
    pub fn any_of(
        patterns: impl IntoIterator<Item = impl AsRef<[u8]>>,
        options: PatternOptions,
    ) -> Result<Self, Error> {
        let (mut regular, mut backtrackers, mut required) = (Vec::new(), Vec::new(), Vec::new());
        for pattern in patterns {
            for line in pattern.as_ref().split(|&byte| byte == b'\n') {
                match Parsed::new(line, options)? {
                    Parsed::Regular(hir) => regular.push(hir),
                    Parsed::Backtracking(backtracker, hir) => {
                        (backtrackers.push(backtracker), required.push(hir)).0
                    }
                }
            }
        }
        let anywhere = options.whole_words(false).whole_lines(false);
        let filter = (!backtrackers.is_empty())
            .then(|| Automata::new(Hir::alternation([&regular[..], &required].concat()), anywhere));
        let regular = (!regular.is_empty()).then(|| Automata::new(Hir::alternation(regular), options));
        Ok(Self(Arc::new(Compiled {
            regular: regular.transpose()?,
            backtrackers,
            filter: filter.transpose()?,
            needles: OnceLock::new(),
        })))
    }

    /// The matches in one line, without its newline, as `grep -o` shows them: none is empty.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if backtracking takes too much time or memory.
    pub fn find_all(&self, line: &[u8]) -> Result<Vec<Range<usize>>, Error> {
        let (mut matches, mut from) = (Vec::new(), 0);
        while from < line.len() {
            let mut best = self.0.regular.as_ref().and_then(|regular| regular.find(line, from));
            for backtracker in &self.0.backtrackers {
                best = best
                    .into_iter()
                    .chain(backtracker.find(line, from)?)
                    .min_by_key(|found| (found.start, !found.end));
            }
            let Some(found) = best else { break };
            from = found.end.max(found.start + 1).max(from + 1);
            matches.extend((!found.is_empty()).then_some(found));
        }
        Ok(matches)
    }
}

impl Matcher for Pattern {
    fn needles(&self) -> Option<&Needles> {
        self.0
            .needles
            .get_or_init(|| required::needles(&self.0.filter.as_ref().or(self.0.regular.as_ref())?.hir))
            .as_ref()
    }

    fn matching(&self, lines: &[u8]) -> Result<Runs, Error> {
        let Compiled { regular, backtrackers, filter, .. } = &*self.0;
        let Some(filter) = filter else {
            return Ok(regular.as_ref().map(|regular| regular.matching(lines)).unwrap_or_default());
        };
        let mut runs = Runs::default();
        for Range { mut start, end } in filter.matching(lines).0 {
            while start < end {
                let len = memchr::memchr(b'\n', &lines[start..end]).unwrap_or(end - start);
                let (line, next) = (&lines[start..start + len], end.min(start + len + 1));
                let mut matches = regular.as_ref().is_some_and(|regular| regular.find(line, 0).is_some());
                for backtracker in backtrackers {
                    matches = matches || backtracker.is_match(line)?;
                }
                runs.add(if matches { start..next } else { next..next });
                start = next;
            }
        }
        Ok(runs)
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pattern").finish_non_exhaustive()
    }
}
