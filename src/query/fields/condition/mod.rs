//! Conditions on the fields of a record.

mod mismatch;
mod needs;
mod operand;
mod parse;
mod set;
mod tree;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub(in crate::query) use mismatch::{Mismatch, Probe};
pub(super) use parse::regex;
use tree::{Node, Test};

use crate::frame::Error;
use crate::query::pattern::Pattern;
use harc_text::record::{Found, Grammar};

struct Parsed {
    sources: Vec<String>,
    names: Vec<String>,
    root: Node,
    probes: Vec<Probe>,
    /// For records whose names come from elsewhere, and for those that spell them out.
    needs: [OnceLock<Option<Pattern>>; 2],
}

/// What a record's fields must be, for [`Query::satisfying`](crate::Query::satisfying).
///
/// It is written as `status >= 500 and (request ~= /api or not exists(user.id))`. The comparisons are `=`, `!=`, `<`, `<=`,
/// `>`, `>=`, `~=` (contains), `~~=` (matches a regular expression) and `in (a, b)`. Without quotes, a number compares
/// as a number, `1.5s` as a duration, `5MB` as a size, `10.0.0.0/24` as a network, and under `<` or `>` a level such as
/// `warn` by its severity. Anything else compares as text. A comparison is false if the field is missing or of another
/// kind, and true if it holds for any element of an array or any duplicate of a key. `p[1]` is one element. Names and
/// values may be quoted as in JSON.
#[derive(Clone)]
pub struct Condition(Arc<Parsed>);

impl Condition {
    /// Reads one condition.
    ///
    /// # Errors
    /// [`Error::InvalidQuery`], which shows the mistake at its place. A condition may be 64 KiB long, be nested 64 deep,
    /// and have 64 regular expressions.
    pub fn new(condition: &str) -> Result<Self, Error> {
        Self::all_of([condition])
    }

    /// Holds where all of `conditions` do; with none, for every record.
    ///
    /// # Errors
    /// As [`Condition::new`].
    pub fn all_of(conditions: impl IntoIterator<Item = impl Into<String>>) -> Result<Self, Error> {
        Self::parse(conditions.into_iter().map(Into::into).collect(), None)
    }

    /// The same, for a source in which the field `name` has one spelling for each level: `= WARNING` then holds for `warn`.
    pub(super) fn with_level_field(self, name: &str) -> Self {
        let is_named = self.names().iter().any(|known| known == name);
        is_named.then(|| Self::parse(self.0.sources.clone(), Some(name)).ok()).flatten().unwrap_or(self)
    }

    fn parse(sources: Vec<String>, level_field: Option<&str>) -> Result<Self, Error> {
        let mut names = Vec::new();
        let nodes = sources
            .iter()
            .map(|source| parse::parse(source, &mut names, level_field))
            .collect::<Result<_, _>>()?;
        let root = Node::all(nodes);
        let probes = Probe::all_of(&root, &names);
        Ok(Self(Arc::new(Parsed { sources, names, root, probes, needs: Default::default() })))
    }

    /// The fields that it names, each once.
    pub(super) fn names(&self) -> &[String] {
        &self.0.names
    }

    /// Whether it tests the field `name` for order or equality.
    pub(super) fn compares(&self, name: &str) -> bool {
        let mut compares = false;
        self.0.root.each_test(&mut |field, test| {
            compares |= self.0.names[field] == name
                && matches!(test, Test::Order(..) | Test::AnyOf(_) | Test::NoneOf(_));
        });
        compares
    }

    /// `found` must be for a list of fields that starts with [`Condition::names`].
    pub(super) fn holds(&self, found: &Found) -> bool {
        self.holds_noting(found, &mut |_| ())
    }

    /// The same. `note` is called once if the answer turns on a value of another kind than its operand. No line that
    /// [`Condition::needs`] rules out has such a value.
    pub(in crate::query) fn holds_noting(&self, found: &Found, note: &mut dyn FnMut(Mismatch)) -> bool {
        let mut doubt = None;
        let holds = self.0.root.holds(found, &mut doubt);
        if let Some((field, operand)) = doubt {
            note(Mismatch { field: &self.0.names[field], operand: &operand.text, wanted: operand.kind() });
        }
        holds
    }

    /// No line may be passed over unread until each of these has met a value that fits.
    pub(in crate::query) fn probes(&self) -> &[Probe] {
        &self.0.probes
    }

    /// A pattern that matches every line for which it holds.
    pub(super) fn needs(&self, grammar: &Grammar) -> Option<&Pattern> {
        let spells_keys = !matches!(grammar, Grammar::Extracted(_) | Grammar::Table(_));
        let build = || needs::pattern(&self.0.root, spells_keys.then_some(self.names()));
        self.0.needs[usize::from(spells_keys)].get_or_init(build).as_ref()
    }
}

impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Condition").field(&self.0.sources).finish()
    }
}
