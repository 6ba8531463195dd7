//! A search that leaves blocks undecoded finds what a search of the whole text does.

use harc::internals::{BlockDecoder, Kernel, check_ruling};
use harc::{Error, Level, Pattern, PatternOptions, Query, Source, Syntax, Workers};

use crate::frames::{self, columns_body, varint};
use crate::logs::{self, Style};
use crate::query::seekable;
use crate::{checked_stream, reference};

/// A piece of `text` that is cut at any byte, and may be changed so that it only nearly occurs.
fn piece(text: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    let start = rng.usize(..text.len());
    let mut piece = Vec::from_iter(
        text[start..].iter().copied().take(rng.usize(1..40)).take_while(|&byte| byte != b'\n'),
    );
    if rng.bool() && !piece.is_empty() {
        let at = rng.usize(..piece.len());
        piece[at] = b"0123456789 x:"[rng.usize(..13)];
    }
    piece
}

#[test]
fn no_piece_of_a_log_is_ruled_out_and_most_other_strings_are() {
    let (mut rng, mut decoder) = (fastrand::Rng::with_seed(1), BlockDecoder::new(Kernel::chosen()));
    for (style, seed) in logs::TIDY.into_iter().chain([Style::Odd; 8]).zip(0..) {
        let text = &logs::generate(style, seed, 30_000)[rng.usize(..200)..];
        let stream = checked_stream([Level::DEFAULT, Level::BEST][seed as usize % 2], text);
        let ruled_out =
            (0..500).filter(|_| check_ruling(&mut decoder, &stream, text, &piece(text, &mut rng))).count();
        if style != Style::Odd {
            assert!(ruled_out > 50, "{style:?}: {ruled_out}");
            for absent in [&b"OutOfMemory"[..], b"4815162342", b"203.0.113.77", b"no such line"] {
                assert!(
                    check_ruling(&mut decoder, &stream, text, absent),
                    "{style:?}: {}",
                    absent.escape_ascii()
                );
            }
        }
    }
}

#[test]
fn no_piece_of_a_bounded_number_is_ruled_out() {
    let (mut rng, mut decoder) = (fastrand::Rng::with_seed(3), BlockDecoder::new(Kernel::chosen()));
    for round in 0..60 {
        // Each column climbs through a power of ten or another round number.
        let (step, mut features) = (1 << rng.u32(1..9), reference::Features::new());
        let mut number = rng.u64(1..3) * 10u64.pow(rng.u32(6..13)) - 100 * step;
        let mut text = String::new();
        for _ in 0..400 {
            number += 1 + rng.u64(..step);
            let value = match round % 4 {
                0 => format!("{number}"),
                1 => format!("id-{number:014}"),
                2 => format!("{}.{:03}ms", number / 1000, number % 1000),
                _ => format!("{}.{}", number / 1000, format!("{:03}", number % 1000).trim_end_matches('0')),
            };
            text += &format!("the valve on the north tank reads {value} at present\n");
        }
        let (text, stream) = (text.as_bytes(), checked_stream(Level::DEFAULT, text.as_bytes()));
        reference::body(stream[0], &stream[1..], text.len(), &mut features).unwrap();
        assert!(features.contains("bounds"), "round {round}");
        for line in text.split(|&byte| byte == b'\n').step_by(3).filter(|line| !line.is_empty()) {
            let needle = &line[rng.usize(32..38)..line.len() - rng.usize(9..14)];
            assert!(!check_ruling(&mut decoder, &stream, text, needle));
        }
    }
}

/// A stream that no encoder of ours would write: slots touch each other and words, values are empty, and shapes
/// hold any bytes. Returns it with its text.
fn strange_stream(rng: &mut fastrand::Rng, method: u8) -> Option<(Vec<u8>, Vec<u8>)> {
    let word = |rng: &mut fastrand::Rng, most: usize| {
        Vec::from_iter((0..rng.usize(..most)).map(|_| b"ab10 "[rng.usize(..5)]))
    };
    let (mut templates, mut order, mut heads, mut texts) =
        (Vec::new(), Vec::new(), [Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
    for _ in 0..rng.usize(1..4) {
        for _ in 0..rng.usize(..4) {
            templates.extend(word(rng, 3));
            templates.extend(if rng.u8(..8) == 0 { vec![2, b"a1\n"[rng.usize(..3)]] } else { Vec::new() });
            let column = rng.usize(..2);
            templates.extend([1, 1 + column as u8]);
            heads[column].push([2, 0, 84 + 15 * column as u8][rng.usize(..2 + column)]);
            if heads[column].ends_with(&[2]) {
                texts[column].extend(word(rng, 4).into_iter().chain([b'\n']));
            }
        }
        templates.extend([word(rng, 3), if rng.bool() { vec![b'\n'] } else { vec![1, 0] }].concat());
        order.push(2);
    }
    // A long line makes room for the streams within the format's limits.
    let filler = [&[b'.'; 99][..], b"\n"].concat();
    (templates, order) = ([templates, filler].concat(), [order, vec![2]].concat());
    let (prefix, tail, named) = (word(rng, 3), word(rng, 3), |stream: &[u8]| varint(2 * stream.len()));
    let hex = method == 9 && tail.is_empty();
    let shape =
        [
            &[
                rng.u8(..2) | if hex { 0xe0 } else { 0 },
                if method == 9 { 0x90 } else { 0 },
                prefix.len() as u8,
            ][..],
            &prefix,
            &[tail.len() as u8],
            &tail,
        ]
        .concat();
    let layout = [
        &[3, 0, 1][..],
        &named(&order),
        &named(&templates),
        &[0, 1],
        &named(&heads[0]),
        &named(&texts[0]),
        &[4, 4, 2 * rng.u8(..60), 1],
        &shape,
        &[1],
        &named(&heads[1]),
        &[0],
        &named(&texts[1]),
    ];
    let pools = [
        &[&order[..], &heads[0]].concat()[..],
        &heads[1],
        &[],
        &[&templates[..], &texts[0], &texts[1]].concat(),
        &[],
        &[],
    ];
    let body = columns_body(method, &layout.concat(), pools);
    let text = (100..250).find_map(|len| reference::body(method, &body, len, &mut Default::default()))?;
    Some(([&[method][..], &body].concat(), text))
}

#[test]
fn the_proof_holds_for_streams_that_only_the_format_allows() {
    let (mut rng, mut decoder, mut ruled_out) =
        (fastrand::Rng::with_seed(2), BlockDecoder::new(Kernel::chosen()), 0);
    for round in 0..1000 {
        let (stream, text) = strange_stream(&mut rng, [6, 9][round % 2]).unwrap();
        assert_eq!(crate::decode_stream(&stream, text.len()).unwrap(), text);
        for _ in 0..20 {
            let needle = piece(&[b"ab", &text[..text.len() - 98]].concat(), &mut rng);
            ruled_out +=
                usize::from(check_ruling(&mut decoder, &stream, &text, &needle[..needle.len().min(7)]));
        }
    }
    assert!(ruled_out > 2000, "{ruled_out}");
}

/// Each line that a query shows: its number, offset, role and bytes.
fn shown(query: &Query, source: Source) -> Vec<(u64, u64, bool, Vec<u8>)> {
    let mut lines = Vec::new();
    for text in query.run(source, &Workers::new(2)).unwrap().map(Result::unwrap) {
        let mut offset = text.offset();
        for (line, number) in text.lines().zip(text.line().unwrap()..) {
            lines.push((number, offset, text.is_context(), line.to_vec()));
            offset += line.len() as u64;
        }
    }
    lines
}

#[test]
fn a_search_of_an_archive_is_that_of_its_text() {
    let mut rng = fastrand::Rng::with_seed(3);
    let golden = |name: &str| {
        std::fs::read(format!("{}/tests/golden/v1-{name}.harc", env!("CARGO_MANIFEST_DIR"))).unwrap()
    };
    let ours = frames::in_blocks(
        [logs::mixture(160_000), logs::generate(Style::Odd, 1, 30_000)].concat().chunks(5003),
    );
    for archive in [ours, ["access", "java", "json", "odd", "syslog", "tsv", "ids"].map(golden).concat()] {
        let text = harc::decompress(&archive).unwrap();
        let borders = Vec::from_iter(
            harc::Reader::new(std::io::Cursor::new(&archive))
                .unwrap()
                .blocks()
                .iter()
                .map(|block| block.raw_range().start as usize),
        );
        for round in 0..300 {
            let border = borders[rng.usize(1..borders.len())];
            let from = if round % 2 == 0 { &text[border - 20..border + 20] } else { &text };
            let patterns = Vec::from_iter(
                (0..[1, 1, 2, 30][round % 4]).map(|_| piece(from, &mut rng)).filter(|piece| piece.len() > 4),
            );
            let options = PatternOptions::new()
                .syntax(Syntax::Fixed)
                .unicode(rng.bool())
                .ignore_case(rng.bool())
                .whole_words(rng.u8(..4) == 0);
            let plain = Query::new().matching(Pattern::any_of(&patterns, options).unwrap());
            let query = if rng.bool() {
                plain.clone()
            } else {
                plain.clone().context([0, 2, 90][rng.usize(..3)], rng.usize(..3))
            }
            .numbered();
            assert!(shown(&query, seekable(&archive)) == shown(&query, seekable(&text)), "round {round}");
            let splits = plain.splits(seekable(&archive), 12_000).unwrap();
            let texts = splits
                .iter()
                .flat_map(|split| plain.run_split(seekable(&archive), split, &Workers::new(1)).unwrap());
            assert!(
                Vec::from_iter(texts.flat_map(|text| text.unwrap().to_vec()))
                    == crate::query::select(&plain, seekable(&text)).unwrap(),
                "round {round}"
            );
        }
    }
}

#[test]
fn each_kind_of_pattern_keeps_its_matches() {
    let mut text = logs::generate(Style::Syslog, 1, 60_000);
    text.splice(31_000..31_000, " Mi\u{17f}\u{17f}ing \u{212a}EY-4711 d\u{c9}j\u{e0} ".bytes());
    let archive = frames::in_blocks(text.chunks(10_000));
    for (syntax, pattern) in [
        (Syntax::Extended, "(?i)missing"),
        (Syntax::Extended, "(?i)key-[0-9]{4}"),
        (Syntax::Extended, "(?i)d\u{e9}j\u{c0}"),
        (Syntax::Extended, "nowhere|EY-(absent)?47+1"),
        (Syntax::Extended, "(never){0,2}\\b4711\\b.*(d|other)"),
        (Syntax::Basic, "EY-47\\(1\\)\\1"),
        (Syntax::Perl, "EY-4711x? \\K."),
    ] {
        let query = Query::new()
            .matching(Pattern::any_of([pattern], PatternOptions::new().syntax(syntax)).unwrap())
            .numbered();
        assert_eq!(shown(&query, seekable(&archive)).len(), 1, "{pattern}");
    }
}

#[test]
fn a_block_that_is_skipped_has_passed_its_check() {
    let mut archive = frames::in_blocks(logs::generate(Style::Syslog, 1, 30_000).chunks(10_000));
    let last_byte = frames::block_ranges(&archive)[1].end - 1;
    archive[last_byte] ^= 1;
    let query = Query::new().matching(Pattern::new("OutOfMemory").unwrap());
    assert!(matches!(crate::query::select(&query, seekable(&archive)), Err(Error::Damaged { block: 1, .. })));
}
