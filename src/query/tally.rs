//! Gathers the warnings that mean something only if they hold for every source.

use super::{Coverage, Warning};

/// Tells whether a window was empty in all of several sources, or a field missing from all.
///
/// Count each source with [`add_source`](Self::add_source), pass every warning through [`hold`](Self::hold), and take
/// the conclusions at the end.
#[derive(Clone, Debug, Default)]
pub struct WarningTally {
    sources: usize,
    /// How many sources had no line in the window, and what they cover together.
    empty: usize,
    coverage: Option<Coverage>,
    /// How many sources lacked some field, and the warning for those that they all lacked.
    lacking: usize,
    lacked: Option<Warning>,
}

impl WarningTally {
    /// Counts a source that is about to be asked.
    pub fn add_source(&mut self) {
        self.sources += 1;
    }

    /// Keeps [`Warning::EmptyWindow`] and [`Warning::MissingFields`]. Any other is given back, to be shown at once.
    #[must_use]
    pub fn hold(&mut self, mut warning: Warning) -> Option<Warning> {
        match &mut warning {
            Warning::EmptyWindow(coverage) => {
                self.empty += 1;
                self.coverage = Some(self.coverage.take().map_or(coverage.clone(), |all| all.and(coverage)));
            }
            Warning::MissingFields { names, has_records } => {
                if let Some(Warning::MissingFields { names: before, has_records: had_records }) = &self.lacked
                {
                    names.retain(|name| before.contains(name));
                    *has_records |= had_records;
                }
                self.lacking += 1;
                self.lacked = Some(warning);
            }
            _ => return Some(warning),
        }
        None
    }

    /// The warning for the fields that every source lacks, if there are such fields and some source has records.
    pub fn take_missing_fields(&mut self) -> Option<Warning> {
        self.lacked.take().filter(|lacked| {
            self.lacking == self.sources
                && matches!(lacked, Warning::MissingFields { names, has_records: true } if !names.is_empty())
        })
    }

    /// What the sources cover together, if none had a line in the window and some has stamps.
    pub fn take_empty_window(&mut self) -> Option<Coverage> {
        self.coverage.take().filter(|all| self.empty == self.sources && all.times().is_some())
    }
}
