//! Blocks whose middle is answered from their columns, for a query that needs no text.
//!
//! Such a block's first lines and its last are its own text, and are joined to their neighbours as usual. What a worker
//! selects between them is a guess, as in any block. If that does not hold, the block is decoded after all.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use harc_codec::base::digest::count_newlines;
use harc_codec::block::BlockDecoder;
use harc_text::record::framing::{Sequel, State};

use crate::archive::decompressor::Unsealed;
use crate::query::batch::{SpanKind, len_of_lines};
use crate::query::columns::Abridged;
use crate::query::select::{Outcome, Selector, Start};

/// After blocks that could not be abridged, only one in up to two to this power is tried.
const MOST_FAILURES: u32 = 3;

/// Abridges the blocks of one scan. How often it tries changes only how long the work takes.
#[derive(Default)]
pub(super) struct Abridger {
    /// How many of the latest tries failed.
    failures: AtomicU32,
}

/// What a block has after its first lines.
pub(super) struct Rest {
    pub block: Unsealed,
    /// The abridged text up to the block's last newline, what is selected in it, and for how many lines it stands.
    pub middle: Vec<u8>,
    pub outcome: Outcome,
    pub newlines: u64,
    pub tail: Vec<u8>,
}

/// Selects from the middle of `abridged`, which is at `range`, and gives each record and problem its weight.
fn select(selector: &dyn Selector, abridged: &Abridged, range: std::ops::Range<usize>) -> Option<Outcome> {
    let mut outcome = selector.select(&abridged.text[range.clone()], Start::of_lines(), Sequel::End);
    (outcome.error.is_none() && outcome.len == range.len() && outcome.state == State::default())
        .then_some(())?;
    let selected = &mut outcome.selected;
    selected.unwritten = abridged.left_out_selected;
    if selected.kind == SpanKind::Record {
        selected.weights =
            abridged.weights_at(selected.spans.iter().map(|span| range.start + span.start)).collect();
        selected.unwritten += selected.weights.iter().map(|&weight| u64::from(weight) - 1).sum::<u64>();
    }
    let problems = std::mem::take(&mut outcome.problems);
    let weights = abridged.weights_at(problems.iter().map(|(unit, _)| range.start + unit.start));
    for (problem, weight) in problems.iter().zip(weights) {
        outcome.problems.extend(std::iter::repeat_n(problem, weight as usize).cloned());
    }
    Some(outcome)
}

impl Abridger {
    /// The first lines of `block` and its rest, or else the block.
    pub fn abridge(
        &self,
        selector: &dyn Selector,
        block: Unsealed,
        decoder: &mut BlockDecoder,
    ) -> Result<(Vec<u8>, Rest), Box<Unsealed>> {
        let failures = self.failures.load(Relaxed);
        if !block.number().is_multiple_of(1 << failures.saturating_sub(1)) {
            return Err(block.into());
        }
        let entry = block.entry();
        let made = selector.abridge(block.view(decoder)).and_then(|abridged| {
            let text = &abridged.text;
            let middle = len_of_lines(text, abridged.head_lines)..memchr::memrchr(b'\n', text)? + 1;
            // The header has its own count, which only a stream that is not sound could miss.
            let is_sound = count_newlines(text) as u64 + abridged.missing_lines()
                == u64::from(entry.newlines)
                && middle.start <= middle.end
                && middle.start + (text.len() - middle.end) <= entry.raw_len as usize;
            Some((select(selector, &abridged, is_sound.then(|| middle.clone())?)?, middle, abridged))
        });
        self.failures.store(if made.is_some() { 0 } else { (failures + 1).min(MOST_FAILURES + 1) }, Relaxed);
        let Some((outcome, range, Abridged { mut text, head_lines, .. })) = made else {
            return Err(block.into());
        };
        let (tail, middle) = (text.split_off(range.end), text.split_off(range.start));
        Ok((text, Rest { block, middle, outcome, newlines: u64::from(entry.newlines) - head_lines, tail }))
    }
}
