//! Turns the library's warnings into Python's.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use harc::{Warning, WarningTally};
use pyo3::prelude::*;

use crate::errors::warn;

/// Keeps what a query's runs have said until the GIL is held again.
#[derive(Clone, Default)]
pub struct Doubts(Arc<Mutex<Heard>>);

#[derive(Default)]
struct Heard {
    messages: Vec<String>,
    tally: WarningTally,
}

impl Doubts {
    fn heard(&self) -> MutexGuard<'_, Heard> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `query`, for one run on the source of this name.
    pub fn about(&self, name: &str, query: &harc::Query) -> harc::Query {
        self.heard().tally.add_source();
        let (doubts, name) = (self.clone(), name.to_owned());
        query.clone().on_warning(move |warning| {
            let mut heard = doubts.heard();
            let Some(warning) = heard.tally.hold(warning) else { return };
            let advice = match &warning {
                Warning::NoRecords => "; input_format names their kind, and extract makes fields of any line",
                Warning::UnreadStamp { .. } => {
                    "; time_format and time_field say how a stamp is written and where it is"
                }
                Warning::ManyRecords(_) => "; with input_format='json' each has its own time",
                Warning::UnknownZone { .. } => "; time_zone names the zone that is meant",
                _ => "",
            };
            heard.messages.push(format!("{name}: {warning}{advice}"));
        })
    }

    pub fn add(&self, message: String) {
        self.heard().messages.push(message);
    }

    /// Adds a message, which starts with `scope`, if no source had some field.
    pub fn conclude_fields(&self, scope: &str) {
        let mut heard = self.heard();
        if let Some(warning) = heard.tally.take_missing_fields() {
            heard
                .messages
                .push(format!("{scope}{warning}; harc.scan(file).types shows those that there are"));
        }
    }

    /// Adds a message if the window had no line of any source.
    pub fn conclude_window(&self) {
        let mut heard = self.heard();
        if let Some(all) = heard.tally.take_empty_window() {
            let assumed = all.zone_assumed() || all.year_assumed();
            heard
                .messages
                .push(format!("{all}{}", if assumed { "; see the options time_zone and year" } else { "" }));
        }
    }

    /// Issues the warnings so far. It fails if Python is set to make errors of them.
    pub fn warn(&self, py: Python) -> PyResult<()> {
        let messages = std::mem::take(&mut self.heard().messages);
        messages.iter().try_for_each(|message| warn(py, message))
    }
}
