//! Finds the files to search.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::ArgMatches;
use globset::{GlobBuilder, GlobMatcher};

use super::args::Args;
use crate::cli::files::names;

/// Globs in the order given, each with whether it includes.
struct Filter(Vec<(bool, GlobMatcher)>);

impl Filter {
    fn new<'a>(globs: impl Iterator<Item = (bool, &'a str)>) -> Result<Self> {
        // Braces are characters to grep.
        let build = |glob: &str| {
            GlobBuilder::new(&glob.replace('{', "[{]").replace('}', "[}]")).allow_unclosed_class(true).build()
        };
        Ok(Self(
            globs
                .map(|(includes, glob)| Ok((includes, build(glob)?.compile_matcher())))
                .collect::<Result<_>>()?,
        ))
    }

    /// As in grep, the last glob that matches decides, and if none does the first decides the other way. A glob
    /// is for a file's name, or for any end of a path that was `given`.
    fn admits(&self, path: &Path, given: bool) -> bool {
        let parts = Vec::from_iter(path.iter());
        let ends = Vec::from_iter(
            (0..parts.len())
                .rev()
                .take(if given { usize::MAX } else { 1 })
                .map(|from| PathBuf::from_iter(&parts[from..])),
        );
        let last = self.0.iter().rfind(|(_, glob)| ends.iter().any(|end| glob.is_match(end)));
        last.map_or(self.0.first().is_none_or(|(includes, _)| !includes), |(includes, _)| *includes)
    }
}

pub(super) struct Files {
    /// Each file, or the error in listing it.
    pub found: Vec<(PathBuf, io::Result<()>)>,
    pub under_directory: bool,
}

pub(super) fn find(args: &Args, matches: &ArgMatches) -> Result<Files> {
    let placed = |name, includes, globs: &'_ [String]| {
        Vec::from_iter(
            matches
                .indices_of(name)
                .into_iter()
                .flatten()
                .zip(globs)
                .map(|(index, glob)| (index, includes, glob.clone())),
        )
    };
    let mut globs =
        [placed("include", true, &args.include), placed("exclude", false, &args.exclude)].concat();
    globs.sort();
    let files = Filter::new(globs.iter().map(|(_, includes, glob)| (*includes, &glob[..])))?;
    let directories = Filter::new(args.exclude_dir.iter().map(|glob| (false, glob.trim_end_matches('/'))))?;
    let recursive = args.recursive || args.dereference_recursive;
    let mut result = Files { found: Vec::new(), under_directory: false };
    let nothing = [if recursive { "" } else { "-" }.into()];
    for path in if args.operands.is_empty() { &nothing[..] } else { &args.operands }.iter().map(Path::new) {
        if recursive && !names::is_stdin(path) && (path.is_dir() || args.operands.is_empty()) {
            let enter = |directory: &Path| directories.admits(directory, false);
            let under = if directories.admits(path, true) {
                names::walk(path, args.dereference_recursive, enter)
            } else {
                Vec::new()
            };
            let wanted = under.into_iter().filter(|(path, kind)| {
                kind.as_ref().map_or(true, |kind| kind.is_file() && files.admits(path, false))
            });
            result.found.extend(wanted.map(|(path, kind)| (path, kind.map(drop))));
            result.under_directory = true;
        } else if names::is_stdin(path) || files.admits(path, true) {
            result.found.push((names::find(path, names::packed_suffixes()), Ok(())));
        }
    }
    Ok(result)
}
