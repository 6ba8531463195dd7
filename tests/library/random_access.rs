//! The `Read + Seek` reader.

use std::io::{Cursor, Read, Seek, SeekFrom};

use harc::{Damage, Error, Reader};

use crate::logs::{self, Style};
use crate::{frames, small_blocks};

/// Several members, one of them empty, with padding between and after.
fn sample() -> (Vec<u8>, Vec<u8>) {
    let text = logs::generate(Style::Odd, 1, 300_000);
    let (first, second) = (
        harc::compress_with(&text[..200_000], small_blocks()),
        frames::in_blocks(text[200_000..].chunks(9999)),
    );
    ([first, vec![0; 10_000], harc::compress(b""), second, vec![0; 7]].concat(), text)
}

#[test]
fn reads_after_any_seek_are_those_of_the_original() {
    let ((archive, text), mut rng) = (sample(), fastrand::Rng::with_seed(1));
    let (mut reader, mut plain) = (Reader::new(Cursor::new(archive)).unwrap(), Cursor::new(&text));
    for _ in 0..300 {
        let step = rng.i64(-310_000..310_000);
        let to = [SeekFrom::Start(step.unsigned_abs()), SeekFrom::Current(step / 4), SeekFrom::End(step)]
            [rng.usize(..3)];
        assert_eq!(reader.seek(to).ok(), plain.seek(to).ok());
        let (len, mut got, mut expected) = (rng.u64(..70_000), Vec::new(), Vec::new());
        (&mut reader).take(len).read_to_end(&mut got).unwrap();
        (&mut plain).take(len).read_to_end(&mut expected).unwrap();
        assert!(got == expected);
    }
}

#[test]
fn blocks_tile_the_original_and_lines_are_found() {
    let (archive, text) = sample();
    let starts: Vec<u64> = [0]
        .into_iter()
        .chain((1..).zip(&text).filter(|(_, byte)| **byte == b'\n').map(|(after, _)| after))
        .collect();
    let mut reader = Reader::new(Cursor::new(&archive)).unwrap();
    let mut end = 0;
    for block in reader.blocks() {
        let newlines_before = |at: u64| starts.partition_point(|&start| start <= at) as u64 - 1;
        assert_eq!(block.newline_range(), newlines_before(end)..newlines_before(block.raw_range().end));
        assert_eq!(std::mem::replace(&mut end, block.raw_range().end), block.raw_range().start);
        assert!(archive[block.archive_range().start as usize..].starts_with(b"\x89HRCB"));
    }
    assert_eq!((end, reader.raw_len(), reader.newlines()), (300_000, 300_000, starts.len() as u64 - 1));
    for line in 0..starts.len() + 2 {
        assert_eq!(reader.seek_line(line as u64).unwrap(), starts.get(line).copied().unwrap_or(300_000));
    }
}

#[test]
fn only_the_blocks_needed_are_decoded() {
    let mut archive = frames::in_blocks(b"one two six".chunks(4));
    let second = frames::block_ranges(&archive)[1].clone();
    archive[second.end - 1] ^= 1;
    let (mut reader, mut word) = (Reader::new(Cursor::new(archive)).unwrap(), [0; 3]);
    let mut word_at = |at| {
        reader
            .seek(SeekFrom::Start(at))
            .and_then(|_| reader.read_exact(&mut word))
            .map(|()| word)
            .map_err(Error::from)
    };
    assert!(matches!(word_at(4), Err(Error::Damaged { block: 1, cause: Damage::PackedCrc, .. })));
    assert_eq!([word_at(8).unwrap(), word_at(0).unwrap()], [*b"six", *b"one"]);
}

#[test]
fn swapped_blocks_of_one_size_do_not_pass() {
    let swapped = frames::rearranged(&frames::in_blocks(b"one two ".chunks(4)), &[1, 0]);
    let error = Reader::new(Cursor::new(swapped)).unwrap().read(&mut [0]).unwrap_err();
    assert!(matches!(error.into(), Error::Damaged { block: 0, cause: Damage::Misplaced, .. }));
}
