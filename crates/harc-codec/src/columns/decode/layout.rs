//! Reads a columns stream up to the point where lines can be written: the layout and every stream.

use super::state::Description;
use crate::base::bytes::{Cursor, scratch, unzigzag};
use crate::base::damage::{Damage, Fault, require};
use crate::base::usage::{Share, Usage};
use crate::columns::bounds::Bounds;
use crate::columns::format::*;
use crate::columns::shape::Shape;
use crate::pack::Unpacker;

/// Hands out streams in the order in which the layout names them.
struct Streams<'a, 'b, 'c> {
    unpacker: &'b mut Unpacker,
    src: &'b mut Cursor<'c>,
    usage: &'b mut Usage,
    /// The part of the buffer that no stream has yet.
    free: &'a mut [u8],
    pools: [Cursor<'a>; Kind::ALL.len()],
    edition: Edition,
    wanted: Wanted<'b>,
}

/// Says whether a stream of some kind is needed: that of a column, or with `None` the pool. One that is not may be
/// left as any bytes.
pub(super) type Wanted<'a> = &'a dyn Fn(Option<usize>, Kind) -> bool;

/// A columns stream, and what is to be read of it.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub edition: Edition,
    pub raw_len: usize,
    pub wanted: Wanted<'a>,
}

impl<'a> Streams<'a, '_, '_> {
    fn unpack(&mut self, len: usize, share: Share, wanted: bool) -> Result<&'a [u8], Fault> {
        let (stream, free) = std::mem::take(&mut self.free).split_at_mut_checked(len).ok_or(Damage::Limit)?;
        self.free = free;
        let before = self.src.left();
        if self.edition == Edition::First || len == 0 {
            self.unpacker.unpack(self.src, stream)?;
        } else {
            let mut packed = Cursor(self.src.size(usize::MAX).and_then(|size| self.src.take(size))?);
            if wanted {
                self.unpacker.unpack(&mut packed, stream)?;
                packed.finish()?;
            }
        }
        self.usage.add(share, before - self.src.left());
        Ok(stream)
    }

    fn unpack_sized(&mut self, share: Share, wanted: bool) -> Result<Cursor<'a>, Fault> {
        let len = self.src.size(self.free.len())?;
        self.unpack(len, share, wanted).map(Cursor)
    }

    fn next(&mut self, layout: &mut Cursor, kind: Kind, column: usize) -> Result<&'a [u8], Fault> {
        let entry = layout.size(usize::MAX)?;
        if entry & 1 == 0 {
            return Ok(self.pools[kind as usize].take(entry >> 1)?);
        }
        let of_lines = if kind == Kind::Text { Share::Templates } else { Share::Lines };
        self.unpack(
            entry >> 1,
            if column == 0 { of_lines } else { kind.share() },
            (self.wanted)(Some(column), kind),
        )
    }
}

/// Unpacks a columns stream into `buffer`. There is at least one column.
pub(super) fn read<'a>(
    unpacker: &mut Unpacker,
    src: &mut Cursor,
    Request { edition, raw_len, wanted }: Request,
    buffer: &'a mut Vec<u8>,
    usage: &mut Usage,
) -> Result<Vec<Description<'a>>, Fault> {
    let free = scratch(buffer, src.size(stream_budget(raw_len))?);
    let mut streams = Streams { unpacker, src, usage, free, pools: Default::default(), edition, wanted };
    let mut layout = streams.unpack_sized(Share::Layout, true)?;
    for kind in Kind::ALL {
        streams.pools[kind as usize] = streams.unpack_sized(kind.share(), wanted(None, kind))?;
    }
    let (count, mut columns) = (layout.size(MAX_COLUMNS)?, Vec::new());
    let (mut values, mut cells, mut fields, mut shapes) = (0, 0, 0, 0);
    for index in 0..count {
        let column = read_column(&mut layout, &mut streams, index, count)?;
        (values, cells) = (values + column.values(), cells + (1 << column.memory_bits));
        (fields, shapes) = (fields + column.heads.len(), shapes + column.shapes.len());
        let within = values <= edition.most_values(raw_len) && cells <= MAX_CELLS.min(raw_len);
        require(within && fields <= MAX_FIELDS && shapes <= MAX_SHAPES, Damage::Limit)?;
        columns.push(column);
    }
    layout.finish()?;
    streams.pools.iter().try_for_each(Cursor::finish)?;
    require(streams.free.is_empty(), Damage::Length)?;
    // The first column holds the templates, and decodes before the others.
    let holds_lines = |lines: &Description| {
        !lines.numeric && lines.heads.len() == 1 && lines.key.column().unwrap_or(0) == 0
    };
    require(columns.first().is_some_and(holds_lines), Damage::Reference)?;
    Ok(columns)
}

/// Reads column `index` of `count`.
fn read_column<'a>(
    layout: &mut Cursor<'a>,
    streams: &mut Streams<'a, '_, '_>,
    index: usize,
    count: usize,
) -> Result<Description<'a>, Fault> {
    let flags = layout.byte()?;
    let (numeric, keyed) = (flags & NUMERIC != 0, flags & KEYED != 0);
    let allowed = 3 | KEYED | if numeric { NUMERIC | SUMMED | SCALED | BOUNDED } else { 0 };
    require(flags & !allowed == 0, Damage::Reference)?;
    let recall = [Recall::Never, Recall::Index, Recall::Distance, Recall::Rank][usize::from(flags & 3)];
    require(
        recall != Recall::Rank && flags & BOUNDED == 0 || streams.edition == Edition::Second,
        Damage::Reference,
    )?;
    let source = |layout: &mut Cursor| {
        let source = layout.varint()?;
        require(source < count as u64 + 2, Damage::Reference).map(|()| Source(source as u16))
    };
    let (mut key, mut memory_bits) = (Source::ZERO, 0);
    if keyed {
        (key, memory_bits) = (source(layout)?, layout.size(MAX_MEMORY_BITS as usize)? as u32);
        require(key.column().is_some(), Damage::Reference)?;
    }
    let (mut terms, mut bias, mut scale, mut remainder, mut shapes) =
        ([Source::ZERO; 3], 0, 1, 0, Vec::new());
    if numeric {
        for (i, term) in terms.iter_mut().enumerate().take(if flags & SUMMED != 0 { 3 } else { 1 }) {
            *term = source(layout)?;
            require(*term != Source::MEMORY || keyed && i == 0, Damage::Reference)?;
        }
        bias = unzigzag(layout.varint()?) as u64;
        if flags & SCALED != 0 {
            (scale, remainder) = (layout.varint()?, layout.varint()?);
        }
        let bounds = (flags & BOUNDED != 0).then(|| Bounds::read(layout)).transpose()?;
        for _ in 0..layout.size(255)? {
            shapes.push(Shape::read(layout, streams.edition, bounds)?);
        }
    }
    let fields = layout.size(MAX_FIELDS)?;
    require(fields > 0, Damage::Reference)?;
    let pooled_bits = streams.pools[Kind::Bits as usize].0;
    let mut stream =
        |present: bool, kind| if present { streams.next(layout, kind, index) } else { Ok(&[][..]) };
    Ok(Description {
        heads: (0..fields).map(|_| stream(true, Kind::heads(numeric))).collect::<Result<_, _>>()?,
        references: stream(recall != Recall::Never, Kind::References)?,
        bits: stream(numeric, Kind::Bits)?,
        shape_ids: stream(shapes.len() > 1, Kind::Shapes)?,
        text: stream(true, Kind::Text)?,
        pooled_bits,
        numeric,
        recall,
        key,
        memory_bits,
        terms,
        bias,
        scale,
        remainder,
        shapes,
    })
}
