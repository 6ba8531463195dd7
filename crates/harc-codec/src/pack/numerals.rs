//! Text that is mostly IP addresses or long numbers. Each becomes a marker in the text and a value in binary, kept
//! position by position. As digits of varying length they would cost up to half as much again.

use std::net::Ipv6Addr;

use crate::base::damage::{Damage, require};
use crate::base::fraction::Fraction;

/// What a marker stands for. The values are the markers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Ipv4 = 1,
    Ipv6 = 2,
    Decimal = 3,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Ipv4, Self::Ipv6, Self::Decimal];

    fn of(marker: u8) -> Option<Self> {
        Self::ALL.get(usize::from(marker.wrapping_sub(1))).copied()
    }

    /// The bytes in a value.
    pub fn width(self) -> usize {
        match self {
            Self::Ipv4 => 4,
            Self::Ipv6 => 16,
            Self::Decimal => 8,
        }
    }

    /// The bytes in all the values that `text` has markers for.
    pub fn bytes_for(self, text: &[u8]) -> usize {
        self.width() * memchr::memchr_iter(self as u8, text).count()
    }

    fn print(self, value: u128) -> Printed {
        let mut out = Printed { bytes: [0; _], len: 0 };
        match self {
            Self::Ipv4 => out.ipv4((value as u32).to_be_bytes()),
            Self::Ipv6 => out.ipv6(Ipv6Addr::from_bits(value).segments()),
            Self::Decimal => out.decimal(value as u64),
        }
        out
    }
}

/// A value as text. The format fixes it, so it is not left to `Display`.
struct Printed {
    bytes: [u8; 40],
    len: usize,
}

impl Printed {
    fn text(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    #[inline]
    fn push_if(&mut self, wanted: bool, byte: u8) {
        self.bytes[self.len] = byte;
        self.len += usize::from(wanted);
    }

    fn ipv4(&mut self, octets: [u8; 4]) {
        for octet in octets {
            self.push_if(self.len > 0, b'.');
            self.push_if(octet >= 100, b'0' + octet / 100);
            self.push_if(octet >= 10, b'0' + octet / 10 % 10);
            self.push_if(true, b'0' + octet % 10);
        }
    }

    fn ipv6(&mut self, groups: [u16; 8]) {
        let zeros =
            |start: usize| start..start + groups[start..].iter().take_while(|&&group| group == 0).count();
        let gap =
            (0..8).rev().map(zeros).max_by_key(|run| run.len()).filter(|run| run.len() > 1).unwrap_or(0..0);
        for (index, group) in groups.into_iter().enumerate() {
            if gap.contains(&index) {
                (0..2).for_each(|_| self.push_if(index == gap.start, b':'));
                continue;
            }
            self.push_if(index != 0 && index != gap.end, b':');
            for shift in [12, 8, 4, 0] {
                self.push_if(
                    shift == 0 || group >> shift != 0,
                    b"0123456789abcdef"[usize::from(group >> shift & 15)],
                );
            }
        }
    }

    fn decimal(&mut self, mut value: u64) {
        self.len = value.checked_ilog10().unwrap_or(0) as usize + 1;
        for digit in self.bytes[..self.len].iter_mut().rev() {
            (*digit, value) = (b'0' + (value % 10) as u8, value / 10);
        }
    }
}

/// Shorter IPv6 addresses and numbers stay text, since they have few bits for their width.
const SHORTEST_WIDE: usize = 16;
/// Text that is shorter does not pay for its planes. So much of it is the sample. A fuzzer reaches it sooner.
const SAMPLE: usize = if cfg!(fuzzing) { 96 } else { 384 };
const LEAST_COVERED: Fraction = Fraction::new(1, 2);

/// The address at the start of `text`, and its length.
fn read_ipv4(text: &[u8]) -> Option<(u128, usize)> {
    let (mut value, mut at) = (0, 0);
    for part in 0..4 {
        let digits = text.get(at..)?.iter().take(4).take_while(|byte| byte.is_ascii_digit());
        let (octet, len) =
            digits.fold((0, 0), |(octet, len), digit| (octet * 10 + u32::from(digit - b'0'), len + 1));
        let is_plain = octet < 256 && len == 1 + usize::from(octet >= 10) + usize::from(octet >= 100);
        (is_plain && (part == 3 || text.get(at + len) == Some(&b'.'))).then_some(())?;
        (value, at) = (value << 8 | octet, at + len + 1);
    }
    Some((value.into(), at - 1))
}

/// The numeral at the start of `text`, if it prints back as it stands, and its length.
fn read(text: &[u8]) -> Option<(Kind, u128, usize)> {
    if let Some((value, len)) = read_ipv4(text) {
        return Some((Kind::Ipv4, value, len));
    }
    let len = text.iter().take(40).take_while(|&&byte| matches!(byte, b'0'..=b':' | b'a'..=b'f')).count();
    (len >= SHORTEST_WIDE).then_some(())?;
    let word = str::from_utf8(&text[..len]).ok()?;
    let (kind, value) = match word.parse::<u64>() {
        Ok(number) => (Kind::Decimal, number.into()),
        Err(_) => (Kind::Ipv6, word.parse::<Ipv6Addr>().ok()?.to_bits()),
    };
    (kind.print(value).text() == word.as_bytes()).then_some((kind, value, len))
}

/// The numerals that start words of `text`, and where each is.
fn find(text: &[u8]) -> impl Iterator<Item = (Kind, u128, std::ops::Range<usize>)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        while at < text.len() {
            if let Some((kind, value, len)) = read(&text[at..]) {
                at += len;
                return Some((kind, value, at - len..at));
            }
            at += 1 + text[at..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        }
        None
    })
}

/// Whether a sample of `text` is mostly numerals, and no byte of it would be taken for a marker.
pub(crate) fn abound(text: &[u8]) -> bool {
    let Some(spare) = text.len().checked_sub(SAMPLE) else { return false };
    let covered = find(&text[spare / 2..][..SAMPLE]).map(|(_, _, place)| place.len()).sum();
    let [first, second, third] = Kind::ALL.map(|kind| kind as u8);
    Fraction::new(covered, SAMPLE) >= LEAST_COVERED && memchr::memchr3(first, second, third, text).is_none()
}

/// Returns `src` with markers, and the values of each kind, one after another with the highest byte first.
pub(super) fn split(src: &[u8]) -> (Vec<u8>, [Vec<u8>; Kind::ALL.len()]) {
    let (mut text, mut values, mut done) = (Vec::new(), <[Vec<u8>; _]>::default(), 0);
    for (kind, value, place) in find(src) {
        text.extend_from_slice(&src[done..place.start]);
        text.push(kind as u8);
        values[kind as usize - 1].extend_from_slice(&value.to_be_bytes()[16 - kind.width()..]);
        done = place.end;
    }
    text.extend_from_slice(&src[done..]);
    (text, values)
}

/// Fills `out` from `text`, and from the `planes` of each kind, which hold a value for each of its markers.
pub(super) fn join(text: &[u8], planes: [&[u8]; Kind::ALL.len()], mut out: &mut [u8]) -> Result<(), Damage> {
    let (counts, mut used) = (Kind::ALL.map(|kind| planes[kind as usize - 1].len() / kind.width()), [0; 3]);
    for &byte in text {
        let Some(kind) = Kind::of(byte) else {
            *out.split_off_first_mut().ok_or(Damage::Length)? = byte;
            continue;
        };
        let index = kind as usize - 1;
        let bytes = (0..kind.width()).map(|plane| planes[index][plane * counts[index] + used[index]]);
        let printed = kind.print(bytes.fold(0, |value, byte| value << 8 | u128::from(byte)));
        out.split_off_mut(..printed.len).ok_or(Damage::Length)?.copy_from_slice(printed.text());
        used[index] += 1;
    }
    require(out.is_empty(), Damage::Length)
}
