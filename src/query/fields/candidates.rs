//! Finds the lines that a selected record may have, so that the others need be neither framed nor parsed.

use std::ops::Range;

use harc_text::record::framing::Framing;

use crate::query::batch::len_of_lines;
use crate::query::matcher::Matcher;
use crate::query::runs::Runs;

/// So much text is searched for what a condition needs, to learn whether the search spares any parsing.
const TRIAL: usize = 32 << 10;
/// So much is then searched, or parsed without a search, before the next trial.
const STRETCH: usize = 1 << 20;

/// Runs of lines, which are asked about from front to back.
pub(super) struct Candidates {
    runs: Vec<Range<usize>>,
    passed: usize,
}

impl Candidates {
    pub fn new(runs: Runs) -> Self {
        Self { runs: runs.0, passed: 0 }
    }

    /// At least the lines of `text` that `needs` matches, and those that have only a part of a record's text.
    pub fn needing(needs: &dyn Matcher, text: &[u8], framing: &Framing) -> Self {
        let (mut runs, mut start, mut is_trial, mut pays) = (Vec::new(), 0, true, true);
        while start < text.len() {
            let from = text.len().min(start + if is_trial { TRIAL } else { STRETCH });
            let end = from + len_of_lines(&text[from..], 1);
            if is_trial || pays {
                let (Runs(found), _) = needs.matching(&text[start..end]);
                pays = 2 * found.iter().map(Range::len).sum::<usize>() < end - start;
                runs.extend(found.into_iter().map(|run| start + run.start..start + run.end));
            } else {
                runs.push(start..end);
            }
            (start, is_trial) = (end, !is_trial);
        }
        if framing.has_parts() {
            let lines = harc_text::record::Grammar::Any.units(text);
            runs.extend(lines.filter(|line| framing.is_part(&text[line.clone()])));
            runs.sort_by_key(|run| run.start);
        }
        Self { runs, passed: 0 }
    }

    pub fn len(&self) -> usize {
        self.runs.iter().map(Range::len).sum()
    }

    /// Where the first run starts that does not end before `at`.
    #[inline]
    pub fn next_from(&mut self, at: usize) -> Option<usize> {
        while self.runs.get(self.passed)?.end <= at {
            self.passed += 1;
        }
        Some(self.runs[self.passed].start)
    }

    #[inline]
    pub fn meet(&mut self, unit: &Range<usize>) -> bool {
        self.next_from(unit.start).is_some_and(|start| start < unit.end)
    }
}
