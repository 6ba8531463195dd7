//! Least ratios on generated data. They are some 5% below what is reached, and far above what LZ gives a log.

use harc::{Level, Options};

use crate::logs::{self, Style};
use crate::{COLUMNS, levels, noise};

fn size(input: &[u8], level: Level) -> usize {
    harc::compress_with(input, Options::new().level(level)).len()
}

fn ratio(input: &[u8], level: u32) -> f64 {
    input.len() as f64 / size(input, Level::new(level).unwrap()) as f64
}

/// Sentences over a skewed vocabulary, with recurring phrases and no digit.
fn prose(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    let words: Vec<String> =
        (0..4000).map(|_| (0..rng.u8(2..9)).map(|_| rng.lowercase()).chain([' ']).collect()).collect();
    let (mut text, mut word) = (Vec::new(), 0);
    while text.len() < len {
        word =
            if rng.bool() { (word * 7 + rng.usize(..2)) % 4000 } else { rng.usize(..4000) >> rng.u32(..10) };
        text.extend(words[word].bytes());
    }
    text
}

#[test]
fn every_style_of_log_is_modelled() {
    for (style, least) in logs::TIDY.into_iter().zip([38.5, 64.0, 23.5, 24.5, 17.0, 15.5, 39.5, 11.5]) {
        let text = logs::generate(style, 1, 1 << 20);
        assert_eq!(harc::compress(&text)[14 + 5], COLUMNS, "{style:?}");
        let [lz, quick, default, best] = [2, 3, 6, 9].map(|level| ratio(&text, level));
        assert!(
            quick > 1.3 * lz && default > least && best > least,
            "{style:?}: {lz} {quick} {default} {best}"
        );
    }
}

#[test]
fn each_level_is_smaller_than_the_one_before() {
    let text = prose(2 << 20);
    let sizes: Vec<_> = levels().map(|level| size(&text, level)).collect();

    assert!(sizes.is_sorted_by(|a, b| a > b), "{sizes:?}");
    assert!(
        sizes[1] < text.len() * 33 / 100
            && sizes[6] < text.len() * 28 / 100
            && sizes[9] < text.len() * 25 / 100,
        "{sizes:?}"
    );
}

#[test]
fn line_ends_marks_and_encodings_cost_little() {
    let text = logs::generate(Style::Syslog, 2, 500_000);
    let clean = size(&text, Level::DEFAULT);
    let crlf = text.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..]);
    let utf16 = [0xff, 0xfe].into_iter().chain(text.iter().flat_map(|&byte| [byte, 0])).collect();
    let latin1 = text.iter().map(|&byte| if byte == b'e' { 0xe9 } else { byte }).collect();
    for (variant, percent) in
        [(crlf, 103), ([&b"\xef\xbb\xbf"[..], &text].concat(), 103), (utf16, 103), (latin1, 110)]
    {
        assert!(size(&variant, Level::DEFAULT) * 100 <= clean * percent);
    }
}

#[test]
fn a_block_is_no_larger_than_plain_huffman_coding_makes_it() {
    let letters: Vec<u8> = noise(3, 200_000).iter().map(|byte| b"ACGT"[usize::from(byte % 4)]).collect();
    levels().for_each(|level| assert!(size(&letters, level) <= size(&letters, Level::HUFFMAN), "{level:?}"));
}

#[test]
fn tables_follow_the_statistics_within_a_block() {
    let nibbles = |shift: u32| noise(shift.into(), 1 << 20).into_iter().map(move |byte| (byte % 16) << shift);
    let mixed: Vec<u8> = nibbles(0).chain(nibbles(4)).collect();
    for level in [Level::HUFFMAN, Level::FAST] {
        assert!(size(&mixed, level) < mixed.len() * 53 / 100, "{level:?}");
    }
}

#[test]
fn source_code_that_repeats_from_afar_goes_to_lz() {
    const LZ: u8 = 5;
    let mut rng = fastrand::Rng::with_seed(5);
    let mut line = |_| {
        let name: String = (0..rng.u8(4..9)).map(|_| rng.uppercase()).collect();
        if rng.u8(..5) < 2 {
            format!("const {name}: u32 = {};\n", rng.u8(..))
        } else {
            format!("pub field_{}: [u8; {}],\n", rng.u8(..4), rng.u8(..4))
        }
    };
    let code = (0..15_000).map(&mut line).collect::<String>();
    assert_eq!(harc::compress(code.as_bytes())[14 + 5], LZ);
    // Without its punctuation, only the repeats tell.
    let text = code.replace([';', ','], " ").repeat(7);
    let archive = harc::compress(text.as_bytes());
    assert!(
        archive[14 + 5] == LZ && archive.len() < text.len() / 30,
        "method {}, {} bytes",
        archive[14 + 5],
        archive.len()
    );
}

#[test]
fn a_log_among_other_data_is_still_modelled() {
    let (log, other) = (logs::generate(Style::Java, 4, 900_000), noise(4, 512));
    let tar_like: Vec<u8> =
        log.chunks(50_000).flat_map(|piece| [&other[..], &[0; 700], piece].concat()).collect();
    assert!(size(&tar_like, Level::DEFAULT) < size(&log, Level::DEFAULT) * 12 / 10);
}

/// Records whose keys are optional and, in one object, in any order.
fn records() -> Vec<serde_json::Value> {
    let mut rng = fastrand::Rng::with_seed(6);
    let record = |number: u64| {
        let mut record = serde_json::json!({"at": 1_700_000_000 + number, "peer": {"port": rng.u16(..), "tags": ["a", "b"]}, "path": format!("/{}", ["x", "y/z"][rng.usize(..2)])});
        for key in [
            "accept", "cookie", "host", "agent", "range", "origin", "etag", "via", "from", "te", "trailer",
            "expect",
        ] {
            if rng.bool() {
                record["headers"][key] = serde_json::json!([format!("the usual value of {key}")]);
            }
        }
        record
    };
    (0..5000).map(record).collect()
}

#[test]
fn json_costs_the_same_as_lines_indented_or_on_one_line() {
    let regular = logs::generate(Style::Json, 1, 1 << 20);
    let regular = Vec::from_iter(
        regular.split(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok()),
    );
    for (records, bytes_each) in [(records(), 6), (regular, 9)] {
        let lines = String::from_iter(records.iter().map(|record| format!("{record}\n")));
        let as_lines = size(lines.as_bytes(), Level::DEFAULT);
        assert!(as_lines < records.len() * bytes_each, "{as_lines} bytes for {}", records.len());
        for text in [serde_json::to_vec(&records).unwrap(), serde_json::to_vec_pretty(&records).unwrap()] {
            let archive = harc::compress(&text);
            assert!(archive.len() * 10 <= as_lines * 11, "{} against {as_lines}", archive.len());
            assert!(harc::decompress(&archive).unwrap() == text);
        }
    }
}

#[test]
fn a_larger_block_costs_nothing_and_sees_further() {
    let (text, long) = (logs::mixture(9 << 20), Options::new().block_size(harc::BlockSize::MAX));
    assert!(harc::compress_with(&text, long).len() * 100 <= harc::compress(&text).len() * 101);
    let words = prose(5 << 20);
    let message = |(number, words): (usize, &[u8])| {
        [format!("12:00:{:02} {number} ", number % 60).as_bytes(), words, b"\n"].concat()
    };
    let twice = Vec::from_iter(words.chunks(90).chain(words.chunks(90)).enumerate().flat_map(message));
    let (far, near) = (size(&twice, Level::BEST), size(&twice, Level::new(8).unwrap()));
    assert!(far * 10 < near * 7, "{far} against {near}");
}

#[test]
fn names_that_make_every_line_new_get_a_finer_cut() {
    let mut rng = fastrand::Rng::with_seed(4);
    let words =
        Vec::from_iter((0..300).map(|_| String::from_iter((0..rng.u8(4..9)).map(|_| rng.lowercase()))));
    let names = Vec::from_iter((0..3000).map(|_| {
        let [a, b, c] = [0; 3].map(|_| &words[rng.usize(..300)]);
        format!("{a}:{b}_{c}")
    }));
    let line = |number: usize| {
        let [block, item] = [0; 2].map(|_| &names[rng.usize(..3000)]);
        format!(
            "[10:{:02}:{:02}] [main/DEBUG] registry now maps block {block} to item {item}\n",
            number / 600,
            number / 10 % 60
        )
    };
    let text = String::from_iter((0..20_000).map(line)).into_bytes();
    assert!(ratio(&text, 6) > 1.7 * ratio(&text, 2), "{} {}", ratio(&text, 6), ratio(&text, 2));
}

#[test]
fn records_of_many_lines_are_modelled() {
    let mut rng = fastrand::Rng::with_seed(5);
    let record = |number: usize| {
        format!(
            "Success,20/05/2026 21:{:02}:{:02},\"An account was logged on.\n\nSubject:\n\tName:\t\t{}\n\tDomain:\t\tWORK\n\nProcess:\n\tId:\t\t{}\n\tName:\t\tshell\"\n",
            number / 60,
            number % 60,
            ["admin", "guest"][rng.usize(..2)],
            4000 + 4 * number
        )
    };
    assert_eq!(harc::compress(String::from_iter((0..3000).map(record)).as_bytes())[14 + 5], COLUMNS);
}

#[test]
fn stamped_hex_dumps_are_not_taken_for_a_drawing() {
    let (mut rng, mut log) = (fastrand::Rng::with_seed(5), String::new());
    for packet in 0..1500 {
        log +=
            &format!("2024-05-01T16:{:02}:{:02}.{:06}Z rx\n", packet / 60, packet % 60, rng.u32(..1_000_000));
        for row in 0..rng.usize(2..8) {
            let mut byte = |_| format!(" {:02x}", [0, 0, 255, 255, rng.u8(..)][rng.usize(..5)]);
            log += &format!("{:04x} {}\n", 16 * row, String::from_iter((0..16).map(&mut byte)));
        }
    }
    assert!(ratio(log.as_bytes(), 6) > 1.15 * ratio(log.as_bytes(), 2));
}
