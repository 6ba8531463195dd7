//! Reads a line's stamp with one comparison, if the line starts as an earlier one did but for its minutes and seconds.
//! It finds what the [`Locator`](super::Locator) would, several times sooner.

use super::layout::Layout;
use super::stamp::{Place, Stamp};
use crate::simd::Simd;
use crate::simd::loads::array;

const WIDTH: usize = 64;
/// The bytes that a line must have after its start, to the end of the text.
pub(super) const ROOM: usize = 2 * WIDTH + 8;

/// Where the comparison starts.
#[derive(Clone, Copy)]
enum Anchor {
    Line,
    Field {
        separator: u8,
        index: u8,
    },
    /// The bracket after a client's address.
    Bracket,
}

impl Anchor {
    /// The place in a line that starts with `start`, if that surely is one.
    #[inline(always)]
    fn find<S: Simd>(self, simd: S, start: &[u8; WIDTH]) -> Option<usize> {
        let before = |at: u32| !u64::MAX.unbounded_shl(at);
        let at = match self {
            Self::Line => 0,
            Self::Field { separator, index } => {
                let (separators, spaces) =
                    (simd.equal_bytes(start, separator), simd.equal_bytes(start, b' '));
                let starts = (separators << 1 | 1) & if separator == b' ' { !spaces } else { !0 };
                let at =
                    (0..index).fold(starts, |starts, _| starts & starts.wrapping_sub(1)).trailing_zeros();
                (start[0].is_ascii_graphic() && simd.equal_bytes(start, b'"') & before(at) == 0)
                    .then_some(at)?
            }
            Self::Bracket => {
                let at = simd.equal_bytes(start, b'[').trailing_zeros();
                let is_address = start[0].is_ascii_digit() && start[..4].contains(&b'.');
                (is_address && (simd.equal_bytes(start, b' ') & before(at)).count_ones() <= 5)
                    .then_some(at)?
            }
        };
        (at < WIDTH as u32).then_some(at as usize)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Shortcut {
    anchor: Anchor,
    /// Byte `i` must be in `least[i] ..= least[i] + range[i]`.
    least: [u8; WIDTH],
    range: [u8; WIDTH],
    /// How many of the bytes count.
    len: usize,
    /// The digits that may change, and the seconds that each counts.
    digits: [(u8, u16); 4],
    /// The stamp if they were all zero.
    base: Stamp,
    /// Whether the bytes end with a space that a zone, AM or PM could follow.
    may_go_on: bool,
}

impl Shortcut {
    /// From a line, which `start` begins with, and the stamp that was found at `place` under `layout`.
    #[cold]
    pub fn learn<S: Simd>(
        simd: S,
        start: &[u8; WIDTH],
        line: &[u8],
        layout: Layout,
        (stamp, place): (Stamp, Place),
    ) -> Option<Self> {
        let own = match layout {
            Layout::Field { separator, index } => Anchor::Field { separator, index },
            _ => Anchor::Bracket,
        };
        let finds_it =
            own.find(simd, start).filter(|&at| at + usize::from(layout == Layout::Plain) == place.start);
        let (anchor, from) = finds_it
            .filter(|_| layout == Layout::Plain || matches!(own, Anchor::Field { .. }))
            .map_or((Anchor::Line, 0), |at| (own, at));
        let bytes =
            line.get(from..=stamp.end).filter(|bytes| bytes.len() <= WIDTH && line[0].is_ascii_graphic())?;
        let (mut least, mut range) = ([0; WIDTH], [u8::MAX; WIDTH]);
        least[..bytes.len()].copy_from_slice(bytes);
        range[..bytes.len()].fill(0);
        let mut base = stamp;
        let digits = place.changing?.map(|(at, most, seconds)| {
            base.wall -= i64::from(line[at] - b'0') * i64::from(seconds);
            (least[at - from], range[at - from]) = (b'0', most);
            ((at - from) as u8, seconds)
        });
        let seconds_end = usize::from(digits[3].0) + 1;
        let fraction = seconds_end
            + usize::from(matches!(bytes[seconds_end], b'.' | b',' | b':') && stamp.end > from + seconds_end);
        for at in (fraction..stamp.end - from).take_while(|&at| bytes[at].is_ascii_digit()) {
            (least[at], range[at]) = (b'0', 9);
        }
        // What follows any other byte could be a fraction or an offset.
        let last = bytes[bytes.len() - 1];
        (!b".,:+-Zz".contains(&last)
            || last == b',' && fraction > seconds_end
            || place.is_epoch && last != b'.')
            .then_some(())?;
        Some(Self {
            anchor,
            least,
            range,
            len: bytes.len(),
            digits,
            base,
            may_go_on: last == b' ' && !place.is_epoch,
        })
    }

    /// The stamp, to the second, of the line that is the first `len` bytes of `text`.
    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, text: &[u8; ROOM], len: usize) -> Option<Stamp> {
        let at = self.anchor.find(simd, array(text, 0))? % WIDTH;
        let bytes = array::<WIDTH>(text, at);
        let misfits = (0..WIDTH)
            .fold(0, |any, i| any | bytes[i].wrapping_sub(self.least[i]).saturating_sub(self.range[i]));
        let goes_on = self.may_go_on
            && matches!(
                array::<4>(text, at + self.len.min(WIDTH)),
                [b'+' | b'-', ..]
                    | [b'A' | b'P', b'M', ..]
                    | [b'A'..=b'W', _, b'T' | b'C' | b'K', _]
                    | [b'A'..=b'W', _, b'S' | b'D', b'T']
            );
        let seconds: u16 = self
            .digits
            .iter()
            .map(|&(place, seconds)| u16::from(bytes[usize::from(place) % WIDTH] & 15) * seconds)
            .sum();
        (misfits == 0 && !goes_on && at + self.len <= len)
            .then_some(Stamp { wall: self.base.wall + i64::from(seconds), ..self.base })
    }
}
