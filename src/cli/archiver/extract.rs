//! Prints what `--range`, `--lines`, `--tail`, times and fields select, once or as files grow.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use harc::{Query, Source, Workers};

use super::args::Args;
use super::operands::Operand;
use super::settings::Settings;
use crate::cli::doubts::Doubts;
use crate::cli::fields::Tabulator;
use crate::cli::files::Sink;
use crate::cli::follow::{self, Event};
use crate::cli::logs::{Log, Logs};
use crate::cli::report::{self, Flaws, Notes, Severity, Skipped};
use crate::cli::sys;

/// Prints what is asked of files that are read once.
pub(super) struct Extraction<'a> {
    pub settings: &'a Settings,
    pub query: &'a Query,
    pub workers: &'a Workers,
    pub doubts: &'a Doubts,
    pub tabulator: &'a mut Option<Tabulator>,
}

impl Extraction<'_> {
    /// Returns the worst that there was to say of any file.
    pub fn run(mut self, logs: &Logs, operands: &[Operand]) -> Result<Severity> {
        let settings = self.settings;
        let logs = operands.iter().flat_map(|(path, verdict)| {
            let skipped = |(severity, message)| anyhow::Error::msg(Skipped(severity, message));
            let input = verdict.clone().map_err(skipped).and_then(|()| settings.open(path));
            logs.of(path, input.and_then(|input| input.refuse_as_stdout().map(|()| input)))
        });
        let mut worst = None;
        for mut log in settings.args.reading.ordered(logs, self.workers) {
            let mut notes = Notes::default();
            self.log(&mut log).unwrap_or_else(|error| notes.failure(&error));
            worst = worst.max(Some(settings.print(&log.name, notes)));
            sys::obey_stop();
            if self.tabulator.as_ref().is_some_and(Tabulator::has_refused) {
                break;
            }
        }
        Ok(worst.unwrap_or_else(|| self.nothing_chosen()))
    }

    fn log(&mut self, log: &mut Log) -> Result<()> {
        let (source, query) =
            (log.open()?, self.settings.args.narrow(self.doubts.about(&log.name, self.query)));
        print(&query, source, self.workers, &mut Sink::stdout()?, self.tabulator)
    }

    fn nothing_chosen(&self) -> Severity {
        let Settings { program, args, .. } = self.settings;
        if !args.has_globs() {
            return Severity::Remark;
        }
        if !args.quiet {
            let advice =
                if args.reading.inside { "" } else { "; --inside applies them to the files of a tar" };
            report::say(*program, format_args!("--include and --exclude leave no file to print{advice}"));
        }
        Severity::Warning
    }
}

fn print(
    query: &Query,
    source: Source,
    workers: &Workers,
    out: &mut Sink,
    tabulator: &mut Option<Tabulator>,
) -> Result<()> {
    let (mut texts, mut out) = (query.run(source, workers)?, BufWriter::new(out));
    let mut errors = Vec::new();
    loop {
        if !texts.is_ready() {
            out.flush()?;
            tabulator.iter_mut().try_for_each(Tabulator::flush)?;
        }
        match texts.next() {
            Some(Ok(text)) if let Some(tabulator) = tabulator => tabulator.add(&text)?,
            Some(Ok(text)) => text.write_to(&mut out)?,
            Some(Err(error)) => errors.push(error),
            None => break,
        }
    }
    out.flush()?;
    Flaws::check(errors)
}

pub(super) fn follow(
    paths: &[PathBuf],
    args: &Args,
    query: Query,
    workers: &Workers,
    doubts: &Doubts,
    tabulator: &mut Option<Tabulator>,
    mut report: impl FnMut(&Path, Notes),
) -> Result<()> {
    // Several files take turns only at the ends of lines.
    let query = if paths.len() > 1 { query.by_line() } else { query };
    let mut out = Sink::stdout()?;
    for (index, event) in follow::events(paths, [&args.narrow(query.clone()), &query], workers, doubts)? {
        let mut notes = Notes::default();
        match event {
            Event::Text(text) if let Some(tabulator) = tabulator => {
                tabulator.add(&text)?;
                tabulator.flush()?;
            }
            Event::Text(text) => text.write_to(&mut out)?,
            Event::Awaited(error) => notes.add(Severity::Remark, format_args!("{error}; waiting for it")),
            Event::Failed(error) => notes.failure(&error),
        }
        report(&paths[index], notes);
    }
    Ok(())
}
