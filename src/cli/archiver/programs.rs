//! What sets `unharc` and `harccat` apart from `harc`. All three accept the same options, so that a script can pass the
//! same ones to each, but the help of each shows only those that it has a use for.

use anyhow::Result;
use clap::{Arg, ArgMatches, Command, CommandFactory};

use super::args::Args;
use super::{refusals, run};
use crate::cli::manual;
use crate::cli::report::Program;
use crate::cli::typed::Typed;

const HARCCAT_ABOUT: &str = "Print, filter and sum up logs, whether packed or plain";
const HARCCAT_DETAILS: &str = "Each FILE may be a harc archive, a gzip, zstd, xz, bzip2 or lzip file, or plain text. \
    With no FILE, or with -, standard input is read.";
const HARCCAT_EXAMPLES: &str = "\
Examples:
  What kinds of message are new in the last two hours?
    harccat --patterns --new-since -2h app.log*
  The errors of ten minutes:
    harccat --since '2024-05-01 10:10' --until '2024-05-01 10:19' --where '@level = error' app.log*
  How slow is each endpoint?
    harccat --stats 'count, avg(ms), p99(ms)' --by path app.log.harc

Exit status: 0 on success, 1 after an error, 2 after a warning such as a skipped file.";

/// Of the options that `harc` lists first, those that have a use in `harccat`, and what they do there.
const HARCCAT_GENERAL: [(&str, &str); 6] = [
    ("files", "Files to read"),
    ("recursive", "Read the files under directories, following no links"),
    ("quiet", "Print no warnings"),
    ("threads", "Worker threads [default and most: the CPUs available]"),
    ("no_name", "With --merge, print line numbers"),
    ("huffman", "With --merge, print file names"),
];

fn for_harccat(arg: Arg) -> Arg {
    let id = arg.get_id().as_str();
    if let Some(&(_, help)) = HARCCAT_GENERAL.iter().find(|(general, _)| *general == id) {
        // These long names say what the option does in `harc`. As aliases they still work, and are not shown.
        let arg = match id {
            "no_name" => arg.long(None).alias("no-name"),
            "huffman" => arg.long(None).alias("huffman"),
            _ => arg,
        };
        return arg.help(help).help_heading(None);
    }
    match arg.get_help_heading() {
        _ if id == "generate" => arg.help_heading(None),
        _ if matches!(id, "test" | "list" | "recover") => arg.hide(true),
        None | Some("Compression" | "Explaining") => arg.hide(true),
        Some(_) => arg,
    }
}

fn for_unharc(arg: Arg) -> Arg {
    let is_useless = matches!(arg.get_id().as_str(), "decompress" | "recompress")
        || arg.get_help_heading() == Some("Compression");
    if is_useless { arg.hide(true) } else { arg }
}

/// The `command` of `harc`, with the help of `program`.
pub(in crate::cli) fn adapt(program: Program, command: Command) -> Command {
    match program {
        Program::Harccat => command
            .about(HARCCAT_ABOUT)
            .long_about(None)
            .after_help(format!("{HARCCAT_DETAILS}\n\n{HARCCAT_EXAMPLES}"))
            .override_usage("harccat [OPTIONS] [FILE]...")
            .mut_args(for_harccat),
        Program::Unharc => {
            command.about("Decompress files, as harc -d does").long_about(None).mut_args(for_unharc)
        }
        _ => command,
    }
}

/// Runs `program` with what its name stands for: `unharc` is `harc -d`, and `harccat` is `harc -dcf`.
pub(in crate::cli) fn start(
    program: Program,
    mut args: Args,
    matches: &ArgMatches,
    typed: &Typed,
) -> Result<u8> {
    if let Some(document) = args.generate {
        return manual::print(program, adapt(program, Args::command()), document);
    }
    args.decompress |= program != Program::Harc;
    args.stdout |= program == Program::Harccat;
    args.force |= program == Program::Harccat;
    refusals::check(program, &args, typed)?;
    run::run(program, args, matches)
}
