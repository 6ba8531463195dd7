//! The arguments of `harc`, `unharc` and `harccat`.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Parser, ValueHint};
use harc::{BlockSize, Dating, Level, Options, Query};

use crate::cli::manual::Document;
use crate::cli::reading::Reading;

const LEVELS: [&str; 10] = ["huffman", "fast", "l2", "l3", "l4", "l5", "l6", "l7", "l8", "best"];

/// Compress or decompress files in parallel; logs most of all
///
/// Each FILE becomes FILE.harc, and is kept unless --rm is given. With no FILE, or with -, standard input goes to
/// standard output. unharc is harc -d, and harccat is harc -dcf.
#[derive(Parser, Debug)]
#[command(name = "harc", args_override_self = true, infer_long_args = true, max_term_width = 100)]
#[command(group = ArgGroup::new("mode").args(["test", "list", "analyze", "recover", "range", "lines", "tail", "generate", "recompress"]))]
#[command(group = ArgGroup::new("report").args(["list", "analyze"]).multiple(true))]
// These keep short forms that later options share.
#[command(mut_arg("count_by", |arg| arg.aliases(["c", "co"])))]
#[command(mut_arg("extract", |arg| arg.alias("ext")))]
#[command(
    after_help = "Exit status: 0 on success, 1 after an error, 2 after a warning such as a skipped file.\n\
    HARC_CPU=portable|avx2|avx512|neon picks the kernel; all write the same bytes."
)]
pub(in crate::cli) struct Args {
    /// Files to work on
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub files: Vec<PathBuf>,

    /// Decompress
    #[arg(short, long, visible_alias = "uncompress")]
    pub decompress: bool,
    /// Turn gzip, zstd, xz, bzip2, lzma and lzip files into archives, and compress archives again in place; overwrites no other archive
    #[arg(long, conflicts_with_all = ["decompress", "tree"])]
    pub recompress: bool,
    /// Write to standard output
    #[arg(short = 'c', long, visible_alias = "to-stdout", aliases = ["st", "to"])]
    pub stdout: bool,
    /// Write to this file; for one input only
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["test", "report", "range", "lines", "tail"])]
    pub output: Option<PathBuf>,
    /// Overwrite outputs, allow a terminal, let --rm remove links; with -dc, also read other formats and plain files
    // An alias keeps a short form that a later option shares.
    #[arg(short, long, alias = "for")]
    pub force: bool,
    /// Keep the input, which is the default
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove each input once its output is decoded, compared and synced
    #[arg(long, overrides_with = "keep")]
    pub rm: bool,
    /// Read the output back and compare it with the input
    #[arg(long)]
    pub verify: bool,
    /// Sync each output and its directory
    #[arg(long)]
    pub synchronous: bool,
    /// Work on the files under directories, following no links
    #[arg(short, long)]
    pub recursive: bool,
    /// The suffix of archives
    #[arg(short = 'S', long, value_name = "SUFFIX", default_value = ".harc", allow_hyphen_values = true)]
    pub suffix: OsString,
    /// Print no warnings and no progress
    #[arg(short, long, alias = "silent", overrides_with = "verbose")]
    pub quiet: bool,
    /// Print size, ratio and speed; with -l, each block's method and where its bytes went
    #[arg(short, long, overrides_with = "quiet")]
    pub verbose: bool,
    /// Worker threads [default and most: the CPUs available]
    #[arg(short = 'j', long, value_name = "N", visible_short_aliases = ['T', 'p'], aliases = ["processes", "p"])]
    pub threads: Option<usize>,
    /// Read the input instead of mapping it
    #[arg(long)]
    pub no_mmap: bool,
    /// Store no time for stamps that have no year; an archive never holds a name. With --merge, print line numbers
    #[arg(short, long)]
    pub no_name: bool,
    /// Accepted where the output is named after the input, and so keeps its name and time
    #[arg(short = 'N', long, overrides_with = "no_name")]
    name: bool,
    #[arg(long, hide = true)]
    rsyncable: bool,

    /// Fastest; -2 to -8 lie between, -6 is the default, and logs are modelled from -3
    #[arg(short = '1', long, overrides_with_all = LEVELS, help_heading = "Compression")]
    fast: bool,
    #[arg(short = '2', overrides_with_all = LEVELS, hide = true)]
    l2: bool,
    #[arg(short = '3', overrides_with_all = LEVELS, hide = true)]
    l3: bool,
    #[arg(short = '4', overrides_with_all = LEVELS, hide = true)]
    l4: bool,
    #[arg(short = '5', overrides_with_all = LEVELS, hide = true)]
    l5: bool,
    #[arg(short = '6', overrides_with_all = LEVELS, hide = true)]
    l6: bool,
    #[arg(short = '7', overrides_with_all = LEVELS, hide = true)]
    l7: bool,
    #[arg(short = '8', overrides_with_all = LEVELS, hide = true)]
    l8: bool,
    /// Smallest
    #[arg(short = '9', long, overrides_with_all = LEVELS, help_heading = "Compression")]
    best: bool,
    /// Huffman coding only; with --merge, print file names
    #[arg(short = 'H', long, overrides_with_all = LEVELS, help_heading = "Compression")]
    huffman: bool,
    /// The most input in one block, 64K to 64M [default: 4M; at -9, 16M]
    #[arg(short, long, value_name = "SIZE", value_parser = block_size, help_heading = "Compression")]
    block_size: Option<BlockSize>,
    /// Close a short block when a pipe is quiet and its oldest byte has waited this long; finish the archive at TERM, INT or HUP
    #[arg(long, value_name = "MS", help_heading = "Compression")]
    pub flush_timeout: Option<u32>,
    /// Write what harc 1.1 and 1.2 can read, which stores no year and is larger for small files
    #[arg(long, help_heading = "Compression")]
    pub compatible: bool,
    /// The `--year` that is to be stored.
    #[arg(skip)]
    pub given_year: Option<Dating>,

    /// Check archives, writing nothing
    #[arg(short, long, help_heading = "Reading")]
    pub test: bool,
    /// List sizes and first and last times, from the index; with --inside, the files of a tar or zip
    #[arg(short, long, alias = "lis", help_heading = "Reading")]
    pub list: bool,
    /// Print LEN bytes from START, counted from 0; START: goes to the end; K, M and G are powers of 1024
    #[arg(long, value_name = "START:LEN", value_parser = byte_range, help_heading = "Reading")]
    range: Option<Range<u64>>,
    /// Print these lines, counted from 1; FIRST: goes to the end
    #[arg(long, value_name = "FIRST:LAST", value_parser = line_range, help_heading = "Reading")]
    lines: Option<Range<u64>>,
    /// Print the last N lines; a window or a condition then selects among those
    #[arg(long, value_name = "N", help_heading = "Reading")]
    tail: Option<u64>,
    /// Print only the files whose name matches
    #[arg(long, value_name = "GLOB", conflicts_with = "follow", help_heading = "Reading")]
    include: Vec<String>,
    /// Skip the files whose name matches
    #[arg(long, value_name = "GLOB", conflicts_with = "follow", help_heading = "Reading")]
    exclude: Vec<String>,
    /// Write every block of a damaged archive that still verifies, and list what is lost
    #[arg(long, help_heading = "Reading")]
    pub recover: bool,

    /// Show any file's entropy and its Shannon, Shannon-Fano and Huffman codes
    #[arg(long, help_heading = "Explaining")]
    pub analyze: bool,
    /// As --analyze, but print the Huffman tree as Mermaid
    #[arg(long, conflicts_with_all = ["json", "output", "test", "list", "recover", "range", "lines", "tail"], help_heading = "Explaining")]
    pub tree: bool,
    /// With -l or --analyze, print one JSON object for each file
    #[arg(long, requires = "report", help_heading = "Explaining")]
    pub json: bool,
    /// Print a manual page or shell completions
    #[arg(long, value_name = "WHAT", help_heading = "Explaining")]
    pub generate: Option<Document>,

    #[command(flatten)]
    pub reading: Reading,
}

/// What is done to each file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Compress,
    Decompress,
    Recover,
    Test,
    List,
    Analyze,
    Extract,
}

impl Args {
    /// Refuses values and options that cannot be honoured.
    pub(super) fn check(&self) -> Result<()> {
        let suffix = self.suffix.as_encoded_bytes();
        ensure!(!suffix.is_empty() && !suffix.contains(&b'/'), "a suffix cannot be empty or hold a /");
        ensure!(
            !self.reading.follow || self.tail.is_some() || self.decompress && self.stdout,
            "--follow goes with --tail, harccat or harcgrep"
        );
        let streams = self.stdout || self.output.is_some() || self.files.is_empty();
        ensure!(
            !(self.name && streams && self.mode() == Mode::Compress),
            "-N cannot be honoured: an archive holds no name, and restores no time; leave out -c and -o so that the file has them, or use tar -I harc"
        );
        ensure!(
            !(self.rsyncable && self.mode() == Mode::Compress),
            "--rsyncable cannot be honoured; leave it out: the archive of a log that only grows keeps its blocks, and rsync sends only the new ones"
        );
        Ok(())
    }

    /// Takes `--year` from the options for reading, if it is one for compressing. tar passes those to `-d` too.
    pub(super) fn take_year(&mut self) -> Result<()> {
        let is_cat = self.decompress && self.stdout && self.force;
        if matches!(self.mode(), Mode::Compress | Mode::Decompress) && !is_cat {
            self.given_year = self.reading.take_year().map(Dating::year).transpose()?;
        }
        ensure!(
            !(self.given_year.is_some() && self.compatible),
            "--year cannot be stored with --compatible, since harc 1.1 and 1.2 have no place for it"
        );
        Ok(())
    }

    /// Whether it is `-l --inside`.
    pub(super) fn lists_files(&self) -> bool {
        self.list && self.reading.inside && !self.reading.selects_text()
    }

    pub(super) fn mode(&self) -> Mode {
        match self {
            _ if self.lists_files() => Mode::List,
            _ if self.range.is_some()
                || self.lines.is_some()
                || self.tail.is_some()
                || self.reading.selects()
                || self.has_globs() && self.decompress && self.stdout =>
            {
                Mode::Extract
            }
            _ if self.analyze || self.tree => Mode::Analyze,
            Self { list: true, .. } => Mode::List,
            Self { test: true, .. } => Mode::Test,
            Self { recover: true, .. } => Mode::Recover,
            Self { decompress: true, .. } => Mode::Decompress,
            _ => Mode::Compress,
        }
    }

    /// Whether merged lines get their file's name and their number. `-H` and `-n` then mean what they do to grep.
    pub(super) fn prefixes(&self) -> (bool, bool) {
        (self.huffman, self.no_name)
    }

    pub(super) fn has_tail(&self) -> bool {
        self.tail.is_some()
    }

    pub(super) fn has_globs(&self) -> bool {
        !self.include.is_empty() || !self.exclude.is_empty()
    }

    /// `query`, for the part that was asked for.
    pub(super) fn narrow(&self, query: Query) -> Query {
        let query = self.range.clone().into_iter().fold(query, Query::bytes);
        let query = self.lines.clone().into_iter().fold(query, Query::lines);
        self.tail.into_iter().fold(query, Query::tail)
    }

    pub(super) fn options(&self) -> Options {
        let flags = [
            self.huffman,
            self.fast,
            self.l2,
            self.l3,
            self.l4,
            self.l5,
            self.l6,
            self.l7,
            self.l8,
            self.best,
        ];
        let level = flags
            .iter()
            .position(|&given| given)
            .map(|number| Level::new(number as u32).unwrap_or(Level::HUFFMAN));
        let options = Options::new().level(level.unwrap_or_default()).compatible(self.compatible);
        self.block_size.into_iter().fold(options, Options::block_size)
    }

    /// Whether a level, a block size, a year or `--compatible` was given.
    pub(super) fn is_tuned(&self) -> bool {
        self.l6 || self.given_year.is_some() || self.options() != Options::new()
    }
}

/// A number of bytes, with K, M, G or T and then perhaps B or iB.
fn size(text: &str) -> Result<u64, String> {
    let (digits, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.to_ascii_uppercase();
    let letter = unit
        .strip_suffix("IB")
        .filter(|letter| !letter.is_empty())
        .or(unit.strip_suffix('B'))
        .unwrap_or(&unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|known| *known == letter);
    let bytes = digits
        .parse::<u64>()
        .ok()
        .zip(power)
        .and_then(|(number, power)| number.checked_mul(1 << (10 * power)));
    bytes.ok_or_else(|| format!("{text:?} is not a size such as 4096, 64K or 2G"))
}

fn block_size(text: &str) -> Result<BlockSize, String> {
    BlockSize::new(size(text)?).map_err(|error| error.to_string())
}

fn byte_range(text: &str) -> Result<Range<u64>, String> {
    let (start, len) = text.split_once(':').ok_or("expected START:LEN or START:")?;
    let start = size(start)?;
    Ok(start..if len.is_empty() { u64::MAX } else { start.saturating_add(size(len)?) })
}

/// Lines counted from 0, the end excluded.
fn line_range(text: &str) -> Result<Range<u64>, String> {
    let (first, last) = text.split_once(':').ok_or("expected FIRST:LAST or FIRST:")?;
    let number = |text: &str| text.parse::<u64>().map_err(|_| format!("{text:?} is not a line number"));
    let start = number(first)?.checked_sub(1).ok_or("lines are counted from 1")?;
    // Given a last line before the first, sed prints the first.
    Ok(start..if last.is_empty() { u64::MAX } else { number(last)?.max(start + 1) })
}
