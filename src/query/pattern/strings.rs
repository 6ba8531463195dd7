//! Long lists of plain strings, matched by the automaton of Aho and Corasick. It is built several times as fast as
//! that of a regular expression, and the threads share it.

use std::ops::Range;

use aho_corasick::{AhoCorasick, AhoCorasickKind, Input};

use super::options::PatternOptions;
use super::tree::{Node, Sequence};
use super::{lines, words};
use crate::query::runs::Runs;

/// For up to this many strings the regex crate is faster, since it looks for their starts with vectors.
const FEW: usize = 250;
/// A full table of moves is the fastest to search, but for more text than this it takes too long to build.
const MOST_BYTES_IN_TABLE: usize = 16 << 10;

pub(super) struct Strings {
    automaton: AhoCorasick,
    options: PatternOptions,
}

/// The one string that `nodes` match, if necessary in either case of ASCII.
fn plain(nodes: &[Node], ignore_case: bool) -> Option<Vec<u8>> {
    let mut text = Vec::with_capacity(nodes.len());
    for node in nodes {
        match *node {
            Node::Byte(byte) => text.push(byte),
            Node::Letter(letter) if ignore_case => text.push(letter),
            Node::Char(c) if !(ignore_case && c.is_ascii_alphabetic()) => {
                text.extend(c.encode_utf8(&mut [0; 4]).as_bytes())
            }
            _ => return None,
        }
    }
    Some(text)
}

impl Strings {
    /// `None` unless `branches` are many, and all plain strings.
    pub fn new(branches: &[Sequence], options: PatternOptions) -> Option<Self> {
        let strings = (branches.len() > FEW).then_some(branches)?.iter();
        let mut strings =
            strings.map(|nodes| plain(nodes, options.ignore_case)).collect::<Option<Vec<_>>>()?;
        strings.sort_unstable();
        strings.dedup();
        let is_small = strings.iter().map(Vec::len).sum::<usize>() <= MOST_BYTES_IN_TABLE;
        let automaton = AhoCorasick::builder()
            .ascii_case_insensitive(options.ignore_case)
            .kind(Some(if is_small { AhoCorasickKind::DFA } else { AhoCorasickKind::ContiguousNFA }))
            .build(strings);
        Some(Self { automaton: automaton.ok()?, options })
    }

    /// Whether `text[found]` is a whole line or word, if it must be.
    fn stands_alone(&self, text: &[u8], found: &Range<usize>) -> bool {
        let before = found.start.checked_sub(1).map(|at| &text[at]);
        let mut neighbours = before.into_iter().chain(text.get(found.end));
        match self.options {
            PatternOptions { whole_lines: true, .. } => neighbours.all(|&byte| byte == b'\n'),
            PatternOptions { whole_words: false, .. } => true,
            PatternOptions { unicode: true, .. } => {
                words::may_start(text, found.start) && words::may_end(text, found.end)
            }
            _ => !neighbours.any(|&byte| regex_syntax::is_word_byte(byte)),
        }
    }

    /// Every match in `text[within]`, in the order of their ends.
    fn all(&self, text: &[u8], within: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let found = self.automaton.find_overlapping_iter(Input::new(text).range(within));
        found.map(|found| found.range()).filter(|found| self.stands_alone(text, found))
    }

    pub fn matching(&self, lines: &[u8]) -> Runs {
        lines::select(lines, |within| Some(self.all(lines, within).next()?.end), |_| true)
    }

    /// The longest of the matches in `line` that start first, from `from` on.
    pub fn find(&self, line: &[u8], from: usize) -> Option<Range<usize>> {
        let (first, longest) = (self.all(line, from..line.len()).next()?, self.automaton.max_pattern_len());
        let near = from.max(first.end.saturating_sub(longest))..line.len().min(first.start + longest);
        self.all(line, near).min_by_key(|found| (found.start, !found.end))
    }
}
