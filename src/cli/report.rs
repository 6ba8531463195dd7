//! Messages, the exit status, and the progress bar.

use std::fmt;
use std::io::{self, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use harc::{Error, Format};
use indicatif::{ProgressBar, ProgressStyle};

/// Work that ends sooner shows no progress.
const LONG_WORK: Duration = Duration::from_secs(1);

/// Which program is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Program {
    /// `harc`.
    Harc,
    /// `harc -d`.
    Unharc,
    /// `harc -dcf`.
    Harccat,
    /// `harcgrep`.
    Harcgrep,
}

impl Program {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Harc => "harc",
            Self::Unharc => "unharc",
            Self::Harccat => "harccat",
            Self::Harcgrep => "harcgrep",
        }
    }

    /// The exit code for an error: gzip's or grep's.
    pub(super) fn failure(self) -> u8 {
        if self == Self::Harcgrep { 2 } else { 1 }
    }
}

pub(super) fn say(program: Program, message: fmt::Arguments) {
    // With standard error gone there is nowhere left to complain.
    let _ = io::stderr().write_all(format!("{}: {message}\n", program.name()).as_bytes());
}

/// How much a message matters, least first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Severity {
    #[default]
    Remark,
    Warning,
    /// A warning that `-q` does not hide.
    Loss,
    Error,
}

impl Severity {
    /// gzip's.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Remark => 0,
            Self::Warning | Self::Loss => 2,
            Self::Error => 1,
        }
    }
}

/// All that was wrong with one file, when reading went on after the first.
#[derive(Debug)]
pub(super) struct Flaws(Vec<anyhow::Error>);

impl Flaws {
    /// Fails with `errors`, if there are any.
    pub fn check(errors: impl IntoIterator<Item = Error>) -> anyhow::Result<()> {
        let errors = Vec::from_iter(errors.into_iter().map(anyhow::Error::from));
        anyhow::ensure!(errors.is_empty(), Self(errors));
        Ok(())
    }
}

impl fmt::Display for Flaws {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.0.iter().map(explain)).join("; "))
    }
}

/// One of the programs' own errors, on its way through the library.
#[derive(Debug)]
struct Carried(anyhow::Error);

impl fmt::Display for Carried {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Carried {}

pub(super) fn carry(error: anyhow::Error) -> io::Error {
    io::Error::other(Carried(error))
}

/// The error that was [carried](carry), or else the library's own.
pub(super) fn received(error: Error) -> anyhow::Error {
    match error {
        Error::Io(error) => {
            error.downcast::<Carried>().map_or_else(|other| Error::Io(other).into(), |carried| carried.0)
        }
        other => other.into(),
    }
}

/// Why an operand is not read, and how much that matters.
#[derive(Debug)]
pub(super) struct Skipped(pub Severity, pub String);

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.1)
    }
}

/// What there is to say about one file. It is printed in the files' order, whichever thread did the work.
#[derive(Default)]
pub(super) struct Notes(pub Vec<(Severity, String)>);

impl Notes {
    pub fn add(&mut self, severity: Severity, message: impl fmt::Display) {
        self.0.push((severity, message.to_string()));
    }

    /// Junk after an archive is a warning, and anything else an error.
    pub fn failure(&mut self, error: &anyhow::Error) {
        if let Some(Flaws(errors)) = error.downcast_ref() {
            return errors.iter().for_each(|error| self.failure(error));
        }
        if let Some(Skipped(severity, message)) = error.downcast_ref() {
            return self.add(*severity, message);
        }
        let severity = if matches!(error.downcast_ref(), Some(Error::TrailingData { .. })) {
            Severity::Warning
        } else {
            Severity::Error
        };
        self.add(severity, explain(error));
    }
}

/// The error with its causes, and what can be done about it.
pub(super) fn explain(error: &anyhow::Error) -> String {
    if let Some(Error::AmbiguousDate { formats: [day, month], .. }) = error.downcast_ref() {
        return format!("{error:#}; say which with --time-format '{day}' or --time-format '{month}'");
    }
    let advice = match error.downcast_ref() {
        Some(Error::Damaged { .. } | Error::Misnamed { format: Format::Harc, .. }) => {
            "; harc --recover saves the blocks that are sound"
        }
        Some(Error::Unsupported { format, .. }) if format.is_readable() => ", harccat or harc --recompress",
        Some(Error::Unsupported { format: Format::Zip, .. }) => {
            "; harccat and harcgrep read them with --inside"
        }
        Some(Error::UnmarkedUtf16) => " with --encoding, as utf-16le, utf-16be or none",
        Some(Error::NoStamps) => "; --time-field and --time-format name them",
        _ => "",
    };
    format!("{error:#}{advice}")
}

/// Counts input bytes, and draws a bar once the work has proved long.
pub(super) struct Progress {
    /// When the work began; `None` if there is to be no bar.
    start: Option<Instant>,
    total: Option<u64>,
    done: AtomicU64,
    bar: OnceLock<ProgressBar>,
}

impl Progress {
    pub fn hidden() -> Self {
        Self { start: None, total: None, done: AtomicU64::new(0), bar: OnceLock::new() }
    }

    pub fn shown(total: Option<u64>) -> Self {
        Self { start: Some(Instant::now()), total, ..Self::hidden() }
    }

    pub fn advance(&self, bytes: u64) {
        let Some(start) = self.start else { return };
        let done = self.done.fetch_add(bytes, Relaxed) + bytes;
        if start.elapsed() >= LONG_WORK {
            self.bar.get_or_init(|| self.new_bar(done, start.elapsed())).set_position(done);
        }
    }

    fn new_bar(&self, done: u64, elapsed: Duration) -> ProgressBar {
        let (bar, template) = match self.total {
            Some(total) => {
                (ProgressBar::new(total), "[{wide_bar}] {bytes}/{total_bytes}  {bytes_per_sec}  {eta} left")
            }
            None => (ProgressBar::no_length(), "{bytes}  {bytes_per_sec}  {elapsed}"),
        };
        let style =
            ProgressStyle::with_template(template).expect("the templates are valid").progress_chars("=> ");
        let bar = bar.with_style(style).with_position(done).with_elapsed(elapsed);
        // The bytes so far did not come in this instant.
        bar.reset_eta();
        bar
    }

    /// Runs `print` with the bar out of the way.
    pub fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(bar) => bar.suspend(print),
            None => print(),
        }
    }

    pub fn finish(&self) {
        self.bar.get().inspect(|bar| bar.finish_and_clear());
    }
}
