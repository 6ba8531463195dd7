//! Looks at a sample to see whether text is a log, and how its lines are best cut.

use super::intern::{Interner, Span};
use super::scan::Scan;
use super::tokens::Cut;
use crate::simd::{Kernel, with_scalar};

const PIECES: usize = 6;
const PIECE: usize = 8 << 10;
/// A log's lines are shorter than this on average.
const LONGEST_LINE: usize = 16 << 10;

const PLAIN: Cut = Cut { names: false, quotes: false };
const QUOTES: Cut = Cut { names: false, quotes: true };
const NAMES: Cut = Cut { names: true, quotes: false };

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
        let pieces = (src.len() / (4 * PIECE)).clamp(1, PIECES);
        scan.reset();
        for piece in 0..pieces {
            let middle = src.len() / (2 * pieces) * (2 * piece + 1);
            let Some(start) = line_start(middle.saturating_sub(PIECE / 2).max(done)) else { continue };
            let Some(end) = line_start(start + PIECE)
                .or((src.len() - start <= PIECE + LONGEST_LINE).then_some(src.len()))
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
        repeats && self.has_variables() && (self.variables + self.lines) * 3 <= self.bytes
    }

    fn has_variables(&self) -> bool {
        self.variables >= self.lines && self.variables * 400 >= self.bytes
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

/// At `most` so many cuts worth trying, best first.
pub(super) fn survey(
    kernel: Kernel,
    scan: &mut Scan,
    interner: &mut Interner,
    src: &[u8],
    most: usize,
) -> Vec<Cut> {
    let plain = Sample::take(kernel, scan, PLAIN, src);
    // Text with few digits is no log under any cut, and few templates leave nothing to gain.
    if !plain.has_variables() || plain.templates * 16 < plain.lines {
        return Vec::from_iter(plain.is_log().then_some(PLAIN));
    }
    let mut samples = vec![plain];
    if (0..plain.templates).filter(|&id| scan.skeleton(id).contains(&b'"')).count() * 4 > plain.templates {
        let plain_novelty = plain.novelty(kernel, scan, interner, src);
        let quotes = Sample::take(kernel, scan, QUOTES, src);
        let better = quotes.templates * 2 <= plain.templates
            && quotes.novelty(kernel, scan, interner, src) * 5 < plain_novelty * 4;
        samples.insert(usize::from(!better), quotes);
    }
    samples.retain(Sample::is_log);
    if samples.len() < most {
        samples.extend(
            Some(Sample::take(kernel, scan, NAMES, src))
                .filter(|names| names.is_log() && names.templates < plain.templates),
        );
    }
    samples.into_iter().map(|sample| sample.cut).take(most).collect()
}
