//! Reads the language of conditions, which is a subset of that of the log viewer hl.

use std::cmp::Ordering;

use memchr::memmem::Finder;
use regex_automata::meta::Regex;
use regex_automata::util::syntax;

use super::operand::Operand;
use super::set::Set;
use super::tree::{Node, Test};
use crate::frame::Error;
use harc_text::record::{Severity, json_string};

const LONGEST: usize = 64 << 10;
/// The most brackets and `not`s around a comparison.
const DEEPEST: usize = 64;
/// Each may take megabytes once it is compiled.
const MOST_REGEXES: usize = 64;
/// How many characters are shown on either side of a mistake.
const SHOWN: usize = 50;

/// A regular expression in the syntax of the regex crate, for text that need not be UTF-8.
pub(in crate::query::fields) fn regex(source: &str) -> Result<Regex, String> {
    let built = Regex::builder()
        .configure(Regex::config().utf8_empty(false))
        .syntax(syntax::Config::new().utf8(false))
        .build(source);
    built.map_err(|error| match error.syntax_error() {
        Some(regex_syntax::Error::Parse(error)) => error.kind().to_string(),
        Some(regex_syntax::Error::Translate(error)) => error.kind().to_string(),
        _ => "it is too large".into(),
    })
}

/// Adds the fields that `source` names to `names`, if they are not there. The field `level_field` has one spelling for each
/// level, so a level that it is compared with gets that spelling too.
pub(super) fn parse(source: &str, names: &mut Vec<String>, level_field: Option<&str>) -> Result<Node, Error> {
    if source.len() > LONGEST {
        return Err(Error::invalid("the condition is longer than 64 KiB"));
    }
    let mut parser = Parser { source, at: 0, names, regexes: 0, level_field, is_at_level: false };
    let node = parser.any(0)?;
    if parser.rest().is_empty() {
        Ok(node)
    } else if parser.rest().starts_with(')') {
        Err(parser.mistake("this bracket closes none"))
    } else {
        Err(parser.mistake(
            "expected 'and', 'or' or the end; a value with spaces, commas or brackets needs double quotes",
        ))
    }
}

struct Parser<'a> {
    source: &'a str,
    at: usize,
    names: &'a mut Vec<String>,
    regexes: usize,
    level_field: Option<&'a str>,
    /// Whether that is the field which was named last.
    is_at_level: bool,
}

fn ends_value(c: char) -> bool {
    c.is_whitespace() || "(),\"".contains(c)
}

fn ends_key(c: char) -> bool {
    ends_value(c) || "=!<>~&|'".contains(c)
}

impl<'a> Parser<'a> {
    /// Goes past any spaces.
    fn rest(&mut self) -> &'a str {
        let rest = self.source[self.at..].trim_start();
        self.at = self.source.len() - rest.len();
        rest
    }

    fn mistake(&self, reason: &str) -> Error {
        let shown = |text: &str| Vec::from_iter(text.chars().map(|c| if c.is_control() { ' ' } else { c }));
        let (before, after) = (shown(&self.source[..self.at]), shown(&self.source[self.at..]));
        let near = &before[before.len().saturating_sub(SHOWN)..];
        let line = String::from_iter(near.iter().chain(after.iter().take(SHOWN)));
        let (column, indent) = (before.len() + 1, " ".repeat(near.len()));
        Error::invalid(format_args!(
            "the condition has a mistake at column {column}: {reason}\n  {line}\n  {indent}^"
        ))
    }

    fn sign(&mut self, sign: &str) -> bool {
        let is_next = self.rest().starts_with(sign);
        self.at += if is_next { sign.len() } else { 0 };
        is_next
    }

    fn expect(&mut self, sign: &str) -> Result<(), Error> {
        if self.sign(sign) { Ok(()) } else { Err(self.mistake(&format!("expected '{sign}'"))) }
    }

    fn keyword(&mut self, word: &str) -> bool {
        let next = self.rest().split(ends_key).next().unwrap_or_default();
        next.eq_ignore_ascii_case(word) && self.sign(next)
    }

    fn any(&mut self, depth: usize) -> Result<Node, Error> {
        let mut nodes = vec![self.all(depth)?];
        while self.keyword("or") {
            nodes.push(self.all(depth)?);
        }
        Ok(Node::any(nodes))
    }

    fn all(&mut self, depth: usize) -> Result<Node, Error> {
        let mut nodes = vec![self.term(depth)?];
        while self.keyword("and") {
            nodes.push(self.term(depth)?);
        }
        Ok(Node::all(nodes))
    }

    fn term(&mut self, depth: usize) -> Result<Node, Error> {
        if depth > DEEPEST {
            return Err(self.mistake("it is nested more than 64 deep"));
        }
        if self.keyword("not") {
            return Ok(Node::Not(self.term(depth + 1)?.into()));
        }
        let start = self.at;
        let node = if self.sign("(") {
            self.any(depth + 1)?
        } else if self.keyword("exists") && self.sign("(") {
            Node::Field(self.field()?, Test::Exists)
        } else {
            self.at = start;
            return Ok(Node::Field(self.field()?, self.test()?));
        };
        self.expect(")").map(|()| node)
    }

    fn quoted(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let rest = self.rest();
        if rest.starts_with('\'') {
            return Err(self.mistake("text is quoted with double quotes, as in JSON"));
        }
        if !rest.starts_with('"') {
            return Ok(None);
        }
        let (text, len) = json_string(rest.as_bytes()).ok_or_else(|| {
            self.mistake(
                r"this is no JSON string: it is not closed, or it has a backslash that must be written \\",
            )
        })?;
        self.at += len;
        Ok(Some(text))
    }

    fn field(&mut self) -> Result<usize, Error> {
        let name = match self.quoted()? {
            Some(name) => String::from_utf8_lossy(&name).into_owned(),
            None => {
                let rest = self.rest();
                let word_end = |from: usize| rest[from..].find(ends_key).map_or(rest.len(), |len| from + len);
                let mut len = word_end(0);
                if len == 0 {
                    return Err(self.mistake("expected the name of a field"));
                }
                // The W3C's names, such as cs(User-Agent).
                if rest[len..].starts_with('(') && rest[word_end(len + 1)..].starts_with(')') {
                    len = word_end(len + 1) + 1;
                }
                self.at += len;
                rest[..len].into()
            }
        };
        self.is_at_level = self.level_field == Some(&name);
        Ok(self.names.iter().position(|known| *known == name).unwrap_or_else(|| {
            self.names.push(name);
            self.names.len() - 1
        }))
    }

    fn test(&mut self) -> Result<Test, Error> {
        if self.sign("~~=") {
            return self.regex().map(Test::Matches);
        }
        if self.sign("~=") {
            return Ok(Test::Contains(Finder::new(&self.operand(false)?.text).into_owned().into()));
        }
        let orders = [Ordering::is_le, Ordering::is_ge, Ordering::is_lt, Ordering::is_gt];
        for (sign, is_right) in ["<=", ">=", "<", ">"].into_iter().zip(orders) {
            if self.sign(sign) {
                return Ok(Test::Order(is_right, self.operand(true)?));
            }
        }
        let start = self.at;
        if self.sign("!=") {
            Ok(Test::NoneOf(Set::new(vec![self.operand(false)?]).into()))
        } else if self.sign("==") || self.sign("=") {
            Ok(Test::AnyOf(Set::new(vec![self.operand(false)?]).into()))
        } else if self.keyword("in") {
            self.list().map(Test::AnyOf)
        } else if self.keyword("not") && self.keyword("in") {
            self.list().map(Test::NoneOf)
        } else {
            self.at = start;
            Err(self
                .mistake("expected one of = != < <= > >= ~= ~~= in; a name with spaces needs double quotes"))
        }
    }

    fn regex(&mut self) -> Result<Regex, Error> {
        let start = self.source.len() - self.rest().len();
        let source = self.operand(false)?.text;
        self.regexes += 1;
        let built = match self.regexes {
            ..=MOST_REGEXES => regex(&String::from_utf8_lossy(&source)),
            _ => Err("there are more than 64".into()),
        };
        built.map_err(|reason| {
            self.at = start;
            self.mistake(&format!("this regular expression cannot be used: {reason}"))
        })
    }

    fn list(&mut self) -> Result<Box<Set>, Error> {
        self.expect("(")?;
        let mut operands = vec![self.operand(false)?];
        while self.sign(",") {
            operands.push(self.operand(false)?);
        }
        self.expect(")").map(|()| Set::new(operands).into())
    }

    fn operand(&mut self, is_ordered: bool) -> Result<Operand, Error> {
        if let Some(text) = self.quoted()? {
            return Ok(Operand::quoted(self.respelt(&text).into()));
        }
        let word = self.rest().split(ends_value).next().unwrap_or_default();
        // A sign here is most likely the rest of an operator from another language, such as =~ or <>.
        if word.is_empty() || word.starts_with(['=', '!', '<', '>', '~']) {
            return Err(self
                .mistake("expected a value; one that starts with a sign or a bracket needs double quotes"));
        }
        if let Some(at) = word.find("&&").or(word.find("||")) {
            self.at += at;
            return Err(self.mistake("write 'and' or 'or', or put the value in double quotes"));
        }
        self.at += word.len();
        Ok(Operand::bare(self.respelt(word.as_bytes()), is_ordered))
    }

    fn respelt<'t>(&self, text: &'t [u8]) -> &'t [u8] {
        Severity::parse(text).filter(|_| self.is_at_level).map_or(text, |level| level.name().as_bytes())
    }
}
