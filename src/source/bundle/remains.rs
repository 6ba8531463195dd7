//! Recognises a tar that does not start with a sound header: it is damaged, cut or empty.

use std::io;
use std::ops::Range;

use super::span::Span;
use crate::source::tar_header::{UNIT, starts_with_header};

const NAME_LEN: usize = 100;
/// The mode, owner, group, size, time and checksum.
const NUMBERS: [Range<usize>; 6] = [100..108, 108..116, 116..124, 124..136, 136..148, 148..156];
const SIGNATURE: Range<usize> = 257..263;
/// How far a second header is looked for. It is less than a decoder keeps.
const REACH: usize = 256 << 10;
/// The end mark alone, and padded to the usual record.
const EMPTY_LENS: [usize; 2] = [2 * UNIT, 20 * UNIT];

fn is_number(field: &[u8]) -> bool {
    let is_digit = |byte: &u8| (b'0'..=b'7').contains(byte);
    let is_padding = |byte: &u8| matches!(byte, 0 | b' ');
    field.iter().any(is_digit)
        && field.last().is_some_and(is_padding)
        && field.iter().all(|byte| is_digit(byte) || is_padding(byte))
}

/// Whether `start`, which is a unit or all that there is, is most of a header or the beginning of one.
fn resembles_header(start: &[u8]) -> bool {
    let fields = || NUMBERS.into_iter().filter_map(|field| start.get(field));
    let numbers = fields().filter(|field| is_number(field)).count();
    let name = &start[..start.len().min(NAME_LEN)];
    let (name, padding) = name.split_at(memchr::memchr(0, name).unwrap_or(name.len()));
    let is_name =
        !name.is_empty() && !name.iter().any(u8::is_ascii_control) && padding.iter().all(|&byte| byte == 0);
    let is_cut =
        start.len() < UNIT && is_name && numbers == fields().count() && (numbers > 0 || padding.len() > 3);
    let is_signed = matches!(start.get(SIGNATURE), Some(b"ustar\0" | b"ustar "));
    start.contains(&0) && (is_cut || is_signed || numbers >= 4)
}

/// Whether `span`, which begins with `start`, is such a tar. Zeros are an empty one only if it `may_be_empty`.
pub(super) fn is_tar(span: &Span, start: &[u8], may_be_empty: bool) -> io::Result<bool> {
    if resembles_header(start) {
        return Ok(true);
    }
    // Text is not read any further, since it may come slowly.
    if start.len() < UNIT || start.iter().all(|&byte| byte >= b'\t') {
        return Ok(false);
    }
    let mut bytes = vec![0; REACH];
    let len = span.fill(0, &mut bytes)?;
    let is_empty = may_be_empty && EMPTY_LENS.contains(&len) && bytes[..len].iter().all(|&byte| byte == 0);
    Ok(is_empty || bytes[..len].chunks(UNIT).any(starts_with_header))
}
