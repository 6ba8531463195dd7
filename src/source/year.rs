//! Carries what an archive's members store for the year through readers that know only bytes.

use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use super::Source;
use crate::archive::index::{Crowd, Index};
use crate::frame::{Error, Format, StoredYear, YearOrigin};
use crate::pipeline::Workers;

/// What the member stores that a decoded stream's last read came from. No read takes bytes of two members.
#[derive(Clone, Default)]
pub(crate) struct CurrentYear(Arc<Mutex<Option<StoredYear>>>);

impl CurrentYear {
    pub fn set(&self, year: Option<StoredYear>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = year;
    }

    pub fn get(&self) -> Option<StoredYear> {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Source {
    /// The time from which stamps without a year get theirs, if it has one; see [`Source::modified_at`]. The time in a
    /// gzip header shows once the source is [unpacked](Source::unpacked), and what a member of an unpacked archive
    /// [stores](crate::Dating) once some of that member has been read.
    pub fn last_change(&self) -> Option<SystemTime> {
        match self.stored_year() {
            None => self.modified,
            stored => StoredYear::in_effect(stored, self.modified)?.as_change(),
        }
    }

    /// The earliest and latest [last change](Source::last_change) of the members that [store](crate::Dating) a year or
    /// a time, from an archive's index. It is `None` if none does, or if this is not a harc archive that can seek.
    ///
    /// # Errors
    /// As [`Source::format`], and any failure to read.
    pub fn stored_times(mut self, workers: &Workers) -> Result<Option<RangeInclusive<SystemTime>>, Error> {
        if !self.can_seek() || self.format()? != Format::Harc {
            return Ok(None);
        }
        let (at_cut, modified) = (self.at_cut, self.modified);
        let index = Index::read(&workers.0, &mut self, at_cut, Crowd::Thin)?;
        let stored = index.blocks.iter().filter_map(|block| block.framing.year);
        let times = stored.filter_map(|year| StoredYear::in_effect(Some(year), modified)?.as_change());
        Ok(times.clone().min().zip(times.max()).map(|(earliest, latest)| earliest..=latest))
    }

    /// What was stored for the bytes that were read last.
    pub(super) fn stored_year(&self) -> Option<StoredYear> {
        self.current_year.as_ref()?.get()
    }

    /// Where a query would take the year from, for the bytes that were read last.
    pub(crate) fn year_origin(&self) -> YearOrigin {
        match StoredYear::in_effect(self.stored_year(), self.modified) {
            Some(StoredYear::LastChange(time)) if self.time_is_from_header => YearOrigin::Header(time),
            year => year.map_or(YearOrigin::Nowhere, YearOrigin::Known),
        }
    }
}
