//! Follows the automaton of some needles through a template, to find the slots across whose edges a needle may lie.
//!
//! It assumes only what the format says: a slot may hold any of its column's texts, any number that one of its shapes
//! can print, or nothing. What a column does to the automaton is worked out when it is first needed.

use std::ops::Range;

use super::outline::Outline;
use crate::base::needles::{Needles, State};
use crate::columns::shape::{DIGIT, Shape};

/// Runs the automaton over everything that `shape` can print. With `fresh`, needles may start inside. Returns what is
/// left of `state`, and whether a needle may end.
pub(super) fn through_shape(
    needles: &Needles,
    shape: &Shape,
    mut state: State,
    fresh: bool,
) -> (State, bool) {
    let any_of = |digits: &[u8]| digits.iter().fold(0, |places, &digit| places | needles.places(digit));
    let (digit, mut ended) = (any_of(shape.radix.digits()), false);
    let mut step = |state: State, places: State| {
        let (state, ends) = needles.advance(state, places, fresh);
        ended |= ends;
        state
    };
    state = shape.prefix.iter().fold(state, |state, &byte| step(state, needles.places(byte)));
    let mut any_length = 0;
    // Without a digit in any needle, bounds say nothing more.
    if let Some(bounds) = shape.bounds.filter(|_| digit != 0) {
        for len in shape.width.into()..=shape.most_leading() {
            let digits = bounds.digits((len + shape.tail_digits()) as u32, len == usize::from(shape.width));
            let Some(mut digits) = digits else { continue };
            let bytes = std::iter::repeat_n(DIGIT, len).chain(shape.tail.iter().copied());
            any_length |=
                bytes.fold(state, |state, byte| match (byte == DIGIT).then(|| digits.next()).flatten() {
                    Some(range) => step(state, any_of(&shape.radix.digits()[range])),
                    None => step(state, needles.places(byte)),
                });
        }
        return (any_length, ended);
    }
    for len in 1..=shape.most_leading() {
        state = step(state, digit);
        any_length |= if len >= shape.width.into() { state } else { 0 };
    }
    let tail = shape.tail.iter().map(|&byte| if byte == DIGIT { digit } else { needles.places(byte) });
    (tail.fold(any_length, step), ended)
}

/// What the values of a column do to the automaton.
#[derive(Clone, Default)]
struct Summary {
    /// The prefixes that a value may end with.
    open: Option<State>,
    /// The prefixes that have been followed into the column.
    followed: State,
    /// Those of them that a value may complete.
    completed: State,
    /// For each of them, by its place, what a value may leave of it.
    carried: Vec<State>,
}

fn bits(mut state: State) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (state != 0).then(|| state.trailing_zeros() as usize)?;
        state &= state - 1;
        Some(place)
    })
}

pub(super) struct Tracer<'a> {
    outline: &'a Outline<'a>,
    needles: &'a Needles,
    summaries: Vec<Summary>,
}

impl<'a> Tracer<'a> {
    pub fn new(outline: &'a Outline<'a>, needles: &'a Needles) -> Self {
        Self { outline, needles, summaries: vec![Summary::default(); outline.columns()] }
    }

    fn open(&mut self, column: usize) -> State {
        let Self { outline, needles, .. } = *self;
        *self.summaries[column].open.get_or_insert_with(|| {
            let shapes = outline.columns[column].shapes.iter();
            let numbers = shapes.fold(0, |all, shape| all | through_shape(needles, shape, 0, true).0);
            outline.texts(column).fold(numbers, |all, text| all | needles.open(text))
        })
    }

    /// Follows the prefixes of `new` through every value of `column`.
    #[inline(never)]
    fn follow(&mut self, column: usize, new: State) {
        let (Self { outline, needles, .. }, summary) = (&*self, &self.summaries[column]);
        let (mut completed, mut carried) = (summary.completed, summary.carried.clone());
        carried.resize(State::BITS as usize, 0);
        // A text moves all prefixes on by its length, so they can be followed at once.
        let mut by_len = [0; State::BITS as usize];
        for text in outline.texts(column) {
            let (left, done) = needles.follow(new, text);
            by_len[text.len() % by_len.len()] |= left;
            completed |= done;
        }
        for (len, &left) in by_len.iter().enumerate() {
            bits(left).for_each(|place| carried[place - len] |= 1 << place);
        }
        for (shape, place) in
            outline.columns[column].shapes.iter().flat_map(|shape| bits(new).map(move |place| (shape, place)))
        {
            let (left, ends) = through_shape(needles, shape, 1 << place, false);
            carried[place] |= left;
            completed |= State::from(ends) << place;
        }
        let Summary { open, followed, .. } = self.summaries[column];
        self.summaries[column] = Summary { open, followed: followed | new, completed, carried };
    }

    /// What may be left of `state` after a value of `column`, and whether one may end a needle.
    #[inline]
    fn carry(&mut self, column: usize, state: State) -> (State, bool) {
        if let new @ 1.. = state & !self.summaries[column].followed {
            self.follow(column, new);
        }
        let Summary { completed, carried, .. } = &self.summaries[column];
        (bits(state).fold(state, |all, place| all | carried[place]), state & completed != 0)
    }

    /// Gives `cross` each run of slots of `template` that a needle may enter, leave or pass through, and returns the
    /// prefixes that the template may end with, if it does not end its line. Runs come in the order of their ends.
    pub fn crossings(&mut self, template: usize, mut cross: impl FnMut(Range<usize>)) -> State {
        let Self { outline, needles, .. } = *self;
        let (slots, ends_line) = (outline.slots(template), outline.ends_line(template));
        // No prefix in `state` has touched a slot before `first`.
        let (mut state, mut first) = (needles.open(outline.literal(slots.start)), slots.start);
        for slot in slots.clone() {
            let (column, after, mut ends) = (outline.column_of(slot), outline.literal(slot + 1), false);
            if state == 0 {
                first = slot;
            } else {
                (state, ends) = self.carry(column, state);
            }
            // How values end matters only if the text after them can go on with some prefix.
            let is_last = ends_line && slot + 1 == slots.end;
            let (left, completed) = needles.follow(needles.all_prefixes(), after);
            if completed != 0 || left != 0 && !is_last {
                let (left, completed) = needles.follow(state | self.open(column), after);
                (state, ends) = (left, ends || completed != 0);
            } else {
                state = 0;
            }
            if ends {
                cross(first..slot + 1);
            }
            if state == 0 {
                first = slot + 1;
            }
            state |= if is_last { 0 } else { needles.open(after) };
        }
        if ends_line { 0 } else { state }
    }

    /// What may be left of `state`, with which `template` is entered, at its end. `None` if it may end a needle.
    pub fn resume(&mut self, template: usize, mut state: State) -> Option<State> {
        let Self { outline, needles, .. } = *self;
        let slots = outline.slots(template);
        for slot in slots.clone() {
            state = needles.carry(state, outline.literal(slot))?;
            if state == 0 {
                return Some(0);
            }
            let (left, ends) = self.carry(outline.column_of(slot), state);
            state = (!ends).then_some(left)?;
        }
        let state = needles.carry(state, outline.literal(slots.end))?;
        Some(if outline.ends_line(template) { 0 } else { state })
    }
}
