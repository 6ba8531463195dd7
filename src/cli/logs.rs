//! The one way through all that a run reads as text: each operand, or each file in it if it is a bundle.

use std::collections::HashSet;
use std::ffi::OsString;
use std::iter::once;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::Result;
use harc::{BundleFault, Bundles, Choice, Error, Format, Member, Source, Workers};

use super::files::{Input, names};
use super::globs::{Globs, Met};

enum Origin {
    /// A regular file, which may be open already.
    File {
        promised: Format,
        modified: Option<SystemTime>,
        ready: Option<Source>,
    },
    Member(Member),
    /// A stream or an error, until it is taken.
    Once(Option<Result<Source>>),
}

/// One named source.
pub(super) struct Log {
    /// For a file in a bundle, `bundle.tar{var/log/app.log}`.
    pub name: PathBuf,
    pub is_in_bundle: bool,
    /// Whether reading it may wait for a writer.
    pub is_stream: bool,
    origin: Origin,
}

/// A log's name for standard output. A program that reads that needs names as they are.
pub(super) fn printed(name: &Path, is_terminal: bool) -> Vec<u8> {
    if is_terminal || names::is_stdin(name) {
        names::shown(name).into_bytes()
    } else {
        name.as_os_str().as_encoded_bytes().to_vec()
    }
}

fn reopen(path: &Path, promised: Format) -> Result<Source, Error> {
    Ok(Source::open(path)?.promising(promised))
}

impl Log {
    fn new(name: &Path, origin: Origin) -> Self {
        Self { name: name.into(), is_in_bundle: false, is_stream: false, origin }
    }

    /// Anything that was wrong with it from the start is an error here.
    pub fn open(&mut self) -> Result<Source> {
        let source = match &mut self.origin {
            Origin::File { promised, ready, .. } => {
                ready.take().map_or_else(|| reopen(&self.name, *promised), Ok)?
            }
            Origin::Member(member) => member.open()?,
            Origin::Once(source) => source.take().expect("a log that cannot be reopened is opened once")?,
        };
        Ok(source.past_cuts())
    }

    pub fn can_reopen(&self) -> bool {
        match &self.origin {
            Origin::File { .. } => true,
            Origin::Member(member) => member.can_reopen(),
            Origin::Once(_) => false,
        }
    }

    /// Opens it anew, and leaves it as it was.
    pub fn reopen(&self) -> Result<Source, Error> {
        let source = match &self.origin {
            Origin::File { promised, .. } => reopen(&self.name, *promised),
            Origin::Member(member) if member.can_reopen() => member.open(),
            _ => Err(std::io::Error::from(std::io::ErrorKind::NotSeekable).into()),
        };
        source.map(Source::past_cuts)
    }

    pub fn modified(&self) -> Option<SystemTime> {
        match &self.origin {
            Origin::File { modified, .. } => *modified,
            Origin::Member(member) => member.modified(),
            Origin::Once(_) => None,
        }
    }

    /// The same log, to be read after later ones have been found. It holds no regular file open.
    pub fn set_aside(mut self) -> Self {
        match &mut self.origin {
            Origin::File { ready, .. } => *ready = None,
            Origin::Member(member) if !member.can_reopen() => {
                let passed =
                    |source| if self.is_in_bundle { Err(BundleFault::Streamed.into()) } else { Ok(source) };
                self.origin = Origin::Once(Some(member.open().and_then(passed).map_err(Into::into)));
            }
            _ => {}
        }
        self
    }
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

/// Whether the name is that of a zip, which may have been compressed again.
fn is_named_zip(path: &Path) -> bool {
    match Format::of_name(path) {
        Format::Plain => false,
        format => format == Format::Zip || is_named_zip(&path.with_extension("")),
    }
}

/// The least that a tar has, which is one header.
const SHORTEST_TAR: u64 = 512;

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
            Choice::OnlyIfBundle => self.inside || is_named_zip(path),
            _ => self.inside && met == Met::AsOperand,
        };
        if may_be_bundle {
            self.only_if_bundle.insert(path.into());
        }
        may_be_bundle
    }

    /// The logs of one operand, which has been opened as `input`.
    pub fn of(&self, path: &Path, input: Result<Input>) -> Box<dyn Iterator<Item = Log>> {
        self.found(path, input, |source| self.bundles.is_zip(source))
    }

    /// The same for a program that prints an archive's original whatever that is. Only its name tells a compressed zip.
    pub fn of_original(&self, path: &Path, input: Result<Input>) -> Box<dyn Iterator<Item = Log>> {
        self.found(path, input, |source| Ok(source.format().is_ok_and(|format| format == Format::Zip)))
    }

    fn found(
        &self,
        path: &Path,
        input: Result<Input>,
        is_zip: impl FnOnce(&mut Source) -> Result<bool, Error>,
    ) -> Box<dyn Iterator<Item = Log>> {
        let failed = |error| Box::new(once(Log::new(path, Origin::Once(Some(Err(error))))));
        let input = match input {
            Ok(input) => input,
            Err(error) => return failed(error),
        };
        let (promised, is_stream, mut source) = (input.promised, !input.metadata.is_file(), input.source());
        let can_reopen = !is_stream && !names::is_stdin(path);
        // A tar that is cut within its first name has only its own name to tell it.
        let is_stub =
            can_reopen && path.extension() == Some("tar".as_ref()) && input.metadata.len() < SHORTEST_TAR;
        if self.inside && is_stub && source.format().is_ok_and(|format| format == Format::Plain) {
            return failed(Error::from(BundleFault::Cut).into());
        }
        let is_entered = match if self.inside || is_named_zip(path) { Ok(true) } else { is_zip(&mut source) }
        {
            Ok(is_entered) => is_entered,
            Err(error) => return failed(error.into()),
        };
        if !is_entered {
            let origin = match can_reopen {
                true => {
                    Origin::File { promised, modified: input.metadata.modified().ok(), ready: Some(source) }
                }
                false => Origin::Once(Some(Ok(source))),
            };
            return Box::new(once(Log { is_stream, ..Log::new(path, origin) }));
        }
        let (own, path) = (path.to_owned(), path.to_owned());
        let members = match can_reopen {
            true => self.bundles.files_reopening(move || reopen(&own, promised)),
            false => self.bundles.files(source),
        };
        let members = if self.only_if_bundle.contains(&path) {
            members.only_if_bundle(&path)
        } else if !names::is_stdin(&path) && self.files.admits(&path, Met::AsOperand) {
            members.whole()
        } else {
            members
        };
        let outer = if names::is_stdin(&path) { self.stdin.clone() } else { path.clone().into() };
        Box::new(members.map(move |member| {
            let (mut name, depth) = (outer.clone(), member.names().len());
            member.names().iter().for_each(|inner| name.extend(["{".as_ref(), inner.as_os_str()]));
            name.push("}".repeat(depth));
            let name = if depth > 0 { name.into() } else { path.clone() };
            Log { name, is_in_bundle: depth > 0, is_stream, origin: Origin::Member(member) }
        }))
    }

    /// A look at each log of `operands` that can be read twice.
    pub fn looks<T>(&self, operands: &[(PathBuf, T)]) -> impl Iterator<Item = Source> {
        let paths =
            operands.iter().map(|(path, _)| path).filter(|path| !names::is_stdin(path) && path.is_file());
        paths
            .flat_map(|path| self.of(path, Input::open(path).map_err(Into::into)))
            .filter_map(|log| log.reopen().ok())
    }
}
