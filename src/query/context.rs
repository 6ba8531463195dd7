//! Follows a source's lines in order: numbers them, stops at the limit, and decides which are context.

use std::collections::VecDeque;
use std::ops::Range;

use super::text::Text;
use harc_codec::base::digest::count_newlines;

/// Lines to show before and after a selected one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Around {
    pub before: usize,
    pub after: usize,
}

pub(super) struct Context {
    /// `None` if no context was asked for, not even of 0 lines.
    around: Option<Around>,
    /// How many more lines may be selected, if that is limited.
    left: Option<u64>,
    /// How many lines have gone by, if they are numbered.
    passed: Option<u64>,
    /// The latest lines that were not shown, as many as may yet be.
    recent: VecDeque<Text>,
    /// Whether some line before those was left out since the last one shown.
    gap: bool,
    pub after_owed: usize,
    pub shown: VecDeque<Text>,
}

/// The length of the first `lines` lines, or of all if there are fewer.
fn len_of_lines(text: &[u8], lines: usize) -> usize {
    lines
        .checked_sub(1)
        .map_or(0, |last| memchr::memchr_iter(b'\n', text).nth(last).map_or(text.len(), |at| at + 1))
}

impl Context {
    pub fn new(around: Option<Around>, limit: Option<u64>, numbered: bool) -> Self {
        let (left, passed) = (limit.filter(|&limit| limit < u64::MAX), numbered.then_some(0));
        Self {
            around,
            left,
            passed,
            recent: VecDeque::new(),
            gap: true,
            after_owed: 0,
            shown: VecDeque::new(),
        }
    }

    /// How many lines before a selected one are shown.
    pub fn before(&self) -> usize {
        self.around.map_or(0, |around| around.before)
    }

    pub fn is_done(&self) -> bool {
        self.left == Some(0) && self.after_owed == 0
    }

    /// Takes in `text[range]`. `runs` are the selected lines of all of `text`.
    pub fn lines(&mut self, text: &Text, range: Range<usize>, runs: &[Range<usize>]) {
        let mut at = range.start;
        let first = runs.partition_point(|run| run.end <= range.start);
        for run in runs[first..].iter().take_while(|run| run.start < range.end) {
            if self.left == Some(0) {
                break;
            }
            let start = run.start.max(at);
            self.pass(text, at..start);
            at = start + self.select(text.slice(start..run.end.min(range.end)));
        }
        self.pass(text, at..range.end);
    }

    /// Goes over lines that may not be shown even as context. They are counted only if need be.
    pub fn leave_out(&mut self, newlines: impl FnOnce() -> u64) {
        self.passed = self.passed.map(|passed| passed + newlines());
        self.recent.clear();
        (self.gap, self.after_owed) = (true, 0);
    }

    fn numbered(&mut self, mut text: Text) -> Text {
        text.line = self.passed;
        self.passed = self.passed.map(|passed| passed + count_newlines(&text) as u64);
        text
    }

    fn show(&mut self, mut text: Text, context: bool) {
        (text.context, text.starts_group) = (context, std::mem::take(&mut self.gap) && self.around.is_some());
        self.shown.push_back(text);
    }

    /// Shows selected lines, up to the limit, and returns how many bytes they were.
    fn select(&mut self, mut run: Text) -> usize {
        while let Some(line) = self.recent.pop_front() {
            self.show(line, true);
        }
        self.after_owed = self.around.map_or(0, |around| around.after);
        if let Some(left) = &mut self.left {
            run = run.slice(0..len_of_lines(&run, *left as usize));
            *left -= run.line_count();
        }
        let (len, run) = (run.len(), self.numbered(run));
        self.show(run, false);
        len
    }

    /// Goes over lines that are not selected.
    fn pass(&mut self, text: &Text, mut range: Range<usize>) {
        if let len @ 1.. = len_of_lines(&text[range.clone()], self.after_owed) {
            let after = self.numbered(text.slice(range.start..range.start + len));
            self.after_owed -= after.line_count() as usize;
            self.show(after, true);
            range.start += len;
        }
        if range.is_empty() {
            return;
        }
        let before = self.before();
        let kept_from = match before {
            0 => range.end,
            _ => {
                memchr::memrchr_iter(b'\n', &text[range.clone()]).nth(before).map_or(0, |at| at + 1)
                    + range.start
            }
        };
        if kept_from > range.start {
            self.leave_out(|| count_newlines(&text[range.start..kept_from]) as u64);
        }
        let mut start = kept_from;
        while start < range.end {
            let end = start + len_of_lines(&text[start..range.end], 1);
            let line = self.numbered(text.slice(std::mem::replace(&mut start, end)..end));
            self.recent.push_back(line);
        }
        self.gap |= self.recent.len() > before;
        self.recent.drain(..self.recent.len().saturating_sub(before));
    }
}
