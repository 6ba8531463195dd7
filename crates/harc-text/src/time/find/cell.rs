//! A stamp in a table, where the next cell may be a part of it, or only look like one.

use super::layout::Neighbour;
use super::locate::{Locator, value_start};
use crate::time::read::Epochs;
use crate::time::stamp::{DAY, Stamp, Zone};

/// A date that a cell's time of day is put after, to be read as any stamp is. It is day 0.
const FIRST_DAY: &[u8] = b"1970-01-01 ";
const LONGEST_CLOCK: usize = 64;

/// Whether `text` has seconds, a comma, three digits and a minus, as a phone number after a stamp gives.
pub(super) fn has_false_offset(text: &[u8]) -> bool {
    let from = |start: usize| text.get(start..).unwrap_or_default();
    // Without a branch, this is compiled to vector instructions.
    let marks = text.iter().zip(from(3)).zip(from(7));
    marks.fold(false, |found, ((&colon, &comma), &minus)| {
        found | (colon == b':') & (comma == b',') & (minus == b'-')
    })
}

impl Locator {
    /// The stamp in the cell at `at`.
    pub(super) fn in_cell(
        &mut self,
        row: &[u8],
        at: usize,
        separator: u8,
        neighbour: Neighbour,
    ) -> Option<Stamp> {
        match neighbour {
            Neighbour::Clock => {
                self.with_next_clock(row, at, separator).or_else(|| self.unescaped_value(row, at))
            }
            Neighbour::Unrelated => self.before_comma(row, at),
        }
    }

    /// The stamp at `at`, for which a comma after the seconds starts no fraction, unless the cell is in quotes.
    pub(super) fn before_comma(&mut self, row: &[u8], at: usize) -> Option<Stamp> {
        let start = value_start(row, at);
        let seconds =
            row[start..].windows(4).take(LONGEST_CLOCK).position(|four| matches!(four, [b':', _, _, b',']));
        let end = seconds.filter(|_| start == at).map_or(row.len(), |colon| start + colon + 3);
        self.reader.read(&row[..end], start, Epochs::All)
    }

    /// The date at `at`, if it is at midnight, with the time of day that fills the next cell.
    pub(super) fn with_next_clock(&mut self, row: &[u8], at: usize, separator: u8) -> Option<Stamp> {
        let is_midnight = |stamp: &Stamp| !stamp.is_number && stamp.wall % DAY == 0 && stamp.nanos == 0;
        let date = self.before_comma(row, at).filter(is_midnight)?;
        let rest = &row[date.end..];
        let rest = rest.strip_prefix(b"\"").unwrap_or(rest).strip_prefix(&[separator])?.trim_ascii_start();
        let cell = rest.strip_prefix(b"\"").unwrap_or(rest);
        let len = cell
            .iter()
            .take(LONGEST_CLOCK)
            .take_while(|&&byte| byte != separator && !b"\"\r\n".contains(&byte))
            .count();
        let text = [FIRST_DAY, cell[..len].trim_ascii_end()].concat();
        let clock = self.reader.read(&text, 0, Epochs::None).filter(|clock| clock.end == text.len())?;
        let zone = if matches!(clock.zone, Zone::Offset(_) | Zone::Name(_)) { clock.zone } else { date.zone };
        let end = row.len() - cell.len() + len;
        Some(Stamp { wall: date.wall + clock.wall, nanos: clock.nanos, unit: clock.unit, zone, end, ..date })
    }
}
