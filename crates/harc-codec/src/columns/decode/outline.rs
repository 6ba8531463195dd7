//! What a columns stream shows without decoding a value: its templates, and what each column can hold.

use std::cell::OnceCell;
use std::ops::Range;

use super::pieces::Pieces;
use super::state::{Description, ValueId};
use crate::base::bytes::padded_in;
use crate::columns::shape::{DIGIT, PRINT_ROOM, Printer, Shape};
use crate::simd::{Kernel, Simd, with_scalar};

/// The templates and columns of a stream.
///
/// Templates, columns and slots are known by their numbers. Those of a template's slots follow each other. The format
/// lets a slot hold any of its column's texts, any number in one of its column's shapes, or nothing.
pub struct Outline<'a> {
    pub(super) kernel: Kernel,
    /// Of their streams, only the text has been unpacked.
    pub(super) columns: Vec<Description<'a>>,
    pub(super) pieces: Pieces<'a>,
    /// The length of the text that the stream stands for.
    pub(super) len: usize,
    /// For each column, where each of its texts starts, and where another would.
    text_starts: Vec<OnceCell<Vec<u32>>>,
    printers: Vec<OnceCell<Vec<Printer>>>,
}

/// How a column prints some of its numbers: a prefix, at least `width` digits, and a tail in which `0` is any digit.
#[derive(Clone, Copy)]
pub struct NumberForm<'a> {
    /// The text before the digits.
    pub prefix: &'a [u8],
    /// The digits are padded with zeros to this many, and have no other leading zero.
    pub width: usize,
    /// The text after them.
    pub tail: &'a [u8],
    /// Whether the digits may also be letters, `a` to `f` in one case.
    pub is_hex: bool,
}

const _: () = assert!(DIGIT == b'0');

#[inline(always)]
fn text_starts(simd: impl Simd, text: &[u8]) -> Vec<u32> {
    let (mut starts, mut found) = (vec![0], [0; 64]);
    for base in (0..text.len()).step_by(64) {
        let newlines = simd.equal_bytes(padded_in::<64>(text, base, &mut None), b'\n');
        let count = simd.few_positions(newlines, base as u32 + 1, &mut found);
        starts.extend_from_slice(&found[..count]);
    }
    starts
}

impl<'a> Outline<'a> {
    pub(super) fn new(
        kernel: Kernel,
        columns: Vec<Description<'a>>,
        len: usize,
        most_pieces: usize,
    ) -> Option<Self> {
        let owners =
            columns.iter().zip(0..).flat_map(|(column, index)| column.heads.iter().map(move |_| index));
        let (owners, text) = (Vec::from_iter(owners), columns[0].text);
        let pieces =
            with_scalar!(kernel, read_pieces, |simd| Pieces::read(simd, text, &owners, most_pieces))?;
        let text_starts = columns.iter().map(|_| OnceCell::new()).collect();
        let printers = columns.iter().map(|_| OnceCell::new()).collect();
        Some(Self { kernel, columns, pieces, len, text_starts, printers })
    }

    /// The length of the text that the stream stands for.
    pub fn text_len(&self) -> usize {
        self.len
    }

    /// How many templates there are.
    pub fn templates(&self) -> usize {
        self.pieces.templates.len()
    }

    /// How many columns there are.
    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    /// The slots of `template`.
    #[inline]
    pub fn slots(&self, template: usize) -> Range<usize> {
        self.pieces.templates[template].slots()
    }

    /// The literal text before `slot`. The end of [`Outline::slots`] gives that after a template's last slot.
    #[inline]
    pub fn literal(&self, slot: usize) -> &[u8] {
        self.pieces.literal(slot)
    }

    /// Whether a newline follows the template's last literal text. Otherwise the next row goes on in the same line.
    #[inline]
    pub fn ends_line(&self, template: usize) -> bool {
        self.pieces.templates[template].ends_line
    }

    /// Whether some row may have a newline before its end: in a template, or in the shape of a number. No text has one.
    pub fn has_inner_newline(&self) -> bool {
        let mut shapes = self.columns.iter().flat_map(|column| &column.shapes);
        self.pieces.has_inner_newline
            || shapes.any(|shape| shape.prefix.contains(&b'\n') || shape.tail.contains(&b'\n'))
    }

    /// The column that fills `slot`.
    #[inline]
    pub fn column_of(&self, slot: usize) -> usize {
        self.pieces.all[slot].column.into()
    }

    #[inline]
    pub(super) fn text_starts(&self, column: usize) -> &[u32] {
        let text = self.columns[column].text;
        self.text_starts[column]
            .get_or_init(|| with_scalar!(self.kernel, index_texts, |simd| text_starts(simd, text)))
    }

    /// All the texts of `column`, each followed by a newline.
    pub fn joined_texts(&self, column: usize) -> &'a [u8] {
        self.columns[column].text
    }

    /// The texts of `column`, in the order of [`ValueId::text`].
    pub fn texts(&self, column: usize) -> impl ExactSizeIterator<Item = &'a [u8]> {
        let text = self.columns[column].text;
        self.text_starts(column).windows(2).map(move |pair| &text[pair[0] as usize..pair[1] as usize - 1])
    }

    /// The forms of the numbers of `column`.
    pub fn number_forms(&self, column: usize) -> impl Iterator<Item = NumberForm<'a>> {
        self.columns[column].shapes.iter().map(|&Shape { prefix, width, tail, radix, .. }| NumberForm {
            prefix,
            width: width.into(),
            tail,
            is_hex: radix.digits().len() > 10,
        })
    }

    pub(super) fn printers(&self, column: usize) -> &[Printer] {
        self.printers[column].get_or_init(|| self.columns[column].shapes.iter().map(Printer::new).collect())
    }

    /// The text of a value of `column`, which is printed into `room` if it is a number. `None` if the stream is not sound.
    #[inline(always)]
    pub(super) fn value_text<'t>(
        &'t self,
        simd: impl Simd,
        column: usize,
        value: ValueId,
        room: &'t mut [u8; PRINT_ROOM],
    ) -> Option<&'t [u8]> {
        if let Some((shape, number)) = value.number() {
            let len = self.printers(column).get(shape)?.print(simd, number, room).ok()?;
            return room.get(..len);
        }
        let Some(index) = value.text() else { return Some(&[]) };
        let &[start, next] = self.text_starts(column).get(index..)?.first_chunk()?;
        self.columns[column].text.get(start as usize..next as usize - 1)
    }

    /// Appends the text of a value of `column`. `None` if the stream is not sound.
    pub fn write_value(&self, column: usize, value: ValueId, out: &mut Vec<u8>) -> Option<()> {
        let mut room = [0; PRINT_ROOM];
        with_scalar!(self.kernel, write_value, |simd| {
            self.value_text(simd, column, value, &mut room).map(|text| out.extend_from_slice(text))
        })
    }
}
