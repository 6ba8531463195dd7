//! Selects lines by pattern and time.

use std::cell::LazyCell;
use std::ops::Range;
use std::sync::Arc;

use harc_codec::base::needles::Needles;
use harc_codec::view::{Decided, View};
use harc_text::record::framing::{
    Framer, Framing, JsonFraming, Sequel, State, UnitKind, has_several_records,
};

use super::{Outcome, Selector, Start};
use crate::query::batch::Selected;
use crate::query::columns::Abridged;
use crate::query::matcher::Matcher;
use crate::query::problems::Problem;
use crate::query::runs::Runs;
use crate::query::window::{Clocked, TimeFilter};

pub(in crate::query) struct LineSelector {
    pub matcher: Option<Arc<dyn Matcher>>,
    pub is_inverted: bool,
    pub filter: Option<Arc<TimeFilter>>,
}

/// Each line of `text[run]`.
fn lines(text: &[u8], run: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let (mut start, ends) = (run.start, memchr::memchr_iter(b'\n', &text[run.clone()]));
    let ends = ends.map(move |len| run.start + len + 1).chain([run.end]);
    ends.map(move |end| std::mem::replace(&mut start, end)..end).filter(|line| !line.is_empty())
}

/// Whether `line` holds several JSON records that have stamps.
fn has_many_stamps(filter: &TimeFilter, line: &[u8]) -> bool {
    let framing = Framing::Json(JsonFraming::default());
    let mut framer = Framer::new(&framing, line, State::default(), Sequel::End);
    let first = framer
        .next()
        .and_then(|unit| if unit.kind == UnitKind::Line { framer.divide(&unit) } else { Some(unit) });
    filter.stamped(line, None, first.into_iter().chain(framer).map(|unit| unit.range)).nth(1).is_some()
}

impl Selector for LineSelector {
    fn select(&self, text: &[u8], start: Start, _: Sequel) -> Outcome {
        let (matching, stopped) =
            self.matcher.as_ref().map(|matcher| matcher.matching(text)).unwrap_or_default();
        let (len, error) = stopped.map_or((text.len(), None), |stopped| (stopped.at, Some(stopped.error)));
        let mut runs =
            if self.is_inverted || self.matcher.is_none() { matching.inverse(len) } else { matching };
        let mut outcome = Outcome { len, error, ..Outcome::default() };
        if let Some(filter) = &self.filter {
            let (mut timer, all) =
                (filter.timer(&text[..len], start.year, start.time, start.clocked), Runs::of(0..len));
            let may_have_joints = LazyCell::new(|| has_several_records(text));
            for run in if start.clocked == Clocked::Every { &all.0 } else { &runs.0 } {
                for line in lines(text, run.clone()) {
                    let bytes = &text[line.clone()];
                    let may_be_batch = matches!(bytes[0], b'{' | b'[')
                        && (matches!(bytes.trim_ascii_end(), [.., b'}', b']'] | [.., b']', b'}'])
                            || *may_have_joints && has_several_records(bytes));
                    if may_be_batch && has_many_stamps(filter, bytes) {
                        outcome.problems.push((line.clone(), Problem::ManyRecords));
                    }
                    timer.judge(line);
                }
            }
            let times = outcome.times.insert(timer.finish(len));
            runs = runs.and(&times.inside);
        }
        Outcome { selected: Selected { spans: runs.0, ..Selected::default() }, ..outcome }
    }

    fn framing(&self) -> &Framing {
        &Framing::Lines
    }

    fn abridge(&self, block: View) -> Option<Abridged> {
        let mut text = Vec::new();
        let Decided { matching, others } = self.matcher.as_ref()?.count(block, &mut text)?;
        let left_out_selected = if self.is_inverted { others } else { matching };
        Some(Abridged {
            text,
            head_lines: 1,
            weights: Vec::new(),
            left_out: matching + others,
            left_out_selected,
        })
    }

    fn needles(&self) -> Option<&Needles> {
        self.matcher.as_ref().filter(|_| !self.is_inverted)?.needles()
    }
}
