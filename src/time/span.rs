//! The earliest and latest stamp of a block, as they are written.

use super::layout::Layout;
use super::locate::{Locator, REACH};
use super::stamp::Stamp;
use crate::simd::loads::padded_in;
use crate::simd::{Kernel, Simd, with_simd};

/// Names the rules by which this module's neighbours find stamps. Any change to what they find needs a new number,
/// since a reader trusts only spans that were recorded under its own.
pub(crate) const RULES: u16 = 1;

/// What a span's seconds count. The values are those on disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Clock {
    /// Nothing is known.
    #[default]
    Unknown = 0,
    /// No line that starts in the block has a stamp.
    Unstamped = 1,
    Utc = 2,
    Local = 3,
    /// Some are UTC and some local.
    Mixed = 4,
    /// Local time in [`LEAP_YEAR`](super::LEAP_YEAR), for stamps that have no year.
    Yearless = 5,
}

impl Clock {
    pub fn from_byte(byte: u8) -> Self {
        let known = [Self::Unstamped, Self::Utc, Self::Local, Self::Mixed, Self::Yearless];
        known.into_iter().find(|&clock| clock as u8 == byte).unwrap_or_default()
    }
}

/// The whole seconds that the stamps of some lines lie in, both ends included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub clock: Clock,
    pub earliest: i64,
    pub latest: i64,
}

impl Span {
    pub const UNSTAMPED: Self = Self { clock: Clock::Unstamped, earliest: 0, latest: 0 };

    #[inline]
    pub fn add(&mut self, stamp: Stamp) {
        let clock = match (stamp.has_year, stamp.offset) {
            (true, Some(_)) => Clock::Utc,
            (true, None) => Clock::Local,
            (false, None) => Clock::Yearless,
            (false, Some(_)) => Clock::Unknown,
        };
        let seconds = stamp.wall - i64::from(stamp.offset.unwrap_or(0));
        if self.clock != clock {
            self.clock = match (self.clock, clock) {
                (Clock::Unstamped, _) => {
                    (self.earliest, self.latest) = (seconds, seconds);
                    clock
                }
                (Clock::Utc | Clock::Local | Clock::Mixed, Clock::Utc | Clock::Local) => Clock::Mixed,
                _ => Clock::Unknown,
            };
        }
        (self.earliest, self.latest) = (self.earliest.min(seconds), self.latest.max(seconds));
    }
}

/// What a worker sees of one block's times. The lines that cross its ends are left to whoever has both sides.
#[derive(Default)]
pub(crate) struct Sighting {
    pub layout: Layout,
    /// Of the lines between its first newline and its last.
    pub span: Span,
    /// The start of the block, up to its first newline.
    pub head: Vec<u8>,
    /// The start of what follows its last newline; `None` if it has none.
    pub tail: Option<Vec<u8>>,
}

impl Sighting {
    /// Unless the block is to be `surveyed`, or if its start shows no stamps, the span is unknown.
    pub fn of(kernel: Kernel, block: &[u8], surveyed: bool) -> Self {
        let start = |bytes: &[u8]| bytes[..bytes.len().min(2 * REACH)].to_vec();
        let Some((first, last)) = memchr::memchr(b'\n', block).zip(memchr::memrchr(b'\n', block)) else {
            return Self { head: start(block), ..Self::default() };
        };
        let mut sighting =
            Self { head: start(&block[..=first]), tail: Some(start(&block[last + 1..])), ..Self::default() };
        if let Some(layout) = surveyed.then(|| Layout::learn(block)).flatten() {
            let lines = &block[first + 1..=last];
            sighting.layout = layout;
            sighting.span = with_simd!(kernel, |simd| span_of_lines(simd, Locator::new(layout), lines));
        }
        sighting
    }
}

#[inline(always)]
fn span_of_lines<S: Simd>(simd: S, mut locator: Locator, lines: &[u8]) -> Span {
    /// Newlines are found for this many bytes at once, with no branch for each.
    const STRETCH: usize = 2048;
    let (mut span, mut start, mut ends, mut spare) = (Span::UNSTAMPED, 0, [0; STRETCH + 64], None);
    for base in (0..lines.len()).step_by(STRETCH) {
        let mut count = 0;
        for at in (base..lines.len().min(base + STRETCH)).step_by(64) {
            let newlines = simd.equal_bytes(padded_in(lines, at, &mut spare), b'\n');
            let room = ends[count..].first_chunk_mut().expect("a stretch has no more newlines than bytes");
            count += simd.few_positions(newlines, at as u32 + 1, room);
        }
        for &end in &ends[..count] {
            if let Some(stamp) =
                locator.stamp(&lines[std::mem::replace(&mut start, end as usize)..end as usize])
            {
                span.add(stamp);
            }
        }
    }
    span
}
