//! Gives what was selected its place in the source, and makes a batch of it.

use std::ops::Range;

use harc_codec::base::digest::count_newlines;
use harc_text::record::framing::Sequel;

use super::joiner::LONGEST_LINE;
use super::{Held, OpenRecord, Reach, Scan, Task, Time};
use crate::frame::Error;
use crate::query::batch::{Batch, len_of_lines};
use crate::query::part::Part;
use crate::query::piece::Piece;
use crate::query::select::{Outcome, Start};
use crate::query::window::{Clocked, Nanos, Times};
use crate::source::preview::MOST_HELD;

/// A long text is made into batches of about this many bytes, since a batch of short records is several times their size.
const BATCH: usize = 1 << 20;

impl Scan {
    fn start(&self, piece: &Piece) -> Start {
        let time = if let Time::At(time) = self.time { Some(time) } else { None };
        Start {
            state: self.state.clone(),
            time,
            year: piece.year,
            clocked: Clocked::Every,
            line: self.line,
            enough: BATCH,
        }
    }

    /// Selects from lines on this thread.
    pub(super) fn select(&mut self, piece: Piece, sequel: Sequel) -> Result<(), Error> {
        let mut outcome = self.worker.selector.select(&piece, self.start(&piece), sequel);
        if self.learn_time(&piece, &outcome)? {
            outcome = self.worker.selector.select(&piece, self.start(&piece), sequel);
        }
        let (is_unfinished, (read, rest)) = (outcome.is_unfinished, piece.split_at(outcome.len));
        let newlines = if self.worker.counts_lines { count_newlines(&read) as u64 } else { 0 };
        self.commit(read, outcome, newlines, if rest.is_empty() { sequel } else { Sequel::More })?;
        if is_unfinished {
            self.do_next([Task::Lines(rest, sequel)]);
        } else if rest.len() > LONGEST_LINE {
            return Err(Error::LineTooLong { offset: rest.offset });
        } else {
            self.open = OpenRecord { bytes: rest.to_vec(), offset: rest.offset, tried: rest.len() };
        }
        Ok(())
    }

    /// Finds the time of the lines before the first stamp of `piece`, if it is needed and can be found. Returns whether it did.
    fn learn_time(&mut self, piece: &Piece, outcome: &Outcome) -> Result<bool, Error> {
        let Some(times) = outcome.times.as_ref().filter(|times| times.lead > 0) else { return Ok(false) };
        let firsts = [outcome.selected.spans.first(), outcome.problems.first().map(|(unit, _)| unit)];
        let is_needed =
            self.worker.has_context || firsts.into_iter().flatten().any(|unit| unit.start < times.lead);
        match (self.time, times.first, self.worker.time_index.as_ref().zip(self.worker.filter.as_ref())) {
            (Time::Awaited, Some(first), _) => self.release_held(first)?,
            (Time::Unread, _, Some((index, filter))) if is_needed => {
                let source = self.flow.packets.archive().expect("an index is of an archive that can seek");
                self.time = Time::At(index.time_at(filter, &self.engine, source, piece.offset)?);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Gives the lines that have waited for a first stamp its `time`.
    pub(super) fn release_held(&mut self, time: Nanos) -> Result<(), Error> {
        let (state, line) = (self.state.clone(), self.line);
        self.time = Time::At(time);
        for held in std::mem::take(&mut self.held) {
            (self.state, self.line) = (held.state, held.line);
            let start = Start { enough: usize::MAX, ..self.start(&held.piece) };
            let mut outcome = self.worker.selector.select(&held.piece, start, Sequel::End);
            outcome.times.iter_mut().for_each(Times::forget_doubts);
            self.commit(held.piece, outcome, 0, Sequel::More)?;
        }
        (self.state, self.line) = (state, line);
        Ok(())
    }

    /// Takes in the `outcome` for all of `piece`, which comes next in the source.
    pub(super) fn commit(
        &mut self,
        piece: Piece,
        outcome: Outcome,
        newlines: u64,
        sequel: Sequel,
    ) -> Result<(), Error> {
        let Outcome { mut selected, state, times, problems, error, .. } = outcome;
        if let Some(first) =
            times.as_ref().and_then(|times| times.first).filter(|_| self.time == Time::Awaited)
        {
            self.release_held(first)?;
        }
        let (line, before) = (self.line, std::mem::replace(&mut self.state, state));
        self.line += newlines;
        if before != self.state {
            *self.worker.likely_state() = self.state.clone();
        }
        if let Some((times, (filter, observer))) =
            times.zip(self.worker.filter.as_ref().zip(self.observer.as_mut()))
        {
            if self.time == Time::Awaited {
                self.held.extend((!piece.is_empty()).then(|| Held {
                    piece: piece.detached(),
                    state: before,
                    line,
                }));
                let holes = self
                    .held
                    .first()
                    .map_or(0, |first| first.piece.holes().iter().map(|hole| hole.len).sum());
                let is_hopeless = (piece.offset + piece.len() as u64).saturating_sub(holes) > MOST_HELD;
                observer.observe_doubts(filter, &piece, &times);
                return error.or(is_hopeless.then_some(Error::NoStamps)).map_or(Ok(()), Err);
            }
            observer.observe(filter, &piece, &times);
            self.time = times.last.map_or(self.time, Time::At);
            (selected.moments, selected.visible) = (times.moments, Some(times.inside));
        }
        let mut wanted = 0..piece.len();
        if let Some(rows) = self.wanted_rows(&piece, line) {
            wanted = rows;
            selected.keep_records(wanted.clone(), piece.len());
        }
        if let Some(left) = &mut self.left {
            let was_satisfied = *left == 0;
            *left -= selected.limit(&piece, *left);
            self.is_complete &= selected.spans.is_empty();
            if *left == 0 {
                wanted.end = selected.spans.last().filter(|_| !was_satisfied).map_or(0, |last| last.end);
            }
        }
        self.problems.add(
            problems.into_iter().filter(|(unit, _)| wanted.contains(&unit.start)),
            &piece,
            line,
        );
        if self.is_followed {
            self.problems.report(&self.warner);
        }
        if !piece.is_empty() || selected.unwritten > 0 {
            let (follows_gap, ends_open) = (std::mem::take(&mut self.follows_gap), sequel == Sequel::End);
            self.ready.push_back(Ok(Batch { piece, line, follows_gap, ends_open, selected }));
        }
        error.map_or(Ok(()), Err)
    }

    /// Where in `piece` a table's rows must start to be at the position that is asked for, if one is. The scan ends after it.
    fn wanted_rows(&mut self, piece: &Piece, line: u64) -> Option<Range<usize>> {
        let (rows, is_past) = match self.rows.as_ref()? {
            Part::Bytes(bytes) => {
                let at = |byte: u64| byte.saturating_sub(piece.offset).min(piece.len() as u64) as usize;
                (at(bytes.start)..at(bytes.end), bytes.end <= piece.offset + piece.len() as u64)
            }
            Part::Lines(lines) => {
                let at = |number: u64| len_of_lines(piece, number.saturating_sub(line));
                (at(lines.start)..at(lines.end), lines.end <= self.line)
            }
            Part::Tail(_) => unreachable!("a plan turns the last rows into lines"),
        };
        if is_past {
            self.reach = Reach::Done;
        }
        Some(rows)
    }
}
