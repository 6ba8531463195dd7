//! Short inputs: compact members, and the method for short text.

use std::io::{Cursor, Read, Write};

use harc::internals::{BlockEncoder, Kernel, Methods};
use harc::{
    BlockSize, Compression, Damage, Dating, Encoder, Error, Level, Options, Query, Reader, Source, Workers,
};

use crate::logs::{self, Style};
use crate::{decode_stream, frames, levels, noise, reference};

const SHORT: u8 = 11;

fn serial() -> Options {
    Options::new().threads(1)
}

fn is_compact(archive: &[u8]) -> bool {
    archive[5] == 3 && archive[9] >= 0x80
}

/// The original, as the index finds it from the end.
fn by_index(archive: &[u8]) -> Result<Vec<u8>, Error> {
    let mut all = Vec::new();
    Reader::new(Cursor::new(archive))?.read_to_end(&mut all)?;
    Ok(all)
}

/// Texts whose members are empty, stored, dated, and coded with fixed codes.
fn samples() -> Vec<(Vec<u8>, Vec<u8>)> {
    let texts =
        [Vec::new(), noise(1, 9), logs::generate(Style::Syslog, 1, 300), logs::generate(Style::Java, 1, 200)];
    let options = serial().dating(Dating::year(2021).unwrap());
    Vec::from_iter(texts.map(|text| (harc::compress_with(&text, options), text)))
}

#[test]
fn a_short_input_costs_a_few_bytes_of_frame_and_both_decoders_read_it() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (round, level) in (0..300).zip(levels().cycle()) {
        let len = if round < 40 { round } else { rng.usize(..1 << (6 + round % 9)) };
        let text = match round % 7 {
            0 => noise(round as u64, len),
            1 => "журнал 日志 12\n".bytes().cycle().take(len).collect(),
            2 => logs::generate(Style::Odd, round as u64, len),
            _ => logs::generate(logs::TIDY[round % 8], round as u64, len),
        };
        let archive = harc::compress_with(&text, serial().level(level));
        assert!(
            is_compact(&archive) && archive.len() <= text.len() + if len < 128 { 22 } else { 26 },
            "{round}"
        );
        assert!(
            harc::decompress_with(&archive, serial()).unwrap() == text && by_index(&archive).unwrap() == text
        );
        assert!(reference::archive(&archive, &mut Default::default()) == Some(text), "{round}");
    }
}

#[test]
fn the_limit_is_the_same_for_every_writer_and_a_flush_makes_a_full_member() {
    let text = logs::generate(Style::Syslog, 1, 65_537);
    for (len, block_size) in [65_535, 65_536, 65_537]
        .into_iter()
        .flat_map(|len| [(len, BlockSize::MIN), (len, BlockSize::DEFAULT)])
    {
        let options = serial().block_size(block_size).dating(Dating::year(2021).unwrap());
        let (archive, mut piped) = (harc::compress_with(&text[..len], options), Vec::new());
        let mut source = Source::from_reader(Cursor::new(text[..len].to_vec()));
        Compression::new(options).run(&mut source, &mut piped, &Workers::new(2)).unwrap();
        assert!(piped == archive && by_index(&archive).unwrap() == text[..len]);
        assert_eq!(is_compact(&archive), len <= 65_536);
    }
    let flushed = frames::in_blocks([&text[..500]]);
    assert_eq!((is_compact(&flushed), flushed[frames::FILE_HEADER + 5]), (false, SHORT));
}

#[test]
fn a_compatible_archive_has_nothing_of_version_3() {
    for (len, level) in [0, 1, 300, 5000, 70_000]
        .into_iter()
        .flat_map(|len| levels().step_by(3).map(move |level| (len, level)))
    {
        let text = logs::generate(Style::Syslog, 1, len);
        let options = serial().level(level).block_size(BlockSize::MIN).dating(Dating::CLOCK).compatible(true);
        let mut encoder = Encoder::with_options(Vec::new(), options);
        encoder.write_all(&text).unwrap();
        let mut features = reference::Features::new();
        assert!(reference::archive(&encoder.finish().unwrap(), &mut features) == Some(text));
        assert!(features.contains("version 2") && !features.contains("short"), "{features:?}");
    }
}

#[test]
fn any_cut_and_any_flipped_bit_is_refused_and_costs_only_its_member() {
    let [before, after] = [&b"before\n"[..], b"after\n"].map(harc::compress);
    for (member, text) in samples() {
        let flips = (0..8 * member.len()).map(|bit| {
            let mut flipped = member.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            (flipped, bit / 8 < frames::FILE_HEADER)
        });
        for (damaged, is_header) in (1..member.len()).map(|len| (member[..len].to_vec(), false)).chain(flips)
        {
            let joined = [&before[..], &damaged, &after].concat();
            for archive in [&damaged, &joined] {
                assert!(
                    matches!(harc::decompress_with(archive, serial()), Err(Error::Damaged { .. })),
                    "{archive:?}"
                );
                assert!(
                    by_index(archive).is_err()
                        && reference::archive(archive, &mut Default::default()).is_none()
                );
            }
            let mut saved = Vec::new();
            let losses = harc::recover(&joined[..], &mut saved, serial()).unwrap().losses;
            let kept = if is_header { &text[..] } else { b"" };
            assert_eq!(
                (saved, losses.is_empty()),
                ([b"before\n", kept, b"after\n"].concat(), is_header),
                "{damaged:?}"
            );
        }
    }
}

#[test]
fn reading_goes_on_after_a_cut_and_stops_at_other_damage() {
    let (after, workers) = (harc::compress(b"after\n"), Workers::new(1));
    let read = |archive: Vec<u8>| {
        let texts =
            Query::new().run(Source::from_reader(Cursor::new(archive)).past_cuts(), &workers).unwrap();
        Vec::from_iter(texts.map(|text| match text {
            Ok(text) => Ok(text.to_vec()),
            Err(Error::Damaged { cause, .. }) => Err(cause),
            Err(other) => panic!("{other}"),
        }))
    };
    for (mut member, _) in samples() {
        for len in 1..member.len() {
            assert_eq!(
                read([&member[..len], &after].concat()),
                [Err(Damage::Cut), Ok(b"after\n".to_vec())],
                "{len}"
            );
        }
        *member.last_mut().unwrap() ^= 1;
        assert_eq!(read([&member[..], &after].concat()), [Err(Damage::PackedCrc)]);
    }
}

#[test]
fn members_of_every_kind_are_found_from_the_end_without_reading_the_large_ones() {
    let ends_in_zero =
        (0..).map(|n: u32| n.to_string()).find(|text| harc::compress(text.as_bytes()).ends_with(&[0]));
    let mut parts = samples();
    let others = [ends_in_zero.unwrap().into_bytes(), noise(2, 65_536), harc::compress(b"an archive inside")];
    parts.extend(others.map(|text| (harc::compress(&text), text)));
    assert!(!is_compact(&parts[6].0), "a compact member cannot hold the sync word");
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..60 {
        // Only the index gets past this block's header.
        let mut archive = frames::in_blocks([&b"first"[..]]);
        archive[frames::FILE_HEADER] = b'?';
        let mut text = Vec::new();
        for (member, part) in (0..6).map(|_| rng.choice(&parts).unwrap().clone()).collect::<Vec<_>>() {
            archive.extend(member);
            archive.extend(vec![0; rng.choice([0, 0, 1, 3000]).unwrap()]);
            text.extend(part);
        }
        let (mut reader, mut rest) = (Reader::new(Cursor::new(&archive)).unwrap(), Vec::new());
        std::io::Seek::seek_relative(&mut reader, 5).and_then(|()| reader.read_to_end(&mut rest)).unwrap();
        assert!(rest == text);
    }
}

#[test]
fn both_decoders_judge_a_damaged_short_stream_alike() {
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(2), 0);
    let mut encoder = BlockEncoder::new(Kernel::chosen());
    encoder.methods = Methods::Version3;
    for (seed, style) in (0..).zip(logs::TIDY) {
        let (text, mut stream) = (logs::generate(style, seed, 600), Vec::new());
        encoder.encode(Level::FAST.into(), &text, &mut stream);
        assert_eq!(stream[0], SHORT);
        for _ in 0..150 {
            let mut damaged = stream.clone();
            damaged[rng.usize(1..stream.len())] ^= 1 << rng.u8(..8);
            let decoded = decode_stream(&damaged, text.len()).ok();
            assert!(decoded == reference::body(SHORT, &damaged[1..], text.len(), &mut Default::default()));
            accepted += usize::from(decoded.is_some());
        }
    }
    assert!((100..1100).contains(&accepted), "{accepted}: both outcomes must be common");
}
