//! Finds the selected lines of a block on a worker, and joins the lines that blocks cut in two.

use std::ops::Range;

use anyhow::Result;
use memchr::{memchr, memrchr};

use super::pattern::Pattern;
use crate::pipeline::Buffer;

/// Runs of selected lines, as ranges of bytes, in order.
pub(super) type Runs = Vec<Range<usize>>;

pub(super) struct Selector {
    pub pattern: Pattern,
    pub invert: bool,
}

/// A block, the part of it that is surely whole lines, and the selected runs within that part.
pub(super) struct Searched {
    block: Buffer,
    whole: Range<usize>,
    runs: Runs,
}

impl Selector {
    /// `lines` is empty or ends in a newline.
    fn select(&self, lines: &[u8]) -> Runs {
        let mut runs = Runs::new();
        let mut add = |run: Range<usize>| match runs.last_mut() {
            _ if run.is_empty() => {}
            Some(last) if last.end == run.start => last.end = run.end,
            _ => runs.push(run),
        };
        let mut at = 0;
        while at < lines.len()
            && let Some(found) = self.pattern.find(lines, at..lines.len() - 1)
        {
            let start = memrchr(b'\n', &lines[at..found]).map_or(at, |newline| at + newline + 1);
            let end = memchr(b'\n', &lines[found..]).map_or(lines.len(), |newline| found + newline + 1);
            add(if self.invert { at..start } else { start..end });
            at = end;
        }
        if self.invert {
            add(at..lines.len());
        }
        runs
    }

    pub fn search(&self, block: Buffer) -> Searched {
        let after = |newline: Option<usize>| newline.map_or(0, |at| at + 1);
        let whole = after(memchr(b'\n', &block))..after(memrchr(b'\n', &block));
        Searched { runs: self.select(&block[whole.clone()]), block, whole }
    }
}

/// Holds the start of a line whose end is in a later block.
#[derive(Default)]
pub(super) struct Joiner(Vec<u8>);

impl Joiner {
    /// Passes whole lines and their selected runs to `take`, for as long as that returns true.
    pub fn add(
        &mut self,
        selector: &Selector,
        searched: &Searched,
        mut take: impl FnMut(&[u8], &Runs) -> Result<bool>,
    ) -> Result<bool> {
        let Searched { block, whole, runs } = searched;
        if whole.end > 0 {
            self.0.extend_from_slice(&block[..whole.start]);
            let line = std::mem::take(&mut self.0);
            if !take(&line, &selector.select(&line))? || !take(&block[whole.clone()], runs)? {
                return Ok(false);
            }
        }
        self.0.extend_from_slice(&block[whole.end..]);
        Ok(true)
    }

    /// Passes on a last line that has no newline, giving it one as grep does.
    pub fn finish(
        mut self,
        selector: &Selector,
        take: impl FnOnce(&[u8], &Runs) -> Result<bool>,
    ) -> Result<()> {
        if !self.0.is_empty() {
            self.0.push(b'\n');
            take(&self.0, &selector.select(&self.0))?;
        }
        Ok(())
    }
}
