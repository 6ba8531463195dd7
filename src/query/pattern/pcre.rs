//! Writes a tree that refers back in the syntax of PCRE2, which alone can match it.

use regex_syntax::hir::{ClassUnicodeRange, Look};

use super::parse::Refusal;
use super::tree::{Node, Sequence};
use super::words;

/// A set with more ranges, such as the letters, is written once and called, since a compiled pattern may have only
/// 64 KiB.
const MOST_RANGES_IN_PLACE: usize = 32;

/// With `unicode`, the source is for PCRE2's UTF mode.
pub(super) fn source(branches: &[Sequence], unicode: bool) -> Result<String, Refusal> {
    let mut writer = Writer { unicode, called: Vec::new() };
    let mut source = format!("(?:{})", writer.branches(branches)?);
    for (number, ranges) in writer.called.iter().enumerate() {
        source += &format!("(?(DEFINE)(?<set{number}>{}))", class(ranges.iter().map(ends)));
    }
    Ok(source)
}

/// A character of a word.
pub(super) fn word_class(unicode: bool) -> &'static str {
    if unicode { words::PCRE_CLASS } else { r"\w" }
}

fn ends(range: &ClassUnicodeRange) -> [u32; 2] {
    [range.start().into(), range.end().into()]
}

fn code(point: impl Into<u32>) -> String {
    format!("\\x{{{:x}}}", point.into())
}

fn class(ranges: impl Iterator<Item = [u32; 2]>) -> String {
    let members = String::from_iter(ranges.map(|[low, high]| format!("{}-{}", code(low), code(high))));
    if members.is_empty() { "(?:(?!))".into() } else { format!("[{members}]") }
}

struct Writer<'a> {
    unicode: bool,
    called: Vec<&'a [ClassUnicodeRange]>,
}

impl<'a> Writer<'a> {
    fn branches(&mut self, branches: &'a [Sequence]) -> Result<String, Refusal> {
        let branch = |nodes: &'a Sequence| nodes.iter().map(|node| self.node(node)).collect();
        Ok(branches.iter().map(branch).collect::<Result<Vec<String>, _>>()?.join("|"))
    }

    /// The result is one item, which a count may follow.
    fn node(&mut self, node: &'a Node) -> Result<String, Refusal> {
        const BYTES: Refusal = "with a back-reference, a byte that is not UTF-8 needs the C locale";
        Ok(match node {
            Node::Byte(_) if self.unicode => return Err(BYTES),
            Node::Byte(byte) => code(*byte),
            Node::Letter(letter) => format!("(?i:{})", code(*letter)),
            Node::Char(c) if self.unicode || c.is_ascii() => code(*c),
            Node::Char(c) => format!("(?:{})", String::from_iter(c.to_string().bytes().map(code))),
            Node::Bytes(ranges) if self.unicode && ranges.iter().any(|range| !range.end().is_ascii()) => {
                return Err(BYTES);
            }
            Node::Bytes(ranges) => {
                class(ranges.iter().map(|range| [range.start().into(), range.end().into()]))
            }
            Node::Chars(_) if !self.unicode => {
                return Err("with a back-reference, a set of Unicode characters needs a UTF-8 locale");
            }
            Node::Chars(ranges) if ranges.len() > MOST_RANGES_IN_PLACE => self.call(ranges),
            Node::Chars(ranges) => class(ranges.iter().map(ends)),
            Node::Anchor(anchor) => format!("(?:{})", self.look(anchor.look())),
            Node::Repeat { node, least, most, lazy } => {
                let most = most.map(|most| most.to_string()).unwrap_or_default();
                format!("(?:{}{{{least},{most}}}{})", self.node(node)?, if *lazy { "?" } else { "" })
            }
            Node::Group { branches, captures } => {
                format!("({}{})", if *captures { "" } else { "?:" }, self.branches(branches)?)
            }
            Node::BackReference { group, ignore_case } => {
                format!("(?{}:\\g{{{group}}})", if *ignore_case { "i" } else { "" })
            }
        })
    }

    /// A call is slow, so the set's ASCII members stay in place.
    fn call(&mut self, ranges: &'a [ClassUnicodeRange]) -> String {
        let number = self.called.iter().position(|known| *known == ranges).unwrap_or_else(|| {
            self.called.push(ranges);
            self.called.len() - 1
        });
        let ascii =
            ranges.iter().map(ends).filter(|[low, _]| *low < 0x80).map(|[low, high]| [low, high.min(0x7f)]);
        format!(r"(?:{}|(?=[^\x00-\x7f])(?&set{number}))", class(ascii))
    }

    fn look(&self, look: Look) -> String {
        let source = match look {
            Look::Start | Look::StartLF => "^",
            Look::End | Look::EndLF => "$",
            Look::StartCRLF => r"^|(?<=\r)",
            Look::EndCRLF => r"$|(?=\r)",
            Look::WordAscii | Look::WordUnicode => r"(?<!\w)(?=\w)|(?<=\w)(?!\w)",
            Look::WordAsciiNegate | Look::WordUnicodeNegate => r"(?<=\w)(?=\w)|(?<!\w)(?!\w)",
            Look::WordStartAscii | Look::WordStartUnicode => r"(?<!\w)(?=\w)",
            Look::WordEndAscii | Look::WordEndUnicode => r"(?<=\w)(?!\w)",
            Look::WordStartHalfAscii | Look::WordStartHalfUnicode => r"(?<!\w)",
            Look::WordEndHalfAscii | Look::WordEndHalfUnicode => r"(?!\w)",
        };
        source.replace(r"\w", word_class(self.unicode))
    }
}
