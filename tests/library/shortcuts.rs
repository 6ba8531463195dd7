//! An answer from a block's templates and columns is that of its text.

use fastrand::Rng;
use harc::internals::{BlockDecoder, Kernel, Shortcut, check_pattern};
use harc::{Level, Pattern, PatternOptions};

use crate::checked_stream;
use crate::logs::{self, Style};
use crate::streams::{Odd, jumble, pattern_from};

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
