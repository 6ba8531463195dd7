//! Patterns, in the syntaxes that grep has.
//!
//! `parse/` makes a tree of each one that is not Perl's. Finite automata match the trees, and PCRE2 matches Perl's
//! patterns and the trees that refer back.

mod automata;
mod backtrack;
#[cfg(feature = "internals")]
mod check;
mod lines;
mod list;
mod options;
mod parse;
mod pcre;
mod required;
mod strings;
mod tree;
mod words;

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::matcher::{Matcher, Stopped};
use super::runs::Runs;
use crate::frame::Error;
use automata::{Automata, Choice};
use backtrack::Backtracker;
use harc_codec::base::needles::Needles;
use harc_codec::view::{Decided, Fragment, Search, View};
pub use options::{PatternOptions, Syntax};
use strings::Strings;
use tree::{Node, Sequence};

/// The alternatives of some patterns, by the way in which they are matched.
#[derive(Default)]
struct Parsed {
    greedy: Vec<Sequence>,
    /// Those of patterns with a lazy repeat.
    lazy: Vec<Sequence>,
    backtrackers: Vec<Backtracker>,
    /// For each backtracker, something that all of its matches have.
    leads: Vec<Sequence>,
}

impl Parsed {
    fn add(&mut self, pattern: &[u8], options: PatternOptions) -> Result<(), Error> {
        let refused = |reason| {
            let pattern = String::from_utf8_lossy(pattern);
            Error::invalid(format_args!("the pattern {pattern:?} cannot be used: {reason}"))
        };
        if options.syntax == Syntax::Perl {
            let source = str::from_utf8(pattern)
                .map_err(|_| refused("it is not UTF-8; write such a byte as \\xff"))?;
            self.backtrackers.push(Backtracker::new(source, options)?);
            let lead = backtrack::leading_text(source).unwrap_or_default();
            self.leads
                .extend(parse::branches(lead.as_bytes(), options.syntax(Syntax::Fixed)).map_err(refused)?);
            return Ok(());
        }
        let branches = parse::branches(pattern, options).map_err(refused)?;
        let has = |test| branches.iter().flatten().any(|node| node.has(test));
        if has(|node| matches!(node, Node::BackReference { .. })) {
            let source = pcre::source(&branches, options.unicode).map_err(refused)?;
            self.backtrackers.push(Backtracker::new(&source, options.ignore_case(false))?);
            self.leads.push(Sequence::new());
        } else if has(|node| matches!(node, Node::Repeat { lazy: true, .. })) {
            self.lazy.extend(branches);
        } else {
            self.greedy.extend(branches);
        }
        Ok(())
    }

    fn compile(self, options: PatternOptions) -> Result<Compiled, Error> {
        let Self { greedy, lazy, backtrackers, leads } = self;
        let mut engines = Vec::new();
        let is_alone = lazy.is_empty() && backtrackers.is_empty();
        if is_alone && let Some(strings) = Strings::new(&greedy, options) {
            engines.push(Engine::Strings(strings));
        } else if !greedy.is_empty() {
            engines.push(Engine::Automata(Automata::new(list::any_of(&greedy), Choice::Longest, options)?));
        }
        if !lazy.is_empty() {
            let hir = list::side_by_side(&lazy, 0);
            engines.push(Engine::Automata(Automata::new(hir, Choice::Preferred, options)?));
        }
        engines.extend(backtrackers.into_iter().map(Engine::Backtracker));
        let outline = Vec::from_iter([greedy, lazy, leads].into_iter().flatten());
        let filter = match engines[..] {
            [Engine::Strings(_) | Engine::Automata(_)] => None,
            _ => {
                let anywhere = options.whole_words(false).whole_lines(false);
                Some(Automata::new(list::any_of(&outline), Choice::Longest, anywhere)?)
            }
        };
        let outline = Some(outline).filter(|outline| outline.len() <= required::MOST_BRANCHES);
        let is_anchor: fn(&Node) -> bool = |node| matches!(node, Node::Anchor(_));
        let looks_around = options.whole_words
            || options.whole_lines
            || outline
                .as_ref()
                .is_none_or(|outline| outline.iter().flatten().any(|node| node.has(is_anchor)));
        Ok(Compiled { engines, filter, outline, looks_around, needles: OnceLock::new() })
    }
}

enum Engine {
    Strings(Strings),
    Automata(Automata),
    Backtracker(Backtracker),
}

impl Engine {
    fn is_match(&self, line: &[u8]) -> Result<bool, Error> {
        match self {
            Self::Strings(strings) => Ok(strings.find(line, 0).is_some()),
            Self::Automata(automata) => Ok(automata.is_match(line)),
            Self::Backtracker(backtracker) => backtracker.is_match(line),
        }
    }

    fn find(&self, line: &[u8], from: usize) -> Result<Option<Range<usize>>, Error> {
        match self {
            Self::Strings(strings) => Ok(strings.find(line, from)),
            Self::Automata(automata) => Ok(automata.find(line, from)),
            Self::Backtracker(backtracker) => backtracker.find(line, from),
        }
    }
}

struct Compiled {
    engines: Vec<Engine>,
    /// Finds the lines that any engine may match, unless there is only one, which can search many lines at once.
    filter: Option<Automata>,
    /// Alternatives of which every match has one, if they are few enough to make needles of.
    outline: Option<Vec<Sequence>>,
    /// Whether a match of those may depend on the characters beside it.
    looks_around: bool,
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
        let mut parsed = Parsed::default();
        for pattern in patterns {
            for line in pattern.as_ref().split(|&byte| byte == b'\n') {
                parsed.add(line, options)?;
            }
        }
        Ok(Self(Arc::new(parsed.compile(options)?)))
    }

    /// The matches in one line, without its newline, as `grep -o` shows them: none is empty. Each is the longest
    /// that starts at its place, except that a pattern with a lazy repeat chooses as Perl does.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if backtracking takes too much time or memory.
    pub fn find_all(&self, line: &[u8]) -> Result<Vec<Range<usize>>, Error> {
        let engines = &self.0.engines;
        // Each engine's next match is kept until it is passed, so that none searches the same text twice.
        let mut next = engines.iter().map(|engine| engine.find(line, 0)).collect::<Result<Vec<_>, _>>()?;
        let (mut matches, mut from) = (Vec::new(), 0);
        while let Some(found) = next.iter().flatten().min_by_key(|found| (found.start, !found.end)).cloned() {
            from = found.end.max(found.start + 1).max(from + 1);
            matches.extend((!found.is_empty()).then_some(found));
            if from >= line.len() {
                break;
            }
            for (engine, next) in engines.iter().zip(&mut next) {
                if next.as_ref().is_some_and(|next| next.start < from) {
                    *next = engine.find(line, from)?;
                }
            }
        }
        Ok(matches)
    }

    /// Whether every line that has `fragment` matches, whatever the rest of it is.
    fn settles(&self, fragment: Fragment) -> bool {
        let Fragment { text, starts_line, ends_line } = fragment;
        let Compiled { engines, looks_around, .. } = &*self.0;
        // A backtracker may look any distance around, and may give up on the whole line.
        if engines.iter().any(|engine| matches!(engine, Engine::Backtracker(_))) {
            return false;
        }
        if !looks_around {
            return engines.iter().any(|engine| matches!(engine.is_match(text), Ok(true)));
        }
        // A match counts if the whole character on each side of it is in the fragment.
        let margin = |is_edge: bool, outermost: Option<&u8>| match outermost {
            _ if is_edge => 0,
            Some(byte) if byte.is_ascii() => 1,
            _ => char::MAX.len_utf8(),
        };
        let (from, after) = (margin(starts_line, text.first()), margin(ends_line, text.last()));
        let is_inside = |engine: &Engine| matches!(engine.find(text, from), Ok(Some(found)) if found.end + after <= text.len());
        from + after <= text.len() && engines.iter().any(is_inside)
    }
}

impl Matcher for Pattern {
    fn needles(&self) -> Option<&Needles> {
        self.0.needles.get_or_init(|| required::needles(self.0.outline.as_ref()?)).as_ref()
    }

    fn count(&self, block: View, abridged: &mut Vec<u8>) -> Option<Decided> {
        block
            .count(Search { needles: self.needles()?, settles: &|fragment| self.settles(fragment) }, abridged)
    }

    fn matches_all(&self) -> bool {
        self.settles(Fragment { text: b"", starts_line: false, ends_line: false })
    }

    fn matching(&self, lines: &[u8]) -> (Runs, Option<Stopped>) {
        let Compiled { engines, filter, .. } = &*self.0;
        let candidates = match (filter, &engines[..]) {
            (Some(filter), _) => filter.matching(lines),
            (None, [Engine::Strings(only)]) => return (only.matching(lines), None),
            (None, [Engine::Automata(only)]) => return (only.matching(lines), None),
            (None, _) => unreachable!("any other engines have a filter"),
        };
        let mut runs = Runs::default();
        for Range { mut start, end } in candidates.0 {
            while start < end {
                let len = memchr::memchr(b'\n', &lines[start..end]).unwrap_or(end - start);
                let (line, next) = (&lines[start..start + len], end.min(start + len + 1));
                let mut answers = engines.iter().map(|engine| engine.is_match(line));
                match answers.find(|answer| !matches!(answer, Ok(false))) {
                    Some(Ok(_)) => runs.add(start..next),
                    Some(Err(error)) => return (runs, Some(Stopped { at: start, error })),
                    None => {}
                }
                start = next;
            }
        }
        (runs, None)
    }
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pattern").finish_non_exhaustive()
    }
}
