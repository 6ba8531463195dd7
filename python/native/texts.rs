//! The texts that a query selects: from one source, or from many, which may be bundles and may be merged.

use std::ffi::OsStr;
use std::io;
use std::sync::Arc;

use harc::{Bundles, Entering, Error, Event, Log, Run, Source, Text, Workers};
use pyo3::prelude::*;

use crate::callback::call;
use crate::input;
use crate::interpreter::attach;

enum Origin {
    One(harc::Selection),
    /// With the name of each log so far.
    Many(Box<Run<'static>>, Vec<String>),
}

pub struct Texts {
    origin: Origin,
    /// The name of the source that the last text or error came from.
    pub name: String,
}

/// Calls a Python function that opens a file at its start.
fn open(opener: &Py<PyAny>) -> Result<(Source, String), Error> {
    attach(|py| input::open(&call(opener.bind(py), ())?)).map_err(|error| io::Error::other(error).into())
}

/// The logs of the files that `openers` open: the files themselves, or with `bundles` those inside them.
pub fn logs(openers: Vec<Py<PyAny>>, bundles: Option<Bundles>) -> impl Iterator<Item = Log> + Send {
    openers.into_iter().map(Arc::new).flat_map(move |opener| {
        let (source, name) = open(&opener)
            .map_or_else(|error| (Err(error), String::new()), |(source, name)| (Ok(source), name));
        let log = Log::new(&name, source).reopening(move || Ok(open(&opener)?.0));
        match &bundles {
            Some(bundles) => bundles.logs(log, OsStr::new(&name), Entering::All, None),
            None => Box::new(std::iter::once(log)),
        }
    })
}

impl Texts {
    pub fn one(selection: harc::Selection, name: String) -> Self {
        Self { origin: Origin::One(selection), name }
    }

    /// `query_for` is given the name of each log.
    pub fn many(
        openers: Vec<Py<PyAny>>,
        (inside, merge): (bool, bool),
        query_for: impl Fn(&str) -> Result<harc::Query, Error> + Send + 'static,
        workers: &Workers,
    ) -> Self {
        let logs = logs(openers, inside.then(|| Bundles::new(workers)));
        let run = Run::new(logs, move |log| query_for(&log.name().to_string_lossy()), workers);
        Self {
            origin: Origin::Many(if merge { run.merged() } else { run }.into(), Vec::new()),
            name: String::new(),
        }
    }

    pub fn has_many_sources(&self) -> bool {
        matches!(self.origin, Origin::Many(..))
    }

    pub fn is_ready(&self) -> bool {
        match &self.origin {
            Origin::One(selection) => selection.is_ready(),
            Origin::Many(run, _) => run.is_ready(),
        }
    }
}

impl Iterator for Texts {
    type Item = Result<Text, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let (run, names) = match &mut self.origin {
            Origin::One(selection) => return selection.next(),
            Origin::Many(run, names) => (run, names),
        };
        loop {
            let (number, next) = match run.next_event()? {
                (_, Event::Start(log)) => {
                    names.push(log.name().to_string_lossy().into_owned());
                    continue;
                }
                (number, Event::Text(text)) => (number, Ok(text.clone())),
                (number, Event::Error(error)) => (number, Err(error)),
                _ => continue,
            };
            self.name.clone_from(&names[number]);
            return Some(next);
        }
    }
}
