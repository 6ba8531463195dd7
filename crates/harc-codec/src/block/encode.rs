//! Divides a block into the pieces that are coded at once, and joins their streams.

use super::choose::Chooser;
use super::hints::{Guide, Hints, Lessons};
use super::levels::{Level, Recipe, Span, recipe};
use super::short::{self, Methods};
use crate::base::bytes::{keep_shorter, put_size, release, scratch};
use crate::base::fraction::Fraction;
use crate::base::method::Method;
use crate::columns::PIECE;
use crate::huffman;
use crate::pack::planes;
use crate::simd::Kernel;

/// With no model, each piece of this size gets a Huffman table of its own.
const HUFFMAN_PIECE: usize = 256 << 10;
/// A long piece shares its templates and text, but its columns must keep to one plan and one table for longer, which
/// costs a few percent. A recipe that is not wary takes it only if a probe of this size spends this much on templates
/// and text.
const PROBE: usize = 192 << 10;
const TEXT_FOR_LONG_PIECES: Fraction = Fraction::new(1, 2);

/// A whole block, coded in pieces of one span.
struct Attempt<'a> {
    span: Span,
    stream: Vec<u8>,
    guide: Guide<'a>,
}

/// Reusable state for encoding blocks.
pub struct BlockEncoder {
    /// Which methods it may use. At first they are those that every reader of version 2 knows.
    pub methods: Methods,
    short: crate::short::Encoder,
    chooser: Chooser,
    planes: Vec<u8>,
}

impl BlockEncoder {
    /// An encoder that runs on `kernel`.
    pub fn new(kernel: Kernel) -> Self {
        Self {
            methods: Methods::default(),
            short: Default::default(),
            chooser: Chooser::new(kernel),
            planes: Vec::new(),
        }
    }

    /// Appends the method byte and body for `src`, which is not empty. The body is no longer than `src`.
    pub fn encode(&mut self, level: Level, src: &[u8], out: &mut Vec<u8>) {
        self.encode_with(level, &Hints::default(), src, out);
    }

    /// The same, for one of several blocks. The stream depends on the `hints`, and decodes without them.
    pub fn encode_with(&mut self, level: Level, hints: &Hints, src: &[u8], out: &mut Vec<u8>) -> Lessons {
        let (start, mut guide) = (out.len(), Guide::new(hints));
        let Some(depth) = short::depth(self.methods, level, src.len()) else {
            self.encode_with_tables(level, &mut guide, src, out);
            return guide.finish();
        };
        self.short.encode(depth, src, out);
        let middle = out.len();
        if short::has_rivals(level, src.len(), middle - start) || huffman::is_run(src) {
            self.encode_with_tables(level, &mut guide, src, out);
            keep_shorter(out, start, middle);
        }
        guide.finish()
    }

    /// The same, by any method but that for short text.
    fn encode_with_tables(&mut self, level: Level, guide: &mut Guide, src: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        match recipe(level, src.len()) {
            _ if huffman::is_run(src) => out.extend([Method::Run as u8, src[0]]),
            None => self.huffman(src, out),
            Some(recipe) if recipe.model.is_some() && looks_like_utf16(src) => {
                self.planes(&recipe, guide, src, out)
            }
            Some(recipe) => self.parts(&recipe, guide, src, out),
        }
        if out.len() - start > src.len() && out[start] != Method::Stored as u8 {
            out.truncate(start);
            out.push(Method::Stored as u8);
            out.extend_from_slice(src);
        }
    }

    fn huffman(&mut self, src: &[u8], out: &mut Vec<u8>) {
        if src.len() <= HUFFMAN_PIECE {
            return self.chooser.packer.huffman.encode(src, out);
        }
        out.push(Method::Parts as u8);
        for piece in src.chunks(HUFFMAN_PIECE) {
            put_size(out, piece.len());
            self.chooser.packer.huffman.encode(piece, out);
        }
    }

    /// One plane of UTF-16 text is that text in a byte a character, which the log model can read.
    fn planes(&mut self, recipe: &Recipe, guide: &mut Guide, src: &[u8], out: &mut Vec<u8>) {
        let mut buffer = std::mem::take(&mut self.planes);
        let both = scratch(&mut buffer, src.len());
        planes::split(src, 2, both);
        out.extend([Method::Planes as u8, 2]);
        planes::each(both, 2).for_each(|plane| self.parts(recipe, guide, plane, out));
        self.planes = buffer;
        release(&mut self.planes);
    }

    /// Appends `src` as one stream. More than a default block is coded in pieces of that size, as separate blocks
    /// would be, unless long pieces are smaller. A wary recipe tries both, and the others go by samples.
    fn parts(&mut self, recipe: &Recipe, guide: &mut Guide, src: &[u8], out: &mut Vec<u8>) {
        if src.len() <= PIECE || recipe.model.is_none() {
            return self.pieces(recipe, guide, src, Span::Long, out);
        }
        if !recipe.wary {
            let span = self.likely_span(recipe, src);
            return self.pieces(recipe, guide, src, span, out);
        }
        if let Some(span) = guide.span(src) {
            return self.pieces(recipe, guide, src, span, out);
        }
        let (quick, unhinted) = (recipe.for_trials(), Hints::default());
        let [usual, long] = [Span::Usual, Span::Long].map(|span| {
            let mut attempt = Attempt {
                span,
                stream: Vec::new(),
                guide: Guide::new(if quick.is_some() { &unhinted } else { guide.hints }),
            };
            self.pieces(quick.as_ref().unwrap_or(recipe), &mut attempt.guide, src, span, &mut attempt.stream);
            attempt
        });
        let [better, other] =
            if long.stream.len() < usual.stream.len() { [long, usual] } else { [usual, long] };
        if quick.is_none() {
            guide.adopt(better.guide);
            return out.extend_from_slice(&better.stream);
        }
        let (start, promised, spans) = (out.len(), better.stream.len(), [better.span, other.span]);
        drop((better, other));
        let mut winner = Guide::new(guide.hints);
        self.pieces(recipe, &mut winner, src, spans[0], out);
        // The full recipe does worse than its trial only where the two have cut the text differently.
        if out.len() - start > promised {
            let (middle, mut second) = (out.len(), Guide::new(guide.hints));
            self.pieces(recipe, &mut second, src, spans[1], out);
            if out.len() - middle < middle - start {
                winner = second;
            }
            keep_shorter(out, start, middle);
        }
        guide.adopt(winner);
    }

    /// Long pieces are safe where all of the text is of one kind, and pay where that kind is mostly text.
    fn likely_span(&mut self, recipe: &Recipe, src: &[u8]) -> Span {
        let kernel = self.chooser.packer.huffman.kernel;
        let mut cuttings =
            src.chunks(PIECE).map(|piece| self.chooser.columns.survey(kernel, piece, false).likely_cutting());
        let first = cuttings.next().flatten();
        if first.is_none() || cuttings.any(|other| other != first) {
            return Span::Usual;
        }
        self.chooser.choose(recipe, &src[..PROBE]);
        if self.chooser.best.text_share() >= TEXT_FOR_LONG_PIECES { Span::Long } else { Span::Usual }
    }

    /// Appends `src` as one stream, which is in parts if it is not coded all at once.
    fn pieces(&mut self, recipe: &Recipe, guide: &mut Guide, src: &[u8], span: Span, out: &mut Vec<u8>) {
        let mut done = 0;
        while done < src.len() {
            let end = if span == Span::Usual {
                src.len().min((done + 1).next_multiple_of(PIECE))
            } else {
                src.len()
            };
            self.chooser.choose_guided(recipe, guide, span, &src[done..end]);
            if self.chooser.best.len < src.len() {
                out.extend((done == 0).then_some(Method::Parts as u8));
                put_size(out, self.chooser.best.len);
            }
            out.extend_from_slice(&self.chooser.best.stream);
            release(&mut self.chooser.best.stream);
            done += self.chooser.best.len;
        }
    }
}

/// Whether a sample has zeros in nearly all its even bytes and hardly any odd ones, or the other way round.
fn looks_like_utf16(src: &[u8]) -> bool {
    let pairs = src.as_chunks::<2>().0;
    let sample = pairs.iter().step_by((pairs.len() / 256) | 1);
    let [even, odd] = [0, 1].map(|i| sample.clone().filter(|pair| pair[i] == 0).count());
    sample.len() >= 128 && even.max(odd) * 4 >= sample.len() * 3 && even.min(odd) * 32 <= sample.len()
}
