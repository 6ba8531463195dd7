//! Patterns that finite automata can match, in linear time.

use std::ops::Range;
use std::sync::OnceLock;

use memchr::{memchr, memrchr};
use regex_automata::meta::Regex;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::{Hir, Look};

use super::PatternOptions;
use crate::frame::Error;
use crate::query::runs::Runs;

pub(super) struct Automata {
    pub hir: Hir,
    first: Regex,
    /// grep shows the longest match at a position, where the regex crate prefers the first alternative.
    longest: OnceLock<Option<Regex>>,
    /// The automata know only ASCII words, which is fast and lets a word end at a byte that is not UTF-8. If this
    /// is set, other letters next to a match are looked for afterwards.
    wide_words: bool,
}

fn build(hir: &Hir, kind: MatchKind) -> Option<Regex> {
    /// Room for the automaton of a list of some 100,000 strings, and for the states that a search has met.
    const MOST_BYTES: usize = 256 << 20;
    const CACHE_BYTES: usize = 16 << 20;
    let config =
        Regex::config().utf8_empty(false).match_kind(kind).auto_prefilter(kind == MatchKind::LeftmostFirst);
    let config = config.nfa_size_limit(Some(MOST_BYTES)).hybrid_cache_capacity(CACHE_BYTES);
    Regex::builder().configure(config).build_from_hir(hir).ok()
}

/// Whether no letter or digit touches `line[range]` from outside.
fn stands_alone(line: &[u8], range: Range<usize>) -> [bool; 2] {
    let before = line[range.start.saturating_sub(4)..range.start]
        .utf8_chunks()
        .last()
        .filter(|chunk| chunk.invalid().is_empty());
    let after = line[range.end..line.len().min(range.end + 4)].utf8_chunks().next();
    let neighbours = [
        before.and_then(|chunk| chunk.valid().chars().next_back()),
        after.and_then(|chunk| chunk.valid().chars().next()),
    ];
    let inside = |at: usize| {
        (1..4).any(|back| {
            at >= back
                && line[at - back..]
                    .utf8_chunks()
                    .next()
                    .and_then(|chunk| chunk.valid().chars().next())
                    .is_some_and(|c| c.len_utf8() > back)
        })
    };
    [0, 1].map(|side| {
        !neighbours[side].is_some_and(char::is_alphanumeric) && !inside([range.start, range.end][side])
    })
}

impl Automata {
    pub fn new(mut hir: Hir, options: PatternOptions) -> Result<Self, Error> {
        let ends = match (options.whole_lines, options.whole_words) {
            (true, _) => Some([Look::StartLF, Look::EndLF]),
            (_, true) => Some([Look::WordStartHalfAscii, Look::WordEndHalfAscii]),
            _ => None,
        };
        if let Some([start, end]) = ends {
            hir = Hir::concat(vec![Hir::look(start), hir, Hir::look(end)]);
        }
        let first = build(&hir, MatchKind::LeftmostFirst)
            .ok_or_else(|| Error::invalid("the pattern is too large"))?;
        let wide_words = options.unicode && options.whole_words && !options.whole_lines;
        Ok(Self { hir, first, longest: OnceLock::new(), wide_words })
    }

    pub fn matching(&self, lines: &[u8]) -> Runs {
        let (mut runs, mut at) = (Runs::default(), 0);
        let last = lines.len() - usize::from(lines.ends_with(b"\n"));
        while at < lines.len()
            && let Some(found) = self.first.search_half(&Input::new(lines).range(at..last).earliest(true))
        {
            let found = found.offset();
            let start = memrchr(b'\n', &lines[at..found]).map_or(at, |newline| at + newline + 1);
            let end = memchr(b'\n', &lines[found..]).map_or(lines.len(), |newline| found + newline);
            at = lines.len().min(end + 1);
            if !self.wide_words || lines[start..end].is_ascii() || self.find(&lines[start..end], 0).is_some()
            {
                runs.add(start..at);
            }
        }
        runs
    }

    /// The longest of the matches in `line` that start first, from `from` on.
    pub fn find(&self, line: &[u8], mut from: usize) -> Option<Range<usize>> {
        let longest =
            self.longest.get_or_init(|| build(&self.hir, MatchKind::All)).as_ref().unwrap_or(&self.first);
        while from <= line.len() {
            let start = self.first.search(&Input::new(line).range(from..))?.start();
            let end_before = |limit: usize| {
                Some(
                    longest
                        .search_half(&Input::new(line).range(start..limit).anchored(Anchored::Yes))?
                        .offset(),
                )
            };
            let mut ends = std::iter::successors(end_before(line.len()), |&end| {
                end_before(end.checked_sub(1).filter(|&end| end >= start)?)
            });
            if !self.wide_words {
                return Some(start..ends.next()?);
            }
            if stands_alone(line, start..start)[0]
                && let Some(end) = ends.find(|&end| stands_alone(line, start..end)[1])
            {
                return Some(start..end);
            }
            from = start + 1;
        }
        None
    }
}
