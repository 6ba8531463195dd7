//! Templates, parsed into pieces that the line loop can copy without looking at them.

use crate::bytes::Cursor;
use crate::columns::format::{ESCAPE, MAX_PIECES, SLOT};
use crate::damage::{Damage, require};

/// Bytes that can be read past the end of any piece's text.
pub(super) const PADDING: usize = 64;

/// Literal text, and then a value from `field`. Field 0 ends the line instead.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub at: u32,
    pub len: u32,
    pub field: u32,
}

#[derive(Default)]
pub(super) struct Templates {
    pub text: Vec<u8>,
    pub pieces: Vec<Piece>,
    /// The first piece of each template.
    pub starts: Vec<u32>,
}

impl Templates {
    /// Replaces the templates with those in `src`, whose slots may name fields below `fields`.
    pub fn read(&mut self, mut src: Cursor, fields: usize) -> Result<(), Damage> {
        self.text.clear();
        self.pieces.clear();
        self.starts.clear();
        let (mut at, mut first) = (0, 0);
        while let Some(special) = memchr::memchr3(SLOT, ESCAPE, b'\n', src.0) {
            self.text.extend_from_slice(src.take(special)?);
            let field = match src.byte()? {
                ESCAPE => {
                    self.text.push(src.byte()?);
                    continue;
                }
                SLOT => {
                    let field = src.varint()?;
                    require((1..fields as u64).contains(&field), Damage::Reference)?;
                    field as u32
                }
                newline => {
                    self.text.push(newline);
                    self.starts.push(std::mem::replace(&mut first, self.pieces.len() as u32 + 1));
                    0
                }
            };
            require(self.pieces.len() < MAX_PIECES, Damage::Limit)?;
            self.pieces.push(Piece { at: at as u32, len: (self.text.len() - at) as u32, field });
            at = self.text.len();
        }
        require(
            src.left() == 0 && first as usize == self.pieces.len() && at == self.text.len(),
            Damage::Length,
        )?;
        self.text.extend([0; PADDING]);
        Ok(())
    }
}
