//! The line loop: writes each piece of each line's template, and the value after it, straight into the output.

use super::state::{Column, Field, Place, Value};
use super::templates::{Literal, STRIDE, Template};
use crate::base::bytes::{array, padded_in};
use crate::base::damage::Damage;
use crate::columns::format::{PREVIOUS, REMEMBERED, TEXT};
use crate::columns::shape::PRINT_ROOM;
use crate::simd::{Portable, Simd};

/// With this much output left, a short piece and a short value can be written with wide stores.
const ROOM: usize = STRIDE + PRINT_ROOM;

/// Fills `templates` with the template of each line, from the heads of column 0, whose only key can be itself.
#[inline(always)]
pub(super) fn read_templates(
    simd: impl Simd,
    column: &Column,
    heads: &[u8],
    templates: &mut [u32],
) -> Result<(), Damage> {
    let mut last = Value::default();
    for (&head, template) in heads.iter().zip(templates) {
        if head != PREVIOUS || column.keyed {
            let cell = column.cell_for(last.number);
            if head == TEXT {
                last.number = column.text_number();
                column.list(simd, last);
            } else if head != PREVIOUS {
                last.number = column.repeat(simd, head, cell)?.number;
            }
            cell.set(last);
        }
        *template = last.number as u32;
    }
    Ok(())
}

/// Writes `lines`, each given by its template, from `out[at]`, and returns where they end. `column` is column 0,
/// whose number other columns may use.
#[inline(always)]
pub(super) fn write<S: Simd>(
    simd: S,
    column: &Column,
    lines: &[u32],
    templates: &[Template],
    out: &mut [u8],
    mut at: usize,
) -> Result<usize, Damage> {
    for &line in lines {
        column.set_number(line.into());
        simd.prefetch(out.as_ptr().wrapping_add(at + 1024));
        simd.prefetch(out.as_ptr().wrapping_add(at + 1088));
        let template = templates.get(line as usize).ok_or(Damage::Reference)?;
        for slot in template.slots {
            let len = slot.literal.len as usize;
            match out.split_at_mut_checked(at) {
                Some((before, rest)) if len + ROOM <= rest.len() => {
                    write_literal(&slot.literal, rest);
                    at += len;
                    at += write_value(simd, slot.field, before, &mut rest[len..], at)?;
                }
                _ => at = write_near_end(&slot.literal, Some(slot.field), out, at)?,
            }
        }
        let len = template.end.len as usize;
        match out.get_mut(at..) {
            Some(rest) if len + STRIDE <= rest.len() => {
                write_literal(&template.end, rest);
                at += len;
            }
            _ => at = write_near_end(&template.end, None, out, at)?,
        }
    }
    Ok(at)
}

/// `out` has [`STRIDE`] bytes to spare.
#[inline(always)]
fn write_literal(literal: &Literal, out: &mut [u8]) {
    out[..STRIDE].copy_from_slice(literal.first);
    let mut done = STRIDE;
    for stride in literal.more {
        out[done..done + STRIDE].copy_from_slice(stride);
        done += STRIDE;
    }
}

/// Writes text and perhaps a value with no wide stores, and returns where they end.
#[cold]
fn write_near_end(
    literal: &Literal,
    field: Option<&Field>,
    out: &mut [u8],
    at: usize,
) -> Result<usize, Damage> {
    let (end, text) = (at + literal.len as usize, literal.first.iter().chain(literal.more.as_flattened()));
    out.get_mut(at..end).ok_or(Damage::Length)?.iter_mut().zip(text).for_each(|(to, from)| *to = *from);
    let Some(field) = field else { return Ok(end) };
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
    let (head, column) = (field.next_head()?, field.column);
    let room = out.first_chunk_mut::<PRINT_ROOM>().ok_or(Damage::Length)?;
    if head > column.reference_heads.long {
        if column.simple {
            let number = column.simple_number(head);
            column.set_number(number);
            let len = column.print(simd, number, room)?;
            column.place.set(Place::new(at, len));
            return Ok(len);
        }
        let cell = column.cell();
        let number = column.number(head, cell);
        let len = column.print(simd, number, room)?;
        let value = Value { number, place: Place::new(at, len) };
        column.list(simd, value);
        cell.set(value);
        column.set_last(value);
        return Ok(len);
    }
    if head == PREVIOUS && !column.keyed {
        return copy(column.place.get(), before, out);
    }
    let cell = column.cell();
    if head == REMEMBERED && column.keyed {
        column.set_last(cell.get());
        return copy(cell.get().place, before, out);
    }
    let value = if head == TEXT {
        let value =
            Value { number: column.text_number(), place: Place::new(at, write_text(simd, column, out)?) };
        column.list(simd, value);
        value
    } else {
        let value = column.repeat(simd, head, cell)?;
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
