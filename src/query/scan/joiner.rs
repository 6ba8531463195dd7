//! Joins the line that blocks cut in two or more.

use crate::frame::{Error, StoredYear};
use crate::query::piece::{Hole, Piece};

/// The longest line or record that can be matched or timed, not counting long runs of zero bytes: 256 MiB.
pub const LONGEST_LINE: usize = 256 << 20;

/// Zeros are counted instead of kept once this many are in a row. No pattern tells that from more.
const ZEROS_KEPT: usize = 64 << 10;

/// The start of a line whose end is in a later block.
#[derive(Default)]
pub(super) struct Joiner {
    pub bytes: Vec<u8>,
    holes: Vec<Hole>,
    offset: u64,
    year: Option<StoredYear>,
    /// How many of the last bytes are known to be zeros.
    zeros: usize,
}

impl Joiner {
    pub fn add(&mut self, text: &Piece) -> Result<(), Error> {
        if self.bytes.is_empty() {
            (self.offset, self.year) = (text.offset, text.year);
        }
        for piece in text.chunks(ZEROS_KEPT) {
            let blank = piece[0] == 0 && piece[1..] == piece[..piece.len() - 1];
            if blank && self.zeros >= ZEROS_KEPT {
                let (at, len) = (self.bytes.len(), piece.len() as u64);
                match self.holes.last_mut().filter(|hole| hole.at == at) {
                    Some(hole) => hole.len += len,
                    None => self.holes.push(Hole { at, len }),
                }
            } else if self.bytes.len() + piece.len() > LONGEST_LINE {
                return Err(Error::LineTooLong { offset: self.offset });
            } else {
                self.zeros = if blank { self.zeros + piece.len() } else { 0 };
                self.bytes.extend_from_slice(piece);
            }
        }
        Ok(())
    }

    pub fn has_holes(&self) -> bool {
        !self.holes.is_empty()
    }

    pub fn take(&mut self) -> Piece {
        let Self { bytes, holes, offset, year, .. } = std::mem::take(self);
        Piece::with_holes(bytes, holes, offset).with_year(year)
    }
}
