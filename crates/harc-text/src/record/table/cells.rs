//! Divides a row into cells. Queries and stamps both find a column with this.

use memchr::memchr;

use crate::record::found::Raw;

/// Whether a table puts cells in quotes, inside which they may hold separators, newlines and doubled quotes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quotes {
    Used,
    /// A quote is text like any other.
    Unused,
    /// Its start shows neither. A line with the header's number of cells is then a row.
    Unknown,
}

/// The quote that closes a cell whose text starts at `at`.
#[inline]
pub(super) fn cell_close(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr(b'"', &text[at..])?;
        if text.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The length of `text` up to its first `separator`. Most cells are too short to be worth a call of `memchr`.
#[inline]
fn len_before(separator: u8, text: &[u8]) -> usize {
    const ONES: u128 = u128::MAX / 255;
    let Some(&start) = text.first_chunk() else {
        return text.iter().position(|&byte| byte == separator).unwrap_or(text.len());
    };
    let differences = u128::from_le_bytes(start) ^ (ONES * u128::from(separator));
    match differences.wrapping_sub(ONES) & !differences & (ONES << 7) {
        0 => memchr(separator, text).unwrap_or(text.len()),
        zeros => zeros.trailing_zeros() as usize / 8,
    }
}

/// How many cells `line` has if quotes mean nothing.
pub(super) fn count_cells(line: &[u8], separator: u8) -> usize {
    memchr::memchr_iter(separator, line).count() + 1
}

pub(in crate::record) struct Cell<'a> {
    /// Where it starts, after any spaces.
    pub start: usize,
    pub value: Raw<'a>,
    /// Whether spaces come before it.
    pub is_padded: bool,
}

/// The cells of `row`. If spaces divide them, a run of spaces is one separator. With [`Quotes::Unknown`], each
/// separator divides, and a cell that is wholly in quotes loses them.
#[inline]
pub(in crate::record) fn cells(row: &[u8], separator: u8, quotes: Quotes) -> impl Iterator<Item = Cell<'_>> {
    let mut next = Some(0);
    std::iter::from_fn(move || {
        let first = next?;
        let start = first + row[first..].iter().take_while(|&&byte| byte == b' ').count();
        let end_from = |at: usize| at + len_before(separator, &row[at..]);
        let close = match quotes {
            _ if row.get(start) != Some(&b'"') => None,
            Quotes::Used => cell_close(row, start + 1),
            Quotes::Unknown => cell_close(&row[..end_from(start)], start + 1),
            Quotes::Unused => None,
        };
        let end = end_from(close.unwrap_or(start));
        next = (end < row.len()).then_some(end + 1);
        let value = match close {
            Some(close) if row[close + 1..end].iter().all(|&byte| byte == b' ') => {
                Raw::Doubled(&row[start + 1..close])
            }
            _ => Raw::Plain(&row[if separator == b' ' { start } else { first }..end]),
        };
        Some(Cell { start, value, is_padded: start > first })
    })
}

/// The text of each cell, without spaces around it.
pub(in crate::record) fn texts(row: &[u8], separator: u8, quotes: Quotes) -> impl Iterator<Item = Vec<u8>> {
    cells(row, separator, quotes).map(|cell| {
        let mut text = Vec::new();
        cell.value.write(&mut text);
        text.trim_ascii().to_vec()
    })
}

/// Whether a space follows the first separator, as in prose and in tables that are written for the eye.
pub(super) fn is_padded(row: &[u8], separator: u8) -> bool {
    separator != b'\t' && cells(row, separator, Quotes::Used).nth(1).is_some_and(|cell| cell.is_padded)
}
