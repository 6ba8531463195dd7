//! Prints lines as GNU grep does: prefixes, colours and separators.

use std::io::{self, BufWriter, Write};

use super::pattern::Pattern;
use crate::cli::sink::Sink;

/// grep's default colours.
const MATCH: &str = "01;31";
const NAME: &str = "35";
const NUMBER: &str = "32";
const SEPARATOR: &str = "36";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Selected,
    Context,
}

pub(super) struct Printer<'a> {
    pub out: BufWriter<Sink>,
    pub pattern: &'a Pattern,
    pub color: bool,
    pub numbers: bool,
    pub only_matching: bool,
    /// Which lines hold the matches: the selected ones, or with `-v` the context.
    pub matching: Role,
    /// The name before each line, if one is wanted.
    pub name: Option<Vec<u8>>,
    /// Whether any file has had a group of lines yet.
    pub has_grouped: bool,
}

fn paint(out: &mut impl Write, color: Option<&str>, text: &[u8]) -> io::Result<()> {
    let Some(color) = color else { return out.write_all(text) };
    write!(out, "\x1b[{color}m\x1b[K")?;
    out.write_all(text)?;
    out.write_all(b"\x1b[m\x1b[K")
}

impl Printer<'_> {
    fn paint(&mut self, color: &str, text: &[u8]) -> io::Result<()> {
        paint(&mut self.out, self.color.then_some(color), text)
    }

    /// Whether lines are printed just as they are.
    pub fn is_plain(&self) -> bool {
        !self.color && !self.numbers && !self.only_matching && self.name.is_none()
    }

    fn prefix(&mut self, number: Option<u64>, separator: &[u8]) -> io::Result<()> {
        if let Some(name) = &self.name {
            paint(&mut self.out, self.color.then_some(NAME), name)?;
            self.paint(SEPARATOR, separator)?;
        }
        if let Some(mut number) = number {
            let (mut digits, mut start) = ([0; 20], 20);
            while number > 0 {
                start -= 1;
                (digits[start], number) = (b'0' + (number % 10) as u8, number / 10);
            }
            self.paint(NUMBER, &digits[start..])?;
            self.paint(SEPARATOR, separator)?;
        }
        Ok(())
    }

    /// `line` ends in a newline, and `number` counts from 1.
    pub fn line(&mut self, line: &[u8], number: u64, role: Role) -> io::Result<()> {
        let (number, separator) =
            (self.numbers.then_some(number), if role == Role::Selected { b":" } else { b"-" });
        if !self.only_matching {
            self.prefix(number, separator)?;
        }
        let mut printed = 0;
        if (self.color || self.only_matching) && role == self.matching {
            for found in self.pattern.matches(&line[..line.len() - 1]) {
                if self.only_matching {
                    self.prefix(number, separator)
                } else {
                    self.out.write_all(&line[printed..found.start])
                }?;
                printed = found.end;
                self.paint(MATCH, &line[found])?;
                if self.only_matching {
                    self.out.write_all(b"\n")?;
                }
            }
        }
        if self.only_matching { Ok(()) } else { self.out.write_all(&line[printed..]) }
    }

    /// Starts a group of lines that does not join the last.
    pub fn group(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.has_grouped, true) {
            self.paint(SEPARATOR, b"--")?;
            self.out.write_all(b"\n")?;
        }
        Ok(())
    }

    pub fn count(&mut self, count: u64) -> io::Result<()> {
        self.prefix(None, b":")?;
        writeln!(self.out, "{count}")
    }

    pub fn file_name(&mut self, name: &[u8]) -> io::Result<()> {
        self.paint(NAME, name)?;
        self.out.write_all(b"\n")
    }
}
