//! `--merge`: puts the logs of a run on one timeline.

use std::path::PathBuf;

use anyhow::Result;
use harc::{Query, Timeline, Workers};

use super::doubts::Doubts;
use super::logs::Log;

pub(super) struct Merge {
    pub timeline: Timeline,
    /// Of the timeline's sources, by their numbers.
    pub names: Vec<PathBuf>,
    /// The logs that could not be added.
    pub failures: Vec<(PathBuf, anyhow::Error)>,
    pub has_bundle: bool,
    pub has_stream: bool,
}

impl Merge {
    pub fn new(
        logs: impl Iterator<Item = Log>,
        query: &Query,
        workers: &Workers,
        doubts: &Doubts,
    ) -> Result<Self> {
        let (names, failures) = Default::default();
        let mut merge =
            Self { timeline: Timeline::new(workers), names, failures, has_bundle: false, has_stream: false };
        for mut log in logs.map(Log::set_aside) {
            let name = log.name.clone();
            merge.has_bundle |= log.is_in_bundle;
            merge.has_stream |= log.is_stream;
            if log.can_reopen() {
                merge.timeline.add_reopening(&doubts.about(&name, query), move || log.reopen())?;
            } else {
                match log.open() {
                    Ok(source) => merge.timeline.add(&doubts.about(&name, query), source)?,
                    Err(error) => {
                        merge.failures.push((name, error));
                        continue;
                    }
                }
            }
            merge.names.push(name);
        }
        Ok(merge)
    }
}
