//! Finds strings of which every match of a pattern has one.
//!
//! A needle has a set of bytes at each place, so it can run through classes and dots. A character that is not ASCII
//! would move the rest of the needle on, so a match with one is caught by another, short needle that ends in it.

use std::ops::RangeInclusive;

use regex_automata::{Input, MatchKind};
use regex_syntax::hir::{Class, ClassBytesRange, ClassUnicode, Hir, HirKind};

use super::tree::{self, Node, Sequence};
use super::{automata, list};
use harc_codec::base::needles::{Finder, Needle, Needles, is_beyond_ascii};

/// A class with more members than this says too little to start or end a needle.
const WIDEST_CLASS: usize = 32;
/// Up to this many characters of another length than a class's first get a needle each. Case gives a letter at most four.
const MOST_FORMS: usize = 4;
/// A needle rarer than this many bits, some three letters, is worth looking for.
const FEWEST_BITS: u32 = 14;
/// The most times that a repeated part is written out.
const MOST_REPEATS: usize = 64;
/// More alternatives than this fill the few lanes of [`Needles`] with every byte, and then no block is ruled out.
pub(super) const MOST_BRANCHES: usize = 1000;

/// One byte of a match.
#[derive(Clone)]
struct Place {
    bytes: Vec<u8>,
    /// Whether a character that is not ASCII may stand here instead.
    may_be_wide: bool,
}

/// A pattern's matches, if they all have one length: each fits `places`, or else has one of the `others`.
#[derive(Default)]
struct Exact {
    places: Vec<Place>,
    others: Vec<Needle>,
}

/// Needles of which every match has one.
struct Required {
    needles: Vec<Needle>,
    /// Roughly how many bits it takes a text to have one by chance. Those for rare characters do not count.
    rarity: u32,
}

fn literal(bytes: &[u8]) -> Needle {
    bytes.iter().map(|&byte| vec![byte]).collect()
}

impl Exact {
    fn of(needle: Needle) -> Self {
        let places = needle.into_iter().map(|bytes| Place { bytes, may_be_wide: false });
        Self { places: places.collect(), others: Vec::new() }
    }

    fn of_characters(class: &ClassUnicode) -> Option<Self> {
        let members = || class.iter().flat_map(|range| range.start()..=range.end());
        let all = Vec::from_iter(members().take(WIDEST_CLASS + 1).map(String::from));
        // The Kelvin sign is a K, and the long s an s. They are too rare to spoil the needle of their letter.
        let (usual, others): (Vec<_>, Vec<_>) = all.iter().partition(|form| form.len() == all[0].len());
        if all.len() <= WIDEST_CLASS && others.len() <= MOST_FORMS {
            let places = (0..usual.first()?.len())
                .map(|place| usual.iter().map(|form| form.as_bytes()[place]).collect());
            let others = others.iter().map(|form| literal(form.as_bytes())).collect();
            return Some(Self { others, ..Self::of(places.collect()) });
        }
        let bytes = Vec::from_iter(members().take_while(char::is_ascii).map(|member| member as u8));
        let place = (!bytes.is_empty()).then_some(Place { bytes, may_be_wide: !class.is_ascii() })?;
        Some(Self { places: vec![place], others: Vec::new() })
    }

    fn into_required(self) -> Required {
        /// The first two bytes of a character that is not ASCII.
        const WIDE: [RangeInclusive<u8>; 2] = [0xc2..=0xf4, 0x80..=0xbf];
        let Self { places, others: mut needles } = self;
        let is_narrow = |place: &Place| place.bytes.len() <= WIDEST_CLASS;
        let end = places.iter().rposition(is_narrow).map_or(0, |last| last + 1);
        let places = &places[places.iter().position(is_narrow).unwrap_or(0)..end];
        // Up to its first wide character, a match fits the places.
        let wide = Vec::from_iter((0..places.len()).filter(|&at| places[at].may_be_wide));
        if let Some(&first) = wide.first() {
            let before = (1..=first.min(2)).rev().map(|back| {
                let mut bytes = Vec::from_iter(wide.iter().flat_map(|at| &places[at - back].bytes).copied());
                bytes.sort_unstable();
                bytes.dedup();
                bytes
            });
            needles.push(before.chain(WIDE.map(Vec::from_iter)).collect());
        }
        let bits = |Place { bytes, .. }: &Place| {
            let is_ascii = bytes.iter().any(u8::is_ascii);
            if is_ascii { 6u32 } else { 10 }.saturating_sub(bytes.len().max(1).ilog2())
        };
        needles.push(places.iter().map(|place| place.bytes.clone()).collect());
        Required { needles, rarity: places.iter().map(bits).sum() }
    }
}

fn exact(hir: &Hir) -> Option<Exact> {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => Some(Exact::default()),
        HirKind::Literal(bytes) => Some(Exact::of(literal(&bytes.0))),
        HirKind::Class(Class::Bytes(class)) => {
            Some(Exact::of(vec![class.iter().flat_map(|range| range.start()..=range.end()).collect()]))
        }
        HirKind::Class(Class::Unicode(class)) => Exact::of_characters(class),
        HirKind::Repetition(repetition)
            if repetition.max == Some(repetition.min) && repetition.min as usize <= MOST_REPEATS =>
        {
            let Exact { places, others } =
                exact(&repetition.sub).filter(|exact| exact.places.len() <= MOST_REPEATS)?;
            Some(Exact { places: vec![places; repetition.min as usize].concat(), others })
        }
        _ => None,
    }
}

/// The rarest set of needles that can be found for `hir`.
fn required(hir: &Hir) -> Option<Required> {
    match hir.kind() {
        HirKind::Alternation(branches) => {
            let sets = branches.iter().map(required).collect::<Option<Vec<_>>>()?;
            let rarity = sets.iter().map(|set| set.rarity).min()?;
            Some(Required { needles: sets.into_iter().flat_map(|set| set.needles).collect(), rarity })
        }
        HirKind::Repetition(repetition) if repetition.min > 0 && exact(hir).is_none() => {
            required(&repetition.sub)
        }
        HirKind::Concat(parts) => {
            let (mut sets, mut run) = (Vec::new(), Exact::default());
            for part in parts {
                match exact(part) {
                    Some(exact) => {
                        run.places.extend(exact.places);
                        run.others.extend(exact.others);
                    }
                    None => {
                        sets.push(std::mem::take(&mut run).into_required());
                        sets.extend(required(part));
                    }
                }
            }
            sets.into_iter().chain([run.into_required()]).max_by_key(|set| set.rarity)
        }
        _ => exact(hir).map(Exact::into_required),
    }
}

fn regex_finder<'a>(needles: impl Iterator<Item = &'a Needle>) -> Option<Finder> {
    let class =
        |bytes: &Vec<u8>| Node::Bytes(bytes.iter().map(|&byte| ClassBytesRange::new(byte, byte)).collect());
    let branches = Vec::from_iter(needles.map(|needle| needle.iter().map(class).collect()));
    let regex = automata::build(&list::any_of(&branches), MatchKind::LeftmostFirst)?;
    Some(Box::new(move |text| Some(regex.search(&Input::new(text))?.start())))
}

/// Most text is ASCII. The needles for other characters are left out there, since they keep a search from using vectors.
fn finder(needles: &[Needle]) -> Option<Finder> {
    const CHUNK: usize = 4 << 10;
    let for_any = regex_finder(needles.iter())?;
    let ascii = || needles.iter().filter(|needle| !is_beyond_ascii(needle));
    if [0, needles.len()].contains(&ascii().count()) {
        return Some(for_any);
    }
    let (for_ascii, longest) = (regex_finder(ascii())?, needles.iter().map(Vec::len).max()?);
    Some(Box::new(move |text| {
        (0..text.len()).step_by(CHUNK).find_map(|start| {
            let chunk = &text[start..text.len().min(start + CHUNK + longest)];
            let found = if chunk.is_ascii() { for_ascii(chunk) } else { for_any(chunk) };
            found.filter(|&at| at < CHUNK).map(|at| start + at)
        })
    }))
}

/// `None` if one of the `branches` requires nothing that is likely to be rare.
pub(super) fn needles(branches: &[Sequence]) -> Option<Needles> {
    let mut needles = Vec::new();
    for branch in branches {
        needles.extend(required(&tree::hir(branch)).filter(|set| set.rarity >= FEWEST_BITS)?.needles);
    }
    (!needles.is_empty()).then_some(())?;
    needles.sort();
    needles.dedup();
    Needles::new(needles, finder)
}
