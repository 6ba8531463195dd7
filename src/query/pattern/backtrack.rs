//! Patterns that need PCRE2: Perl's syntax, and back-references. Each line is matched alone.

use std::ops::Range;

use pcre2::bytes::{Regex, RegexBuilder};

use super::options::PatternOptions;
use super::pcre::word_class;
use crate::frame::Error;

pub(super) struct Backtracker(Regex);

fn failed(error: pcre2::Error) -> Error {
    Error::invalid(format_args!("the pattern cannot be used: {error}"))
}

fn gave_up(error: pcre2::Error) -> Error {
    Error::invalid(format_args!("the search stopped at a line that needs too much backtracking ({error})"))
}

impl Backtracker {
    pub fn new(source: &str, options: PatternOptions) -> Result<Self, Error> {
        /// Bounds the backtracking on one line.
        const STACK_BYTES: usize = 32 << 20;
        let mut builder = RegexBuilder::new();
        builder
            .caseless(options.ignore_case)
            .ucp(options.unicode)
            .jit_if_available(true)
            .max_jit_stack_size(Some(STACK_BYTES));
        // It must be sound alone, or its brackets could pair with those around it.
        let alone = builder.build(source).map_err(failed)?;
        match (options.whole_lines, options.whole_words) {
            (true, _) => builder.build(&format!(r"^(?:{source}\E)$")),
            (_, true) => {
                builder.build(&format!(r"(?<!{0})(?:{source}\E)(?!{0})", word_class(options.unicode)))
            }
            _ => Ok(alone),
        }
        .map(Self)
        .map_err(failed)
    }

    pub fn is_match(&self, line: &[u8]) -> Result<bool, Error> {
        self.0.is_match(line).map_err(gave_up)
    }

    pub fn find(&self, line: &[u8], from: usize) -> Result<Option<Range<usize>>, Error> {
        Ok(self
            .0
            .find_at(line, from)
            .map_err(gave_up)?
            .map(|found| found.start().min(found.end())..found.end()))
    }
}

/// Text that every match of a Perl pattern has, if the pattern starts with some and has no alternatives.
pub(super) fn leading_text(source: &str) -> Option<&str> {
    let len = source
        .find(|c: char| !c.is_ascii_alphanumeric() && !" _-=:;,/@%&<>!~'\"".contains(c))
        .unwrap_or(source.len());
    // A repeat may take the last character away, even from behind something that matches nothing.
    let repeated = !matches!(
        source.as_bytes()[len..],
        [] | [b'[' | b'.' | b'+' | b'$', ..] | [b'\\', b'K' | b'd' | b'w' | b's' | b'S' | b'b', ..]
    );
    Some(&source[..len.saturating_sub(repeated.into())])
        .filter(|text| !text.is_empty() && !source.contains('|'))
}
