//! Sections of types that this release does not know are passed over, and still checked.

use std::io::{Cursor, Read};

use harc::{Error, Options, Reader};

use crate::frames::{self, FILE_HEADER};
use crate::{noise, reference};

const TEXT: &[u8] = b"one\ntwo\n";

fn section(kind: u16, data: &[u8]) -> Vec<u8> {
    let words = [data.len() as u32, crc32fast::hash(data), 0, 0].map(u32::to_le_bytes);
    let mut header = [&b"\x89HRCS"[..], &kind.to_le_bytes(), words.as_flattened()].concat();
    frames::reseal(&mut header);
    [&header, data].concat()
}

/// A member of two blocks, with these bytes before, between and after them.
fn member([before, between, after]: [&[u8]; 3]) -> Vec<u8> {
    let plain = frames::in_blocks(TEXT.chunks(4));
    let blocks = frames::block_ranges(&plain);
    let mut trailer = plain[blocks[1].end..].to_vec();
    let (len, member_len) = (trailer.len(), plain.len() + before.len() + between.len() + after.len());
    trailer[len - 24..len - 16].copy_from_slice(&(member_len as u64).to_le_bytes());
    frames::reseal(&mut trailer[..len - 4]);
    let [first, second] = [0, 1].map(|number| &plain[blocks[number].clone()]);
    [&plain[..FILE_HEADER], before, first, between, second, after, &trailer].concat()
}

fn compact_member(sections: &[u8]) -> Vec<u8> {
    let mut header =
        [&b"\x89HRCA\x03"[..], &(crc32fast::hash(TEXT) | 1 << 31).to_le_bytes(), &[0; 4]].concat();
    let mut body = [&[0x80, 8, 2, 8][..], &frames::varint(sections.len()), sections, TEXT, &[0; 4]].concat();
    [&mut header, &mut body].into_iter().for_each(|frame| frames::reseal(frame));
    [header, body].concat()
}

fn decompress(archive: &[u8]) -> Result<Vec<u8>, Error> {
    harc::decompress_with(archive, Options::new().threads(1))
}

#[test]
fn every_reader_passes_over_unknown_sections() {
    let (small, large) =
        ([section(0, b""), section(700, b"later")].concat(), section(65_535, &noise(1, 100_000)));
    let archives = [
        member([&small, b"", b""]),
        member([b"", b"", &small]),
        member([&[&large[..], &small].concat(), b"", &large]),
        compact_member(b"\x09\x02ab\xbc\x05\x00"),
    ];
    for archive in archives {
        let (twice, text) = (archive.repeat(2), TEXT.repeat(2));
        let (mut indexed, mut saved) = (Vec::new(), Vec::new());
        Reader::new(Cursor::new(&twice)).unwrap().read_to_end(&mut indexed).unwrap();
        assert_eq!(harc::recover(&twice[..], &mut saved, Options::new()).unwrap().losses, []);
        let plain = reference::archive(&twice, &mut Default::default()).unwrap();
        assert_eq!([decompress(&twice).unwrap(), indexed, saved, plain], [(); 4].map(|()| text.clone()));
    }
}

#[test]
fn a_section_that_is_damaged_dropped_or_misplaced_is_refused_and_loses_no_text() {
    let (year, unknown) = (section(1, &[2]), section(9, b"data"));
    let sound = member([&year, b"", &unknown]);
    let after = frames::block_ranges(&sound)[1].end;
    let places = (FILE_HEADER..FILE_HEADER + year.len()).chain(after..after + unknown.len());
    let flipped = places.flat_map(|at| (0..8).map(move |bit| (at, bit))).map(|(at, bit)| {
        let mut archive = sound.clone();
        archive[at] ^= 1 << bit;
        // The index has no use for the data of a type that it does not know.
        (archive, at < after + 23)
    });
    let others = [
        [&sound[..FILE_HEADER], &sound[FILE_HEADER + year.len()..]].concat(),
        member([b"", &unknown, b""]),
        member([&section(1, &[2, 0]), b"", b""]),
    ];
    for (archive, spoils_index) in flipped.chain(others.map(|archive| (archive, true))) {
        assert!(matches!(decompress(&archive), Err(Error::Damaged { .. })), "{archive:?}");
        assert_eq!(Reader::new(Cursor::new(&archive)).is_err(), spoils_index);
        assert_eq!(reference::archive(&archive, &mut Default::default()), None);
        let mut saved = Vec::new();
        harc::recover(&archive[..], &mut saved, Options::new().threads(1)).unwrap();
        assert_eq!(saved, TEXT);
    }
    assert!(decompress(&compact_member(b"\x09\x03ab")).is_err());
}
