//! Every byte comes back, and the archive depends on nothing but the input and the options.

use std::io::Write;

use harc::internals::{BlockEncoder, Kernel};
use harc::{BlockSize, Encoder, Error, Level, Options};

use crate::logs::{self, Style};
use crate::{COLUMNS, checked_stream, levels, noise, reference, small_blocks};

fn round_trip(input: &[u8], options: Options) -> Vec<u8> {
    let archive = harc::compress_with(input, options);
    assert!(harc::decompress(&archive).unwrap() == input, "{} bytes with {options:?}", input.len());
    archive
}

#[test]
fn every_small_size() {
    let sources = [
        logs::generate(Style::Odd, 1, 300),
        noise(1, 300),
        vec![b'x'; 300],
        (0..=255).cycle().take(300).collect(),
    ];
    for len in 0..=300 {
        for (source, level) in sources.iter().flat_map(|source| {
            [Level::HUFFMAN, Level::FAST, Level::DEFAULT, Level::BEST].map(|level| (source, level))
        }) {
            assert!(round_trip(&source[..len], Options::new().level(level).threads(1)).len() <= len + 128);
        }
    }
}

#[test]
fn sizes_around_block_boundaries() {
    let (block, source) = (BlockSize::MIN.get(), logs::generate(Style::Odd, 2, 140_000));
    for len in
        [block, 2 * block].into_iter().flat_map(|edge| [edge - 64, edge - 1, edge, edge + 1, edge + 63])
    {
        levels().for_each(|level| drop(round_trip(&source[..len], small_blocks().level(level))));
    }
}

#[test]
fn odd_logs_at_every_level_and_kernel_and_through_the_reference_decoder() {
    let mut modelled = 0;
    for seed in 0..16 {
        let text = logs::generate(Style::Odd, seed, 20_000 + 3001 * seed as usize);
        for level in levels() {
            let stream = checked_stream(level, &text);
            assert!(
                reference::body(stream[0], &stream[1..], text.len(), &mut Default::default()).unwrap()
                    == text
            );
            modelled += usize::from(stream[0] == COLUMNS);
        }
    }
    assert!(modelled >= 16 * 6, "only {modelled} of the runs reached the log model");
}

#[test]
fn other_encodings_and_lines_longer_than_a_block() {
    let text = logs::generate(Style::Java, 3, 150_001);
    let wide = |pair: fn(u8) -> [u8; 2]| {
        Vec::from_iter(text.iter().flat_map(|&byte| pair(byte)).skip(1).chain([0, 7]))
    };
    let replaced =
        |with: u8| Vec::from_iter(text.iter().map(|&byte| if byte == b'\n' { with } else { byte }));
    let long_line = [&text[..], &b"7 ".repeat(400_000), &text].concat();
    for input in [wide(|byte| [byte, 0]), wide(|byte| [0, byte]), replaced(b'\r'), replaced(0), long_line] {
        round_trip(&input, small_blocks());
        checked_stream(Level::DEFAULT, &input);
    }
}

#[test]
fn input_that_is_hard_on_the_model() {
    let mut rng = fastrand::Rng::with_seed(4);
    let mut lines = |count: usize, line: &mut dyn FnMut(&mut fastrand::Rng) -> String| {
        (0..count).map(|_| line(&mut rng) + "\n").collect::<String>()
    };
    let word = |rng: &mut fastrand::Rng| (0..7).map(|_| rng.lowercase()).collect::<String>();
    let names: Vec<_> = (0..6000).map(|seed| word(&mut fastrand::Rng::with_seed(seed))).collect();
    for text in [
        lines(60_000, &mut |rng| format!("12:00:{:02} {} {}", rng.u8(..60), word(rng), word(rng))),
        lines(10_000, &mut |rng| (0..50).map(|_| format!("{},", rng.u8(..10))).collect()),
        lines(1, &mut |rng| (0..1_000_000).map(|_| format!("{} ", rng.u8(..))).collect()),
        lines(30_000, &mut |rng| (0..20).map(|_| format!("{},", rng.u16(..))).collect()),
        lines(60_000, &mut |rng| {
            format!("12:00:00 {} {} {}", rng.u16(..), names[rng.usize(..6000)], rng.u16(..))
        }),
    ] {
        assert!(round_trip(text.as_bytes(), Options::new()).len() < text.len() * 2 / 3);
    }
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_on_how_the_input_arrives() {
    // Unlike blocks follow one another, so that anything left in reused scratch would show.
    let input = [logs::mixture(600_000), noise(5, 70_000), logs::generate(Style::Odd, 5, 200_000)].concat();
    for level in [Level::HUFFMAN, Level::FAST, Level::DEFAULT, Level::BEST] {
        let options = small_blocks().level(level);
        let expected = round_trip(&input, options.threads(1));
        for (threads, piece) in [(2, 1 << 20), (3, 65_536), (8, 977)] {
            let mut encoder = Encoder::with_options(Vec::new(), options.threads(threads));
            input.chunks(piece).for_each(|piece| encoder.write_all(piece).unwrap());
            assert!(encoder.finish().unwrap() == expected);
            assert!(harc::decompress_with(&expected, Options::new().threads(threads)).unwrap() == input);
        }
    }
}

#[test]
fn noise_barely_grows_and_a_run_costs_its_frame() {
    let input = noise(6, 9_000_000);
    assert!(round_trip(&input, Options::new()).len() <= input.len() + 128 + input.len() / 2000);
    assert_eq!(round_trip(&vec![0; 4 << 20], Options::new()).len(), 14 + 46 + 1 + 81);
}

#[test]
fn members_concatenate_with_or_without_padding() {
    let (a, b) = (harc::compress(b"first\n"), harc::compress_with(&[b'b'; 100_000], small_blocks()));
    let joined = [&a[..], &harc::compress(b""), &[0; 20_000], &b, &a, &[0]].concat();
    assert!(harc::decompress(&joined).unwrap() == [&b"first\n"[..], &[b'b'; 100_000], b"first\n"].concat());
}

#[test]
fn options_out_of_range_are_refused() {
    assert!(matches!(Level::new(0), Err(Error::InvalidLevel { level: 0, .. })));
    assert!(matches!(Level::new(10), Err(Error::InvalidLevel { level: 10, .. })));
    for size in [(64 << 10) - 1, (64 << 20) + 1, 1 << 40 | 1 << 20] {
        assert!(matches!(BlockSize::new(size), Err(Error::InvalidBlockSize { bytes, .. }) if bytes == size));
    }
}

#[test]
fn a_block_of_nothing_but_templates_does_not_depend_on_the_block_before() {
    let mut rng = fastrand::Rng::with_seed(8);
    let with_text: String = (0..300)
        .map(|_| {
            format!(
                "12:00:00 the key is 1{}\n",
                String::from_iter((0..rng.usize(9..40)).map(|_| rng.lowercase()))
            )
        })
        .collect();
    for level in [Level::DEFAULT, Level::BEST] {
        let mut used = BlockEncoder::new(Kernel::chosen());
        for _ in 0..5 {
            let lines = (0..3000).map(|_| format!("12:00:00 valve {} is open\n", rng.char('a'..'k')));
            let (text, mut streams) = (String::from_iter(lines), [Vec::new(), Vec::new()]);
            used.encode(level.into(), with_text.as_bytes(), &mut Vec::new());
            used.encode(level.into(), text.as_bytes(), &mut streams[0]);
            BlockEncoder::new(Kernel::chosen()).encode(level.into(), text.as_bytes(), &mut streams[1]);
            assert!(streams[0] == streams[1] && streams[0][0] == crate::COLUMNS);
        }
    }
}
