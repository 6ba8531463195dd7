//! An answer from a block's templates and columns is that of its text.

use fastrand::Rng;
use harc::internals::{BlockDecoder, Kernel, Shortcut, check_counts, check_pattern};
use harc::{Condition, Error, Level, Pattern, PatternOptions, Query, Totals, Workers};

use crate::logs::{self, Style};
use crate::query::seekable;
use crate::streams::{self, Odd, jumble, pattern_from};
use crate::{checked_stream, frames};

/// Tries patterns on a stream, and counts how often each shortcut was taken.
fn try_patterns(rng: &mut Rng, Odd { stream, text }: &Odd, patterns: usize, taken: &mut [usize; 3]) {
    let kernels = Kernel::available();
    let mut decoder = BlockDecoder::new(kernels[rng.usize(..kernels.len())]);
    for _ in 0..patterns {
        let options = PatternOptions::new().unicode(rng.u8(..4) > 0).whole_words(rng.u8(..6) == 0);
        let sources = Vec::from_iter((0..[1, 1, 1, 2, 7][rng.usize(..5)]).map(|_| pattern_from(rng, text)));
        let Ok(pattern) = Pattern::any_of(&sources, options.whole_lines(rng.u8(..20) == 0)) else { continue };
        match check_pattern(&mut decoder, stream, text, &pattern) {
            Ok(shortcut) => taken[shortcut as usize] += 1,
            Err(fault) => panic!("{sources:?} with {options:?}: {fault}:\n{}", String::from_utf8_lossy(text)),
        }
    }
}

#[test]
fn patterns_are_counted_in_streams_that_only_the_format_allows() {
    let (mut rng, mut taken) = (Rng::with_seed(1), [0; 3]);
    for _ in 0..250 {
        let odd = jumble(&mut rng);
        try_patterns(&mut rng, &odd, 8, &mut taken);
    }
    assert!(taken[Shortcut::RuledOut as usize] > 100 && taken[Shortcut::Counted as usize] > 500, "{taken:?}");
}

#[test]
fn patterns_are_counted_in_logs() {
    let (mut rng, mut taken) = (Rng::with_seed(2), [0; 3]);
    for (style, seed) in logs::TIDY.into_iter().chain([Style::Odd; 4]).zip(0..) {
        let text = logs::generate(style, seed, 30_000)[rng.usize(..200)..].to_vec();
        let stream = checked_stream([Level::DEFAULT, Level::BEST][seed as usize % 2], &text);
        try_patterns(&mut rng, &Odd { stream, text }, 60, &mut taken);
    }
    assert!(taken[Shortcut::RuledOut as usize] > 30 && taken[Shortcut::Counted as usize] > 200, "{taken:?}");
}

#[test]
fn dots_and_classes_rule_blocks_out_and_common_words_are_counted() {
    let mut decoder = BlockDecoder::new(Kernel::chosen());
    for style in logs::TIDY {
        let text = logs::generate(style, 1, 30_000);
        let stream = checked_stream(Level::DEFAULT, &text);
        let mut shortcut =
            |source: &str| check_pattern(&mut decoder, &stream, &text, &Pattern::new(source).unwrap());
        for absent in ["203.0.113.77", "db7.xy.io", r"qq\d\d-\w\wz", "(?i)sk.ks.sk"] {
            assert_eq!(shortcut(absent), Ok(Shortcut::RuledOut), "{style:?}: {absent}");
        }
        let mut words = text[15_000..].split(|byte| !byte.is_ascii_alphabetic());
        if let Some(word) = words.find(|word| word.len() > 3) {
            assert_eq!(shortcut(str::from_utf8(word).unwrap()), Ok(Shortcut::Counted), "{style:?}");
        }
    }
}

#[test]
fn a_dot_still_matches_a_character_of_several_bytes() {
    let mut decoder = BlockDecoder::new(Kernel::chosen());
    for odd in ["203\u{e9}0.113.77", "203.0\u{20ac}113\u{1f600}77", "203.0.113\u{b7}77"] {
        let mut text = logs::generate(Style::Syslog, 1, 30_000);
        text.splice(15_000..15_000, odd.bytes());
        let (stream, pattern) =
            (checked_stream(Level::DEFAULT, &text), Pattern::new("203.0.113.77").unwrap());
        assert_eq!(check_pattern(&mut decoder, &stream, &text, &pattern), Ok(Shortcut::Counted), "{odd}");
    }
}

/// An archive with a block for each stream, and its text.
fn joined(blocks: impl Iterator<Item = Odd>) -> (Vec<u8>, Vec<u8>) {
    let (mut archive, mut all) = (Vec::new(), Vec::new());
    for Odd { stream, text } in blocks {
        archive.extend(frames::around(stream[0], &stream[1..], &text));
        all.extend(text);
    }
    (archive, all)
}

#[test]
fn fields_are_counted_in_streams_that_only_the_format_allows() {
    let (mut rng, mut taken) = (Rng::with_seed(3), 0);
    for round in 0..300 {
        let (archive, text) = joined((0..1 + round % 2).map(|_| streams::records(&mut rng)));
        for _ in 0..4 {
            let (query, names) = streams::question(&mut rng);
            taken +=
                check_counts(&query, || streams::totals(&names), &archive, &text).unwrap_or_else(|fault| {
                    panic!(
                        "round {round}: {query:?} by {names:?}: {fault}\n{}",
                        String::from_utf8_lossy(&text)
                    )
                });
        }
    }
    assert!(taken > 500, "{taken}");
}

#[test]
fn a_count_of_lines_joins_abridged_blocks_to_their_neighbours() {
    let (mut rng, mut taken) = (Rng::with_seed(4), 0);
    let text = logs::mixture(200_000);
    let ours = (frames::in_blocks(text.chunks(9001)), text);
    for round in 0..120 {
        let odd = joined((0..4).map(|_| jumble(&mut rng)));
        let (archive, text) = if round % 4 == 0 { &ours } else { &odd };
        let source = pattern_from(&mut rng, text);
        let pattern = Pattern::new(&source).unwrap();
        let query =
            if rng.bool() { Query::new().not_matching(pattern) } else { Query::new().matching(pattern) };
        taken += check_counts(&query, Totals::new, archive, text)
            .unwrap_or_else(|fault| panic!("{source}: {fault}"));
    }
    assert!(taken > 150, "{taken}");
}

#[test]
fn fields_of_logs_are_counted_from_their_columns() {
    for (style, group, number) in [
        (Style::Access, "status", "body_bytes_sent"),
        (Style::Json, "level", "ms"),
        (Style::KeyValue, "level", "status"),
    ] {
        let text = logs::generate(style, 1, 400_000);
        for level in [Level::DEFAULT, Level::BEST] {
            let stream = |text: &[u8]| Odd { stream: checked_stream(level, text), text: text.into() };
            let (archive, _) = joined(text.chunks(100_003).map(stream));
            let above = Query::new().satisfying(Condition::new(&format!("{number} > 20")).unwrap());
            for (query, name) in [(Query::new(), group), (Query::new(), number), (above, group)] {
                let taken = check_counts(&query, || Totals::new().by([name]), &archive, &text).unwrap();
                assert!(taken >= 4, "{style:?} at {level:?} by {name}: {taken}");
            }
        }
    }
}

#[test]
fn a_block_that_is_abridged_has_passed_its_check() {
    let mut archive = frames::in_blocks(logs::generate(Style::Access, 1, 90_000).chunks(30_000));
    let last_byte = frames::block_ranges(&archive)[1].end - 1;
    archive[last_byte] ^= 1;
    let counted = Totals::new().by(["status"]).add(&Query::new(), seekable(&archive), &Workers::new(1));
    assert!(matches!(counted, Err(Error::Damaged { block: 1, .. })), "{counted:?}");
}
