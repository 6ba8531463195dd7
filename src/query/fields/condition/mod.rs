//! Conditions on the fields of a record.

mod needs;
mod parse;
mod tree;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub(super) use parse::regex;
use tree::Node;

use crate::frame::Error;
use crate::query::pattern::Pattern;
use harc_text::record::{Found, Grammar};

struct Parsed {
    sources: Vec<String>,
    names: Vec<String>,
    root: Node,
    /// For records whose names come from elsewhere, and for those that spell them out.
    needs: [OnceLock<Option<Pattern>>; 2],
}

/// What a record's fields must be, for [`Query::satisfying`](crate::Query::satisfying).
///
/// It is written as `status >= 500 and (request ~= /api or not exists(user.id))`. The comparisons are `=`, `!=`, `<`, `<=`,
/// `>`, `>=`, `~=` (contains), `~~=` (matches a regular expression) and `in (a, b)`. A number without quotes compares as a
/// number, and anything else as text. A comparison is false if the field is missing, and true if it holds for any element
/// of an array or any duplicate of a key. Names and values may be quoted as in JSON.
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
        let (sources, mut names) = (Vec::from_iter(conditions.into_iter().map(Into::into)), Vec::new());
        let nodes =
            sources.iter().map(|source| parse::parse(source, &mut names)).collect::<Result<_, _>>()?;
        Ok(Self(Arc::new(Parsed { sources, names, root: Node::All(nodes), needs: Default::default() })))
    }

    /// The fields that it names, each once.
    pub(super) fn names(&self) -> &[String] {
        &self.0.names
    }

    /// `found` must be for a list of fields that starts with [`Condition::names`].
    pub(super) fn holds(&self, found: &Found) -> bool {
        self.0.root.holds(found)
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
