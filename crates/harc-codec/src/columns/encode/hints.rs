//! Carries each column's plan and packing from one block to a later one.
//!
//! Columns have other indices in each block, so a hint names them by the text before their slots. It is followed only
//! if every column that it names exists, and the column is again numbers or again text. Any such plan codes any
//! values correctly, so a bad hint costs bytes and never data. A hint also says what the column took. If it now takes
//! much more or less for each value, the data has changed, and the column is planned again.

use std::ops::RangeInclusive;

use super::Search;
use super::group::slots::Groups;
use super::group::table::{ColumnName, MOST_CONTEXTS};
use super::plan::coder::Plan;
use super::values::columns::Columns;
use crate::base::fraction::Fraction;
use crate::columns::format::Source;
use crate::pack::Rivals;

/// Only the largest columns are remembered, which keeps a block's hints to about 30 KB.
const MOST_HINTS: usize = 256;
/// A plan is not trusted for a column with this many times the values that it was chosen on.
const MOST_GROWTH: usize = 4;
/// A column may differ from its expected size by this much of that, and this much of all columns together.
const OWN_TOLERANCE: Fraction = Fraction::new(1, 8);
const SHARED_TOLERANCE: Fraction = Fraction::new(1, 512);

/// Whether a column's heads are split by context.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Splitting {
    #[default]
    Never,
    /// Both are written, and the shorter is kept.
    IfShorter,
    Always,
}

/// The choices in packing a column's streams: those that may be tried, or those that won.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Packing {
    pub splitting: Splitting,
    pub heads: Rivals,
    pub references: Rivals,
    pub bits: Rivals,
    pub shapes: Rivals,
}

impl Packing {
    /// Everything is to be tried.
    pub const UNKNOWN: Self = Self {
        splitting: Splitting::IfShorter,
        heads: Rivals::ALL,
        references: Rivals::ALL,
        bits: Rivals::ALL,
        shapes: Rivals::ALL,
    };
}

/// How a column was written.
#[derive(Clone, Copy)]
pub(crate) struct Written {
    /// Which field each context has.
    pub fields: [u8; MOST_CONTEXTS],
    pub plan: Plan,
    pub packing: Packing,
    /// About how many bytes it takes, its text included.
    pub size: usize,
    /// Whether a hint was followed and held good.
    pub as_advised: bool,
}

#[derive(Clone, Copy, Debug)]
struct ColumnHint {
    name: ColumnName,
    numeric: bool,
    plan: Plan,
    /// The names of those of the plan's key and three terms that are columns.
    sources: [Option<ColumnName>; 4],
    packing: Packing,
    /// The column's values and bytes in the block where the plan was chosen.
    values: usize,
    size: usize,
}

/// What one stream has to say of its columns to a later one.
#[derive(Clone, Debug, Default)]
pub(crate) struct ColumnHints {
    /// In order of name.
    columns: Vec<ColumnHint>,
    /// The bytes in all of the stream's columns.
    size: usize,
}

impl ColumnHints {
    pub const NONE: &Self = &Self { columns: Vec::new(), size: 0 };

    fn get(&self, name: ColumnName) -> Option<&ColumnHint> {
        self.columns.binary_search_by_key(&name, |hint| hint.name).ok().map(|at| &self.columns[at])
    }
}

/// A hint in terms of the block at hand.
pub(crate) struct Advice {
    pub plan: Plan,
    pub packing: Packing,
    /// The hint is stale if the column's size falls outside this.
    pub sizes: RangeInclusive<usize>,
    /// The column's expected share of all the columns' bytes.
    pub share: Fraction,
}

/// Gives advice from earlier hints while a stream's columns are written, and collects the next hints.
pub(super) struct Adviser<'a> {
    earlier: &'a ColumnHints,
    columns: Columns<'a>,
    groups: &'a Groups,
    /// A shorter column is not planned, so a hint would save nothing.
    fewest_values: usize,
    next: ColumnHints,
}

impl<'a> Adviser<'a> {
    pub fn new(earlier: &'a ColumnHints, columns: Columns<'a>, groups: &'a Groups, search: &Search) -> Self {
        Self { earlier, columns, groups, fewest_values: search.fewest_changes, next: ColumnHints::default() }
    }

    fn name(&self, column: usize) -> ColumnName {
        self.columns.table.columns[column].name
    }

    pub fn advice(&self, column: usize) -> Option<Advice> {
        let (hint, values) = (self.earlier.get(self.name(column))?, self.columns.codes(column).len());
        let is_alike = hint.numeric == self.columns.numeric[column].is_some()
            && (self.fewest_values..=MOST_GROWTH * hint.values).contains(&values);
        is_alike.then_some(())?;
        let mut found = hint.plan.sources();
        for (source, name) in found.iter_mut().zip(hint.sources) {
            if let Some(name) = name {
                *source = Source::last_of(self.columns.table.find(self.groups, name)?);
            }
        }
        let [key, terms @ ..] = found;
        let expected = Fraction::new(hint.size, hint.values).of(values);
        let tolerance = OWN_TOLERANCE.of(expected) + SHARED_TOLERANCE.of(self.earlier.size);
        Some(Advice {
            plan: Plan { key, terms, ..hint.plan },
            packing: hint.packing,
            sizes: expected.saturating_sub(tolerance)..=expected + tolerance,
            share: Fraction::new(expected, self.earlier.size.max(1)),
        })
    }

    /// Takes in how a column was written.
    pub fn note(&mut self, column: usize, written: &Written) {
        let (name, values) = (self.name(column), self.columns.codes(column).len());
        self.next.size += written.size;
        // A hint that was followed keeps its old size, so that a slow drift is noticed too.
        if values < self.fewest_values || written.as_advised {
            return;
        }
        self.next.columns.push(ColumnHint {
            name,
            numeric: self.columns.numeric[column].is_some(),
            plan: written.plan,
            sources: written.plan.sources().map(|source| source.column().map(|other| self.name(other))),
            packing: written.packing,
            values,
            size: written.size,
        });
    }

    /// The new hints, and the earlier ones that they do not replace.
    pub fn finish(mut self) -> ColumnHints {
        let hints = &mut self.next.columns;
        hints.extend(&self.earlier.columns);
        hints.sort_by_key(|hint| hint.name);
        hints.dedup_by_key(|hint| hint.name);
        if hints.len() > MOST_HINTS {
            let is_present = |hint: &ColumnHint| self.columns.table.find(self.groups, hint.name).is_some();
            hints.sort_by_cached_key(|hint| std::cmp::Reverse((is_present(hint), hint.values)));
            hints.truncate(MOST_HINTS);
            hints.sort_by_key(|hint| hint.name);
        }
        hints.shrink_to_fit();
        self.next
    }
}
