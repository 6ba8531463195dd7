//! Records of one width, with each position's bytes together. A position that never changes then costs nothing,
//! as with the dashes of a UUID or the high bytes of UTF-16 text.

use crate::base::bytes::Cursor;
use crate::base::damage::{Damage, require};

pub(crate) fn read_width(src: &mut Cursor, len: usize) -> Result<usize, Damage> {
    let width = src.byte()?.into();
    require((2..=len).contains(&width), Damage::Limit).map(|()| width)
}

/// The planes in `all`, which holds them one after another.
pub(crate) fn each(mut all: &mut [u8], width: usize) -> impl Iterator<Item = &mut [u8]> {
    let len = all.len();
    (0..width)
        .map(move |i| all.split_off_mut(..(len - i).div_ceil(width)).expect("the planes sum to the length"))
}

pub(crate) fn split(src: &[u8], width: usize, all: &mut [u8]) {
    for (i, plane) in each(all, width).enumerate() {
        plane.iter_mut().zip(src[i..].chunks(width)).for_each(|(slot, record)| *slot = record[0]);
    }
}

/// The inverse of [`split`].
pub(crate) fn join(all: &mut [u8], width: usize, out: &mut [u8]) {
    for (i, plane) in each(all, width).enumerate() {
        plane.iter().zip(out[i..].chunks_mut(width)).for_each(|(&byte, record)| record[0] = byte);
    }
}
