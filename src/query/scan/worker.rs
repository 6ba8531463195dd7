//! What a worker does with a block: it proves that nothing in it can be selected, or decodes it and selects what it can.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use harc_codec::base::digest::count_newlines;
use harc_codec::base::needles::{Edges, Needles};
use harc_text::record::framing::{Framer, Sequel, State};
use memchr::{memchr, memrchr};

use super::abridged::{Abridger, Rest};
use crate::archive::decompressor::Unsealed;
use crate::frame::{Error, StoredYear};
use crate::pipeline::{Buffer, Engine};
use crate::query::select::{Outcome, Selector, Start};
use crate::query::window::{Clocked, TimeFilter, TimeIndex};
use crate::source::feed::Load;

/// A proof that fails costs a tenth of a decode. After this many blocks in a row with a match, the next is decoded
/// without one.
const STREAK: usize = 2;

/// A block that has no needle. It stays packed, and is decoded only if a line, record or context that it shares with
/// another block needs it.
pub(super) struct SkippedBlock {
    pub block: Unsealed,
    pub edges: Edges,
}

pub(super) struct DecodedBlock {
    pub text: Buffer,
    pub year: Option<StoredYear>,
    pub guess: Option<Guess>,
}

/// What is selected in the middle of a block. It holds if a unit starts at `start`, with this `state`.
pub(super) struct Guess {
    pub start: usize,
    pub state: State,
    pub outcome: Outcome,
    /// In the text that the outcome covers, if lines are counted.
    pub newlines: u64,
}

pub(super) enum Examined {
    Decoded(Box<DecodedBlock>),
    Skipped(SkippedBlock),
    /// Its first lines, and the rest.
    Abridged(Box<DecodedBlock>, Box<Rest>),
}

/// What all workers of one scan share.
pub(super) struct Worker {
    pub selector: Box<dyn Selector>,
    pub filter: Option<Arc<TimeFilter>>,
    /// Without it, a time filter needs every block's stamps.
    pub time_index: Option<TimeIndex>,
    pub has_context: bool,
    pub counts_lines: bool,
    /// What was open where the calling thread last was. It changes only how long the work takes, as `streak` does.
    pub likely_state: Mutex<State>,
    /// How many of the latest blocks had a match.
    pub streak: AtomicUsize,
    pub abridger: Option<Abridger>,
}

impl Worker {
    pub fn likely_state(&self) -> MutexGuard<'_, State> {
        self.likely_state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The strings by which blocks are skipped.
    pub fn needles(&self) -> Option<&Needles> {
        self.selector.needles().filter(|_| self.filter.is_none() || self.time_index.is_some())
    }

    /// Whether the index has said all that there is to say of this block's stamps.
    fn is_vouched_for(&self, number: u64) -> bool {
        self.filter.is_none() || self.time_index.as_ref().is_some_and(|index| index.vouches_for(number))
    }

    pub fn examine(&self, load: Load, engine: &Engine) -> Result<Examined, Error> {
        let decoded = match load {
            Load::Raw(text, year) => self.select(text, year, Clocked::Every),
            Load::Packed(packet) => {
                let (mut block, mut decoder) = (packet.unseal()?, engine.decoder());
                let may_skip = block.entry().newlines > 0
                    && self.streak.load(Relaxed) < STREAK
                    && self.is_vouched_for(block.number())
                    && !self.likely_state().is_nested();
                if let Some(edges) = may_skip.then(|| block.rule_out(&mut decoder, self.needles()?)).flatten()
                {
                    self.streak.store(0, Relaxed);
                    return Ok(Examined::Skipped(SkippedBlock { block, edges }));
                }
                if let Some(abridger) = self.abridger.as_ref().filter(|_| !self.likely_state().is_nested()) {
                    match abridger.abridge(&*self.selector, block, &mut decoder) {
                        Ok((head, rest)) => return Ok(self.abridged(&head, rest, may_skip, engine)),
                        Err(whole) => block = *whole,
                    }
                }
                drop(decoder);
                self.decode(block, engine)?
            }
        };
        let has_match = decoded.guess.as_ref().is_some_and(|guess| !guess.outcome.selected.spans.is_empty());
        self.streak.store(if has_match { self.streak.load(Relaxed) + 1 } else { 0 }, Relaxed);
        Ok(Examined::Decoded(decoded.into()))
    }

    fn abridged(&self, head: &[u8], rest: Rest, was_proof_tried: bool, engine: &Engine) -> Examined {
        // A proof repeats much of what abridging does, so after one has failed the next block gets none.
        let has_match = !rest.outcome.selected.spans.is_empty() || rest.outcome.selected.unwritten > 0;
        self.streak.store(if has_match || was_proof_tried { STREAK } else { 0 }, Relaxed);
        let mut text = engine.raw_buffer();
        text.extend(head);
        Examined::Abridged(DecodedBlock { text, year: rest.block.year(), guess: None }.into(), rest.into())
    }

    pub fn decode(&self, block: Unsealed, engine: &Engine) -> Result<DecodedBlock, Error> {
        let is_lazy = !self.has_context && self.is_vouched_for(block.number());
        let (year, text) = (block.year(), block.decode(engine, &mut engine.decoder())?);
        Ok(self.select(text, year, if is_lazy { Clocked::Selected } else { Clocked::Every }))
    }

    fn select(&self, text: Buffer, year: Option<StoredYear>, clocked: Clocked) -> DecodedBlock {
        let state = self.likely_state().at_later_line();
        let lines = &text[..memrchr(b'\n', &text).map_or(0, |last| last + 1)];
        let guess = self.first_start(lines, &state).map(|start| {
            let from = Start { state: state.clone(), time: None, year, clocked, line: 0, enough: usize::MAX };
            let outcome = self.selector.select(&lines[start..], from, Sequel::More);
            let newlines = if self.counts_lines { count_newlines(&lines[start..][..outcome.len]) } else { 0 };
            Guess { start, state, outcome, newlines: newlines as u64 }
        });
        DecodedBlock { text, year, guess }
    }

    /// The first place in a block's `lines` where a unit most likely starts, and needs no time from before it.
    fn first_start(&self, lines: &[u8], state: &State) -> Option<usize> {
        let framing = self.selector.framing();
        if !framing.is_local() && state.grammar().is_none() || self.selector.needs_line_numbers() {
            return None;
        }
        let start = framing.next_start(lines, memchr(b'\n', lines)? + 1)?;
        let Some(filter) = &self.filter else { return Some(start) };
        let mut framer = Framer::new(framing, &lines[start..], state.clone(), Sequel::More);
        let units = std::iter::from_fn(|| Some((framer.state == *state, framer.at, framer.next()?.range)));
        let units =
            units.filter(|(is_plain, at, unit)| *is_plain && *at == unit.start).map(|(_, _, unit)| unit);
        filter.stamped(&lines[start..], None, units).next().map(|(unit, _)| start + unit.start)
    }
}
