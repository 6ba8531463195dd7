//! The arguments of `harcgrep`.

use std::ffi::OsString;

use clap::{ArgAction, Parser, ValueEnum, ValueHint};

use crate::cli::manual::Document;

/// Search harc, gzip and plain files, in parallel
///
/// Files are told apart by their content, and are all searched as text, as by grep -a. With no FILE, or with -,
/// standard input is read; with -r and no FILE, the current directory.
#[derive(Parser, Debug)]
#[command(name = "harcgrep", args_override_self = true, disable_help_flag = true, max_term_width = 100)]
#[command(
    override_usage = "harcgrep [OPTIONS] PATTERN [FILE]...\n       harcgrep [OPTIONS] -e PATTERN... [FILE]..."
)]
#[command(
    after_help = "Patterns are those of the Rust regex crate: much as for grep -E, without back-references.\n\
    Exit status: 0 if a line is selected, 1 if none is, 2 after an error."
)]
pub(in crate::cli) struct Args {
    /// The pattern, unless -e gives it, and then the files
    #[arg(value_name = "PATTERN|FILE", value_hint = ValueHint::AnyPath, required_unless_present_any = ["patterns", "generate"])]
    pub operands: Vec<OsString>,
    /// A pattern; a line is selected if any matches
    #[arg(short = 'e', long = "regexp", value_name = "PATTERN", allow_hyphen_values = true)]
    pub patterns: Vec<OsString>,
    /// Patterns are plain strings
    #[arg(short = 'F', long)]
    pub fixed_strings: bool,
    /// Patterns are regular expressions, which is the default
    #[arg(short = 'E', long, conflicts_with = "fixed_strings")]
    extended_regexp: bool,
    /// Ignore case
    #[arg(short, long)]
    pub ignore_case: bool,
    /// Match only whole words
    #[arg(short, long)]
    pub word_regexp: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long)]
    pub invert_match: bool,
    /// Print the number of selected lines in each file
    #[arg(short, long)]
    pub count: bool,
    /// Print the names of files with a selected line
    #[arg(short = 'l', long)]
    pub files_with_matches: bool,
    /// Print nothing, and stop at the first selected line
    #[arg(short, long, alias = "silent")]
    pub quiet: bool,
    /// Print only the matching parts of lines
    #[arg(short, long)]
    pub only_matching: bool,
    /// Print line numbers
    #[arg(short = 'n', long)]
    pub line_number: bool,
    /// Print file names, which is the default for several files
    #[arg(short = 'H', long, overrides_with = "no_filename")]
    pub with_filename: bool,
    /// Print no file names
    #[arg(short = 'h', long, overrides_with = "with_filename")]
    pub no_filename: bool,
    /// Stop reading a file after N selected lines
    #[arg(short, long, value_name = "N", allow_negative_numbers = true)]
    pub max_count: Option<i64>,
    /// Print N lines after each selected line
    #[arg(short = 'A', long, value_name = "N")]
    pub after_context: Option<usize>,
    /// Print N lines before each selected line
    #[arg(short = 'B', long, value_name = "N")]
    pub before_context: Option<usize>,
    /// Print N lines before and after each selected line
    #[arg(short = 'C', long, value_name = "N")]
    pub context: Option<usize>,
    /// Search the files under directories, following no links
    #[arg(short, long)]
    pub recursive: bool,
    /// Colour matches, names and numbers
    #[arg(long, alias = "colour", value_name = "WHEN", num_args = 0..=1, require_equals = true)]
    #[arg(default_value = "never", default_missing_value = "auto")]
    pub color: When,
    /// Accepted for grep's sake: every file is searched as text
    #[arg(short = 'a', long)]
    text: bool,
    /// Worker threads [default and most: the CPUs available]
    #[arg(short = 'j', long, value_name = "N")]
    pub threads: Option<usize>,
    /// Print a manual page or shell completions
    #[arg(long, value_name = "WHAT")]
    pub generate: Option<Document>,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(in crate::cli) enum When {
    Never,
    Always,
    Auto,
}
