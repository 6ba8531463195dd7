//! Looks at a sample to see whether text is a log, and how its lines are best cut.

use super::scan::Scan;
use super::tokens::Cut;
use crate::simd::Kernel;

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
        let repeats = self.novel_bytes * 3 < self.bytes * 2;
        repeats && self.variables * 400 >= self.bytes && (self.variables + self.lines) * 3 <= self.bytes
    }
}

/// The cuts worth trying, best first.
pub(super) fn survey(kernel: Kernel, scan: &mut Scan, src: &[u8]) -> Vec<Cut> {
    let plain = Sample::take(kernel, scan, PLAIN, src);
    // Text with few digits is no log under any cut, and few templates leave nothing to gain.
    if plain.variables * 400 < plain.bytes || plain.templates * 16 < plain.lines {
        return Vec::from_iter(plain.is_log().then_some(PLAIN));
    }
    let (quotes, names) = (Sample::take(kernel, scan, QUOTES, src), Sample::take(kernel, scan, NAMES, src));
    let mut samples = vec![plain];
    if quotes.templates * 2 <= plain.templates {
        samples.insert(0, quotes);
    } else if quotes.templates * 8 <= plain.templates * 7 {
        samples.push(quotes);
    }
    if names.templates < plain.templates {
        samples.push(names);
    }
    samples.into_iter().filter(Sample::is_log).map(|sample| sample.cut).collect()
}
