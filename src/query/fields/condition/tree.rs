//! A parsed condition, and whether a record satisfies it.

use std::cmp::Ordering;

use memchr::memmem::Finder;
use regex_automata::meta::Regex;

use harc_text::record::{Found, Number, any_text};

/// What a field is compared with.
pub(super) struct Operand {
    pub text: Vec<u8>,
    /// Whether it is a number without quotes.
    pub is_number: bool,
}

impl Operand {
    /// How `text` compares with it. `None` if it is a number and `text` is not.
    fn order(&self, text: &[u8]) -> Option<Ordering> {
        if self.is_number {
            Some(Number::parse(text)?.compare(&Number::parse(&self.text)?))
        } else {
            Some(text.cmp(&self.text))
        }
    }
}

pub(super) enum Test {
    Exists,
    /// `=` and `in`.
    AnyOf(Vec<Operand>),
    /// `!=` and `not in`.
    NoneOf(Vec<Operand>),
    Order(fn(Ordering) -> bool, Operand),
    Contains(Box<Finder<'static>>),
    Matches(Regex),
}

impl Test {
    fn passes(&self, text: &[u8]) -> bool {
        match self {
            Self::Exists => true,
            Self::AnyOf(operands) => operands.iter().any(|one| one.order(text).is_some_and(Ordering::is_eq)),
            Self::NoneOf(operands) => operands.iter().all(|one| one.order(text).is_some_and(Ordering::is_ne)),
            Self::Order(is_right, operand) => operand.order(text).is_some_and(is_right),
            Self::Contains(finder) => finder.find(text).is_some(),
            Self::Matches(regex) => regex.is_match(text),
        }
    }
}

pub(super) enum Node {
    /// A test of the field with this number.
    Field(usize, Test),
    Not(Box<Node>),
    All(Vec<Node>),
    Any(Vec<Node>),
}

impl Node {
    pub fn holds(&self, found: &Found) -> bool {
        match self {
            Self::Field(field, Test::Exists) => found.of(*field).next().is_some(),
            Self::Field(field, test) => {
                found.of(*field).any(|value| any_text(value, |text| test.passes(text)))
            }
            Self::Not(node) => !node.holds(found),
            Self::All(nodes) => nodes.iter().all(|node| node.holds(found)),
            Self::Any(nodes) => nodes.iter().any(|node| node.holds(found)),
        }
    }
}
