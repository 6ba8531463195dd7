//! Keeps the threads busy across small files. Files are converted side by side only if neither can see what is
//! done to the other, so the outcome is that of taking them one by one.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use harc::Format;

use super::args::Mode;
use super::operands::Operand;
use super::settings::Settings;
use crate::cli::files::names;
use crate::cli::sys::{self, Identity};

/// An archive up to this size is taken to be one block or so.
const SMALL_ARCHIVE: u64 = 256 << 10;
/// One thread must unpack another program's format, so such files gain from being side by side at any size. Past
/// this one, a file left to a single thread at the end of a batch would cost more.
const SMALL_FOREIGN: u64 = 16 << 20;
/// Messages wait for the end of their batch.
const LONGEST: usize = 1024;

/// Something that a conversion reads, makes or removes.
#[derive(PartialEq, Eq, Hash)]
enum Claim {
    File(Identity),
    /// A name in a directory. File systems may ignore case and how accents are composed, so only its ASCII counts,
    /// in lower case.
    Name(Identity, Vec<u8>),
}

struct Claims<'a> {
    settings: &'a Settings,
    directories: HashMap<PathBuf, Identity>,
}

impl Claims<'_> {
    fn name(&mut self, path: &Path) -> Option<Claim> {
        let directory = names::directory_of(path);
        if !self.directories.contains_key(directory) {
            self.directories.insert(directory.to_owned(), sys::identity(&sys::status_at(directory).ok()?));
        }
        let name = path.file_name()?.as_encoded_bytes().iter().filter(|byte| byte.is_ascii());
        Some(Claim::Name(self.directories[directory], name.map(u8::to_ascii_lowercase).collect()))
    }

    /// The claims of a file that is one thread's job, and needs no standard output, question or link.
    fn of(&mut self, path: &Path) -> Option<Vec<Claim>> {
        let Settings { args, mode, .. } = self.settings;
        let most = match (mode, Format::of_name(path)) {
            (Mode::Compress, Format::Harc) | (Mode::Decompress | Mode::Recover | Mode::Test, _) => {
                SMALL_ARCHIVE
            }
            (_, format) if format != Format::Plain && args.recompress => SMALL_FOREIGN,
            _ => args.options().chosen_block_size().get() as u64,
        };
        (!names::is_stdin(path) && !self.settings.to_stdout(path)).then_some(())?;
        let metadata =
            sys::link_status(path).ok().filter(|metadata| metadata.is_file() && metadata.len() <= most)?;
        let mut claims = vec![Claim::File(sys::identity(&metadata)), self.name(path)?];
        if let Some(target) = self.settings.target(path) {
            claims.push(self.name(&target)?);
            if let Ok(older) = sys::link_status(&target) {
                (older.is_file() && (args.force || !self.settings.interactive)).then_some(())?;
                claims.push(Claim::File(sys::identity(&older)));
            }
        }
        Some(claims)
    }
}

/// How many of the first operands can be converted side by side.
pub(super) fn len(settings: &Settings, operands: &[Operand]) -> usize {
    let (mut claims, mut taken) = (Claims { settings, directories: HashMap::new() }, HashSet::new());
    let joins = |(path, verdict): &&Operand| {
        let own = verdict.is_ok().then(|| claims.of(path)).flatten();
        own.filter(|own| own.iter().all(|claim| !taken.contains(claim)))
            .map(|own| taken.extend(own))
            .is_some()
    };
    operands.iter().take(LONGEST).take_while(joins).count()
}

/// The result of `work` for each item, from up to `threads` threads, this one among them.
pub(super) fn map<I: Sync, T: Send>(items: &[I], threads: usize, work: impl Fn(&I) -> T + Sync) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let share = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        Vec::from_iter(indices.map_while(|index| Some((index, work(items.get(index)?)))))
    };
    let mut results = std::thread::scope(|scope| {
        // If the system refuses threads, there are fewer.
        let others = Vec::from_iter(
            (1..threads.min(items.len()))
                .map_while(|_| std::thread::Builder::new().spawn_scoped(scope, share).ok()),
        );
        let mut results = share();
        results.extend(
            others
                .into_iter()
                .flat_map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
        );
        results
    });
    results.sort_unstable_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
