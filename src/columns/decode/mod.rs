//! Writes the lines of a columns stream, value by value, straight into the output.

mod layout;
mod templates;

use std::hint::select_unpredictable;

use super::format::*;
use super::shape::{PRINT_ROOM, Printer};
use crate::bytes::{Cursor, array, padded, scratch};
use crate::damage::{Damage, Fault, require};
use crate::pack::Unpacker;
use crate::simd::{Simd, with_scalar};
use crate::usage::Usage;
use layout::{Column, Layout, Value};
use templates::{PADDING, Piece, Templates};

/// Reusable buffers for decoding.
#[derive(Default)]
pub(crate) struct Decoder {
    streams: Vec<u8>,
    templates: Templates,
    memory: Vec<Value>,
    lists: Vec<Value>,
    numbers: Vec<u64>,
}

impl Decoder {
    /// Decodes the body of a columns stream that fills `out`.
    pub fn decode(
        &mut self,
        unpacker: &mut Unpacker,
        src: &mut Cursor,
        out: &mut [u8],
        usage: &mut Usage,
    ) -> Result<(), Fault> {
        let kernel = unpacker.huffman.kernel;
        let mut layout = Layout::read(unpacker, src, out.len(), &mut self.streams, usage)?;
        self.templates.read(std::mem::take(&mut layout.columns[0].text), layout.fields.len())?;
        let memory = scratch(&mut self.memory, layout.cells);
        memory.fill(Value::default());
        let numbers = scratch(&mut self.numbers, layout.columns.len() + 2);
        numbers.fill(0);
        let lists = scratch(&mut self.lists, layout.listed);
        let history = History { memory, lists, numbers };
        with_scalar!(kernel, |simd| write_lines(simd, &mut layout, &self.templates, history, out))?;
        Ok(layout.finish()?)
    }
}

/// What the columns know of earlier values.
struct History<'a> {
    memory: &'a mut [Value],
    lists: &'a mut [Value],
    /// By [`Source`].
    numbers: &'a mut [u64],
}

impl History<'_> {
    #[inline(always)]
    fn cell(&self, column: &Column) -> usize {
        column.memory as usize + cell(self.numbers[usize::from(column.key.0)], column.memory_bits)
    }

    /// The earlier value that `head` names. It is not [`TEXT`] or a number.
    #[inline(always)]
    fn repeat(&mut self, column: &mut Column, head: u8, cell: usize) -> Result<Value, Damage> {
        if head <= REMEMBERED {
            return Ok(*select_unpredictable(head == PREVIOUS, &column.last, &self.memory[cell]));
        }
        let heads = column.reference_heads;
        let reference = if head < heads.paged {
            usize::from(head - FIRST_REFERENCE)
        } else if head < heads.long {
            heads.direct() + usize::from(head - heads.paged) * 256 + usize::from(column.references.byte()?)
        } else {
            column.references.take(3)?.iter().fold(0, |reference, &byte| reference << 8 | usize::from(byte))
        };
        require(reference < column.list.len(), Damage::Reference)?;
        if column.recall == Recall::Index {
            return Ok(self.lists[column.list.start as usize + reference]);
        }
        let value = self.lists[column.list.end as usize - 1 - reference];
        self.list(column, value);
        Ok(value)
    }

    /// Each head lists at most one value, and the layout gave the column a place for each head.
    #[inline(always)]
    fn list(&mut self, column: &mut Column, value: Value) {
        if column.recall != Recall::Never {
            self.lists[column.list.end as usize] = value;
            column.list.end += 1;
        }
    }

    #[inline(always)]
    fn record(&mut self, column: &mut Column, index: usize, cell: usize, value: Value) {
        column.last = value;
        self.memory[cell] = value;
        self.numbers[index + 2] = value.number;
    }

    /// The number that `head` and its extra bits stand for.
    #[inline(always)]
    fn number(&mut self, column: &mut Column, head: u8, cell: usize) -> u64 {
        let (least, bits) = MAGNITUDES[usize::from(head)];
        let negative = usize::from(head) >= usize::from(FIRST_NUMBER) + CLASSES;
        let residual = (least + column.bits.take(bits)) ^ u64::from(negative).wrapping_neg();
        self.numbers[usize::from(Source::MEMORY.0)] = self.memory[cell].number;
        let term = |i: usize| self.numbers[usize::from(column.terms[i].0)];
        term(0).wrapping_add(term(1)).wrapping_sub(term(2)).wrapping_add(column.bias).wrapping_add(residual)
    }
}

#[inline(always)]
fn write_lines<S: Simd>(
    simd: S,
    layout: &mut Layout,
    templates: &Templates,
    mut history: History,
    out: &mut [u8],
) -> Result<(), Damage> {
    let (columns, fields, printers) =
        (&mut layout.columns[..], &mut layout.fields[..], &mut layout.printers[..]);
    let (text, pieces, starts) = (&templates.text[..], &templates.pieces[..], &templates.starts[..]);
    let mut at = 0;
    for &head in std::mem::take(&mut fields[0].heads).0 {
        let lines = &mut columns[0];
        let cell = history.cell(lines);
        let template = if head == TEXT {
            let template = Value { number: lines.new_texts.into(), at: 0, len: 0 };
            lines.new_texts += 1;
            history.list(lines, template);
            template
        } else {
            history.repeat(lines, head, cell)?
        };
        history.record(lines, 0, cell, template);
        let first = *starts.get(template.number as usize).ok_or(Damage::Reference)?;
        for piece in &pieces[first as usize..] {
            at = write_piece(text, piece, out, at)?;
            if piece.field == 0 {
                break;
            }
            let field = &mut fields[piece.field as usize];
            let (head, column) = (field.heads.byte()?, &mut columns[field.column]);
            let cell = history.cell(column);
            let value = if head > column.reference_heads.long {
                let number = history.number(column, head, cell);
                let len = write_number(simd, column, printers, number, out, at)?;
                let value = Value { number, at: at as u32, len: len as u32 };
                history.list(column, value);
                value
            } else if head == TEXT {
                let len = write_text(simd, &mut column.text, out, at)?;
                let number = if column.numeric { 0 } else { column.new_texts.into() };
                column.new_texts += 1;
                let value = Value { number, at: at as u32, len: len as u32 };
                history.list(column, value);
                value
            } else {
                let value = history.repeat(column, head, cell)?;
                write_repeat(value, out, at)?;
                // The latest copy is the likeliest to be in the cache.
                Value { at: at as u32, ..value }
            };
            history.record(column, field.column, cell, value);
            at += value.len as usize;
        }
    }
    // The newline of the last line may fall outside the output.
    require(at == out.len() || at == out.len() + 1, Damage::Length)
}

/// Copies exactly `bytes`; for the end of the output.
#[cold]
fn write_exact(bytes: &[u8], out: &mut [u8], at: usize) -> Result<(), Damage> {
    out.get_mut(at..at + bytes.len()).ok_or(Damage::Length)?.copy_from_slice(bytes);
    Ok(())
}

/// Returns where the piece's text ends.
#[inline(always)]
fn write_piece(text: &[u8], piece: &Piece, out: &mut [u8], at: usize) -> Result<usize, Damage> {
    let (from, len) = (piece.at as usize, piece.len as usize);
    if at + len + PADDING <= out.len() {
        let mut done = 0;
        loop {
            out[at + done..at + done + PADDING].copy_from_slice(array::<PADDING>(text, from + done));
            done += PADDING;
            if done >= len {
                break;
            }
        }
    } else {
        let without_newline = piece.field == 0 && at + len == out.len() + 1;
        write_exact(&text[from..from + len - usize::from(without_newline)], out, at)?;
    }
    Ok(at + len)
}

#[inline(always)]
fn write_repeat(value: Value, out: &mut [u8], at: usize) -> Result<(), Damage> {
    let (from, len) = (value.at as usize, value.len as usize);
    if len <= 32 && at + 32 <= out.len() {
        let bytes = *array::<32>(out, from);
        out[at..at + 32].copy_from_slice(&bytes);
    } else {
        require(at + len <= out.len(), Damage::Length)?;
        out.copy_within(from..from + len, at);
    }
    Ok(())
}

/// Copies `text` up to its next newline, and returns the length.
#[inline(always)]
fn write_text<S: Simd>(simd: S, text: &mut Cursor, out: &mut [u8], at: usize) -> Result<usize, Damage> {
    let chunk = padded::<64>(text.0, 0);
    let mut len = simd.equal_bytes(&chunk, b'\n').trailing_zeros() as usize;
    if len < 64 && at + 64 <= out.len() {
        out[at..at + 64].copy_from_slice(&chunk);
    } else {
        len = memchr::memchr(b'\n', text.0).ok_or(Damage::Length)?;
        write_exact(&text.0[..len], out, at)?;
    }
    text.take(len + 1)?;
    Ok(len)
}

/// Prints `number` in the column's next shape, and returns the length.
#[inline(always)]
fn write_number<S: Simd>(
    simd: S,
    column: &mut Column,
    printers: &mut [Printer],
    number: u64,
    out: &mut [u8],
    at: usize,
) -> Result<usize, Damage> {
    let shape = if column.shapes.len() > 1 { column.shape_ids.byte()?.into() } else { 0 };
    require(shape < column.shapes.len(), Damage::Reference)?;
    let printer = &mut printers[column.shapes.start as usize + shape];
    let number = number.wrapping_mul(column.scale).wrapping_add(column.remainder);
    if let Some(room) = out.get_mut(at..at + PRINT_ROOM) {
        return printer.print(simd, number, room.try_into().expect("the range has this length"));
    }
    let mut room = [0; PRINT_ROOM];
    let len = printer.print(simd, number, &mut room)?;
    write_exact(&room[..len], out, at).map(|()| len)
}
