//! Picks the method for one piece of text without paying for all of them: samples rule out the ones that cannot win.

use super::hints::{Choice, Way};
use super::levels::{DEFAULT, Recipe};
use crate::base::bytes::release;
use crate::base::fraction::Fraction;
use crate::columns::{self, ColumnHints, Cutting, Leanings, PIECE, Proposal, Search};
use crate::huffman::{self, histogram};
use crate::lz::{Effort, Parser};
use crate::pack::Packer;
use crate::simd::Kernel;

/// Below this size the log model cannot earn its layout back. A fuzzer reaches it sooner.
const MODEL_FROM: usize = if cfg!(fuzzing) { 128 } else { 2 << 10 };
/// The most that the log model takes at once.
pub(super) const LONG_PIECE: usize = 4 * PIECE;

/// LZ on a sample shows whether the log model has clearly won: on this many bytes, or this share of a short text.
const LZ_SAMPLE: usize = 48 << 10;
const SHORT_LZ_SAMPLE: Fraction = Fraction::new(1, 12);
const SAMPLE_EFFORT: Effort = Effort { parser: Parser::Single, table_bits: 13, hashed: 6, far: false };
/// For a wary recipe, the model has clearly won at this much of what the sample predicts. The shorter the sample, the more of it LZ
/// spends on getting started.
const CLEAR_WIN: Fraction = Fraction::new(2, 3);
const CLEAR_WIN_ON_SHORT_SAMPLE: Fraction = Fraction::new(1, 2);
/// A coding by the model that is this much text is little more than LZ.
const MOSTLY_TEXT: Fraction = Fraction::new(2, 3);
/// LZ gains from a long window, so it covers this many times what the model could.
const LZ_REACH: usize = 4;
/// Huffman coding takes at least a bit a byte, so it is no rival to a result smaller than that.
const LEAST_HUFFMAN: Fraction = Fraction::new(1, 8);

/// A way to code the start of some text.
#[derive(Clone, Copy)]
pub(super) enum Coding<'a> {
    Model { search: &'a Search, way: Way, hints: &'a ColumnHints },
    Lz(Effort),
    Huffman,
}

/// What a search knows before it starts.
#[derive(Clone, Copy)]
pub(super) struct Prior<'a, 'h> {
    /// Gives the hints for the text's columns, once it is known how the text is read.
    pub columns: &'a dyn Fn(Way) -> &'h ColumnHints,
    /// A cutting that has been given up on this text already.
    pub failed: Option<Cutting>,
}

impl Prior<'_, '_> {
    pub const NONE: Self = Self { columns: &|_| ColumnHints::NONE, failed: None };
}

/// What a sample said of text that the log model was tried on.
#[derive(Clone, Copy)]
pub(super) struct Modelled {
    /// No sample can rule LZ out.
    doubtful: bool,
    /// It is not JSON, and hardly a line has a time.
    pub untimed: bool,
}

/// A coding of some of the start of a text, method byte first.
#[derive(Default)]
pub(super) struct Candidate {
    pub stream: Vec<u8>,
    /// How much text it stands for; 0 if there is no such coding.
    pub len: usize,
    /// The bytes of the stream that are templates and text, or for the other codings all.
    text_size: usize,
    /// What a later piece could learn from it.
    pub choice: Option<Choice>,
}

impl Candidate {
    pub fn clear(&mut self) {
        (self.len, self.choice) = (0, None);
    }

    pub fn cost(&self) -> Fraction {
        if self.len == 0 { Fraction::new(1, 0) } else { Fraction::new(self.stream.len(), self.len) }
    }

    /// The share of the stream that is templates and text.
    pub fn text_share(&self) -> Fraction {
        Fraction::new(self.text_size, self.stream.len())
    }

    /// How the text was read, if the log model coded it.
    pub fn way(&self) -> Option<Way> {
        self.choice.as_ref().and_then(Choice::way)
    }
}

/// Reusable state for coding pieces.
pub(super) struct Chooser {
    pub packer: Packer,
    pub columns: columns::Encoder,
    /// The cheapest coding so far of the piece at hand, and the one tried last.
    pub best: Candidate,
    pub rival: Candidate,
}

impl Chooser {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            packer: Packer::new(kernel),
            columns: Default::default(),
            best: Candidate::default(),
            rival: Candidate::default(),
        }
    }

    /// Leaves in `best` a coding of some of the start of `src`, with no hints.
    pub fn choose(&mut self, recipe: &Recipe, src: &[u8]) {
        self.best.clear();
        self.search(recipe, Prior::NONE, src);
    }

    /// Leaves in `best` a coding of some of the start of `src`, unless the one that it has is cheaper. The candidates
    /// come in order of promise, and each is encoded only if its estimate can beat the best so far. Returns `None` if
    /// the log model was not among them.
    pub fn search(&mut self, recipe: &Recipe, prior: Prior, src: &[u8]) -> Option<Modelled> {
        let (piece, has_lz) =
            (&src[..src.len().min(LONG_PIECE)], matches!(self.best.choice, Some(Choice::Lz)));
        let model = recipe.model.as_ref().filter(|_| piece.len() >= MODEL_FROM);
        let modelled = model.and_then(|search| self.try_model(recipe, search, prior, piece));
        let reach = if self.best.len == 0 { src.len() } else { src.len().min(LZ_REACH * self.best.len) };
        // Text that fills the model early may repeat itself further on, where only LZ sees it.
        let overflows = recipe.wary && self.best.len < piece.len() && self.best.text_share() >= MOSTLY_TEXT;
        if !has_lz
            && (self.best.len == 0
                || modelled.is_some_and(|modelled| modelled.doubtful)
                || overflows
                || self.lz_estimate(recipe, &src[..self.best.len]) <= self.best.cost())
        {
            self.offer(Coding::Lz(recipe.lz), &src[..reach]);
        }
        let huffman = || Fraction::new(huffman::estimate(&histogram::sampled(&src[..reach]), reach), reach);
        if self.best.cost() > LEAST_HUFFMAN && huffman() < self.best.cost() {
            self.offer(Coding::Huffman, &src[..reach]);
        }
        modelled
    }

    /// Codes `src` as the rival. For the model it must be what was last scanned.
    pub fn code(&mut self, coding: Coding, src: &[u8]) {
        let Candidate { stream, len, text_size, choice } = &mut self.rival;
        stream.clear();
        (*len, *choice) = (src.len(), None);
        match coding {
            Coding::Lz(effort) => {
                self.packer.lz(effort, src, stream);
                (*text_size, *choice) = (stream.len(), Some(Choice::Lz));
            }
            Coding::Huffman => {
                self.packer.huffman.encode(src, stream);
                *text_size = stream.len();
            }
            Coding::Model { .. } if src.len() < MODEL_FROM => *len = 0,
            Coding::Model { search, way, hints } => {
                let search = Search { leanings: way.leanings, ..*search };
                match self.columns.encode(&mut self.packer, &search, hints, src, stream) {
                    Some(encoded) => {
                        *text_size = encoded.text_size;
                        *choice = Some(Choice::Model { way, columns: encoded.hints });
                    }
                    None => *len = 0,
                }
            }
        }
    }

    /// Makes the rival the best, if it is cheaper.
    pub fn keep_cheaper(&mut self) {
        if self.rival.cost() < self.best.cost() {
            std::mem::swap(&mut self.best, &mut self.rival);
        }
        release(&mut self.rival.stream);
    }

    pub fn offer(&mut self, coding: Coding, src: &[u8]) {
        self.code(coding, src);
        self.keep_cheaper();
    }

    /// Offers the log model, if `src` looks like a log.
    fn try_model(&mut self, recipe: &Recipe, search: &Search, prior: Prior, src: &[u8]) -> Option<Modelled> {
        let kernel = self.packer.huffman.kernel;
        let survey = self.columns.survey(kernel, src, recipe.tries_cuts);
        // A stale lesson may have had the right way, and its stale columns have been planned again already.
        let taken = self.best.way();
        let scanned = if recipe.tries_cuts && survey.proposals.len() > 1 || recipe.tries_leanings {
            let way = self.best_way(recipe, &survey.proposals, src)?;
            (!taken.is_some_and(|taken| taken.is_same(&way)))
                .then(|| (way, self.columns.scan(kernel, way.proposal.cutting, src)))
        } else {
            let first = survey.proposals.first()?.cutting;
            let is_taken =
                |proposal: &Proposal| taken.is_some_and(|way| way.proposal.cutting == proposal.cutting);
            let mut untried =
                Vec::from_iter(survey.proposals.iter().copied().take_while(|proposal| !is_taken(proposal)));
            untried.retain(|proposal| Some(proposal.cutting) != prior.failed);
            self.columns.scan_first(kernel, &untried, src).map(|(proposal, len)| {
                (Way { proposal, leanings: Leanings::NONE, is_fallback: proposal.cutting != first }, len)
            })
        };
        if let Some((way, len)) = scanned {
            self.offer(Coding::Model { search, way, hints: (prior.columns)(way) }, &src[..len]);
        }
        self.columns.shrink();
        let doubtful = survey.doubtful && (recipe.wary || repeats_from_afar(src));
        Some(Modelled { doubtful, untimed: survey.untimed })
    }

    /// The way that does best in quick trials. No sample will do, since templates are paid for once.
    fn best_way(&mut self, recipe: &Recipe, proposals: &[Proposal], src: &[u8]) -> Option<Way> {
        let mut trial = |way: Way| {
            let scanned = self.columns.scan(self.packer.huffman.kernel, way.proposal.cutting, src);
            self.code(Coding::Model { search: &DEFAULT, way, hints: ColumnHints::NONE }, &src[..scanned]);
            (way, self.rival.cost())
        };
        let cheaper =
            |best: (Way, Fraction), other: (Way, Fraction)| if other.1 < best.1 { other } else { best };
        let mut best =
            proposals.iter().map(|proposal| trial(Way::plain(proposal.cutting))).reduce(cheaper)?;
        for turn in (0..Leanings::COUNT).filter(|_| recipe.tries_leanings) {
            best = cheaper(best, trial(Way { leanings: best.0.leanings.toggled(turn), ..best.0 }));
        }
        Some(best.0)
    }

    /// The least that LZ is likely to cost on `src`.
    fn lz_estimate(&mut self, recipe: &Recipe, src: &[u8]) -> Fraction {
        let sample = &src[src.len() / 2..][..LZ_SAMPLE.min(SHORT_LZ_SAMPLE.of(src.len()))];
        self.code(Coding::Lz(SAMPLE_EFFORT), sample);
        let clear_win = match (sample.len() == LZ_SAMPLE, recipe.wary) {
            (true, false) => Fraction::new(1, 1),
            (true, true) => CLEAR_WIN,
            (false, _) => CLEAR_WIN_ON_SHORT_SAMPLE,
        };
        Fraction::new(clear_win.of(self.rival.stream.len()), sample.len())
    }
}

/// Whether several lines in a row recur, at most of a few places.
fn repeats_from_afar(src: &[u8]) -> bool {
    const PLACES: usize = 3;
    const RUN: usize = 512;
    let recurs = |place: &usize| {
        let (before, rest) = src.split_at(src.len() / 2 + src.len() / (2 * PLACES) * place);
        rest.get(..RUN).is_some_and(|run| memchr::memmem::find(before, run).is_some())
    };
    2 * (0..PLACES).filter(recurs).count() > PLACES
}
