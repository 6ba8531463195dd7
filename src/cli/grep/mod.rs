//! `harcgrep`: workers decode and search blocks, and this thread prints the results in order.

mod args;
mod lines;
mod pattern;
mod printer;
mod search;

use std::io::{BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use clap::CommandFactory;

use super::input::Input;
use super::report::{self, Progress};
use super::sink::Sink;
use super::{Program, content, manual, names};
use crate::pipeline::Engine;
use args::{Args, When};
use lines::{Around, Lines};
use pattern::Pattern;
use printer::{Printer, Role};
use search::{Joiner, Runs, Selector};

pub(super) fn run(mut args: Args) -> Result<u8> {
    if let Some(document) = args.generate {
        return manual::print(Program::Harcgrep, Args::command(), document);
    }
    if args.patterns.is_empty() {
        args.patterns.push(args.operands.remove(0));
    }
    let selector =
        Arc::new(Selector { pattern: Pattern::new(&args.patterns, &args)?, invert: args.invert_match });
    if args.max_count == Some(0) {
        return Ok(1);
    }
    let (files, searched_directory) = files(&args);
    let out = Sink::stdout()?;
    let terminal = out.file.is_terminal();
    let printer = Printer {
        out: BufWriter::with_capacity(128 << 10, out),
        pattern: &selector.pattern,
        color: args.color == When::Always
            || args.color == When::Auto
                && terminal
                && std::env::var_os("TERM").is_some_and(|term| term != "dumb"),
        numbers: args.line_number,
        only_matching: args.only_matching,
        matching: if args.invert_match { Role::Context } else { Role::Selected },
        name: None,
        has_grouped: false,
    };
    let named = args.with_filename || !args.no_filename && (args.operands.len() > 1 || searched_directory);
    let mut grep = Grep {
        engine: super::engine(args.threads),
        args: &args,
        selector: &selector,
        printer,
        named,
        terminal,
        found: false,
    };
    let mut failed = false;
    for (path, listed) in files {
        let searched = listed.map_err(Into::into).and_then(|()| grep.file(&path));
        grep.printer.out.flush()?;
        if args.quiet && grep.found {
            return Ok(0);
        }
        if let Err(error) = searched {
            report::say(
                Program::Harcgrep,
                format_args!("{}: {}", names::shown(&path), report::explain(&error)),
            );
            failed = true;
        }
    }
    Ok(if failed { 2 } else { u8::from(!grep.found) })
}

/// The files to search or the errors in listing them, and whether any operand was a directory.
fn files(args: &Args) -> (Vec<(PathBuf, std::io::Result<()>)>, bool) {
    let under = |directory: &Path| {
        let wanted = names::walk(directory)
            .into_iter()
            .filter(|(_, kind)| kind.as_ref().map_or(true, |kind| kind.is_file()));
        wanted.map(|(path, kind)| (path, kind.map(drop))).collect()
    };
    if args.operands.is_empty() {
        return if args.recursive {
            (under(Path::new("")), true)
        } else {
            (vec![("-".into(), Ok(()))], false)
        };
    }
    let descends = |path: &Path| args.recursive && !names::is_stdin(path) && path.is_dir();
    let paths = || args.operands.iter().map(Path::new);
    let files =
        paths().flat_map(|path| if descends(path) { under(path) } else { vec![(path.to_owned(), Ok(()))] });
    (files.collect(), paths().any(descends))
}

struct Grep<'a> {
    engine: Engine,
    args: &'a Args,
    selector: &'a Arc<Selector>,
    printer: Printer<'a>,
    /// Whether lines and counts carry their file's name.
    named: bool,
    terminal: bool,
    found: bool,
}

impl Grep<'_> {
    fn file(&mut self, path: &Path) -> Result<()> {
        let (args, printer) = (self.args, &mut self.printer);
        let name = match path {
            _ if names::is_stdin(path) => b"(standard input)".to_vec(),
            // A program that reads the names needs them as they are.
            _ if self.terminal => names::shown(path).into_bytes(),
            _ => path.as_os_str().as_encoded_bytes().to_vec(),
        };
        printer.name = self.named.then(|| name.clone());
        let one_is_enough = args.quiet || args.files_with_matches;
        let prints_lines = !one_is_enough && !args.count;

        let mut input = Input::open(path, Arc::new(Progress::hidden()))?;
        ensure!(!input.metadata.is_dir(), "is a directory; -r searches the files under it");
        if prints_lines {
            input.refuse_as_output(&printer.out.get_ref().file.metadata()?, "stdout")?;
        }
        let format = content::sniff(&mut input)?;
        let live = self.terminal || input.origin.is_none();
        let (before, after) = (args.before_context.or(args.context), args.after_context.or(args.context));
        let around =
            before.or(after).map(|_| Around { before: before.unwrap_or(0), after: after.unwrap_or(0) });
        let limit = if one_is_enough {
            1
        } else {
            args.max_count.and_then(|most| most.try_into().ok()).unwrap_or(u64::MAX)
        };
        let (mut lines, mut joiner) = (Lines::new(around, limit), Joiner::default());
        let mut take = |text: &[u8], runs: &Runs| {
            let more = if prints_lines { lines.print(printer, text, runs)? } else { lines.count(text, runs) };
            if live {
                printer.out.flush()?;
            }
            Ok(more)
        };
        let selector = Arc::clone(self.selector);
        let search = move |block| selector.search(block);
        let read = content::for_each(&self.engine, (&mut input, format), search, |searched| {
            joiner.add(self.selector, &searched, &mut take)
        });
        // After damage the last line may be cut short, and is not the file's.
        if read
            .as_ref()
            .err()
            .is_none_or(|error| matches!(error.downcast_ref(), Some(crate::Error::TrailingData { .. })))
        {
            joiner.finish(self.selector, take)?;
        }
        self.found |= lines.selected > 0;
        if args.files_with_matches && !args.quiet && lines.selected > 0 {
            printer.file_name(&name)?;
        } else if args.count && !one_is_enough {
            printer.count(lines.selected)?;
        }
        read
    }
}
