//! Looks ahead in a source for what must be known before its first line is judged: where its stamps are, in which
//! order its dates are, and when it starts and ends.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

use harc_text::record::framing::Framing;

use super::calendar::{Calendar, Nanos};
use super::filter::widened;
use super::finder::{Finder, Hints};
use super::flatten;
use super::format::TimeFormat;
use crate::archive::index::Index;
use crate::frame::{Error, StoredYear};
use crate::query::warning::{Warner, Warning, excerpt};
use crate::source::preview::{Glimpse, MOST_HELD, Preview, Reached};
use harc_text::time::{Clock, DateOrder, Doubt, Layout, REACH, SAMPLE, Stamp, visible};

/// A stamp and the line that it is in.
pub(super) struct Found {
    pub stamp: Stamp,
    pub line: Vec<u8>,
    /// What its member stores.
    year: Option<StoredYear>,
}

impl Found {
    pub fn instant(&self, calendar: &mut Calendar) -> Nanos {
        calendar.enter(self.year).instant(&self.stamp, &self.line)
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.line[self.stamp.start..self.stamp.end]).into_owned()
    }
}

pub(super) struct Survey<'a, 'b> {
    pub preview: &'a mut Preview<'b>,
    hints: &'a Hints,
    /// How the source is cut into records, unless that is by line.
    framing: Option<&'a Framing>,
    warner: Warner,
}

impl<'a, 'b> Survey<'a, 'b> {
    pub fn new(
        preview: &'a mut Preview<'b>,
        hints: &'a Hints,
        framing: Option<&'a Framing>,
        warner: Warner,
    ) -> Self {
        Self { preview, hints, framing, warner }
    }

    /// The archive's index, if what its writer found of the stamps is what this survey would.
    fn index(&self) -> Option<&'b Index> {
        self.preview.index().filter(|_| self.hints.are_none() && self.framing.is_none())
    }

    fn scan(&mut self, bytes: Range<u64>, visit: &mut dyn FnMut(Glimpse) -> ControlFlow<()>) -> Reached {
        match self.framing {
            Some(framing) => flatten::scan(self.preview, framing, bytes.end, visit),
            None => self.preview.scan(bytes, visit),
        }
    }

    /// The layout that the first sample with stamps shows, within `reach` bytes; `None` if there is none.
    ///
    /// # Errors
    /// [`Error::AmbiguousDate`].
    pub fn layout(&mut self, reach: u64) -> Result<Option<Layout>, Error> {
        match self.recorded_layout().or_else(|| self.learn(reach)) {
            Some(layout @ Layout { order: DateOrder::Open, .. }) => {
                Ok(Some(Layout { order: self.order(layout)?, ..layout }))
            }
            layout => Ok(layout),
        }
    }

    /// The writer learnt the first block's layout from the same bytes, and unless it was an earlier release, by the same rules.
    fn recorded_layout(&self) -> Option<Layout> {
        let first = self.index()?.blocks.first()?;
        (first.note.span.clock != Clock::Unknown
            && !first.note.is_learnt_otherwise
            && first.entry.raw_len as usize >= SAMPLE)
            .then_some(first.note.layout)
    }

    fn learn(&mut self, reach: u64) -> Option<Layout> {
        let (mut sample, mut layout, is_followed) = (Vec::new(), None, self.preview.is_followed());
        let (hints, warner) = (self.hints, self.warner.clone());
        self.scan(0..reach, &mut |glimpse| {
            let Glimpse::Text(mut text) = glimpse else {
                layout = hints.learn(&sample);
                if layout.is_none() {
                    why_waiting(&sample, is_followed).into_iter().for_each(|warning| warner.warn(warning));
                }
                return if layout.is_some() { Break(()) } else { Continue(()) };
            };
            while let Some(rest) = text.split_off(..SAMPLE - sample.len()) {
                sample.extend_from_slice(rest);
                layout = hints.learn(&std::mem::take(&mut sample));
                layout.map_or(Continue(()), |_| Break(()))?;
            }
            sample.extend_from_slice(text);
            Continue(())
        });
        layout.or_else(|| self.hints.learn(&sample))
    }

    /// The order of the first date that fits only one.
    fn order(&mut self, layout: Layout) -> Result<DateOrder, Error> {
        // A block whose span was recorded with the order open has no such date.
        let blocks = self.index().map_or(&[][..], |index| &index.blocks);
        let silent = blocks
            .iter()
            .take_while(|block| block.note.layout == layout && block.note.span.clock != Clock::Unknown);
        let from = silent.last().map_or(0, |block| block.raw_offset);
        let waits = self.preview.waits_in_lulls();
        let (mut order, mut ambiguous, warner) = (DateOrder::Open, None::<String>, self.warner.clone());
        let text = |stamp, line: &[u8]| Found { stamp, line: line.into(), year: None }.text();
        self.each_stamp(layout, from..u64::MAX, |seen| {
            match (seen, &ambiguous) {
                (Some((stamp, _)), _) if stamp.order.is_shown() => order = stamp.order,
                (Some((stamp, line)), None) if stamp.is_ambiguous => ambiguous = Some(text(stamp, line)),
                (None, Some(stamp)) if waits => warner.warn(Warning::OpenDateOrder { stamp: stamp.clone() }),
                // Dates that are the same in either order need none.
                (None, None) => return false,
                _ => {}
            }
            !order.is_shown()
        });
        if from > 0 && !order.is_shown() {
            self.each_stamp(layout, 0..u64::MAX, |seen| {
                ambiguous =
                    seen.filter(|(stamp, _)| stamp.is_ambiguous).map(|(stamp, line)| text(stamp, line));
                ambiguous.is_none()
            });
        }
        match ambiguous.filter(|_| !order.is_shown()) {
            Some(stamp) => Err(Error::AmbiguousDate { formats: TimeFormat::for_either_order(&stamp), stamp }),
            None => Ok(order),
        }
    }

    /// The first stamp within `reach` bytes.
    pub fn first(&mut self, layout: Layout, reach: u64) -> Option<Found> {
        let (mut first, year) = (None, self.preview.year.clone());
        self.each_stamp(layout, 0..reach, |seen| {
            first = seen.map(|(stamp, line)| Found { stamp, line: line.into(), year: year.get() });
            false
        });
        first
    }

    /// The last stamp, and whether it surely is that. A source that can be read only from its start is read for `reach`
    /// bytes, and waited for only if that is `patient`.
    pub fn last(&mut self, layout: Layout, reach: u64, patient: bool) -> (Option<Found>, bool) {
        let (len, mut back) = (self.preview.len().filter(|_| self.framing.is_none()), SAMPLE as u64);
        let year = self.preview.year.clone();
        loop {
            let (bytes, mut last) =
                (len.map_or(0..reach, |len| len.saturating_sub(back)..u64::MAX), None::<Found>);
            let reached = self.each_stamp(layout, bytes.clone(), |seen| {
                let Some((stamp, line)) = seen else { return patient };
                let last = last.get_or_insert(Found { stamp, line: Vec::new(), year: None });
                (last.stamp, last.year) = (stamp, year.get());
                line[..stamp.end].clone_into(&mut last.line);
                true
            });
            if last.is_some() || bytes.start == 0 {
                return (last, reached == Reached::End);
            }
            back *= 16;
        }
    }

    /// The last stamp, however far that is.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if it is too far to hold the lines before it.
    pub fn very_last(&mut self, layout: Layout) -> Result<Option<Found>, Error> {
        match self.last(layout, u64::MAX, !self.preview.is_followed()) {
            (_, false) if !self.preview.is_followed() => Err(Error::invalid(format_args!(
                "the year is that of the last line, and a stream is read only {} MiB ahead; give it as a file",
                MOST_HELD >> 20
            ))),
            (last, _) => Ok(last),
        }
    }

    /// The earliest and the latest stamp of the lines that start in `bytes`.
    pub fn extremes(
        &mut self,
        layout: Layout,
        bytes: Range<u64>,
        calendar: &mut Calendar,
    ) -> Option<[Nanos; 2]> {
        let (mut extremes, year) = (None, self.preview.year.clone());
        self.each_stamp(layout, bytes, |seen| {
            if let Some((stamp, line)) = seen {
                extremes = widened(extremes, [calendar.enter(year.get()).instant(&stamp, line); 2]);
            }
            true
        });
        extremes
    }

    /// Shows `visit` each stamp of the lines that start in `bytes`, and `None` before each wait, while it returns true.
    pub fn each_stamp(
        &mut self,
        layout: Layout,
        bytes: Range<u64>,
        mut visit: impl FnMut(Option<(Stamp, &[u8])>) -> bool,
    ) -> Reached {
        let (mut finder, mut open) = (Finder::new(self.hints, layout), Vec::new());
        // The byte before them says whether they start a line.
        let mut skipping = bytes.start > 0;
        let mut take = |line: Option<&[u8]>| {
            let go_on = match line.map(visible) {
                Some(line) => {
                    std::mem::take(&mut skipping)
                        || finder.stamp(line).is_none_or(|stamp| visit(Some((stamp, line))))
                }
                None => visit(None),
            };
            if go_on { Continue(()) } else { Break(()) }
        };
        let reached = self.scan(bytes.start.saturating_sub(1)..bytes.end, &mut |glimpse| {
            let Glimpse::Text(mut text) = glimpse else { return take(None) };
            while !text.is_empty() {
                let len = memchr::memchr(b'\n', text).map_or(text.len(), |at| at + 1);
                let piece = text.split_off(..len).unwrap_or_default();
                if open.is_empty() && piece.ends_with(b"\n") {
                    take(Some(piece))?;
                    continue;
                }
                let piece_start = if open.is_empty() { visible(piece) } else { piece };
                open.extend_from_slice(&piece_start[..piece_start.len().min(REACH - open.len())]);
                if piece.ends_with(b"\n") {
                    take(Some(&std::mem::take(&mut open)))?;
                }
            }
            Continue(())
        });
        if reached == Reached::End && !open.is_empty() {
            let _ = take(Some(&open));
        }
        reached
    }
}

/// What to say before waiting for a stamp, when `text` has shown none.
fn why_waiting(text: &[u8], is_followed: bool) -> Option<Warning> {
    let lines =
        || text.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n")).map(visible);
    match lines().find(|line| Doubt::of_unstamped(line, Layout::default()) == Some(Doubt::Unreadable)) {
        Some(line) => Some(Warning::UnreadStamp { line: excerpt(line) }),
        None => lines()
            .next_back()
            .filter(|_| is_followed)
            .map(|line| Warning::NoStampYet { line: excerpt(line) }),
    }
}
