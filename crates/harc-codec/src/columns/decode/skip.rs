//! Proves that a columns stream has none of some needles, from its templates, its text and its shapes.
//!
//! The proof assumes only what the format says: templates may come in any order, and a slot may hold any of its
//! column's texts, any number that one of its shapes can print, or nothing. A needle lies within one such piece, which
//! a search of the text finds, or it crosses from one into the next, which the automaton follows. If it could only be
//! inside a number, the columns in question are decoded alone.

use super::layout::{self, Request};
use super::state::Description;
use super::{Body, Decoder, Script};
use crate::base::bytes::{Cursor, put_size, scratch};
use crate::base::needles::{Edges, Needles, State};
use crate::columns::format::{ESCAPE, Kind, SLOT};
use crate::columns::shape::{DIGIT, Shape};

/// The states that a column is asked about before the search gives up, since each takes a pass over its text.
const MOST_QUESTIONS: usize = 24;
/// How often the templates are gone through for prefixes that run from one into the next.
const MOST_PASSES: usize = 3;

/// What a column's values do to the automaton, worked out when it is first needed.
struct Summary<'a> {
    column: &'a Description<'a>,
    open: Option<State>,
    carried: Vec<(State, Option<State>)>,
}

/// Runs the automaton over everything that `shape` can print. With `fresh`, needles may start inside.
/// Sets `ended` if one may end.
fn through_shape(needles: &Needles, shape: &Shape, mut state: State, fresh: bool, ended: &mut bool) -> State {
    let any_of = |digits: &[u8]| digits.iter().fold(0, |places, &digit| places | needles.places(digit));
    let digit = any_of(shape.radix.digits());
    let mut step = |state: State, places: State| {
        let (state, ends) = needles.advance(state, places, fresh);
        *ended |= ends;
        state
    };
    state = shape.prefix.iter().fold(state, |state, &byte| step(state, needles.places(byte)));
    let mut any_length = 0;
    if let Some(bounds) = shape.bounds {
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
        return any_length;
    }
    for len in 1..=shape.most_leading() {
        state = step(state, digit);
        any_length |= if len >= shape.width.into() { state } else { 0 };
    }
    shape.tail.iter().fold(any_length, |state, &byte| {
        step(state, if byte == DIGIT { digit } else { needles.places(byte) })
    })
}

impl Summary<'_> {
    fn texts(&self) -> impl Iterator<Item = &[u8]> {
        let (text, mut start) = (self.column.text, 0);
        memchr::memchr_iter(b'\n', text).map(move |end| &text[std::mem::replace(&mut start, end + 1)..end])
    }

    fn open(&mut self, needles: &Needles) -> State {
        let open = self.open.unwrap_or_else(|| {
            let numbers =
                self.column.shapes.iter().map(|shape| through_shape(needles, shape, 0, true, &mut false));
            self.texts().map(|text| needles.open(text)).chain(numbers).fold(0, |all, open| all | open)
        });
        *self.open.insert(open)
    }

    /// What may be left of `state` after a value. `None` if one may end a needle.
    fn carry(&mut self, needles: &Needles, state: State) -> Option<State> {
        if let Some(&(_, answer)) = self.carried.iter().find(|(asked, _)| *asked == state) {
            return answer;
        }
        (self.carried.len() < MOST_QUESTIONS).then_some(())?;
        let mut ended = false;
        let numbers = self
            .column
            .shapes
            .iter()
            .fold(state, |all, shape| all | through_shape(needles, shape, state, false, &mut ended));
        let answer = self
            .texts()
            .try_fold(numbers, |all, text| Some(all | needles.carry(state, text)?))
            .filter(|_| !ended);
        self.carried.push((state, answer));
        answer
    }
}

/// What follows a run of literal text in a template.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Field(usize),
    Escaped(u8),
    Newline,
    End,
}

#[inline]
fn next_piece<'a>(src: &mut Cursor<'a>) -> Option<(&'a [u8], Mark)> {
    let literal = src.take(memchr::memchr3(SLOT, ESCAPE, b'\n', src.0)?).ok()?;
    let mark = match src.byte().ok()? {
        SLOT => {
            src.size(usize::MAX).ok().map(|field| if field == 0 { Mark::End } else { Mark::Field(field) })?
        }
        ESCAPE => Mark::Escaped(src.byte().ok()?),
        _ => Mark::Newline,
    };
    Some((literal, mark))
}

struct Tracer<'a> {
    needles: &'a Needles,
    summaries: Vec<Summary<'a>>,
    /// The column of each field.
    owners: Vec<usize>,
}

impl Tracer<'_> {
    /// The prefixes that the next template may end with, if it is entered with `state`. With `fresh`, needles may
    /// start inside it. `None` if one may cross from piece to piece.
    fn template(&mut self, src: &mut Cursor, mut state: State, fresh: bool) -> Option<State> {
        let needles = self.needles;
        loop {
            let (literal, mark) = next_piece(src)?;
            state = needles.carry(state, literal)?;
            if mark == Mark::Newline {
                return Some(0);
            }
            state |= if fresh { needles.open(literal) } else { 0 };
            match mark {
                Mark::Newline | Mark::End => return Some(state),
                Mark::Escaped(byte) => state = needles.step(state, needles.places(byte), fresh)?,
                Mark::Field(field) => {
                    let summary = &mut self.summaries[*self.owners.get(field)?];
                    state = if state == 0 { 0 } else { summary.carry(needles, state)? };
                    // How values end matters only if what follows them can go on with it.
                    if fresh
                        && src
                            .0
                            .first()
                            .is_some_and(|&next| next == SLOT || next == ESCAPE || needles.continues(next))
                    {
                        state |= summary.open(needles);
                    }
                }
            }
        }
    }

    fn edges(&mut self, templates: &[u8]) -> Option<Edges> {
        let mut open = 0;
        for _ in 0..MOST_PASSES {
            let (mut src, entry) = (Cursor(templates), open);
            while src.left() > 0 {
                open |= self.template(&mut src, entry, true)?;
            }
            if open == entry {
                // Whatever its head, the first line has the first template.
                let needles = self.needles;
                let resumes = needles
                    .prefixes()
                    .filter(|&prefix| self.template(&mut Cursor(templates), prefix, false) != Some(0));
                return Some(Edges { resumes: resumes.sum(), open });
            }
        }
        None
    }
}

fn owners(columns: &[Description]) -> Vec<usize> {
    columns.iter().enumerate().flat_map(|(index, column)| column.heads.iter().map(move |_| index)).collect()
}

/// Marks the columns whose numbers may hold a needle, and all that those are predicted from. `None` if there are none.
fn suspects(columns: &[Description], needles: &Needles) -> Option<Vec<bool>> {
    let may_hold = |shape| {
        let mut ended = false;
        through_shape(needles, shape, 0, true, &mut ended);
        ended
    };
    let mut pending =
        Vec::from_iter((0..columns.len()).filter(|&index| columns[index].shapes.iter().any(may_hold)));
    let mut marked = (!pending.is_empty()).then(|| vec![false; columns.len()])?;
    pending.push(0);
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut marked[index], true) {
            pending.extend(
                columns[index].terms.iter().chain([&columns[index].key]).filter_map(|source| source.column()),
            );
        }
    }
    Some(marked)
}

/// The templates with only the slots of the `kept` columns, and a zero byte after each.
fn excerpt_templates(columns: &[Description], kept: &[bool]) -> Option<Vec<u8>> {
    let (mut src, owners, mut out) = (Cursor(columns[0].text), owners(columns), Vec::new());
    while src.left() > 0 {
        match next_piece(&mut src)?.1 {
            Mark::Field(field) if kept[*owners.get(field)?] => {
                out.push(SLOT);
                put_size(&mut out, field);
                out.push(0);
            }
            Mark::Newline | Mark::End => out.extend([SLOT, 0]),
            _ => {}
        }
    }
    Some(out)
}

impl Decoder {
    /// The edges of the `len` bytes that `body` stands for, if they surely have none of the needles.
    pub fn rule_out(&mut self, body: Body, len: usize, needles: &Needles) -> Option<Edges> {
        let Body { edition, unpacker, src, usage } = body;
        let (mut again, request) =
            (*src, Request { edition, raw_len: len, wanted: &|_, kind| kind == Kind::Text });
        let columns = layout::read(unpacker, src, request, &mut self.streams, usage).ok()?;
        columns.iter().all(|column| column.text.is_empty() || !needles.are_in(column.text)).then_some(())?;
        let summaries =
            columns.iter().map(|column| Summary { column, open: None, carried: Vec::new() }).collect();
        let edges = Tracer { needles, summaries, owners: owners(&columns) }.edges(columns[0].text)?;
        let Some(kept) = suspects(&columns, needles) else { return Some(edges) };

        let values: usize =
            columns.iter().zip(&kept).filter(|(_, kept)| **kept).map(|(column, _)| column.values()).sum();
        let (room, templates) = (len + values, excerpt_templates(&columns, &kept)?);
        let wanted =
            |column: Option<usize>, kind| kind != Kind::Text && column.is_none_or(|column| kept[column]);
        // The text is still where the first reading put it.
        let columns = &layout::read(
            unpacker,
            &mut again,
            Request { wanted: &wanted, ..request },
            &mut self.streams,
            usage,
        )
        .ok()?;
        let script =
            Script { columns, templates: &templates, most_pieces: edition.most_pieces(len), whole: false };
        let out = scratch(&mut self.excerpt, room);
        let written = self.writer.write(unpacker.huffman.kernel, script, out, &mut |_| ()).ok()?;
        (!needles.are_in(&out[..written])).then_some(edges)
    }
}
