//! Prints what `--range`, `--lines`, `--tail`, times and fields select, once or as files grow.

use std::io::{BufWriter, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::Result;
use harc::{Entering, Event, Query, Run, Text, Workers};

use super::operands::Operand;
use super::settings::Settings;
use crate::cli::doubts::Doubts;
use crate::cli::fields::Tabulator;
use crate::cli::files::Sink;
use crate::cli::logs::{self, Logs};
use crate::cli::report::{self, Notes, Severity, Skipped};
use crate::cli::sys;

/// Returns the worst that there was to say of any file.
pub(super) fn run(
    settings: &Settings,
    logs: &Logs,
    operands: &[Operand],
    query: Query,
    workers: &Workers,
) -> Result<Severity> {
    let (args, doubts) = (&settings.args, Doubts::new(settings.program, settings.args.quiet));
    let tabulator = args.reading.tabulator()?;
    let (mut is_named, mut is_numbered) = args.prefixes();
    if (is_named || is_numbered) && (tabulator.is_some() || !args.reading.merge) {
        doubts.say(format_args!(
            "warning: -H and -n mark only the lines that --merge prints; harcgrep '' takes them for any lines"
        ));
        (is_named, is_numbered) = (false, false);
    }
    let query = if is_numbered { query.numbered() } else { query };
    // Several files that are followed take turns only at the ends of lines.
    let query = if args.reading.follow && operands.len() > 1 { query.by_line() } else { query };
    let logs = operands.iter().flat_map(|(path, verdict)| match verdict {
        Ok(()) if args.reading.follow => Box::new(std::iter::once(logs::followed(path))),
        verdict => {
            let skipped = |(severity, message)| anyhow::Error::msg(Skipped(severity, message));
            let input = verdict.clone().map_err(skipped).and_then(|()| settings.open(path));
            logs.of(
                path,
                input.and_then(|input| input.refuse_as_stdout().map(|()| input)),
                Entering::PlainZips,
            )
        }
    });
    let run = args.reading.run(logs, args.narrow(query), workers, &doubts);
    let out = BufWriter::with_capacity(128 << 10, Sink::stdout()?);
    let mut printer = Printer {
        settings,
        out,
        tabulator,
        is_named,
        logs: Vec::new(),
        worst: Severity::Remark,
        has_text: false,
    };
    let mut run = match &mut printer.tabulator {
        Some(tabulator) => tabulator.attach(run),
        None => run,
    };
    printer.print(&mut run)?;
    printer.tabulator.as_mut().map_or(Ok(()), |tabulator| tabulator.finish(run, &doubts))?;
    args.reading.finish(printer.logs.iter().map(|(path, _)| path), &doubts);
    doubts.finish();
    if args.has_tail() && args.reading.filters() && !printer.has_text {
        doubts.say(format_args!(
            "--tail takes the last lines before any are selected; --last N gives the last N that are"
        ));
    }
    if printer.logs.is_empty() && args.has_globs() {
        let advice = if args.reading.inside { "" } else { "; --inside applies them to the files of a tar" };
        doubts.say(format_args!("--include and --exclude leave no file to print{advice}"));
        return Ok(Severity::Warning);
    }
    Ok(printer.worst)
}

struct Printer<'a> {
    settings: &'a Settings,
    out: BufWriter<Sink>,
    tabulator: Option<Tabulator>,
    is_named: bool,
    /// Each log's name, and what is printed before its lines.
    logs: Vec<(PathBuf, Vec<u8>)>,
    worst: Severity,
    has_text: bool,
}

impl Printer<'_> {
    fn print(&mut self, run: &mut Run) -> Result<()> {
        let is_terminal = self.out.get_ref().file.is_terminal();
        let mut is_eager = is_terminal || !self.settings.args.reading.merge;
        while !self.tabulator.as_ref().is_some_and(Tabulator::has_refused)
            && let Some((number, event)) = run.next_event()
        {
            let printed = match event {
                Event::Start(log) => {
                    let prefix =
                        self.is_named.then(|| [&logs::printed(log.name(), is_terminal)[..], b":"].concat());
                    self.logs.push((log.name().to_owned(), prefix.unwrap_or_default()));
                    is_eager |= log.is_stream();
                    Ok(())
                }
                Event::Text(text) => self.text(number, text),
                Event::Error(error) => self.flush().map(|()| self.report(number, &report::received(error))),
                Event::Awaited(error) => {
                    let message = Skipped(Severity::Remark, format!("{error}; waiting for it"));
                    self.report(number, &anyhow::Error::msg(message));
                    Ok(())
                }
                Event::End { count, .. } => {
                    self.has_text |= count > 0;
                    sys::obey_stop();
                    Ok(())
                }
                #[allow(unreachable_patterns, reason = "the library may get more events")]
                _ => Ok(()),
            };
            match printed.and_then(|()| if is_eager && !run.is_ready() { self.flush() } else { Ok(()) }) {
                Err(error) if run.skip_log() => {
                    self.report(number, &error);
                    // What could not be written is dropped, or it would fail again.
                    drop(std::mem::replace(&mut self.out, BufWriter::new(Sink::stdout()?)).into_parts());
                }
                printed => printed?,
            }
        }
        self.flush()
    }

    fn flush(&mut self) -> Result<()> {
        self.out.flush()?;
        Ok(self.tabulator.iter_mut().try_for_each(Tabulator::flush)?)
    }

    fn report(&mut self, number: usize, error: &anyhow::Error) {
        let mut notes = Notes::default();
        notes.failure(error);
        self.worst = self.worst.max(self.settings.print(&self.logs[number].0, notes));
    }

    #[inline]
    fn text(&mut self, number: usize, text: &Text) -> Result<()> {
        self.has_text = true;
        if let Some(tabulator) = &mut self.tabulator {
            return tabulator.add(text);
        }
        if !self.is_named && text.line().is_none() {
            return Ok(text.write_to(&mut self.out)?);
        }
        for (index, line) in (1..).zip(text.lines()) {
            self.out.write_all(&self.logs[number].1)?;
            text.line().map_or(Ok(()), |first| write!(self.out, "{}:", first + index))?;
            // A text with holes is one line.
            if text.holes().is_empty() { self.out.write_all(line) } else { text.write_to(&mut self.out) }?;
        }
        Ok(())
    }
}
