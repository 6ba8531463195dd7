//! Queries against a plain filter over the lines, however the text is cut into blocks.

use std::io::{Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use harc::{Error, Pattern, Query, Source, Split, Stamps, Window, Workers};

use crate::frames;

pub fn seekable(bytes: &[u8]) -> Source {
    Source::from_seekable(Cursor::new(bytes.to_vec()))
}

pub fn select(query: &Query, source: Source) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    for text in query.run(source, &Workers::new(2))? {
        text?.write_to(&mut out)?;
    }
    Ok(out)
}

/// The text as a file, as an archive with blocks of about `size` in several members, and each of those as a stream.
fn sources(text: &[u8], size: usize, rng: &mut fastrand::Rng) -> [Source; 4] {
    let archive = members(text, size, rng);
    let stream = |bytes: &[u8]| Source::from_reader(Cursor::new(bytes.to_vec()));
    [seekable(text), stream(text), seekable(&archive), stream(&archive)]
}

fn members(text: &[u8], size: usize, rng: &mut fastrand::Rng) -> Vec<u8> {
    let (first, second) = text.split_at(rng.usize(..=text.len()));
    [frames::in_blocks(first.chunks(size)), frames::in_blocks(second.chunks(size + 1))].concat()
}

/// Lines, each with the second of its time. They are mostly in order, and some have no stamp.
fn log(rng: &mut fastrand::Rng, len: usize) -> Vec<(u32, Vec<u8>)> {
    let (mut second, mut clock, leading) = (5, 5, rng.usize(..3));
    let line = |number| {
        let long = "-".repeat(if rng.u8(..40) == 0 { 900 } else { 0 });
        let end = [&b"\n"[..], b"\r\n", b"\xff\n"][rng.usize(..3)];
        let stamp = if number < leading || number > leading && rng.u8(..3) == 0 {
            "  at".into()
        } else {
            clock += if number > leading { rng.u32(..3) } else { 0 };
            second = if number > leading && rng.u8(..50) == 0 { rng.u32(..600) } else { clock };
            format!("2024-05-01T10:{:02}:{:02}Z", second / 60, second % 60)
        };
        (
            second,
            [
                format!(
                    "{stamp} {number} {} of 2020-01-01 00:00:00 {long}",
                    ["hit", "miss", "other"][rng.usize(..3)]
                )
                .as_bytes(),
                end,
            ]
            .concat(),
        )
    };
    let mut lines = Vec::from_iter((0..leading + len).map(line));
    lines.last_mut().unwrap().1.pop_if(|_| rng.bool());
    lines
}

fn window(seconds: &std::ops::RangeInclusive<u32>) -> Window {
    let [since, until] = [seconds.start(), seconds.end()]
        .map(|second| format!("2024-05-01 10:{:02}:{:02}", second / 60, second % 60));
    Window::with_stamps(Some(&since), Some(&until), Stamps::new().zone("UTC")).unwrap()
}

fn has_hit(line: &[u8]) -> bool {
    line.windows(3).any(|word| word == b"hit")
}

#[test]
fn windows_patterns_and_splits_select_each_line_once() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..300 {
        let (len, size) = (rng.usize(1..400), [7, 60, 500, 4000][round % 4]);
        let lines = log(&mut rng, len);
        let text = Vec::from_iter(lines.iter().flat_map(|(_, line)| line.clone()));
        let start = rng.u32(..300);
        let seconds = (round % 3 > 0).then(|| start..=start + rng.u32(..100));
        let (matches, mut query) = (rng.bool(), seconds.iter().map(window).fold(Query::new(), Query::within));
        if matches {
            query = query.matching(Pattern::new("hit").unwrap());
        }
        let wanted = |(second, line): &&(u32, Vec<u8>)| {
            seconds.as_ref().is_none_or(|seconds| seconds.contains(second)) && (!matches || has_hit(line))
        };
        let expected = Vec::from_iter(lines.iter().filter(wanted).flat_map(|(_, line)| line.clone()));
        for (way, source) in sources(&text, size, &mut rng).into_iter().enumerate() {
            assert!(select(&query, source).unwrap() == expected, "round {round}, way {way}");
        }
        let (archive, mut joined) = (members(&text, size, &mut rng), Vec::new());
        for split in query.splits(seekable(&archive), rng.u64(1..3000)).unwrap() {
            let split = Split::from_bytes(&split.to_bytes()).unwrap();
            for text in query.run_split(seekable(&archive), &split, &Workers::new(1)).unwrap() {
                text.unwrap().write_to(&mut joined).unwrap();
            }
        }
        assert!(joined == expected, "round {round}, splits");
    }
}

#[test]
fn numbers_offsets_and_context_are_those_of_the_whole_text() {
    let mut rng = fastrand::Rng::with_seed(2);
    for round in 0..100 {
        let lines = log(&mut rng, 300);
        let text = Vec::from_iter(lines.iter().flat_map(|(_, line)| line.clone()));
        let (seconds, before, after) = (50..=50 + rng.u32(..100), rng.usize(..3), rng.usize(..3));
        let inside = |number: usize| seconds.contains(&lines[number].0);
        let selected = |number: usize| inside(number) && has_hit(&lines[number].1);
        let shown = |&number: &usize| {
            let near = number.saturating_sub(after)..lines.len().min(number + before + 1);
            near.into_iter()
                .any(|other| selected(other) && (other.min(number)..=other.max(number)).all(inside))
        };
        let offset = |number: usize| lines[..number].iter().map(|(_, line)| line.len() as u64).sum::<u64>();
        let expected = Vec::from_iter(
            (0..lines.len()).filter(shown).map(|number| (number as u64, offset(number), !selected(number))),
        );
        let query = Query::new()
            .within(window(&seconds))
            .matching(Pattern::new("hit").unwrap())
            .context(before, after)
            .numbered();
        for source in sources(&text, 700, &mut rng) {
            let mut found = Vec::new();
            for text in query.run(source, &Workers::new(1)).unwrap().map(Result::unwrap) {
                let mut offset = text.offset();
                for (line, number) in text.lines().zip(text.line().unwrap()..) {
                    found.push((number, offset, text.is_context()));
                    offset += line.len() as u64;
                }
            }
            assert_eq!(found, expected, "round {round}");
        }
    }
}

/// Counts the reads and their bytes.
struct Metered(Cursor<Vec<u8>>, Arc<[AtomicUsize; 2]>);

impl Read for Metered {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.1[0].fetch_add(1, Relaxed);
        self.0.read(out).inspect(|&len| _ = self.1[1].fetch_add(len, Relaxed))
    }
}

impl Seek for Metered {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_window_and_a_split_read_little_more_than_their_blocks() {
    let mut rng = fastrand::Rng::with_seed(3);
    let line = |n: u32| {
        format!("2024-05-01T10:{:02}:{:02}Z {:x}\n", n / 6000, n / 100 % 60, rng.u128(..)).into_bytes()
    };
    let archive = harc::compress_with(&Vec::from_iter((0..60_000).flat_map(line)), crate::small_blocks());
    let meter = Arc::<[AtomicUsize; 2]>::default();
    let source = || Source::from_seekable(Metered(Cursor::new(archive.clone()), Arc::clone(&meter)));
    let taken = || meter.each_ref().map(|count| count.swap(0, Relaxed));
    let query = Query::new().within(window(&(300..=304)));
    assert_eq!(select(&query, source()).unwrap().iter().filter(|&&byte| byte == b'\n').count(), 500);
    assert!(taken()[1] < archive.len() / 12);
    assert!((1..=2).contains(&query.splits(source(), 1).unwrap().len()));
    let splits = Query::new().splits(source(), 640 << 10).unwrap();
    assert!(splits.len() == 5 && taken()[1] < 20_000);
    assert!(Query::new().run_split(source(), &splits[2], &Workers::new(2)).unwrap().all(|text| text.is_ok()));
    let [reads, bytes] = taken();
    assert!(reads <= 3 && bytes < archive.len() / 4, "{reads} reads of {bytes} bytes");
    assert!(
        Split::from_bytes(&splits[2].to_bytes()[..60]).is_err()
            && Query::new().tail(1).splits(source(), 1).is_err()
    );
}

#[test]
fn long_runs_of_zeros_are_counted_and_put_back() {
    let text = [&b"first\nab"[..], &vec![0; 3 << 20], b"hit", &vec![0; 1 << 20], b"\nlast\n"].concat();
    let query = Query::new().matching(Pattern::new("hit").unwrap());
    for source in sources(&text, 64 << 10, &mut fastrand::Rng::with_seed(4)) {
        let (found, mut whole) =
            (query.run(source, &Workers::new(1)).unwrap().next().unwrap().unwrap(), Vec::new());
        found.write_to(&mut whole).unwrap();
        assert!(found.len() < 2 << 20 && !found.holes().is_empty() && whole == text[6..text.len() - 5]);
    }
}

#[test]
fn an_endless_line_is_refused() {
    let error = select(&Query::new().by_line(), Source::from_reader(std::io::repeat(b'x'))).unwrap_err();
    assert!(matches!(error, Error::LineTooLong { offset: 0, .. }));
}
