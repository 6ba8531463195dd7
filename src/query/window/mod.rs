//! Selects lines by their time.
//!
//! A [`Window`] is what the caller asked for. A survey of one source makes a [`TimeFilter`] of it, which judges lines.

mod argument;
mod blocks;
mod calendar;
mod coverage;
mod ends;
mod filter;
mod finder;
mod flatten;
mod format;
mod histogram;
mod intervals;
mod listing;
mod observer;
mod start;
mod survey;
mod time_index;

use std::time::SystemTime;

use harc_text::record::framing::Framing;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::warning::Warner;
use crate::frame::Error;
use crate::frame::year::{DISORDER, SLACK, YearlessEnds, end_of_year};
use crate::pipeline::Workers;
use crate::source::Source;
use crate::source::open::Depth;
use crate::source::preview::{MOST_HELD, Preview};
use argument::Moment;
pub(super) use blocks::Blocks;
pub(super) use calendar::Nanos;
use calendar::{Calendar, SourceYear, nanos, seconds_of, system_time};
pub use coverage::Coverage;
use ends::Ends;
#[cfg(feature = "search")]
pub(super) use filter::Timer;
use filter::widened;
pub(super) use filter::{Clocked, Precision, TimeBasis, TimeFilter, Times};
use finder::Hints;
use format::TimeFormat;
use harc_text::time::Layout;
#[allow(deprecated)]
pub use histogram::Histogram;
#[cfg(feature = "search")]
pub(super) use intervals::{Intervals, label};
pub use listing::StampExample;
pub(crate) use listing::listed_times;
pub(super) use observer::Observer;
use survey::{Found, Survey};
pub(super) use time_index::TimeIndex;

/// How the stamps of a log are read. The default finds them by itself, and takes those without a zone as local time.
#[derive(Clone, Debug, Default)]
pub struct Stamps {
    field: Option<String>,
    format: Option<String>,
    zone: Option<String>,
    year: Option<i16>,
}

impl Stamps {
    /// The default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the stamp's place: a JSON or logfmt key, a name in a table's header line, or a field's number from 1.
    #[must_use]
    pub fn field(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    /// Gives the stamp's format, as for `strptime`: `%d.%m.%Y %H:%M:%S`.
    #[must_use]
    pub fn format(self, format: impl Into<String>) -> Self {
        Self { format: Some(format.into()), ..self }
    }

    /// Names the zone of local time, such as `Europe/Paris`, in place of `TZ`.
    #[must_use]
    pub fn zone(self, zone: impl Into<String>) -> Self {
        Self { zone: Some(zone.into()), ..self }
    }

    /// Names the year of each source's last stamp, for stamps that have none. Those later in the year are of the year
    /// before. By default the year follows from what an archive [stores](crate::Dating), or else from the source's
    /// [last change](Source::modified_at).
    #[must_use]
    pub fn year(self, year: i16) -> Self {
        Self { year: Some(year), ..self }
    }

    /// The time of the first stamp in the first MiB of `source`, if there is one.
    ///
    /// # Errors
    /// Any from telling the source's format and encoding, the time zone, or the order of day and month.
    pub fn first(&self, source: Source, workers: &Workers) -> Result<Option<SystemTime>, Error> {
        let window = Window::with_stamps(None, None, self.clone())?;
        Preview::once(&workers.0, source, Depth::Innermost(None), |preview| {
            let mut survey = window.surveying(preview, &Warner::default());
            let Some(layout) = survey.layout(Window::START)? else { return Ok(None) };
            let latest = window.latest(&mut survey, layout)?;
            let first = survey.first(layout, Window::START);
            let mut calendar = window.calendar(latest, preview.modified());
            Ok(first.and_then(|first| system_time(first.instant(&mut calendar))))
        })
    }

    fn time_zone(&self) -> Result<TimeZone, Error> {
        let zone = match &self.zone {
            Some(name) => TimeZone::get(name),
            // A machine that has no zone at all keeps UTC.
            None if std::env::var_os("TZ").is_none() => Ok(TimeZone::try_system().unwrap_or(TimeZone::UTC)),
            None => TimeZone::try_system(),
        };
        zone.map_err(|error| Error::invalid(format_args!("the time zone is not known: {error}")))
    }
}

/// A stretch of time, for [`Query::within`](crate::Query::within).
///
/// A line's time is its own stamp. A line without one has the time of the stamped line before it, and lines before
/// the first stamp have its time.
#[derive(Clone, Debug)]
pub struct Window {
    ends: Ends,
    hints: Hints,
    /// That of the ends, and of the stamps unless they have their own.
    zone: TimeZone,
    stamp_zone: Option<TimeZone>,
    year: Option<i16>,
    /// How the source that it is applied to is cut into records, unless that is by line.
    framing: Option<Framing>,
}

impl Window {
    /// How much of a source is searched for its first stamp, where that is not worth reading all of it.
    const START: u64 = 1 << 20;

    /// Both ends are included, each as coarsely as it is written. An end is an ISO date or time, a stamp as a log has
    /// it, a date such as `May 1`, `@` and a Unix time, `now`, `today`, `yesterday`, or a time ago such as `-2h`.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if an end is not understood or is ambiguous, or if the window ends before it starts.
    pub fn new(since: Option<&str>, until: Option<&str>) -> Result<Self, Error> {
        Self::with_stamps(since, until, Stamps::new())
    }

    /// The same, for stamps that are not found or read rightly by default.
    ///
    /// # Errors
    /// As [`Window::new`].
    pub fn with_stamps(since: Option<&str>, until: Option<&str>, stamps: Stamps) -> Result<Self, Error> {
        if let Some(year) = stamps.year.filter(|year| !(1900..2200).contains(year)) {
            return Err(Error::invalid(format_args!("the year {year} is not from 1900 to 2199")));
        }
        let (zone, format) =
            (stamps.time_zone()?, stamps.format.as_deref().map(TimeFormat::new).transpose()?);
        let moment =
            |text: Option<&str>| text.map(|text| Moment::parse(text, format.as_ref(), &zone)).transpose();
        let ends = Ends::new(moment(since)?, moment(until)?)?;
        Ok(Self {
            ends,
            hints: Hints { field: stamps.field, format },
            zone,
            stamp_zone: None,
            year: stamps.year,
            framing: None,
        })
    }

    /// The same window for each of several sources. An end without a year, such as `Dec 20 10:00`, gets the one that
    /// puts it nearest to the times that they cover together; without this call, each source gives it its own.
    /// `sources` are taken only if there is such an end, and those that cannot be read are passed over.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if the window then ends before it starts.
    pub fn among(self, sources: impl IntoIterator<Item = Source>, workers: &Workers) -> Result<Self, Error> {
        if self.ends.instants().is_some() {
            return Ok(self);
        }
        let cover = |preview: &mut Preview| {
            let mut survey = self.surveying(preview, &Warner::default());
            let Some(layout) = survey.layout(MOST_HELD)? else { return Ok(None) };
            let latest = self.latest(&mut survey, layout)?;
            Ok(self.cover(&mut survey, layout, latest))
        };
        let covers = sources
            .into_iter()
            .map(|source| Preview::once(&workers.0, source, Depth::Innermost(None), cover));
        match covers.flatten().flatten().fold(None, widened) {
            Some(cover) => Ok(Self { ends: self.ends.dated(cover, &self.zone)?, ..self }),
            None => Ok(self),
        }
    }

    /// The two ends, written so that [`Window::new`] makes this same window of them at any later time.
    pub fn ends(&self) -> [Option<String>; 2] {
        let Ends { since, until } = &self.ends;
        [since.as_ref().map(|since| since.pinned(false)), until.as_ref().map(|until| until.pinned(true))]
    }

    /// The same window for a source whose stamps without a zone are in this one, such as `Europe/Berlin`. Its ends stay the
    /// instants that they are.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] if the zone is not known.
    pub fn for_stamps_in(self, zone: &str) -> Result<Self, Error> {
        Ok(Self { stamp_zone: Some(Stamps::new().zone(zone).time_zone()?), ..self })
    }

    pub(super) fn for_records(&self, framing: Option<Framing>) -> Self {
        Self { framing, ..self.clone() }
    }

    /// The field that the caller named as the stamp's.
    #[cfg(feature = "search")]
    pub(super) fn field(&self) -> Option<&String> {
        self.hints.field.as_ref()
    }

    #[cfg(feature = "search")]
    pub(super) fn zone(&self) -> &TimeZone {
        &self.zone
    }

    /// Its start, for logs that cover these times.
    #[cfg(feature = "search")]
    pub(super) fn start_within(&self, (first, last): (Nanos, Nanos)) -> Result<Nanos, Error> {
        let cover = [first, last].map(|time| time.div_euclid(nanos(1)) as i64);
        Ok(self.basis(Layout::default(), None, Some(cover))?.instants.start)
    }

    pub(super) fn has_ends(&self) -> bool {
        self.ends.since.is_some() || self.ends.until.is_some()
    }

    fn surveying<'a, 'b>(&'a self, preview: &'a mut Preview<'b>, warner: &Warner) -> Survey<'a, 'b> {
        Survey::new(preview, &self.hints, self.framing.as_ref(), warner.clone())
    }

    /// Looks ahead in a source for all that a filter needs. `None` if it shows no stamps.
    pub(super) fn survey(&self, preview: &mut Preview, warner: &Warner) -> Result<Option<TimeBasis>, Error> {
        let mut survey = self.surveying(preview, warner);
        let Some(layout) = survey.layout(MOST_HELD)? else { return Ok(None) };
        let latest = self.latest(&mut survey, layout)?;
        let cover = self.ends.instants().is_none().then(|| self.cover(&mut survey, layout, latest)).flatten();
        self.basis(layout, latest, cover).map(Some)
    }

    /// For a source that has shown no stamps.
    pub(super) fn blind_basis(&self) -> Result<TimeBasis, Error> {
        self.basis(Layout::default(), None, None)
    }

    fn basis(
        &self,
        layout: Layout,
        latest: Option<i64>,
        cover: Option<[i64; 2]>,
    ) -> Result<TimeBasis, Error> {
        let instants = match self.ends.instants() {
            Some(instants) => Some(instants),
            None => {
                self.ends.dated(cover.unwrap_or([Timestamp::now().as_second(); 2]), &self.zone)?.instants()
            }
        };
        Ok(TimeBasis { layout, latest, instants: instants.expect("both ends have a year") })
    }

    /// The filter for a source that was last changed at `modified`.
    pub(super) fn filter(&self, basis: TimeBasis, modified: Option<SystemTime>) -> TimeFilter {
        let calendar = self.calendar(basis.latest, modified);
        TimeFilter {
            hints: self.hints.clone(),
            year_given: self.year.is_some(),
            basis,
            calendar,
            looks_for_doubt: true.into(),
            precision: Precision::None,
        }
    }

    fn calendar(&self, latest: Option<i64>, modified: Option<SystemTime>) -> Calendar {
        Calendar::new(
            self.stamp_zone.as_ref().unwrap_or(&self.zone).clone(),
            SourceYear { latest, is_named: self.year.is_some(), modified },
        )
    }

    /// The latest wall time of a stamp without a year, where that does not follow from the source's last change.
    fn latest(&self, survey: &mut Survey, layout: Layout) -> Result<Option<i64>, Error> {
        let Some(year) = self.year.map(i64::from) else { return Ok(self.past_header(survey, layout)) };
        let year_end = Some(end_of_year(year));
        // A log with years need not be read to its end, though a few of its lines may lack one.
        let Some(first) = survey.first(layout, MOST_HELD).filter(|first| !first.stamp.has_year) else {
            return Ok(year_end);
        };
        let Some(last) = survey.very_last(layout)? else { return Ok(year_end) };
        let (first, last, mut is_long) = (first.stamp.wall, last.stamp.wall, false);
        // Only the stamps between show whether the first is a little out of order, or nearly a year earlier.
        if (1..=SLACK).contains(&(first - last)) {
            survey.each_stamp(layout, 0..u64::MAX, |seen| {
                is_long |=
                    seen.is_some_and(|(stamp, _)| !stamp.has_year && (stamp.wall - first).abs() > DISORDER);
                !is_long
            });
        }
        Ok(Some(YearlessEnds { first, last }.latest_knowing(year, is_long)))
    }

    /// The time in a gzip header is that of the first member. If the log runs on past it, its last stamp is the latest.
    fn past_header(&self, survey: &mut Survey, layout: Layout) -> Option<i64> {
        let first = survey.preview.may_have_header_time().then(|| survey.first(layout, MOST_HELD))??;
        let patient = !survey.preview.is_followed();
        let last = (!first.stamp.has_year).then(|| survey.last(layout, u64::MAX, patient).0)??;
        let latest = self.calendar(None, survey.preview.modified()).latest();
        let next = YearlessEnds { first: first.stamp.wall, last: last.stamp.wall }.overrun(latest)?;
        Some(next + SLACK).filter(|_| next <= Timestamp::now().as_second() + SLACK)
    }

    /// The first and last second of a source, near enough to choose a year by.
    fn cover(&self, survey: &mut Survey, layout: Layout, latest: Option<i64>) -> Option<[i64; 2]> {
        /// How much of a source that cannot be entered at its end is read for its last stamp.
        const REACH: u64 = 16 << 20;
        let (first, (last, is_last)) = (survey.first(layout, MOST_HELD)?, survey.last(layout, REACH, false));
        let mut calendar = self.calendar(latest, survey.preview.modified());
        let mut second = |found: &Found| found.instant(&mut calendar).div_euclid(nanos(1)) as i64;
        let seen = [Some(second(&first)), last.as_ref().map(second)];
        let unseen = if first.stamp.has_year {
            survey.preview.modified().and_then(seconds_of)
        } else {
            calendar.latest
        };
        seen.into_iter()
            .chain([unseen.filter(|_| !is_last)])
            .flatten()
            .fold(None, |cover, second| widened(cover, [second; 2]))
    }
}
