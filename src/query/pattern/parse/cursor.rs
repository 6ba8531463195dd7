//! A place in a pattern's bytes, and the flags that hold there.

use crate::query::pattern::options::{PatternOptions, Syntax};

/// Why a pattern cannot be used.
pub(in crate::query::pattern) type Refusal = &'static str;

/// A character, or a byte above 127 that is none or counts alone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Char(char),
    Byte(u8),
}

impl Unit {
    pub fn of_byte(byte: u8) -> Self {
        if byte.is_ascii() { Self::Char(byte.into()) } else { Self::Byte(byte) }
    }

    /// Its place in a set, where a byte has the code point of the same value.
    pub fn point(self) -> char {
        match self {
            Self::Char(c) => c,
            Self::Byte(byte) => byte.into(),
        }
    }
}

/// What `(?imRUux)` can change.
#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub ignore_case: bool,
    pub multi_line: bool,
    pub crlf: bool,
    pub swap_greed: bool,
    pub unicode: bool,
    pub spaced: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub rest: &'a [u8],
    pub extended: bool,
    pub flags: Flags,
}

impl<'a> Cursor<'a> {
    pub fn new(pattern: &'a [u8], options: PatternOptions) -> Self {
        let flags = Flags { ignore_case: options.ignore_case, unicode: options.unicode, ..Flags::default() };
        Self { rest: pattern, extended: options.syntax == Syntax::Extended, flags }
    }

    pub fn follows(&self, text: &str) -> bool {
        self.rest.starts_with(text.as_bytes())
    }

    pub fn take(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text.as_bytes()).map(|rest| self.rest = rest).is_some()
    }

    pub fn take_while(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.rest) = self.rest.split_at(self.rest.iter().take_while(|byte| test(byte)).count());
        taken
    }

    /// Takes all up to `end`, and `end` itself, if that comes.
    pub fn take_until(&mut self, end: &str) -> Option<&'a [u8]> {
        let (taken, rest) = self.rest.split_at(memchr::memmem::find(self.rest, end.as_bytes())?);
        self.rest = &rest[end.len()..];
        Some(taken)
    }

    /// Takes a UTF-8 character if `wide` is set and one follows, and else a byte.
    pub fn unit(&mut self, wide: bool) -> Option<Unit> {
        let first = *self.rest.first()?;
        let c = (wide && !first.is_ascii())
            .then(|| self.rest[..self.rest.len().min(4)].utf8_chunks().next()?.valid().chars().next())
            .flatten();
        self.rest = &self.rest[c.map_or(1, char::len_utf8)..];
        Some(c.map_or(Unit::of_byte(first), Unit::Char))
    }

    /// Under `(?x)`, passes over spaces and comments.
    pub fn skip_spacing(&mut self) {
        if self.flags.spaced {
            self.take_while(u8::is_ascii_whitespace);
            if self.follows("#") {
                self.rest = &[];
            }
        }
    }

    /// Runs `read`, and moves on only if that finds something.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }
}
