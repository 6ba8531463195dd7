//! Follows the times of a source's lines in order, and warns of doubt and of an empty window.

use std::sync::atomic::Ordering::Relaxed;

use super::coverage::Coverage;
use super::filter::{TimeFilter, Times, widened};
use crate::query::warning::{Warner, Warning, excerpt};
use harc_text::time::{Suspicion, visible};

pub(crate) struct Observer {
    warner: Warner,
    suspicion: Suspicion,
    /// Until a line is in the window.
    pub(super) coverage: Option<Coverage>,
}

impl Observer {
    pub fn new(filter: &TimeFilter, warner: Warner) -> Self {
        let coverage = Coverage {
            window: filter.basis.instants.clone(),
            zone: filter.calendar.zone.clone(),
            extremes: None,
            year_assumed: false,
            zone_assumed: false,
            year_given: filter.year_given,
        };
        Self { warner, suspicion: Suspicion::default(), coverage: Some(coverage) }
    }

    /// For a part of a source, whose window may well be empty, or a source that is known to have a line in it.
    pub fn forgo_coverage(&mut self) {
        self.coverage = None;
    }

    /// Takes in only what `times` say of stamps that were not read.
    pub fn observe_doubts(&mut self, filter: &TimeFilter, lines: &[u8], times: &Times) {
        for suspect in &times.suspects {
            self.suspicion.relieve(suspect.stamped);
            if self.suspicion.raise(suspect.doubt) {
                self.warner
                    .warn(Warning::UnreadStamp { line: excerpt(visible(&lines[suspect.line.clone()])) });
                filter.looks_for_doubt.store(false, Relaxed);
            }
        }
        self.suspicion.relieve(times.stamped);
    }

    /// Takes in the `times` that `filter` found in `lines`.
    pub fn observe(&mut self, filter: &TimeFilter, lines: &[u8], times: &Times) {
        self.observe_doubts(filter, lines, times);
        if let Some(name) = &times.assumed.unknown_zone {
            self.warner.warn(Warning::UnknownZone { name: name.clone() });
        }
        self.coverage.take_if(|_| !times.inside.0.is_empty());
        if let Some((coverage, extremes)) = self.coverage.as_mut().zip(times.extremes) {
            coverage.extremes = widened(coverage.extremes, extremes);
            coverage.year_assumed |= times.assumed.year;
            coverage.zone_assumed |= times.assumed.zone;
        }
    }

    /// The source has ended.
    pub fn finish(&mut self) {
        self.coverage
            .take()
            .into_iter()
            .for_each(|coverage| self.warner.warn(Warning::EmptyWindow(coverage)));
    }
}
