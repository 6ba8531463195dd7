//! The one reader of bracket expressions, for every syntax, locale and matcher that is not Perl's.
//!
//! It follows POSIX as GNU grep does. Extended syntax adds escapes, three class names and set operations from the
//! regex crate. Each is told from the text of the bracket expression, so nothing else in a pattern changes its meaning.

use super::cursor::{Cursor, Refusal, Unit};
use super::escape::{self, Escape};
use super::sets::{self, Set};
use crate::query::pattern::tree::Node;

const UNCLOSED: Refusal = "a [ has no ]";
const BAD_RANGE: Refusal = "a range needs one character at each end, the lower first";
/// Bounds the recursion.
const MOST_NESTED: usize = 32;

type Operation = fn(&mut Set, &Set);

enum Member {
    Unit(Unit),
    Set(Set),
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    /// Whether an escape has named characters of more than one byte.
    wide: bool,
    /// What is left of the pattern after the last `]` that was found by looking ahead.
    after_close: usize,
}

/// Reads what follows an opening bracket.
pub(super) fn read(cursor: &mut Cursor<'_>) -> Result<Node, Refusal> {
    if lacks_outer_brackets(cursor.rest) {
        return Err("a class is written [[:digit:]], not [:digit:]");
    }
    let start = |cursor| Reader { cursor, wide: false, after_close: usize::MAX };
    let mut reader = start(*cursor);
    let mut set = reader.expression(0)?;
    if reader.wide && !cursor.flags.unicode {
        // [\p{Greek}_] means characters in any locale. The rest of the pattern stays as it is.
        reader = start(*cursor);
        reader.cursor.flags.unicode = true;
        set = reader.expression(0)?;
    }
    cursor.rest = reader.cursor.rest;
    Ok(Node::one_of(set, reader.cursor.flags.unicode))
}

/// Whether this is plain characters between two colons.
fn lacks_outer_brackets(text: &[u8]) -> bool {
    let inside = text.strip_prefix(b"^").unwrap_or(text).split(|&byte| byte == b']').next();
    let Some([b':', name @ .., b':']) = inside else { return false };
    let opens_class = |pair: &[u8]| matches!(pair, [b'[', b':' | b'.' | b'=']);
    name.iter().any(|&byte| byte != b':')
        && !name.iter().any(|byte| b"-\\".contains(byte))
        && !name.windows(2).any(opens_class)
}

impl Reader<'_> {
    fn expression(&mut self, depth: usize) -> Result<Set, Refusal> {
        if depth > MOST_NESTED {
            return Err("its brackets are nested too deeply");
        }
        let negated = self.cursor.take("^");
        let mut set = self.members(depth, false)?;
        while let Some(operation) = self.operation() {
            self.cursor.rest = &self.cursor.rest[2..];
            operation(&mut set, &self.members(depth, true)?);
        }
        if negated {
            set.negate();
        }
        if self.cursor.take("]") { Ok(set) } else { Err(UNCLOSED) }
    }

    /// The set operation that follows. To grep, `&&` and `~~` are plain characters, so they are operators only
    /// before another set.
    fn operation(&self) -> Option<Operation> {
        let (operator, operand) = self.cursor.rest.split_at_checked(2).filter(|_| self.cursor.extended)?;
        let is_set = matches!(operand, [b'[', ..] if operand.get(1) != Some(&b']'))
            || matches!(operand, [b'\\', letter, ..] if b"dDsSwWpP".contains(letter));
        match operator {
            b"&&" if is_set => Some(Set::intersect),
            b"~~" if is_set => Some(Set::symmetric_difference),
            b"--" if !operand.starts_with(b"]") => Some(Set::difference),
            _ => None,
        }
    }

    /// Reads one member or more, up to the closing bracket or an operator. A set operation's second `operand` may
    /// have brackets of its own.
    fn members(&mut self, depth: usize, operand: bool) -> Result<Set, Refusal> {
        let (mut ranges, mut first) = (Vec::new(), true);
        loop {
            self.cursor.skip_spacing();
            if !first && (self.cursor.follows("]") || self.operation().is_some()) {
                return Ok(sets::finish(Set::new(ranges), false, self.cursor.flags));
            }
            let set = if operand && !self.follows_class() && self.cursor.take("[") {
                self.expression(depth + 1)?
            } else if !first && self.follows_hyphen() {
                // It comes after a range or a class. The regex crate takes it for itself, as in [\w-.].
                if !self.cursor.extended {
                    return Err(BAD_RANGE);
                }
                self.cursor.take("-");
                sets::range('-', '-')
            } else {
                self.member_or_range()?
            };
            ranges.extend(set.ranges());
            first = false;
        }
    }

    fn follows_class(&self) -> bool {
        matches!(self.cursor.rest, [b'[', b':' | b'.' | b'=', ..])
    }

    fn follows_hyphen(&self) -> bool {
        self.cursor.follows("-") && !self.cursor.follows("-]")
    }

    fn member_or_range(&mut self) -> Result<Set, Refusal> {
        let low = match self.member()? {
            Member::Set(set) => return Ok(set),
            Member::Unit(low) => low,
        };
        // [+--] is a range, and [abc--[b]] cannot be one.
        if !self.follows_hyphen() || low.point() > '-' && self.operation().is_some() {
            return Ok(self.only(low));
        }
        self.cursor.take("-");
        match self.member()? {
            Member::Unit(high) if low.point() <= high.point() => Ok(sets::range(low.point(), high.point())),
            _ => Err(BAD_RANGE),
        }
    }

    /// Among UTF-8 characters a stray byte is none, so as in grep it adds nothing to a set.
    fn only(&self, unit: Unit) -> Set {
        match unit {
            Unit::Byte(_) if self.cursor.flags.unicode => Set::empty(),
            _ => sets::range(unit.point(), unit.point()),
        }
    }

    fn member(&mut self) -> Result<Member, Refusal> {
        if self.cursor.take("[:") {
            return self.class().map(Member::Set);
        } else if self.cursor.take("[.") {
            return self.one_character(".]").map(Member::Unit);
        } else if self.cursor.take("[=") {
            return self.one_character("=]").map(|unit| Member::Set(self.only(unit)));
        }
        let unit = self.cursor.unit(self.cursor.flags.unicode).ok_or(UNCLOSED)?;
        let escapes = self.cursor.extended
            && unit == Unit::Char('\\')
            && (!self.cursor.follows("]") || self.is_closed_later());
        let escape = if escapes { escape::read(&mut self.cursor)? } else { None };
        self.wide |= matches!(escape, Some(Escape::Property(_) | Escape::Unit(Unit::Char('\u{80}'..))));
        Ok(match escape {
            None => Member::Unit(unit),
            Some(Escape::Unit(unit)) => Member::Unit(unit),
            Some(Escape::Set(set) | Escape::Property(set)) => Member::Set(set),
        })
    }

    /// Whether another `]` would close the brackets before new ones open, if the one that follows were escaped. It
    /// is so in `[^\]]`, and not in `[^\]+\\[a-z]`, where the backslash stands for itself.
    fn is_closed_later(&mut self) -> bool {
        let mut rest = &self.cursor.rest[1..];
        while rest.len() <= self.after_close {
            rest = match rest {
                [b']', after @ ..] | [b'[', b']', after @ ..] => {
                    self.after_close = after.len();
                    return true;
                }
                [b'[', b':' | b'.' | b'=', ..] => return true,
                [] | [b'[', ..] => return false,
                [b'\\', _, after @ ..] | [_, after @ ..] => after,
            };
        }
        true
    }

    fn class(&mut self) -> Result<Set, Refusal> {
        const UNKNOWN: Refusal = "a class has an unknown name";
        let name = str::from_utf8(self.cursor.take_until(":]").ok_or(UNCLOSED)?).map_err(|_| UNKNOWN)?;
        let bare = name.strip_prefix('^').unwrap_or(name);
        let is_posix = bare == name && !["word", "ascii"].contains(&name);
        let set = sets::named(bare, self.cursor.flags.unicode).filter(|_| is_posix || self.cursor.extended);
        set.map(|set| if bare == name { set } else { sets::finish(set, true, self.cursor.flags) })
            .ok_or(UNKNOWN)
    }

    fn one_character(&mut self, end: &str) -> Result<Unit, Refusal> {
        let mut inside = Cursor { rest: self.cursor.take_until(end).ok_or(UNCLOSED)?, ..self.cursor };
        let unit = inside.unit(inside.flags.unicode);
        unit.filter(|_| inside.rest.is_empty()).ok_or("[. .] and [= =] take one character")
    }
}
