//! Parses a pattern in the regex crate's syntax, so that no match crosses a line and a whole block can be searched
//! in one call.

use std::ops::Range;

use regex_syntax::ast::{self, ClassAsciiKind, ClassSetItem};
use regex_syntax::hir::{self, Class, Hir, HirKind, Look};

use super::PatternOptions;

/// The pattern as regex syntax. Bytes that are not UTF-8 stand for themselves.
pub(super) fn source(pattern: &[u8], fixed: bool) -> String {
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

pub(super) fn parse(source: &str, options: PatternOptions) -> Result<Hir, Box<regex_syntax::Error>> {
    let parse = |source: &str, unicode| {
        let mut parser = regex_syntax::ParserBuilder::new();
        parser
            .utf8(false)
            .unicode(unicode)
            .case_insensitive(options.ignore_case)
            .build()
            .parse(source)
            .map_err(Box::new)
    };
    let widened = (options.unicode && source.contains("[:")).then(|| widen_classes(source)).flatten();
    // A pattern such as \p{Greek} means characters in any locale.
    let as_written = || parse(source, options.unicode).or_else(|_| parse(source, true));
    widened.and_then(|source| parse(&source, true).ok()).map_or_else(as_written, Ok).map(within_line)
}

/// Where a pattern has classes such as `[:alpha:]`, and what takes their place.
struct NamedClasses(Vec<(Range<usize>, String)>);

impl ast::Visitor for NamedClasses {
    type Output = Self;
    type Err = ();

    fn finish(self) -> Result<Self, ()> {
        Ok(self)
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), ()> {
        const SPACE: &str = r"\s--[\x85\xa0\u2007\u202f]";
        let ClassSetItem::Ascii(class) = item else { return Ok(()) };
        let set = match class.kind {
            ClassAsciiKind::Alpha => r"\p{Alphabetic}".into(),
            ClassAsciiKind::Alnum => r"\p{Alphabetic}\p{Nd}".into(),
            ClassAsciiKind::Upper => r"\p{Uppercase}".into(),
            ClassAsciiKind::Lower => r"\p{Lowercase}".into(),
            ClassAsciiKind::Cntrl => r"\p{Cc}".into(),
            ClassAsciiKind::Print => r"[^\p{Cc}\p{Cn}]".into(),
            ClassAsciiKind::Space => SPACE.into(),
            ClassAsciiKind::Blank => format!(r"[{SPACE}]&&[\t\p{{Zs}}]"),
            ClassAsciiKind::Graph => format!(r"[^\p{{Cc}}\p{{Cn}}[{SPACE}]]"),
            ClassAsciiKind::Punct => format!(r"[^\p{{Cc}}\p{{Cn}}\p{{Alphabetic}}\p{{Nd}}[{SPACE}]]"),
            _ => return Ok(()),
        };
        self.0.push((
            class.span.start.offset..class.span.end.offset,
            format!("[{}{set}]", if class.negated { "^" } else { "" }),
        ));
        Ok(())
    }
}

/// The pattern with its named classes as a UTF-8 locale has them.
fn widen_classes(source: &str) -> Option<String> {
    let classes =
        ast::visit(&ast::parse::Parser::new().parse(source).ok()?, NamedClasses(Vec::new())).ok()?;
    let mut source = source.to_owned();
    classes.0.into_iter().rev().for_each(|(range, set)| source.replace_range(range, &set));
    Some(source)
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
