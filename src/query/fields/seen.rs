//! Notes what the records of a source have had, to warn at its end of what none had.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use harc_text::record::Found;

use super::condition::{Condition, Probe};
use crate::query::warning::{Warner, Warning};

/// Workers share it. A flag is only ever set, so what it says at the end does not depend on their order.
pub(super) struct Seen {
    line: AtomicBool,
    record: AtomicBool,
    fields: Vec<AtomicBool>,
    condition: Option<Condition>,
    /// For each of its probes, whether some value has not fitted, and whether some has.
    probed: Vec<[AtomicBool; 2]>,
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
    pub fn new(fields: usize, condition: Option<Condition>, reads_nothing: bool) -> Self {
        let fields = (0..fields).map(|_| false.into()).collect();
        let probed = condition.iter().flat_map(Condition::probes).map(|_| Default::default()).collect();
        Self {
            line: false.into(),
            record: reads_nothing.into(),
            fields,
            condition,
            probed,
            enough: reads_nothing.into(),
        }
    }

    fn probes(&self) -> impl Iterator<Item = (&Probe, &[AtomicBool; 2])> {
        self.condition.iter().flat_map(Condition::probes).zip(&self.probed)
    }

    /// Whether there has been a record, every named field, and for each probe a value that fits. Until then no line or
    /// block is passed over, so that what occurs nowhere is known to.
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
        for (probe, flags) in self.probes() {
            probe.fits(found).into_iter().for_each(|fits| raise(&flags[usize::from(fits)]));
        }
        if self
            .fields
            .iter()
            .chain(self.probed.iter().map(|[_, fitted]| fitted))
            .all(|flag| flag.load(Relaxed))
        {
            raise(&self.enough);
        }
    }

    pub fn warn(&self, names: &[String], warner: &Warner) {
        let has_records = self.has_records();
        if !has_records && self.line.load(Relaxed) {
            warner.warn(Warning::NoRecords);
        }
        if let Some((probe, _)) =
            self.probes().find(|(_, [other, fitted])| other.load(Relaxed) && !fitted.load(Relaxed))
        {
            warner.warn(probe.warning());
        }
        let unseen = names.iter().zip(&self.fields).filter(|(_, seen)| !seen.load(Relaxed));
        let names = Vec::from_iter(unseen.map(|(name, _)| name.clone()));
        if !names.is_empty() {
            warner.warn(Warning::MissingFields { names, has_records });
        }
    }
}
