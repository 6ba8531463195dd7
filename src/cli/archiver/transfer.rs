//! Codes one input into an open output, and proves that the output stands for the input.

use std::fmt;
use std::io::{self, Read, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use harc::{Compression, Damage, Dating, Error, Format, Loss, Query, Source, Workers};

use super::args::Mode;
use super::relay;
use super::settings::Settings;
use crate::cli::files::verify::{self, Tee, Witness};
use crate::cli::files::{Input, Sink};
use crate::cli::report::{Notes, Severity};
use crate::cli::sys;

/// How many times a verified archive is extended by what its input has gained meanwhile. A busy log never stands still.
const CATCH_UPS: usize = 2;

/// What a transfer came to.
#[derive(Default)]
pub(super) struct Outcome {
    pub raw: u64,
    pub packed: u64,
    /// When compressing, the bytes that were read, before any unpacking.
    pub taken: u64,
    /// Whether some of the input is not in the output.
    pub partial: bool,
    /// Set if verifying showed that the input is no longer what was read.
    pub stale: Option<Stale>,
    /// That of an input that was unpacked, which may be from its header.
    pub last_change: Option<SystemTime>,
    /// Set if an archive was unpacked into one that stores no year, so that only the file's time can keep it.
    pub dropped: Option<MemberTimes>,
}

/// The earliest and latest last change of an archive's members. In a pipe, a member may have none.
pub(super) type MemberTimes = [Option<SystemTime>; 2];

impl Outcome {
    /// Why the output cannot stand for the input.
    pub fn flaw(&self) -> Option<String> {
        let stale = self.stale.map(|stale| stale.to_string());
        stale.or_else(|| self.partial.then(|| "not all of it was decoded".into()))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Stale {
    Changed,
    /// The output is right as far as it goes, and lacks at least this many bytes.
    Behind(u64),
}

impl fmt::Display for Stale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Changed => f.write_str("it changed while it was read"),
            Self::Behind(bytes) => write!(
                f,
                "it changed while it was read: it keeps growing, and the archive is short of its last {bytes} bytes"
            ),
        }
    }
}

pub(super) struct Transfer<'a> {
    pub settings: &'a Settings,
    pub workers: &'a Workers,
    pub input: &'a Input,
    /// Whether the input may be in any format, or plain.
    pub any_format: bool,
    /// Whether the input is unpacked before it is compressed; a stream, if it proves to be packed.
    pub unpacks: bool,
    pub notes: &'a mut Notes,
}

/// The text of an input that is unpacked, up to any junk after the compressed data.
struct Unpacked(Source, Arc<Findings>);

/// What reading an [`Unpacked`] has shown.
#[derive(Default)]
struct Findings {
    junk: OnceLock<Error>,
    times: Mutex<Option<MemberTimes>>,
}

impl Read for Unpacked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Self(text, findings) = self;
        if findings.junk.get().is_some() {
            return Ok(0);
        }
        let read = text.read(out).map_err(Error::from);
        if matches!(read, Ok(1..)) {
            let (mut times, time) =
                (findings.times.lock().unwrap_or_else(PoisonError::into_inner), text.last_change());
            *times =
                Some(times.map_or([time; 2], |[earliest, latest]| [earliest.min(time), latest.max(time)]));
        }
        match read {
            Err(junk @ Error::TrailingData { .. }) => {
                findings.junk.get_or_init(|| junk);
                Ok(0)
            }
            other => Ok(other?),
        }
    }
}

impl Transfer<'_> {
    /// Does the coding, adding to `outcome`. `witness` is shown the original bytes.
    pub fn run(
        &mut self,
        out: &mut dyn Write,
        witness: Option<&Witness>,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (progress, taken) = (Arc::clone(&self.settings.progress), Arc::new(AtomicU64::new(0)));
        let count = Arc::clone(&taken);
        let source = self.input.source().with_progress(move |bytes| {
            count.fetch_add(bytes, Relaxed);
            progress.advance(bytes);
        });
        if self.settings.mode == Mode::Compress {
            self.compress(source, out, witness, outcome)?;
            outcome.taken += taken.load(Relaxed);
            return Ok(());
        }
        let mut raw = 0;
        let copy = |bytes: &[u8]| {
            raw += bytes.len() as u64;
            witness.inspect(|witness| witness.add(bytes));
        };
        outcome.partial = self.decode(source, &mut Tee { output: out, copy })?;
        (outcome.raw, outcome.packed) = (raw, taken.load(Relaxed));
        Ok(())
    }

    fn compress(
        &mut self,
        mut source: Source,
        out: &mut dyn Write,
        witness: Option<&Witness>,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (args, findings) = (&self.settings.args, Arc::new(Findings::default()));
        let format = if self.unpacks { source.format()? } else { Format::Plain };
        let (is_live, dating) = (self.settings.is_live(self.input), self.settings.dating(self.input));
        if format != Format::Plain {
            let text = source.unpacked(self.workers)?;
            outcome.last_change = text.last_change();
            source = text.through(|text| Unpacked(text, Arc::clone(&findings)));
        }
        let timeout = args.flush_timeout.map(|millis| Duration::from_millis(millis.into()));
        let mut pack = |mut source: Source, dating| {
            if let Some(witness) = witness.cloned() {
                source = source.with_tap(move |bytes| witness.add(bytes));
            }
            let compression = Compression::new(args.options().dating(dating)).mapped(!args.no_mmap);
            let compression = timeout.into_iter().fold(compression, Compression::flush_timeout);
            let sizes = if is_live {
                sys::defer_stop();
                compression.run_until(&mut source, &mut *out, self.workers, sys::is_asked_to_stop)
            } else {
                compression.run(&mut source, &mut *out, self.workers)
            }?;
            (outcome.raw, outcome.packed) = (outcome.raw + sizes.raw, outcome.packed + sizes.packed);
            Ok::<(), Error>(())
        };
        let mut failure = None;
        if is_live && format != Format::Plain {
            // The clock serves only for text that brings no time of its own.
            let keeps_times = dating == Dating::CLOCK && !args.compatible;
            let (parts, failed) = relay::start(source, keeps_times).context("cannot start to unpack it")?;
            failure = Some(failed);
            for (part, time) in parts.try_iter() {
                pack(part, time.filter(|_| keeps_times).map_or(dating, Dating::last_change))?;
                if sys::is_asked_to_stop() {
                    break;
                }
            }
        } else {
            pack(source, dating)?;
        }
        match failure.and_then(|failure| failure.try_recv().ok()) {
            // The signal may have ended the stream's writer too, in the middle of a member.
            Some(cut) if sys::is_asked_to_stop() => self.notes.add(Severity::Warning, cut),
            Some(error) => return Err(error.into()),
            None => {}
        }
        if format == Format::Harc && (args.compatible || args.no_name && args.given_year.is_none()) {
            outcome.dropped = *findings.times.lock().unwrap_or_else(PoisonError::into_inner);
        }
        if let Some(junk) = findings.junk.get() {
            self.notes.add(Severity::Warning, junk);
            outcome.partial = true;
        }
        Ok(())
    }

    /// Returns whether some of the input is left out.
    fn decode(&mut self, mut source: Source, out: &mut dyn Write) -> Result<bool> {
        if self.settings.mode == Mode::Recover {
            let losses = self.workers.recover(source, out)?.losses;
            losses.iter().for_each(|loss| self.notes.add(Severity::Loss, describe(loss)));
            return Ok(!losses.is_empty());
        }
        match source.format()? {
            // A zip is no one text, so it is passed through as plain input is.
            Format::Zip if self.any_format => {
                io::copy(&mut source, out).map_err(Error::from)?;
                return Ok(false);
            }
            _ if self.any_format => source = source.past_cuts(),
            Format::Harc => {}
            format => return Err(format.unsupported().into()),
        }
        let mut partial = false;
        for text in Query::new().run(source, self.workers)? {
            match text {
                Err(cut @ Error::Damaged { cause: Damage::Cut, .. }) => {
                    self.notes.failure(&cut.into());
                    partial = true;
                }
                Err(junk @ Error::TrailingData { .. }) => {
                    self.notes.add(Severity::Warning, junk);
                    return Ok(true);
                }
                text => text?.write_to(out)?,
            }
        }
        Ok(partial)
    }

    /// Does the coding, and compares what `sink` has stored with the input as it then stands.
    pub fn run_verified(&mut self, sink: &mut Sink) -> Result<Outcome> {
        let failed = format!("{} does not verify", sink.name);
        let (mut outcome, stored) = (Outcome::default(), Witness::default());
        let Some(origin) = self.input.origin.filter(|_| self.settings.mode != Mode::Recover) else {
            let read = Witness::default();
            self.store(sink, Some(&read), &stored, &mut outcome, &failed)?;
            ensure!(stored.fingerprint() == read.fingerprint(), "{failed}: it differs from the input");
            if self.input.origin.is_some() && !self.input.is_untouched()? {
                outcome.stale = Some(Stale::Changed);
            }
            return Ok(outcome);
        };
        let is_plain = self.settings.mode == Mode::Compress && !self.unpacks;
        for catch_ups in (0..=CATCH_UPS).rev() {
            self.store(sink, None, &stored, &mut outcome, &failed)?;
            let (before, standing) = (sys::status(&self.input.file)?, Witness::default());
            self.input.rewind()?;
            let reread = if is_plain {
                standing.add_plain((&*self.input.file).take(outcome.raw)).map_err(Error::from)
            } else {
                standing.add_decoded(self.input.source(), self.workers)
            };
            let after = sys::status(&self.input.file)?;
            let steady = sys::unchanged(&self.input.metadata, &after);
            let unreadable = match reread {
                Err(Error::TrailingData { .. }) if outcome.partial => false,
                Err(_) if !steady => true,
                other => other.map(|()| false).context("cannot read it again")?,
            };
            let equal = standing.fingerprint() == stored.fingerprint();
            ensure!(equal || !steady, "{failed}: it differs from the input");
            // Writing that adds nothing has changed what may already have been compared.
            let rewritten = before.modified()? != after.modified()? && after.len() <= before.len();
            let (shrank, grew) = (after.len() < before.len(), after.len() > before.len());
            if unreadable
                || !equal
                || shrank
                || rewritten && catch_ups == 0
                || !is_plain && (rewritten || grew)
            {
                outcome.stale = Some(Stale::Changed);
                break;
            }
            let missing = if is_plain { after.len().saturating_sub(origin + outcome.raw) } else { 0 };
            outcome.stale = (missing > 0).then_some(Stale::Behind(missing));
            if missing == 0 && !rewritten {
                break;
            }
        }
        Ok(outcome)
    }

    /// Whether the input, which stands at its origin and is left there, is in a format that `--recompress` unpacks.
    pub fn is_packed(&self) -> Result<bool> {
        let format = self.input.source().format()?;
        self.input.rewind()?;
        Ok(format != Format::Plain && format.is_readable())
    }

    /// Does the coding, and adds the original bytes that the output now holds to `stored`.
    fn store(
        &mut self,
        sink: &mut Sink,
        read: Option<&Witness>,
        stored: &Witness,
        outcome: &mut Outcome,
        failed: &str,
    ) -> Result<()> {
        let (workers, failed) = (self.workers, || failed.to_owned());
        match (sink.record(), self.settings.mode == Mode::Compress) {
            (Some(reader), compresses) => {
                self.run(sink, read, outcome)?;
                let written = sink.read_back(reader).with_context(failed)?;
                if compresses {
                    stored
                        .add_decoded(Source::from_reader(written).promising(Format::Harc), workers)
                        .map_err(flat)
                        .with_context(failed)?;
                } else {
                    stored.add_plain(written).with_context(failed)?;
                }
            }
            (None, true) => {
                let (written, decoded) =
                    verify::decoding(sink, stored, workers, |out| self.run(out, read, outcome))?;
                written?;
                decoded.map_err(flat).with_context(failed)?;
            }
            (None, false) => {
                self.run(&mut Tee { output: sink, copy: |bytes: &[u8]| stored.add(bytes) }, read, outcome)?
            }
        }
        ensure!(stored.fingerprint().len == outcome.raw, "{}: it differs from the input", failed());
        Ok(())
    }
}

/// The error as words alone. What is wrong with an output is always a failure, and no advice on inputs applies.
fn flat(error: Error) -> anyhow::Error {
    anyhow::anyhow!("{error}")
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
