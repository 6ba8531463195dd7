//! All the columns' values, and what each column holds at the moment that another needs it.

use std::ops::Range;

use super::{Code, Numeric};
use crate::columns::encode::group::table::{Entry, Table};
use crate::columns::format::Source;

#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    pub table: &'a Table,
    pub codes: &'a [Code],
    pub numeric: &'a [Option<Numeric>],
}

impl<'a> Columns<'a> {
    pub fn entries(&self, column: usize) -> &'a [Entry] {
        &self.table.entries[self.table.columns[column].entries.clone()]
    }

    pub fn codes(&self, column: usize) -> &'a [Code] {
        &self.codes[self.table.columns[column].entries.clone()]
    }

    /// For each of the values `rows` of `column`, passes its place in `out` and the number that `source` has
    /// when the decoder reaches it. The memory counts as zero. Column 0 may use no source but itself.
    #[inline(always)]
    pub fn align(
        &self,
        source: Source,
        column: usize,
        rows: Range<usize>,
        out: &mut [u64],
        apply: impl Fn(&mut u64, u64),
    ) {
        let Some(other) = source.column() else {
            return out.iter_mut().for_each(|slot| apply(slot, 0));
        };
        let codes = self.codes(other);
        let before = |passed: usize| codes.get(passed.wrapping_sub(1)).map_or(0, |code| code.number());
        if other == column {
            let (first, rest) = out.split_at_mut(1);
            apply(&mut first[0], before(rows.start));
            return rest.iter_mut().zip(&codes[rows]).for_each(|(slot, code)| apply(slot, code.number()));
        }
        let (mine, theirs) = (&self.entries(column)[rows], self.entries(other));
        let mut passed = 0;
        for (mine, out) in mine.chunks(STRIDE).zip(out.chunks_mut(STRIDE)) {
            // Columns that have a value in every line take turns, and then need no search.
            if let Some(mine) = mine.first_chunk()
                && let Some(next) = theirs[passed..].first_chunk()
                && take_turns(next, mine)
            {
                out.iter_mut().zip(&codes[passed..]).for_each(|(slot, code)| apply(slot, code.number()));
                passed += STRIDE;
                continue;
            }
            for (entry, slot) in mine.iter().zip(out) {
                passed = count_passed(theirs, passed, entry.start);
                apply(slot, before(passed));
            }
        }
    }
}

/// How many values are aligned at once.
const STRIDE: usize = 32;

/// Whether exactly one of `theirs` comes before each of `mine`.
#[inline(always)]
fn take_turns(theirs: &[Entry; STRIDE + 1], mine: &[Entry; STRIDE]) -> bool {
    let in_turn = |i: usize| (theirs[i].start <= mine[i].start) & (mine[i].start < theirs[i + 1].start);
    in_turn(STRIDE - 1) && (0..STRIDE).fold(true, |all, i| all & in_turn(i))
}

/// How many of `entries` start no later than `start`, given that `passed` of them do.
#[inline(always)]
fn count_passed(entries: &[Entry], mut passed: usize, start: u32) -> usize {
    let is_passed = |entry: &Entry| entry.start <= start;
    // Mostly they are no more than a few values on. Otherwise the step doubles.
    if let Some(next) = entries[passed..].first_chunk::<4>()
        && !is_passed(&next[3])
    {
        return passed + next[..3].iter().filter(|entry| is_passed(entry)).count();
    }
    let mut step = 4;
    while entries.get(passed + step).is_some_and(is_passed) {
        (passed, step) = (passed + step, 2 * step);
    }
    passed + entries[passed..entries.len().min(passed + step)].partition_point(is_passed)
}
