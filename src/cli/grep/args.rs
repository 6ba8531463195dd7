//! The arguments of `harcgrep`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, ArgAction, CommandFactory, Parser, ValueEnum, ValueHint};
use harc::Syntax;

use crate::cli::manual::Document;
use crate::cli::reading::Reading;

const SYNTAXES: [&str; 4] = ["extended_regexp", "basic_regexp", "fixed_strings", "perl_regexp"];

/// Search harc, gzip, zstd, xz, bzip2 and plain files, and the files in tars and zips, in parallel
///
/// Files are told apart by their content, and are all searched as text, as by grep -a. With no FILE, or with -,
/// standard input is read; with -r and no FILE, the current directory.
#[derive(Parser, Debug)]
#[command(
    name = "harcgrep",
    args_override_self = true,
    infer_long_args = true,
    disable_help_flag = true,
    max_term_width = 100
)]
#[command(
    override_usage = "harcgrep [OPTIONS] PATTERN [FILE]...\n       harcgrep [OPTIONS] -e PATTERN... [FILE]..."
)]
#[command(
    after_help = "Patterns are those of grep -E, with the escapes, flags and lazy repeats of the Rust regex crate; the last of -E, -G, -F and -P counts.\n\
    Exit status: 0 if a line is selected, 1 if none is, 2 after an error."
)]
pub(in crate::cli) struct Args {
    /// The pattern, unless -e gives it, and then the files
    #[arg(value_name = "PATTERN|FILE", value_hint = ValueHint::AnyPath, required_unless_present_any = ["patterns", "pattern_files", "generate"])]
    pub operands: Vec<OsString>,
    /// A pattern; a line is selected if any matches
    #[arg(short = 'e', long = "regexp", value_name = "PATTERN", allow_hyphen_values = true)]
    pub patterns: Vec<OsString>,
    /// Take patterns from FILE, one a line
    #[arg(short = 'f', long = "file", value_name = "FILE")]
    pub pattern_files: Vec<PathBuf>,
    /// Patterns are plain strings
    #[arg(short = 'F', long, overrides_with_all = SYNTAXES)]
    fixed_strings: bool,
    /// Patterns are extended regular expressions, which is the default
    #[arg(short = 'E', long, alias = "ext", overrides_with_all = SYNTAXES)]
    extended_regexp: bool,
    /// Patterns are basic regular expressions, as for grep and zgrep
    #[arg(short = 'G', long, overrides_with_all = SYNTAXES)]
    basic_regexp: bool,
    /// Patterns are Perl's regular expressions
    #[arg(short = 'P', long, alias = "p", overrides_with_all = SYNTAXES)]
    perl_regexp: bool,
    /// Ignore case
    #[arg(short, long, short_alias = 'y', overrides_with = "no_ignore_case")]
    pub ignore_case: bool,
    #[arg(long, overrides_with = "ignore_case", hide = true)]
    no_ignore_case: bool,
    /// Match only whole lines
    #[arg(short = 'x', long)]
    pub line_regexp: bool,
    /// Match only whole words
    #[arg(short, long)]
    pub word_regexp: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long)]
    pub invert_match: bool,
    /// Print the number of selected lines in each file
    // An alias keeps a short form that a later option shares.
    #[arg(short, long, aliases = ["cou", "coun"])]
    pub count: bool,
    /// Print the names of files with a selected line
    #[arg(short = 'l', long, overrides_with = "files_without_match")]
    pub files_with_matches: bool,
    /// Print the names of files with no selected line
    #[arg(short = 'L', long, overrides_with = "files_with_matches")]
    pub files_without_match: bool,
    /// Say nothing of files that are missing or cannot be opened
    #[arg(short = 's', long)]
    pub no_messages: bool,
    /// Print nothing, and stop at the first selected line
    #[arg(short, long, alias = "silent")]
    pub quiet: bool,
    /// Print only the matching parts of lines
    #[arg(short, long)]
    pub only_matching: bool,
    /// Print line numbers
    #[arg(short = 'n', long)]
    pub line_number: bool,
    /// Print the offset in the text of each line, or with -o of each match
    #[arg(short = 'b', long)]
    pub byte_offset: bool,
    /// End each file name with a zero byte
    #[arg(short = 'Z', long)]
    pub null: bool,
    /// The name to print for standard input
    #[arg(long, value_name = "NAME", default_value = "(standard input)", alias = "la")]
    pub label: OsString,
    /// Write each line as soon as it is found, even in a file
    #[arg(long)]
    pub line_buffered: bool,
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
    /// Print N lines before and after each selected line; -N does the same
    #[arg(short = 'C', long, value_name = "N")]
    pub context: Option<usize>,
    /// The line between groups of context
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "--",
        allow_hyphen_values = true,
        overrides_with = "no_group_separator"
    )]
    pub group_separator: OsString,
    /// Print no line between groups of context
    #[arg(long, overrides_with = "group_separator")]
    pub no_group_separator: bool,
    /// Search the files under directories, following no links
    #[arg(short, long, alias = "rec")]
    pub recursive: bool,
    /// The same, following links
    #[arg(short = 'R', long)]
    pub dereference_recursive: bool,
    /// Search only the files whose name matches
    #[arg(long, value_name = "GLOB")]
    pub include: Vec<String>,
    /// Skip the files whose name matches
    #[arg(long, value_name = "GLOB")]
    pub exclude: Vec<String>,
    /// Skip the directories whose name matches
    #[arg(long, value_name = "GLOB")]
    pub exclude_dir: Vec<String>,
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

    #[command(flatten)]
    pub(super) reading: Reading,
}

impl Args {
    pub fn syntax(&self) -> Syntax {
        let given = [
            (self.fixed_strings, Syntax::Fixed),
            (self.basic_regexp, Syntax::Basic),
            (self.perl_regexp, Syntax::Perl),
        ];
        given.into_iter().find_map(|(given, syntax)| given.then_some(syntax)).unwrap_or_default()
    }
}

/// The arguments with each `-5`, alone or among other letters, written as `--context=5`. `--by` is short for
/// `--byte-offset`, as it is for grep, unless there is something to group.
pub(in crate::cli) fn spell_out(words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let words = Vec::from_iter(words);
    let summarises = |word: &OsString| {
        [&b"--st"[..], b"--hi"].iter().any(|start| word.as_encoded_bytes().starts_with(start))
    };
    let (has_groups, mut words) = (words.iter().any(summarises), words.into_iter());
    let command = Args::command();
    let valued = Vec::from_iter(
        command.get_arguments().filter(|arg| arg.get_action().takes_values() && !arg.is_require_equals_set()),
    );
    let mut spelt = Vec::new();
    while let Some(word) = words.next() {
        let text = word.to_str().unwrap_or_default().to_owned();
        let value_follows = if text == "--" {
            spelt.extend([word].into_iter().chain(&mut words));
            false
        } else if text == "--by" && !has_groups {
            spelt.push("--byte-offset".into());
            false
        } else if let Some(long) = text.strip_prefix("--") {
            spelt.push(word);
            let is_flag =
                command.get_arguments().any(|arg| arg.get_long() == Some(long) && !valued.contains(&arg));
            !is_flag && valued.iter().any(|arg| arg.get_long().is_some_and(|name| name.starts_with(long)))
        } else if let Some(letters) = text.strip_prefix('-').filter(|letters| !letters.is_empty()) {
            let (flags, last) = letters.split_at(
                letters
                    .find(|c| valued.iter().copied().map(Arg::get_short).any(|short| short == Some(c)))
                    .unwrap_or(letters.len()),
            );
            let number = flags.split(|c: char| !c.is_ascii_digit()).rfind(|digits| !digits.is_empty());
            spelt.extend(number.map(|number| format!("--context={number}").into()));
            let rest = flags.replace(|c: char| c.is_ascii_digit(), "") + last;
            spelt.extend((!rest.is_empty()).then(|| format!("-{rest}").into()));
            last.len() == 1
        } else {
            spelt.push(word);
            false
        };
        spelt.extend(value_follows.then(|| words.next()).flatten());
    }
    spelt
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(in crate::cli) enum When {
    Never,
    Always,
    Auto,
}
