//! Compresses, decompresses, tests or recovers one file, in the order that loses nothing: write, verify, sync,
//! name, and only then remove.

use std::fs::{self, Metadata, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::PoisonError;
use std::time::Instant;

use anyhow::{Context as _, Result, bail, ensure};
use harc::Workers;

use super::args::Mode;
use super::settings::Settings;
use super::transfer::{Outcome, Transfer};
use crate::cli::files::names::{self, shown};
use crate::cli::files::{Input, NewFile, Predecessor, Removal, Sink, remove};
use crate::cli::report::{Notes, Severity};
use crate::cli::sys;

const CHANGED: &str = "it changed while it was read";
const IS_LINK: &str = "it is a link; -f lets";

pub(super) struct Conversion<'a> {
    settings: &'a Settings,
    path: &'a Path,
    input: &'a Input,
    transfer: Transfer<'a>,
}

impl Conversion<'_> {
    pub fn run(settings: &Settings, workers: &Workers, path: &Path, notes: &mut Notes) -> Result<()> {
        let (args, start, input) = (&settings.args, Instant::now(), &settings.open(path)?);
        let any_format = settings.mode == Mode::Decompress && args.force && settings.to_stdout(path);
        let mut this = Conversion {
            settings,
            path,
            input,
            transfer: Transfer { settings, workers, input, any_format, notes },
        };
        let may_be_packed = settings.mode == Mode::Compress
            && !args.recompress
            && !names::is_stdin(path)
            && input.origin.is_some();
        let is_packed = may_be_packed && this.transfer.is_packed()?;
        let outcome = match settings.target(path) {
            None if settings.mode == Mode::Test => this.unverified(&mut io::sink())?,
            None => this.stream(Sink::stdout()?)?,
            Some(target) => match this.write_to(target)? {
                Some(outcome) => outcome,
                None => return Ok(()),
            },
        };
        if is_packed {
            notes.add(
                Severity::Remark,
                "it was compressed already; --recompress unpacks such a file first, and saves space",
            );
        }
        if args.verbose {
            let Outcome { raw, packed, .. } = outcome;
            let (from, to) = if settings.mode == Mode::Compress { (raw, packed) } else { (packed, raw) };
            let (ratio, speed) =
                (raw as f64 / packed.max(1) as f64, raw as f64 / 1e6 / start.elapsed().as_secs_f64());
            let verdict = if settings.mode == Mode::Test { ", OK" } else { "" };
            notes.add(
                Severity::Remark,
                format_args!("{from} -> {to} bytes, ratio {ratio:.2}, {speed:.0} MB/s{verdict}"),
            );
        }
        Ok(())
    }

    fn warn(&mut self, message: std::fmt::Arguments) {
        self.transfer.notes.add(Severity::Warning, message);
    }

    fn unverified(&mut self, out: &mut dyn Write) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        self.transfer.run(out, None, &mut outcome).map(|()| outcome)
    }

    fn fill(&mut self, sink: &mut Sink, verified: bool) -> Result<Outcome> {
        if self.settings.mode != Mode::Compress {
            sink.allow_holes();
        }
        let outcome = if verified { self.transfer.run_verified(sink) } else { self.unverified(sink) }?;
        ensure!(!(outcome.stale && self.settings.args.verify), "{} does not verify: {CHANGED}", sink.name);
        Ok(outcome)
    }

    /// Writes to something that is already there and stays what it is.
    fn stream(&mut self, mut sink: Sink) -> Result<Outcome> {
        let (args, metadata) = (&self.settings.args, sink.file.metadata().ok());
        metadata.iter().try_for_each(|metadata| self.input.refuse_as_output(metadata, &sink.name))?;
        let refused = self.settings.mode == Mode::Compress && !args.force && sink.file.is_terminal();
        ensure!(!refused, "compressed data is not written to a terminal; -f does it anyway");
        let outcome = self.fill(&mut sink, args.verify)?;
        if args.synchronous && metadata.is_some_and(|metadata| metadata.is_file()) {
            sink.file.sync_all().map_err(|error| sink.failed("sync", error))?;
        }
        sys::check_close(&sink.file).map_err(|error| sink.failed("close", error))?;
        Ok(outcome)
    }

    /// Returns nothing if the file is skipped.
    fn write_to(&mut self, mut target: PathBuf) -> Result<Option<Outcome>> {
        let (args, name) = (&self.settings.args, shown(&target));
        if args.output.is_none() && target == self.path {
            return self.rewrite();
        }
        let existing = fs::metadata(&target).ok();
        if let Some(existing) = &existing {
            self.input.refuse_as_output(existing, &name)?;
            ensure!(!existing.is_dir(), "the output, {name}, is a directory");
        }
        if args.output.is_some() {
            let special = || {
                existing
                    .as_ref()
                    .filter(|existing| !existing.is_file())
                    .map(|_| OpenOptions::new().write(true).open(&target))
            };
            if let Some(file) = sys::named_descriptor(&target).or_else(special) {
                let outcome = self
                    .stream(Sink::new(file.with_context(|| format!("cannot open {name}"))?, name.clone()))?;
                if self.removes() {
                    self.warn(format_args!("kept, because {name} is not a file that can be checked"));
                }
                return Ok(Some(outcome));
            }
            // A link that was asked for by name is written through.
            if existing.is_some() {
                target = fs::canonicalize(&target)?;
            }
        }
        let older = match fs::symlink_metadata(&target) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => bail!("cannot create {name}: {error}"),
            other => other.ok(),
        };
        if older.as_ref().is_some_and(|older| self.is_anothers_output(older)) {
            self.warn(format_args!("skipped, because {name} was just made from another file"));
            return Ok(None);
        }
        let replace = args.force || older.is_some() && self.user_agrees(&name);
        if older.is_some() && !replace {
            self.warn(format_args!("skipped, because {name} already exists; -f overwrites it"));
            return Ok(None);
        }
        self.write_file(target, replace).map(Some)
    }

    fn is_anothers_output(&self, file: &Metadata) -> bool {
        let made = self.settings.made.lock().unwrap_or_else(PoisonError::into_inner);
        made.get(&sys::identity(file)).is_some_and(|source| *source != sys::identity(&self.input.metadata))
    }

    fn user_agrees(&self, name: &str) -> bool {
        let ask = || {
            let mut answer = String::new();
            let asked = write!(
                io::stderr(),
                "{}: {name} already exists; overwrite it (y or n)? ",
                self.settings.program.name()
            );
            asked.and_then(|()| io::stdin().read_line(&mut answer)).is_ok() && answer.starts_with(['y', 'Y'])
        };
        self.settings.interactive && !names::is_stdin(self.path) && self.settings.progress.aside(ask)
    }

    fn removes(&self) -> bool {
        self.settings.args.rm && self.settings.mode != Mode::Recover && !names::is_stdin(self.path)
    }

    fn is_spared_link(&self) -> bool {
        !self.settings.args.force && (self.path.is_symlink() || sys::has_other_names(&self.input.metadata))
    }

    /// A complete output that has no name yet.
    fn prepare(&mut self, target: PathBuf, verified: bool) -> Result<(NewFile, Outcome)> {
        let mut output = NewFile::create(target)?;
        let outcome = self.fill(&mut output.sink, verified)?;
        let attributes = match self.input.metadata.is_file() {
            true => output.copy_attributes(self.input, self.settings.mode == Mode::Compress),
            false => sys::share(&output.sink.file),
        };
        if let Err(error) = attributes {
            self.warn(format_args!(
                "cannot copy the mode, times or attributes to {}: {error}",
                output.sink.name
            ));
        }
        Ok((output, outcome))
    }

    fn commit(&self, output: NewFile, predecessor: Predecessor, durable: bool) -> Result<()> {
        let made = sys::identity(&output.commit(predecessor, durable)?);
        self.settings
            .made
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(made, sys::identity(&self.input.metadata));
        Ok(())
    }

    fn write_file(&mut self, target: PathBuf, replace: bool) -> Result<Outcome> {
        let args = &self.settings.args;
        let (output, outcome) = self.prepare(target.clone(), args.verify || self.removes())?;
        let whole = !outcome.partial && !outcome.stale;
        if !whole && target.symlink_metadata().is_ok() {
            let reason = if outcome.stale { CHANGED } else { "not all of it was decoded" };
            bail!("{} is left as it was, because {reason}; -o writes the result elsewhere", shown(&target));
        }
        self.commit(
            output,
            if replace && whole { Predecessor::Any } else { Predecessor::Forbidden },
            self.removes() || args.synchronous,
        )?;
        match () {
            _ if !self.removes() => {}
            _ if !self.input.metadata.is_file() => {
                self.warn(format_args!("kept, because it is not a regular file"))
            }
            _ if outcome.partial => self.warn(format_args!("kept, because not all of it was decoded")),
            _ if self.is_spared_link() => self.warn(format_args!("kept, because {IS_LINK} --rm remove it")),
            _ if outcome.stale || remove(self.path, self.input)? == Removal::Changed => {
                self.warn(format_args!("kept, because {CHANGED}"))
            }
            _ => {}
        }
        Ok(outcome)
    }

    /// Compresses an archive again under its own name. That removes the old one, so it takes the same care.
    fn rewrite(&mut self) -> Result<Option<Outcome>> {
        if self.is_spared_link() {
            self.warn(format_args!("skipped, because {IS_LINK} --recompress replace it"));
            return Ok(None);
        }
        let (output, outcome) = self.prepare(self.path.to_owned(), true)?;
        ensure!(!outcome.partial, "kept as it is, because not all of it was decoded");
        ensure!(!outcome.stale, "kept as it is, because {CHANGED}");
        self.commit(output, Predecessor::Source(self.input), true).map(|()| Some(outcome))
    }
}
