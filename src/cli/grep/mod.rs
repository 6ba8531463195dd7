//! `harcgrep`: turns the arguments into a query, and prints what it selects in each file.

mod args;
mod files;
mod printer;

use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{ArgMatches, CommandFactory};
use harc::{Entering, Event, Pattern, PatternOptions, Query, Run, Syntax, Workers};

use super::doubts::Doubts;
use super::fields::{TABLES, Tabulator};
use super::files::{Input, names};
use super::report::{self, Program};
use super::typed::Typed;
use super::{logs, manual, reading};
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

pub(super) fn run(mut args: Args, matches: &ArgMatches, typed: &Typed) -> Result<u8> {
    if let Some(document) = args.generate {
        return manual::print(Program::Harcgrep, Args::command(), document);
    }
    check(&args, typed)?;
    let patterns = take_patterns(&mut args)?;
    let options =
        PatternOptions::new().syntax(args.syntax()).unicode(locale_is_utf8()).ignore_case(args.ignore_case);
    let pattern =
        Pattern::any_of(&patterns, options.whole_words(args.word_regexp).whole_lines(args.line_regexp))?;
    let workers = reading::workers(args.threads);
    let files = files::find(&args, matches, &workers)?;
    let query = query(&args, args.reading.query(files.logs.looks(&files.found), &workers)?, pattern.clone())?;
    if args.max_count == Some(0) && !args.files_without_match {
        return Ok(1);
    }
    let named = args.with_filename || !args.no_filename && (args.operands.len() > 1 || files.under_directory);
    let printer = Printer::new(&args, pattern, named)?;
    let mut grep = Grep { printer, args: &args, logs: Vec::new(), found: false, failed: false };
    let logs = files.found.into_iter().flat_map(|(path, listed)| match listed {
        Ok(()) if args.reading.follow => Box::new(std::iter::once(logs::followed(&path))),
        listed => files.logs.of(&path, args.open(&path, listed), Entering::Zips),
    });
    let doubts = Doubts::new(Program::Harcgrep, false);
    let mut run = match (args.reading.run(logs, query, &workers, &doubts), &mut grep.printer.tabulator) {
        (run, Some(tabulator)) => tabulator.attach(run),
        (run, None) if !args.prints_lines() && !args.reading.merge => run.counting(),
        (run, None) => run,
    };
    grep.print(&mut run)?;
    if args.quiet && grep.found {
        return Ok(0);
    }
    grep.printer.tabulator.as_mut().map_or(Ok(()), |tabulator| tabulator.finish(run, &doubts))?;
    args.reading.finish(grep.logs.iter().map(|log| &log.path), &doubts);
    doubts.finish();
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

/// Refuses what clap cannot see to be wrong.
fn check(args: &Args, typed: &Typed) -> Result<()> {
    const NO_LINES: [&str; 3] = ["count", "files_with_matches", "files_without_match"];
    const MARKS: [&str; 3] = ["only_matching", "line_number", "byte_offset"];
    const CONTEXT: [&str; 3] = ["after_context", "before_context", "context"];
    typed.keep_apart(&["count", "files_without_match"], "need the end of a file", &["follow"], "")?;
    typed.keep_apart(
        &TABLES,
        "print a table",
        &[&NO_LINES[..], &MARKS, &CONTEXT, &["quiet", "with_filename"]].concat(),
        "",
    )?;
    if !args.quiet {
        typed.keep_apart(&NO_LINES, "print no lines", &["merge"], "")?;
    }
    let advice = "; pipe harccat --merge to harcgrep for the lines around a match in time";
    typed.keep_apart(&CONTEXT, "take lines from one file", &["merge"], advice)?;
    typed.keep_apart(&CONTEXT, "add lines", &["last"], "; --entries gives a line with those under it")?;
    args.reading.asking.check(typed)
}

fn query(args: &Args, query: Query, pattern: Pattern) -> Result<Query> {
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

/// What is printed with the results of one log.
struct Named {
    path: PathBuf,
    printed: Vec<u8>,
    is_whole: bool,
}

struct Grep<'a> {
    args: &'a Args,
    printer: Printer<'a>,
    /// By their numbers in the run.
    logs: Vec<Named>,
    found: bool,
    failed: bool,
}

impl Grep<'_> {
    fn complain(&mut self, number: usize, error: &anyhow::Error) -> Result<()> {
        self.printer.flush()?;
        (self.failed, self.logs[number].is_whole) = (true, false);
        let path = &self.logs[number].path;
        // The library opens the files that are followed.
        let cause = match error.downcast_ref() {
            Some(harc::Error::Io(cause)) if self.args.reading.follow => Some(cause),
            _ => error.downcast_ref::<io::Error>(),
        };
        let unopened = cause.is_some_and(|error| {
            error.raw_os_error().is_some() || error.kind() == io::ErrorKind::IsADirectory
        });
        if !(self.args.no_messages && unopened) {
            report::say(
                Program::Harcgrep,
                format_args!("{}: {}", names::shown(path), report::explain(error)),
            );
        }
        Ok(())
    }

    /// Prints what is said of a log at its end, if it has `count` selected lines.
    fn conclude(&mut self, number: usize, count: u64) -> io::Result<()> {
        match self.args {
            Args { quiet: true, .. } => Ok(()),
            Args { files_with_matches: true, .. } if count > 0 => self.printer.file_name(),
            // A file that could not be read to its end may have a match.
            Args { files_without_match: true, .. } if count == 0 && self.logs[number].is_whole => {
                self.printer.file_name()
            }
            args if args.count && !args.one_is_enough() => self.printer.count(count),
            _ => Ok(()),
        }
    }

    fn print(&mut self, run: &mut Run) -> Result<()> {
        let (args, is_named, mut current) = (self.args, self.printer.named, 0);
        let mut is_eager = args.line_buffered || self.printer.terminal;
        while !(args.quiet && self.found
            || self.printer.tabulator.as_ref().is_some_and(Tabulator::has_refused))
            && let Some((number, event)) = run.next_event()
        {
            if let Event::Start(log) = &event {
                let (path, printed) = (log.name().to_owned(), self.printer.name_of(log.name()));
                self.printer.resume(&printed);
                self.logs.push(Named { path, printed, is_whole: true });
                // Merged lines all have a name if any has.
                let has_bundle = log.is_in_bundle() && !args.no_filename;
                self.printer.named = is_named || has_bundle || args.reading.merge && self.printer.named;
                is_eager |= log.is_stream();
            } else if number != current {
                self.printer.resume(&self.logs[number].printed);
            }
            current = number;
            match event {
                Event::Text(text) => {
                    self.found |= !text.is_context();
                    let printed = if args.files_with_matches {
                        Ok(self.printer.file_name()?)
                    } else {
                        self.printer.text(text)
                    };
                    match printed {
                        Err(error) if run.skip_log() => self.complain(number, &error)?,
                        printed => printed?,
                    }
                }
                Event::Error(error) => self.complain(number, &report::received(error))?,
                Event::Awaited(error) if !args.no_messages => {
                    let name = names::shown(&self.logs[number].path);
                    report::say(Program::Harcgrep, format_args!("{name}: {error}; waiting for it"));
                }
                Event::End { count, .. } => {
                    self.found |= count > 0;
                    self.conclude(number, count)?;
                    self.printer.flush()?;
                }
                _ => {}
            }
            if is_eager && !run.is_ready() {
                self.printer.flush()?;
            }
        }
        Ok(self.printer.flush()?)
    }
}
