//! Reads a fixed, basic or extended pattern into a tree.
//!
//! Extended syntax is one grammar: that of `grep -E`, with the regex crate's escapes, flags and lazy repeats.

mod bracket;
mod cursor;
mod escape;
mod sets;

use regex_syntax::hir::Look;

use super::options::{PatternOptions, Syntax};
use super::tree::{Node, Sequence};
pub(super) use cursor::Refusal;
use cursor::{Cursor, Flags, Unit};
use escape::Escape;

/// Bounds the recursion, here and in everything that walks the tree.
const MOST_NESTED: usize = 250;
const TOO_DEEP: Refusal = "its groups and repeats are nested too deeply";

/// The alternatives of `pattern`, which has no newline.
pub(super) fn branches(pattern: &[u8], options: PatternOptions) -> Result<Vec<Sequence>, Refusal> {
    let mut parser = Parser { cursor: Cursor::new(pattern, options), depth: 0, closed: Vec::new() };
    if options.syntax != Syntax::Fixed {
        return parser.branches();
    }
    let mut nodes = Vec::with_capacity(pattern.len());
    while let Some(unit) = parser.cursor.unit(options.unicode) {
        nodes.push(parser.literal(unit));
    }
    Ok(vec![nodes])
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    /// How many groups are open.
    depth: usize,
    /// For each capturing group so far, whether it has ended.
    closed: Vec<bool>,
}

/// The least and the most times that something is repeated.
type Count = (u32, Option<u32>);

impl Parser<'_> {
    /// Takes `operator`, which basic syntax writes after a backslash.
    fn operator(&mut self, operator: &str) -> bool {
        let take = |at: &mut Cursor<'_>| ((at.extended || at.take("\\")) && at.take(operator)).then_some(());
        self.cursor.attempt(take).is_some()
    }

    /// Reads to the end of the pattern, or of the group that is open.
    fn branches(&mut self) -> Result<Vec<Sequence>, Refusal> {
        let (mut branches, mut nodes) = (Vec::new(), Vec::new());
        // Whether something stands before an operator that it could repeat.
        let mut repeatable = false;
        loop {
            self.cursor.skip_spacing();
            if self.cursor.rest.is_empty() && self.depth > 0 {
                return Err("a ( has no )");
            } else if self.cursor.rest.is_empty() || self.depth > 0 && self.operator(")") {
                branches.push(nodes);
                return Ok(branches);
            } else if self.operator("|") {
                branches.push(std::mem::take(&mut nodes));
                repeatable = false;
            } else if (repeatable || self.cursor.extended)
                && let Some(count) = self.count()?
            {
                // With nothing before it, an operator is a character in basic syntax, and does nothing in extended.
                if let Some(node) = nodes.pop_if(|_| repeatable) {
                    nodes.push(self.repeat(node, count)?);
                }
            } else if !self.cursor.extended && nodes.is_empty() && self.cursor.take("^") {
                nodes.push(Node::anchor(Look::StartLF));
            } else {
                let node = if self.operator("(") { self.group()? } else { Some(self.atom()?) };
                repeatable = node.is_some();
                nodes.extend(node);
            }
        }
    }

    fn count(&mut self) -> Result<Option<Count>, Refusal> {
        let start = self.cursor;
        if self.cursor.take("*") {
            return Ok(Some((0, None)));
        } else if self.operator("+") {
            return Ok(Some((1, None)));
        } else if self.operator("?") {
            return Ok(Some((0, Some(1))));
        } else if !self.operator("{") {
            return Ok(None);
        }
        let least = self.number();
        let most = self.cursor.take(",").then(|| self.number());
        if !self.operator("}") || least.is_none() && most.is_none() {
            self.cursor = start;
            return if start.extended { Ok(None) } else { Err("a \\{ has no count or no \\}") };
        }
        match (least.unwrap_or(0), most.unwrap_or(least)) {
            (least, Some(most)) if most < least => Err("a count's bounds are in the wrong order"),
            count => Ok(Some(count)),
        }
    }

    fn number(&mut self) -> Option<u32> {
        self.cursor.skip_spacing();
        let digits = self.cursor.take_while(u8::is_ascii_digit).iter().map(|digit| u32::from(digit - b'0'));
        self.cursor.skip_spacing();
        digits.reduce(|value, digit| value.saturating_mul(10).saturating_add(digit))
    }

    fn repeat(&mut self, node: Node, (least, most): Count) -> Result<Node, Refusal> {
        if node.height() >= MOST_NESTED {
            return Err(TOO_DEEP);
        }
        let lazy = (self.cursor.extended && self.cursor.take("?")) != self.cursor.flags.swap_greed;
        Ok(Node::Repeat { node: Box::new(node), least, most, lazy })
    }

    /// Reads what follows an opening parenthesis. It is no node if it only sets flags.
    fn group(&mut self) -> Result<Option<Node>, Refusal> {
        let (outer, mut captures) = (self.cursor.flags, true);
        if self.cursor.extended {
            // grep -E would take these for a repeat of nothing, and quietly match something else.
            if ["?=", "?!", "?<=", "?<!"].iter().any(|look| self.cursor.follows(look)) {
                return Err("look-around needs Perl's syntax");
            }
            match self.cursor.attempt(set_flags) {
                Some(Scope::Onward) => return Ok(None),
                Some(Scope::Group) => captures = false,
                None => self.cursor.attempt(skip_name).unwrap_or(()),
            }
        }
        if self.depth == MOST_NESTED {
            return Err(TOO_DEEP);
        }
        let number = self.closed.len();
        self.closed.extend(captures.then_some(false));
        self.depth += 1;
        let branches = self.branches()?.into();
        self.depth -= 1;
        if captures {
            self.closed[number] = true;
        }
        self.cursor.flags = outer;
        Ok(Some(Node::Group { branches, captures }))
    }

    fn atom(&mut self) -> Result<Node, Refusal> {
        let Cursor { extended, flags, .. } = self.cursor;
        let crlf = flags.crlf && flags.multi_line;
        // The regex crate repeats a whole character in any locale.
        let unit = self.cursor.unit(flags.unicode || extended).expect("the pattern goes on");
        Ok(match unit.point() {
            '[' => bracket::read(&mut self.cursor)?,
            '\\' => self.escape()?,
            '.' => {
                let mut set = if flags.crlf { sets::range('\r', '\r') } else { sets::range('\n', '\n') };
                set.negate();
                Node::one_of(set, flags.unicode)
            }
            '^' if extended => Node::anchor(if crlf { Look::StartCRLF } else { Look::StartLF }),
            '$' if extended || matches!(self.cursor.rest, [] | [b'\\', b')' | b'|', ..]) => {
                Node::anchor(if crlf { Look::EndCRLF } else { Look::EndLF })
            }
            _ => self.literal(unit),
        })
    }

    fn literal(&self, unit: Unit) -> Node {
        let flags = self.cursor.flags;
        let c = match unit {
            Unit::Byte(byte) => return Node::Byte(byte),
            Unit::Char(c) => c,
        };
        // In Unicode the Kelvin sign is a K, and the long s an s.
        let has_wide_case = flags.unicode && matches!(c, 'k' | 'K' | 's' | 'S' | '\u{80}'..);
        if c == '\n' || flags.ignore_case && has_wide_case {
            let cases = sets::finish(sets::range(c, c), false, flags);
            if c != '\n' && cases.literal().is_some() {
                Node::Char(c)
            } else {
                Node::one_of(cases, flags.unicode)
            }
        } else if flags.ignore_case && c.is_ascii_alphabetic() {
            Node::Letter(c.to_ascii_lowercase() as u8)
        } else {
            Node::Char(c)
        }
    }

    /// Reads what follows a backslash.
    fn escape(&mut self) -> Result<Node, Refusal> {
        let Cursor { extended, flags, .. } = self.cursor;
        match if extended { escape::read(&mut self.cursor)? } else { None } {
            Some(Escape::Unit(unit)) => return Ok(self.literal(unit)),
            Some(Escape::Set(set)) => return Ok(Node::one_of(set, flags.unicode)),
            Some(Escape::Property(set)) => return Ok(Node::one_of(set, true)),
            None => {}
        }
        let unit = self.cursor.unit(flags.unicode || extended).ok_or("it ends with a backslash")?;
        let word = |ascii, wide| Node::anchor(if flags.unicode { wide } else { ascii });
        let flags_alone = Flags { ignore_case: false, ..flags };
        let brackets = |text| bracket::read(&mut Cursor { rest: text, extended, flags: flags_alone });
        Ok(match unit.point() {
            digit @ '1'..='9' => {
                let group = digit as u8 - b'0';
                if self.closed.get(usize::from(group) - 1) != Some(&true) {
                    return Err("a back-reference comes before the end of its group, or has none");
                }
                Node::BackReference { group, ignore_case: flags.ignore_case }
            }
            ')' => return Err("a \\) has no \\("),
            'w' => brackets(b"_[:alnum:]]")?,
            'W' => brackets(b"^_[:alnum:]]")?,
            's' => brackets(b"[:space:]]")?,
            'S' => brackets(b"^[:space:]]")?,
            '`' => Node::anchor(Look::StartLF),
            '\'' => Node::anchor(Look::EndLF),
            'A' if extended => Node::anchor(Look::StartLF),
            'z' if extended => Node::anchor(Look::EndLF),
            '<' => word(Look::WordStartAscii, Look::WordStartUnicode),
            '>' => word(Look::WordEndAscii, Look::WordEndUnicode),
            'B' => word(Look::WordAsciiNegate, Look::WordUnicodeNegate),
            'b' => {
                let sides = [
                    ("{start}", Look::WordStartAscii, Look::WordStartUnicode),
                    ("{end}", Look::WordEndAscii, Look::WordEndUnicode),
                    ("{start-half}", Look::WordStartHalfAscii, Look::WordStartHalfUnicode),
                    ("{end-half}", Look::WordEndHalfAscii, Look::WordEndHalfUnicode),
                ];
                match sides.into_iter().find(|(side, ..)| extended && self.cursor.take(side)) {
                    Some((_, ascii, wide)) => word(ascii, wide),
                    None => word(Look::WordAscii, Look::WordUnicode),
                }
            }
            _ => self.literal(unit),
        })
    }
}

/// How far flags hold.
enum Scope {
    /// `(?i)`: to the end of the group that is open.
    Onward,
    /// `(?i:`: in the group that they open.
    Group,
}

fn set_flags(cursor: &mut Cursor<'_>) -> Option<Scope> {
    cursor.take("?").then_some(())?;
    let mut on = true;
    loop {
        match cursor.unit(false)?.point() {
            ')' => return Some(Scope::Onward),
            ':' => return Some(Scope::Group),
            '-' if on => on = false,
            'i' => cursor.flags.ignore_case = on,
            'm' => cursor.flags.multi_line = on,
            'R' => cursor.flags.crlf = on,
            'U' => cursor.flags.swap_greed = on,
            'u' => cursor.flags.unicode = on,
            'x' => cursor.flags.spaced = on,
            // A line has no newline for a dot to match.
            's' => {}
            _ => return None,
        }
    }
}

/// Passes over `?<name>` or `?P<name>`.
fn skip_name(cursor: &mut Cursor<'_>) -> Option<()> {
    let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"_.[]".contains(byte);
    let opens = cursor.take("?<") || cursor.take("?P<");
    (opens && !cursor.take_while(in_name).is_empty() && cursor.take(">")).then_some(())
}
