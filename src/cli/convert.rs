//! Compresses, decompresses, tests or recovers one file, in the order that loses nothing: write, verify, sync,
//! name, and only then remove.

use std::fs::{self, OpenOptions};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context as _, Result, bail, ensure};

use super::args::Mode;
use super::content::{self, Format};
use super::input::Input;
use super::names::{self, shown};
use super::output::NewFile;
use super::report::{Notes, Severity};
use super::run::Context;
use super::sink::Sink;
use super::{feed, sys, verify};
use crate::archive::recovery::recover_on;
use crate::pipeline::Engine;
use crate::{Error, Loss};

pub(super) struct Conversion<'a> {
    pub context: &'a Context,
    pub engine: &'a Engine,
    pub path: &'a Path,
    pub input: Input,
    pub notes: &'a mut Notes,
}

/// What a conversion came to.
#[derive(Default)]
struct Sizes {
    raw: u64,
    packed: u64,
    /// Whether some of the input is not in the output.
    partial: bool,
}

impl Conversion<'_> {
    /// `target` is the output's name; with none it is standard output, or for a test nothing.
    pub fn run(mut self, target: Option<PathBuf>) -> Result<()> {
        let (args, start) = (&self.context.args, Instant::now());
        let sizes = match target {
            None if self.context.mode == Mode::Test => Some(self.transfer(false, &mut io::sink())?),
            None => Some(self.stream(Sink::stdout()?)?),
            Some(target) => self.write_to(target)?,
        };
        if let Some(Sizes { raw, packed, .. }) = sizes.filter(|_| args.verbose) {
            let (from, to) = if self.context.mode == Mode::Compress { (raw, packed) } else { (packed, raw) };
            let (ratio, speed) =
                (raw as f64 / packed.max(1) as f64, raw as f64 / 1e6 / start.elapsed().as_secs_f64());
            let verdict = if self.context.mode == Mode::Test { ", OK" } else { "" };
            self.notes.add(
                Severity::Remark,
                format_args!("{from} -> {to} bytes, ratio {ratio:.2}, {speed:.0} MB/s{verdict}"),
            );
        }
        Ok(())
    }

    /// Writes to something that is already there and stays what it is.
    fn stream(&mut self, mut sink: Sink) -> Result<Sizes> {
        let args = &self.context.args;
        self.input.refuse_as_output(&sink.file.metadata()?, &sink.name)?;
        if self.context.mode == Mode::Compress {
            ensure!(
                args.force || !sink.file.is_terminal(),
                "compressed data is not written to a terminal; -f does it anyway"
            );
        } else {
            sink.allow_holes();
        }
        let sizes = self.transfer(args.verify, &mut sink)?;
        if args.synchronous && sink.file.metadata()?.is_file() {
            sink.file.sync_all().map_err(|error| sink.failed("sync", error))?;
        }
        sys::check_close(&sink.file).map_err(|error| sink.failed("close", error))?;
        Ok(sizes)
    }

    fn write_to(&mut self, mut target: PathBuf) -> Result<Option<Sizes>> {
        let (args, name) = (&self.context.args, shown(&target));
        if let Ok(existing) = fs::metadata(&target) {
            self.input.refuse_as_output(&existing, &name)?;
            ensure!(!existing.is_dir(), "the output, {name}, is a directory");
            let stdout = Sink::stdout()
                .ok()
                .filter(|sink| sink.file.metadata().is_ok_and(|stdout| sys::same_file(&stdout, &existing)));
            if args.output.is_some() && (!existing.is_file() || target.is_symlink() && stdout.is_some()) {
                let open =
                    || OpenOptions::new().write(true).open(&target).map(|file| Sink::new(file, name.clone()));
                let sizes = self
                    .stream(stdout.map_or_else(open, Ok).with_context(|| format!("cannot open {name}"))?)?;
                if self.removes() {
                    self.notes.add(
                        Severity::Warning,
                        format_args!("kept, because {name} is not a file that can be checked"),
                    );
                }
                return Ok(Some(sizes));
            }
            // A link that was asked for by name is written through.
            if args.output.is_some() {
                target = fs::canonicalize(&target)?;
            }
        }
        let taken = match fs::symlink_metadata(&target) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => bail!("cannot create {name}: {error}"),
            other => other.is_ok(),
        };
        let replace = args.force || taken && self.user_agrees(&name);
        if taken && !replace {
            self.notes.add(
                Severity::Warning,
                format_args!("skipped, because {name} already exists; -f overwrites it"),
            );
            return Ok(None);
        }
        self.write_file(target, replace).map(Some)
    }

    fn user_agrees(&self, name: &str) -> bool {
        let ask = || {
            let mut answer = String::new();
            let asked = write!(
                io::stderr(),
                "{}: {name} already exists; overwrite it (y or n)? ",
                self.context.program.name()
            );
            asked.and_then(|()| io::stdin().read_line(&mut answer)).is_ok() && answer.starts_with(['y', 'Y'])
        };
        self.context.interactive && !names::is_stdin(self.path) && self.context.progress.aside(ask)
    }

    fn removes(&self) -> bool {
        self.context.args.rm && self.context.mode != Mode::Recover && !names::is_stdin(self.path)
    }

    fn write_file(&mut self, target: PathBuf, replace: bool) -> Result<Sizes> {
        let (args, mode) = (&self.context.args, &self.context.mode);
        let (regular, checks) = (self.input.origin.is_some(), args.verify || self.removes());
        let mut output = NewFile::create(target, regular || !names::is_stdin(self.path))?;
        if *mode != Mode::Compress {
            output.sink.allow_holes();
        }
        let sizes = self.transfer(args.verify, &mut output.sink)?;
        let faithful =
            !checks || *mode == Mode::Recover || sizes.partial || self.read_back(&mut output.sink)?;
        if regular && let Err(error) = output.copy_attributes(&self.input) {
            self.notes.add(
                Severity::Warning,
                format_args!("cannot copy the mode or times to {}: {error}", output.sink.name),
            );
        }
        output.commit(replace, self.removes() || args.synchronous)?;
        if self.removes() {
            match self.reason_to_keep(faithful, sizes.partial)? {
                Some(reason) => self.notes.add(Severity::Warning, format_args!("kept, because {reason}")),
                None => fs::remove_file(self.path).context("cannot remove it")?,
            }
        }
        Ok(sizes)
    }

    /// Decodes the archive again and compares it with the plain side. Returns whether they are equal; they may
    /// differ only if the input has changed or cannot be read twice.
    fn read_back(&mut self, output: &mut Sink) -> Result<bool> {
        let failed = || format!("{} does not verify", output.name);
        let (mut written, mut input) = (&output.file, &*self.input.file);
        let Some(origin) = self.input.origin else {
            if self.context.mode == Mode::Compress {
                verify::matches(self.engine, &mut written, &mut io::empty()).with_context(failed)?;
            }
            return Ok(false);
        };
        let equal = if self.context.mode == Mode::Compress {
            input.seek(io::SeekFrom::Start(origin))?;
            verify::matches(self.engine, &mut written, &mut input)
        } else {
            written.rewind()?;
            verify::matches(self.engine, &mut self.input, &mut written)
        }
        .with_context(failed)?;
        // Files in /proc and /sys change with no sign of it, but their size gives them away.
        let steady = sys::unchanged(&self.input.metadata, &self.input.file.metadata()?)
            && self.input.metadata.len() > 0;
        ensure!(equal || !steady, "{}: it differs from the input", failed());
        Ok(equal)
    }

    fn reason_to_keep(&self, faithful: bool, partial: bool) -> Result<Option<&'static str>> {
        let opened = &self.input.metadata;
        let is_link = self.path.is_symlink() || sys::has_other_names(opened);
        Ok(if !opened.is_file() {
            Some("it is not a regular file")
        } else if partial {
            Some("not all of it was decoded")
        } else if is_link && !self.context.args.force {
            Some("it is a link; -f lets --rm remove it")
        } else if !faithful || !sys::unchanged(opened, &fs::metadata(self.path)?) {
            Some("it changed while it was read")
        } else {
            None
        })
    }

    /// Does the coding. With `verify`, each block is compared with the input before it is written.
    fn transfer(&mut self, verify: bool, out: &mut impl Write) -> Result<Sizes> {
        let (args, input) = (&self.context.args, &mut self.input);
        let mut sizes = Sizes::default();
        match self.context.mode {
            Mode::Compress => {
                (sizes.raw, sizes.packed) = feed::compress(self.engine, args, verify, input, out)?
            }
            Mode::Recover => {
                let recovery = recover_on(self.engine.clone(), &mut *input, out)?;
                recovery.losses.iter().for_each(|loss| self.notes.add(Severity::Loss, describe(loss)));
                sizes = Sizes {
                    raw: recovery.recovered,
                    packed: input.taken,
                    partial: !recovery.losses.is_empty(),
                };
            }
            _ => {
                let reads_anything =
                    self.context.mode == Mode::Decompress && args.force && self.context.to_stdout(self.path);
                let format = if reads_anything {
                    content::sniff(input)?
                } else {
                    content::require_archive(input).map(|()| Format::Harc)?
                };
                let write = |block: crate::pipeline::Buffer| {
                    sizes.raw += block.len() as u64;
                    Ok(out.write_all(&block).map(|()| true)?)
                };
                match content::for_each(self.engine, (input, format), |block| block, write) {
                    Err(error) if matches!(error.downcast_ref(), Some(Error::TrailingData { .. })) => {
                        self.notes.failure(&error);
                        sizes.partial = true;
                    }
                    other => other?,
                }
                sizes.packed = input.taken;
            }
        }
        Ok(sizes)
    }
}

fn describe(loss: &Loss) -> String {
    match loss.len {
        Some(len) => format!("lost bytes {} to {} ({len} bytes)", loss.start, loss.start + (len - 1)),
        None => format!(
            "lost bytes from {}, if there were more: the end of the archive or member is missing",
            loss.start
        ),
    }
}
