//! Finds strings of which every match of a pattern has one.

use regex_automata::MatchKind;
use regex_syntax::hir::{Class, ClassBytesRange, Hir, HirKind};

use super::tree::{self, Node, Sequence};
use super::{automata, list};
use harc_codec::base::needles::{Finder, Needle, Needles};

/// A class with more bytes than this says too little to be part of a needle.
const WIDEST_CLASS: usize = 24;
/// A character with more forms than this ends a needle. Case gives a letter at most four.
const MOST_FORMS: usize = 4;
/// A needle rarer than this many bits, some three letters, is worth looking for.
const FEWEST_BITS: u32 = 14;
/// The most times that a repeated part is written out.
const MOST_REPEATS: usize = 64;
/// More alternatives than this fill the few lanes of [`Needles`] with every byte, and then no block is ruled out.
pub(super) const MOST_BRANCHES: usize = 1000;

/// Roughly how many bits it takes a text to have `needle` by chance.
fn rarity(needle: &Needle) -> u32 {
    needle
        .iter()
        .map(|bytes| if bytes.is_ascii() { 6u32 } else { 10 }.saturating_sub(bytes.len().max(1).ilog2()))
        .sum()
}

/// A pattern's matches, if they all have one length: each is `needle`, or else has one of the `others`.
#[derive(Default)]
struct Exact {
    needle: Needle,
    others: Vec<Needle>,
}

fn literal(bytes: &[u8]) -> Needle {
    bytes.iter().map(|&byte| vec![byte]).collect()
}

fn exact(hir: &Hir) -> Option<Exact> {
    let only = |needle| Some(Exact { needle, others: Vec::new() });
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => only(Vec::new()),
        HirKind::Literal(bytes) => only(literal(&bytes.0)),
        HirKind::Class(Class::Bytes(class)) => {
            let bytes = Vec::from_iter(class.iter().flat_map(|range| range.start()..=range.end()));
            (bytes.len() <= WIDEST_CLASS).then_some(vec![bytes]).and_then(only)
        }
        HirKind::Class(Class::Unicode(class)) => {
            let all = class
                .iter()
                .flat_map(|range| range.start()..=range.end())
                .take(WIDEST_CLASS + 1)
                .map(String::from);
            let all = Some(Vec::from_iter(all)).filter(|all| all.len() <= WIDEST_CLASS)?;
            // The Kelvin sign is a K, and the long s an s. They are too rare to spoil the needle of their letter.
            let (usual, others): (Vec<_>, Vec<_>) = all.iter().partition(|form| form.len() == all[0].len());
            let places = (0..usual.first()?.len())
                .map(|place| usual.iter().map(|form| form.as_bytes()[place]).collect());
            (others.len() <= MOST_FORMS).then(|| Exact {
                needle: places.collect(),
                others: others.iter().map(|form| literal(form.as_bytes())).collect(),
            })
        }
        HirKind::Repetition(repetition)
            if repetition.max == Some(repetition.min) && repetition.min as usize <= MOST_REPEATS =>
        {
            let Exact { needle, others } =
                exact(&repetition.sub).filter(|exact| exact.needle.len() <= MOST_REPEATS)?;
            Some(Exact { needle: vec![needle; repetition.min as usize].concat(), others })
        }
        _ => None,
    }
}

impl Exact {
    fn into_needles(mut self) -> Vec<Needle> {
        self.others.push(self.needle);
        self.others
    }
}

/// The rarest set of needles that can be found for `hir`.
fn required(hir: &Hir) -> Option<Vec<Needle>> {
    match hir.kind() {
        HirKind::Alternation(branches) => {
            Some(branches.iter().map(required).collect::<Option<Vec<_>>>()?.concat())
        }
        HirKind::Repetition(repetition) if repetition.min > 0 && exact(hir).is_none() => {
            required(&repetition.sub)
        }
        HirKind::Concat(parts) => {
            let (mut sets, mut run) = (Vec::new(), Exact::default());
            for part in parts {
                match exact(part) {
                    Some(exact) => (run.needle.extend(exact.needle), run.others.extend(exact.others)).0,
                    None => sets
                        .extend([std::mem::take(&mut run).into_needles()].into_iter().chain(required(part))),
                }
            }
            sets.into_iter().chain([run.into_needles()]).max_by_key(|set| set.iter().map(rarity).min())
        }
        _ => exact(hir).map(Exact::into_needles),
    }
}

fn finder(needles: &[Needle]) -> Option<Finder> {
    let class =
        |bytes: &Vec<u8>| Node::Bytes(bytes.iter().map(|&byte| ClassBytesRange::new(byte, byte)).collect());
    let branches = Vec::from_iter(needles.iter().map(|needle| needle.iter().map(class).collect()));
    let regex = automata::build(&list::any_of(&branches), MatchKind::LeftmostFirst)?;
    Some(Box::new(move |text| regex.is_match(text)))
}

/// `None` if one of the `branches` requires nothing that is likely to be rare.
pub(super) fn needles(branches: &[Sequence]) -> Option<Needles> {
    let sets = branches.iter().map(|branch| required(&tree::hir(branch))).collect::<Option<Vec<_>>>()?;
    let mut needles = Some(sets.concat()).filter(|needles| {
        !needles.is_empty() && needles.iter().all(|needle| rarity(needle) >= FEWEST_BITS)
    })?;
    needles.sort();
    needles.dedup();
    Needles::new(needles, finder)
}
