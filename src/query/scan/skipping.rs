//! Decides whether the blocks that workers have skipped can stay so.
//!
//! A skipped block has no needle, but a line or record that it shares with a neighbour may have one, and its lines may be
//! context. So the latest skipped blocks are kept, packed, until the next decoded block shows whether they are needed.

use harc_codec::base::digest::count_newlines;
use harc_codec::base::needles::Edges;
use harc_text::record::framing::Framing;

use super::worker::{DecodedBlock, SkippedBlock};
use super::{OpenRecord, Reach, Scan, Seek, Task, Time};
use crate::frame::Error;
use crate::query::batch::len_of_lines;
use crate::source::feed::Extent;

/// Only decoding shows where a record starts that spans lines. If the skipped blocks since the last such place take more
/// than this, the latest are decoded so that the others can go.
const MOST_PACKED: u32 = 16 << 20;

fn newlines<'a>(blocks: impl Iterator<Item = &'a SkippedBlock>) -> usize {
    blocks.map(|skipped| skipped.block.entry().newlines as usize).sum()
}

impl Scan {
    fn has_long_records(&self) -> bool {
        matches!(self.framing(), Framing::Json(_))
    }

    /// Whether what is open may be selected if it goes on with a text that has these edges; `None` for one with a needle.
    fn may_match(&self, next: Option<Edges>) -> bool {
        let open = match (self.skipped.back(), self.worker.needles()) {
            (Some(last), _) => Some(last.edges),
            (None, _) if self.is_in_dropped_line => Some(Edges::default()),
            (None, Some(needles))
                if !self.is_line_cut && !self.state.is_nested() && !needles.are_in(&self.open.bytes) =>
            {
                needles.rule_out(&self.joiner.bytes)
            }
            (None, _) => None,
        };
        open.zip(next).and_then(|(open, next)| open.then(next)).is_none()
    }

    pub(super) fn skip(&mut self, block: SkippedBlock, needs_next_lines: bool) -> Result<(), Error> {
        let is_past_border = self.reach != Reach::Own || self.border_after_skipped.is_some();
        let is_crowded =
            self.skipped.iter().map(|skipped| skipped.block.entry().packed_len).sum::<u32>() > MOST_PACKED;
        if needs_next_lines
            || self.may_match(Some(block.edges))
            || self.has_long_records() && (is_past_border || is_crowded)
        {
            self.wake_skipped()?;
            self.tasks.push_back(Task::Wake(block));
        } else if is_past_border {
            // The line that is finished there has no match.
            self.reach = Reach::Done;
        } else {
            self.skipped.push_back(block);
            if !self.has_long_records() {
                self.drop_skipped(self.unneeded_as_context(1));
            }
        }
        Ok(())
    }

    /// How many of the first skipped blocks can go so that the last lines' context is in the rest, less its first `spare` blocks.
    fn unneeded_as_context(&self, spare: usize) -> usize {
        (spare..=self.skipped.len())
            .take_while(|&from| newlines(self.skipped.iter().skip(from)) > self.before)
            .count()
    }

    /// Wakes or drops the skipped blocks before `next`.
    pub(super) fn settle_skipped(&mut self, next: &DecodedBlock) -> Result<(), Error> {
        let Some(needles) = self.worker.needles().filter(|_| !self.skipped.is_empty()) else { return Ok(()) };
        let first_line = len_of_lines(&next.text, 1);
        let lines = &next.text[..memchr::memrchr(b'\n', &next.text).map_or(0, |last| last + 1)];
        let own = Some(first_line)
            .filter(|_| !lines.is_empty())
            .and_then(|from| self.framing().next_start(lines, from));
        let may_be_needed = |own: usize| {
            self.may_match(needles.rule_out(&lines[..own]))
                || self.before > 0
                    && (count_newlines(&lines[own..]) < self.before || needles.are_in(&next.text))
        };
        if own.is_none_or(may_be_needed) {
            return self.wake_skipped();
        }
        self.drop_skipped(self.skipped.len());
        if self.border_after_skipped.is_some() {
            self.reach = Reach::Done;
        }
        Ok(())
    }

    /// Decodes as many of the latest skipped blocks as the next line's record and context need, and drops the others.
    pub(super) fn wake_skipped(&mut self) -> Result<(), Error> {
        let mut woken = Vec::new();
        if self.has_long_records() {
            // The first line of the earliest block that is woken is lost, with any record that it is in.
            let context_from = if self.before == 0 {
                self.skipped.len()
            } else {
                self.unneeded_as_context(0).saturating_sub(1)
            };
            while let Some(skipped) = self.skipped.pop_back() {
                let block = self.worker.decode(skipped.block, &self.engine)?;
                let lines = &block.text[..memchr::memrchr(b'\n', &block.text).map_or(0, |last| last + 1)];
                let has_start = self.framing().next_start(lines, len_of_lines(lines, 1)).is_some();
                woken.push(Task::Block(block.into()));
                if has_start && self.skipped.len() < context_from {
                    self.drop_skipped(self.skipped.len());
                }
            }
        }
        self.tasks.extend(self.skipped.drain(..).map(Task::Wake).chain(woken.into_iter().rev()));
        self.tasks.extend(self.border_after_skipped.take().map(|mid_line| Task::Border { mid_line }));
        Ok(())
    }

    pub(super) fn border_after(&mut self, mid_line: bool) -> Result<(), Error> {
        self.border_after_skipped = Some(mid_line);
        if self.skipped.is_empty() || self.has_long_records() {
            self.wake_skipped()?;
        } else if !mid_line {
            self.reach = Reach::Done;
        }
        Ok(())
    }

    /// The line after each one's last newline is taken to be open. If it is not, that line has no needle either.
    pub(super) fn drop_skipped(&mut self, count: usize) {
        for _ in 0..count {
            let entry = self.skipped.pop_front().expect("there are so many").block.entry();
            self.leave_out(entry.into(), true);
            self.seek = self.has_long_records().then_some(Seek::Unit);
            if self.worker.filter.is_some() {
                self.time = Time::Unread;
            }
        }
    }

    pub(super) fn leave_out(&mut self, extent: Extent, mid_line: bool) {
        let OpenRecord { bytes: open, .. } = std::mem::take(&mut self.open);
        self.joiner.take();
        self.held.clear();
        self.line += count_newlines(&open) as u64 + extent.newlines;
        self.offset += extent.bytes;
        self.state = self.state.at_later_line();
        (self.is_in_dropped_line, self.is_line_cut, self.follows_gap) = (mid_line, false, true);
    }
}
