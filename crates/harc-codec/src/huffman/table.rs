//! Code lengths on disk: runs of absent and present bytes, and each length as a step from the last.

use super::code::for_present;
use super::lengths::{Lengths, MAX_LEN};
use crate::base::bits::{BitReader, BitWriter};
use crate::base::bytes::{Cursor, unzigzag, zigzag};
use crate::base::damage::{Damage, require};

/// The length that the first one is a step from.
const START_LEN: i64 = 4;
/// The share of the code space that a complete code covers.
const COMPLETE: u32 = 1 << MAX_LEN;

pub(super) fn write(lengths: &Lengths, out: &mut Vec<u8>) {
    // Per byte at most 9 bits for the step and 3 for the runs.
    let mut buffer = [0; BitWriter::room(256 * 12 + 34)];
    let mut bits = BitWriter::new(&mut buffer);
    let (mut run_end, mut previous) = (0, START_LEN);
    for_present(lengths, |byte, len| {
        if byte >= run_end {
            let present = lengths[byte..].iter().take_while(|&&len| len > 0).count();
            bits.put_gamma((byte - run_end) as u32 + 1);
            bits.put_gamma(present as u32);
            run_end = byte + present;
        }
        bits.put_gamma(zigzag(i64::from(len) - previous) as u32 + 1);
        previous = len.into();
    });
    out.extend_from_slice(bits.finish());
}

/// Reads lengths that form a complete code of at least two symbols.
pub(super) fn read(src: &mut Cursor) -> Result<Lengths, Damage> {
    let mut bits = BitReader::new(src.0);
    let mut gamma = || bits.take_gamma().ok_or(Damage::CodeLengths);
    let mut lengths = [0; 256];
    let (mut byte, mut len, mut covered) = (0, START_LEN, 0);
    while covered < COMPLETE {
        byte += gamma()? - 1;
        let present = gamma()?;
        for slot in lengths.get_mut(byte..byte + present).ok_or(Damage::CodeLengths)? {
            len += unzigzag(gamma()? as u64 - 1);
            require((1..=MAX_LEN.into()).contains(&len), Damage::CodeLengths)?;
            *slot = len as u8;
            covered += COMPLETE >> len;
        }
        byte += present;
    }
    require(covered == COMPLETE, Damage::CodeLengths)?;
    src.take(bits.position.div_ceil(8))?;
    Ok(lengths)
}
