//! Takes archives apart and builds them by hand, as docs/format.md describes them.

use std::io::Write;
use std::ops::Range;

use harc::{Encoder, Options};

pub const FILE_HEADER: usize = 14;
pub const BLOCK_HEADER: usize = 46;

/// An archive with a block for each piece.
pub fn in_blocks<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut encoder = Encoder::with_options(Vec::new(), Options::new().threads(1));
    for piece in pieces {
        encoder.write_all(piece).and_then(|()| encoder.flush()).unwrap();
    }
    encoder.finish().unwrap()
}

/// Where each block is, header included.
pub fn block_ranges(archive: &[u8]) -> Vec<Range<usize>> {
    let reader = harc::Reader::new(std::io::Cursor::new(archive)).unwrap();
    reader
        .blocks()
        .iter()
        .map(|block| block.archive_range())
        .map(|range| range.start as usize..range.end as usize)
        .collect()
}

/// The archive's header and trailer around these of its blocks.
pub fn rearranged(archive: &[u8], order: &[usize]) -> Vec<u8> {
    let blocks = block_ranges(archive);
    let chosen = order.iter().map(|&number| &archive[blocks[number].clone()]);
    [&archive[..FILE_HEADER]]
        .into_iter()
        .chain(chosen)
        .chain([&archive[blocks[blocks.len() - 1].end..]])
        .flatten()
        .copied()
        .collect()
}

/// Makes the check at the end of a header right.
pub fn reseal(header: &mut [u8]) {
    let (fields, check) = header.split_at_mut(header.len() - 4);
    check.copy_from_slice(&crc32fast::hash(fields).to_le_bytes());
}

/// An archive of one block, whose checks say that this method and body stand for `raw`.
pub fn around(method: u8, body: &[u8], raw: &[u8]) -> Vec<u8> {
    let words = |words: &[usize]| Vec::from_iter(words.iter().flat_map(|&word| (word as u32).to_le_bytes()));
    let mut file = [&b"\x89HRCA\x01"[..], &words(&[64 << 20, 0])].concat();
    reseal(&mut file);
    let newlines = raw.iter().filter(|&&byte| byte == b'\n').count();
    let (entry, crcs) =
        (words(&[raw.len(), body.len(), newlines]), [raw, body].map(|bytes| crc32fast::hash(bytes) as usize));
    let mut block =
        [&b"\x89HRCB"[..], &[method], &[0; 8], &entry, &words(&crcs), &[0; 4], &file[10..], &[0; 4]].concat();
    reseal(&mut block);
    let totals = words(&[raw.len(), 0, newlines, 0, FILE_HEADER + BLOCK_HEADER + body.len() + 61, 0]);
    let mut trailer =
        [&b"\x89HRCI"[..], &words(&[1]), &entry, &totals, &block[42..], &words(&[1, 0])].concat();
    reseal(&mut trailer);
    [&file[..], &block, body, &trailer, b"CRH\x89"].concat()
}

pub fn varint(mut value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 128 {
        bytes.push(value as u8 | 128);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

/// The body of a columns stream with this layout and these pools, all stored.
pub fn columns_body(method: u8, layout: &[u8], pools: [&[u8]; 6]) -> Vec<u8> {
    let streams = || [layout].into_iter().chain(pools);
    let stored = |stream: &[u8]| {
        let size = if method == 6 { Vec::new() } else { varint(stream.len() + 1) };
        if stream.is_empty() { vec![0] } else { [&varint(stream.len())[..], &size, &[0], stream].concat() }
    };
    varint(streams().map(<[u8]>::len).sum()).into_iter().chain(streams().flat_map(stored)).collect()
}
