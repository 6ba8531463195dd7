//! Templates as a query sees them: pieces of literal text, each followed by a slot or by the template's end.

use std::borrow::Cow;
use std::ops::Range;

use crate::base::bytes::{Cursor, padded_in};
use crate::columns::format::{ESCAPE, SLOT};
use crate::simd::Simd;

/// Literal text, and the slot after it.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub start: u32,
    pub end: u32,
    /// Both are 0 for a template's last piece, which has no slot.
    pub field: u16,
    pub column: u16,
}

/// The pieces from `first` to `last`, both included.
#[derive(Clone, Copy)]
pub(super) struct Template {
    pub first: u32,
    pub last: u32,
    /// Whether a newline follows the last piece.
    pub ends_line: bool,
}

impl Template {
    /// The pieces that have a slot.
    #[inline]
    pub fn slots(self) -> Range<usize> {
        self.first as usize..self.last as usize
    }
}

pub(super) struct Pieces<'a> {
    /// What the pieces are ranges of. The bytes between them mean nothing.
    pub text: Cow<'a, [u8]>,
    pub all: Vec<Piece>,
    pub templates: Vec<Template>,
    /// Whether some literal text has a newline in it.
    pub has_inner_newline: bool,
}

impl<'a> Pieces<'a> {
    /// `owners` has the column of each field. `None` if `text` is not sound.
    #[inline(always)]
    pub fn read(simd: impl Simd, text: &'a [u8], owners: &[u16], most_pieces: usize) -> Option<Self> {
        let (mut all, mut templates, mut escapes) = (Vec::new(), Vec::new(), Vec::new());
        // Marks before `unread` are operands of an earlier one.
        let (mut start, mut unread, mut first) = (0, 0, 0);
        for base in (0..text.len()).step_by(64) {
            let mut spare = None;
            let chunk = padded_in::<64>(text, base, &mut spare);
            let mut marks = simd.equal_bytes(chunk, SLOT)
                | simd.equal_bytes(chunk, ESCAPE)
                | simd.equal_bytes(chunk, b'\n');
            while marks != 0 {
                let at = base + marks.trailing_zeros() as usize;
                marks &= marks - 1;
                if at < unread {
                    continue;
                }
                let mut rest = Cursor(&text[at + 1..]);
                let field = match text[at] {
                    SLOT => rest.varint().ok()?,
                    ESCAPE => {
                        escapes.push(at);
                        unread = at + 2;
                        continue;
                    }
                    _ => 0,
                };
                let column = *owners.get(usize::try_from(field).ok()?)?;
                all.push(Piece { start: start as u32, end: at as u32, field: field as u16, column });
                unread = text.len() - rest.left();
                start = unread;
                if field == 0 {
                    let last = all.len() as u32 - 1;
                    templates.push(Template { first, last, ends_line: text[at] == b'\n' });
                    first = last + 1;
                }
            }
            (all.len() <= most_pieces).then_some(())?;
        }
        (start == text.len() && first as usize == all.len()).then_some(())?;
        let mut pieces = Self { text: text.into(), all, templates, has_inner_newline: false };
        if !escapes.is_empty() {
            pieces.unescape(&escapes);
        }
        Some(pieces)
    }

    /// Takes the escape marks at these places out of the text.
    fn unescape(&mut self, escapes: &[usize]) {
        self.has_inner_newline = escapes.iter().any(|&at| self.text[at + 1] == b'\n');
        let (mut text, mut done) = (Vec::with_capacity(self.text.len()), 0);
        for &at in escapes {
            text.extend_from_slice(&self.text[done..at]);
            done = at + 1;
        }
        text.extend_from_slice(&self.text[done..]);
        let mut before = 0;
        for place in self.all.iter_mut().flat_map(|piece| [&mut piece.start, &mut piece.end]) {
            before += escapes[before..].iter().take_while(|&&at| at < *place as usize).count();
            *place -= before as u32;
        }
        self.text = text.into();
    }

    #[inline]
    pub fn literal(&self, piece: usize) -> &[u8] {
        let Piece { start, end, .. } = self.all[piece];
        &self.text[start as usize..end as usize]
    }
}
