//! Where a log keeps its stamps, and in which order its dates are.

use super::words::Opener;
use crate::time::stamp::{DateOrder, Loose};

/// The bits of a place, besides its kind.
const DETAIL_BITS: u32 = 19;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    pub place: Place,
    pub order: DateOrder,
    pub loose: Loose,
}

/// Where a log's lines have their stamps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Place {
    /// Where a stamp speaks for itself, which is mostly the line's start. Except in a table, this also serves for lines
    /// that have none in the log's place.
    #[default]
    Evident,
    /// Under a JSON or logfmt key.
    Key(NameHash),
    /// After the words that start the line, such as `# Time:`.
    Label(NameHash),
    /// In this field of a table, counted from 0.
    Field { separator: u8, index: u8 },
    /// In this word, counted from 0. Unless it is `padded`, an indented line has no stamp.
    Word { index: u8, form: Form, padded: bool },
    /// In whichever of the first words has one.
    AnyWord(Form),
    /// In the field that a record calls its time: a top-level key such as `time`, or an access log's brackets. Lines that
    /// are no records may start with one.
    OwnField,
    /// In a table's field, which a neighbour makes hard to read.
    Cell { separator: u8, index: u8, neighbour: Neighbour },
}

/// What the cell after a stamp has to do with it. The values are those on disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Neighbour {
    /// It has the time of day, and the stamp's own cell has the date at midnight, as spreadsheets write dates.
    Clock = 0,
    /// Nothing, though it may look like a fraction and an offset, as `555-0100` does after a comma.
    Unrelated = 1,
}

/// What a stamp among words looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    pub opener: Opener,
    pub is_number: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NameHash(u32);

impl NameHash {
    /// Of a name that stands inside `depth` braces and brackets.
    #[inline]
    pub(super) fn new(name: &[u8], depth: usize) -> Self {
        let mix = |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let words = name.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word));
        let last = name.last_chunk().map_or_else(
            || name.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
            |word| u64::from_le_bytes(*word),
        );
        let hash = mix(words.fold(mix(name.len() as u64, depth as u64), mix), last);
        Self((hash >> (64 - DETAIL_BITS)) as u32)
    }
}

impl Form {
    fn to_bits(self) -> u32 {
        (self.opener as u32) << 1 | u32::from(self.is_number)
    }

    fn from_bits(bits: u32) -> Self {
        let openers = [Opener::Space, Opener::Bracket, Opener::Quote, Opener::Other];
        Self { opener: openers[bits as usize >> 1 & 3], is_number: bits & 1 == 1 }
    }
}

impl Place {
    /// The separator and the index of a table's field.
    pub fn column(self) -> Option<(u8, u8)> {
        match self {
            Self::Field { separator, index } | Self::Cell { separator, index, .. } => {
                Some((separator, index))
            }
            _ => None,
        }
    }

    /// The number of its kind, and what tells it from others of that kind.
    pub(super) fn code(self) -> (u32, u32) {
        match self {
            Self::Evident => (0, 0),
            Self::Key(NameHash(hash)) => (1, hash),
            Self::Label(NameHash(hash)) => (2, hash),
            Self::Field { separator, index } => (3, u32::from(separator) << 8 | u32::from(index)),
            Self::Word { index, form, padded } => {
                (4, u32::from(index) << 8 | u32::from(padded) << 3 | form.to_bits())
            }
            Self::AnyWord(form) => (5, form.to_bits()),
            Self::OwnField => (6, 0),
            Self::Cell { separator, index, neighbour } => {
                (7, (neighbour as u32) << 16 | u32::from(separator) << 8 | u32::from(index))
            }
        }
    }
}

impl Layout {
    /// How many bits [`Layout::to_bits`] uses.
    pub const BITS: u32 = DETAIL_BITS + 7;

    /// The layout as an archive records it.
    pub fn to_bits(self) -> u32 {
        let (kind, detail) = self.place.code();
        (u32::from(self.loose.zone) << 6
            | u32::from(self.loose.half_day) << 5
            | (self.order as u32) << 3
            | kind)
            << DETAIL_BITS
            | detail
    }

    pub fn from_bits(bits: u32) -> Self {
        let (detail, form) = (bits % (1 << DETAIL_BITS), Form::from_bits(bits));
        let place = match bits >> DETAIL_BITS & 7 {
            1 => Place::Key(NameHash(detail)),
            2 => Place::Label(NameHash(detail)),
            3 => Place::Field { separator: (bits >> 8) as u8, index: bits as u8 },
            4 => Place::Word { index: (bits >> 8) as u8, form, padded: bits & 8 != 0 },
            5 => Place::AnyWord(form),
            6 => Place::OwnField,
            7 => {
                let neighbour = if bits >> 16 & 1 == 0 { Neighbour::Clock } else { Neighbour::Unrelated };
                Place::Cell { separator: (bits >> 8) as u8, index: bits as u8, neighbour }
            }
            _ => Place::Evident,
        };
        let orders = [DateOrder::Irrelevant, DateOrder::Open, DateOrder::DayFirst, DateOrder::MonthFirst];
        let [half_day, zone] = [5, 6].map(|bit| bits >> (DETAIL_BITS + bit) & 1 == 1);
        Self { place, loose: Loose { half_day, zone }, order: orders[bits as usize >> (DETAIL_BITS + 3) & 3] }
    }
}
