//! The sink for lines: turns batches into the texts that a caller prints, with their numbers and their context.

use std::collections::VecDeque;
use std::ops::Range;

use harc_codec::base::digest::count_newlines;

use super::batch::{Batch, SpanKind, len_of_lines};
use super::runs::Runs;
use super::text::Text;

/// Lines to show before and after a selected one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Around {
    pub before: usize,
    pub after: usize,
}

pub(super) struct Lines {
    /// `None` if no context was asked for, not even of 0 lines.
    around: Option<Around>,
    /// The number of the next line, if lines are numbered.
    line: Option<u64>,
    /// Whether a text must not reach from one second into the next.
    is_timed: bool,
    /// The latest lines that were not shown, as many as may yet be context.
    recent: VecDeque<Text>,
    /// Whether some line before those was left out since the last one shown.
    has_gap: bool,
    /// How many of the next lines are context of the last selected one.
    pub after_owed: usize,
    pub ready: VecDeque<Text>,
}

impl Lines {
    pub fn new(around: Option<Around>, is_numbered: bool, is_timed: bool) -> Self {
        let (recent, ready) = Default::default();
        Self { around, line: is_numbered.then_some(0), is_timed, recent, has_gap: true, after_owed: 0, ready }
    }

    pub fn add(&mut self, batch: Batch) {
        if batch.follows_gap {
            self.leave_out(&[]);
        }
        if batch.selected.spans.is_empty() && self.around.is_none() {
            return;
        }
        self.line = self.line.map(|_| batch.line);
        let mut all = Text::of(batch);
        all.is_timed = self.is_timed;
        let (selected, everything) = (&all.batch.selected, Runs::of(0..all.len()));
        let joined = (selected.kind == SpanKind::Record).then(|| self.join_records(&all));
        let (mut runs, mut at) = (joined.as_deref().unwrap_or(&selected.spans), 0);
        for visible in &selected.visible.as_ref().filter(|_| self.around.is_some()).unwrap_or(&everything).0 {
            if at < visible.start {
                self.leave_out(&all[at..visible.start]);
            }
            at = at.max(visible.start);
            while let Some(run) = runs
                .split_off(..usize::from(runs.first().is_some_and(|run| run.start < visible.end)))
                .and_then(<[_]>::first)
            {
                self.pass(&all, at..run.start.max(at));
                self.select(&all, run.start.max(at)..run.end.max(at));
                at = run.end.max(at);
            }
            self.pass(&all, at..visible.end.max(at));
            at = visible.end.max(at);
        }
        if at < all.len() {
            self.leave_out(&all[at..]);
        }
    }

    /// Makes runs of the records that are whole lines. Context is lines, so with context a record takes its whole lines.
    fn join_records(&self, all: &Text) -> Vec<Range<usize>> {
        let mut runs = Vec::<Range<usize>>::new();
        for Range { mut start, mut end } in all.batch.selected.spans.iter().cloned() {
            let reached = runs.last().map_or(0, |last| last.end);
            if self.around.is_some() && end > reached {
                start = memchr::memrchr(b'\n', &all[reached..start.max(reached)])
                    .map_or(reached, |at| reached + at + 1);
                end += len_of_lines(&all[end - 1..], 1) - 1;
            }
            match runs.last_mut() {
                _ if end <= reached => {}
                Some(last) if last.end == start && all[start - 1] == b'\n' && all[end - 1] == b'\n' => {
                    last.end = end
                }
                _ => runs.push(start..end),
            }
        }
        runs
    }

    /// Goes over lines that are not shown, even as context.
    fn leave_out(&mut self, lines: &[u8]) {
        self.line = self.line.map(|line| line + count_newlines(lines) as u64);
        self.recent.clear();
        (self.has_gap, self.after_owed) = (true, 0);
    }

    fn numbered(&mut self, mut text: Text) -> Text {
        text.line = self.line;
        self.line = self.line.map(|line| line + count_newlines(&text) as u64);
        text
    }

    fn show(&mut self, mut text: Text, is_context: bool) {
        text.context = is_context;
        text.starts_group = std::mem::take(&mut self.has_gap) && self.around.is_some();
        if text.range.end < text.batch.piece.len() || !text.batch.ends_open {
            text.terminate();
        }
        self.ready.push_back(text);
    }

    /// Shows `range` of `all`, as one text for each second if texts are timed.
    fn show_range(&mut self, all: &Text, Range { mut start, end }: Range<usize>, is_context: bool) {
        let moments = &all.batch.selected.moments;
        let changes = if self.is_timed { &moments.0[moments.after(start)..] } else { &[] };
        for cut in
            changes.iter().map(|change| change.number() as usize).take_while(|&cut| cut < end).chain([end])
        {
            if start < cut {
                let text = self.numbered(all.at(std::mem::replace(&mut start, cut)..cut));
                self.show(text, is_context);
            }
        }
    }

    fn select(&mut self, all: &Text, run: Range<usize>) {
        while let Some(line) = self.recent.pop_front() {
            self.show(line, true);
        }
        self.after_owed = self.around.map_or(0, |around| around.after);
        self.show_range(all, run, false);
    }

    /// Goes over lines that are not selected, and shows or keeps those that are context.
    fn pass(&mut self, all: &Text, Range { mut start, end }: Range<usize>) {
        if let len @ 1.. = len_of_lines(&all[start..end], self.after_owed as u64) {
            self.after_owed -= all.at(start..start + len).line_count() as usize;
            self.show_range(all, start..start + len, true);
            start += len;
        }
        if start == end {
            return;
        }
        let before = self.around.map_or(0, |around| around.before);
        let kept_from = match before {
            0 => end,
            _ => start + memchr::memrchr_iter(b'\n', &all[start..end]).nth(before).map_or(0, |at| at + 1),
        };
        if kept_from > start {
            self.leave_out(&all[start..kept_from]);
        }
        start = kept_from;
        while start < end {
            let line_end = start + len_of_lines(&all[start..end], 1);
            let line = self.numbered(all.at(std::mem::replace(&mut start, line_end)..line_end));
            self.recent.push_back(line);
        }
        self.has_gap |= self.recent.len() > before;
        self.recent.drain(..self.recent.len().saturating_sub(before));
    }
}
