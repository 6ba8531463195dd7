//! What the programs share for reading: workers, and the options for times and encodings.

use std::path::{Path, PathBuf};

use anyhow::Result;
use harc::{Encoding, FileZone, Log, Query, Run, Source, Stamps, Window, Workers};

use super::doubts::Doubts;
use super::fields::{Asking, Tabulator};
use super::files::{Input, names};
use super::{logs, sys};

/// Workers for `-j`: no more than there are CPUs for, or room for.
pub(super) fn workers(threads: Option<usize>) -> Workers {
    if threads == Some(1) {
        return Workers::new(1);
    }
    let cpus = std::thread::available_parallelism().map_or(1, usize::from);
    let workers =
        Workers::new(threads.filter(|&threads| threads > 0).map_or(cpus, |threads| threads.min(cpus)));
    workers.within(room())
}

/// The same workers, as many as have room for a decoder of 256 MiB each. That is three times a worker's own share.
pub(super) fn with_room_for_decoders(workers: Workers) -> Workers {
    workers.within(room() / 4)
}

/// The memory that is left to workers once the program, its libraries and the main stack have their share.
fn room() -> usize {
    sys::memory_limit().map_or(usize::MAX, |limit| limit.saturating_sub(48 << 20))
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Reading")]
pub(super) struct Reading {
    /// Only lines from this time on: 2024-05-01, '2024-05-01 10:15', 'May 1', a stamp from the log, @EPOCH, yesterday, -2h
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    since: Option<String>,
    /// Only lines up to this time, which takes in its whole day, minute or second
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    until: Option<String>,
    /// Where the stamp is, if it is not found: a key, a column's name, or a field's number
    #[arg(long, value_name = "FIELD")]
    time_field: Option<String>,
    /// The stamp's format, as for strptime: '%d.%m.%Y %H:%M:%S'
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<String>,
    /// The year of each file's last line, for stamps that have none; when compressing, it is stored [default: from the archive, or the file's last change]
    #[arg(long, value_name = "YEAR", value_parser = clap::value_parser!(i16).range(1900..2200))]
    year: Option<i16>,
    /// The zone of stamps that have none, in the files whose name matches: 'db-*=Europe/Berlin'; the last that matches counts
    #[arg(long, value_name = "GLOB=ZONE")]
    zone: Vec<FileZone>,
    /// The text's encoding, which is printed as UTF-8: utf-16le, windows-1252, shift_jis, none
    #[arg(long, value_name = "NAME", value_parser = Encoding::named, alias = "en")]
    encoding: Option<Encoding>,
    /// Select whole entries: a stamped line with the lines under it, such as a stack trace
    #[arg(long)]
    entries: bool,
    /// Only the last N lines, records or entries that are selected in each file, which is read from its end
    #[arg(long, value_name = "N", conflicts_with_all = ["follow", "merge"])]
    pub last: Option<u64>,
    /// Take the files in order of their first stamp, or else of their last change
    #[arg(long)]
    oldest_first: bool,
    /// Interleave the lines of all files by their time
    #[arg(long, conflicts_with_all = ["follow", "oldest_first"])]
    pub merge: bool,
    /// Read each file of a tar, and of the tars and zips in it; a zip needs no flag
    #[arg(long, conflicts_with = "follow")]
    pub inside: bool,
    /// Keep reading files as they are written and rotated, as tail -F does
    #[arg(long)]
    pub follow: bool,

    #[command(flatten)]
    pub asking: Asking,
}

impl Reading {
    /// Whether these options ask for text, and not for the original bytes once through.
    pub fn selects(&self) -> bool {
        self.inside || self.selects_text()
    }

    /// `--year`, which is then no longer one of these options, unless it also serves to order the files.
    pub fn take_year(&mut self) -> Option<i16> {
        if self.oldest_first { self.year } else { self.year.take() }
    }

    /// As [`Reading::selects`], leaving `--inside` aside.
    pub fn selects_text(&self) -> bool {
        self.since.is_some()
            || self.until.is_some()
            || self.encoding.is_some()
            || self.follow
            || self.asking.is_given()
            || self.merge
            || self.entries
            || self.last.is_some()
    }

    /// Whether they leave some lines out.
    pub fn filters(&self) -> bool {
        self.since.is_some() || self.until.is_some() || !self.asking.conditions.is_empty()
    }

    fn stamps(&self) -> Stamps {
        let stamps = self.time_field.iter().fold(Stamps::new(), Stamps::field);
        self.year.into_iter().fold(self.time_format.iter().fold(stamps, Stamps::format), Stamps::year)
    }

    /// The query for these sources. Any of them may help to give the window its year.
    pub fn query(&self, sources: impl Iterator<Item = Source>, workers: &Workers) -> Result<Query> {
        let query = self.encoding.into_iter().fold(Query::new(), Query::encoding);
        let query = self.last.into_iter().fold(query, Query::last);
        if self.since.is_none()
            && self.until.is_none()
            && self.asking.histogram.is_none()
            && !self.merge
            && !self.entries
        {
            let named = self.time_field.is_some()
                || self.time_format.is_some()
                || self.year.is_some()
                || !self.zone.is_empty();
            anyhow::ensure!(
                self.oldest_first || self.asking.may_read_times() || !named,
                "--time-field, --time-format, --year and --zone go with --since, --until, --histogram, --entries, --patterns, @time, --merge or --oldest-first"
            );
            return self.asking.apply(if self.asking.may_read_times() {
                query.stamped_as(&self.stamps())?
            } else {
                query
            });
        }
        let window = Window::with_stamps(self.since.as_deref(), self.until.as_deref(), self.stamps())?;
        let query = query.within(window.among(sources, workers)?);
        self.asking.apply(if self.entries { query.by_entry()? } else { query })
    }

    /// What takes the selected texts, if they are not printed as they are.
    pub fn tabulator(&self) -> Result<Option<Tabulator>> {
        Tabulator::new(&self.asking, &self.stamps())
    }

    /// Puts files that are not read as text in the order asked for. What is not a regular file goes last.
    pub fn order<T>(&self, files: &mut [(PathBuf, T)], workers: &Workers) {
        let start = |path: &Path| {
            let input = (!names::is_stdin(path) && path.is_file()).then(|| Input::open(path).ok())??;
            logs::whole(path, Ok(input)).start(&self.stamps(), workers)
        };
        if self.oldest_first {
            files.sort_by_cached_key(|(path, _)| start(path).ok_or(()));
        }
    }

    /// Reads `logs` with `query`, in the order asked for.
    pub fn run<'a>(
        &'a self,
        logs: impl Iterator<Item = Log> + Send + 'a,
        query: Query,
        workers: &Workers,
        doubts: &'a Doubts,
    ) -> Run<'a> {
        let query_for = move |log: &Log| {
            let zone = self.zone.iter().rfind(|zone| zone.applies_to(log.name()));
            zone.into_iter()
                .try_fold(doubts.about(log.name(), &query), |query, zone| query.stamps_in(zone.zone()))
        };
        match Run::new(logs, query_for, workers) {
            run if self.merge => run.merged(),
            run if self.oldest_first => run.oldest_first(&self.stamps()),
            run => run,
        }
    }

    /// Says which `--zone` had no file.
    pub fn finish<'a>(&self, logs: impl Iterator<Item = &'a PathBuf> + Clone, doubts: &Doubts) {
        for zone in self.zone.iter().filter(|zone| !logs.clone().any(|log| zone.applies_to(log))) {
            doubts.say(format_args!("warning: no file has a name that --zone '{zone}' matches"));
        }
    }
}
