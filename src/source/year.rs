//! Carries what an archive's members store for the year through readers that know only bytes.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use super::Source;
use crate::frame::{StoredYear, YearOrigin};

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
