//! Abridges a block of records for a question about some of their fields.
//!
//! `lines` gives the template of each line. `places` and `values` prove which slots of a template cannot change how its lines are divided. Those get stand-ins, and
//! `probe` has the ordinary reader read the result, which shows the slots that the asked fields are made of. `plan` keeps
//! holes for those, and `groups` decodes their columns and writes one line for each filling of the holes.
//!
//! That rests on one rule for readers: outside the fields that they are asked for, they treat all tame values of a
//! place alike. The property tests and the fuzz target `shortcuts` hold them to it.

mod groups;
mod lines;
mod places;
mod plan;
mod probe;
mod values;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use harc_codec::view::View;
use harc_text::record::framing::Framing;
use harc_text::record::{Grammar, RecordReader};

use super::Abridged;
use plan::Planner;
use probe::{Probe, Question, stands_alone};

/// After the line that its start cuts, a block needs two more to show where a record surely starts.
const HEAD_LINES: usize = 3;

pub(in crate::query) struct RecordAbridger {
    question: Question,
    /// Each keeps the shapes of JSON that it has learned.
    readers: Mutex<Vec<RecordReader>>,
}

impl RecordAbridger {
    /// For a question about the fields with these `names`, if its records can be abridged. If it `reads_other_lines`, more
    /// is asked of a line that is no record than that it is none.
    pub fn new(
        names: &[String],
        framing: &Framing,
        grammar: &Arc<Grammar>,
        reads_other_lines: bool,
    ) -> Option<Self> {
        // Under a path to the records, an object on a line of its own is no record.
        let is_by_line = framing.is_local() && !framing.has_parts() && stands_alone(framing, b"{\"a\":1}\n");
        let is_known = matches!(**grammar, Grammar::Any | Grammar::Json | Grammar::Access | Grammar::Pairs);
        (is_by_line && is_known && !names.is_empty()).then(|| Self {
            question: Question::new(names, framing.clone(), Arc::clone(grammar), reads_other_lines),
            readers: Mutex::default(),
        })
    }

    fn readers(&self) -> MutexGuard<'_, Vec<RecordReader>> {
        self.readers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn abridge(&self, block: View) -> Option<Abridged> {
        let (question, mut abridged) =
            (&self.question, Abridged { head_lines: HEAD_LINES as u64, ..Abridged::default() });
        let mut reader = self.readers().pop().unwrap_or_else(|| question.reader());
        let Abridged { text, weights, .. } = &mut abridged;
        let is_done = block.abridge(text, |outline, rows, text| {
            let planner = Planner::new(outline, Probe { question, reader: &mut reader });
            groups::abridge(outline, rows, planner, HEAD_LINES, text, weights)
        });
        self.readers().push(reader);
        is_done?;

        // The lines that were written in full have lost their neighbours.
        let (mut weighted, mut start) = (weights.iter().peekable(), 0);
        for (number, newline) in memchr::memchr_iter(b'\n', text).enumerate() {
            let is_vouched_for = number < HEAD_LINES || weighted.next_if(|(at, _)| *at == start).is_some();
            (is_vouched_for || stands_alone(&question.framing, &text[start..=newline])).then_some(())?;
            start = newline + 1;
        }
        Some(abridged)
    }
}
