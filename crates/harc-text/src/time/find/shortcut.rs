//! Reads a line's stamp with one comparison, if the line starts as an earlier one did but for its time of day.
//! It finds what the [`Locator`](super::Locator) would, several times sooner.

use super::evident::client_date;
use super::layout::Place;
use crate::record::keys::is_object;
use crate::time::read::{Changing, may_follow};
use crate::time::stamp::{Stamp, Zone};
use harc_codec::simd::Simd;
use harc_codec::simd::loads::array;

const WIDTH: usize = 64;
/// How far into a line the comparison may start.
const FARTHEST: usize = 4 * WIDTH;
/// The bytes that a line must have after its start, to the end of the text.
pub(in crate::time) const ROOM: usize = FARTHEST + WIDTH + 8;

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
    /// The place in a line that is the first `len` bytes of `text`, if that surely is one.
    #[inline(always)]
    fn find<S: Simd>(self, simd: S, text: &[u8; ROOM], len: usize) -> Option<usize> {
        let before = |at: u32| !u64::MAX.unbounded_shl(at);
        match self {
            Self::Line => Some(0),
            Self::Field { separator, index } => {
                text[0].is_ascii_graphic().then_some(())?;
                let (mut left, mut carry) = (u32::from(index), 1);
                for (base, chunk) in (0..FARTHEST).step_by(WIDTH).zip(text.as_chunks().0) {
                    let (separators, quotes) =
                        (simd.equal_bytes(chunk, separator), simd.equal_bytes(chunk, b'"'));
                    let starts = (separators << 1 | carry) & if separator == b' ' { !separators } else { !0 };
                    if left < starts.count_ones() {
                        let at = (0..left).fold(starts, |starts, _| starts & (starts - 1)).trailing_zeros();
                        return (quotes & before(at) == 0).then_some(base + at as usize);
                    }
                    (quotes == 0 && base + WIDTH < len).then_some(())?;
                    (left, carry) = (left - starts.count_ones(), separators >> 63);
                }
                None
            }
            Self::Bracket => {
                let start = array(text, 0);
                let at = simd.equal_bytes(start, b'[').trailing_zeros();
                let is_address =
                    start[0].is_ascii_digit() && (start[1] == b'.') | (start[2] == b'.') | (start[3] == b'.');
                (is_address
                    && at < WIDTH as u32
                    && (simd.equal_bytes(start, b':') | simd.equal_bytes(start, b'=')) & before(at) == 0
                    && (simd.equal_bytes(start, b' ') & before(at)).count_ones() <= 5)
                    .then_some(at as usize)
            }
        }
    }
}

/// The digits of a stamp that may change, which order as its times do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::time) struct Digits(u64);

impl Digits {
    /// The least and the greatest of none.
    pub const NO_EXTREMES: [Self; 2] = [Self(u64::MAX), Self(0)];
}

#[derive(Clone, Copy)]
pub(in crate::time) struct Shortcut {
    anchor: Anchor,
    /// Byte `i` must be in `least[i] ..= least[i] + range[i]`.
    least: [u8; WIDTH],
    range: [u8; WIDTH],
    /// How many of the bytes count.
    len: usize,
    /// Where the digits that may change start, and the seconds that each of eight bytes from there counts.
    first_digit: u8,
    seconds: [u32; 8],
    /// Their values among those bytes, and the greatest that make a time.
    digit_mask: u64,
    most: Digits,
    /// The stamp if they were all zero.
    base: Stamp,
    sequel: Sequel,
}

/// What could still make the stamp another, after the bytes that are compared.
#[derive(Clone, Copy)]
enum Sequel {
    Nothing,
    /// Those of a fraction or an offset.
    Digits,
    /// AM, PM or a zone.
    Words,
    /// Those, or a year.
    WordsOrYear,
    /// Anything but an access log's request. The stamp might then be a user's name.
    NoRequest,
}

impl Sequel {
    /// For a stamp that `last` follows; `None` if too much could.
    fn after(stamp: &Stamp, has_fraction: bool, last: u8) -> Option<Self> {
        match last {
            // A word after a stamp without a year may be a zone or a host, as the word after that decides.
            b' ' if !stamp.has_year && stamp.zone != Zone::Local => None,
            b' ' if stamp.is_number => Some(Self::Nothing),
            b' ' if stamp.has_year => Some(Self::Words),
            b' ' => Some(Self::WordsOrYear),
            b'\t' if !stamp.has_year => None,
            b',' | b':' if stamp.is_number || matches!(stamp.zone, Zone::Name(_)) => Some(Self::Nothing),
            b',' if has_fraction || stamp.zone != Zone::Local => Some(Self::Nothing),
            b',' | b':' => Some(Self::Digits),
            b']' | b'"' | b'\'' | b')' | b'>' | b'}' | b'|' | b';' | b'\t' | b'\r' | b'\n' => {
                Some(Self::Nothing)
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn may_start(self, next: &[u8; 8]) -> bool {
        match self {
            Self::Nothing => false,
            Self::NoRequest => next[..2] != *b" \"",
            Self::Digits => next[0].is_ascii_hexdigit(),
            Self::Words => may_follow([next[0], next[1], next[2]]),
            Self::WordsOrYear => {
                may_follow([next[0], next[1], next[2]])
                    || matches!(
                        next,
                        [b'1' | b'2', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', ..]
                            | [b' ' | 0x80.., ..]
                            | [b'A'..=b'Z', _, b'T', ..]
                            | [b'A'..=b'Z', _, _, b'T', ..]
                            | [b'A'..=b'Z', _, _, _, b'T', ..]
                    )
            }
        }
    }
}

/// Whether a stamp with this text before it is a pair's value only for as long as the rest of the line stays the same. A
/// quote or a bracket may close later, and what divides pairs shows only at the end of the first word.
fn is_in_open_pairs(before: &[u8]) -> bool {
    if is_object(before) {
        return false;
    }
    let earlier = &before[..before.iter().rposition(|&byte| byte == b'=').unwrap_or(0)];
    earlier.iter().any(|byte| matches!(byte, b'"' | b'\'' | b'[' | b'{' | b',' | b';' | b'|'))
}

impl Shortcut {
    /// From a line, which `start` begins with, and the stamp that was found in `place`.
    #[cold]
    pub fn learn<S: Simd>(
        simd: S,
        start: &[u8; ROOM],
        line: &[u8],
        place: Place,
        (stamp, changing): (Stamp, Changing),
    ) -> Option<Self> {
        let (own, lead) = match place {
            Place::Cell { .. } => return None,
            Place::Evident | Place::OwnField => (Anchor::Bracket, 1..=1),
            Place::Field { separator, index } => (Anchor::Field { separator, index }, 0..=0),
            Place::Word { index, .. } => (Anchor::Field { separator: b' ', index }, 0..=1),
            _ => (Anchor::Line, 0..=0),
        };
        let (before, after) = line.split_at(stamp.start);
        let is_bracketed = stamp.start > 1 && before.ends_with(b"[");
        let is_access = is_bracketed && after[stamp.end - stamp.start..].starts_with(b"] \"");
        // A later request would make this a user's name.
        (is_access || !is_bracketed || client_date(line) != Some(stamp.start)).then_some(())?;
        let finds_it =
            own.find(simd, start, line.len()).filter(|&at| lead.contains(&stamp.start.wrapping_sub(at)));
        let finds_it = finds_it.filter(|_| !matches!(own, Anchor::Bracket) || is_access);
        let (anchor, from) = finds_it.map_or((Anchor::Line, 0), |at| (own, at));
        let bytes = line.get(from..=stamp.end).filter(|bytes| bytes.len() <= WIDTH)?;
        if matches!(place, Place::Evident | Place::OwnField | Place::Key(_))
            && from == 0
            && is_in_open_pairs(before)
        {
            return None;
        }
        let (mut least, mut range) = ([0; WIDTH], [u8::MAX; WIDTH]);
        least[..bytes.len()].copy_from_slice(bytes);
        range[..bytes.len()].fill(0);
        let mut base = stamp;
        let (mut digit_mask, mut seconds_end) = (0, 0);
        for (place, &(most, seconds)) in changing.digits.iter().enumerate().filter(|(_, digit)| digit.1 > 0) {
            let at = changing.start + place - from;
            base.wall -= i64::from(bytes[at] - b'0') * i64::from(seconds);
            (least[at], range[at]) = (b'0', most);
            (digit_mask, seconds_end) = (digit_mask | 15 << (56 - 8 * place), at + 1);
        }
        let [tens, ones] = changing.most_leading;
        let fraction = seconds_end
            + usize::from(matches!(bytes[seconds_end], b'.' | b',' | b':') && stamp.end > from + seconds_end);
        for at in (fraction..stamp.end - from).take_while(|&at| bytes[at].is_ascii_digit()) {
            (least[at], range[at]) = (b'0', 9);
        }
        Some(Self {
            anchor,
            least,
            range,
            len: bytes.len(),
            first_digit: (changing.start - from) as u8,
            seconds: changing.digits.map(|(_, seconds)| seconds),
            digit_mask,
            most: Digits(u64::from_be_bytes([tens, ones, 9, 9, 9, 9, 9, 9])),
            base,
            sequel: if is_access {
                Sequel::NoRequest
            } else {
                Sequel::after(&stamp, fraction > seconds_end, line[stamp.end])?
            },
        })
    }

    /// What the line that is the first `len` bytes of `text` has of its own, if it fits.
    #[inline(always)]
    pub fn read<S: Simd>(&self, simd: S, text: &[u8; ROOM], len: usize) -> Option<Digits> {
        let at = self.anchor.find(simd, text, len)? % FARTHEST;
        let bytes = array::<WIDTH>(text, at);
        let misfits =
            std::array::from_fn(|i| bytes[i].wrapping_sub(self.least[i]).saturating_sub(self.range[i]));
        let goes_on = self.sequel.may_start(array(text, at + self.len.min(WIDTH)));
        let digits = u64::from_be_bytes(*array(text, at + usize::from(self.first_digit) % WIDTH));
        let digits = Digits(digits & self.digit_mask);
        (simd.equal_bytes(&misfits, 0) == u64::MAX && !goes_on && at + self.len <= len && digits <= self.most)
            .then_some(digits)
    }

    /// The stamp, to the second. Its place in the line is that of the line that it was learnt from.
    #[inline]
    pub fn stamp(&self, Digits(digits): Digits) -> Stamp {
        let places = digits.to_be_bytes().into_iter().zip(self.seconds);
        let seconds: u32 = places.map(|(digit, seconds)| u32::from(digit) * seconds).sum();
        Stamp { wall: self.base.wall + i64::from(seconds), ..self.base }
    }
}
