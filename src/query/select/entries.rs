//! Selects whole entries: a stamped line with the lines under it, such as a message and its stack trace.
//!
//! Another selector, which has no pattern, judges the lines or records. An entry is selected if that one selects any of it,
//! and if the pattern matches any of its lines, or when inverted none.

use std::ops::Range;
use std::sync::Arc;

use harc_codec::base::needles::Needles;
use harc_text::record::framing::{Framer, Framing, Sequel, State};

use super::{Outcome, Selector, Start};
use crate::query::batch::SpanKind;
use crate::query::cells::{Cells, Wanted};
use crate::query::matcher::Matcher;
use crate::query::problems::Problem;
use crate::query::warning::Warner;
use crate::query::window::{Clocked, TimeFilter};

pub(in crate::query) struct EntrySelector {
    pub inner: Box<dyn Selector>,
    pub matcher: Option<Arc<dyn Matcher>>,
    pub is_inverted: bool,
    pub filter: Arc<TimeFilter>,
}

/// The first of the sorted `ranges` that overlaps `entry`.
fn first_in(ranges: &[Range<usize>], entry: &Range<usize>) -> Option<usize> {
    let first = ranges.partition_point(|range| range.end <= entry.start);
    ranges.get(first).filter(|range| range.start < entry.end).map(|_| first)
}

impl EntrySelector {
    /// The entries of `text` that have ended, how much of it they take, and what is open after them.
    fn entries(&self, text: &[u8], state: State, sequel: Sequel) -> (Vec<Range<usize>>, usize, State) {
        let (mut entries, mut timer) =
            (Vec::<Range<usize>>::new(), self.filter.timer(text, None, None, Clocked::Selected));
        let (mut framer, mut last_start) =
            (Framer::new(self.framing(), text, state.clone(), sequel), (0, state));
        while let (before, Some(unit)) = ((framer.at, framer.state.clone()), framer.next()) {
            match entries.last_mut() {
                Some(entry) if !timer.has_stamp(unit.range.clone()) => entry.end = unit.range.end,
                _ => {
                    entries.push(unit.range);
                    last_start = before;
                }
            }
        }
        if sequel == Sequel::End {
            return (entries, framer.at, framer.state);
        }
        entries.pop();
        (entries, last_start.0, last_start.1)
    }
}

impl Selector for EntrySelector {
    fn select(&self, text: &[u8], start: Start, sequel: Sequel) -> Outcome {
        let (mut entries, len, state) = self.entries(text, start.state.clone(), sequel);
        let start = Start { clocked: Clocked::Every, enough: usize::MAX, ..start };
        let mut outcome = self.inner.select(&text[..len], start, Sequel::End);
        if let Some(matcher) = &self.matcher {
            let (runs, stopped) = matcher.matching(&text[..len]);
            let end = stopped.as_ref().map_or(len, |stopped| stopped.at);
            entries
                .retain(|entry| entry.end <= end && first_in(&runs.0, entry).is_some() != self.is_inverted);
            outcome.error = outcome.error.or(stopped.map(|stopped| stopped.error));
        }
        let selected = &mut outcome.selected;
        // The lines under a stamp are not expected to be records.
        outcome.problems.retain(|(unit, problem)| {
            first_in(&entries, unit).map(|entry| &entries[entry]).is_some_and(|entry| {
                *problem != Problem::NoRecord
                    || entry.start == unit.start && first_in(&selected.spans, entry).is_none()
            })
        });
        let mut cells = Cells::new(selected.cells.wanted.clone());
        entries.retain(|entry| {
            let record = first_in(&selected.spans, entry);
            if let Some(record) = record.filter(|_| cells.wanted != Wanted::Nothing) {
                cells.push(selected.cells.of(record));
            }
            record.is_some()
        });
        cells.names = std::mem::take(&mut selected.cells.names);
        (selected.kind, selected.spans, selected.cells) = (SpanKind::Record, entries, cells);
        if let Some((start, _)) = selected.grammars.first_mut() {
            *start = 0;
        }
        Outcome { len, state, ..outcome }
    }

    fn framing(&self) -> &Framing {
        self.inner.framing()
    }

    /// An entry may reach through any number of blocks.
    fn needles(&self) -> Option<&Needles> {
        None
    }

    fn needs_line_numbers(&self) -> bool {
        self.inner.needs_line_numbers()
    }

    fn waits_for_stamp(&self) -> bool {
        true
    }

    fn has_records(&self) -> bool {
        self.inner.has_records()
    }

    fn finish(&self, warner: &Warner) {
        self.inner.finish(warner);
    }
}
