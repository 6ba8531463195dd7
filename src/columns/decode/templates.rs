//! Templates, cut into pieces that the line loop can copy without looking at them.

use super::state::Field;
use crate::bytes::Cursor;
use crate::columns::format::{ESCAPE, MAX_PIECES, SLOT};
use crate::damage::{Damage, require};

/// Literal text is copied this much at a time.
pub(super) const STRIDE: usize = 32;

/// Literal text, and then a value from `field` or else the end of the line.
pub(super) struct Piece<'a> {
    /// The text is the first `len` bytes. At least [`STRIDE`] more can be read.
    pub first: &'a [u8; STRIDE],
    pub field: Option<&'a Field<'a>>,
    pub at: u32,
    pub len: u32,
}

/// Reusable buffers.
#[derive(Default)]
pub(super) struct Templates {
    text: Vec<u8>,
    /// For each piece, where its text ends, and its field or 0.
    ends: Vec<(u32, u32)>,
    starts: Vec<u32>,
}

pub(super) struct Pieces<'a> {
    pub text: &'a [u8],
    pub pieces: Vec<Piece<'a>>,
    /// The first piece of each template.
    pub starts: &'a [u32],
}

impl Templates {
    pub fn read<'a>(&'a mut self, mut src: Cursor, fields: &'a [Field<'a>]) -> Result<Pieces<'a>, Damage> {
        self.text.clear();
        self.ends.clear();
        self.starts.clear();
        let (mut first, mut closed) = (0, true);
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
            if field == 0 {
                self.starts.push(std::mem::replace(&mut first, self.ends.len() as u32 + 1));
                closed = true;
            }
            require(self.ends.len() < MAX_PIECES, Damage::Limit)?;
            self.ends.push((self.text.len() as u32, field));
        }
        require(closed && src.left() == 0, Damage::Length)?;
        self.text.extend([0; STRIDE]);
        let (text, mut next) = (&self.text[..], 0);
        let pieces = self.ends.iter().map(|&(end, field)| {
            let at = std::mem::replace(&mut next, end);
            let first = crate::bytes::array(text, at as usize);
            Piece { first, field: (field > 0).then(|| &fields[field as usize]), at, len: end - at }
        });
        Ok(Pieces { text, pieces: pieces.collect(), starts: &self.starts })
    }
}
