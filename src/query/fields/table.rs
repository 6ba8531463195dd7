//! Selects the rows of a table. Where a row starts and what its columns are called depend on all that came before it, so
//! no block is left out, and this thread does the work while the others decode.

use std::ops::Range;
use std::sync::Arc;

use super::selector::Selector;
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::query::Query;
use crate::query::context::Context;
use crate::query::part::Part;
use crate::query::plan::Sifting;
use crate::query::runs::Runs;
use crate::query::sieve::Sieve;
use crate::query::text::{Store, Text};
use crate::query::warning::{Warner, Warning, excerpt};
use crate::query::window::{Observer, TimeFilter, Times};
use harc_codec::base::digest::count_newlines;
use harc_text::record::{Dialect, Grammar, RecordReader, RowEnd};

/// The most text that waits for a first stamp. It is searched anew as it grows.
const MOST_HELD: usize = 16 << 20;

pub(super) struct Table {
    lines: Sieve,
    selector: Arc<Selector>,
    reader: RecordReader,
    dialect: Dialect,
    /// From the latest header.
    grammar: Option<Arc<Grammar>>,
    /// Lines that wait for the end of their row, or for a first stamp, and their offset.
    held: (Vec<u8>, u64),
    window: Option<(TimeFilter, Observer)>,
    /// Whether the last stamp was in the window, and its second if texts are timed.
    last: Option<(bool, Option<i64>)>,
    /// Its very instant, if texts are merged.
    instant: Option<i128>,
    /// Where the rows that are wanted start.
    part: Option<Part>,
    line: u64,
    /// How many more rows may be selected.
    left: u64,
    context: Context,
    warner: Warner,
    flaw: Option<Error>,
    is_done: bool,
}

/// The first of `runs` that does not end before `row`.
fn run_at<'a>(runs: &'a Runs, row: &Range<usize>) -> Option<&'a Range<usize>> {
    runs.0.get(runs.0.partition_point(|run| run.end <= row.start))
}

impl Table {
    /// `sifting` must have every block, whatever the query's part and window.
    pub fn new(
        query: &Query,
        engine: &Engine,
        mut sifting: Sifting,
        dialect: Dialect,
        selector: Arc<Selector>,
    ) -> Self {
        Self {
            window: sifting.window.take().map(|(filter, observer)| (filter.serving(query), observer)),
            warner: sifting.warner.clone(),
            lines: Sieve::new(&Query::new(), engine, sifting),
            reader: selector.reader(),
            selector,
            dialect,
            grammar: None,
            held: Default::default(),
            last: None,
            instant: None,
            part: query.part.clone(),
            line: 0,
            left: query.limit.unwrap_or(u64::MAX),
            context: Context::new(query.around, None, query.numbered),
            flaw: None,
            is_done: false,
        }
    }

    pub fn is_ready(&self) -> bool {
        !self.context.shown.is_empty()
    }

    /// Takes in more lines. With none, those that are held are all that there will be for now.
    fn take(&mut self, more: Option<Text>) -> Result<(), Error> {
        let (is_last, (mut bytes, offset)) = (more.is_none(), std::mem::take(&mut self.held));
        let text = match more {
            Some(text) if bytes.is_empty() => text,
            more => {
                bytes.extend_from_slice(more.as_deref().unwrap_or_default());
                Text::new(Store::Line { bytes, holes: Vec::new() }, offset)
            }
        };
        let (mut rows, mut whole) = (Vec::new(), 0);
        loop {
            let end = self.dialect.row_end(&text[whole..], is_last);
            let (RowEnd::Sound(len @ 1..) | RowEnd::Broken(len)) = end else { break };
            rows.push((whole..whole + len, end == RowEnd::Sound(len)));
            whole += len;
        }
        let times = self
            .window
            .as_ref()
            .map(|(filter, _)| filter.times_by(&text, rows.iter().map(|(row, _)| row.end)));
        if let Some(((filter, observer), times)) = self.window.as_mut().zip(times.as_ref()) {
            self.last = self.last.or(times.first.map(|inside| (inside, times.second_at(times.lead))));
            self.instant = self.instant.or(times.instant_at(0));
            if self.last.is_none() {
                self.held = (text.to_vec(), text.offset());
                let is_hopeless = text.len() > MOST_HELD || is_last && !text.is_empty();
                return if is_hopeless { Err(Error::NoStamps) } else { Ok(()) };
            }
            observer.observe(filter, &text, times);
        }
        self.held = (text[whole..].to_vec(), text.offset() + whole as u64);
        self.rows(text.slice(0..whole), rows, times)
    }

    fn rows(
        &mut self,
        mut text: Text,
        rows: Vec<(Range<usize>, bool)>,
        times: Option<Times>,
    ) -> Result<(), Error> {
        let (patterned, mut stopped) = self.selector.patterned(&text);
        text.grammar = self.grammar.clone();
        for (row, is_sound) in rows {
            if let Some(stopped) = stopped.take_if(|stopped| stopped.at < row.end) {
                return Err(stopped.error);
            }
            if let Some(times) = times.as_ref().filter(|times| row.start >= times.lead) {
                let inside = run_at(&times.inside, &row).is_some_and(|run| run.start <= row.start);
                self.last = Some((inside, times.second_at(row.start)));
                self.instant = times.instant_at(row.start);
            }
            let (is_in_part, is_past) = self.place(&text, &row);
            if is_past || self.left == 0 && self.context.after_owed == 0 {
                self.is_done = true;
                break;
            }
            let header = self.dialect.header(&text[row.clone()], self.grammar.is_some()).filter(|_| is_sound);
            let is_header = header.is_some();
            if let Some(header) = header {
                self.grammar = Some(Grammar::Table(header).into());
                text.grammar = self.grammar.clone();
            }
            if !is_in_part || self.last.is_some_and(|(inside, _)| !inside) {
                self.context.leave_out(|| count_newlines(&text[row]) as u64);
                continue;
            }
            if is_header {
                self.selector.note_line();
            }
            if !is_sound {
                self.warner.warn(Warning::BrokenRow { line: excerpt(&text[row.clone()]) });
            }
            let is_selected =
                is_sound && !is_header && self.left > 0 && self.selects(&text, &row, &patterned);
            self.left -= u64::from(is_selected);
            text.second = self.last.and_then(|(_, second)| second);
            if let Some(instant) = self.instant.filter(|_| is_selected) {
                text.set_moments(instant, Vec::new());
            }
            self.context.lines(&text, row.clone(), &std::slice::from_ref(&row)[..is_selected.into()]);
        }
        self.is_done |= self.left == 0 && self.context.after_owed == 0;
        Ok(())
    }

    /// Whether the next row starts in the part that is wanted, and whether it starts after it.
    fn place(&mut self, text: &Text, row: &Range<usize>) -> (bool, bool) {
        let (at, range) = match &self.part {
            Some(Part::Bytes(range)) => (text.offset() + row.start as u64, range),
            Some(Part::Lines(range)) => {
                let next = self.line + count_newlines(&text[row.clone()]) as u64;
                (std::mem::replace(&mut self.line, next), range)
            }
            _ => return (true, false),
        };
        (range.contains(&at), at >= range.end)
    }

    /// A pattern matches a row if it matches any of its lines.
    fn selects(&mut self, text: &Text, row: &Range<usize>, patterned: &Runs) -> bool {
        let Some(grammar) = &self.grammar else {
            if !text[row.clone()].trim_ascii().is_empty() {
                self.selector.note_line();
            }
            return false;
        };
        let matches = run_at(patterned, row).is_some_and(|run| match self.selector.is_inverted() {
            true => run.start <= row.start && row.end <= run.end,
            false => run.start < row.end,
        });
        if !matches && self.selector.has_seen_enough() {
            return false;
        }
        self.selector.accepts(&mut self.reader, grammar, text, row.clone()) && matches
    }

    fn advance(&mut self) -> Result<(), Error> {
        match self.lines.next() {
            Some(Ok(text)) => self.take(Some(text)),
            Some(Err(error)) => {
                self.is_done = !error.is_cut();
                // The damage says more than that the lines before it had no stamp.
                _ = self.take(None);
                self.flaw = Some(error);
                Ok(())
            }
            None => {
                self.is_done = true;
                self.take(None)?;
                self.window.iter_mut().for_each(|(_, observer)| observer.finish());
                Ok(())
            }
        }
    }
}

impl Iterator for Table {
    type Item = Result<Text, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(text) = self.context.shown.pop_front() {
                return Some(Ok(text));
            }
            if self.flaw.is_some() || self.is_done {
                return self.flaw.take().map(Err);
            }
            if let Err(error) = self.advance() {
                (self.flaw, self.is_done) = (Some(error), true);
            }
        }
    }
}
