//! Prints the library's warnings, with the options that help. None of them changes an exit code.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use harc::{Coverage, Query, Warning};

use super::files::names;
use super::report::{self, Program};

/// Listens to the queries of one run.
#[derive(Clone)]
pub(super) struct Doubts {
    /// `None` if nothing is to be said.
    program: Option<Program>,
    windows: Arc<Mutex<Windows>>,
    missing: Arc<Mutex<Missing>>,
}

/// The fields that files lack.
#[derive(Default)]
struct Missing {
    /// How many files lack any, and those that all of them lack.
    files: usize,
    common: Option<Warning>,
}

impl Missing {
    fn add(&mut self, mut warning: Warning) {
        if let Warning::MissingFields { names, has_records, .. } = &mut warning
            && let Some(Warning::MissingFields { names: before, has_records: had_records, .. }) = &self.common
        {
            names.retain(|name| before.contains(name));
            *has_records |= had_records;
        }
        (self.files, self.common) = (self.files + 1, Some(warning));
    }
}

/// How the files fared under the window.
#[derive(Default)]
struct Windows {
    asked: usize,
    empty: usize,
    /// Of the empty ones together.
    coverage: Option<Coverage>,
}

impl Doubts {
    pub fn new(program: Program, quiet: bool) -> Self {
        Self { program: Some(program).filter(|_| !quiet), windows: Arc::default(), missing: Arc::default() }
    }

    fn windows(&self) -> MutexGuard<'_, Windows> {
        self.windows.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn missing(&self) -> MutexGuard<'_, Missing> {
        self.missing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `query`, for one run on the file at `path`.
    pub fn about(&self, path: &Path, query: &Query) -> Query {
        self.windows().asked += 1;
        let (doubts, name) = (self.clone(), names::shown(path));
        query.clone().on_warning(move |warning| doubts.hear(&name, warning))
    }

    fn hear(&self, name: &str, warning: Warning) {
        let advice = match &warning {
            Warning::EmptyWindow(coverage) => {
                let mut windows = self.windows();
                windows.empty += 1;
                windows.coverage =
                    Some(windows.coverage.take().map_or(coverage.clone(), |all| all.and(coverage)));
                return;
            }
            Warning::MissingFields { .. } => return self.missing().add(warning),
            Warning::NoRecords => "; --input-format names their kind, and --extract makes fields of any line",
            Warning::UnreadStamp { .. } | Warning::NoStampYet { .. } => {
                "; --time-format and --time-field say how a stamp is written and where it is"
            }
            Warning::Tar => "; --inside searches each of its files",
            Warning::OpenDateOrder { .. } => "; --time-format says which",
            Warning::UnknownZone { .. } => "; set TZ to the zone that is meant",
            _ => "",
        };
        self.program
            .inspect(|&program| report::say(program, format_args!("{name}: warning: {warning}{advice}")));
    }

    /// Says why, if no file had some field, or a line in the window.
    pub fn finish(&self) {
        let (windows, missing) = (self.windows(), self.missing());
        if let Some(program) = self.program.filter(|_| missing.files == windows.asked)
            && let Some(warning @ Warning::MissingFields { names, has_records: true, .. }) = &missing.common
            && !names.is_empty()
        {
            report::say(
                program,
                format_args!("warning: {warning}; --list-fields shows those that there are"),
            );
        }
        let coverage =
            windows.coverage.as_ref().filter(|all| windows.empty == windows.asked && all.times().is_some());
        let Some((program, coverage)) = self.program.zip(coverage) else { return };
        let advice = match (coverage.zone_assumed(), coverage.year_assumed()) {
            (true, true) => "; TZ and --year name others",
            (true, false) => "; TZ names another",
            (false, true) => "; --year names another",
            (false, false) => "",
        };
        report::say(program, format_args!("{coverage}{advice}"));
    }
}
