//! Notes what the records of a source have had, to warn at its end of what none had.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use harc_text::record::Found;

use crate::query::warning::{Warner, Warning};

/// Workers share it. A flag is only ever set, so what it says at the end does not depend on their order.
pub(super) struct Seen {
    line: AtomicBool,
    record: AtomicBool,
    fields: Vec<AtomicBool>,
    enough: AtomicBool,
}

/// A store to a flag that is set already would still take it from the other workers' caches.
fn raise(flag: &AtomicBool) {
    if !flag.load(Relaxed) {
        flag.store(true, Relaxed);
    }
}

impl Seen {
    /// For this many named fields. A query that `reads_nothing` of records lacks nothing.
    pub fn new(fields: usize, reads_nothing: bool) -> Self {
        let fields = (0..fields).map(|_| false.into()).collect();
        Self { line: false.into(), record: reads_nothing.into(), fields, enough: reads_nothing.into() }
    }

    /// Whether there has been a record, and every named field. Until then no line or block is passed over, so that a name
    /// which occurs nowhere is known to.
    #[inline]
    pub fn is_enough(&self) -> bool {
        self.enough.load(Relaxed)
    }

    pub fn has_records(&self) -> bool {
        self.record.load(Relaxed)
    }

    pub fn note_line(&self) {
        raise(&self.line);
    }

    pub fn note_record(&self, found: &Found) {
        raise(&self.record);
        found.all().filter_map(|(field, _)| self.fields.get(field)).for_each(raise);
        if self.fields.iter().all(|field| field.load(Relaxed)) {
            raise(&self.enough);
        }
    }

    pub fn warn(&self, names: &[String], warner: &Warner) {
        let has_records = self.has_records();
        if !has_records && self.line.load(Relaxed) {
            warner.warn(Warning::NoRecords);
        }
        let unseen = names.iter().zip(&self.fields).filter(|(_, seen)| !seen.load(Relaxed));
        let names = Vec::from_iter(unseen.map(|(name, _)| name.clone()));
        if !names.is_empty() {
            warner.warn(Warning::MissingFields { names, has_records });
        }
    }
}
