//! Damage costs only the blocks that it touches, and every loss is reported.

use harc::{Error, Options};

use crate::frames::{self, BLOCK_HEADER, FILE_HEADER};
use crate::logs::{self, Style};
use crate::noise;

type Losses = Vec<(u64, Option<u64>)>;

fn recover(archive: &[u8]) -> (Vec<u8>, Losses) {
    let mut saved = Vec::new();
    let recovery = harc::recover(archive, &mut saved, Options::new().threads(1 + archive.len() % 2)).unwrap();
    assert_eq!(recovery.recovered, saved.len() as u64);
    (saved, recovery.losses.iter().map(|loss| (loss.start, loss.len)).collect())
}

/// Two members of four blocks of 1000 bytes.
fn sample() -> (Vec<u8>, Vec<u8>) {
    let text = logs::generate(Style::Syslog, 1, 8000);
    (text.chunks(4000).flat_map(|member| frames::in_blocks(member.chunks(1000))).collect(), text)
}

#[test]
fn overwritten_inserted_and_missing_bytes_cost_only_their_blocks() {
    let ((archive, text), mut rng) = (sample(), fastrand::Rng::with_seed(1));
    let blocks = frames::block_ranges(&archive);
    for round in 0..1500 {
        let start = rng.usize(..archive.len());
        let end = if round % 3 == 0 { start } else { archive.len().min(start + rng.usize(1..700)) };
        let filler: Vec<u8> = match round % 3 {
            0 => noise(round, rng.usize(1..100)),
            1 => archive[start..end].iter().map(|byte| !byte).collect(),
            _ => Vec::new(),
        };
        let damaged = [&archive[..start], &filler, &archive[end..]].concat();
        // Damage at a block's edge can, by chance, leave its bytes as they were.
        let survives = |block: &std::ops::Range<usize>| {
            damaged.windows(block.len()).any(|bytes| *bytes == archive[block.clone()])
        };
        let expected: Vec<u8> = blocks
            .iter()
            .zip(text.chunks(1000))
            .filter(|(block, _)| survives(block))
            .flat_map(|(_, raw)| raw.to_vec())
            .collect();
        let (saved, losses) = recover(&damaged);
        assert!(saved == expected, "round {round}");
        assert!(
            saved == text || !losses.is_empty(),
            "round {round} lost {start}..{end} of {blocks:?} in silence"
        );
        if losses.iter().all(|loss| loss.1.is_some()) {
            let lost = |at: usize| {
                losses.iter().any(|&(start, len)| (start..start + len.unwrap()).contains(&(at as u64)))
            };
            assert!(
                saved == Vec::from_iter((0..text.len()).filter(|&at| !lost(at)).map(|at| text[at])),
                "round {round}: {losses:?} after {start}..{end} of {blocks:?}"
            );
        }
    }
}

#[test]
fn a_destroyed_header_or_index_loses_nothing() {
    let (archive, text) = sample();
    let blocks = frames::block_ranges(&archive);
    for range in [
        0..FILE_HEADER,
        blocks[3].end..blocks[4].start - FILE_HEADER,
        blocks[4].start - FILE_HEADER..blocks[4].start,
        blocks[7].end..archive.len(),
    ] {
        for filler in [0, 0xff] {
            let mut damaged = archive.clone();
            damaged[range.clone()].fill(filler);
            assert!(recover(&damaged) == (text.clone(), vec![]), "{range:?}");
        }
    }
}

#[test]
fn a_file_cut_short_keeps_its_whole_blocks_and_says_that_more_may_be_lost() {
    let (archive, text) = sample();
    let cut = frames::block_ranges(&archive)[6].clone();
    assert!(recover(&archive[..cut.start]) == (text[..6000].to_vec(), vec![(6000, None)]));
    assert!(
        recover(&archive[..cut.end - 1]) == (text[..6000].to_vec(), vec![(6000, Some(1000)), (7000, None)])
    );
    assert!(recover(&archive[..archive.len() - 1]) == (text, vec![(8000, None)]));
}

#[test]
fn a_member_that_is_gone_is_a_loss_whatever_is_left_of_its_neighbours() {
    let [a, b, c] = ["A", "B", "C"].map(|name| {
        let text = String::from_iter((0..2000).map(|line| format!("{name} line {line}\n")));
        (frames::in_blocks([text.as_bytes()]), text.into_bytes())
    });
    for (case, damaged) in [
        [&a.0[..], &noise(1, b.0.len() + 4), &c.0[4..]].concat(),
        [&a.0[..], &vec![0; b.0.len() + 4], &c.0[4..]].concat(),
        [&a.0[..], &b.0[b.0.len() - 30..], &c.0].concat(),
        [&a.0[..], &b.0[b.0.len() - 1..], &c.0].concat(),
        [&a.0[..a.0.len() - 20], &noise(2, b.0.len() + 20), &c.0].concat(),
        [&a.0[..a.0.len() - 20], &c.0[FILE_HEADER..]].concat(),
        [&a.0[..], &b.0[..FILE_HEADER], &noise(3, b.0.len()), &c.0[FILE_HEADER..]].concat(),
    ]
    .iter()
    .enumerate()
    {
        let (saved, losses) = recover(damaged);
        assert!(saved == [&a.1[..], &c.1].concat() && !losses.is_empty(), "case {case}");
    }
    for cut in 1..61 {
        assert_eq!(recover(&a.0[..a.0.len() - cut]).1, [(a.1.len() as u64, None)], "{cut}");
    }
    assert_eq!(recover(&[&a.0[..], &[0; 99], &c.0, &[0; 9]].concat()).1, []);
}

#[test]
fn bytes_after_the_last_member_may_have_been_another() {
    let (archive, text) = sample();
    assert!(recover(&[&archive[..], &noise(4, 300)].concat()) == (text, vec![(8000, None)]));
}

#[test]
fn frames_of_different_members_are_not_joined_in_silence() {
    let (a, b) = (frames::in_blocks(b"aabbcc".chunks(2)), frames::in_blocks(b"xxyyzz".chunks(2)));
    let (in_a, in_b) = (frames::block_ranges(&a), frames::block_ranges(&b));
    // A hole that leaves the start of one member and the end of another, whose offsets fit.
    let spliced = [&a[..in_a[1].end], &b[in_b[2].start..]].concat();
    assert_eq!(recover(&spliced), (b"aabbzz".to_vec(), vec![(4, None)]));
    // The trailer of a shorter member, after blocks that came in order and after one that waits.
    let short = frames::in_blocks(b"qq".chunks(2));
    let trailer = &short[frames::block_ranges(&short)[0].end..];
    let (saved, losses) = recover(&[&a[..in_a[2].end], trailer].concat());
    assert_eq!((saved, losses), (b"aabbcc".to_vec(), vec![(6, None), (6, Some(2))]));
    let (saved, losses) = recover(&[&a[..FILE_HEADER], &a[in_a[2].clone()], trailer].concat());
    assert_eq!((saved, losses), (b"cc".to_vec(), vec![(0, Some(4)), (6, None), (6, Some(2))]));
    // Two members that each kept only their second block.
    let both = [&a[..FILE_HEADER], &a[in_a[1].clone()], &b[in_b[1].clone()]].concat();
    let losses = vec![(0, Some(2)), (4, None), (4, Some(2)), (8, None)];
    assert_eq!(recover(&both), (b"bbyy".to_vec(), losses));
    // The same one-block member twice, with all that lay between them gone.
    let (saved, losses) = recover(&[&short[..short.len() - trailer.len()], &short[FILE_HEADER..]].concat());
    assert_eq!((saved, losses), (b"qqqq".to_vec(), vec![(2, None)]));
}

#[test]
fn unexplained_bytes_are_reported_where_they_stand() {
    let archive = frames::in_blocks(b"aaabbbccc".chunks(3));
    let at = frames::block_ranges(&archive)[2].start;
    let damaged = [&archive[..at], &noise(5, 50), &archive[at..]].concat();
    assert_eq!(recover(&damaged), (b"aaabbbccc".to_vec(), vec![(6, None)]));
    let mut saved = Vec::new();
    let recovery = harc::Workers::new(2).recover(&damaged[..], &mut saved).unwrap();
    assert_eq!((&saved[..], recovery.losses.len()), (&b"aaabbbccc"[..], 1));
}

#[test]
fn swapped_and_repeated_blocks_are_put_right() {
    let archive = frames::in_blocks(b"aabbccdd".chunks(2));
    for order in [&[1, 0, 2, 3][..], &[0, 3, 2, 1], &[0, 1, 1, 2, 3]] {
        assert_eq!(recover(&frames::rearranged(&archive, order)), (b"aabbccdd".to_vec(), vec![]));
    }
    assert_eq!(
        recover(&frames::rearranged(&archive, &[1, 2])),
        (b"bbcc".to_vec(), vec![(0, Some(2)), (6, Some(2))])
    );
}

#[test]
fn an_archive_stored_inside_is_not_taken_for_the_outer_one() {
    let inner = frames::in_blocks(noise(2, 30_000).chunks(10_000));
    let mut outer = frames::in_blocks([&b"before"[..], &inner, b"after"]);
    assert!(harc::decompress(&outer).unwrap() == [&b"before"[..], &inner, b"after"].concat());
    let stored = frames::block_ranges(&outer)[1].start;
    outer[stored..stored + BLOCK_HEADER].fill(0);
    assert_eq!(recover(&outer), (b"beforeafter".to_vec(), vec![(6, Some(inner.len() as u64))]));
}

#[test]
fn no_payload_holds_the_sync_word_wherever_the_input_does() {
    for at in (0..5).chain(16_378..16_388).chain([39_996]) {
        let mut input = noise(4, 40_000);
        input[at..at + 4].copy_from_slice(b"\x89HRC");
        let archive = harc::compress(&input);
        assert_eq!(archive.windows(4).filter(|word| word == b"\x89HRC").count(), 3, "{at}");
        assert!(recover(&archive) == (input, vec![]));
    }
}

#[test]
fn what_has_no_frame_is_no_archive() {
    assert!(matches!(
        harc::recover(&noise(3, 600_000)[..], Vec::new(), Options::new()),
        Err(Error::NotAnArchive)
    ));
}
