//! Selects lines by their time.

mod argument;
mod calendar;
mod finder;
mod judge;
mod survey;

use std::time::SystemTime;

use jiff::tz::TimeZone;

use crate::frame::Error;
use crate::pipeline::Workers;
use crate::source::Source;
use argument::Moment;
use calendar::{Calendar, Nanos};
pub(super) use judge::{Judge, Times};
pub(crate) use survey::time_range;

/// How the stamps of a log are read. The default finds them by itself, and takes those without a zone as local time.
#[derive(Clone, Debug, Default)]
pub struct Stamps {
    field: Option<String>,
    format: Option<String>,
    zone: Option<String>,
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

    /// The time of the first stamp in the first MiB of `source`, if there is one.
    ///
    /// # Errors
    /// Any from telling the source's format and encoding, or the time zone.
    pub fn first(&self, source: Source, workers: &Workers) -> Result<Option<SystemTime>, Error> {
        survey::first_time(&Window::with_stamps(None, None, self.clone())?, &workers.0, source)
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
    since: Option<Moment>,
    until: Option<Moment>,
    stamps: Stamps,
    zone: TimeZone,
}

impl Window {
    /// Both ends are included, each as coarsely as it is written. An end is an ISO date or time, a stamp as a log has
    /// it, `@` and a Unix time, `now`, `today`, `yesterday`, or a time ago such as `-2h`.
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
        let (zone, format) = (stamps.time_zone()?, stamps.format.as_deref());
        format.map_or(Ok(()), finder::check_format)?;
        let moment = |text: Option<&str>| text.map(|text| Moment::parse(text, format, &zone)).transpose();
        let window = Self { since: moment(since)?, until: moment(until)?, stamps, zone };
        if !matches!(window.since, Some(Moment::Yearless { .. }))
            && !matches!(window.until, Some(Moment::Yearless { .. }))
        {
            window.instants(&mut Calendar::new(window.zone.clone(), None))?;
        }
        Ok(window)
    }

    /// The two ends, written so that [`Window::new`] makes this same window of them at any later time.
    pub fn ends(&self) -> [Option<String>; 2] {
        [
            self.since.as_ref().map(|since| since.pinned(false)),
            self.until.as_ref().map(|until| until.pinned(true)),
        ]
    }

    fn instants(&self, calendar: &mut Calendar) -> Result<std::ops::Range<Nanos>, Error> {
        let start = self.since.as_ref().map_or(Nanos::MIN, |since| since.instants(calendar).start);
        let end = self.until.as_ref().map_or(Nanos::MAX, |until| until.instants(calendar).end);
        if start < end { Ok(start..end) } else { Err(Error::invalid("the window ends before it starts")) }
    }
}
