//! `harcgrep`: turns the arguments into a query, and prints what it selects in each file.

mod args;
mod files;
mod printer;

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{ArgMatches, CommandFactory};
use harc::{Pattern, PatternOptions, Query, Syntax, Workers};

use super::doubts::Doubts;
use super::fields::Tabulator;
use super::files::{Input, names};
use super::follow::{self, Event};
use super::logs::Log;
use super::merge::Merge;
use super::report::{self, Program};
use super::{manual, reading};
use args::Args;
pub(super) use args::spell_out;
use printer::Printer;

/// Whether the locale's characters are UTF-8. Otherwise, as for grep, they are bytes. Windows seldom names one.
fn locale_is_utf8() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()));
    locale.map_or(cfg!(windows), |locale| locale.to_ascii_lowercase().replace('-', "").contains("utf8"))
}

/// The patterns from `-e` and `-f`, or else the first operand.
fn take_patterns(args: &mut Args) -> Result<Vec<Vec<u8>>> {
    if args.patterns.is_empty() && args.pattern_files.is_empty() {
        args.patterns.push(args.operands.remove(0));
    }
    let mut patterns =
        Vec::from_iter(args.patterns.iter().map(|pattern| pattern.as_encoded_bytes().to_vec()));
    for path in &args.pattern_files {
        // A list that Windows saved means what it does elsewhere, whatever its byte order mark and line ends.
        let read = || -> Result<Vec<u8>> {
            let (mut bytes, mut text) = (Vec::new(), Vec::new());
            (&*Input::open(path)?.file).read_to_end(&mut bytes)?;
            for lines in Query::new()
                .by_line()
                .run(harc::Source::from_reader(io::Cursor::new(bytes)), &Workers::new(1))?
            {
                lines?.write_to(&mut text)?;
            }
            Ok(text)
        };
        let text = read().with_context(|| names::shown(path))?;
        let lines =
            text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&text).split_inclusive(|&byte| byte == b'\n');
        patterns
            .extend(lines.map(|line| {
                line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line).to_vec()
            }));
    }
    Ok(patterns)
}

pub(super) fn run(mut args: Args, matches: &ArgMatches) -> Result<u8> {
    if let Some(document) = args.generate {
        return manual::print(Program::Harcgrep, Args::command(), document);
    }
    let patterns = take_patterns(&mut args)?;
    let options =
        PatternOptions::new().syntax(args.syntax()).unicode(locale_is_utf8()).ignore_case(args.ignore_case);
    let pattern =
        Pattern::any_of(&patterns, options.whole_words(args.word_regexp).whole_lines(args.line_regexp))?;
    let workers = reading::workers(args.threads);
    let mut files = files::find(&args, matches, &workers)?;
    let query = query(&args, args.reading.query(files.logs.looks(&files.found), &workers)?, pattern.clone())?;
    if args.max_count == Some(0) && !args.files_without_match {
        return Ok(1);
    }
    args.reading.order(&mut files.found, &workers);
    let named = args.with_filename || !args.no_filename && (args.operands.len() > 1 || files.under_directory);
    let mut grep = Grep {
        printer: Printer::new(&args, pattern, named)?,
        args: &args,
        query,
        workers,
        doubts: Doubts::new(Program::Harcgrep, false),
        found: false,
        failed: false,
    };
    let followed = Vec::from_iter(
        files.found.extract_if(.., |(_, listed)| args.reading.follow && listed.is_ok()).map(|(path, _)| path),
    );
    let logs =
        files.found.into_iter().flat_map(|(path, listed)| files.logs.of(&path, args.open(&path, listed)));
    if args.reading.merge { grep.merged(logs) } else { grep.in_turn(logs) }?;
    if args.quiet && grep.found {
        return Ok(0);
    }
    grep.follow(&followed)?;
    if let Some(tabulator) = &mut grep.printer.tabulator {
        tabulator.finish()?;
        grep.found = tabulator.has_any;
    }
    grep.doubts.finish();
    let looks_basic = |pattern: &Vec<u8>| {
        pattern.windows(2).any(|pair| matches!(pair, [b'\\', b'|' | b'(' | b'{' | b'+' | b'?']))
    };
    if !grep.found
        && args.syntax() == Syntax::Extended
        && patterns.iter().any(looks_basic)
        && io::stderr().is_terminal()
    {
        report::say(
            Program::Harcgrep,
            format_args!("nothing matched; the pattern looks like grep's basic syntax, which needs -G"),
        );
    }
    Ok(if grep.found && args.quiet {
        0
    } else if grep.failed {
        2
    } else {
        u8::from(!grep.found)
    })
}

impl Args {
    fn one_is_enough(&self) -> bool {
        self.quiet || self.files_with_matches || self.files_without_match
    }

    fn prints_lines(&self) -> bool {
        !self.one_is_enough() && !self.count
    }

    fn open(&self, path: &Path, listed: io::Result<()>) -> Result<Input> {
        let input = listed.and_then(|()| Input::open(path))?;
        if input.metadata.is_dir() {
            let advice = "is a directory; -r searches the files under it";
            return Err(io::Error::new(io::ErrorKind::IsADirectory, advice).into());
        }
        if self.prints_lines() {
            input.refuse_as_stdout()?;
        }
        Ok(input)
    }
}

fn query(args: &Args, query: Query, pattern: Pattern) -> Result<Query> {
    anyhow::ensure!(
        !(args.reading.follow && (args.count || args.files_without_match)),
        "-c and -L need the end of a file, so they do not go with --follow"
    );
    let marks_lines = args.only_matching || args.line_number || args.byte_offset || args.with_filename;
    let has_context = args.before_context.or(args.after_context).or(args.context).is_some();
    anyhow::ensure!(
        !args.reading.asking.tabulates() || args.prints_lines() && !marks_lines && !has_context,
        "--fields, --count-by, --histogram and --list-fields print a table, so they do not go with -c, -l, -L, -q, -o, -n, -b, -H or context"
    );
    anyhow::ensure!(
        !args.reading.merge || args.prints_lines() || args.quiet,
        "-c, -l and -L print no lines, so there are none for --merge to put in order"
    );
    anyhow::ensure!(
        !args.reading.merge || !has_context,
        "-A, -B and -C do not go with --merge; pipe harccat --merge to harcgrep for the lines around a match in time"
    );
    let mut query = if args.invert_match { query.not_matching(pattern) } else { query.matching(pattern) };
    let most = args.max_count.and_then(|most| u64::try_from(most).ok());
    query =
        most.into_iter().chain(args.one_is_enough().then_some(1)).min().into_iter().fold(query, Query::limit);
    let (before, after) = (args.before_context.or(args.context), args.after_context.or(args.context));
    if args.prints_lines() && before.or(after).is_some() {
        query = query.context(before.unwrap_or(0), after.unwrap_or(0));
    }
    Ok(if args.prints_lines() && args.line_number { query.numbered() } else { query })
}

struct Grep<'a> {
    args: &'a Args,
    query: Query,
    workers: Workers,
    doubts: Doubts,
    printer: Printer<'a>,
    found: bool,
    failed: bool,
}

impl Grep<'_> {
    fn complain(&mut self, path: &Path, error: &anyhow::Error) {
        self.failed = true;
        let unopened = error.downcast_ref::<io::Error>().is_some_and(|error| {
            error.raw_os_error().is_some() || error.kind() == io::ErrorKind::IsADirectory
        });
        if !(self.args.no_messages && unopened) {
            report::say(
                Program::Harcgrep,
                format_args!("{}: {}", names::shown(path), report::explain(error)),
            );
        }
    }

    fn file(&mut self, log: &mut Log) -> Result<()> {
        let (source, path) = (log.open()?, &log.name);
        self.printer.start(path);
        let eager = self.args.line_buffered || self.printer.terminal || log.is_stream;
        let mut texts = self.doubts.about(path, &self.query).run(source, &self.workers)?;
        let (mut selected, mut whole) = (0, true);
        while let Some(text) = texts.next() {
            let text = match text {
                Ok(text) => text,
                Err(error) => {
                    self.printer.flush()?;
                    self.complain(path, &error.into());
                    whole = false;
                    continue;
                }
            };
            self.found |= !text.is_context();
            if self.args.prints_lines() {
                self.printer.text(&text)?;
            } else {
                selected += text.record_count();
            }
            if eager && !texts.is_ready() {
                self.printer.flush()?;
            }
        }
        match self.args {
            Args { quiet: true, .. } => {}
            Args { files_with_matches: true, .. } if selected > 0 => self.printer.file_name()?,
            // A file that could not be read to its end may have a match.
            Args { files_without_match: true, .. } if selected == 0 && whole => self.printer.file_name()?,
            args if args.count && !args.one_is_enough() => self.printer.count(selected)?,
            _ => {}
        }
        Ok(())
    }

    /// Searches one log after another.
    fn in_turn(&mut self, logs: impl Iterator<Item = Log>) -> Result<()> {
        let named = self.printer.named;
        for mut log in self.args.reading.ordered(logs, &self.workers) {
            self.printer.named = named || log.is_in_bundle && !self.args.no_filename;
            let searched = self.file(&mut log);
            self.printer.flush()?;
            if self.args.quiet && self.found {
                break;
            }
            searched.unwrap_or_else(|error| self.complain(&log.name, &error));
            if self.printer.tabulator.as_ref().is_some_and(Tabulator::has_refused) {
                break;
            }
        }
        Ok(())
    }

    fn merged(&mut self, logs: impl Iterator<Item = Log>) -> Result<()> {
        let Merge { mut timeline, names, failures, has_bundle, has_stream } =
            Merge::new(logs, &self.query, &self.workers, &self.doubts)?;
        failures.iter().for_each(|(name, error)| self.complain(name, error));
        self.printer.named |= has_bundle && !self.args.no_filename;
        let printed = Vec::from_iter(names.iter().map(|name| self.printer.name_of(name)));
        let eager = self.args.line_buffered || self.printer.terminal || has_stream;
        while !(self.args.quiet && self.found)
            && let Some((number, text)) = timeline.next_text()
        {
            match text {
                Ok(text) => {
                    self.found = true;
                    self.printer.resume(&printed[number]);
                    self.printer.text(text)?;
                }
                Err(error) => {
                    self.printer.flush()?;
                    self.complain(&names[number], &error.into());
                }
            }
            if eager && !timeline.is_ready() {
                self.printer.flush()?;
            }
        }
        Ok(self.printer.flush()?)
    }

    fn follow(&mut self, paths: &[PathBuf]) -> Result<()> {
        for (index, event) in follow::events(paths, [&self.query; 2], &self.workers, &self.doubts)? {
            self.printer.start(&paths[index]);
            self.found |= matches!(event, Event::Text(_));
            match event {
                Event::Text(_) if self.args.quiet => break,
                Event::Text(_) if self.args.files_with_matches => self.printer.file_name()?,
                Event::Text(text) => self.printer.text(&text)?,
                Event::Awaited(_) if self.args.no_messages => {}
                Event::Awaited(error) => report::say(
                    Program::Harcgrep,
                    format_args!("{}: {error}; waiting for it", names::shown(&paths[index])),
                ),
                Event::Failed(error) => self.complain(&paths[index], &error),
            }
            self.printer.flush()?;
        }
        Ok(())
    }
}
