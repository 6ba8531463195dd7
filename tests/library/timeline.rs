//! Seeded merges, beside a plain one that knows each line's time from having written it.

use std::io::{Cursor, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use harc::{Error, Pattern, Query, Source, Timeline, Window, Workers};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::frames::in_blocks;

const START: i64 = 1_714_557_600_000;

/// A line, with its time in milliseconds.
type Line = (i64, String);

fn stamp(style: usize, millis: i64) -> String {
    let (hours, format) = [
        (0, "%Y-%m-%dT%H:%M:%S%.3fZ"),
        (2, "%Y-%m-%d %H:%M:%S%.3f +02:00"),
        (-7, "10.0.0.1 - - [%d/%b/%Y:%H:%M:%S -0700]"),
        (9, "time=%Y-%m-%dT%H:%M:%S%.3f+09:00"),
    ][style];
    let wall = TimeZone::UTC.to_datetime(Timestamp::from_millisecond(millis + hours * 3_600_000).unwrap());
    wall.strftime(format).to_string()
}

/// With ties, lines out of order, and lines without a stamp, at its start too.
fn log(rng: &mut Rng, start: i64) -> Vec<Line> {
    let (style, mut now, mut lines) = (rng.usize(..4), start, Vec::new());
    for record in 0..rng.usize(..60) {
        now += 250 * rng.i64(-1..6);
        let time = if style == 2 { now - now % 1000 } else { now };
        if record == 0 && rng.bool() {
            lines.push((time, "starting a\n".into()));
        }
        lines.push((time, format!("{} said {}\n", stamp(style, time), rng.char('a'..'d'))));
        lines.extend((0..rng.i32(-6..3)).map(|_| (time, format!("\tat {}\n", rng.char('a'..'d')))));
    }
    lines
}

fn packed(rng: &mut Rng, lines: &[Line]) -> Vec<u8> {
    let mut text = Vec::from_iter(lines.iter().flat_map(|(_, line)| line.bytes()));
    text.truncate(text.len().saturating_sub(rng.usize(..2)));
    match rng.u8(..4) {
        _ if text.is_empty() => text,
        0 => in_blocks(text.chunks(rng.usize(20..900))),
        1 => harc::compress(&text),
        2 => [b"\xef\xbb\xbf", &text[..]].concat(),
        _ => text,
    }
}

/// Again and again, the first line of the log whose first line is earliest.
fn plainly_merged(logs: &[Vec<Line>], selects: impl Fn(&Line) -> bool) -> String {
    let selected = logs.iter().map(|log| log.iter().enumerate().filter(|(_, line)| selects(line)).peekable());
    let (mut rests, mut merged) = (Vec::from_iter(selected), String::new());
    while let Some((_, log)) = (0..logs.len()).filter_map(|log| Some((rests[log].peek()?.1.0, log))).min() {
        let (number, (_, line)) = rests[log].next().unwrap();
        merged += &format!("{log}:{number}:{line}");
    }
    merged
}

fn merged(mut timeline: Timeline) -> String {
    let mut merged = Vec::new();
    while let Some((log, text)) = timeline.next_text() {
        let text = text.unwrap();
        for (number, line) in (text.line().unwrap()..).zip(text.lines()) {
            write!(merged, "{log}:{number}:").unwrap();
            merged.extend(line);
        }
    }
    String::from_utf8(merged).unwrap()
}

#[test]
fn a_timeline_is_the_plain_merge_of_what_each_query_selects() {
    let workers = [Workers::new(1), Workers::new(3)];
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let logs = Vec::from_iter((0..rng.usize(1..7)).map(|_| {
            let start = START + 1000 * rng.i64(0..40);
            log(rng, start)
        }));
        let (since, letter) =
            (rng.bool().then(|| START + 1000 * rng.i64(0..50)), rng.bool().then(|| rng.char('a'..'d')));
        let window = since.map(|since| Window::new(Some(&format!("@{}", since / 1000)), None).unwrap());
        let query = window.into_iter().fold(Query::new().numbered(), Query::within);
        let query = letter
            .map(|letter| Pattern::new(&format!("{letter}$")).unwrap())
            .into_iter()
            .fold(query, Query::matching);
        let mut timeline = Timeline::new(&workers[rng.usize(..2)]);
        for log in &logs {
            let bytes = Cursor::new(packed(rng, log));
            match rng.u8(..4) {
                0 => timeline.add(&query, Source::from_reader(bytes)),
                _ => timeline.add_reopening(&query, move || Ok(Source::from_seekable(bytes.clone()))),
            }
            .unwrap();
        }
        let selects = |(time, line): &Line| {
            since.is_none_or(|since| *time >= since)
                && letter.is_none_or(|letter| line.trim_end().ends_with(letter))
        };
        assert_eq!(merged(timeline), plainly_merged(&logs, selects), "seed {seed}");
    }
}

/// Counts itself among the open sources, and notes the most that there have been.
struct Counted(Arc<[AtomicUsize; 2]>);

impl Counted {
    fn source(counts: &Arc<[AtomicUsize; 2]>, bytes: Vec<u8>) -> Source {
        counts[1].fetch_max(counts[0].fetch_add(1, Relaxed) + 1, Relaxed);
        let counted = Self(Arc::clone(counts));
        Source::from_seekable(Cursor::new(bytes)).with_progress(move |_| _ = counted.0.len())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0[0].fetch_sub(1, Relaxed);
    }
}

#[test]
fn few_sources_are_open_at_once_even_if_each_has_a_stray_early_stamp() {
    for (has_strays, most) in [(false, 3), (true, 36)] {
        let (counts, mut timeline) = (Arc::default(), Timeline::new(&Workers::new(1)));
        let logs = Vec::from_iter((0..3).flat_map(|_| (0..50).rev()).map(|day| {
            let times = [0, if has_strays { -99 * 86_400 } else { 1 }, 2]
                .map(|second| START + (day * 86_400 + second) * 1000);
            Vec::from_iter(times.map(|time| (time, format!("{} up\n", stamp(0, time)))))
        }));
        for log in &logs {
            let (counts, text) =
                (Arc::clone(&counts), Vec::from_iter(log.iter().flat_map(|(_, line)| line.bytes())));
            timeline
                .add_reopening(&Query::new().numbered(), move || Ok(Counted::source(&counts, text.clone())))
                .unwrap();
        }
        assert_eq!(merged(timeline), plainly_merged(&logs, |_| true));
        assert!((3..=most).contains(&counts[1].load(Relaxed)), "{counts:?}");
    }
}

#[test]
fn a_source_that_fails_is_named_and_the_others_go_on() {
    let mut timeline = Timeline::new(&Workers::new(1));
    for text in ["no stamp\n", "", "2024-05-01T10:00:00Z up\n"] {
        timeline.add_reopening(&Query::new(), move || Ok(Source::from_seekable(Cursor::new(text)))).unwrap();
    }
    assert!(matches!(timeline.next_text(), Some((0, Err(Error::NoStamps)))));
    assert!(matches!(timeline.next_text(), Some((2, Ok(text))) if text.ends_with(b"up\n")));
    assert!(timeline.next_text().is_none() && timeline.next_text().is_none());
    for query in [Query::new().tail(1), Query::new().context(1, 1)] {
        assert!(matches!(
            timeline.add(&query, Source::from_reader(&b""[..])),
            Err(Error::InvalidQuery { .. })
        ));
    }
}
