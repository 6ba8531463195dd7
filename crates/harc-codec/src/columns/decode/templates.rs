//! Templates, cut into pieces that the line loop can copy without looking at them.

use super::state::Field;
use crate::base::bytes::Cursor;
use crate::base::damage::{Damage, require};
use crate::columns::format::{ESCAPE, SLOT};

/// Literal text is copied this much at a time.
pub(super) const STRIDE: usize = 32;

/// Literal text: the first `len` bytes of `first` and `more`, which are padded to whole strides.
pub(super) struct Literal<'a> {
    pub first: &'a [u8; STRIDE],
    pub more: &'a [[u8; STRIDE]],
    pub len: u32,
}

/// Literal text, and then a value from `field`.
pub(super) struct Slot<'a> {
    pub literal: Literal<'a>,
    pub field: &'a Field<'a>,
}

pub(super) struct Template<'a> {
    pub slots: &'a [Slot<'a>],
    pub end: Literal<'a>,
}

/// Reusable buffers. A piece is literal text up to a slot or to the end of a template.
#[derive(Default)]
pub(super) struct Templates {
    text: Vec<u8>,
    /// For each piece, where its text ends, and its field or 0.
    ends: Vec<(u32, u32)>,
}

impl Templates {
    /// Reads the templates' text. `slots` is room for their slots.
    pub fn read<'a>(
        &'a mut self,
        mut src: Cursor,
        most_pieces: usize,
        fields: &'a [Field<'a>],
        slots: &'a mut Vec<Slot<'a>>,
    ) -> Result<Vec<Template<'a>>, Damage> {
        self.text.clear();
        self.text.reserve_exact(src.left() + STRIDE);
        self.ends.clear();
        let mut closed = true;
        while let Some(special) = memchr::memchr3(SLOT, ESCAPE, b'\n', src.0) {
            self.text.extend_from_slice(src.take(special)?);
            closed = false;
            let field = match src.byte()? {
                ESCAPE => {
                    self.text.push(src.byte()?);
                    continue;
                }
                SLOT => {
                    let field = src.varint()?;
                    require(field < fields.len() as u64, Damage::Reference)?;
                    field as u32
                }
                newline => {
                    self.text.push(newline);
                    0
                }
            };
            closed = field == 0;
            require(self.ends.len() < most_pieces, Damage::Limit)?;
            self.ends.push((self.text.len() as u32, field));
        }
        require(closed && src.left() == 0, Damage::Length)?;
        self.text.extend([0; STRIDE]);
        let literal = |piece: usize| {
            let (at, end) = (piece.checked_sub(1).map_or(0, |last| self.ends[last].0), self.ends[piece].0);
            let strides = self.text[at as usize..].as_chunks().0;
            let more = &strides[1..((end - at) as usize).div_ceil(STRIDE).max(1)];
            Literal { first: &strides[0], more, len: end - at }
        };
        let pieces = self.ends.iter().map(|&(_, field)| field as usize).enumerate();
        let with_field = pieces.clone().filter(|&(_, field)| field > 0);
        slots.reserve_exact(with_field.clone().count());
        slots
            .extend(with_field.map(|(piece, field)| Slot { literal: literal(piece), field: &fields[field] }));
        let (mut slots, mut first) = (&slots[..], 0);
        let mut templates = Vec::with_capacity(self.ends.len() - slots.len());
        for (last, _) in pieces.filter(|&(_, field)| field == 0) {
            let (own, rest) = slots.split_at(last - first);
            templates.push(Template { slots: own, end: literal(last) });
            (slots, first) = (rest, last + 1);
        }
        Ok(templates)
    }
}
