//! `--include`, `--exclude` and `--exclude-dir`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::ArgMatches;
use globset::{GlobBuilder, GlobMatcher};
use harc::Choice;

/// How a file was come upon, which decides what of its path a glob is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Met {
    /// Any end of its path.
    AsOperand,
    /// Its name.
    InDirectory,
    /// Its name; or if the glob has a slash, any end of its path.
    InBundle,
}

#[derive(Clone)]
struct Glob {
    given: GlobMatcher,
    /// Without the `/` and `./` that the names in a bundle lose.
    stripped: GlobMatcher,
}

/// Globs in the order given, each with whether it includes.
#[derive(Clone)]
pub(super) struct Globs(Vec<(bool, Glob)>);

impl Globs {
    fn new<'a>(globs: impl Iterator<Item = (bool, &'a str)>) -> Result<Self> {
        // Braces are characters to grep.
        let build = |glob: &str| {
            GlobBuilder::new(&glob.replace('{', "[{]").replace('}', "[}]"))
                .allow_unclosed_class(true)
                .case_insensitive(cfg!(windows))
                .build()
        };
        let matchers = globs.map(|(includes, glob)| {
            let given = build(glob)?.compile_matcher();
            let steps = Vec::from_iter(glob.split('/').filter(|step| !matches!(*step, "" | "."))).join("/");
            let stripped = if steps == glob { given.clone() } else { build(&steps)?.compile_matcher() };
            Ok((includes, Glob { given, stripped }))
        });
        Ok(Self(matchers.collect::<Result<_>>()?))
    }

    /// Those of `--include` and `--exclude`.
    pub fn for_files(matches: &ArgMatches) -> Result<Self> {
        let placed = |name, includes| {
            let globs = matches.get_many::<String>(name).into_iter().flatten();
            matches
                .indices_of(name)
                .into_iter()
                .flatten()
                .zip(globs)
                .map(move |(index, glob)| (index, includes, glob))
        };
        let mut globs = Vec::from_iter(placed("include", true).chain(placed("exclude", false)));
        globs.sort();
        Self::new(globs.into_iter().map(|(_, includes, glob)| (includes, &glob[..])))
    }

    pub fn for_directories(excluded: &[String]) -> Result<Self> {
        Self::new(excluded.iter().map(|glob| (false, glob.trim_end_matches('/'))))
    }

    /// As in grep, the last glob that matches decides, and if none does the first decides the other way. What is left
    /// out only because no glob includes it may still be a bundle of files that are wanted.
    pub fn choice(&self, path: &Path, met: Met) -> Choice {
        let Some((first_includes, _)) = self.0.first() else { return Choice::Take };
        let parts = Vec::from_iter(path.iter());
        let ends = Vec::from_iter((0..parts.len()).rev().map(|from| PathBuf::from_iter(&parts[from..])));
        let matches = |Glob { given, stripped }: &Glob| {
            let glob = if met == Met::InBundle { stripped } else { given };
            let is_for_path =
                met == Met::AsOperand || met == Met::InBundle && given.glob().glob().contains('/');
            ends.iter().take(if is_for_path { usize::MAX } else { 1 }).any(|end| glob.is_match(end))
        };
        match self.0.iter().rfind(|(_, glob)| matches(glob)) {
            Some((false, _)) => Choice::Skip,
            None if *first_includes => Choice::OnlyIfBundle,
            _ => Choice::Take,
        }
    }

    pub fn admits(&self, path: &Path, met: Met) -> bool {
        self.choice(path, met) == Choice::Take
    }
}
