//! Decodes the rows of a stream without writing text: each row's template, and the values of some columns as ids.
//!
//! A row is one use of a template, and mostly one line. Streams are unpacked when they are first needed. A column is
//! decoded together with all that it is predicted from, and the slots of the others cost nothing.

use std::cell::Cell;
use std::ops::Range;

use super::layout::{self, Request};
use super::lines;
use super::outline::Outline;
use super::state::{Column, Description, Field, Value, ValueId};
use crate::base::bytes::{Cursor, scratch};
use crate::base::damage::Damage;
use crate::base::usage::Usage;
use crate::columns::format::{Edition, Kind, PREVIOUS, Source};
use crate::pack::Unpacker;
use crate::simd::{Simd, with_scalar};

/// Reusable buffers.
#[derive(Default)]
pub(super) struct Buffers {
    streams: Vec<u8>,
    decoded: Decoded,
}

#[derive(Default)]
struct Decoded {
    templates: Vec<u32>,
    /// The columns' memories and lists.
    cells: Vec<Value>,
    values: Vec<ValueId>,
}

/// A set of kinds of stream.
type Kinds = u8;
const HEADS: Kinds = 1 << Kind::TextHeads as u8 | 1 << Kind::NumberHeads as u8;
const ALL_BUT_TEXT: Kinds = !(1 << Kind::Text as u8);

/// Reads the rows of the stream that an [`Outline`] describes. Each method gives `None` if the stream is not sound.
pub struct RowReader<'a> {
    outline: &'a Outline<'a>,
    unpacker: &'a mut Unpacker,
    body: Cursor<'a>,
    edition: Edition,
    buffers: &'a mut Buffers,
    /// What is in the buffer already, for each column, and of the pools.
    unpacked: Vec<Kinds>,
    unpacked_pools: Kinds,
    /// How many rows there are, once their templates have been read.
    rows: Option<usize>,
    /// What the buffer has the values of.
    latest: Option<Reading>,
}

/// Which values were decoded.
#[derive(Clone)]
struct Reading {
    kept: Vec<bool>,
    rows: usize,
    values: usize,
    widths: Vec<u32>,
    places: Vec<u32>,
}

/// The values that some columns give to the first rows.
pub struct Rows<'a> {
    pub(super) templates: &'a [u32],
    pub(super) values: &'a [ValueId],
    /// For each template, how many of its slots were decoded.
    pub(super) widths: Vec<u32>,
    /// For each slot, how many before it in its template were decoded.
    places: Vec<u32>,
}

impl<'a> Rows<'a> {
    /// Each row's template and decoded values.
    #[inline]
    fn iter(&self) -> impl Iterator<Item = (usize, &'a [ValueId])> {
        let mut rest = self.values;
        self.templates.iter().map(move |&template| {
            let values;
            (values, rest) = rest.split_at(self.widths[template as usize] as usize);
            (template as usize, values)
        })
    }

    /// The decoded values of all rows, one row after another.
    pub fn values(&self) -> &'a [ValueId] {
        self.values
    }

    /// Where among the values of a row that of `slot` is. Its column must have been asked for. The end of a template's
    /// slots gives the number of its values.
    #[inline]
    pub fn place(&self, slot: usize) -> usize {
        self.places[slot] as usize
    }

    /// Whether any value that was decoded is [`ValueId::UNSET`].
    pub fn has_unset(&self) -> bool {
        self.values
            .chunks(64)
            .any(|chunk| chunk.iter().fold(false, |any, &value| any | (value == ValueId::UNSET)))
    }
}

/// Singles out some values as they are decoded.
pub(super) trait Marker {
    /// Whether `value`, which is new in `column`, is to be marked.
    fn marks(&self, simd: impl Simd, column: usize, value: ValueId) -> bool;
}

struct MarksNone;

impl Marker for MarksNone {
    #[inline(always)]
    fn marks(&self, _: impl Simd, _: usize, _: ValueId) -> bool {
        false
    }
}

/// `wanted`, and all the columns that those are predicted from.
fn with_sources(columns: &[Description], wanted: &[bool]) -> Vec<bool> {
    let mut pending = Vec::from_iter((0..columns.len()).filter(|&column| wanted[column]));
    let mut kept = vec![false; columns.len()];
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut kept[index], true) {
            let Description { terms, key, .. } = &columns[index];
            pending.extend(terms.iter().chain([key]).filter_map(|source| source.column()));
        }
    }
    kept
}

/// Sets up the `kept` columns, and gives the others no memory.
fn set_up<'a>(
    outline: &'a Outline,
    described: &'a mut [Description<'a>],
    kept: impl Fn(usize) -> bool,
    numbers: &'a [Cell<u64>],
    cells: &'a mut Vec<Value>,
) -> (&'a [Description<'a>], Vec<Column<'a>>) {
    for (_, column) in described.iter_mut().enumerate().filter(|(index, _)| !kept(*index)) {
        column.heads.fill(&[]);
        column.shapes.clear();
        column.memory_bits = 0;
    }
    let listed = Vec::from_iter(described.iter().map(Description::most_listed));
    let room = described.iter().map(|column| 1 << column.memory_bits).chain(listed.iter().copied()).sum();
    let mut room = Cell::from_mut(scratch(cells, room)).as_slice_of_cells();
    let columns = described.iter().enumerate().map(|(index, of)| {
        let mut printers = if kept(index) { outline.printers(index) } else { &[] };
        Column::new(of, index, listed[index], numbers, &mut room, &mut printers)
    });
    (described, columns.collect())
}

/// Fills `out` with the values of the rows that have these `templates`. `slots` has the fields and columns of each
/// template.
#[inline(always)]
fn read_values(
    simd: impl Simd,
    first_column: &Column,
    templates: &[u32],
    slots: &[&[(&Field, usize)]],
    marker: &impl Marker,
    out: &mut [ValueId],
) -> Result<usize, Damage> {
    let mut done = 0;
    for &template in templates {
        first_column.set_number(template.into());
        let fields = slots[template as usize];
        let room = out.get_mut(done..done + fields.len()).ok_or(Damage::Length)?;
        for (&(field, column), value) in fields.iter().zip(room) {
            *value = field.column.next_id(
                simd,
                field.next_head()?,
                #[inline(always)]
                |new| marker.marks(simd, column, new),
            )?;
        }
        done += fields.len();
    }
    Ok(done)
}

impl<'a> RowReader<'a> {
    pub(super) fn new(
        outline: &'a Outline<'a>,
        unpacker: &'a mut Unpacker,
        body: Cursor<'a>,
        edition: Edition,
        buffers: &'a mut Buffers,
    ) -> Self {
        let unpacked = vec![0; outline.columns()];
        Self {
            outline,
            unpacker,
            body,
            edition,
            buffers,
            unpacked,
            unpacked_pools: 0,
            rows: None,
            latest: None,
        }
    }

    /// Reads the layout again, and unpacks the streams that `wanted` names for each column.
    fn unpack(&mut self, wanted: impl Fn(usize) -> Kinds) -> Option<(Vec<Description<'_>>, &mut Decoded)> {
        let pools = self.outline.columns.iter().enumerate().fold(0, |pools, (index, column)| {
            let own = if column.numeric { !(1 << Kind::TextHeads as u8) } else { TEXT_COLUMN };
            pools | wanted(index) & own
        });
        let is_missing = |column: Option<usize>, kind: Kind| {
            let missing =
                column.map_or(pools & !self.unpacked_pools, |column| wanted(column) & !self.unpacked[column]);
            missing >> kind as u8 & 1 != 0
        };
        let request = Request { edition: self.edition, raw_len: self.outline.len, wanted: &is_missing };
        let Buffers { streams, decoded } = &mut *self.buffers;
        let described =
            layout::read(self.unpacker, &mut { self.body }, request, streams, &mut Usage::default()).ok()?;
        self.unpacked_pools |= pools;
        self.unpacked.iter_mut().enumerate().for_each(|(column, kinds)| *kinds |= wanted(column));
        Some((described, decoded))
    }

    /// The template of each row.
    pub fn templates(&mut self) -> Option<&[u32]> {
        if self.rows.is_none() {
            let outline = self.outline;
            let (mut described, Decoded { templates, cells, .. }) =
                self.unpack(|column| if column == 0 { ALL_BUT_TEXT } else { 0 })?;
            let numbers = vec![Cell::new(0); outline.columns() + 2];
            let (described, columns) = set_up(outline, &mut described[..1], |_| true, &numbers, cells);
            let heads = described[0].heads[0];
            let templates = scratch(templates, heads.len());
            with_scalar!(outline.kernel, read_templates, |simd| lines::read_templates(
                simd,
                &columns[0],
                heads,
                templates
            ))
            .ok()?;
            ((*templates.iter().max()? as usize) < outline.templates()).then_some(())?;
            self.rows = Some(heads.len());
        }
        Some(&self.buffers.decoded.templates[..self.rows?])
    }

    /// Decodes the `wanted` columns for at least the first `rows` rows, unless the latest reading has those.
    pub fn read(&mut self, wanted: &[bool], rows: usize) -> Option<Rows<'_>> {
        let rows = self.templates()?.len().min(rows);
        let has_all = |latest: &&Reading| {
            rows <= latest.rows && wanted.iter().zip(&latest.kept).all(|(wanted, kept)| wanted <= kept)
        };
        let Some(Reading { rows, values, widths, places, .. }) =
            self.latest.as_ref().filter(has_all).cloned()
        else {
            return self.read_marking(wanted, rows, &MarksNone);
        };
        let decoded = &self.buffers.decoded;
        Some(Rows {
            templates: &decoded.templates[..rows],
            values: &decoded.values[..values],
            widths,
            places,
        })
    }

    pub(super) fn read_marking(
        &mut self,
        wanted: &[bool],
        rows: usize,
        marker: &impl Marker,
    ) -> Option<Rows<'_>> {
        let (outline, rows) = (self.outline, self.templates()?.len().min(rows));
        let mut kept = with_sources(&outline.columns, wanted);
        kept[0] = false;
        let (mut places, mut widths) = (vec![0; outline.pieces.all.len()], vec![0; outline.templates()]);
        if !kept.contains(&true) {
            return Some(Rows {
                templates: &self.buffers.decoded.templates[..rows],
                values: &[],
                widths,
                places,
            });
        }
        self.latest = None;
        let (mut described, Decoded { templates, cells, values }) =
            self.unpack(|column| if kept[column] { ALL_BUT_TEXT } else { 0 })?;
        let numbers = vec![Cell::new(0); outline.columns() + 2];
        let (described, columns) = set_up(outline, &mut described, |column| kept[column], &numbers, cells);
        let fields = described
            .iter()
            .zip(&columns)
            .flat_map(|(of, column)| of.heads.iter().map(move |heads| Field::new(heads, column)));
        let (fields, mut slots) = (Vec::from_iter(fields), Vec::new());
        for (template, width) in outline.pieces.templates.iter().zip(&mut widths) {
            for slot in template.slots() {
                let piece = outline.pieces.all[slot];
                places[slot] = *width;
                if kept[usize::from(piece.column)] {
                    slots.push((&fields[usize::from(piece.field)], piece.column.into()));
                    *width += 1;
                }
            }
            places[template.last as usize] = *width;
        }
        let mut rest = &slots[..];
        let slots =
            widths.iter().map(|&width| rest.split_off(..width as usize)).collect::<Option<Vec<_>>>()?;
        let (templates, values) =
            (&templates[..rows], scratch(values, described.iter().map(Description::values).sum()));
        let len = with_scalar!(outline.kernel, decode_ids, |simd| read_values(
            simd,
            &columns[0],
            templates,
            &slots,
            marker,
            values
        ))
        .ok()?;
        self.latest =
            Some(Reading { kept, rows, values: len, widths: widths.clone(), places: places.clone() });
        let Decoded { templates, values, .. } = &self.buffers.decoded;
        Some(Rows { templates: &templates[..rows], values: &values[..len], widths, places })
    }

    /// Which of the `asked` columns may give [`ValueId::UNSET`]. Only decoding can tell for a column that has a memory.
    /// Any other gives it only if its very first head repeats the last value.
    pub fn may_be_unset(&mut self, asked: &[bool]) -> Option<Vec<bool>> {
        let outline = self.outline;
        let is_told = |column: usize| asked[column] && outline.columns[column].key == Source::ZERO;
        let (described, _) = self.unpack(|column| if is_told(column) { HEADS } else { 0 })?;
        let heads = Vec::from_iter(described.iter().flat_map(|column| &column.heads));
        // Templates are first used in the order of their numbers, so this is the order in which columns start.
        let (mut answers, mut started) = (asked.to_vec(), vec![false; asked.len()]);
        for piece in &outline.pieces.all {
            let column = usize::from(piece.column);
            if !std::mem::replace(&mut started[column], true) && is_told(column) {
                answers[column] = heads[usize::from(piece.field)].first() == Some(&PREVIOUS);
            }
        }
        Some(answers)
    }

    /// The rows of the text up to its first newline, and those after its last. `None` if it has no newline.
    pub fn edges(&mut self) -> Option<[Range<usize>; 2]> {
        let (outline, templates) = (self.outline, self.templates()?);
        let ends_line = |&template: &u32| outline.ends_line(template as usize);
        let (first, last) = (templates.iter().position(ends_line)?, templates.iter().rposition(ends_line)?);
        Some([0..first + 1, last + 1..templates.len()])
    }

    /// Appends the text of some ranges of rows, which are in order. It decodes only the columns that they use, and only
    /// as far as the last of them that has a slot.
    pub fn write(&mut self, ranges: &[Range<usize>], out: &mut Vec<u8>) -> Option<()> {
        let (outline, templates) = (self.outline, self.templates()?);
        let chosen =
            Vec::from_iter(ranges.iter().cloned().flatten().map(|row| (row, templates[row] as usize)));
        let (mut wanted, mut is_met, mut reach) =
            (vec![false; outline.columns()], vec![false; outline.templates()], 0);
        for &(row, template) in chosen.iter().filter(|(_, template)| !outline.slots(*template).is_empty()) {
            reach = row + 1;
            if !std::mem::replace(&mut is_met[template], true) {
                outline.slots(template).for_each(|slot| wanted[outline.column_of(slot)] = true);
            }
        }
        let (rows, most) = (self.read(&wanted, reach)?, out.len() + outline.len);
        let (mut decoded, mut passed) = (rows.iter(), 0);
        for (row, template) in chosen {
            let values = decoded.nth(row - passed).map_or(&[][..], |(_, values)| values);
            passed = row + 1;
            write_row(outline, template, |slot| values[rows.place(slot)], most, out)?;
        }
        Some(())
    }
}

/// The kinds of stream that a column without numbers has.
const TEXT_COLUMN: Kinds = 1 << Kind::TextHeads as u8 | 1 << Kind::References as u8;

/// Appends a row with the `value` of each slot. `None` if `out` would pass `most` bytes, which no sound stream does.
fn write_row(
    outline: &Outline,
    template: usize,
    value: impl Fn(usize) -> ValueId,
    most: usize,
    out: &mut Vec<u8>,
) -> Option<()> {
    let slots = outline.slots(template);
    for slot in slots.clone() {
        out.extend_from_slice(outline.literal(slot));
        outline.write_value(outline.column_of(slot), value(slot), out).filter(|()| out.len() <= most)?;
    }
    out.extend_from_slice(outline.literal(slots.end));
    out.extend(outline.ends_line(template).then_some(b'\n'));
    (out.len() <= most).then_some(())
}
