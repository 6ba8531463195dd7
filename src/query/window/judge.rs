//! A window as it applies to one source: which lines are in it, and which blocks can hold any.

use std::io::Seek;
use std::ops::Range;
use std::time::SystemTime;

use super::calendar::{Calendar, Nanos, nanos};
use super::finder::{self, Finder};
use super::{Stamps, Window};
use crate::archive::index::Index;
use crate::frame::Error;
use crate::pipeline::Engine;
use crate::query::runs::Runs;
use crate::source::Source;
use crate::source::feed::Feed;
use crate::time::{Clock, Layout, SAMPLE, Span};

/// The times of some lines.
#[derive(Default)]
pub(crate) struct Times {
    /// The length of the lines before the first stamp.
    pub lead: usize,
    /// The lines after those that are in the window.
    pub inside: Runs,
    /// Whether the first stamp is in the window, and the last.
    pub first: Option<bool>,
    pub last: Option<bool>,
}

pub(crate) struct Judge {
    pub(super) stamps: Stamps,
    pub layout: Layout,
    pub(super) calendar: Calendar,
    instants: Range<Nanos>,
}

impl Judge {
    pub fn new(window: &Window, layout: Layout, modified: Option<SystemTime>) -> Result<Self, Error> {
        let mut calendar = Calendar::new(window.zone.clone(), modified);
        Ok(Self {
            stamps: window.stamps.clone(),
            layout,
            instants: window.instants(&mut calendar)?,
            calendar,
        })
    }

    pub fn for_feed(window: &Window, engine: &Engine, feed: &mut Feed) -> Result<Self, Error> {
        let learn = |start: &[u8]| finder::learn(&window.stamps, start);
        let start = feed.start(engine, SAMPLE, |start| learn(start).is_some());
        Self::new(window, learn(&start).unwrap_or_default(), feed.modified)
    }

    /// Leaves `source` at its start.
    pub fn for_index(
        window: &Window,
        engine: &Engine,
        index: &Index,
        source: &mut Source,
    ) -> Result<Self, Error> {
        let by_rules = window.stamps.field.is_none() && window.stamps.format.is_none();
        // The writer learnt the first block's layout from the same bytes.
        let layout = match index.blocks.first() {
            Some(first)
                if by_rules
                    && first.note.span.clock != Clock::Unknown
                    && first.entry.raw_len as usize >= SAMPLE =>
            {
                first.note.layout
            }
            _ => finder::learn(&window.stamps, &index.start(engine, source, SAMPLE)).unwrap_or_default(),
        };
        source.rewind()?;
        Self::new(window, layout, source.modified)
    }

    pub fn times(&self, lines: &[u8]) -> Times {
        let (mut finder, mut calendar) = (Finder::new(&self.stamps, self.layout), self.calendar.clone());
        let (mut times, mut start) = (Times::default(), 0);
        for end in memchr::memchr_iter(b'\n', lines).map(|newline| newline + 1).chain([lines.len()]) {
            if let Some(stamp) = finder.stamp(&lines[start..end]) {
                times.last = Some(self.instants.contains(&calendar.instant(&stamp)));
                times.first = times.first.or(times.last);
            }
            match times.last {
                None => times.lead = end,
                Some(true) => times.inside.add(start..end),
                Some(false) => {}
            }
            start = end;
        }
        times
    }

    /// The span of each block, where it was recorded as this judge would have found it.
    pub(super) fn spans(&self, index: &Index) -> Vec<Span> {
        let by_rules = self.stamps.field.is_none() && self.stamps.format.is_none();
        let notes = index.blocks.iter().map(|block| block.note);
        let mut spans =
            Vec::from_iter(notes.map(|note| {
                if by_rules && note.layout == self.layout { note.span } else { Span::default() }
            }));
        // No writer saw the whole of a line that runs from one member into the next.
        let mut line_start = 0;
        for (number, pair) in index.blocks.windows(2).enumerate() {
            if pair[0].entry.newlines > 0 {
                line_start = number;
            }
            if pair[1].offset_in_member == 0 && pair[0].note.ends_line != Some(true) {
                (spans[line_start], spans[number + 1]) = Default::default();
            }
        }
        spans
    }

    /// For each block, whether a stamp in the window may start in it, or lines before the first stamp that have its time.
    pub fn blocks_in_window(&self, index: &Index) -> Vec<bool> {
        let spans = self.spans(index);
        let overlaps = |span: &Span| {
            let bounds = || self.calendar.bounds(*span);
            span.clock != Clock::Unstamped
                && bounds().is_none_or(|bounds| {
                    nanos(*bounds.start()) < self.instants.end
                        && nanos(bounds.end() + 1) > self.instants.start
                })
        };
        let mut wanted = Vec::from_iter(spans.iter().map(overlaps));
        let first = spans.iter().take_while(|span| span.clock == Clock::Unstamped).count();
        if wanted.get(first) != Some(&false) {
            wanted[..first].fill(true);
        }
        wanted
    }

    /// Those blocks, and after each of them the blocks up to a stamp that is surely outside.
    pub fn blocks_to_read(&self, index: &Index) -> Vec<usize> {
        let (wanted, spans, mut open) = (self.blocks_in_window(index), self.spans(index), false);
        let read = |&number: &usize| {
            let read = open || wanted[number];
            open = wanted[number] || open && spans[number].clock == Clock::Unstamped;
            read
        };
        (0..wanted.len()).filter(read).collect()
    }
}
