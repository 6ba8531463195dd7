//! What all the files of one run share, and where each one's output goes.

use std::collections::HashMap;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, ensure};
use harc::{Dating, Format};

use super::args::{Args, Mode};
use super::savings::Savings;
use crate::cli::files::Input;
use crate::cli::files::names::{self, is_stdin};
use crate::cli::report::{self, Notes, Program, Progress, Severity};
use crate::cli::sys::Identity;

pub(super) struct Settings {
    pub program: Program,
    pub args: Args,
    pub mode: Mode,
    pub progress: Arc<Progress>,
    /// Whether there is someone to ask before overwriting.
    pub interactive: bool,
    /// Each file that this run has made, and the one that it was made from.
    pub made: Mutex<HashMap<Identity, Identity>>,
    /// Of the files that `--recompress -v` has reported.
    pub saved: Mutex<Savings>,
}

impl Settings {
    pub fn reads_archives(&self) -> bool {
        !matches!(self.mode, Mode::Compress | Mode::Analyze)
    }

    pub fn converts(&self) -> bool {
        matches!(self.mode, Mode::Compress | Mode::Decompress | Mode::Recover | Mode::Test)
    }

    /// Whether inputs may be in any format, or plain.
    pub fn reads_anything(&self) -> bool {
        self.mode == Mode::Extract || self.mode == Mode::Decompress && self.args.force && self.args.stdout
    }

    pub fn is_archive(&self, path: &Path) -> bool {
        names::without_suffix(path, &self.args.suffix).is_some()
    }

    /// Whether `path` has the suffix of our archives, or of another compressed format.
    pub fn has_packed_suffix(&self, path: &Path) -> bool {
        self.is_archive(path) || unpacked_name(path) != path
    }

    /// Whether `input` is a stream that is written as it comes, and whose writer stops us with a signal.
    pub fn is_live(&self, input: &Input) -> bool {
        self.mode == Mode::Compress && self.args.flush_timeout.is_some() && !input.metadata.is_file()
    }

    /// What the archive of `input` stores for stamps that have no year.
    pub fn dating(&self, input: &Input) -> Dating {
        match self.args.given_year {
            Some(year) => year,
            None if self.args.no_name => Dating::NONE,
            None if self.is_live(input) => Dating::CLOCK,
            None => Dating::OF_SOURCE,
        }
    }

    /// Whether what comes of `path` goes to standard output.
    pub fn to_stdout(&self, path: &Path) -> bool {
        let asked = self.args.output.as_deref().map_or(self.args.stdout || is_stdin(path), is_stdin);
        self.mode != Mode::Test && (asked || !self.converts())
    }

    /// Whether the output is named after `path`.
    pub fn derives_name(&self, path: &Path) -> bool {
        self.mode != Mode::Test && self.args.output.is_none() && !self.to_stdout(path)
    }

    /// The output's name, if it is a file and one can be made.
    pub fn target(&self, path: &Path) -> Option<PathBuf> {
        match self.mode {
            _ if !self.derives_name(path) => self.args.output.clone().filter(|_| !self.to_stdout(path)),
            Mode::Compress if self.args.recompress && self.is_archive(path) => Some(path.to_owned()),
            Mode::Compress if self.args.recompress => {
                Some(names::with_suffix(&unpacked_name(path), &self.args.suffix))
            }
            Mode::Compress => Some(names::with_suffix(path, &self.args.suffix)),
            _ => names::without_suffix(path, &self.args.suffix),
        }
    }

    pub fn open(&self, path: &Path) -> Result<Input> {
        let mut input = Input::open(path)?;
        let refused = self.reads_archives()
            && !self.args.force
            && !input.metadata.is_file()
            && input.file.is_terminal();
        ensure!(!refused, "compressed data is not read from a terminal; -f does it anyway");
        if self.is_archive(path) {
            input.promised = Format::Harc;
        }
        if !self.reads_archives() && !self.args.recompress {
            input.promised = Format::Plain;
        }
        Ok(input)
    }

    pub fn print_total(&self) {
        let total = *self.saved.lock().unwrap_or_else(PoisonError::into_inner);
        if total.files > 1 {
            report::say(self.program, format_args!("total of {} files: {total}", total.files));
        }
    }

    /// Prints a file's notes, and returns the worst.
    pub fn print(&self, path: &Path, notes: Notes) -> Severity {
        for (_, message) in
            notes.0.iter().filter(|(severity, _)| !self.args.quiet || *severity > Severity::Warning)
        {
            self.progress
                .aside(|| report::say(self.program, format_args!("{}: {message}", names::shown(path))));
        }
        notes.0.iter().map(|(severity, _)| *severity).max().unwrap_or_default()
    }
}

/// The name less the suffix of a format that is unpacked.
fn unpacked_name(path: &Path) -> PathBuf {
    match Format::of_name(path) {
        format if format == Format::Plain || !format.is_readable() => path.to_owned(),
        format
            if format
                .extensions()
                .iter()
                .any(|known| names::without_suffix(path, format!(".{known}").as_ref()).is_some()) =>
        {
            path.with_extension("")
        }
        // Any other suffix is short for `.tar` and the format's.
        _ => path.with_extension("tar"),
    }
}
