//! What a worker does with a block: marks its whole lines, or proves that none of them can match.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use memchr::{memchr, memrchr};

use super::runs::Runs;
use super::window::{TimeFilter, Times};
use crate::archive::decompressor::Unsealed;
use crate::frame::Error;
use crate::pipeline::{Buffer, Engine};
use crate::source::feed::Load;
use harc_codec::base::needles::{Edges, Needles};

/// A proof that fails costs a tenth of a decode. After this many blocks in a row with a match, the next is decoded
/// without one.
const STREAK: usize = 2;

/// A line that a pattern gave up on. The search ends there, after the lines before it.
pub(super) struct Stopped {
    /// Where the line starts.
    pub at: usize,
    pub error: Error,
}

/// What the sieve needs of a pattern.
pub(super) trait Matcher: Send + Sync {
    /// The lines that match, as far as that can be told. Only the last may lack its newline.
    fn matching(&self, lines: &[u8]) -> (Runs, Option<Stopped>);

    /// Strings of which each matching line has one.
    fn needles(&self) -> Option<&Needles>;
}

/// What can be said of some lines without the lines before them.
pub(super) struct Marks {
    pub selected: Runs,
    pub times: Option<Times>,
    /// If this is set, the marks are of the lines before it.
    pub stopped: Option<Stopped>,
}

pub(super) struct Marker {
    pub matcher: Option<Arc<dyn Matcher>>,
    pub inverted: bool,
    pub filter: Option<TimeFilter>,
    /// How many of the latest blocks had a match. It changes only how long the work takes.
    pub streak: AtomicUsize,
}

/// A block that has no needle. It is decoded only if a line or context that it shares with another block needs it.
pub(super) struct Dormant {
    pub block: Unsealed,
    pub edges: Edges,
}

pub(super) enum Examined {
    Marked(Box<Marked>),
    Dormant(Dormant),
}

/// A block, the part of it that is surely whole lines, and their marks.
pub(super) struct Marked {
    pub block: Buffer,
    pub whole: Range<usize>,
    pub marks: Marks,
}

impl Marker {
    /// A window needs the stamps of every block that it reads, so none is left alone under one.
    pub fn needles(&self) -> Option<&Needles> {
        self.matcher.as_ref().filter(|_| !self.inverted && self.filter.is_none())?.needles()
    }

    pub fn examine(&self, load: Load, engine: &Engine) -> Result<Examined, Error> {
        let marked = match load {
            Load::Raw(block) => self.mark_block(block),
            Load::Packed(packet) => {
                let (block, mut decoder) = (packet.unseal()?, engine.decoder());
                let hopeful = block.entry().newlines > 0 && self.streak.load(Relaxed) < STREAK;
                if let Some(edges) = hopeful.then(|| block.rule_out(&mut decoder, self.needles()?)).flatten()
                {
                    self.streak.store(0, Relaxed);
                    return Ok(Examined::Dormant(Dormant { block, edges }));
                }
                self.mark_block(block.decode(engine, &mut decoder)?)
            }
        };
        self.streak.store(
            if marked.marks.selected.0.is_empty() { 0 } else { self.streak.load(Relaxed) + 1 },
            Relaxed,
        );
        Ok(Examined::Marked(marked.into()))
    }

    pub fn mark(&self, lines: &[u8]) -> Marks {
        let (matching, stopped) =
            self.matcher.as_ref().map(|matcher| matcher.matching(lines)).unwrap_or_default();
        let lines = &lines[..stopped.as_ref().map_or(lines.len(), |stopped| stopped.at)];
        let selected =
            if self.inverted || self.matcher.is_none() { matching.inverse(lines.len()) } else { matching };
        let times = self.filter.as_ref().map(|filter| filter.times(lines));
        Marks { selected, times, stopped }
    }

    pub fn mark_block(&self, block: Buffer) -> Marked {
        let after = |newline: Option<usize>| newline.map_or(0, |at| at + 1);
        let whole = after(memchr(b'\n', &block))..after(memrchr(b'\n', &block));
        Marked { marks: self.mark(&block[whole.clone()]), block, whole }
    }
}
