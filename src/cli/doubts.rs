//! Prints the library's warnings, with the options that help. None of them changes an exit code.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use harc::{Query, Warning, WarningTally};

use super::files::names;
use super::report::{self, Program};

/// Listens to the queries of one run.
#[derive(Clone)]
pub(super) struct Doubts {
    /// `None` if nothing is to be said.
    program: Option<Program>,
    tally: Arc<Mutex<WarningTally>>,
}

impl Doubts {
    pub fn new(program: Program, quiet: bool) -> Self {
        Self { program: Some(program).filter(|_| !quiet), tally: Arc::default() }
    }

    fn tally(&self) -> MutexGuard<'_, WarningTally> {
        self.tally.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `query`, for one run on the file at `path`.
    pub fn about(&self, path: &Path, query: &Query) -> Query {
        self.tally().add_source();
        let (doubts, name) = (self.clone(), names::shown(path));
        query.clone().on_warning(move |warning| doubts.hear(&name, warning))
    }

    fn hear(&self, name: &str, warning: Warning) {
        let Some(warning) = self.tally().hold(warning) else { return };
        let advice = match &warning {
            Warning::NoRecords => "; --input-format names their kind, and --extract makes fields of any line",
            Warning::UnreadStamp { .. } | Warning::NoStampYet { .. } => {
                "; --time-format and --time-field say how a stamp is written and where it is"
            }
            Warning::ManyRecords(_) => {
                "; with --input-format json, or any option for fields, each has its own time"
            }
            Warning::Tar => "; --inside searches each of its files",
            Warning::OpenDateOrder { .. } | Warning::TimesLeftOut { .. } => "; --time-format says which",
            Warning::UnknownZone { .. } => "; set TZ to the zone that is meant",
            _ => "",
        };
        self.say(format_args!("{name}: warning: {warning}{advice}"));
    }

    pub fn say(&self, message: std::fmt::Arguments) {
        self.program.inspect(|&program| report::say(program, message));
    }

    /// Says why, if no file had some field, or a line in the window.
    pub fn finish(&self) {
        let Some(program) = self.program else { return };
        let mut tally = self.tally();
        if let Some(warning) = tally.take_missing_fields() {
            report::say(
                program,
                format_args!("warning: {warning}; --list-fields shows those that there are"),
            );
        }
        let Some(coverage) = tally.take_empty_window() else { return };
        let advice = match (coverage.zone_assumed(), coverage.year_assumed()) {
            (true, true) => "; TZ and --year name others",
            (true, false) => "; TZ names another",
            (false, true) => "; --year names another",
            (false, false) => "",
        };
        report::say(program, format_args!("{coverage}{advice}"));
    }
}
