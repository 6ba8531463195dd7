//! Refuses options that do not go together, where clap cannot see it. Each message names options that the user typed.

use anyhow::{Result, bail, ensure};

use super::args::{Args, Mode};
use crate::cli::reading::Reading;
use crate::cli::report::Program;
use crate::cli::typed::{self, Typed};

/// The options that do something else with a file than print its text.
const OTHER_JOBS: [&str; 7] = ["test", "list", "analyze", "tree", "recover", "recompress", "output"];
/// The options for reading that only say how, and ask for no text themselves.
const MANNERS: [&str; 5] = ["time_field", "time_format", "year", "zone", "oldest_first"];

pub(super) fn check(program: Program, args: &Args, typed: &Typed) -> Result<()> {
    if let Some(option) = typed.first(&["recompress"]).filter(|_| program != Program::Harc) {
        bail!("{option} writes archives, so it goes with harc");
    }
    if let Some(option) = typed.first(&["output"]).filter(|_| program == Program::Harccat) {
        bail!("{option} does not go with harccat, which prints to standard output; redirect that with >");
    }
    ensure!(!args.stdout || args.output.is_none(), "-c and -o name two different outputs");
    typed.keep_apart(
        &["range", "lines", "tail"],
        "count in one file",
        &["merge"],
        "; pipe the output to head or tail",
    )?;
    args.reading.asking.check(typed)?;
    if args.lists_files() {
        return Ok(());
    }
    let mut selecting = typed::ids_of::<Reading>();
    selecting.retain(|id| !MANNERS.contains(&&id[..]));
    typed.keep_apart(&selecting, "print text", &OTHER_JOBS, "")?;
    if let Some(option) = typed.first(&["include", "exclude"]) {
        typed.keep_apart(&["include", "exclude"], "choose the files to print", &OTHER_JOBS, "")?;
        ensure!(
            args.mode() == Mode::Extract,
            "{option} chooses the files to print, so it must go with harccat or --inside"
        );
    }
    Ok(())
}
