//! Later blocks follow what earlier ones have learnt. That may change their size, and never their content.

use std::io::Write;

use harc::internals::{BlockEncoder, Hints, Kernel, Lessons, Schedule};
use harc::{Compression, Encoder, Level, Source, Workers};

use crate::logs::{self, Style};
use crate::{COLUMNS, decode_stream, noise, small_blocks};

const BLOCK: usize = 64 << 10;
const LZ: u8 = 5;
/// A block that only follows its hints, and those that review their plans, their cut and their leanings.
const INDICES: [usize; 4] = [2, 7, 56, 96];

fn level(number: u32) -> Level {
    Level::new(number).unwrap()
}

fn encode(kernel: Kernel, level: Level, hints: &Hints, text: &[u8]) -> (Vec<u8>, Lessons) {
    let mut stream = Vec::new();
    let lessons = BlockEncoder::new(kernel).encode_with(level.into(), hints, text, &mut stream);
    (stream, lessons)
}

fn alone(level: Level, text: &[u8]) -> (Vec<u8>, Lessons) {
    encode(Kernel::chosen(), level, &Hints::default(), text)
}

/// Each block's stream, when they follow the schedule.
fn scheduled(level: Level, text: &[u8], block: usize) -> Vec<Vec<u8>> {
    let mut schedule = Schedule::new(level.into());
    let streams = text.chunks(block).map(|block| {
        let (stream, lessons) = encode(Kernel::chosen(), level, &schedule.start().unwrap(), block);
        schedule.record(lessons);
        assert!(decode_stream(&stream, block.len()).unwrap() == block);
        stream
    });
    streams.collect()
}

/// Logs of all kinds and some noise, in stretches that end anywhere in a block.
fn joined(seed: u64, blocks: usize) -> Vec<u8> {
    let (mut rng, mut text) = (fastrand::Rng::with_seed(seed), Vec::new());
    while text.len() < blocks * BLOCK {
        let len = rng.usize(BLOCK / 4..5 * BLOCK);
        text.extend(match rng.usize(..logs::TIDY.len() + 2) {
            0 => noise(rng.u64(..), len / 4),
            1 => logs::generate(Style::Odd, rng.u64(..), len),
            style => logs::generate(logs::TIDY[style - 2], rng.u64(..), len),
        });
    }
    text
}

/// Lines that look alike under every seed, while what predicts what, and which columns are numbers, change with it.
fn related_columns(seed: u64) -> Vec<u8> {
    let (mut rng, mut text) = (fastrand::Rng::with_seed(seed), String::new());
    let rules: [_; 6] = std::array::from_fn(|_| (rng.u8(..9), rng.usize(..6), rng.usize(..6)));
    let (mut values, mut totals) = ([0u64; 6], [0u64; 8]);
    while text.len() < BLOCK {
        for (column, &(rule, a, b)) in rules.iter().enumerate() {
            let total = &mut totals[values[a] as usize % 8];
            values[column] = match rule {
                0 => rng.u64(..8),
                1 => values[column] + rng.u64(..50),
                2 => values[a] + values[b],
                3 => values[a] % 8 * 7919,
                4 => 9_999_999_999_999_999 - rng.u64(..1000),
                5 => {
                    *total += values[b] % 1000;
                    *total
                }
                _ => rng.u64(..) >> rng.u32(10..64),
            } % 10u64.pow(16);
            let (name, value) = (["at", "user", "size", "took", "id", "next"][column], values[column]);
            text += &match rule {
                7 => format!("{name} 0x{value:x} "),
                8 if value % 7 == 0 => format!("{name} {}x{value}y ", rng.lowercase()),
                _ => format!("{name} {value} "),
            };
        }
        text += ["done\n", "failed\n", "again\n"][values[0] as usize % 3];
    }
    text.into_bytes()
}

#[test]
fn hints_from_any_other_text_lose_nothing_on_any_kernel() {
    let styles = logs::TIDY.into_iter().chain([Style::Odd; 3]).zip(0..);
    let mut texts = Vec::from_iter(styles.map(|(style, seed)| logs::generate(style, seed, BLOCK)));
    texts.extend([noise(1, BLOCK), vec![b'7'; BLOCK], b"1\n".repeat(BLOCK), related_columns(0)]);
    let (mut rng, mut steered) = (fastrand::Rng::with_seed(1), 0);
    for round in 0..60 {
        let level = level(if round % 20 == 0 { 9 } else { [3, 5, 6, 6, 7][round % 5] });
        let [teacher, text] = [0; 2].map(|_| &texts[rng.usize(..texts.len())]);
        let hints = Hints::forced(alone(level, teacher).1, INDICES[rng.usize(..INDICES.len())]);
        let streams = Vec::from_iter(
            Kernel::available().into_iter().map(|kernel| encode(kernel, level, &hints, text).0),
        );
        assert!(streams.iter().all(|stream| *stream == streams[0]), "round {round}");
        assert!(decode_stream(&streams[0], text.len()).unwrap() == *text, "round {round}");
        steered += usize::from(streams[0] != alone(level, text).0);
    }
    assert!(steered >= 10, "{steered}");
}

#[test]
fn plans_that_no_longer_fit_their_columns_lose_nothing_and_are_replaced() {
    let (mut lessons, mut sizes, mut steered) = (Lessons::default(), [0; 2], 0);
    for seed in 0..80 {
        let (text, hints) = (related_columns(seed), Hints::forced(lessons, 2));
        let (hinted, next) = encode(Kernel::chosen(), Level::DEFAULT, &hints, &text);
        assert!(decode_stream(&hinted, text.len()).unwrap() == text, "seed {seed}");
        let fresh = alone(Level::DEFAULT, &text).0;
        (sizes, lessons) = ([sizes[0] + hinted.len(), sizes[1] + fresh.len()], next);
        steered += usize::from(hinted != fresh);
    }
    assert!(steered >= 20 && sizes[0] * 100 <= sizes[1] * 101, "{steered} {sizes:?}");
}

#[test]
fn joined_logs_take_no_more_room_than_with_no_hints() {
    let text = joined(1, 64);
    let hinted = scheduled(Level::DEFAULT, &text, BLOCK);
    let fresh = Vec::from_iter(text.chunks(BLOCK).map(|block| alone(Level::DEFAULT, block).0));
    let steered = hinted.iter().zip(&fresh).filter(|(a, b)| a != b).count();
    let [hinted, fresh] = [hinted, fresh].map(|streams| streams.concat().len());
    assert!(steered >= 16 && hinted * 100 <= fresh * 101, "{steered} {hinted} {fresh}");
}

#[test]
fn the_archive_is_the_same_at_any_thread_count_and_from_any_source() {
    // The first goes beyond the schedule's longest lag.
    for (level, blocks) in [(level(4), 200), (Level::DEFAULT, 60), (level(8), 7)] {
        let (text, options) = (joined(blocks as u64, blocks), small_blocks().level(level));
        let archive = harc::compress_with(&text, options.threads(1));
        assert!(harc::decompress(&archive).unwrap() == text);
        assert!(harc::compress_with(&text, options.threads(40)) == archive, "{level:?}");

        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&text).unwrap();
        let (mut mapped, mut source) = (Vec::new(), Source::open(file.path()).unwrap());
        Compression::new(options).mapped(true).run(&mut source, &mut mapped, &Workers::new(3)).unwrap();
        assert!(mapped == archive, "{level:?}");
    }
}

#[test]
fn the_compressor_follows_the_schedule_and_a_log_that_grows_keeps_its_blocks() {
    let text = joined(2, 16);
    let streams = scheduled(Level::DEFAULT, &text, BLOCK);
    assert!(
        text.chunks(BLOCK).zip(&streams).any(|(block, stream)| alone(Level::DEFAULT, block).0 != *stream)
    );
    for len in [2 * BLOCK, 3 * BLOCK, 4 * BLOCK + 1, 9 * BLOCK - 1, text.len()] {
        let archive = harc::compress_with(&text[..len], small_blocks().threads(3));
        for (index, stream) in streams[..len / BLOCK].iter().enumerate() {
            assert!(memchr::memmem::find(&archive, &stream[1..]).is_some(), "block {index} of {len} bytes");
        }
    }
}

#[test]
fn flushes_at_the_same_places_give_the_same_archive() {
    let text = joined(3, 24);
    let archives = [1, 2, 7].map(|threads| {
        let mut encoder = Encoder::with_options(Vec::new(), small_blocks().threads(threads));
        let (mut rng, mut rest) = (fastrand::Rng::with_seed(1), &text[..]);
        while !rest.is_empty() {
            let len = [0, 1, 900, BLOCK, 3 * BLOCK + 5, 6 * BLOCK][rng.usize(..6)];
            encoder.write_all(rest.split_off(..len.min(rest.len())).unwrap()).unwrap();
            encoder.flush().unwrap();
        }
        encoder.finish().unwrap()
    });
    assert!(archives.iter().all(|archive| *archive == archives[0]));
    assert!(harc::decompress(&archives[0]).unwrap() == text);
}

#[test]
fn long_blocks_and_utf16_follow_hints_too() {
    let wide = Vec::from_iter(joined(4, 6).into_iter().flat_map(|byte| [byte, 0]));
    scheduled(Level::DEFAULT, &wide, 2 * BLOCK);

    let text = logs::generate(Style::Syslog, 1, 100_000).repeat(43);
    let (first, lessons) = alone(level(7), &text);
    let (second, _) = encode(Kernel::chosen(), level(7), &Hints::forced(lessons, 2), &text);
    assert!(decode_stream(&second, text.len()).unwrap() == text);
    assert!(second.len() * 100 <= first.len() * 101, "{} {}", second.len(), first.len());
}

/// Words among their positions, as in a page description. Each line starts with a number of this many digits.
fn typeset(digits: usize) -> Vec<u8> {
    let (mut rng, mut text) = (fastrand::Rng::with_seed(1), String::new());
    while text.len() < 4 * BLOCK {
        let number = format!("{:0digits$}", text.len() / 100);
        text += &format!("{number} BT\n{number} Td [");
        for _ in 0..rng.usize(12..20) {
            let mut letters = fastrand::Rng::with_seed(rng.u64(..300));
            let word = String::from_iter((0..letters.usize(3..10)).map(|_| letters.lowercase()));
            text += &format!("({word})-{}", 250 + rng.u32(..4) * 83);
        }
        text += &format!("]TJ\n{number} ET\n");
    }
    text.into_bytes()
}

#[test]
fn a_page_description_goes_to_lz_unless_its_lines_may_be_stamped() {
    assert_eq!([5, 6].map(|digits| alone(Level::DEFAULT, &typeset(digits)).0[0]), [LZ, COLUMNS]);
}

#[test]
fn text_with_no_times_that_the_model_hardly_shrinks_is_left_to_lz_by_later_blocks() {
    let methods = |stamp: &str| {
        let (mut rng, mut text) = (fastrand::Rng::with_seed(1), String::new());
        while text.len() < 24 * BLOCK {
            let name = String::from_iter((0..2).map(|_| rng.char('a'..'h')));
            let value = String::from_iter((0..120).map(|_| rng.alphanumeric()));
            text += &format!("{stamp}{name} {}{value} {}\n", rng.u8(..), rng.u8(..));
        }
        let streams = scheduled(Level::DEFAULT, &text.as_bytes()[..24 * BLOCK], 4 * BLOCK);
        [streams[0][0], streams[5][0]]
    };
    assert_eq!(methods(""), [COLUMNS, LZ]);
    assert_eq!(methods("10:15:07 "), [COLUMNS, COLUMNS]);
}
