//! Compiles patterns so that no match crosses a line, which lets a whole block be searched in one call.

use std::ffi::OsString;
use std::ops::Range;

use anyhow::{Result, anyhow};
use regex_automata::meta::Regex;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::{self, Class, Hir, HirKind, Look};

use super::args::Args;

pub(super) struct Pattern {
    first: Regex,
    /// grep shows the longest match at a position, where the regex crate prefers the first alternative.
    longest: Regex,
}

/// Whether the locale's characters are UTF-8. Otherwise, as for grep, they are bytes.
fn locale_is_utf8() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()));
    locale.is_some_and(|locale| locale.to_ascii_lowercase().replace('-', "").contains("utf8"))
}

/// The pattern as regex syntax. Bytes that are not UTF-8 stand for themselves.
fn source(pattern: &[u8], fixed: bool) -> String {
    let mut text = String::new();
    for chunk in pattern.utf8_chunks() {
        if fixed {
            regex_syntax::escape_into(chunk.valid(), &mut text)
        } else {
            text.push_str(chunk.valid())
        }
        text.extend(chunk.invalid().iter().map(|byte| format!("(?-u:\\x{byte:02x})")));
    }
    text
}

/// Takes newlines out of everything that matches, and makes the ends of the text those of a line.
fn within_line(hir: Hir) -> Hir {
    match hir.into_kind() {
        HirKind::Empty => Hir::empty(),
        HirKind::Literal(hir::Literal(bytes)) if bytes.contains(&b'\n') => Hir::fail(),
        HirKind::Literal(hir::Literal(bytes)) => Hir::literal(bytes),
        HirKind::Class(mut class) => {
            match &mut class {
                Class::Unicode(class) => {
                    class.difference(&hir::ClassUnicode::new([hir::ClassUnicodeRange::new('\n', '\n')]))
                }
                Class::Bytes(class) => {
                    class.difference(&hir::ClassBytes::new([hir::ClassBytesRange::new(b'\n', b'\n')]))
                }
            }
            Hir::class(class)
        }
        HirKind::Look(Look::Start) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End) => Hir::look(Look::EndLF),
        HirKind::Look(look) => Hir::look(look),
        HirKind::Repetition(repetition) => {
            Hir::repetition(hir::Repetition { sub: Box::new(within_line(*repetition.sub)), ..repetition })
        }
        HirKind::Capture(capture) => within_line(*capture.sub),
        HirKind::Concat(parts) => Hir::concat(parts.into_iter().map(within_line).collect()),
        HirKind::Alternation(parts) => Hir::alternation(parts.into_iter().map(within_line).collect()),
    }
}

impl Pattern {
    pub fn new(patterns: &[OsString], args: &Args) -> Result<Self> {
        let unicode = locale_is_utf8();
        let parse = |source: &str, unicode| {
            let mut parser = regex_syntax::ParserBuilder::new();
            parser
                .utf8(false)
                .unicode(unicode)
                .case_insensitive(args.ignore_case)
                .build()
                .parse(source)
                .map_err(|error| anyhow!("{error}"))
        };
        let mut alternatives = Vec::new();
        for line in
            patterns.iter().flat_map(|pattern| pattern.as_encoded_bytes().split(|&byte| byte == b'\n'))
        {
            let source = source(line, args.fixed_strings);
            // A pattern such as \p{Greek} means characters in any locale.
            alternatives.push(within_line(parse(&source, unicode).or_else(|_| parse(&source, true))?));
        }
        let mut hir = Hir::alternation(alternatives);
        if args.word_regexp {
            let [start, end] = if unicode {
                [Look::WordStartHalfUnicode, Look::WordEndHalfUnicode]
            } else {
                [Look::WordStartHalfAscii, Look::WordEndHalfAscii]
            };
            hir = Hir::concat(vec![Hir::look(start), hir, Hir::look(end)]);
        }
        let build = |kind| {
            let config = Regex::config()
                .utf8_empty(false)
                .match_kind(kind)
                .auto_prefilter(kind == MatchKind::LeftmostFirst);
            Regex::builder()
                .configure(config)
                .build_from_hir(&hir)
                .map_err(|error| anyhow!(error).context("the pattern is too large"))
        };
        Ok(Self { first: build(MatchKind::LeftmostFirst)?, longest: build(MatchKind::All)? })
    }

    /// Some position in the first matching line of `text[range]`, which is whole lines less the last newline.
    pub fn find(&self, text: &[u8], range: Range<usize>) -> Option<usize> {
        self.first.search_half(&Input::new(text).range(range).earliest(true)).map(|half| half.offset())
    }

    /// The matches in one line that are not empty.
    pub fn matches<'a>(&'a self, line: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        let mut from = 0;
        std::iter::from_fn(move || {
            while from < line.len() {
                let found = self.first.search(&Input::new(line).range(from..))?;
                let longest = self
                    .longest
                    .search_half(&Input::new(line).range(found.start()..).anchored(Anchored::Yes));
                let end = longest.map_or(found.end(), |half| half.offset());
                from = end.max(found.start() + 1);
                if end > found.start() {
                    return Some(found.start()..end);
                }
            }
            None
        })
    }
}
