//! Finds the last lines or records that a query selects.
//!
//! A source that can be entered near its end is scanned from there, and again from further back for as long as that gives
//! too few, or a warning. Any other is scanned once. Only the batches that may hold the last ones are kept.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use harc_codec::base::digest::count_newlines;

use super::Query;
use super::batch::{Batch, Selected, SpanKind, count_lines, len_of_lines};
use super::cells::{Cells, Wanted};
use super::moments::{Moment, Moments};
use super::plan::Suffix;
use super::scan::Scan;
use super::warning::Warning;
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::source::Source;

/// How much of a source's end is scanned first.
const FIRST_SUFFIX: u64 = 1 << 20;
/// Each later try goes this many times as far back, so all the tries before the last cost a seventh of that.
const GROWTH: u64 = 8;

pub(super) type Kept = VecDeque<Result<Batch, Error>>;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Leaves out the first `count` lines or records of a batch that has more.
fn drop_first(batch: &mut Batch, mut count: u64) {
    let Selected { kind, spans, cells, .. } = &mut batch.selected;
    if *kind == SpanKind::Record {
        spans.drain(..count as usize);
        return cells.drop_first(count as usize);
    }
    spans.retain_mut(|span| {
        let dropped = &batch.piece[span.start..][..len_of_lines(&batch.piece[span.clone()], count)];
        (count, span.start) = (count - count_lines(dropped), span.start + dropped.len());
        span.start < span.end
    });
}

/// One batch for each span of `batch`, with a copy of its text, so that a few lines do not hold on to a whole block.
fn detached(batch: &Batch) -> impl Iterator<Item = Batch> {
    let (Batch { piece, selected, .. }, mut counted, mut line) = (batch, 0, batch.line);
    selected.spans.iter().enumerate().map(move |(number, span)| {
        line += count_newlines(&piece[std::mem::replace(&mut counted, span.start)..span.start]) as u64;
        let mut cells = Cells::new(selected.cells.wanted.clone());
        match cells.wanted {
            Wanted::Nothing => {}
            Wanted::Named(_) => cells.push(selected.cells.of(number)),
            Wanted::Every => {
                cells.names =
                    selected.cells.of(number).map(|(field, _)| selected.cells.names[field].clone()).collect();
                cells.push(selected.cells.of(number).map(|(_, value)| value).enumerate());
            }
        }
        let changes = selected.moments.0[selected.moments.after(span.start).saturating_sub(1)..].iter();
        let changes = changes.take_while(|change| (change.number() as usize) < span.end);
        let moved = |change: &Moment| {
            Moment::new(change.instant(), change.number().saturating_sub(span.start as u32))
        };
        let grammar = selected.grammars.iter().rfind(|(start, _)| *start <= span.start);
        let own = Selected {
            weights: Vec::new(),
            unwritten: 0,
            kind: selected.kind,
            spans: Vec::from_iter(std::iter::once(0..span.len())),
            cells,
            grammars: grammar.map(|(_, grammar)| (0, Arc::clone(grammar))).into_iter().collect(),
            moments: Moments(changes.map(moved).collect()),
            visible: None,
        };
        let ends_open = batch.ends_open && span.end == piece.len();
        Batch {
            piece: piece.slice(span.clone()).detached(),
            line,
            follows_gap: true,
            ends_open,
            selected: own,
        }
    })
}

/// The last `wanted` lines or records of `scan`, and after them its errors. Also returns how many they are.
fn keep_last(mut scan: Scan, wanted: u64) -> (Kept, u64) {
    let (mut kept, mut total, mut errors) = (VecDeque::<(Batch, u64)>::new(), 0, Vec::new());
    while let Some(batch) = scan.next_batch(false) {
        let Ok(mut batch) = batch.map_err(|error| errors.push(error)) else { continue };
        let is_sparse =
            8 * batch.selected.spans.iter().map(|span| span.len()).sum::<usize>() < batch.piece.len();
        let count = batch.count();
        total += count.min(wanted);
        drop_first(&mut batch, count.saturating_sub(wanted));
        match is_sparse {
            true => kept
                .extend(detached(&batch).map(|part| (part.count(), part)).map(|(count, part)| (part, count))),
            false => kept.push_back((batch, count.min(wanted))),
        }
        while let Some((_, count)) = kept.pop_front_if(|(_, count)| total - *count >= wanted) {
            total -= count;
        }
    }
    if let Some((first, _)) = kept.front_mut() {
        drop_first(first, total.saturating_sub(wanted));
    }
    (
        kept.into_iter().map(|(batch, _)| Ok(batch)).chain(errors.into_iter().map(Err)).collect(),
        total.min(wanted),
    )
}

impl Query {
    /// The batches of its last `wanted` lines or records.
    pub(super) fn last_batches(
        &self,
        engine: &Engine,
        mut source: Source,
        wanted: u64,
    ) -> Result<Kept, Error> {
        if self.around.is_some() || source.follow.is_some() {
            return Err(Error::invalid(
                "the last lines cannot be selected with context, or from a source that is followed",
            ));
        }
        let scan = |query: &Self, source| {
            query
                .plan_scan(engine, source)
                .map(|plan| (plan.starts_late, keep_last(Scan::new(plan, engine), wanted)))
        };
        if !source.can_seek() || self.part.is_some() || self.limit != Some(u64::MAX) {
            return Ok(scan(self, source)?.1.0);
        }
        let mut suffix = Suffix { len: FIRST_SUFFIX, counts_lines: self.numbered };
        loop {
            let heard = Arc::new(Mutex::new(Vec::<Warning>::new()));
            let listener = Arc::clone(&heard);
            let query = Self { suffix: Some(suffix), ..self.clone() }
                .on_warning(move |warning| lock(&listener).push(warning));
            let (starts_late, (batches, count)) = source.lend_seekable(|copy| scan(&query, copy))??;
            let heard = std::mem::take(&mut *lock(&heard));
            if starts_late && count < wanted {
                suffix.len = suffix.len.saturating_mul(GROWTH);
            } else if starts_late && !heard.is_empty() {
                // A warning speaks of the whole source, whatever its format.
                suffix.len = u64::MAX;
            } else {
                self.listener.iter().for_each(|listener| heard.iter().cloned().for_each(&**listener));
                return Ok(batches);
            }
        }
    }
}
