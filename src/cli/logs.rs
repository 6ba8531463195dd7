//! Turns operands into the library's logs: each file, or each file in it if it is a bundle and the globs want it.

use std::collections::HashSet;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use harc::{Bundles, Choice, Entering, Format, Log, Source, Workers};

use super::files::{Input, names};
use super::globs::{Globs, Met};
use super::report;

/// A file that cannot be read is passed over here, since no glob has asked for it.
fn starts_as_zip(path: &Path) -> bool {
    path.is_file()
        && Source::open(path)
            .is_ok_and(|mut source| source.format().is_ok_and(|format| format == Format::Zip))
}

/// A log's name for standard output. A program that reads that needs names as they are.
pub(super) fn printed(name: &Path, is_terminal: bool) -> Vec<u8> {
    if is_terminal || names::is_stdin(name) {
        names::shown(name).into_bytes()
    } else {
        name.as_os_str().as_encoded_bytes().to_vec()
    }
}

/// The file at `path`, which has been opened as `input`, as it is.
pub(super) fn whole(path: &Path, input: Result<Input>) -> Log {
    let (own, promised) =
        (path.to_owned(), input.as_ref().map_or(harc::Format::Plain, |input| input.promised));
    let log = Log::new(path, input.map(|input| input.source()).map_err(|error| report::carry(error).into()));
    if names::is_stdin(path) {
        log
    } else {
        log.reopening(move || Ok(Source::open(&own)?.promising(promised)))
    }
}

pub(super) fn followed(path: &Path) -> Log {
    let own = path.to_owned();
    let open = move || -> io::Result<_> {
        let input = Input::open(&own)?;
        input.refuse_as_stdout().map_err(report::carry)?;
        Ok(input.file)
    };
    if names::is_stdin(path) { Log::following_unnamed(path, open) } else { Log::following(path, open) }
}

/// Which files a run wants, and how far it looks for them.
pub(super) struct Logs {
    bundles: Bundles,
    files: Globs,
    /// Whether it looks into tars. It always looks into a zip.
    inside: bool,
    /// The operands that are wanted only for the files in them.
    only_if_bundle: HashSet<PathBuf>,
    /// What standard input is called in the names of its files.
    stdin: OsString,
}

impl Logs {
    pub fn new(workers: &Workers, files: Globs, directories: Globs, inside: bool, stdin: OsString) -> Self {
        let own = files.clone();
        let bundles = Bundles::new(workers).choosing(move |path| {
            let mut above = path.ancestors().skip(1);
            let is_entered = above.all(|directory| directories.admits(directory, Met::InBundle));
            if is_entered { own.choice(path, Met::InBundle) } else { Choice::Skip }
        });
        Self { bundles, files, inside, only_if_bundle: HashSet::new(), stdin }
    }

    pub fn following_links(self) -> Self {
        Self { bundles: self.bundles.following_links(), ..self }
    }

    /// Whether the file at `path` is to be among the operands. With `--inside`, globs do not rule out a bundle that is named.
    pub fn keeps(&mut self, path: &Path, met: Met) -> bool {
        let may_be_bundle = match self.files.choice(path, met) {
            _ if names::is_stdin(path) => return true,
            Choice::Take => return true,
            Choice::OnlyIfBundle => self.inside || Entering::Zips.may_enter(path) || starts_as_zip(path),
            _ => self.inside && met == Met::AsOperand,
        };
        if may_be_bundle {
            self.only_if_bundle.insert(path.into());
        }
        may_be_bundle
    }

    /// The logs of one operand, which has been opened as `input`. Without `--inside`, only these `zips` are entered.
    pub fn of(
        &self,
        path: &Path,
        input: Result<Input>,
        zips: Entering,
    ) -> Box<dyn Iterator<Item = Log> + Send> {
        let is_stdin = names::is_stdin(path);
        let own = match self.only_if_bundle.contains(path) {
            true => Some(Choice::OnlyIfBundle),
            false => (!is_stdin && self.files.admits(path, Met::AsOperand)).then_some(Choice::Take),
        };
        let label = if is_stdin { &self.stdin } else { path.as_os_str() };
        self.bundles.logs(whole(path, input), label, if self.inside { Entering::All } else { zips }, own)
    }

    /// A look at each log of `operands` that can be read twice.
    pub fn looks<T>(&self, operands: &[(PathBuf, T)]) -> impl Iterator<Item = Source> {
        let paths =
            operands.iter().map(|(path, _)| path).filter(|path| !names::is_stdin(path) && path.is_file());
        paths
            .flat_map(|path| self.of(path, Input::open(path).map_err(Into::into), Entering::Zips))
            .filter_map(|log| log.another_source().ok())
    }
}
