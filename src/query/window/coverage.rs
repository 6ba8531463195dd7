//! What is learnt of a source's times while it is read, and said if they leave doubt or an empty window.

use std::fmt;
use std::ops::{Range, RangeInclusive};
use std::time::SystemTime;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::calendar::{Nanos, system_time};

/// The times that some logs cover, and what was assumed to tell them. It prints as the reason for an empty window.
#[derive(Clone, Debug)]
pub struct Coverage {
    pub(super) window: Range<Nanos>,
    pub(super) zone: TimeZone,
    pub(super) extremes: Option<[Nanos; 2]>,
    pub(super) year_assumed: bool,
    pub(super) zone_assumed: bool,
    /// Whether the caller named the year.
    pub(super) year_given: bool,
}

impl Coverage {
    /// The earliest and latest stamp; `None` if there is none.
    pub fn times(&self) -> Option<RangeInclusive<SystemTime>> {
        let [first, last] = self.extremes?;
        Some(system_time(first)?..=system_time(last)?)
    }

    /// Whether some stamps have no year, and the caller named none.
    pub fn year_assumed(&self) -> bool {
        self.year_assumed && !self.year_given
    }

    /// Whether some stamps have no zone, and were read as local time.
    pub fn zone_assumed(&self) -> bool {
        self.zone_assumed
    }

    /// Takes in another source that was asked for the same window.
    pub(crate) fn and(self, other: &Self) -> Self {
        Self {
            extremes: other
                .extremes
                .map_or(self.extremes, |other| super::filter::widened(self.extremes, other)),
            year_assumed: self.year_assumed || other.year_assumed,
            zone_assumed: self.zone_assumed || other.zone_assumed,
            ..self
        }
    }

    fn local(&self, instant: Nanos) -> Option<String> {
        let time = self.zone.to_datetime(Timestamp::from_nanosecond(instant).ok()?);
        jiff::fmt::strtime::format("%F %T", time).ok()
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("no line is in the window")?;
        for (word, end) in [("from", self.window.start), ("to", self.window.end.saturating_sub(1))] {
            self.local(end).map_or(Ok(()), |end| write!(f, " {word} {end}"))?;
        }
        let Some([Some(first), Some(last)]) = self.extremes.map(|ends| ends.map(|end| self.local(end)))
        else {
            return f.write_str("; the input has no stamps");
        };
        let zone = self.zone.iana_name().unwrap_or("local time");
        write!(f, "; the input covers {first} to {last} ({zone})")?;
        if self.zone_assumed {
            write!(f, "; its stamps name no zone, so {zone} was assumed")?;
        }
        if self.year_assumed() {
            f.write_str("; its stamps name no year, so one was assumed from its last change")?;
        }
        Ok(())
    }
}
