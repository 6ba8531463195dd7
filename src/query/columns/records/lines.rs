//! Puts the rows of a stream together as lines. A line is mostly one row, but long JSON is often divided into several.

use std::borrow::Cow;
use std::collections::HashMap;

use harc_codec::view::{Outline, Rows};

/// The templates that some lines are made of, as one.
pub(super) struct LineTemplate<'a> {
    /// The template of each of its rows.
    pub rows: Vec<u32>,
    /// The text before each slot, and after the last.
    pub literals: Vec<Cow<'a, [u8]>>,
    /// The column of each slot.
    pub columns: Vec<usize>,
    /// How many lines have it.
    pub uses: usize,
}

impl<'a> LineTemplate<'a> {
    fn new(outline: &'a Outline, rows: &[u32], uses: usize) -> Self {
        let (mut literals, mut columns) = (Vec::<Cow<[u8]>>::new(), Vec::new());
        for slots in rows.iter().map(|&template| outline.slots(template as usize)) {
            match literals.last_mut() {
                Some(last) => last.to_mut().extend_from_slice(outline.literal(slots.start)),
                None => literals.push(outline.literal(slots.start).into()),
            }
            literals.extend(slots.clone().map(|slot| outline.literal(slot + 1).into()));
            columns.extend(slots.map(|slot| outline.column_of(slot)));
        }
        Self { rows: rows.into(), literals, columns, uses }
    }

    /// Where the value of each slot is among those that were decoded for a line, and then how many those are.
    pub fn places(&self, outline: &Outline, rows: &Rows) -> (Vec<usize>, usize) {
        let (mut places, mut width) = (Vec::new(), 0);
        for slots in self.rows.iter().map(|&template| outline.slots(template as usize)) {
            places.extend(slots.clone().map(|slot| width + rows.place(slot)));
            width += rows.place(slots.end);
        }
        (places, width)
    }
}

/// The templates of the lines that `rows` make, and the number of each line's. `None` if their text is more than a third of
/// the stream's, so that decoding is quicker than planning each.
pub(super) fn of<'a>(outline: &'a Outline, rows: &[u32]) -> Option<(Vec<LineTemplate<'a>>, Vec<u32>)> {
    /// What a slot costs to plan, in bytes of text.
    const SLOT_COST: usize = 16;
    /// So little is planned in no time, whatever the stream's length.
    const SLIGHT: usize = 16 << 10;
    let (mut distinct, mut lines) = (Vec::<(&[u32], usize)>::new(), Vec::with_capacity(rows.len()));
    let (mut singles, mut others) = (vec![None; outline.templates()], HashMap::new());
    let mut spare = SLIGHT + outline.text_len() / 3;
    for line in rows.split_inclusive(|&template| outline.ends_line(template as usize)) {
        let known =
            if let [only] = line { &mut singles[*only as usize] } else { others.entry(line).or_default() };
        if known.is_none() {
            for slots in line.iter().map(|&template| outline.slots(template as usize)) {
                let len: usize =
                    (slots.start..=slots.end).map(|slot| outline.literal(slot).len() + SLOT_COST).sum();
                spare = spare.checked_sub(len)?;
            }
            *known = Some(distinct.len() as u32);
            distinct.push((line, 0));
        }
        let number = (*known)?;
        distinct[number as usize].1 += 1;
        lines.push(number);
    }
    Some((distinct.into_iter().map(|(rows, uses)| LineTemplate::new(outline, rows, uses)).collect(), lines))
}
