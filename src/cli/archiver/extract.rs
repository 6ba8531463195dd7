//! Prints what `--range`, `--lines`, `--tail`, times and fields select, once or as files grow.

use std::io::{BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::Result;
use harc::{Query, Source, Text, Workers};

use super::args::Args;
use super::operands::Operand;
use super::settings::Settings;
use crate::cli::doubts::Doubts;
use crate::cli::fields::Tabulator;
use crate::cli::files::Sink;
use crate::cli::follow::{self, Event};
use crate::cli::logs::{Log, Logs, printed};
use crate::cli::merge::Merge;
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
            logs.of_original(path, input.and_then(|input| input.refuse_as_stdout().map(|()| input)))
        });
        let worst = if settings.args.reading.merge { self.merged(logs)? } else { self.in_turn(logs) };
        Ok(worst.unwrap_or_else(|| self.nothing_chosen()))
    }

    fn report(&self, name: &Path, error: &anyhow::Error) -> Severity {
        let mut notes = Notes::default();
        notes.failure(error);
        self.settings.print(name, notes)
    }

    /// `None` if there is no log.
    fn merged(&mut self, logs: impl Iterator<Item = Log>) -> Result<Option<Severity>> {
        let (is_named, is_numbered) = self.settings.args.prefixes();
        let query = if is_numbered { self.query.clone().numbered() } else { self.query.clone() };
        let Merge { mut timeline, names, failures, has_stream, .. } =
            Merge::new(logs, &query, self.workers, self.doubts)?;
        let mut worst = failures.iter().map(|(name, error)| self.report(name, error)).max();
        let mut out = BufWriter::with_capacity(128 << 10, Sink::stdout()?);
        let is_terminal = out.get_ref().file.is_terminal();
        let prefix = |name| {
            if is_named { [&printed(name, is_terminal)[..], b":"].concat() } else { Vec::new() }
        };
        let prefixes = Vec::from_iter(names.iter().map(|name| prefix(name)));
        while let Some((number, text)) = timeline.next_text() {
            match text {
                Ok(text) if let Some(tabulator) = self.tabulator => tabulator.add(text)?,
                Ok(text) if is_named || is_numbered => write_prefixed(text, &prefixes[number], &mut out)?,
                Ok(text) => text.write_to(&mut out)?,
                Err(error) => {
                    out.flush()?;
                    worst = worst.max(Some(self.report(&names[number], &error.into())));
                }
            }
            if (has_stream || is_terminal) && !timeline.is_ready() {
                out.flush()?;
                self.tabulator.iter_mut().try_for_each(Tabulator::flush)?;
            }
        }
        out.flush()?;
        Ok(worst.max(names.first().map(|_| Severity::Remark)))
    }

    /// `None` if there is no log.
    fn in_turn(&mut self, logs: impl Iterator<Item = Log>) -> Option<Severity> {
        let mut worst = None;
        for mut log in self.settings.args.reading.ordered(logs, self.workers) {
            let severity =
                self.log(&mut log).map_or_else(|error| self.report(&log.name, &error), |()| Severity::Remark);
            worst = worst.max(Some(severity));
            sys::obey_stop();
            if self.tabulator.as_ref().is_some_and(Tabulator::has_refused) {
                break;
            }
        }
        worst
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

/// Writes each line after `name`, and after its number if it has one.
fn write_prefixed(text: &Text, name: &[u8], out: &mut impl Write) -> std::io::Result<()> {
    for (index, line) in (1..).zip(text.lines()) {
        out.write_all(name)?;
        text.line().map_or(Ok(()), |first| write!(out, "{}:", first + index))?;
        // A text with holes is one line.
        if text.holes().is_empty() { out.write_all(line) } else { text.write_to(out) }?;
    }
    Ok(())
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
