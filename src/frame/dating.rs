//! How a writer comes by the year of stamps that have none.

use std::time::SystemTime;

use super::{Error, StoredYear};

/// What an archive stores so that stamps without a year, such as those of syslog, keep theirs when it is copied.
///
/// Only a member in which such stamps are found stores anything. A [`Query`](crate::Query) uses it unless it
/// [names a year](crate::Stamps::year) itself.
///
/// ```
/// use harc::{Dating, Options, Query, Source, Window, Workers};
///
/// let archive = harc::compress_with(b"Mar  1 10:00:00 up\n", Options::new().dating(Dating::year(2021)?));
/// let query = Query::new().within(Window::new(Some("2021-03-01"), Some("2021-03-01"))?);
/// let mut texts = query.run(Source::from_reader(std::io::Cursor::new(archive)), &Workers::default())?;
/// assert_eq!(texts.next().transpose()?.map(|text| text.line_count()), Some(1));
/// # Ok::<(), harc::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dating(pub(crate) YearOrigin);

/// Where the year of some text is to come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum YearOrigin {
    #[default]
    Nowhere,
    /// From the source, which names one of the others for each part of its text.
    Source,
    Known(StoredYear),
    /// The time in a gzip header, in seconds since 1970. It is that of the first member, and the log may run on past it.
    Header(i64),
    /// The year of the last stamp.
    Year(i16),
    Clock,
}

impl Dating {
    /// Nothing is stored, so the archive depends on the content and the other options alone. This is the default.
    pub const NONE: Self = Self(YearOrigin::Nowhere);
    /// For a logger: the present, as the lines are written. A new member starts each day.
    pub const CLOCK: Self = Self(YearOrigin::Clock);
    /// What a query would use for the source of a [`Compression`](crate::Compression): what each member stores, if
    /// that is an [unpacked](crate::Source::unpacked) archive, and otherwise its
    /// [last change](crate::Source::modified_at). A pipe has none, and nor has an [`Encoder`](crate::Encoder).
    pub const OF_SOURCE: Self = Self(YearOrigin::Source);

    /// The year of the last stamp. Those later in the year are of the year before.
    ///
    /// That stamp must be seen before the member can be written, so the archive waits in memory for the end of the
    /// input or the first flush. After 64 MiB it is written on, and a log that then runs into another year is an error.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`] unless the year is from 1900 to 2199.
    pub fn year(year: i16) -> Result<Self, Error> {
        match year {
            1900..2200 => Ok(Self(YearOrigin::Year(year))),
            _ => Err(Error::invalid(format_args!("the year {year} is not from 1900 to 2199"))),
        }
    }

    /// The time of the original's last change, which is stored to the second.
    pub fn last_change(time: SystemTime) -> Self {
        Self(StoredYear::of_change(time).map_or(YearOrigin::Nowhere, YearOrigin::Known))
    }
}
