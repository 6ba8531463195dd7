//! Goes through the operands: finds the files, decides which to skip, and keeps the workers busy across small ones.

use std::fs;
use std::io::{self, IsTerminal, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use clap::CommandFactory;

use super::args::{Args, Mode};
use super::convert::Conversion;
use super::input::Input;
use super::names::{self, is_stdin};
use super::report::{self, Notes, Progress, Severity};
use super::sink::Sink;
use super::sys::{self, Direction};
use super::{Program, analyze, content, extract, list, manual};
use crate::BlockSize;
use crate::pipeline::{Engine, Ordered};

/// An archive up to this size is taken to be one block or so.
const SMALL_ARCHIVE: u64 = 256 << 10;

/// What all the files of one run share.
pub(super) struct Context {
    pub program: Program,
    pub args: Args,
    pub mode: Mode,
    pub progress: Arc<Progress>,
    /// Whether there is someone to ask before overwriting.
    pub interactive: bool,
}

/// A file to work on, or what there is to say instead.
type Operand = (PathBuf, Result<(), (Severity, String)>);

pub(super) fn run(program: Program, args: Args) -> Result<u8> {
    if let Some(document) = args.generate {
        return manual::print(program, Args::command(), document);
    }
    let suffix = args.suffix.as_encoded_bytes();
    ensure!(!suffix.is_empty() && !suffix.contains(&b'/'), "a suffix cannot be empty or hold a /");
    ensure!(!args.stdout || args.output.is_none(), "-c and -o name two different outputs");
    let interactive = io::stdin().is_terminal();
    let mut context =
        Context { program, mode: args.mode(), args, progress: Arc::new(Progress::hidden()), interactive };
    let operands = context.operands();
    ensure!(
        context.args.output.is_none() || operands.len() <= 1,
        "-o takes the output of one input, not of {}",
        operands.len()
    );
    context.progress = Arc::new(context.progress_for(&operands));

    let (engine, context) = (super::engine(context.args.threads), Arc::new(context));
    let mut queue =
        Ordered::new(engine.clone(), engine.depth(context.args.options().block_size.max(BlockSize::DEFAULT)));
    // Results are tiny, so the queue can be long enough to ride out a slow file.
    queue.depth *= if queue.depth > 1 { 8 } else { 1 };
    let (mut worst, several) = (Severity::Remark, operands.len() > 1);
    let mut listing = list::Listing::default();
    for (path, verdict) in operands {
        if several && verdict.is_ok() && context.is_small(&path) {
            let context = Arc::clone(&context);
            queue.push(false, move |engine| {
                context.attempt(path, |path, notes| context.convert(&engine.serial(), path, notes))
            });
        } else {
            // This file gets all the workers, and its output and questions come after the messages so far.
            while let Some(done) = queue.pop() {
                worst = worst.max(context.print(done));
            }
            let done = context.attempt(path, |path, notes| match verdict {
                Ok(()) => context.process(&engine, path, &mut listing, notes),
                Err((severity, message)) => {
                    notes.add(severity, message);
                    Ok(())
                }
            });
            worst = worst.max(context.print(done));
        }
        if let Some(done) = queue.is_full().then(|| queue.pop()).flatten() {
            worst = worst.max(context.print(done));
        }
    }
    while let Some(done) = queue.pop() {
        worst = worst.max(context.print(done));
    }
    context.progress.finish();
    listing.finish()?;
    Ok(worst.exit_code())
}

impl Context {
    fn reads_archives(&self) -> bool {
        !matches!(self.mode, Mode::Compress | Mode::Analyze)
    }

    fn converts(&self) -> bool {
        matches!(self.mode, Mode::Compress | Mode::Decompress | Mode::Recover | Mode::Test)
    }

    /// Whether what comes of `path` goes to standard output.
    pub fn to_stdout(&self, path: &Path) -> bool {
        let asked = self.args.output.as_deref().map_or(self.args.stdout || is_stdin(path), is_stdin);
        self.mode != Mode::Test && (asked || !self.converts())
    }

    /// Whether the output is named after `path`.
    fn derives_name(&self, path: &Path) -> bool {
        self.mode != Mode::Test && self.args.output.is_none() && !self.to_stdout(path)
    }

    /// The output's name, if it is a file and one can be made.
    fn target(&self, path: &Path) -> Option<PathBuf> {
        match self.mode {
            _ if !self.derives_name(path) => self.args.output.clone().filter(|_| !self.to_stdout(path)),
            Mode::Compress => Some(names::with_suffix(path, &self.args.suffix)),
            _ => names::without_suffix(path, &self.args.suffix),
        }
    }

    fn operands(&self) -> Vec<Operand> {
        let stdin = [PathBuf::from("-")];
        let mut operands = Vec::new();
        for path in if self.args.files.is_empty() { &stdin[..] } else { &self.args.files } {
            if is_stdin(path) {
                operands.push((path.clone(), Ok(())));
                continue;
            }
            let archive = names::with_suffix(path, &self.args.suffix);
            let path = if self.reads_archives() && !path.exists() && archive.exists() {
                archive
            } else {
                path.clone()
            };
            match fs::metadata(&path) {
                Ok(metadata) if metadata.is_dir() && self.args.recursive => {
                    operands.extend(self.under(&path))
                }
                Ok(metadata) => {
                    let verdict = self.verdict(&path, metadata.file_type());
                    operands.push((path, verdict));
                }
                Err(error) => operands.push((path, Err((Severity::Error, error.to_string())))),
            }
        }
        operands
    }

    /// The files under a directory. Those that this mode has no business with are passed over in silence.
    fn under(&self, directory: &Path) -> impl Iterator<Item = Operand> {
        let takes_all = self.mode == Mode::Analyze
            || self.mode == Mode::Decompress && self.args.force && self.args.stdout;
        names::walk(directory).into_iter().filter_map(move |(path, kind)| {
            let is_archive = names::without_suffix(&path, &self.args.suffix).is_some();
            let verdict = match kind {
                Err(error) => Err((Severity::Error, error.to_string())),
                Ok(_) if !takes_all && is_archive != self.reads_archives() => return None,
                Ok(kind) if kind.is_file() => Ok(()),
                Ok(_) => Err((
                    Severity::Warning,
                    "skipped, because it is not a regular file; -r follows no links".into(),
                )),
            };
            Some((path, verdict))
        })
    }

    fn verdict(&self, path: &Path, kind: fs::FileType) -> Result<(), (Severity, String)> {
        let skip = |severity, reason: &str| Err((severity, format!("skipped, because {reason}")));
        let suffix = names::shown(Path::new(&self.args.suffix));
        let is_archive = names::without_suffix(path, &self.args.suffix).is_some();
        match self.mode {
            _ if kind.is_dir() => skip(
                Severity::Warning,
                "it is a directory; use -r for its files, or tar -I harc for one archive",
            ),
            _ if !self.derives_name(path) => Ok(()),
            _ if !kind.is_file() => skip(Severity::Warning, "it is not a regular file; -c or -o reads it"),
            Mode::Compress if is_archive && !self.args.force => {
                skip(Severity::Remark, &format!("it already has the suffix {suffix}"))
            }
            Mode::Compress => Ok(()),
            _ if is_archive => Ok(()),
            _ => skip(Severity::Warning, &format!("it does not have the suffix {suffix}; -c or -o reads it")),
        }
    }

    fn progress_for(&self, operands: &[Operand]) -> Progress {
        let paths = || operands.iter().filter(|(_, verdict)| verdict.is_ok()).map(|(path, _)| path);
        let standard = |direction| sys::standard(direction).and_then(|file| file.metadata());
        let file_len = |metadata: io::Result<fs::Metadata>| {
            metadata.ok().filter(fs::Metadata::is_file).map(|metadata| metadata.len())
        };
        // In a pipeline the terminal is for what the last program prints.
        let shares_screen = || {
            paths().any(|path| self.to_stdout(path))
                && sys::standard(Direction::Out)
                    .is_ok_and(|file| file.is_terminal() || (&file).stream_position().is_err())
        };
        if self.args.quiet || !self.converts() || !io::stderr().is_terminal() || shares_screen() {
            return Progress::hidden();
        }
        let size = |path: &PathBuf| {
            file_len(if is_stdin(path) { standard(Direction::In) } else { fs::metadata(path) })
        };
        Progress::shown(paths().map(size).sum())
    }

    /// Whether the file is one worker's job, which needs neither standard output nor a question.
    fn is_small(&self, path: &Path) -> bool {
        let most = if self.mode == Mode::Compress {
            self.args.options().block_size.get() as u64
        } else {
            SMALL_ARCHIVE
        };
        let may_ask = || {
            self.interactive
                && !self.args.force
                && self.target(path).is_some_and(|target| target.symlink_metadata().is_ok())
        };
        let is_small = |metadata: fs::Metadata| metadata.is_file() && metadata.len() <= most;
        !is_stdin(path) && !self.to_stdout(path) && fs::metadata(path).is_ok_and(is_small) && !may_ask()
    }

    fn attempt(&self, path: PathBuf, work: impl FnOnce(&Path, &mut Notes) -> Result<()>) -> (PathBuf, Notes) {
        let mut notes = Notes::default();
        if let Err(error) = work(&path, &mut notes) {
            notes.failure(&error);
        }
        (path, notes)
    }

    fn open(&self, path: &Path) -> Result<Input> {
        let input = Input::open(path, Arc::clone(&self.progress))?;
        let refused =
            self.reads_archives() && !self.args.force && input.origin.is_none() && input.file.is_terminal();
        ensure!(!refused, "compressed data is not read from a terminal; -f does it anyway");
        Ok(input)
    }

    fn convert(&self, engine: &Engine, path: &Path, notes: &mut Notes) -> Result<()> {
        Conversion { context: self, engine, path, input: self.open(path)?, notes }.run(self.target(path))
    }

    fn process(
        &self,
        engine: &Engine,
        path: &Path,
        listing: &mut list::Listing,
        notes: &mut Notes,
    ) -> Result<()> {
        if self.converts() {
            return self.convert(engine, path, notes);
        }
        let mut input = self.open(path)?;
        let mut out = Sink::stdout()?;
        input.refuse_as_output(&out.file.metadata()?, &out.name)?;
        if self.reads_archives() {
            content::require_archive(&mut input)?;
        }
        match &self.mode {
            Mode::Extract(request) => extract::extract(engine, request, &mut input, &mut out),
            Mode::List => listing.add(engine, &self.args, (path, &mut input), &mut out),
            _ => analyze::analyze(&self.args, (path, &mut input), &mut out),
        }
    }

    /// Prints a file's notes, and returns the worst.
    fn print(&self, (path, notes): (PathBuf, Notes)) -> Severity {
        for (_, message) in
            notes.0.iter().filter(|(severity, _)| !self.args.quiet || *severity > Severity::Warning)
        {
            self.progress
                .aside(|| report::say(self.program, format_args!("{}: {message}", names::shown(&path))));
        }
        notes.0.iter().map(|(severity, _)| *severity).max().unwrap_or_default()
    }
}
