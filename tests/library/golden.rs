//! Archives that a release wrote must open for ever. Files under tests/golden are added, and never changed.
//!
//! `opens.txt` gives each sound archive's original length and CRC, and `fails.txt` each bad one's error.

use std::fs;
use std::io::{Cursor, Read};
use std::path::PathBuf;

use harc::internals::{self, Kernel};

use crate::reference;

const FEATURES: &str = "bias, clock, columns, direct reference, empty member, escape, four bit strings, from a column, \
    from memory, from zero, hidden digits, huffman, lanes, last value, long gap, long length, long reference, lz, \
    magnitude 0-15, magnitude 16-63, magnitude 64-79, magnitude 80-85, mask, negative residual, new offset, new text, \
    one bit string, packed planes, padding, paged reference, parts, planes, pooled stream, positive residual, prefix, \
    recall by distance, recall by index, recalled number, recent offset 0, recent offset 1, recent offset 2, \
    remembered value, run, scale, several blocks, several fields, several members, several sections, shape ids, \
    short length, sparse, stored, stream alone, sum, template without newline, text among numbers, width, \
    bounds, IPv4, IPv6, long number, \
    lower hex, notes, recall by rank, recall past the ranks, second columns, unused digits, upper hex, version 2, \
    compact member, compact section, given year, last change, section, section after blocks, short, short escape, \
    short new offset, short offset 0, short offset 1, unknown section, version 3";

fn golden(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "golden", name].iter().collect()
}

/// Each archive's name and bytes, and what the list says of it.
fn listed(list: &str) -> Vec<(String, Vec<u8>, String)> {
    let list = fs::read_to_string(golden(list)).unwrap();
    let lines = list.lines().map(|line| line.split_once(' ').unwrap());
    lines.map(|(name, expected)| (name.into(), fs::read(golden(name)).unwrap(), expected.into())).collect()
}

#[test]
fn sound_archives_open_and_cover_the_format() {
    let mut features = reference::Features::new();
    for (name, archive, expected) in listed("opens.txt") {
        let original = reference::archive(&archive, &mut features).unwrap();
        assert_eq!(format!("{} {:08x}", original.len(), reference::crc(&original)), expected, "{name}");
        for kernel in Kernel::available() {
            assert!(
                internals::blocks(kernel, &archive).flat_map(Result::unwrap).eq(original.iter().copied()),
                "{name}"
            );
        }
        let mut seeking = Vec::new();
        harc::Reader::new(Cursor::new(&archive)).unwrap().read_to_end(&mut seeking).unwrap();
        assert!(seeking == original, "{name}");
    }
    assert_eq!(features, FEATURES.split(", ").collect());
}

#[test]
fn bad_archives_name_their_error() {
    for (name, archive, expected) in listed("fails.txt") {
        assert_eq!(harc::decompress(&archive).unwrap_err().to_string(), expected, "{name}");
        assert_eq!(reference::archive(&archive, &mut Default::default()), None, "{name}");
    }
}

#[test]
fn every_archive_is_listed() {
    let is_archive =
        |entry: &fs::DirEntry| entry.path().extension().is_some_and(|extension| extension == "harc");
    assert_eq!(
        fs::read_dir(golden("")).unwrap().flatten().filter(is_archive).count(),
        listed("opens.txt").len() + listed("fails.txt").len()
    );
}
