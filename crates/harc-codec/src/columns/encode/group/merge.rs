//! Joins groups that hold the same values, such as an id that several messages quote, so that one column can
//! recall what the other has seen.

use std::collections::BTreeMap;

use super::slots::Groups;
use crate::base::fraction::Fraction;
use crate::columns::encode::Search;
use crate::columns::encode::cut::scan::Scan;
use crate::columns::encode::intern::{Span, hash};

const WINDOWS: usize = 4;
/// How many times as long a long sample is.
const LONG_SAMPLE: usize = 4;
const TABLE_BITS: u32 = 12;
/// Shorter values are equal by chance.
const SHORTEST: u32 = 2;
/// A group joins another if this many of its new values were last seen elsewhere, and so many of them in that one.
const FEWEST_BORROWED: Fraction = Fraction::new(2, 5);
const FEWEST_BORROWED_EAGERLY: Fraction = Fraction::new(1, 10);
const FEWEST_FROM_LENDER: usize = 3;

#[derive(Clone, Copy, Default)]
struct Tally {
    last: u64,
    changes: u32,
}

/// For each group, the group whose column it shares.
pub(crate) fn merge(scan: &Scan, groups: &Groups, text: &[u8], search: &Search) -> Vec<u32> {
    let variables = scan.variables();
    let fewest = if search.leanings.eager_merging { FEWEST_BORROWED_EAGERLY } else { FEWEST_BORROWED };
    let times = if search.leanings.long_merge_sample { LONG_SAMPLE } else { 1 };
    let sample = (times * search.merge_sample).min(variables.len() / 4);
    let table_bits = TABLE_BITS.min(sample.max(2).ilog2());
    let period = (variables.len() / WINDOWS).max(1);
    let mut tallies = vec![Tally::default(); groups.sizes.len()];
    let mut last_holder = vec![(0u32, 0u32); 1 << table_bits];
    let mut borrowings = Vec::new();
    let (mut variable, mut window) = (0, 0);
    for &line in &scan.lines {
        let slots = scan.templates[line as usize].slots();
        let first = variable;
        variable += slots.len();
        if first >= window + period {
            window = first;
        } else if first >= window + sample / WINDOWS {
            continue;
        }
        for (group, &[start, end]) in groups.of_slot[slots].iter().zip(&variables[first..]) {
            let Some(group) = *group else { continue };
            let value = hash(0x2545_F491_4F6C_DD1D, text, Span { start, len: end - start });
            let tally = &mut tallies[group as usize];
            if std::mem::replace(&mut tally.last, value) == value {
                continue;
            }
            tally.changes += 1;
            let (tag, holder) = std::mem::replace(
                &mut last_holder[(value >> (64 - table_bits)) as usize],
                (value as u32, group),
            );
            if tag == value as u32 && holder != group && end - start >= SHORTEST {
                borrowings.push((group, holder));
            }
        }
    }
    borrowings.sort_unstable();
    let mut best = BTreeMap::new();
    for run in borrowings.chunk_by(|a, b| a == b) {
        let (group, holder) = run[0];
        let (total, most, lender) = best.entry(group).or_insert((0, 0, holder));
        *total += run.len();
        if run.len() > *most {
            (*most, *lender) = (run.len(), holder);
        }
    }
    let mut parents: Vec<u32> = (0..groups.sizes.len() as u32).collect();
    for (group, (total, most, lender)) in best {
        if most >= FEWEST_FROM_LENDER
            && Fraction::new(total, tallies[group as usize].changes as usize) >= fewest
        {
            let (a, b) = (root(&mut parents, group), root(&mut parents, lender));
            parents[a.max(b) as usize] = a.min(b);
        }
    }
    (0..parents.len() as u32).map(|group| root(&mut parents, group)).collect()
}

fn root(parents: &mut [u32], mut group: u32) -> u32 {
    while parents[group as usize] != group {
        parents[group as usize] = parents[parents[group as usize] as usize];
        group = parents[group as usize];
    }
    group
}
