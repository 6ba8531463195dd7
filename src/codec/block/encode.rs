//! Picks a block's method without paying for all of them: samples rule out the ones that cannot win.

use super::levels::{DEFAULT, Recipe, recipe};

use crate::Level;
use crate::codec::base::bytes::{put_size, scratch};
use crate::codec::base::method::Method;
use crate::codec::columns::{self, Cut, Search};
use crate::codec::huffman::{self, histogram};
use crate::codec::lz::{Effort, Parser};
use crate::codec::pack::{Packer, keep_shorter, planes};
use crate::simd::Kernel;

/// With no model, each piece of this size gets a Huffman table of its own.
const HUFFMAN_PIECE: usize = 256 << 10;
/// The most that the log model takes at once.
const MODEL_PIECE: usize = 16 << 20;

/// Below this size the log model cannot earn its layout back.
const MODEL_FROM: usize = 2 << 10;
/// How much text shows which way of cutting lines is best.
const CUT_TRIAL: usize = 1 << 20;
/// LZ on a sample shows whether the log model has clearly won.
const LZ_SAMPLE: usize = 48 << 10;
const SAMPLE_EFFORT: Effort = Effort { parser: Parser::Single, table_bits: 13, hashed: 6 };

/// Reusable state for encoding blocks.
pub struct BlockEncoder {
    packer: Packer,
    columns: columns::Encoder,
    planes: Vec<u8>,
}

impl BlockEncoder {
    /// An encoder that runs on `kernel`.
    pub fn new(kernel: Kernel) -> Self {
        Self { packer: Packer::new(kernel), columns: Default::default(), planes: Vec::new() }
    }

    /// Appends the method byte and body for `src`, which is not empty. The body is no longer than `src`.
    pub fn encode(&mut self, level: Level, src: &[u8], out: &mut Vec<u8>) {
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
    }

    /// Appends `src` as one stream, which is in parts if the log model cannot take it whole.
    fn parts(&mut self, recipe: &Recipe, src: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        let mut done = 0;
        while done < src.len() {
            let part_start = out.len();
            let len = self.part(recipe, &src[done..], out);
            if len < src.len() {
                let mut head = Vec::from_iter((part_start == start).then_some(Method::Parts as u8));
                put_size(&mut head, len);
                out.splice(part_start..part_start, head);
            }
            done += len;
        }
    }

    /// Appends a stream for some of the start of `src`, and returns how much.
    fn part(&mut self, recipe: &Recipe, src: &[u8], out: &mut Vec<u8>) -> usize {
        let kernel = self.packer.huffman.kernel;
        if let Some(search) = recipe.model.filter(|_| src.len() >= MODEL_FROM) {
            let piece = &src[..src.len().min(MODEL_PIECE)];
            let survey = self.columns.survey(kernel, piece, recipe.cuts);
            let piece = &piece[..survey.piece];
            let len = self
                .best_cut(&survey.cuts, piece, out)
                .map_or(0, |cut| self.columns.scan(kernel, cut, piece));
            if len >= MODEL_FROM {
                return self.model(recipe, &search, (src, len), survey.doubtful, out);
            }
        }
        self.unmodelled(recipe, src, out);
        src.len()
    }

    /// The one of `cuts` that does best in a quick trial on the middle of `src`. `out` is left as it was.
    fn best_cut(&mut self, cuts: &[Cut], src: &[u8], out: &mut Vec<u8>) -> Option<Cut> {
        if cuts.len() < 2 {
            return cuts.first().copied();
        }
        let len = src.len().min(CUT_TRIAL);
        let (piece, start) = (&src[(src.len() - len) / 2..][..len], out.len());
        cuts.iter().copied().min_by_key(|&cut| {
            let scanned = self.columns.scan(self.packer.huffman.kernel, cut, piece);
            let coded = (scanned > 0)
                .then(|| self.columns.encode(&mut self.packer, &DEFAULT, &piece[..scanned], out))
                .flatten();
            let size = out.drain(start..).count();
            coded.map_or(usize::MAX, |()| size * len / scanned)
        })
    }

    /// Appends the log model for the first `len` bytes of `src`, which have been scanned, or LZ for at least as
    /// many if that does better. Returns how many. If the text is `doubtful`, no sample can rule LZ out.
    fn model(
        &mut self,
        recipe: &Recipe,
        search: &Search,
        (src, len): (&[u8], usize),
        doubtful: bool,
        out: &mut Vec<u8>,
    ) -> usize {
        let start = out.len();
        let written = self.columns.encode(&mut self.packer, search, &src[..len], out);
        self.columns.shrink();
        let (middle, modelled) = (out.len(), out.len() - start);
        if written.is_some() && !doubtful {
            let sample = &src[len / 2..][..LZ_SAMPLE.min(len / 12)];
            self.packer.lz(SAMPLE_EFFORT, sample, out);
            let expected = out.drain(middle..).count() * len / sample.len();
            // The shorter the sample, the more of it LZ spends on getting started.
            let margin = if sample.len() == LZ_SAMPLE { 3 } else { 4 };
            if modelled * margin < expected * 2 {
                return len;
            }
        }
        // LZ gains from a long window, so it is not held to where the model had to stop.
        let reach = src.len().min(4 * len);
        self.unmodelled(recipe, &src[..reach], out);
        if written.is_some() && modelled * reach <= (out.len() - middle) * len {
            out.truncate(middle);
            return len;
        }
        out.drain(start..middle);
        reach
    }

    /// Appends the shorter of LZ and plain Huffman coding.
    fn unmodelled(&mut self, recipe: &Recipe, src: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        self.packer.lz(recipe.lz, src, out);
        let middle = out.len();
        // Huffman coding takes at least a bit a byte.
        let size = middle - start;
        let close = (src.len() / 8..=src.len()).contains(&size);
        let expected =
            if close { huffman::estimate(&histogram::sampled(src), src.len()) } else { usize::MAX };
        if size > src.len() || expected < size - size / 32 {
            out.truncate(start);
            self.packer.huffman.encode(src, out);
        } else if expected < size {
            self.packer.huffman.encode(src, out);
            keep_shorter(out, start, middle);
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
