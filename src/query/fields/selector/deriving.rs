//! The part of a pass that adds [`Derived`] fields to its records.

use std::ops::Range;

use harc_codec::base::digest::count_newlines;
use harc_text::record::framing::{Unit, UnitKind, join_parts};
use harc_text::record::{Grammar, Kind, RecordReader};

use super::{Pass, RecordSelector, Verdict, read_unit};
use crate::query::fields::derived::{Derived, DerivedReader};
use crate::query::fields::line_fields::{FORM, Placed};
use crate::query::fields::values::EveryField;
use crate::query::select::Selector;

impl RecordSelector {
    /// Whether it selects every line in the window, and wants only its form, as a plain search for patterns does.
    pub(super) fn wants_all_forms(&self) -> bool {
        self.names == [FORM] && self.lines.matcher.is_none() && self.query.format.extraction().is_none()
    }
}

impl Pass<'_> {
    /// All that [`Pass::take`] would do with a line, if the selector [wants all forms](RecordSelector::wants_all_forms).
    #[inline]
    pub(super) fn take_form(&mut self, line: Range<usize>) {
        if self.is_inside(&line) {
            let reader = self.derived.as_mut().expect("a form is a derived field");
            let form = Kind::Text.with(reader.form(self.text, line.clone()));
            self.outcome.selected.cells.push(std::iter::once((0, form)));
            self.outcome.selected.spans.push(line);
        }
    }

    /// Calls `job` with `unit` and its place.
    #[inline]
    fn placing<T>(
        &mut self,
        unit: &Unit,
        job: impl FnOnce(&Placed, &mut DerivedReader, &mut RecordReader, Option<&mut EveryField>) -> T,
    ) -> T {
        if self.selector.needs_line_numbers() {
            let (start, line) = self.last_line;
            self.last_line =
                (unit.range.start, line + count_newlines(&self.text[start..unit.range.start]) as u64);
        }
        let joined =
            (unit.kind == UnitKind::Parts).then(|| join_parts(&self.text[unit.range.clone()])).flatten();
        let (text, range) =
            joined.as_ref().map_or((self.text, unit.range.clone()), |line| (line, 0..line.len()));
        let grammar = self.framer.state.grammar().unwrap_or(&self.selector.grammar);
        let placed = Placed {
            text,
            range,
            grammar,
            line: self.last_line.1,
            time: self.timer.as_ref().and_then(|timer| timer.now),
        };
        let derived = self.derived.as_mut().expect("a selector that derives fields has a reader for them");
        job(&placed, derived, &mut self.reader, self.every.as_mut())
    }

    /// Adds the fields that are not the unit's own. They make a record of any line, unless groups are wanted and it has none.
    #[inline]
    pub(super) fn derive(&mut self, derived: &Derived, unit: &Unit, own: Verdict) -> Verdict {
        if own == Verdict::Unread || !self.selector.reads_own {
            self.reader.found.clear();
        }
        let is_record = self.placing(unit, |placed, derived_reader, reader, _| {
            derived.add(derived_reader, placed, &mut reader.found)
        });
        if is_record { Verdict::Record } else { Verdict::Unread }
    }

    /// Reads every field of `unit`, to which fields were added last.
    pub(super) fn derive_every(&mut self, derived: &Derived, unit: &Unit) {
        let text = self.text;
        self.placing(unit, |placed, derived_reader, _, every| {
            let read_own =
                |reader: &mut RecordReader, grammar: &Grammar| read_unit(reader, grammar, text, unit);
            every.map(|every| derived.read_every(derived_reader, placed, every.reader(), read_own))
        });
    }
}
