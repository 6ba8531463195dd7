//! What the fuzz targets share. Kernels that are given the same input must agree.

use std::fmt::Debug;

use harc::internals::{BlockDecoder, Kernel};

/// The methods that each block target decodes.
pub const HUFFMAN: &[u8] = &[0, 1, 2, 3, 4];
pub const LZ: &[u8] = &[5, 8, 11];
pub const COLUMNS: &[u8] = &[6, 7, 9];

/// Runs `work` on every kernel, with a different byte for filling buffers each time.
pub fn on_every_kernel<T: PartialEq + Debug>(work: impl Fn(Kernel, u8) -> T) -> T {
    let mut results =
        Kernel::available().into_iter().zip([0, 0xff, 0x5a]).map(|(kernel, filling)| work(kernel, filling));
    let first = results.next().expect("there is always a kernel");
    results.for_each(|other| assert_eq!(first, other));
    first
}

/// Decodes one stream with no CRC in the way. `data` picks one of `methods` and a length, and then is the body.
pub fn decode_stream(methods: &[u8], data: &[u8]) {
    let [pick, low, high, body @ ..] = data else { return };
    let (method, len) =
        (methods[usize::from(*pick) % methods.len()], usize::from(u16::from_le_bytes([*low, *high])) + 1);
    let _ = on_every_kernel(|kernel, filling| {
        let mut out = vec![filling; len];
        BlockDecoder::new(kernel).decode(method, body, &mut out).map(|()| out)
    });
}

/// `data` less its first byte. If that is odd, the checks of all headers, sections and compact members are made right, so that the fuzzer can
/// change what is behind them.
pub fn archive(data: &[u8]) -> Vec<u8> {
    let mut archive = data.get(1..).unwrap_or_default().to_vec();
    for at in (0..archive.len()).filter(|_| data[0] % 2 == 1) {
        let checked = match archive[at..] {
            [0x89, b'H', b'R', b'C', b'A', ..] => 10,
            [0x89, b'H', b'R', b'C', b'B', ..] => 42,
            [0x89, b'H', b'R', b'C', b'S', ..] => 19,
            _ => continue,
        };
        match checked {
            10 => seal_compact_body(&mut archive[at..]),
            19 => seal_section_data(&mut archive[at..]),
            _ => None,
        };
        if let Some(header) = archive.get_mut(at..at + checked + 4) {
            // A large block is slow and finds nothing that a small one does not.
            if checked == 42 && header[17] < 5 {
                (header[16], header[17]) = (header[16] % 4, 0);
            }
            let check = crc32fast::hash(&header[..checked]);
            header[checked..].copy_from_slice(&check.to_le_bytes());
        }
    }
    archive
}

/// Makes the CRC of the body right, if `member` starts with a whole compact member.
fn seal_compact_body(member: &mut [u8]) -> Option<()> {
    member.get(9).filter(|&&top| top >= 0x80)?;
    let body = member.get_mut(14..)?;
    let (mut at, has_sections) = (1, *body.first()? >= 0x80);
    let mut varint = || {
        let len = body.get(at..)?.iter().take(3).position(|&byte| byte < 0x80)? + 1;
        at += len;
        Some(body[at - len..at].iter().rev().fold(0, |value, &byte| value << 7 | usize::from(byte & 0x7f)))
    };
    let [_raw_len, _newlines, packed_len] = [varint()?, varint()?, varint()?];
    let sections_len = if has_sections { varint()? } else { 0 };
    let (checked, rest) = body.split_at_mut_checked(at + sections_len + packed_len)?;
    *rest.first_chunk_mut()? = crc32fast::hash(checked).to_le_bytes();
    Some(())
}

/// Makes the CRC of the data right, if `section` starts with a whole section.
fn seal_section_data(section: &mut [u8]) -> Option<()> {
    let len = u32::from_le_bytes(*section.get(7..)?.first_chunk()?) as usize;
    let crc = crc32fast::hash(section.get(23..23 + len)?);
    section[11..15].copy_from_slice(&crc.to_le_bytes());
    Some(())
}
