//! Finds the files to search.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::ArgMatches;
use harc::Workers;

use super::args::Args;
use crate::cli::files::{names, wildcards};
use crate::cli::globs::{Globs, Met};
use crate::cli::logs::Logs;

pub(super) struct Files {
    /// Each file, or the error in listing it.
    pub found: Vec<(PathBuf, io::Result<()>)>,
    /// Whether some were found in a directory, by `-r` or a wildcard.
    pub under_directory: bool,
    pub logs: Logs,
}

pub(super) fn find(args: &Args, matches: &ArgMatches, workers: &Workers) -> Result<Files> {
    let directories = Globs::for_directories(&args.exclude_dir)?;
    let logs = Logs::new(
        workers,
        Globs::for_files(matches)?,
        directories.clone(),
        args.reading.inside,
        args.label.clone(),
    );
    let logs = if args.dereference_recursive { logs.following_links() } else { logs };
    let recursive = args.recursive || args.dereference_recursive;
    let mut result = Files { found: Vec::new(), under_directory: false, logs };
    let nothing = [if recursive { "" } else { "-" }.into()];
    let operands = wildcards::expand(if args.operands.is_empty() { &nothing[..] } else { &args.operands });
    result.under_directory = operands.len() > args.operands.len().max(1);
    for path in &operands {
        if recursive && !names::is_stdin(path) && (path.is_dir() || args.operands.is_empty()) {
            let enter = |directory: &Path| directories.admits(directory, Met::InDirectory);
            let under = if directories.admits(path, Met::AsOperand) {
                names::walk(path, args.dereference_recursive, enter)
            } else {
                Vec::new()
            };
            let wanted = under.into_iter().filter(|(path, kind)| {
                kind.as_ref().map_or(true, |kind| kind.is_file() && result.logs.keeps(path, Met::InDirectory))
            });
            result.found.extend(wanted.map(|(path, kind)| (path, kind.map(drop))));
            result.under_directory = true;
        } else if result.logs.keeps(path, Met::AsOperand) {
            result.found.push((names::find(path, names::packed_suffixes()), Ok(())));
        }
    }
    Ok(result)
}
