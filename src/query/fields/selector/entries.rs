//! The part of a pass that makes one record of an entry's lines.
//!
//! A condition sees the fields of all the lines. What is printed or counted for a field comes from the first line that has
//! it. The fields that every line has are those of the stamped line alone.

use std::ops::Range;

use harc_text::record::Found;
use harc_text::record::framing::{Unit, UnitKind};

use super::{Pass, Verdict};
use crate::frame::Error;

/// The entry whose lines are being read.
pub(super) struct OpenEntry {
    range: Option<Range<usize>>,
    is_record: bool,
    all: Found,
    first: Found,
}

impl OpenEntry {
    pub fn new(names: &[String]) -> Self {
        Self { range: None, is_record: false, all: Found::new(names), first: Found::new(names) }
    }
}

impl Pass<'_> {
    /// Adds the unit that was read last to the open entry.
    pub(super) fn gather(&mut self, unit: Range<usize>, verdict: Verdict) {
        let (Some(entry), derived) = (&mut self.entry, &self.selector.derived) else { return };
        let is_first = entry.range.is_none();
        entry.range.get_or_insert(unit.clone()).end = unit.end;
        entry.is_record |= verdict == Verdict::Record;
        if verdict != Verdict::Record && (derived.is_none() || verdict == Verdict::Filler) {
            return;
        }
        let found = &self.reader.found;
        for field in 0..self.selector.names.len() {
            if is_first || derived.as_ref().is_none_or(|derived| !derived.is_line_field(field)) {
                found.of(field).for_each(|value| entry.all.add(field, value));
                if entry.first.of(field).next().is_none() {
                    found.of(field).for_each(|value| entry.first.add(field, value));
                }
            }
        }
    }

    /// Judges the open entry, if there is one.
    pub(super) fn close_entry(&mut self) -> Result<(), Error> {
        let Some(entry) = &mut self.entry else { return Ok(()) };
        let Some(range) = entry.range.take() else { return Ok(()) };
        let (selector, is_record, mut other_kind) =
            (self.selector, std::mem::take(&mut entry.is_record), None);
        if is_record && !selector.seen.is_enough() {
            selector.seen.note_record(&entry.all);
        }
        let is_selected = is_record
            && selector.query.condition.as_ref().is_none_or(|condition| {
                condition.holds_noting(&entry.all, &mut |mismatch| {
                    other_kind = Some(mismatch.problem(&mut self.mismatch))
                })
            });
        std::mem::swap(&mut entry.first, &mut self.reader.found);
        entry.all.clear();
        entry.first.clear();
        self.outcome.problems.extend(other_kind.map(|problem| (range.clone(), problem)));
        if is_selected { self.keep(Unit { range, kind: UnitKind::Record }) } else { Ok(()) }
    }
}
