//! A parsed condition, and whether a record satisfies it.
//!
//! A comparison with a value of another kind is false, but in doubt. The doubt is carried up through `not`, `and` and
//! `or` for as long as the answer turns on it.

use std::cmp::Ordering;

use memchr::memmem::Finder;
use regex_automata::meta::Regex;

use super::operand::{Compared, Operand, is_placeholder};
use super::set::{Membership, Set};
use harc_text::record::{Found, Kind, any_text, extract};

pub(super) enum Test {
    Exists,
    /// `=` and `in`.
    AnyOf(Box<Set>),
    /// `!=` and `not in`.
    NoneOf(Box<Set>),
    Order(fn(Ordering) -> bool, Operand),
    Contains(Box<Finder<'static>>),
    Matches(Regex),
}

impl Test {
    /// Whether `value` passes, or the operand that it cannot be compared with.
    #[inline]
    fn passes(&self, value: Compared) -> Result<bool, &Operand> {
        match self {
            Self::Exists => Ok(true),
            Self::AnyOf(set) | Self::NoneOf(set) => {
                let is_negated = matches!(self, Self::NoneOf(_));
                match set.membership(value, is_negated) {
                    Membership::In => Ok(!is_negated),
                    Membership::Out => Ok(is_negated),
                    Membership::Unlike(operand) => Err(operand),
                }
            }
            Self::Order(is_right, operand) => operand.order(value).map(is_right).ok_or(operand),
            Self::Contains(finder) => Ok(finder.find(value.text).is_some()),
            Self::Matches(regex) => Ok(extract::is_match(regex, value.text)),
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
    pub fn all(nodes: Vec<Self>) -> Self {
        <[_; 1]>::try_from(nodes).map_or_else(Self::All, |[only]| only)
    }

    pub fn any(nodes: Vec<Self>) -> Self {
        <[_; 1]>::try_from(nodes).map_or_else(Self::Any, |[only]| only)
    }

    /// Whether it holds. If that turns on a value of the wrong kind, `doubt` gets the field and the operand.
    pub fn holds<'a>(&'a self, found: &Found, doubt: &mut Option<(usize, &'a Operand)>) -> bool {
        let mut own_doubt = None;
        let holds = match self {
            Self::Field(field, Test::Exists) => return found.of(*field).next().is_some(),
            Self::Field(field, test) => {
                let mut passes = |kind: Kind, text: &[u8]| {
                    let trimmed = if kind == Kind::Untyped { text.trim_ascii() } else { text };
                    test.passes(Compared { text, trimmed }).unwrap_or_else(|operand| {
                        own_doubt = own_doubt.or((!is_placeholder(text)).then_some((*field, operand)));
                        false
                    })
                };
                if found.of(*field).any(|value| any_text(value, |text| passes(value.kind, text))) {
                    return true;
                }
                false
            }
            Self::Not(node) => return !node.holds(found, doubt),
            Self::All(nodes) | Self::Any(nodes) => {
                // One part that surely has this answer decides the whole.
                let deciding = matches!(self, Self::Any(_));
                let mut holds = !deciding;
                for node in nodes {
                    let mut its_doubt = None;
                    if node.holds(found, &mut its_doubt) == deciding {
                        if its_doubt.is_none() {
                            return deciding;
                        }
                        holds = deciding;
                    }
                    own_doubt = own_doubt.or(its_doubt);
                }
                holds
            }
        };
        *doubt = own_doubt;
        holds
    }

    /// Calls `visit` with each test and its field.
    pub fn each_test<'a>(&'a self, visit: &mut impl FnMut(usize, &'a Test)) {
        match self {
            Self::Field(field, test) => visit(*field, test),
            Self::Not(node) => node.each_test(visit),
            Self::All(nodes) | Self::Any(nodes) => nodes.iter().for_each(|node| node.each_test(visit)),
        }
    }
}
