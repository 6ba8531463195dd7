//! The line loop: writes each piece of each line's template, and the value after it, straight into the output.

use super::state::{Column, Field, Place, Value, next_byte};
use super::templates::{Piece, Pieces, STRIDE};
use crate::bytes::{array, padded_in};
use crate::columns::format::{PREVIOUS, TEXT};
use crate::columns::shape::PRINT_ROOM;
use crate::damage::Damage;
use crate::simd::{Portable, Simd};

/// With this much output left, a short piece and a short value can be written with wide stores.
const ROOM: usize = STRIDE + PRINT_ROOM;

/// Fills `templates` with the template of each line, from the heads of column 0.
#[inline(always)]
pub(super) fn read_templates(column: &Column, heads: &[u8], templates: &mut [u32]) -> Result<(), Damage> {
    let mut last = 0;
    for (&head, template) in heads.iter().zip(templates) {
        if head == PREVIOUS && !column.keyed {
            *template = last;
            continue;
        }
        let cell = column.cell();
        let number = if head == TEXT { column.text_number() } else { column.repeat(head, cell)?.number };
        let value = Value { number, place: Place::default() };
        if head == TEXT {
            column.list(value);
        }
        column.set_last(value);
        cell.set(value);
        (*template, last) = (number as u32, number as u32);
    }
    Ok(())
}

/// `lines` is column 0, whose number other columns may use.
#[inline(always)]
pub(super) fn write<S: Simd>(
    simd: S,
    lines: &Column,
    templates: &[u32],
    pieces: &Pieces,
    out: &mut [u8],
    mut at: usize,
) -> Result<usize, Damage> {
    for &template in templates {
        lines.set_last(Value { number: template.into(), place: Place::default() });
        simd.prefetch(out.as_ptr().wrapping_add(at + 1024));
        simd.prefetch(out.as_ptr().wrapping_add(at + 1088));
        let first = *pieces.starts.get(template as usize).ok_or(Damage::Reference)?;
        for piece in &pieces.pieces[first as usize..] {
            let len = piece.len as usize;
            if at + len + ROOM > out.len() {
                at = write_near_end(pieces.text, piece, out, at)?;
            } else {
                let (before, rest) = out.split_at_mut(at);
                rest[..STRIDE].copy_from_slice(piece.first);
                let mut done = STRIDE;
                while done < len {
                    rest[done..done + STRIDE]
                        .copy_from_slice(array::<STRIDE>(pieces.text, piece.at as usize + done));
                    done += STRIDE;
                }
                at += len;
                let Some(field) = piece.field else { break };
                at += write_value(simd, field, before, &mut rest[len..], at)?;
            }
            if piece.field.is_none() {
                break;
            }
        }
    }
    Ok(at)
}

/// Writes a piece and its value by way of a spare buffer, and returns where they end.
#[cold]
fn write_near_end(text: &[u8], piece: &Piece, out: &mut [u8], at: usize) -> Result<usize, Damage> {
    let (literal, end) = (&text[piece.at as usize..][..piece.len as usize], at + piece.len as usize);
    out.get_mut(at..end).ok_or(Damage::Length)?.copy_from_slice(literal);
    let Some(field) = piece.field else { return Ok(end) };
    let mut spare = [0; ROOM];
    let len = write_value(Portable, field, &out[..end], &mut spare, end)?;
    out.get_mut(end..end + len).ok_or(Damage::Length)?.copy_from_slice(&spare[..len]);
    Ok(end + len)
}

/// Writes the field's next value at the start of `out`, which has at least [`ROOM`] bytes and stands at `at` in
/// the output. Every earlier value is in `before`. Returns the length.
#[inline(always)]
fn write_value<S: Simd>(
    simd: S,
    field: &Field,
    before: &[u8],
    out: &mut [u8],
    at: usize,
) -> Result<usize, Damage> {
    let (head, column) = (next_byte(&field.heads)?, field.column);
    let room = out.first_chunk_mut::<PRINT_ROOM>().ok_or(Damage::Length)?;
    if head > column.reference_heads.long {
        let cell = (!column.simple).then(|| column.cell());
        let number = match cell {
            Some(cell) => column.number(head, cell),
            None => column.simple_number(head),
        };
        let value = Value { number, place: Place::new(at, column.print(simd, number, room)?) };
        if let Some(cell) = cell {
            column.list(value);
            cell.set(value);
        }
        column.set_last(value);
        return Ok(value.place.len());
    }
    if head == PREVIOUS && !column.keyed {
        return copy(column.place.get(), before, out);
    }
    let cell = column.cell();
    let value = if head == TEXT {
        let value =
            Value { number: column.text_number(), place: Place::new(at, write_text(simd, column, out)?) };
        column.list(value);
        value
    } else {
        let value = column.repeat(head, cell)?;
        copy(value.place, before, out)?;
        value
    };
    cell.set(value);
    column.set_last(value);
    Ok(value.place.len())
}

#[inline(always)]
fn copy(place: Place, before: &[u8], out: &mut [u8]) -> Result<usize, Damage> {
    let (from, len) = (place.at(), place.len());
    if len <= 32 && from + 32 <= before.len() {
        out[..32].copy_from_slice(array::<32>(before, from));
    } else {
        out.get_mut(..len).ok_or(Damage::Length)?.copy_from_slice(&before[from..from + len]);
    }
    Ok(len)
}

/// Copies the column's text up to its next newline, and returns the length.
#[inline(always)]
fn write_text<S: Simd>(simd: S, column: &Column, out: &mut [u8]) -> Result<usize, Damage> {
    let mut text = column.text.get();
    let mut spare = None;
    let chunk = padded_in::<64>(text.0, 0, &mut spare);
    let mut len = simd.equal_bytes(chunk, b'\n').trailing_zeros() as usize;
    if len < 64 {
        out[..64].copy_from_slice(chunk);
    } else {
        len = memchr::memchr(b'\n', text.0).ok_or(Damage::Length)?;
        out.get_mut(..len).ok_or(Damage::Length)?.copy_from_slice(&text.0[..len]);
    }
    text.take(len + 1)?;
    column.text.set(text);
    Ok(len)
}
