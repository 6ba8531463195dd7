//! Varints, scratch vectors and a checked cursor.

use crate::base::damage::{Damage, Fault, require};
use crate::base::method::Method;
pub(crate) use crate::simd::loads::*;

/// Appends `value` as LEB128.
#[inline]
pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends a size, count or index as LEB128.
#[inline]
pub(crate) fn put_size(out: &mut Vec<u8>, value: usize) {
    put_varint(out, value as u64);
}

/// Appends `src[range]`, which is mostly short, with one wide copy if it can.
#[inline(always)]
pub(crate) fn put_short(out: &mut Vec<u8>, src: &[u8], range: std::ops::Range<usize>) {
    match src[range.start..].first_chunk::<64>() {
        Some(wide) if range.len() <= wide.len() => {
            let end = out.len() + range.len();
            out.extend_from_slice(wide);
            out.truncate(end);
        }
        _ => out.extend_from_slice(&src[range]),
    }
}

/// Maps 0, -1, 1, -2 ... to 0, 1, 2, 3 ...
#[inline]
pub(crate) fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

/// The inverse of [`zigzag`].
#[inline]
pub(crate) fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// The first `len` items of a scratch vector that only ever grows. Their values are stale.
pub(crate) fn scratch<T: Copy + Default>(buffer: &mut Vec<T>, len: usize) -> &mut [T] {
    if buffer.len() < len {
        *buffer = Vec::new();
        // Fresh zeroed pages cost nothing until they are touched.
        *buffer = vec![T::default(); len + len / 8];
    }
    &mut buffer[..len]
}

/// Frees a buffer that is done with, if it has grown beyond what a usual log needs. Odd inputs each grow different
/// buffers, which together would pass the memory bound.
pub(crate) fn release(buffer: &mut Vec<u8>) {
    const KEPT: usize = 1 << 20;
    if buffer.capacity() > KEPT {
        *buffer = Vec::new();
    }
}

/// `out[start..]` is two codings of the same bytes, the second from `middle`. Keeps the shorter.
pub(crate) fn keep_shorter(out: &mut Vec<u8>, start: usize, middle: usize) {
    if out.len() - middle < middle - start {
        out.drain(start..middle);
    } else {
        out.truncate(middle);
    }
}

/// Reads untrusted bytes from front to back.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline]
    pub fn left(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8, Damage> {
        let (&first, rest) = self.0.split_first().ok_or(Damage::Length)?;
        self.0 = rest;
        Ok(first)
    }

    #[inline]
    pub fn take(&mut self, len: usize) -> Result<&'a [u8], Damage> {
        let (taken, rest) = self.0.split_at_checked(len).ok_or(Damage::Length)?;
        self.0 = rest;
        Ok(taken)
    }

    /// A varint of at most nine bytes, so below 2^63.
    #[inline]
    pub fn varint(&mut self) -> Result<u64, Damage> {
        let mut value = 0;
        for shift in (0..63).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Damage::Limit)
    }

    /// A varint that may not exceed `max`.
    #[inline]
    pub fn size(&mut self, max: usize) -> Result<usize, Damage> {
        let value = self.varint()?;
        require(value <= max as u64, Damage::Limit)?;
        Ok(value as usize)
    }

    pub fn method(&mut self) -> Result<Method, Fault> {
        Method::try_from(self.byte()?)
    }

    /// Fails if any byte is unread.
    pub fn finish(&self) -> Result<(), Damage> {
        require(self.0.is_empty(), Damage::Length)
    }
}
