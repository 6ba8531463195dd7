//! Compresses, decompresses, tests or recovers one file, in the order that loses nothing: write, verify, sync,
//! name, and only then remove.

use std::fmt;
use std::fs::{File, OpenOptions};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::PoisonError;
use std::time::{Instant, SystemTime};

use anyhow::{Context as _, Result, anyhow, bail, ensure};
use harc::{Error, Format, Workers};

use super::args::Mode;
use super::savings::Savings;
use super::settings::Settings;
use super::transfer::{Outcome, Stale, Transfer};
use super::{file_times, recompress, turns};
use crate::cli::files::names::{self, shown};
use crate::cli::files::{Input, Kept, NewFile, Outgoing, Predecessor, Sink};
use crate::cli::report::{Notes, Severity};
use crate::cli::sys::{self, Status};

const HAS_WRITER: &str = "a program has it open for writing";
const NEVER: &str = "--recompress overwrites no archive, even with -f";
const IS_LINK: &str = "it is a link; -f lets";

pub(super) struct Conversion<'a> {
    settings: &'a Settings,
    path: &'a Path,
    input: &'a Input,
    transfer: Transfer<'a>,
}

fn reason(kept: Kept) -> String {
    match kept {
        Kept::Changed => Stale::Changed.to_string(),
        Kept::HasWriter => HAS_WRITER.into(),
    }
}

/// What `-v` says of a file whose work began at `start`. Savings are also added to the run's total.
fn report(settings: &Settings, outcome: &Outcome, start: Instant) -> String {
    let Outcome { raw, packed, taken, .. } = *outcome;
    let (ratio, speed) =
        (raw as f64 / packed.max(1) as f64, raw as f64 / 1e6 / start.elapsed().as_secs_f64());
    let sizes = match settings.mode {
        Mode::Compress if settings.args.recompress => {
            let savings = Savings { files: 1, before: taken, after: packed, raw };
            settings.saved.lock().unwrap_or_else(PoisonError::into_inner).add(savings);
            savings.to_string()
        }
        Mode::Compress => format!("{raw} -> {packed} bytes, ratio {ratio:.2}"),
        _ => format!("{packed} -> {raw} bytes, ratio {ratio:.2}"),
    };
    format!("{sizes}, {speed:.0} MB/s{}", if settings.mode == Mode::Test { ", OK" } else { "" })
}

impl<'a> Conversion<'a> {
    pub fn run(settings: &Settings, workers: &Workers, path: &Path, notes: &mut Notes) -> Result<()> {
        Conversion::convert(settings, workers, path, notes).or_else(|error| match error.downcast_ref() {
            Some(Error::Unsupported { format, .. }) if settings.args.recompress => {
                notes.add(
                    Severity::Warning,
                    format_args!("skipped, because harc cannot unpack {format} files"),
                );
                Ok(())
            }
            _ => Err(error),
        })
    }

    fn convert(settings: &Settings, workers: &Workers, path: &Path, notes: &mut Notes) -> Result<()> {
        let (args, start, input) = (&settings.args, Instant::now(), &settings.open(path)?);
        let any_format = settings.mode == Mode::Decompress && args.force && settings.to_stdout(path);
        let unpacks = args.recompress && recompress::unpacks(settings, path, input, workers)?;
        let mut this = Conversion {
            settings,
            path,
            input,
            transfer: Transfer { settings, workers, input, any_format, unpacks, notes },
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
            notes.add(Severity::Remark, report(settings, &outcome, start));
        }
        Ok(())
    }

    fn warn(&mut self, message: fmt::Arguments) {
        self.transfer.notes.add(Severity::Warning, message);
    }

    fn skip(&mut self, reason: fmt::Arguments) -> Result<Option<Outcome>> {
        self.warn(format_args!("skipped, because {reason}"));
        Ok(None)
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
        if let Some(stale) = outcome.stale.filter(|_| self.settings.args.verify) {
            bail!("{} does not verify: {stale}", sink.name);
        }
        Ok(outcome)
    }

    /// Writes to something that is already there and stays what it is.
    fn stream(&mut self, mut sink: Sink) -> Result<Outcome> {
        let (args, metadata) = (&self.settings.args, sys::status(&sink.file).ok());
        metadata.iter().try_for_each(|metadata| self.input.refuse_as_output(metadata, &sink.name))?;
        let refused = self.settings.mode == Mode::Compress && !args.force && sink.file.is_terminal();
        ensure!(!refused, "compressed data is not written to a terminal; -f does it anyway");
        let is_live = self.settings.is_live(self.input);
        if is_live && !self.transfer.unpacks {
            sys::defer_stop();
        }
        let _turn = is_live.then(|| turns::take(self.settings, self.input, &sink));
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
        let in_place = args.output.is_none() && target == self.path;
        if (in_place || self.removes()) && self.outgoing().has_writer() {
            return self.skip(format_args!("{HAS_WRITER}"));
        }
        if in_place {
            return self.rewrite();
        }
        let existing = sys::status_at(&target).ok();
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
                target = names::behind_links(&target)?;
            }
        }
        let older = match sys::link_status(&target) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => bail!("cannot create {name}: {error}"),
            other => other.ok(),
        };
        let Some(older) = older else {
            return self.write_file(target, args.force && !args.recompress).map(Some);
        };
        if args.recompress && !self.may_recompress_over(&target, &older) {
            return self.resume(target, &older);
        }
        if self.is_anothers_output(&older) {
            return self.skip(format_args!("{name} was just made from another file"));
        }
        if !args.force && !self.user_agrees(&name) {
            return self.skip(format_args!("{name} already exists; -f overwrites it"));
        }
        let is_written = || Input::open(&target).is_ok_and(|older| sys::has_writer(&older.file));
        if args.recursive && older.is_file() && is_written() {
            return self.skip(format_args!("a program has {name} open for writing"));
        }
        self.write_file(target, true).map(Some)
    }

    /// Whether `older` is plainly no archive: it is empty and no logger has it open, or `-o` names it and it is not
    /// packed.
    fn may_recompress_over(&self, target: &Path, older: &Status) -> bool {
        let is_none = |file: Input| match older.len() {
            0 => !sys::has_writer(&file.file),
            _ => self.settings.args.output.is_some() && matches!(file.source().format(), Ok(Format::Plain)),
        };
        older.is_file() && self.settings.open(target).is_ok_and(is_none)
    }

    /// Under `--recompress`, an older archive never gives way to other content. One that has the same content was
    /// left by an interrupted run, whose job is finished here; it is made again first for `-f`, and for options that it
    /// may not have been made with.
    fn resume(&mut self, target: PathBuf, older: &Status) -> Result<Option<Outcome>> {
        let (args, name) = (&self.settings.args, shown(&target));
        if !older.is_file() || self.input.origin.is_none() {
            return self.skip(format_args!("{name} already exists, and {NEVER}"));
        }
        let Transfer { workers, unpacks, ref mut notes, .. } = self.transfer;
        let Some((mut archive, mut outcome)) =
            recompress::earlier_result(self.input, unpacks, &target, workers, notes)?
        else {
            return match self.is_anothers_output(older) {
                true => self.skip(format_args!("{name} was just made from another file")),
                false => self.skip(format_args!("{name} already exists with other content, and {NEVER}")),
            };
        };
        let lacks_time = || {
            !args.no_name && file_times::lacks_time(&archive.file, self.input, outcome.last_change, workers)
        };
        if (args.force || args.compatible || args.given_year.is_some() || lacks_time()) && !outcome.partial {
            outcome = self
                .succeed(Outgoing { path: &target, input: &archive, heed_writers: true })
                .with_context(|| name.clone())?;
        } else {
            ensure!(!args.verify || self.input.is_untouched()?, "{name} does not verify: {}", Stale::Changed);
            if !outcome.partial && archive.is_untouched_at(&target) {
                let copied = self.input.copy_attributes(&archive.file, true);
                self.complete_attributes(copied, &archive.file, &name, &outcome, None);
                archive.note_attributes()?;
            }
            if self.removes() || args.synchronous {
                sys::sync_file(&archive.file)
                    .and_then(|()| sys::sync_directory(names::directory_of(&target), &archive.file))
                    .with_context(|| format!("cannot sync {name}"))?;
            }
            ensure!(archive.is_untouched_at(&target), "kept, because {name} changed while it was read");
        }
        self.remove_source(&outcome).map(|()| Some(outcome))
    }

    fn is_anothers_output(&self, file: &Status) -> bool {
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

    /// A file that is named may be one that its writer is about to close, as rotatelogs hands them over.
    fn outgoing(&self) -> Outgoing<'a> {
        Outgoing { path: self.path, input: self.input, heed_writers: self.settings.args.recursive }
    }

    fn is_spared_link(&self) -> bool {
        !self.settings.args.force && (self.path.is_symlink() || sys::has_other_names(&self.input.metadata))
    }

    /// A complete output that has no name yet.
    fn prepare(&mut self, target: PathBuf, verified: bool) -> Result<(NewFile, Outcome)> {
        let mut output = NewFile::create(target)?;
        // This reads the input, so it comes before the check that the input has not changed.
        let is_unpacked = self.settings.mode != Mode::Compress;
        let text_time =
            is_unpacked.then(|| file_times::for_text(self.input, self.transfer.workers)).flatten();
        let outcome = self.fill(&mut output.sink, verified)?;
        let attributes = match self.input.metadata.is_file() {
            true => self.input.copy_attributes(&output.sink.file, self.settings.mode == Mode::Compress),
            false => output.share(),
        };
        let time = self.time_for_years(&output.sink.file, &outcome)?.or(text_time);
        self.complete_attributes(attributes, &output.sink.file, &output.sink.name, &outcome, time);
        Ok((output, outcome))
    }

    /// The last change that the archive `output` needs in place of a year that the input stores.
    fn time_for_years(&self, output: &File, outcome: &Outcome) -> Result<Option<SystemTime>> {
        let workers = self.transfer.workers;
        match outcome.dropped {
            Some(times) => file_times::for_archive(output, self.input, times, workers)
                .or_else(|error| if self.settings.args.no_name { Ok(times[1]) } else { Err(error) }),
            None => Ok(None),
        }
    }

    fn complete_attributes(
        &mut self,
        copied: io::Result<()>,
        output: &File,
        name: &str,
        outcome: &Outcome,
        time: Option<SystemTime>,
    ) {
        let dated = match time {
            Some(time) => output.set_modified(time),
            None => recompress::backdate(output, self.input, outcome, self.transfer.workers),
        };
        if let Err(error) = copied.and(dated) {
            self.warn(format_args!("cannot copy the mode, times or attributes to {name}: {error}"));
        }
    }

    fn note_made(&self, output: &Status) {
        let mut made = self.settings.made.lock().unwrap_or_else(PoisonError::into_inner);
        made.insert(sys::identity(output), sys::identity(&self.input.metadata));
    }

    fn write_file(&mut self, target: PathBuf, replace: bool) -> Result<Outcome> {
        let args = &self.settings.args;
        let (output, outcome) = self.prepare(target.clone(), args.verify || self.removes())?;
        let flaw = outcome.flaw();
        if let Some(flaw) = flaw.as_ref().filter(|_| target.symlink_metadata().is_ok()) {
            bail!("{} is left as it was, because {flaw}; -o writes the result elsewhere", shown(&target));
        }
        let predecessor = if replace && flaw.is_none() { Predecessor::Any } else { Predecessor::Forbidden };
        self.note_made(&output.commit(predecessor, self.removes() || args.synchronous)?);
        if args.recompress && outcome.partial {
            let name = shown(&target);
            self.warn(format_args!(
                "{name} has only what comes before that; remove it before you try a repaired file"
            ));
        }
        self.remove_source(&outcome).map(|()| outcome)
    }

    /// Does what `--rm` asks, once the output is verified and on disk.
    fn remove_source(&mut self, outcome: &Outcome) -> Result<()> {
        let kept = match outcome.flaw() {
            _ if !self.removes() => None,
            _ if !self.input.metadata.is_file() => Some("it is not a regular file".into()),
            Some(flaw) => Some(flaw),
            None if self.is_spared_link() => Some(format!("{IS_LINK} --rm remove it")),
            None => self.outgoing().remove()?.err().map(reason),
        };
        kept.inspect(|reason| self.warn(format_args!("kept, because {reason}")));
        Ok(())
    }

    /// Compresses an archive again under its own name.
    fn rewrite(&mut self) -> Result<Option<Outcome>> {
        if self.is_spared_link() {
            return self.skip(format_args!("{IS_LINK} --recompress replace it"));
        }
        self.succeed(self.outgoing()).map(Some)
    }

    /// Puts the output in the place of an archive with the same content. That removes it, so it takes the care of `--rm`.
    fn succeed(&mut self, older: Outgoing) -> Result<Outcome> {
        let (output, outcome) = self.prepare(older.path.to_owned(), true)?;
        let replaced = match outcome.flaw() {
            Some(flaw) => Err(flaw),
            None if !self.input.is_untouched()? => Err(reason(Kept::Changed)),
            None => older.replace(output)?.map_err(reason),
        };
        self.note_made(&replaced.map_err(|reason| anyhow!("kept as it is, because {reason}"))?);
        Ok(outcome)
    }
}
