//! Varints, a checked cursor, and unaligned loads.

use crate::damage::{Damage, Fault, require};
use crate::method::Method;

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

/// Maps 0, -1, 1, -2 ... to 0, 1, 2, 3 ...
#[inline(always)]
pub(crate) fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

/// The inverse of [`zigzag`].
#[inline(always)]
pub(crate) fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// The `N` bytes at `at`. Panics if they are not all there.
#[inline(always)]
pub(crate) fn array<const N: usize>(bytes: &[u8], at: usize) -> &[u8; N] {
    bytes[at..at + N].try_into().expect("the slice has N bytes")
}

/// The `N` bytes at `at`, with zeros for any past the end.
#[inline(always)]
pub(crate) fn padded<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    #[cold]
    fn near_end<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
        let Some(rest) = bytes.get(at..).filter(|rest| !rest.is_empty()) else { return [0; N] };
        let mut all = [0; N];
        all[..rest.len()].copy_from_slice(rest);
        all
    }
    if at + N <= bytes.len() { *array(bytes, at) } else { near_end(bytes, at) }
}

/// As [`padded`], with no copy unless they are near the end. A copy would reach a vector by way of the stack.
#[inline(always)]
pub(crate) fn padded_in<'a, const N: usize>(
    bytes: &'a [u8],
    at: usize,
    spare: &'a mut Option<[u8; N]>,
) -> &'a [u8; N] {
    if at + N <= bytes.len() { array(bytes, at) } else { spare.insert(padded(bytes, at)) }
}

#[inline(always)]
pub(crate) fn load32(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(*array(bytes, at))
}

#[inline(always)]
pub(crate) fn load64(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*array(bytes, at))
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

/// Reads untrusted bytes from front to back.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub fn left(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn byte(&mut self) -> Result<u8, Damage> {
        let (&first, rest) = self.0.split_first().ok_or(Damage::Length)?;
        self.0 = rest;
        Ok(first)
    }

    #[inline(always)]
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
