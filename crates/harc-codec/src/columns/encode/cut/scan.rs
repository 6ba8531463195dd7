//! Cuts text into lines, gives each line a template, and notes which slots of a template ever change.

use std::ops::Range;

use super::tokens::{Cut, Tokenizer};
use super::units::{Divider, Unit, first_key};
use crate::base::bytes::{array, load64, padded_in, scratch};
use crate::base::fraction::Fraction;
use crate::columns::encode::intern::{Interner, Span, same};
use crate::simd::{Classes, Kernel, Simd, with_simd};

/// Stands for a variable in a skeleton. Every digit of the text is in a variable.
pub(crate) const MARK: u8 = b'0';

/// Text is scanned in slabs of whole lines, of about this size, which stay in the cache.
const SLAB: usize = 16 << 10;
/// The text that the limits below are for.
pub(crate) const PIECE: usize = 4 << 20;
/// Scanning stops at a line longer than this, and before passing any of the other limits. They bound the
/// encoder's memory, and are within those of the format.
const LONGEST_SLAB: usize = 512 << 10;
const MOST_VALUES: usize = 400 << 10;
const MOST_SLOTS: usize = 96 << 10;
const MOST_TEMPLATES: usize = 32 << 10;
const MOST_SKELETON_BYTES: usize = 1280 << 10;

const GUESSES: usize = 4096;

/// A hash of the length, the middle and the end of a line.
#[inline(always)]
fn glance(slab: &[u8], line: Span) -> usize {
    let (middle, end) = ((line.start + line.len / 2) as usize, line.range().end);
    let mixed = load64(slab, middle.min(end.saturating_sub(8))).rotate_left(29)
        ^ load64(slab, end.saturating_sub(8))
        ^ load64(slab, end.saturating_sub(16).max(line.start as usize)).rotate_left(13);
    (mixed.wrapping_add(line.len.into()).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 52) as usize
}

/// How text is cut into templates and variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cutting {
    pub cut: Cut,
    pub unit: Unit,
}

#[derive(Clone, Copy)]
pub(crate) struct Template {
    first_slot: u32,
    slots: u32,
    pub lines: u32,
    /// How many of its slots have not varied yet.
    steady: u32,
}

impl Template {
    #[inline]
    pub fn slots(&self) -> Range<usize> {
        self.first_slot as usize..(self.first_slot + self.slots) as usize
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Slot {
    /// Its value in the template's first line.
    pub first: Span,
    /// Where its [`MARK`] is among the skeletons.
    pub mark: u32,
    pub varies: bool,
}

/// The result of scanning, and the buffers for it.
#[derive(Default)]
pub(crate) struct Scan {
    tokenizer: Tokenizer,
    divider: Divider,
    pub cutting: Cutting,
    /// What the limits are multiplied by.
    room: usize,
    /// The slab with [`MARK`] for each variable, and where its lines end.
    slab: Vec<u8>,
    line_ends: Vec<u32>,
    /// Each template's line, with [`MARK`] for each variable.
    skeletons: Vec<u8>,
    interner: Interner,
    /// For each [`glance`], the template that last had it. A wrong one costs only time.
    guesses: Vec<u32>,
    pub templates: Vec<Template>,
    pub slots: Vec<Slot>,
    /// At each template's slots, first the places and values of those that have not varied.
    steady: Vec<(u32, Span)>,
    /// The template of each line.
    pub lines: Vec<u32>,
    /// The start and end of each variable, in one word; only the first `variable_count` count.
    pub bounds: Vec<u64>,
    variable_count: usize,
}

impl Scan {
    /// Starts afresh, with limits for `len` bytes of text.
    pub fn reset(&mut self, cutting: Cutting, len: usize) {
        (self.cutting, self.room) = (cutting, (len / PIECE).max(1));
        self.skeletons.clear();
        self.interner.reset(128);
        self.guesses.resize(GUESSES, 0);
        self.templates.clear();
        self.slots.clear();
        self.steady.clear();
        self.lines.clear();
        self.variable_count = 0;
    }

    pub fn skeleton(&self, template: usize) -> &[u8] {
        &self.skeletons[self.interner.spans[template].range()]
    }

    /// All the skeletons, and where this template's is among them.
    pub fn among_skeletons(&self, template: usize) -> (&[u8], Range<usize>) {
        (&self.skeletons, self.interner.spans[template].range())
    }

    /// The bytes in all skeletons.
    pub fn skeleton_bytes(&self) -> usize {
        self.skeletons.len()
    }

    /// The start and end of each variable, in order.
    pub fn variables(&self) -> &[[u32; 2]] {
        bytemuck::cast_slice(&self.bounds[..self.variable_count])
    }

    /// Adds the lines of `text[range]`, and returns where it stopped: at the end, at a limit, or where
    /// `gives_up` says so of the bytes scanned and the bytes in all skeletons.
    pub fn add(
        &mut self,
        kernel: Kernel,
        text: &[u8],
        range: Range<usize>,
        gives_up: &dyn Fn(usize, usize) -> bool,
    ) -> usize {
        let (mut at, classes) = (range.start, self.cutting.cut.classes());
        self.divider = Divider::default();
        // Text may start inside a string. What comes before its first key must not turn the others inside out.
        let mut lead = (self.cutting.unit != Unit::Line)
            .then(|| first_key(&text[at..range.end.min(at + SLAB)]))
            .flatten();
        let mut wanted = SLAB;
        while at < range.end {
            let from = range.end.min(at + wanted);
            let end = match (lead, self.cutting.unit) {
                (Some(len), _) => at + len,
                (_, Unit::Line) => memchr::memchr(b'\n', &text[from - 1..range.end])
                    .map_or(range.end, |newline| from + newline),
                _ => from,
            };
            let full = self.slots.len() > MOST_SLOTS * self.room
                || self.templates.len() > MOST_TEMPLATES * self.room
                || self.skeletons.len() > MOST_SKELETON_BYTES * self.room;
            if full || end - at > LONGEST_SLAB || gives_up(at, self.skeletons.len()) {
                break;
            }
            self.make_room(end - at, Fraction::new(range.len(), at - range.start));
            let whole = lead.take().is_some() || end == range.end || wanted >= LONGEST_SLAB / 4;
            let Some(lines) =
                with_simd!(kernel, cut_slab, |simd| self.cut_slab(simd, &classes, text, at..end, whole))
            else {
                break;
            };
            let first_variable = self.variable_count;
            with_simd!(kernel, add_lines, |simd| self.add_lines(simd, text, lines));
            // The slab's last unit may be unfinished, and is then cut again with the next.
            let taken = &self.slab[..lines.checked_sub(1).map_or(0, |last| self.line_ends[last] as usize)];
            at = match self.variables()[first_variable..].last().zip(memchr::memrchr(MARK, taken)) {
                Some((&[_, end], mark)) => end as usize + taken.len() - mark - 1,
                None => at + taken.len(),
            };
            wanted = if lines == 0 { 2 * wanted } else { SLAB };
        }
        at
    }

    /// Makes room for the variables of a slab of `len` bytes. When that takes more memory, it is made for all that are
    /// to be expected, if the whole is `scale` times what has been scanned.
    fn make_room(&mut self, len: usize, scale: Fraction) {
        let needed = self.variable_count + len.min(MOST_SLOTS) / 2 + 64;
        if self.bounds.len() < needed {
            let so_far = self.variable_count + self.lines.len();
            let expected = if scale < Fraction::new(1, 0) {
                scale.of(so_far + so_far / 8).max(2 * so_far)
            } else {
                2 * so_far
            };
            let mut larger = vec![0; needed.max(expected.min(MOST_VALUES * self.room)) + SLAB];
            larger[..self.variable_count].copy_from_slice(&self.bounds[..self.variable_count]);
            self.bounds = larger;
        }
    }

    /// Finds the slab's variables, skeleton and lines. Returns the number of lines, unless there is too much.
    /// If it is to be taken `whole`, its end is that of a line.
    #[inline(always)]
    fn cut_slab<S: Simd>(
        &mut self,
        simd: S,
        classes: &Classes,
        text: &[u8],
        slab: Range<usize>,
        whole: bool,
    ) -> Option<usize> {
        let masks = self.tokenizer.mark(simd, self.cutting.cut, classes, &text[slab.clone()]);
        let skeleton = scratch(&mut self.slab, slab.len() + 256);
        let (mut bound, mut len, mut carry) = (2 * self.variable_count, 0, 0);
        let (bounds, mut spare) = (bytemuck::cast_slice_mut::<_, u32>(&mut self.bounds), None);
        for (i, &mask) in masks.iter().enumerate() {
            let at = slab.start + 64 * i;
            let follows = mask << 1 | carry;
            carry = mask >> 63;
            bound += simd.positions(mask ^ follows, at as u32, bounds[bound..].first_chunk_mut()?);
            let chunk = padded_in(text, at, &mut spare);
            len += simd.squeeze(chunk, mask & follows, mask, MARK, skeleton[len..].first_chunk_mut()?);
        }
        len -= 64 * masks.len() - slab.len();
        skeleton[len..len + 64].fill(0);
        let line_ends = scratch(&mut self.line_ends, SLAB + 67);
        let mut lines = self.divider.divide(simd, self.cutting.unit, skeleton, len, line_ends)?;
        if whole && line_ends[..lines].last() != Some(&(len as u32)) {
            *line_ends.get_mut(lines)? = len as u32;
            lines += 1;
        }
        let in_slab = bound / 2 - self.variable_count;
        (bound / 2 + self.lines.len() + lines <= MOST_VALUES * self.room && in_slab <= MOST_SLOTS / 2)
            .then_some(lines)
    }

    #[inline(always)]
    fn add_lines<S: Simd>(&mut self, simd: S, text: &[u8], lines: usize) {
        let bounds: &[[u32; 2]] = bytemuck::cast_slice(&self.bounds);
        let span = |&[start, end]: &[u32; 2]| Span { start, len: end - start };
        let (mut start, mut variable) = (0, self.variable_count);
        for &end in &self.line_ends[..lines] {
            let line = Span { start, len: end - start };
            start = end;
            // A few bytes nearly always tell the templates apart, and take no loop to hash.
            let guess = &mut self.guesses[glance(&self.slab, line) % GUESSES];
            let known = self.interner.spans.get(*guess as usize);
            let id = if known.is_some_and(|&known| same(simd, (&self.slab, line), (&self.skeletons, known))) {
                *guess
            } else {
                self.interner.id(simd, (&self.slab, line), &self.skeletons, self.skeletons.len() as u32)
            };
            *guess = id;
            self.lines.push(id);
            if let Some(template) = self.templates.get_mut(id as usize) {
                template.lines += 1;
                let (steady, of_line) =
                    (&mut self.steady[template.first_slot as usize..], &bounds[variable..]);
                for i in (0..template.steady as usize).rev() {
                    let (slot, first) = steady[i];
                    if !same(simd, (text, span(&of_line[slot as usize])), (text, first)) {
                        self.slots[(template.first_slot + slot) as usize].varies = true;
                        template.steady -= 1;
                        steady[i] = steady[template.steady as usize];
                    }
                }
                variable += template.slots as usize;
            } else {
                let (first_slot, start) = (self.slots.len(), self.skeletons.len() as u32);
                self.skeletons.extend_from_slice(&self.slab[line.range()]);
                let mut slots = 0;
                for at in (0..line.len).step_by(64) {
                    let chunk = array(&self.slab, (line.start + at) as usize);
                    let mut marks = simd.equal_bytes(chunk, MARK) & !u64::MAX.unbounded_shl(line.len - at);
                    while marks != 0 {
                        let (first, mark) =
                            (span(&bounds[variable + slots]), start + at + marks.trailing_zeros());
                        self.slots.push(Slot { first, mark, varies: false });
                        self.steady.push((slots as u32, first));
                        (marks, slots) = (marks & (marks - 1), slots + 1);
                    }
                }
                self.templates.push(Template {
                    first_slot: first_slot as u32,
                    slots: slots as u32,
                    lines: 1,
                    steady: slots as u32,
                });
                variable += slots;
            }
        }
        self.variable_count = variable;
    }
}
