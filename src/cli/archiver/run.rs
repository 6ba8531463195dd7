//! Goes through the operands, and reports on each in their order.

use std::io::{self, IsTerminal, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use clap::ArgMatches;
use harc::{BlockSize, Entering, Format, Log, Workers};

use super::args::{Args, Mode};
use super::contents::Contents;
use super::convert::Conversion;
use super::list::Table;
use super::operands::Operand;
use super::settings::Settings;
use super::{analyze, batch, extract};
use crate::cli::files::Sink;
use crate::cli::files::names::is_stdin;
use crate::cli::globs::Globs;
use crate::cli::logs::Logs;
use crate::cli::reading;
use crate::cli::report::{self, Notes, Program, Progress, Severity};
use crate::cli::sys::{self, Direction, Status};

pub(in crate::cli) fn run(program: Program, mut args: Args, matches: &ArgMatches) -> Result<u8> {
    args.check()?;
    args.take_year()?;
    let workers = reading::workers(args.threads);
    let (progress, interactive) = (Arc::new(Progress::hidden()), io::stdin().is_terminal());
    let mut logs = Logs::new(
        &workers,
        Globs::for_files(matches)?,
        Globs::for_directories(&[])?,
        args.reading.inside,
        "stdin".into(),
    );
    let mut settings = Settings {
        program,
        mode: args.mode(),
        args,
        progress,
        interactive,
        made: Default::default(),
        saved: Default::default(),
    };
    let mut operands = settings.operands(&mut logs);
    ensure!(
        settings.args.output.is_none() || operands.len() <= 1,
        "-o takes the output of one input, not of {}",
        operands.len()
    );
    let is_heavy = operands.iter().any(|(path, _)| settings.may_need_large_decoder(path));
    let workers = if is_heavy { reading::with_room_for_decoders(workers) } else { workers };
    let query = settings.args.reading.query(logs.looks(&operands), &workers)?;
    if settings.mode == Mode::Extract {
        return Ok(extract::run(&settings, &logs, &operands, query, &workers)?.exit_code());
    }
    settings.args.reading.order(&mut operands, &workers);
    settings.progress = Arc::new(settings.progress_for(&operands));

    let threads = workers.threads(settings.args.options().chosen_block_size().max(BlockSize::DEFAULT));
    let (mut worst, mut table, mut rest) = (Severity::Remark, Table::default(), &operands[..]);
    let mut contents = Contents::default();
    while let [(path, verdict), others @ ..] = rest {
        let len = if threads > 1 && !others.is_empty() && settings.converts() {
            batch::len(&settings, rest)
        } else {
            0
        };
        let notes = match verdict {
            Err(note) => vec![Notes(vec![note.clone()])],
            Ok(()) if len > 1 => batch::map(&rest[..len], threads, |(path, _)| {
                attempt(|notes| Conversion::run(&settings, &workers.serial(), path, notes))
            }),
            Ok(()) if settings.converts() => {
                vec![attempt(|notes| Conversion::run(&settings, &workers, path, notes))]
            }
            Ok(()) if settings.args.lists_files() => {
                for mut log in logs.of(path, settings.open(path), Entering::Zips) {
                    let notes =
                        attempt(|_| settings.list_inside(&mut log, &workers, &mut table, &mut contents));
                    worst = worst.max(settings.print(log.name(), notes));
                }
                vec![Notes::default()]
            }
            Ok(()) => vec![attempt(|_| settings.show(path, &workers, &mut table))],
        };
        let done = rest.split_off(..notes.len()).expect("each note is of an operand");
        worst = done
            .iter()
            .zip(notes)
            .map(|((path, _), notes)| settings.print(path, notes))
            .fold(worst, Severity::max);
        sys::obey_stop();
    }
    settings.progress.finish();
    table.finish()?;
    contents.finish()?;
    settings.print_total();
    Ok(worst.exit_code())
}

fn attempt(work: impl FnOnce(&mut Notes) -> Result<()>) -> Notes {
    let mut notes = Notes::default();
    if let Err(error) = work(&mut notes) {
        notes.failure(&error);
    }
    notes
}

impl Settings {
    /// Whether `path` may be unpacked from a format in which the file chooses its decoder's memory.
    fn may_need_large_decoder(&self, path: &Path) -> bool {
        self.args.recompress
            && match Format::of_name(path) {
                Format::Harc | Format::Gzip | Format::Bzip2 => false,
                Format::Plain => !self.args.recursive,
                format => format.is_readable(),
            }
    }

    fn progress_for(&self, operands: &[Operand]) -> Progress {
        let paths = || operands.iter().filter(|(_, verdict)| verdict.is_ok()).map(|(path, _)| path);
        let standard = |direction| sys::standard(direction).and_then(|file| sys::status(&file));
        let file_len = |metadata: io::Result<Status>| {
            metadata.ok().filter(Status::is_file).map(|metadata| metadata.len())
        };
        // In a pipeline the terminal is for what the last program prints.
        let shares_screen = || {
            paths().any(|path| self.to_stdout(path))
                && sys::standard(Direction::Out).is_ok_and(|file| {
                    file.is_terminal()
                        || cfg!(windows) && !sys::status(&file).is_ok_and(|out| out.is_file())
                        || (&file).stream_position().is_err()
                })
        };
        if self.args.quiet || !self.converts() || !io::stderr().is_terminal() || shares_screen() {
            return Progress::hidden();
        }
        let size = |path: &PathBuf| {
            file_len(if is_stdin(path) { standard(Direction::In) } else { sys::status_at(path) })
        };
        Progress::shown(paths().map(size).sum())
    }

    /// Lists a file of a bundle, or as `-l` alone does an archive that is no bundle.
    fn list_inside(
        &self,
        log: &mut Log,
        workers: &Workers,
        table: &mut Table,
        contents: &mut Contents,
    ) -> Result<()> {
        let mut out = Sink::stdout()?;
        if log.is_in_bundle() {
            return contents.add(&self.args, log, &mut out);
        }
        let source = log.source().map_err(report::received)?;
        table.add(&self.args, log.name(), source, workers, &mut out)
    }

    /// Does a mode that reports on a file.
    fn show(&self, path: &Path, workers: &Workers, table: &mut Table) -> Result<()> {
        let (input, mut out) = (self.open(path)?, Sink::stdout()?);
        input.refuse_as_stdout()?;
        match self.mode {
            Mode::List => table.add(&self.args, path, input.source(), workers, &mut out),
            _ => analyze::print(&self.args, path, input.source(), &mut out),
        }
    }
}
