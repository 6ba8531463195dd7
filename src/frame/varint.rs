//! LEB128, for the few numbers in frames that are mostly small.

use super::Damage;

pub(super) fn put(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Takes a number of at most nine bytes from the front of `src`.
pub(super) fn take(src: &mut &[u8]) -> Result<u64, Damage> {
    let mut value = 0;
    for shift in (0..63).step_by(7) {
        let byte = *src.split_off_first().ok_or(Damage::Truncated)?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(Damage::Limit)
}

/// The same for one that may not exceed `most`.
pub(super) fn take_size(src: &mut &[u8], most: usize) -> Result<usize, Damage> {
    take(src).and_then(|value| if value <= most as u64 { Ok(value as usize) } else { Err(Damage::Limit) })
}
