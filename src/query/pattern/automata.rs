//! Patterns that finite automata can match, in linear time.

use std::ops::Range;
use std::sync::OnceLock;

use regex_automata::meta::Regex;
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::{Hir, Look};

use super::options::PatternOptions;
use super::{lines, words};
use crate::frame::Error;
use crate::query::runs::Runs;

/// Which of the matches that start at one place is shown.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Choice {
    /// As in grep.
    Longest,
    /// As in Perl: the earlier alternative, and for a lazy repeat the fewest times.
    Preferred,
}

pub(super) struct Automata {
    hir: Hir,
    choice: Choice,
    preferred: Regex,
    longest: OnceLock<Option<Regex>>,
    /// The automata know only ASCII words, which is fast and lets a word end at a byte that is not UTF-8. If this
    /// is set, other letters next to a match are looked for afterwards.
    wide_words: bool,
}

pub(super) fn build(hir: &Hir, kind: MatchKind) -> Option<Regex> {
    /// Room for the automaton of a list of some 100,000 strings, and for the states that a search has met.
    const MOST_BYTES: usize = 256 << 20;
    const CACHE_BYTES: usize = 64 << 20;
    let config =
        Regex::config().utf8_empty(false).match_kind(kind).auto_prefilter(kind == MatchKind::LeftmostFirst);
    let config = config.nfa_size_limit(Some(MOST_BYTES)).hybrid_cache_capacity(CACHE_BYTES);
    Regex::builder().configure(config.which_captures(WhichCaptures::Implicit)).build_from_hir(hir).ok()
}

impl Automata {
    pub fn new(mut hir: Hir, choice: Choice, options: PatternOptions) -> Result<Self, Error> {
        let ends = match (options.whole_lines, options.whole_words) {
            (true, _) => Some([Look::StartLF, Look::EndLF]),
            (_, true) => Some([Look::WordStartHalfAscii, Look::WordEndHalfAscii]),
            _ => None,
        };
        if let Some([start, end]) = ends {
            hir = Hir::concat(vec![Hir::look(start), hir, Hir::look(end)]);
        }
        let preferred = build(&hir, MatchKind::LeftmostFirst)
            .ok_or_else(|| Error::invalid("the pattern is too large"))?;
        let wide_words = options.unicode && options.whole_words && !options.whole_lines;
        Ok(Self { hir, choice, preferred, longest: OnceLock::new(), wide_words })
    }

    pub fn matching(&self, lines: &[u8]) -> Runs {
        let first_end = |within| self.preferred.search_half(&Input::new(lines).range(within).earliest(true));
        let confirm = |line: &[u8]| !self.wide_words || line.is_ascii() || self.is_match(line);
        lines::select(lines, |within| Some(first_end(within)?.offset()), confirm)
    }

    pub fn is_match(&self, line: &[u8]) -> bool {
        self.choose(line, 0, Choice::Preferred).is_some()
    }

    /// One of the matches in `line` that start first, from `from` on.
    pub fn find(&self, line: &[u8], from: usize) -> Option<Range<usize>> {
        self.choose(line, from, self.choice)
    }

    fn choose(&self, line: &[u8], mut from: usize, choice: Choice) -> Option<Range<usize>> {
        loop {
            let found = self.preferred.search(&Input::new(line).range(from..))?.range();
            if (!self.wide_words || words::may_start(line, found.start))
                && let Some(end) = self.end(line, &found, choice)
            {
                return Some(found.start..end);
            }
            from = (found.start + 1..=line.len()).find(|&at| words::may_start(line, at))?;
        }
    }

    /// Where the chosen match ends, of those that start with the `preferred` one and end where they may.
    fn end(&self, line: &[u8], preferred: &Range<usize>, choice: Choice) -> Option<usize> {
        let may_end = |at: &usize| !self.wide_words || words::may_end(line, *at);
        if choice == Choice::Preferred && may_end(&preferred.end) {
            return Some(preferred.end);
        }
        let longest = self.longest.get_or_init(|| build(&self.hir, MatchKind::All));
        let end_by = |limit: usize| {
            let input = Input::new(line).range(preferred.start..limit).anchored(Anchored::Yes);
            Some(longest.as_ref().unwrap_or(&self.preferred).search_half(&input)?.offset())
        };
        let farthest = end_by(line.len())?;
        // A lazy repeat that stopped inside a word goes on no further than it must.
        let mut later = (preferred.end..farthest).filter(may_end);
        if choice == Choice::Preferred
            && let Some(end) = later.find(|&at| end_by(at) == Some(at))
        {
            return Some(end);
        }
        let mut end = farthest;
        while !may_end(&end) {
            end = end_by((preferred.start..end).rfind(may_end)?)?;
        }
        Some(end)
    }
}
