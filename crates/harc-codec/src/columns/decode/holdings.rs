//! Finds the values that have a needle within them, and marks them as their columns are decoded.
//!
//! A text is searched once, however often it is repeated. A number is tested when it is new: first by arithmetic, where
//! that can rule it out, and only then by printing it.

use super::outline::Outline;
use super::rows::Marker;
use super::state::ValueId;
use super::trace::through_shape;
use crate::base::needles::Needles;
use crate::columns::bounds::MAX_DIGITS;
use crate::columns::shape::{DIGIT, PRINT_ROOM, Radix, Shape};
use crate::simd::Simd;

/// Whether a line matches. That of a line is the greatest among its parts.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    #[default]
    No,
    Maybe,
    Yes,
}

/// How the numbers of a column are tested.
#[derive(Clone, Copy)]
enum Numbers {
    /// Its shapes show that none has a needle.
    Clear,
    /// One that has a needle has [`Needles::has_triple`] for one of its last so many groups of three digits.
    ByTriples(usize),
    ByPrinting,
}

impl Numbers {
    fn of(shapes: &[Shape], needles: &Needles) -> Self {
        let suspects = || shapes.iter().filter(|shape| through_shape(needles, shape, 0, true).1);
        // A needle can then only be among digits that follow each other in the number itself.
        let is_plain = |shape: &Shape| {
            let others =
                shape.prefix.last().into_iter().chain(shape.tail.iter().filter(|&&byte| byte != DIGIT));
            shape.radix == Radix::Decimal
                && shape.clock.is_none()
                && others.fold(0, |all, &byte| all | needles.places(byte)) == 0
                && !needles.may_be_in(shape.prefix)
        };
        match suspects().map(|shape| MAX_DIGITS - usize::from(shape.unused)).max() {
            None => Self::Clear,
            Some(digits) if needles.spans_triple() && suspects().all(is_plain) => Self::ByTriples(digits / 3),
            Some(_) => Self::ByPrinting,
        }
    }
}

struct Holding {
    /// One for each text, or none if no text has a needle.
    texts: Vec<Verdict>,
    numbers: Numbers,
}

/// What each column holds by itself.
pub(super) struct Holdings<'a> {
    outline: &'a Outline<'a>,
    needles: &'a Needles,
    columns: Vec<Holding>,
}

impl<'a> Holdings<'a> {
    /// No text has a needle until [`Holdings::search_texts`] finds one.
    pub fn new(outline: &'a Outline<'a>, needles: &'a Needles) -> Self {
        let numbers = outline.columns.iter().map(|column| Numbers::of(&column.shapes, needles));
        Self {
            outline,
            needles,
            columns: numbers.map(|numbers| Holding { texts: Vec::new(), numbers }).collect(),
        }
    }

    /// Has `judge` decide on each text that has a needle.
    pub fn search_texts(&mut self, judge: impl Fn(&[u8]) -> Verdict) -> Option<()> {
        for (column, holding) in self.columns.iter_mut().enumerate().skip(1) {
            let (text, mut from, mut index) = (self.outline.joined_texts(column), 0, 0);
            while from < text.len()
                && let Some(found) = self.needles.find(&text[from..])
            {
                let starts = self.outline.text_starts(column);
                index +=
                    starts[index + 1..].iter().take_while(|&&next| next as usize <= from + found).count();
                from = *starts.get(index + 1)? as usize;
                holding.texts.resize(starts.len() - 1, Verdict::No);
                holding.texts[index] = judge(&text[starts[index] as usize..from - 1]);
            }
        }
        Some(())
    }

    /// Whether some value of `column` may have a needle.
    #[inline]
    pub fn is_suspect(&self, column: usize) -> bool {
        let Holding { texts, numbers } = &self.columns[column];
        !texts.is_empty() || !matches!(numbers, Numbers::Clear)
    }

    /// What `value` says of its line by itself.
    #[inline]
    pub fn verdict(&self, column: usize, value: ValueId) -> Verdict {
        match value.text() {
            _ if !value.is_marked() => Verdict::No,
            Some(text) => self.columns[column].texts[text],
            None => Verdict::Maybe,
        }
    }
}

impl Marker for Holdings<'_> {
    #[inline(always)]
    fn marks(&self, simd: impl Simd, column: usize, value: ValueId) -> bool {
        let Holding { texts, numbers } = &self.columns[column];
        let Some((_, mut number)) = value.number() else {
            return value
                .text()
                .and_then(|text| texts.get(text))
                .is_some_and(|&verdict| verdict != Verdict::No);
        };
        let is_suspect = match *numbers {
            Numbers::Clear => false,
            Numbers::ByTriples(groups) => (0..groups).fold(false, |any, _| {
                let triple = number % 1000;
                number /= 1000;
                any | self.needles.has_triple(triple as usize)
            }),
            Numbers::ByPrinting => true,
        };
        // A number that cannot be printed is marked, so that whoever looks at it finds the damage.
        is_suspect && {
            let mut room = [0; PRINT_ROOM];
            self.outline
                .value_text(simd, column, value, &mut room)
                .is_none_or(|text| self.needles.may_be_in(text))
        }
    }
}
