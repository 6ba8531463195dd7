//! Joins many alternatives into a trie: a tree in which those that start alike share their start.
//!
//! Side by side, 10,000 alternatives are all alive at every byte of the text, and each state of the automaton lists
//! them all. In a trie a state has only the few places that the latest bytes lead to.

use regex_syntax::hir::Hir;

use super::tree::{self, Node, Sequence};

/// Up to this many stay side by side, where the regex crate finds their literal text with vectors.
const FEW: usize = 32;
/// Past this many forks on one path the rest stay side by side, because the regex crate recurses at each.
const MOST_FORKS: usize = 64;

/// Matches what any of `branches` does, with no preference among them.
pub(super) fn any_of(branches: &[Sequence]) -> Hir {
    let mut branches = Vec::from_iter(branches.iter().map(Vec::as_slice));
    if branches.len() <= FEW {
        return side_by_side(&branches, 0);
    }
    branches.sort_unstable();
    branches.dedup();
    trie(&branches, 0, MOST_FORKS)
}

/// Matches what any of `branches` does from its node `from` on, and prefers the earlier.
pub(super) fn side_by_side(branches: &[impl AsRef<[Node]>], from: usize) -> Hir {
    Hir::alternation(branches.iter().map(|branch| tree::hir(&branch.as_ref()[from..])).collect())
}

/// The same for `sorted` branches that differ, but not before `from`.
fn trie(sorted: &[&[Node]], from: usize, forks_left: usize) -> Hir {
    let (first, last) = match sorted {
        [only] => return tree::hir(&only[from..]),
        [first, .., last] if forks_left > 0 => (first, last),
        _ => return side_by_side(sorted, from),
    };
    let fork = from + first[from..].iter().zip(&last[from..]).take_while(|(one, other)| one == other).count();
    let limbs = sorted.chunk_by(|one, other| one.get(fork) == other.get(fork));
    let limbs = Hir::alternation(limbs.map(|limb| trie(limb, fork, forks_left - 1)).collect());
    Hir::concat(vec![tree::hir(&first[from..fork]), limbs])
}
