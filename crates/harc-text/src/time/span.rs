//! The earliest and latest stamp of a block, as they are written.

use super::stamp::{DateOrder, Stamp, Zone};

/// What a span's seconds count. The values are those on disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Clock {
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

/// What else a reader must know of a block before it leaves the block alone. The bits are those on disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Remarks(pub u8);

impl Remarks {
    /// Some lines seem to have stamps that were not read.
    pub const DOUBT: Self = Self(1);
    /// Some stamps were put in UTC by the usual meaning of their zone's name.
    pub const USUAL_NAME: Self = Self(2);
    /// Some have a zone's name with no usual meaning, and count as local.
    pub const SHARED_NAME: Self = Self(4);
    /// Some name a region, whose offset is not known here, and count as local.
    pub const REGION: Self = Self(8);
    /// Some dates could be in either order, and were read with the day first.
    pub const GUESSED: Self = Self(16);
    /// Some dates could not.
    pub const CERTAIN: Self = Self(32);
    /// Some line may hold the stamp of a JSON record that is not that line: it starts an array of them, or a longer object.
    pub const LOOSE_JSON: Self = Self(64);

    pub fn has(self, remark: Self) -> bool {
        self.0 & remark.0 != 0
    }

    pub fn add(&mut self, remark: Self) {
        self.0 |= remark.0;
    }
}

/// The whole seconds that the stamps of some lines lie in, both ends included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub clock: Clock,
    pub earliest: i64,
    pub latest: i64,
    pub remarks: Remarks,
}

impl Span {
    pub const UNSTAMPED: Self = Self { clock: Clock::Unstamped, earliest: 0, latest: 0, remarks: Remarks(0) };

    /// Adds a stamp that was read under `order`.
    #[inline]
    pub fn add(&mut self, stamp: Stamp, order: DateOrder) {
        let offset = stamp.zone.offset();
        let clock = match (stamp.has_year, offset) {
            // The rest of the log may be in the other order, and a reader would then not take this stamp.
            _ if stamp.order.is_shown() && !order.is_shown() => Clock::Unknown,
            (true, Some(_)) => Clock::Utc,
            (true, None) => Clock::Local,
            (false, None) => Clock::Yearless,
            (false, Some(_)) => Clock::Unknown,
        };
        self.remarks.add(if stamp.is_ambiguous { Remarks::GUESSED } else { Remarks::CERTAIN });
        match stamp.zone {
            Zone::Local | Zone::Offset(_) => {}
            Zone::Name(_) if offset.is_some() => self.remarks.add(Remarks::USUAL_NAME),
            Zone::Name(_) | Zone::Doubtful { .. } => self.remarks.add(Remarks::SHARED_NAME),
            Zone::Region { .. } => self.remarks.add(Remarks::REGION),
        }
        let seconds = stamp.wall - i64::from(offset.unwrap_or(0));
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
