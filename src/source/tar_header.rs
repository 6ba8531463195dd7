//! Recognises the header of a file in a tar. Only its checksum tells it: the oldest kind has no signature.

use std::ops::Range;

/// A tar is made of units of this many bytes, and a header is one.
pub(super) const UNIT: usize = 512;
const CHECKSUM: Range<usize> = 148..156;

pub(super) fn starts_with_header(bytes: &[u8]) -> bool {
    let Some(header) = bytes.get(..UNIT).filter(|header| header.contains(&0)) else { return false };
    let digits = header[CHECKSUM].split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii();
    let stated = str::from_utf8(digits).ok().and_then(|digits| i32::from_str_radix(digits, 8).ok());
    let sum = |value: fn(u8) -> i32| {
        let others = header[..CHECKSUM.start].iter().chain(&header[CHECKSUM.end..]);
        others.map(|&byte| value(byte)).sum::<i32>() + CHECKSUM.len() as i32 * i32::from(b' ')
    };
    // Some old programs summed signed bytes.
    stated.is_some_and(|stated| stated == sum(i32::from) || stated == sum(|byte| (byte as i8).into()))
}
