//! The votes that each place has got, and which place wins.
//!
//! The place that covers the most lines wins. Among those that come close, a name beats a position, a written date beats
//! a bare number, and the earlier stamp wins.

use std::cmp::Reverse;

use super::Ballot;
use crate::time::find::cell::has_false_offset;
use crate::time::find::header::Naming;
use crate::time::find::layout::{Layout, Neighbour, Place};
use crate::time::find::words::Opener;
use crate::time::stamp::{DateOrder, Loose, NANOS, Stamp, Zone};
use harc_codec::base::fraction::Fraction;

/// A place with this share of the leader's votes is as good, and other merits decide.
const CLOSE: Fraction = Fraction::new(7, 8);
/// Unless its name or its stamps speak for themselves, a place needs a stamp in this share of the lines, or of those
/// that are not indented.
const RAREST: Fraction = Fraction::new(1, 16);

/// Counts the stamps of a log, read with [`Loose::ALL`], to learn which loose parts belong to them.
#[derive(Clone, Copy, Default)]
pub struct LooseVotes {
    pub stamps: usize,
    /// Wherever it stands.
    half_days: usize,
    zones: usize,
}

impl LooseVotes {
    pub fn add(&mut self, stamp: &Stamp) {
        self.stamps += 1;
        self.half_days += usize::from(stamp.has_half_day);
        self.zones += usize::from(stamp.loose.zone);
    }

    pub fn result(self) -> Loose {
        let is_usual = |count| Fraction::new(count, self.stamps.max(1)) >= CLOSE;
        Loose { half_day: is_usual(self.half_days), zone: is_usual(self.zones) }
    }
}

pub(super) struct Tally {
    pub place: Place,
    pub lines: usize,
    pub unindented: usize,
    pub weight: usize,
    /// The sum, over its lines, of the stamps that come before its own.
    pub preceded: usize,
    /// In how many of its lines it holds the evident stamp.
    pub evident: usize,
    pub naming: Naming,
    pub is_nested: bool,
    pub order: DateOrder,
    /// How many of its dates have the year last.
    pub ordered: usize,
    pub loose: LooseVotes,
    pub last: Stamp,
    /// In how many lines a table's field has a date at midnight, and the next a time of day.
    pub split: usize,
    /// How many of its stamps have an offset.
    pub offsets: usize,
    /// Whether a header gives it a name that is not that of a time.
    pub is_named_otherwise: bool,
}

impl Ballot<'_> {
    /// `sample` is the text that has voted.
    pub fn winner(&self, sample: &[u8]) -> Option<Layout> {
        // An evident stamp in a row is just one column, if the header names another as the row's own time.
        let is_outnamed = |first: &Tally| {
            let Place::Field { separator, .. } = first.place else { return false };
            let is_beside = |other: &&Tally| matches!(other.place, Place::Field { separator: its, .. } if its == separator);
            2 * first.evident > first.lines
                && self
                    .tallies
                    .iter()
                    .filter(is_beside)
                    .any(|other| other.naming == Naming::OwnTime && other.naming > first.naming)
        };
        let first_column = self.tallies.iter().find(|tally| is_outnamed(tally));
        let naming = |tally: &Tally| match (tally.place, first_column) {
            (_, Some(column)) if 2 * tally.evident > tally.lines => column.naming,
            _ if 2 * tally.evident > tally.lines => Naming::OwnTime,
            // A date among the first words is as likely the record's as a `start_time` in its message.
            (Place::Word { form, .. } | Place::AnyWord(form), _)
                if !form.is_number && matches!(form.opener, Opener::Space | Opener::Bracket) =>
            {
                Naming::SomeTime
            }
            _ => tally.naming,
        };
        let is_common = |tally: &&Tally| {
            naming(tally) == Naming::OwnTime
                || tally.lines > RAREST.of(self.lines)
                || tally.unindented > RAREST.of(self.unindented)
        };
        // A column of numbers whose name says nothing of time yields to any column of times.
        let is_number_column = |tally: &&Tally| tally.last.is_number && tally.is_named_otherwise;
        let has_times = |tally: &Tally| {
            tally.place.column().is_some() && (!tally.last.is_number || tally.naming != Naming::None)
        };
        let yields = |tally: &Tally| {
            tally.last.is_number
                && tally.naming == Naming::None
                && self.tallies.iter().filter(is_number_column).any(|column| column.last == tally.last)
                && self.tallies.iter().filter(is_common).any(has_times)
        };
        let is_common = |tally: &&Tally| is_common(tally) && !yields(tally);
        let most = self.tallies.iter().filter(is_common).map(|tally| tally.weight).max()?;
        let close = self.tallies.iter().filter(is_common).filter(|tally| tally.weight >= CLOSE.of(most));
        let best = close.min_by_key(|tally| {
            let preceded = (2 * tally.preceded + tally.lines) / (2 * tally.lines);
            let is_bare = tally.last.is_number && 2 * tally.evident <= tally.lines;
            let merits = (naming(tally) == Naming::OwnTime, !is_bare, !tally.is_nested, naming(tally));
            (Reverse(merits), preceded, Reverse(tally.weight), tally.place.code().0)
        })?;
        // A few stray dates are no reason to refuse a log whose others are clear.
        let matters = best.order.is_shown() || 2 * best.ordered > best.lines;
        Some(Layout {
            place: self.refined(best, sample),
            loose: best.loose.result(),
            order: if matters { best.order } else { DateOrder::Irrelevant },
        })
    }

    /// The place of `best`, or one that reads the same stamps better.
    fn refined(&self, best: &Tally, sample: &[u8]) -> Place {
        let columns = self.tallies.iter().filter(|tally| {
            tally.place == best.place || best.place == Place::Evident && 2 * tally.evident > best.lines
        });
        let mut cells = columns.filter_map(|tally| {
            let (separator, index) = tally.place.column()?;
            let neighbour = match tally.split > 0 && tally.split >= CLOSE.of(tally.lines) {
                true => Neighbour::Clock,
                false => (separator == b',' && self.has_false_offsets(tally, sample))
                    .then_some(Neighbour::Unrelated)?,
            };
            Some(Place::Cell { separator, index, neighbour })
        });
        cells.next().unwrap_or(match best.place {
            Place::Evident if self.has_correction || 2 * self.own_fields >= best.lines => Place::OwnField,
            place => place,
        })
    }

    /// Whether some stamps of a column seem to end as `,555-0100` does, though the header has a column for that or most
    /// stamps have no offset.
    fn has_false_offsets(&self, column: &Tally, sample: &[u8]) -> bool {
        let is_in_doubt =
            self.rows_as_wide_as_header > CLOSE.of(self.voters) || 8 * column.offsets < 7 * column.lines;
        // The whole sample is searched only if a comma may end a stamp, or does seem to.
        let is_plain = column.last.unit == NANOS && column.last.zone == Zone::Local;
        is_in_doubt && (self.has_false_offset || is_plain && has_false_offset(sample))
    }
}
