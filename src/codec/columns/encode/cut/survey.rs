//! Looks at a sample to see whether text is a log, and how its lines are best cut.

use super::scan::{Scan, Slot};
use super::tokens::Cut;
use crate::codec::columns::encode::group::slots::clock_end;
use crate::codec::columns::encode::intern::{Interner, Span};
use crate::simd::{Kernel, with_scalar};

const PIECES: usize = 6;
const PIECE: usize = 8 << 10;
/// A log's lines are shorter than this on average.
const LONGEST_LINE: usize = 16 << 10;

/// Text that is mostly new takes much memory for each byte, and is modelled in pieces of this size.
const HEAVY_PIECE: usize = 2 << 20;
/// What may separate the fields of a table.
const SEPARATORS: [u8; 4] = *b"\t,;|";

/// What scanning the sample found.
#[derive(Clone, Copy)]
struct Sample {
    cut: Cut,
    bytes: usize,
    lines: usize,
    variables: usize,
    templates: usize,
    /// The bytes of the distinct templates.
    novel_bytes: usize,
}

impl Sample {
    fn take(kernel: Kernel, scan: &mut Scan, cut: Cut, src: &[u8]) -> Self {
        let (mut bytes, mut done) = (0, 0);
        let line_start = |from: usize| {
            let near = src.get(from..src.len().min(from + LONGEST_LINE))?;
            memchr::memchr(b'\n', near).map(|newline| from + newline + 1)
        };
        // A short input is sampled in proportion.
        let (pieces, len) =
            ((src.len() / (8 * PIECE)).clamp(1, PIECES), (src.len() / 16).clamp(PIECE / 2, PIECE));
        scan.reset();
        for piece in 0..pieces {
            let middle = src.len() / (2 * pieces) * (2 * piece + 1);
            let Some(start) = line_start(middle.saturating_sub(len / 2).max(done)) else { continue };
            let Some(end) =
                line_start(start + len).or((src.len() - start <= len + LONGEST_LINE).then_some(src.len()))
            else {
                continue;
            };
            done = scan.add(kernel, cut, src, start..end);
            bytes += done - start;
        }
        let (lines, variables, templates) = (scan.lines.len(), scan.variables().len(), scan.templates.len());
        Self { cut, bytes, lines, variables, templates, novel_bytes: scan.skeleton_bytes() }
    }

    /// Lines repeat their templates, and have variables, but are not made of tiny ones.
    fn is_log(&self) -> bool {
        let repeats = self.novel_bytes * 4 < self.bytes * 3 && self.templates * 8 < self.lines * 7;
        repeats && self.has_variables() && self.is_sparse()
    }

    fn is_sparse(&self) -> bool {
        (self.variables + self.lines) * 3 <= self.bytes
    }

    fn has_variables(&self) -> bool {
        self.variables >= self.lines.max(1) && self.variables * 400 >= self.bytes
    }

    /// The bytes that are new: those of distinct templates and of distinct variables. `scan` holds this sample.
    fn novelty(&self, kernel: Kernel, scan: &Scan, interner: &mut Interner, src: &[u8]) -> usize {
        interner.reset(self.variables);
        with_scalar!(kernel, |simd| for &[start, end] in scan.variables() {
            interner.id(simd, (src, Span { start, len: end - start }), src, start);
        });
        self.novel_bytes + interner.spans.iter().map(|span| span.len as usize).sum::<usize>()
    }
}

/// What a sample says of some text.
#[derive(Default)]
pub(crate) struct Survey {
    /// The cuts worth trying, best first. None if it does not look like a log.
    pub cuts: Vec<Cut>,
    /// How much to model at once.
    pub piece: usize,
    /// Whether it has many templates and no times, as source code has. Such text may repeat itself at a distance
    /// that no sample shows, which LZ codes better.
    pub doubtful: bool,
}

/// Finds at `most` so many cuts.
pub(crate) fn survey(
    kernel: Kernel,
    scan: &mut Scan,
    interner: &mut Interner,
    src: &[u8],
    most: usize,
) -> Survey {
    let plain = Sample::take(kernel, scan, Cut::Plain, src);
    // Text with few digits is no log under any cut.
    if !plain.has_variables() {
        return Survey::default();
    }
    let few_templates = plain.templates * 16 < plain.lines;
    let others = if few_templates { [None; 2] } else { other_cuts(scan) };
    let matters = others != [None; 2] || src.len() > HEAVY_PIECE;
    let mut to_beat = if matters { plain.novelty(kernel, scan, interner, src) } else { 0 };
    let piece = src.len().min(if to_beat * 2 > plain.bytes { HEAVY_PIECE } else { usize::MAX });
    if few_templates {
        return Survey { cuts: Vec::from_iter(plain.is_log().then_some(Cut::Plain)), piece, doubtful: false };
    }
    let (stamped, mut samples) = (has_times(scan, src), vec![plain]);
    // Templates code their words together and cost less time, so another cut has to do clearly better.
    to_beat -= to_beat / 5;
    for cut in others.into_iter().flatten() {
        let sample = Sample::take(kernel, scan, cut, src);
        let novelty = if sample.templates * 2 <= plain.templates {
            sample.novelty(kernel, scan, interner, src)
        } else {
            usize::MAX
        };
        samples.insert(if novelty < to_beat { 0 } else { samples.len() }, sample);
        to_beat = to_beat.min(novelty);
    }
    let recut = samples[0].cut != Cut::Plain;
    samples.retain(Sample::is_log);
    // Even with every message unique, the times and numbers are worth taking out.
    let last_resort = (samples.is_empty() && stamped && plain.is_sparse()).then_some(plain);
    if samples.len() < most {
        samples.extend(
            Some(Sample::take(kernel, scan, Cut::Names, src))
                .filter(|names| names.is_log() && names.templates < plain.templates),
        );
    }
    Survey {
        cuts: samples.into_iter().chain(last_resort).map(|sample| sample.cut).take(most).collect(),
        piece,
        doubtful: !stamped && plain.templates * 3 > plain.lines && !recut,
    }
}

/// Whether most lines start with a time of day, more or less.
fn has_times(scan: &Scan, src: &[u8]) -> bool {
    let is_time = |slot: &Slot| slot.first.len <= 32 && clock_end(&src[slot.first.range()]).is_some();
    let stamped =
        scan.templates.iter().filter(|template| scan.slots[template.slots()].iter().take(4).any(is_time));
    stamped.map(|template| template.lines as usize).sum::<usize>() * 2 > scan.lines.len()
}

/// The cuts that the punctuation of the templates suggests.
fn other_cuts(scan: &Scan) -> [Option<Cut>; 2] {
    let templates = scan.templates.len();
    let skeletons = || (0..templates).map(|id| scan.skeleton(id));
    let count = |skeleton: &[u8], byte| memchr::memchr_iter(byte, skeleton).count();
    let is_table = |&separator: &u8| {
        let usual = count(scan.skeleton(templates / 2), separator);
        usual >= 2
            && skeletons().filter(|skeleton| count(skeleton, separator) == usual).count() * 8 >= templates * 7
    };
    let has_values = skeletons().filter(|skeleton| memchr::memchr2(b'"', b'=', skeleton).is_some()).count()
        * 4
        > templates;
    let separator = SEPARATORS.into_iter().filter(|_| templates * 2 > scan.lines.len()).find(is_table);
    [has_values.then_some(Cut::Values), separator.map(Cut::Fields)]
}
