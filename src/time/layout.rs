//! Learns from the start of a text where its lines keep their stamps, if that is in no place that speaks for itself.

use super::fields::{field_starts, keys};
use super::locate::{Locator, names_time, value_start};
use super::stamp::Epochs;

/// How much of a text's start decides its layout.
pub(crate) const SAMPLE: usize = 64 << 10;
/// So many lines with a stamp settle it.
const ENOUGH: usize = 32;
/// A stamp that comes after more words than this is in the message.
pub(super) const MOST_WORDS: usize = 10;
/// How far into a line a stamp is looked for while learning.
const LOOK: usize = 2 << 10;
/// A place must have this many times the stamps that the sure places have. With fewer, its dates are in messages.
const OUTVOTES: usize = 8;
/// And it must have a stamp in one of this many lines that are not indented.
const RAREST: usize = 4;

/// Where a text's stamps are, besides the places that count in any text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Nowhere else.
    #[default]
    Plain,
    /// In this field of a table, counted from 0.
    Field { separator: u8, index: u8 },
    /// In any of the first words.
    Words,
    /// Under the name with this hash.
    Key(u32),
}

impl Layout {
    #[inline]
    pub(super) fn key(name: &[u8]) -> Self {
        let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let words = name.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let last = name.last_chunk().map_or_else(
            || name.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
            |word| u64::from_le_bytes(*word),
        );
        Self::Key((mix(words.fold(name.len() as u64, mix), last) >> 34) as u32)
    }

    /// The layout as an archive records it.
    pub fn to_bits(self) -> u32 {
        match self {
            Self::Plain => 0,
            Self::Field { separator, index } => 1 << 30 | u32::from(separator) << 8 | u32::from(index),
            Self::Words => 2 << 30,
            Self::Key(hash) => 3 << 30 | hash,
        }
    }

    pub fn from_bits(bits: u32) -> Self {
        match bits >> 30 {
            0 => Self::Plain,
            1 => Self::Field { separator: (bits >> 8) as u8, index: bits as u8 },
            2 => Self::Words,
            _ => Self::Key(bits << 2 >> 2),
        }
    }

    /// The layout of the text that starts so; `None` if it shows no stamps.
    pub fn learn(text: &[u8]) -> Option<Self> {
        let (mut locator, mut votes) = (Locator::default(), Vec::new());
        let (mut sure, mut lines) = (0, 0);
        let mut rest = &text[..text.len().min(SAMPLE)];
        while !rest.is_empty() && sure + votes.len() < ENOUGH {
            let line = rest.split_off(..memchr::memchr(b'\n', rest).map_or(rest.len(), |at| at + 1))?;
            let line = Locator::visible(line);
            lines +=
                usize::from(line.first().is_some_and(|&byte| !byte.is_ascii_whitespace() && byte != b'#'));
            if locator.stamp(line).is_some() {
                sure += 1;
            } else {
                votes.extend(Self::of_line(&mut locator, &line[..line.len().min(LOOK)]));
            }
        }
        let count = |layout: Self| votes.iter().filter(|(vote, _)| *vote == layout).count();
        let in_words =
            votes.iter().filter(|(vote, _)| matches!(vote, Self::Field { separator: b' ', .. })).count();
        let best = votes.iter().rev().max_by_key(|(vote, named)| (*named, count(*vote)));
        let (layout, support, named) = match best {
            // Where the words before the stamp vary in number, no one of them is its place.
            Some(&(layout @ Self::Field { separator: b' ', .. }, _)) if count(layout) * 8 < in_words * 7 => {
                (Self::Words, in_words, false)
            }
            Some(&(layout, named)) => (layout, count(layout), named),
            None => (Self::Plain, 0, false),
        };
        let holds = support > 0 && support >= sure * OUTVOTES && (named || support * RAREST >= lines);
        if holds { Some(layout) } else { (sure > 0).then_some(Self::Plain) }
    }

    /// The place of the line's likeliest stamp, and whether its name says that it is one.
    fn of_line(locator: &mut Locator, line: &[u8]) -> Option<(Self, bool)> {
        // Every format has a colon or a long number.
        let digits = line.iter().filter(|byte| byte.is_ascii_digit()).count();
        (digits >= 6 && !line.starts_with(b"#")).then_some(())?;
        let mut best = None::<(usize, Self, bool)>;
        // A date that is written out is surer than a number that may be one.
        for epochs in [Epochs::None, Epochs::All] {
            let mut stamped = |at: usize| locator.parser.read(line, value_start(line, at), epochs).is_some();
            let mut offer = |at: usize, layout: Self, named: bool| {
                if best.is_none_or(|(known, _, known_named)| (!named, at) < (!known_named, known)) {
                    best = Some((at, layout, named));
                }
            };
            for key in keys(line).into_iter().filter(|key| stamped(key.value)) {
                offer(key.value, Self::key(key.name), names_time(key.name));
            }
            for separator in *b"\t,;| " {
                let most = if separator == b' ' { MOST_WORDS } else { 255 };
                let mut fields = field_starts(line, separator).take(most).zip(0..);
                if memchr::memchr(separator, line).is_some()
                    && let Some((at, index)) = fields.find(|&(at, _)| stamped(at))
                {
                    offer(at, Self::Field { separator, index }, false);
                }
            }
            if best.is_some() {
                break;
            }
        }
        best.map(|(_, layout, named)| (layout, named))
    }
}
