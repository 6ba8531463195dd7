//! Damage of every kind is noticed and named, and no byte that failed a check is returned.

use std::io::Read;

use harc::{Damage, Decoder, Error, Level, Options};

use crate::frames::{self, BLOCK_HEADER, FILE_HEADER};
use crate::logs::{self, Style};
use crate::{checked_stream, decode_stream, noise, reference};

/// Two members, so that the frames between them are damaged too.
fn sample() -> (Vec<u8>, Vec<u8>) {
    let text = logs::generate(Style::Syslog, 1, 3000);
    let pieces = [&text[..2500], &text[2500..], &[b'-'; 50], &noise(1, 9)];
    (
        [frames::in_blocks(pieces), harc::compress(b"end\n")].concat(),
        [&pieces.concat()[..], b"end\n"].concat(),
    )
}

/// The error that `archive` must give, having returned only a prefix of `original`.
fn failure(archive: &[u8], original: &[u8]) -> Error {
    let (mut decoder, mut returned) = (Decoder::with_options(archive, Options::new().threads(1)), Vec::new());
    let error = decoder.read_to_end(&mut returned).expect_err("damage went unnoticed").into();
    assert!(original.starts_with(&returned) && decoder.read(&mut [0]).is_err());
    error
}

#[test]
fn a_cut_at_any_length_fails() {
    let (archive, original) = sample();
    let (blocks, first_member) =
        (frames::block_ranges(&archive), archive.len() - harc::compress(b"end\n").len());
    for len in (1..archive.len()).filter(|&len| len != first_member) {
        let due = blocks.iter().filter(|block| block.end <= len).count() as u64;
        let error = failure(&archive[..len], &original);
        assert!(
            matches!(error, Error::Damaged { block, cause: Damage::Truncated, .. } if block == due),
            "{len}: {error:?}"
        );
        assert!(harc::Reader::new(std::io::Cursor::new(&archive[..len])).is_err());
    }
}

#[test]
fn every_flipped_bit_fails_and_names_its_block() {
    let (mut archive, original) = sample();
    let blocks = frames::block_ranges(&archive);
    for (at, bit) in (0..archive.len()).flat_map(|at| (0..8).map(move |bit| (at, 1 << bit))) {
        archive[at] ^= bit;
        let Error::Damaged { block, cause, .. } = failure(&archive, &original) else {
            panic!("byte {at} is not called damage")
        };
        assert_eq!(block, blocks.iter().filter(|block| block.end <= at).count() as u64, "byte {at}");
        // The last block is a compact member, which has no block header.
        if let Some(range) = blocks[..blocks.len() - 1].iter().find(|block| block.contains(&at)) {
            assert_eq!(
                cause,
                match at - range.start {
                    4 if archive[at] == b'J' => Damage::Trailer,
                    ..BLOCK_HEADER => Damage::BlockHeader,
                    _ => Damage::PackedCrc,
                }
            );
        }
        archive[at] ^= bit;
    }
}

#[test]
fn dropped_repeated_swapped_and_foreign_blocks_fail() {
    let original = b"aaaabbbbcccc";
    let archive = frames::in_blocks(original.chunks(4));
    let other = frames::in_blocks(b"xxxxyyyyzzzz".chunks(4));
    let second = frames::block_ranges(&archive)[1].clone();
    let foreign = [&archive[..second.start], &other[second.clone()], &archive[second.end..]].concat();
    let cases = [
        (&[1, 2][..], 0),
        (&[0, 2], 1),
        (&[0, 0, 1, 2], 1),
        (&[0, 1, 2, 2], 3),
        (&[1, 0, 2], 0),
        (&[0, 2, 1], 1),
    ];
    for (damaged, due) in
        cases.map(|(order, due)| (frames::rearranged(&archive, order), due)).into_iter().chain([(foreign, 1)])
    {
        assert!(
            matches!(failure(&damaged, original), Error::Damaged { block, cause: Damage::Misplaced, .. } if block == due)
        );
    }
    let without_last = failure(&frames::rearranged(&archive, &[0, 1]), original);
    assert!(matches!(without_last, Error::Damaged { block: 2, cause: Damage::Trailer, .. }));
}

#[test]
fn what_is_not_damage_is_not_called_so() {
    for foreign in [&b""[..], b"plain text", b"xHRCA and more", &[0; 100], b"\x1f\x8b\x08\0\0\0\0\0"] {
        assert!(matches!(harc::decompress(foreign), Err(Error::NotAnArchive)));
    }
    let mut archive = harc::compress(b"data");
    let followed = [&archive[..], b"\0\0junk"].concat();
    assert!(
        matches!(failure(&followed, b"data"), Error::TrailingData { offset, .. } if offset == archive.len() as u64 + 2)
    );
    archive[5] = 4;
    frames::reseal(&mut archive[..FILE_HEADER]);
    assert!(matches!(failure(&archive, b""), Error::NewerVersion { version: 4, .. }));
    for (method, body) in [(99, &[0][..]), (8, &[4, 99])] {
        assert!(matches!(
            failure(&frames::around(method, body, b"data"), b""),
            Error::NewerMethod { block: 0, method: 99, .. }
        ));
    }
}

#[test]
fn bytes_that_decode_to_something_else_fail_the_crc_of_the_original() {
    assert_eq!(harc::decompress(&frames::around(1, b"a", b"aaaa")).unwrap(), b"aaaa");
    assert!(matches!(
        failure(&frames::around(1, b"b", b"aaaa"), b""),
        Error::Damaged { cause: Damage::RawCrc, .. }
    ));
}

#[test]
fn both_decoders_judge_a_damaged_stream_alike() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut accepted = 0;
    for seed in 0..24 {
        let text =
            logs::generate(if seed < 16 { Style::Odd } else { logs::TIDY[seed as usize % 8] }, seed, 5000);
        let stream = checked_stream(
            [Level::DEFAULT, Level::BEST, Level::FAST, Level::DEFAULT, Level::HUFFMAN][seed as usize % 5],
            &text,
        );
        for _ in 0..150 {
            let mut damaged = stream.clone();
            damaged[rng.usize(..stream.len())] ^= 1 << rng.u8(..8);
            let decoded = decode_stream(&damaged, text.len()).ok();
            assert!(
                decoded == reference::body(damaged[0], &damaged[1..], text.len(), &mut Default::default()),
                "seed {seed}"
            );
            accepted += usize::from(decoded.is_some());
        }
    }
    assert!(
        (300..3300).contains(&accepted),
        "{accepted}: both outcomes must be common for this to compare anything"
    );
}
