//! Members whose writer was killed, with others after them.

use std::io::{self, Cursor, Read};

use harc::{Damage, Error, Listing, Query, Source, Window, Workers};

use crate::{frames, noise};

/// Gives a few bytes at a time, as a pipe may.
struct Trickle(Cursor<Vec<u8>>, fastrand::Rng);

impl Read for Trickle {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = out.len().min(self.1.usize(1..30));
        self.0.read(&mut out[..len])
    }
}

fn sources(archive: &[u8]) -> [Source; 2] {
    let bytes = || Cursor::new(archive.to_vec());
    [Source::from_seekable(bytes()), Source::from_reader(Trickle(bytes(), fastrand::Rng::with_seed(1)))]
}

/// The selected text, and how many cuts were reported.
fn read(query: &Query, source: Source, workers: &Workers) -> (Vec<u8>, usize) {
    let (mut out, mut cuts) = (Vec::new(), 0);
    for text in query.run(source.past_cuts(), workers).unwrap() {
        match text {
            Ok(text) => text.write_to(&mut out).unwrap(),
            Err(Error::Damaged { cause: Damage::Cut, .. }) => cuts += 1,
            Err(other) => panic!("{other}"),
        }
    }
    (out, cuts)
}

fn log(minute: usize, lines: usize) -> Vec<u8> {
    (0..lines)
        .flat_map(|line| format!("2024-05-01 10:{minute:02}:{line:02} word {line}\n").into_bytes())
        .collect()
}

/// The `pieces` of `member` whose blocks are whole at the start of `joined`. A next member's first bytes may
/// happen to be those that a block lacked.
fn survivors(member: &[u8], pieces: &[&[u8]], joined: &[u8]) -> Vec<u8> {
    let blocks = frames::block_ranges(member);
    pieces[..blocks.iter().take_while(|block| joined.starts_with(&member[..block.end])).count()].concat()
}

#[test]
fn every_query_goes_on_after_a_cut_at_any_byte() {
    let (old, new, workers) = (log(0, 6), log(1, 3), Workers::new(1));
    let window = Window::new(Some("2024-05-01 10:01"), None).unwrap();
    for pieces in [Vec::from_iter(old.chunks(50)), vec![&old[..]]] {
        let member = frames::in_blocks(pieces.iter().copied());
        for len in 1..member.len() {
            let archive = [&member[..len], &harc::compress(&new)].concat();
            let kept = survivors(&member, &pieces, &archive);
            let ending: &[u8] = if kept.last().is_some_and(|&last| last != b'\n') { b"\n" } else { b"" };
            let text = [&kept, ending, &new].concat();
            let lines = Vec::from_iter(text.split_inclusive(|&byte| byte == b'\n'));
            let count = lines.len() as u64;
            let cases = [
                (Query::new(), [&kept[..], &new].concat()),
                (Query::new().bytes(kept.len() as u64..), new.clone()),
                (Query::new().by_line(), text.clone()),
                (Query::new().tail(3), new.clone()),
                (Query::new().tail(4).numbered(), lines[lines.len().saturating_sub(4)..].concat()),
                (Query::new().lines(count - 3..count - 1), new[..new.len() / 3 * 2].to_vec()),
                (Query::new().within(window.clone()), new.clone()),
            ];
            for (query, expected) in cases {
                for source in sources(&archive) {
                    assert_eq!(read(&query, source, &workers), (expected.clone(), 1), "{query:?} at {len}");
                }
            }
            for list in [Listing::of, Listing::with_details] {
                for source in sources(&archive) {
                    let listing = list(source.past_cuts(), &workers).unwrap();
                    assert_eq!((listing.raw_len, listing.cuts.len()), ((kept.len() + new.len()) as u64, 1));
                }
            }
            // Unless it is asked for, nothing follows an error.
            for source in sources(&archive) {
                let mut texts = Vec::from_iter(Query::new().run(source, &workers).unwrap());
                assert!(texts.pop().unwrap().is_err(), "{len}");
                assert_eq!(Vec::from_iter(texts.into_iter().flat_map(|text| text.unwrap().to_vec())), kept);
            }
        }
    }
}

#[test]
fn many_cuts_among_large_blocks_lose_only_the_blocks_that_they_hit() {
    let (mut rng, workers) = (fastrand::Rng::with_seed(1), Workers::new(2));
    for _ in 0..60 {
        let (mut archive, mut expected) = (Vec::new(), Vec::new());
        for _ in 0..4 {
            // An archive inside the archive must not be taken for the next member.
            let text = [noise(rng.u64(..), rng.usize(..150_000)), harc::compress(b"inner")].concat();
            let pieces = Vec::from_iter(text.chunks(rng.usize(1000..70_000)));
            let member = frames::in_blocks(pieces.iter().copied());
            let near_edge = rng.choice(frames::block_ranges(&member)).unwrap().end + 50 - rng.usize(..55);
            let kept =
                &member[..if rng.bool() { near_edge } else { rng.usize(frames::FILE_HEADER..member.len()) }];
            // A crash of the system may leave zeros where the rest should be.
            let kept = [kept, &vec![0; rng.choice([0, 0, 5, 90_000]).unwrap()]].concat();
            expected.extend(survivors(&member, &pieces, &[&kept[..], b"\x89HRC"].concat()));
            archive.extend(kept);
        }
        archive.extend(harc::compress(b"last"));
        expected.extend(b"last");
        let mut file = tempfile::tempfile().unwrap();
        io::Write::write_all(&mut file, &archive).and_then(|()| io::Seek::rewind(&mut file)).unwrap();
        for source in [Source::from_file(file), Source::from_reader(Cursor::new(archive))] {
            assert!(read(&Query::new(), source, &workers) == (expected.clone(), 4));
        }
    }
}

#[test]
fn damage_inside_a_member_still_ends_the_reading() {
    let member = frames::in_blocks(log(0, 6).chunks(50));
    for at in 0..frames::block_ranges(&member)[2].end {
        let mut archive = [&member[..], &member].concat();
        archive[at] ^= 0x10;
        for source in sources(&archive) {
            let last = Query::new().run(source.past_cuts(), &Workers::new(1)).unwrap().last().unwrap();
            assert!(matches!(last, Err(Error::Damaged { cause, .. }) if cause != Damage::Cut), "{at}");
        }
    }
}
