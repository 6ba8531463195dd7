//! Follows one file's lines in order: counts them, stops at the limit, and decides which are context.

use std::collections::VecDeque;
use std::io::{self, Write};

use super::printer::{Printer, Role};
use super::search::Runs;
use crate::codec::base::digest::count_newlines;

/// Lines to show before and after a selected one.
#[derive(Clone, Copy)]
pub(super) struct Around {
    pub before: usize,
    pub after: usize,
}

pub(super) struct Lines {
    /// `None` if no context was asked for, not even of 0 lines.
    around: Option<Around>,
    limit: u64,
    pub selected: u64,
    /// How many lines have gone by, if the printer numbers them.
    passed: u64,
    /// The latest lines that were not printed, as many as may yet be.
    recent: VecDeque<Vec<u8>>,
    /// Whether some line before those was left out since the last one printed.
    gap: bool,
    after_owed: usize,
}

fn each_line(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    memchr::memchr_iter(b'\n', text)
        .map(move |newline| &text[std::mem::replace(&mut start, newline + 1)..=newline])
}

impl Lines {
    pub fn new(around: Option<Around>, limit: u64) -> Self {
        Self { around, limit, selected: 0, passed: 0, recent: VecDeque::new(), gap: true, after_owed: 0 }
    }

    /// Counts the selected lines of `text`, and returns whether to go on.
    pub fn count(&mut self, text: &[u8], runs: &Runs) -> bool {
        let more: usize = runs.iter().map(|run| count_newlines(&text[run.clone()])).sum();
        self.selected = self.limit.min(self.selected + more as u64);
        self.selected < self.limit
    }

    /// Prints what is to be shown of `text`, and returns whether to go on.
    pub fn print(&mut self, printer: &mut Printer, text: &[u8], runs: &Runs) -> io::Result<bool> {
        let mut at = 0;
        for run in runs {
            if self.selected == self.limit {
                break;
            }
            self.pass(printer, &text[at..run.start])?;
            at = run.start + self.select(printer, &text[run.clone()])?;
        }
        self.pass(printer, &text[at..])?;
        Ok(self.selected < self.limit || self.after_owed > 0)
    }

    /// Prints selected lines, up to the limit, and returns how many bytes they were.
    fn select(&mut self, printer: &mut Printer, run: &[u8]) -> io::Result<usize> {
        if let Some(around) = self.around {
            if std::mem::take(&mut self.gap) {
                printer.group()?;
            }
            while let Some(line) = self.recent.pop_front() {
                printer.line(&line, self.passed.saturating_sub(self.recent.len() as u64), Role::Context)?;
            }
            self.after_owed = around.after;
        }
        if printer.is_plain() && self.limit == u64::MAX {
            self.selected += count_newlines(run) as u64;
            return printer.out.write_all(run).map(|()| run.len());
        }
        let mut len = 0;
        for line in each_line(run).take((self.limit - self.selected).try_into().unwrap_or(usize::MAX)) {
            (self.selected, self.passed, len) = (self.selected + 1, self.passed + 1, len + line.len());
            printer.line(line, self.passed, Role::Selected)?;
        }
        Ok(len)
    }

    /// Goes over lines that are not selected.
    fn pass(&mut self, printer: &mut Printer, mut text: &[u8]) -> io::Result<()> {
        for line in each_line(text).take(self.after_owed) {
            (self.after_owed, self.passed, text) =
                (self.after_owed - 1, self.passed + 1, &text[line.len()..]);
            printer.line(line, self.passed, Role::Context)?;
        }
        if printer.numbers {
            self.passed += count_newlines(text) as u64;
        }
        let Some(around) = self.around.filter(|_| !text.is_empty()) else { return Ok(()) };
        let kept_from = memchr::memrchr_iter(b'\n', text).nth(around.before).map_or(0, |newline| newline + 1);
        self.recent.extend(each_line(&text[kept_from..]).map(<[u8]>::to_vec));
        self.gap |= kept_from > 0 || self.recent.len() > around.before;
        self.recent.drain(..self.recent.len().saturating_sub(around.before));
        Ok(())
    }
}
