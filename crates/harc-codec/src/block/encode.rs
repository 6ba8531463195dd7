//! Picks a block's method without paying for all of them: samples rule out the ones that cannot win.

use super::levels::Level;
use super::levels::{DEFAULT, Recipe, recipe};
use super::short::{self, Methods};
use crate::base::bytes::{keep_shorter, put_size, release, scratch};
use crate::base::fraction::Fraction;
use crate::base::method::Method;
use crate::columns::{self, Cutting, Leanings, PIECE, Proposal, Search};
use crate::huffman::{self, histogram};
use crate::lz::{Effort, Parser};
use crate::pack::{Packer, planes};
use crate::simd::Kernel;

/// With no model, each piece of this size gets a Huffman table of its own.
const HUFFMAN_PIECE: usize = 256 << 10;
/// Below this size the log model cannot earn its layout back. A fuzzer reaches it sooner.
const MODEL_FROM: usize = if cfg!(fuzzing) { 128 } else { 2 << 10 };
/// The most that the log model takes at once.
const LONG_PIECE: usize = 4 * PIECE;
/// A long piece shares its templates and text, but its columns must keep to one plan and one table for longer, which
/// costs a few percent. A recipe that is not wary takes it only if a probe of this size spends this much on templates
/// and text.
const PROBE: usize = 192 << 10;
const TEXT_FOR_LONG_PIECES: Fraction = Fraction::new(1, 2);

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

/// How much text is coded at once.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Span {
    /// No more than a block of the default size.
    Usual,
    Long,
}

/// A way to code the start of some text.
#[derive(Clone, Copy)]
enum Coding<'a> {
    Model(&'a Search),
    Lz(Effort),
    Huffman,
}

/// How the log model may read some text, and what that cost in a trial.
#[derive(Clone, Copy)]
struct Way {
    cutting: Cutting,
    leanings: Leanings,
    cost: Fraction,
}

/// A coding of some of the start of a text, method byte first.
#[derive(Default)]
struct Candidate {
    stream: Vec<u8>,
    /// How much text it stands for; 0 if there is no such coding.
    len: usize,
    /// The bytes of the stream that are templates and text, or for the other codings all.
    text_size: usize,
}

impl Candidate {
    fn cost(&self) -> Fraction {
        if self.len == 0 { Fraction::new(1, 0) } else { Fraction::new(self.stream.len(), self.len) }
    }
}

/// Reusable state for encoding blocks.
pub struct BlockEncoder {
    /// Which methods it may use. At first they are those that every reader of version 2 knows.
    pub methods: Methods,
    short: crate::short::Encoder,
    packer: Packer,
    columns: columns::Encoder,
    planes: Vec<u8>,
    /// The cheapest coding so far of the part at hand, and the one tried last.
    best: Candidate,
    rival: Candidate,
}

impl BlockEncoder {
    /// An encoder that runs on `kernel`.
    pub fn new(kernel: Kernel) -> Self {
        Self {
            methods: Methods::default(),
            short: Default::default(),
            packer: Packer::new(kernel),
            columns: Default::default(),
            planes: Vec::new(),
            best: Candidate::default(),
            rival: Candidate::default(),
        }
    }

    /// Appends the method byte and body for `src`, which is not empty. The body is no longer than `src`.
    pub fn encode(&mut self, level: Level, src: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        let Some(depth) = short::depth(self.methods, level, src.len()) else {
            return self.encode_with_tables(level, src, out);
        };
        self.short.encode(depth, src, out);
        let middle = out.len();
        if short::has_rivals(level, src.len(), middle - start) || huffman::is_run(src) {
            self.encode_with_tables(level, src, out);
            keep_shorter(out, start, middle);
        }
    }

    /// The same, by any method but that for short text.
    fn encode_with_tables(&mut self, level: Level, src: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        match recipe(level, src.len()) {
            _ if huffman::is_run(src) => out.extend([Method::Run as u8, src[0]]),
            None => self.huffman(src, out),
            Some(recipe) if recipe.model.is_some() && looks_like_utf16(src) => self.planes(&recipe, src, out),
            Some(recipe) => self.parts(&recipe, src, out),
        }
        if out.len() - start > src.len() && out[start] != Method::Stored as u8 {
            out.truncate(start);
            out.push(Method::Stored as u8);
            out.extend_from_slice(src);
        }
    }

    fn huffman(&mut self, src: &[u8], out: &mut Vec<u8>) {
        if src.len() <= HUFFMAN_PIECE {
            return self.packer.huffman.encode(src, out);
        }
        out.push(Method::Parts as u8);
        for piece in src.chunks(HUFFMAN_PIECE) {
            put_size(out, piece.len());
            self.packer.huffman.encode(piece, out);
        }
    }

    /// One plane of UTF-16 text is that text in a byte a character, which the log model can read.
    fn planes(&mut self, recipe: &Recipe, src: &[u8], out: &mut Vec<u8>) {
        let mut buffer = std::mem::take(&mut self.planes);
        let both = scratch(&mut buffer, src.len());
        planes::split(src, 2, both);
        out.extend([Method::Planes as u8, 2]);
        planes::each(both, 2).for_each(|plane| self.parts(recipe, plane, out));
        self.planes = buffer;
        release(&mut self.planes);
    }

    /// Appends `src` as one stream. More than a default block is coded in pieces of that size, as separate blocks
    /// would be, unless long pieces are smaller. A wary recipe tries both, and the others go by samples.
    fn parts(&mut self, recipe: &Recipe, src: &[u8], out: &mut Vec<u8>) {
        if src.len() <= PIECE || recipe.model.is_none() {
            return self.pieces(recipe, src, Span::Long, out);
        }
        if !recipe.wary {
            let span = self.likely_span(recipe, src);
            return self.pieces(recipe, src, span, out);
        }
        let (trial, mut usual, mut long) = (recipe.for_trials(), Vec::new(), Vec::new());
        self.pieces(trial.as_ref().unwrap_or(recipe), src, Span::Usual, &mut usual);
        self.pieces(trial.as_ref().unwrap_or(recipe), src, Span::Long, &mut long);
        if trial.is_none() {
            return out.extend_from_slice(if long.len() < usual.len() { &long } else { &usual });
        }
        let [better, other] =
            if long.len() < usual.len() { [Span::Long, Span::Usual] } else { [Span::Usual, Span::Long] };
        let (start, promised) = (out.len(), usual.len().min(long.len()));
        drop((usual, long));
        self.pieces(recipe, src, better, out);
        // The full recipe does worse than its trial only where the two have cut the text differently.
        if out.len() - start > promised {
            let middle = out.len();
            self.pieces(recipe, src, other, out);
            keep_shorter(out, start, middle);
        }
    }

    /// Long pieces are safe where all of the text is of one kind, and pay where that kind is mostly text.
    fn likely_span(&mut self, recipe: &Recipe, src: &[u8]) -> Span {
        let kernel = self.packer.huffman.kernel;
        let mut cuttings =
            src.chunks(PIECE).map(|piece| self.columns.survey(kernel, piece, false).likely_cutting());
        let first = cuttings.next().flatten();
        if first.is_none() || cuttings.any(|other| other != first) {
            return Span::Usual;
        }
        self.choose(recipe, &src[..PROBE]);
        let text = Fraction::new(self.best.text_size, self.best.stream.len());
        if text >= TEXT_FOR_LONG_PIECES { Span::Long } else { Span::Usual }
    }

    /// Appends `src` as one stream, which is in parts if it is not coded all at once.
    fn pieces(&mut self, recipe: &Recipe, src: &[u8], span: Span, out: &mut Vec<u8>) {
        let mut done = 0;
        while done < src.len() {
            let end = if span == Span::Usual {
                src.len().min((done + 1).next_multiple_of(PIECE))
            } else {
                src.len()
            };
            self.choose(recipe, &src[done..end]);
            if self.best.len < src.len() {
                out.extend((done == 0).then_some(Method::Parts as u8));
                put_size(out, self.best.len);
            }
            out.extend_from_slice(&self.best.stream);
            release(&mut self.best.stream);
            done += self.best.len;
        }
    }

    /// Leaves in `best` a coding of some of the start of `src`. The candidates come in order of promise, and each is
    /// encoded only if its estimate can beat the best so far.
    fn choose(&mut self, recipe: &Recipe, src: &[u8]) {
        self.best.len = 0;
        let piece = &src[..src.len().min(LONG_PIECE)];
        let doubtful = recipe
            .model
            .as_ref()
            .is_some_and(|search| piece.len() >= MODEL_FROM && self.try_model(recipe, search, piece));
        let reach = if self.best.len == 0 { src.len() } else { src.len().min(LZ_REACH * self.best.len) };
        // Text that fills the model early may repeat itself further on, where only LZ sees it.
        let overflows = recipe.wary
            && self.best.len < piece.len()
            && Fraction::new(self.best.text_size, self.best.stream.len()) >= MOSTLY_TEXT;
        if self.best.len == 0
            || doubtful
            || overflows
            || self.lz_estimate(recipe, &src[..self.best.len]) <= self.best.cost()
        {
            self.offer(Coding::Lz(recipe.lz), &src[..reach]);
        }
        let huffman = || Fraction::new(huffman::estimate(&histogram::sampled(&src[..reach]), reach), reach);
        if self.best.cost() > LEAST_HUFFMAN && huffman() < self.best.cost() {
            self.offer(Coding::Huffman, &src[..reach]);
        }
    }

    /// Codes `src` as the rival. For the model it must be what was last scanned.
    fn code(&mut self, coding: Coding, src: &[u8]) {
        let Candidate { stream, len, text_size } = &mut self.rival;
        stream.clear();
        *len = src.len();
        match coding {
            Coding::Lz(effort) => {
                self.packer.lz(effort, src, stream);
                *text_size = stream.len();
            }
            Coding::Huffman => {
                self.packer.huffman.encode(src, stream);
                *text_size = stream.len();
            }
            Coding::Model(search) => match (src.len() >= MODEL_FROM)
                .then(|| self.columns.encode(&mut self.packer, search, src, stream))
            {
                Some(Some(size)) => *text_size = size,
                _ => *len = 0,
            },
        }
    }

    fn offer(&mut self, coding: Coding, src: &[u8]) {
        self.code(coding, src);
        if self.rival.cost() < self.best.cost() {
            std::mem::swap(&mut self.best, &mut self.rival);
        }
        release(&mut self.rival.stream);
    }

    /// Offers the log model, if `src` looks like a log. Returns whether the text is such that no sample can rule LZ out.
    fn try_model(&mut self, recipe: &Recipe, search: &Search, src: &[u8]) -> bool {
        let kernel = self.packer.huffman.kernel;
        let survey = self.columns.survey(kernel, src, recipe.tries_cuts);
        let mut search = *search;
        let scanned = if recipe.tries_cuts && survey.proposals.len() > 1 || recipe.tries_leanings {
            self.best_way(recipe, &survey.proposals, src).map(|way| {
                search.leanings = way.leanings;
                self.columns.scan(kernel, way.cutting, src)
            })
        } else {
            self.columns.scan_first(kernel, &survey.proposals, src)
        };
        let Some(len) = scanned else { return false };
        self.offer(Coding::Model(&search), &src[..len]);
        self.columns.shrink();
        survey.doubtful && (recipe.wary || repeats_from_afar(src))
    }

    /// The way that does best in quick trials. No sample will do, since templates are paid for once.
    fn best_way(&mut self, recipe: &Recipe, proposals: &[Proposal], src: &[u8]) -> Option<Way> {
        let mut trial = |cutting, leanings| {
            let scanned = self.columns.scan(self.packer.huffman.kernel, cutting, src);
            self.code(Coding::Model(&Search { leanings, ..DEFAULT }), &src[..scanned]);
            Way { cutting, leanings, cost: self.rival.cost() }
        };
        let cheaper = |best: Way, other: Way| if other.cost < best.cost { other } else { best };
        let mut best =
            proposals.iter().map(|proposal| trial(proposal.cutting, Leanings::NONE)).reduce(cheaper)?;
        for lean in Leanings::STEPS.iter().filter(|_| recipe.tries_leanings) {
            best = cheaper(best, trial(best.cutting, lean(best.leanings)));
        }
        Some(best)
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

/// Whether a sample has zeros in nearly all its even bytes and hardly any odd ones, or the other way round.
fn looks_like_utf16(src: &[u8]) -> bool {
    let pairs = src.as_chunks::<2>().0;
    let sample = pairs.iter().step_by((pairs.len() / 256) | 1);
    let [even, odd] = [0, 1].map(|i| sample.clone().filter(|pair| pair[i] == 0).count());
    sample.len() >= 128 && even.max(odd) * 4 >= sample.len() * 3 && even.min(odd) * 32 <= sample.len()
}
