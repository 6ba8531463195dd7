//! The two ends of a window, and the year of those that name none.

use std::ops::Range;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::argument::Moment;
use super::calendar::{Nanos, civil, nanos};
use crate::frame::{Error, year::SLACK};
use harc_text::time::DAY;

/// A window whose end comes earlier in the year than its start goes on into the next year. If that would make it longer
/// than this, its ends were more likely swapped by mistake.
const LONGEST_ACROSS_NEW_YEAR: i64 = 330 * DAY;

#[derive(Clone, Debug, Default)]
pub(super) struct Ends {
    pub since: Option<Moment>,
    pub until: Option<Moment>,
}

fn backwards() -> Error {
    Error::invalid("the window ends before it starts")
}

impl Ends {
    pub fn new(since: Option<Moment>, until: Option<Moment>) -> Result<Self, Error> {
        let ends = Self { since, until };
        let too_long = ends.days_backwards().is_some_and(|back| 366 * DAY - back > LONGEST_ACROSS_NEW_YEAR);
        if too_long || ends.instants().is_some_and(|instants| instants.is_empty()) {
            Err(backwards())
        } else {
            Ok(ends)
        }
    }

    /// If neither has a year, the seconds by which the end comes earlier in the year than the start.
    fn days_backwards(&self) -> Option<i64> {
        let (since, until) = (self.since.as_ref()?, self.until.as_ref()?);
        let back = since.yearless_wall()? - until.yearless_wall()?;
        let [since, until] =
            [since, until].map(|end| end.instants(harc_text::time::LEAP_YEAR, &TimeZone::UTC));
        (until?.end <= since?.start).then_some(back)
    }

    /// `None` while an end lacks its year.
    pub fn instants(&self) -> Option<Range<Nanos>> {
        let instant = |end: &Option<Moment>, open: Nanos, pick: fn(&Range<Nanos>) -> Nanos| match end {
            None => Some(open),
            Some(Moment::Fixed(instants)) => Some(pick(instants)),
            Some(Moment::Yearless { .. }) => None,
        };
        Some(
            instant(&self.since, Nanos::MIN, |since| since.start)?
                ..instant(&self.until, Nanos::MAX, |until| until.end)?,
        )
    }

    /// Gives the ends that have no year the one that puts them nearest to the seconds that the logs cover, and of
    /// several the latest. A start is not put in the future unless the logs reach there.
    pub fn dated(&self, [first, last]: [i64; 2], zone: &TimeZone) -> Result<Self, Error> {
        let horizon = nanos(Timestamp::now().as_second().max(last) + SLACK);
        let candidate = |year: i64| {
            let (mut named, mut dated) = (None::<Range<Nanos>>, Self::default());
            let until_year = year + i64::from(self.days_backwards().is_some());
            for (end, dated, year) in
                [(&self.since, &mut dated.since, year), (&self.until, &mut dated.until, until_year)]
            {
                let Some(end) = end else { continue };
                let instants = end.instants(year, zone)?;
                if end.yearless_wall().is_some() {
                    named = Some(named.map_or(instants.start, |named| named.start)..instants.end);
                }
                *dated = Some(Moment::Fixed(instants));
            }
            let (named, instants) = (named?, dated.instants()?);
            let distance = (nanos(first) - named.end).max(named.start - nanos(last)).max(0);
            (!instants.is_empty() && instants.start <= horizon).then_some((distance, dated))
        };
        // A 29 February may be eight years away.
        let year = i64::from(civil(last).year());
        let candidates = (year - 8..=year + 1).rev().filter_map(candidate);
        candidates.min_by_key(|(distance, _)| *distance).map(|(_, dated)| dated).ok_or_else(backwards)
    }
}
