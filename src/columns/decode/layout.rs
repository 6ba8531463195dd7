//! Reads a columns stream up to the point where lines can be written: the layout and every stream.

use std::ops::Range;

use crate::bits::BitReader;
use crate::bytes::{Cursor, scratch, unzigzag};
use crate::columns::format::*;
use crate::columns::shape::{Printer, Shape};
use crate::damage::{Damage, Fault, require};
use crate::pack::Unpacker;
use crate::usage::{Share, Usage};

/// A value that has been written: its number, and where its text is in the output.
#[derive(Clone, Copy, Default)]
pub(super) struct Value {
    pub number: u64,
    pub at: u32,
    pub len: u32,
}

pub(super) struct Column<'a> {
    pub last: Value,
    pub numeric: bool,
    pub recall: Recall,
    pub reference_heads: References,
    pub key: Source,
    pub memory_bits: u32,
    pub memory: u32,
    /// The part of the shared list of values that this column has filled.
    pub list: Range<u32>,
    /// The prediction is the first two less the third, plus `bias`.
    pub terms: [Source; 3],
    pub bias: u64,
    pub scale: u64,
    pub remainder: u64,
    pub shapes: Range<u32>,
    pub new_texts: u32,
    pub references: Cursor<'a>,
    pub text: Cursor<'a>,
    pub bits: BitReader<'a>,
    pub shape_ids: Cursor<'a>,
}

/// A stream of heads for a column. Each slot of a template names one.
pub(super) struct Field<'a> {
    pub heads: Cursor<'a>,
    pub column: usize,
}

#[derive(Default)]
pub(super) struct Layout<'a> {
    pub columns: Vec<Column<'a>>,
    pub fields: Vec<Field<'a>>,
    pub printers: Vec<Printer>,
    pub cells: usize,
    pub listed: usize,
}

/// Hands out streams in the order in which the layout names them.
struct Streams<'a, 'b, 'c> {
    unpacker: &'b mut Unpacker,
    src: &'b mut Cursor<'c>,
    usage: &'b mut Usage,
    /// The part of the buffer that no stream has yet.
    free: &'a mut [u8],
    pools: [Cursor<'a>; Kind::ALL.len()],
}

impl<'a> Streams<'a, '_, '_> {
    fn unpack(&mut self, len: usize, share: Share) -> Result<&'a [u8], Fault> {
        let (stream, free) = std::mem::take(&mut self.free).split_at_mut_checked(len).ok_or(Damage::Limit)?;
        self.free = free;
        let before = self.src.left();
        self.unpacker.unpack(self.src, stream)?;
        self.usage.add(share, before - self.src.left());
        Ok(stream)
    }

    fn unpack_sized(&mut self, share: Share) -> Result<Cursor<'a>, Fault> {
        let len = self.src.size(self.free.len())?;
        self.unpack(len, share).map(Cursor)
    }

    fn next(&mut self, layout: &mut Cursor, kind: Kind, column: usize) -> Result<&'a [u8], Fault> {
        let entry = layout.size(usize::MAX)?;
        if entry & 1 == 0 {
            return Ok(self.pools[kind as usize].take(entry >> 1)?);
        }
        let of_lines = if kind == Kind::Text { Share::Templates } else { Share::Lines };
        self.unpack(entry >> 1, if column == 0 { of_lines } else { kind.share() })
    }
}

impl<'a> Layout<'a> {
    /// Unpacks all of a columns stream for `raw_len` bytes into `buffer`.
    pub fn read(
        unpacker: &mut Unpacker,
        src: &mut Cursor,
        raw_len: usize,
        buffer: &'a mut Vec<u8>,
        usage: &mut Usage,
    ) -> Result<Self, Fault> {
        let free = scratch(buffer, src.size(stream_budget(raw_len))?);
        let mut streams = Streams { unpacker, src, usage, free, pools: Default::default() };
        let mut layout = streams.unpack_sized(Share::Layout)?;
        for kind in Kind::ALL {
            streams.pools[kind as usize] = streams.unpack_sized(kind.share())?;
        }
        let mut this = Self::default();
        let count = layout.size(MAX_COLUMNS)?;
        let mut values = 0;
        for _ in 0..count {
            values += this.read_column(&mut layout, &mut streams, count)?;
            require(
                values <= MAX_VALUES.min(raw_len) && this.cells <= MAX_CELLS.min(raw_len),
                Damage::Limit,
            )?;
        }
        layout.finish()?;
        streams.pools.iter().try_for_each(Cursor::finish)?;
        require(streams.free.is_empty(), Damage::Length)?;
        // The first column holds the templates.
        let lines_have_one_field = this.fields.get(1).is_none_or(|field| field.column > 0);
        require(
            this.columns.first().is_some_and(|lines| !lines.numeric) && lines_have_one_field,
            Damage::Reference,
        )?;
        Ok(this)
    }

    /// Reads one of `count` columns, and returns how many values it has.
    fn read_column(
        &mut self,
        layout: &mut Cursor,
        streams: &mut Streams<'a, '_, '_>,
        count: usize,
    ) -> Result<usize, Fault> {
        let column = self.columns.len();
        let flags = layout.byte()?;
        let numeric = flags & NUMERIC != 0;
        let allowed = 3 | KEYED | if numeric { NUMERIC | SUMMED | SCALED } else { 0 };
        require(flags & !allowed == 0, Damage::Reference)?;
        let recall = *[Recall::Never, Recall::Index, Recall::Distance]
            .get(usize::from(flags & 3))
            .ok_or(Damage::Reference)?;
        let source = |layout: &mut Cursor| {
            let source = layout.varint()?;
            require(source < count as u64 + 2, Damage::Reference).map(|()| Source(source as u16))
        };
        let (mut key, mut memory_bits) = (Source::ZERO, 0);
        if flags & KEYED != 0 {
            (key, memory_bits) = (source(layout)?, layout.size(MAX_MEMORY_BITS as usize)? as u32);
            require(key.column().is_some(), Damage::Reference)?;
        }
        let (mut terms, mut bias, mut scale, mut remainder) = ([Source::ZERO; 3], 0, 1, 0);
        let first_shape = self.printers.len();
        if numeric {
            for term in &mut terms[..if flags & SUMMED != 0 { 3 } else { 1 }] {
                *term = source(layout)?;
            }
            bias = unzigzag(layout.varint()?) as u64;
            if flags & SCALED != 0 {
                (scale, remainder) = (layout.varint()?, layout.varint()?);
            }
            for _ in 0..layout.size(255.min(MAX_SHAPES - first_shape))? {
                self.printers.push(Printer::new(&Shape::read(layout)?));
            }
        }
        let mut values = 0;
        let fields = layout.size(MAX_FIELDS - self.fields.len())?;
        require(fields > 0, Damage::Reference)?;
        for _ in 0..fields {
            let heads = Cursor(streams.next(layout, Kind::heads(numeric), column)?);
            values += heads.left();
            self.fields.push(Field { heads, column });
        }
        let mut optional =
            |present: bool, kind| if present { streams.next(layout, kind, column) } else { Ok(&[][..]) };
        self.columns.push(Column {
            last: Value::default(),
            numeric,
            recall,
            reference_heads: References::of(numeric),
            key,
            memory_bits,
            memory: self.cells as u32,
            list: self.listed as u32..self.listed as u32,
            terms,
            bias,
            scale,
            remainder,
            shapes: first_shape as u32..self.printers.len() as u32,
            new_texts: 0,
            references: Cursor(optional(recall != Recall::Never, Kind::References)?),
            bits: BitReader::new(optional(numeric, Kind::Bits)?),
            shape_ids: Cursor(optional(self.printers.len() > first_shape + 1, Kind::Shapes)?),
            text: Cursor(optional(true, Kind::Text)?),
        });
        self.cells += 1 << memory_bits;
        self.listed += if recall == Recall::Never { 0 } else { values };
        Ok(values)
    }

    /// Fails unless every stream has been used up.
    pub fn finish(&self) -> Result<(), Damage> {
        self.fields.iter().try_for_each(|field| field.heads.finish())?;
        self.columns.iter().try_for_each(|column| {
            require(
                column.text.left() + column.references.left() + column.shape_ids.left() == 0,
                Damage::Length,
            )?;
            column.bits.finish()
        })
    }
}
