//! Prints lines as GNU grep does: prefixes, colours and separators.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::Path;

use anyhow::Result;
use harc::{Pattern, Text};

use super::args::{Args, When};
use crate::cli::fields::Tabulator;
use crate::cli::files::{Sink, names};
use crate::cli::logs::printed;
use crate::cli::sys;

/// grep's default colours.
const MATCH: &str = "01;31";
const NAME: &str = "35";
const NUMBER: &str = "32";
const SEPARATOR: &str = "36";

pub(super) struct Printer<'a> {
    args: &'a Args,
    pattern: Pattern,
    out: BufWriter<Box<dyn Write>>,
    /// Takes the texts, if they are not printed as lines.
    pub tabulator: Option<Tabulator>,
    pub terminal: bool,
    color: bool,
    name: Vec<u8>,
    /// Whether lines and counts carry the name.
    pub named: bool,
    /// Whether any file has had a group of lines yet.
    has_grouped: bool,
}

/// Where a line or a match is.
#[derive(Clone, Copy)]
struct Position {
    /// Counted from 0.
    line: Option<u64>,
    offset: u64,
    separator: &'static [u8],
}

fn paint(out: &mut impl Write, color: Option<&str>, text: &[u8]) -> io::Result<()> {
    let Some(color) = color else { return out.write_all(text) };
    write!(out, "\x1b[{color}m\x1b[K")?;
    out.write_all(text)?;
    out.write_all(b"\x1b[m\x1b[K")
}

impl<'a> Printer<'a> {
    pub fn new(args: &'a Args, pattern: Pattern, named: bool) -> Result<Self> {
        let out: Box<dyn Write> = if args.quiet { Box::new(io::sink()) } else { Box::new(Sink::stdout()?) };
        let terminal = io::stdout().is_terminal();
        let shows_color =
            terminal && std::env::var_os("TERM").map_or_else(sys::enable_color, |term| term != "dumb");
        let color = args.color == When::Always || args.color == When::Auto && shows_color;
        Ok(Self {
            args,
            pattern,
            out: BufWriter::with_capacity(128 << 10, out),
            tabulator: args.reading.tabulator()?,
            terminal,
            color,
            name: Vec::new(),
            named,
            has_grouped: false,
        })
    }

    pub fn name_of(&self, path: &Path) -> Vec<u8> {
        if names::is_stdin(path) {
            self.args.label.as_encoded_bytes().to_vec()
        } else {
            printed(path, self.terminal)
        }
    }

    /// Names the file that what follows is from, with what [`Printer::name_of`] gave.
    pub fn resume(&mut self, name: &[u8]) {
        name.clone_into(&mut self.name);
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.tabulator.iter_mut().try_for_each(Tabulator::flush)?;
        self.out.flush()
    }

    fn paint(&mut self, color: &str, text: &[u8]) -> io::Result<()> {
        paint(&mut self.out, self.color.then_some(color), text)
    }

    fn name_prefix(&mut self, separator: &[u8]) -> io::Result<()> {
        if !self.named {
            return Ok(());
        }
        paint(&mut self.out, self.color.then_some(NAME), &self.name)?;
        if self.args.null { self.out.write_all(b"\0") } else { self.paint(SEPARATOR, separator) }
    }

    fn prefix(&mut self, at: Position) -> io::Result<()> {
        self.name_prefix(at.separator)?;
        for mut number in
            at.line.map(|line| line + 1).into_iter().chain(self.args.byte_offset.then_some(at.offset))
        {
            let (mut digits, mut start) = ([0; 20], 20);
            while number > 0 || start == 20 {
                start -= 1;
                (digits[start], number) = (b'0' + (number % 10) as u8, number / 10);
            }
            self.paint(NUMBER, &digits[start..])?;
            self.paint(SEPARATOR, at.separator)?;
        }
        Ok(())
    }

    pub fn text(&mut self, text: &Text) -> Result<()> {
        if let Some(tabulator) = &mut self.tabulator {
            return tabulator.add(text);
        }
        let args = self.args;
        if text.starts_group() && std::mem::replace(&mut self.has_grouped, true) && !args.no_group_separator {
            self.paint(SEPARATOR, args.group_separator.as_encoded_bytes())?;
            self.out.write_all(b"\n")?;
        }
        let mut at = Position {
            line: text.line(),
            offset: text.offset(),
            separator: if text.is_context() { b"-" } else { b":" },
        };
        let prefixed = self.named || at.line.is_some() || args.byte_offset;
        if !args.only_matching && (!prefixed && !self.color || !text.holes().is_empty()) {
            self.prefix(at)?;
            text.write_to(&mut self.out)?;
            return Ok(if text.ends_with(b"\n") { Ok(()) } else { self.out.write_all(b"\n") }?);
        }
        // The matches are in the selected lines, or with -v in their context.
        let marked = (self.color || args.only_matching) && text.is_context() == args.invert_match;
        for line in text.lines() {
            let bare = line.strip_suffix(b"\n").unwrap_or(line);
            let matches = if marked { self.pattern.find_all(bare)? } else { Vec::new() };
            if args.only_matching {
                for found in matches {
                    let zeros: u64 =
                        text.holes().iter().filter(|hole| hole.at <= found.start).map(|hole| hole.len).sum();
                    self.prefix(Position { offset: at.offset + zeros + found.start as u64, ..at })?;
                    self.paint(MATCH, &bare[found])?;
                    self.out.write_all(b"\n")?;
                }
            } else {
                self.prefix(at)?;
                let mut printed = 0;
                for found in matches {
                    self.out.write_all(&bare[std::mem::replace(&mut printed, found.end)..found.start])?;
                    self.paint(MATCH, &bare[found])?;
                }
                self.out.write_all(&bare[printed..])?;
                self.out.write_all(b"\n")?;
            }
            (at.line, at.offset) = (at.line.map(|line| line + 1), at.offset + line.len() as u64);
        }
        Ok(())
    }

    pub fn count(&mut self, count: u64) -> io::Result<()> {
        self.name_prefix(b":")?;
        writeln!(self.out, "{count}")
    }

    pub fn file_name(&mut self) -> io::Result<()> {
        paint(&mut self.out, self.color.then_some(NAME), &self.name)?;
        self.out.write_all(if self.args.null { b"\0" } else { b"\n" })
    }
}
