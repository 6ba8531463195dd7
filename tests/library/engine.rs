//! The scan gives the same answer as the records that a log was written from, however they are laid out, wherever blocks
//! end, and on any number of threads.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;
use harc::{
    Condition, Encoder, Error, Fields, Pattern, Query, RecordFormat, Selection, Source, Stamps, Totals,
    Warning, Window, Workers,
};
use serde_json::json;

use crate::{frames, small_blocks};

struct Event {
    id: usize,
    second: u32,
    user: &'static str,
    note: String,
}

impl Event {
    fn stamp(&self) -> String {
        stamp(self.second)
    }

    fn json(&self) -> serde_json::Value {
        json!({"id": self.id, "note": self.note, "tags": [{"k": 1}], "time": self.stamp(), "user": self.user})
    }
}

fn stamp(second: u32) -> String {
    format!("2024-05-01T{:02}:{:02}:{:02}Z", second / 3600, second / 60 % 60, second % 60)
}

fn events(rng: &mut Rng, count: usize) -> Vec<Event> {
    let mut second = 0;
    let event = |id| {
        second += rng.u32(..3);
        let user = if rng.u32(..400) == 0 { "zebra" } else { ["ann", "bob", "cy"][rng.usize(..3)] };
        let words =
            (0..rng.usize(..8)).map(|_| ["signed in", ", ", "\"x\"", "\n", "}{", "cache 17"][rng.usize(..6)]);
        Event { id, second, user, note: String::from_iter(words) }
    };
    (0..count).map(event).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Layout {
    Lines,
    /// Lines at first, and later a few records that span several.
    MostlyLines,
    Indented,
    Joined,
    Array,
    IndentedArray,
    Wrapped,
    Nested,
    Cri,
    Csv,
}

const LAYOUTS: [Layout; 10] = {
    use Layout::*;
    [Lines, MostlyLines, Indented, Joined, Array, IndentedArray, Wrapped, Nested, Cri, Csv]
};

fn written(events: &[Event], layout: Layout, rng: &mut Rng) -> String {
    let (all, mut each) = (|| Vec::from_iter(events.iter().map(Event::json)), events.iter());
    match layout {
        Layout::Lines => each.map(|event| format!("{}\n", event.json())).collect(),
        Layout::MostlyLines => {
            String::from_iter(each.map(|event| match event.id > 900 && rng.u32(..5) == 0 {
                true => format!("{}\n", event.json()).replace(",\"user\"", ",\n\"user\""),
                false => format!("{}\n", event.json()),
            }))
        }
        Layout::Indented => each.map(|event| format!("{:#}\n", event.json())).collect(),
        Layout::Joined => {
            String::from_iter(each.map(|event| format!("{}{}", event.json(), ["", "\n"][event.id % 3 / 2])))
        }
        Layout::Array => json!(all()).to_string(),
        Layout::IndentedArray => format!("{:#}\n", json!(all())),
        Layout::Wrapped => {
            String::from_iter(all().chunks(300).map(|batch| format!("{}\n", json!({"Records": batch}))))
        }
        Layout::Nested => format!(
            "{:#}",
            json!({"a": 1, "b": Vec::from_iter(all().chunks(7).map(|logs| json!({"logs": logs})))})
        ),
        Layout::Cri => String::from_iter(each.map(|event| {
            let (line, time) = (event.json().to_string(), event.stamp());
            match line.split_at(line.len() - rng.usize(1..12)) {
                (start, end) if rng.bool() => format!("{time} stdout P {start}\n{time} stdout F {end}\n"),
                _ => format!("{time} stdout F {line}\n"),
            }
        })),
        Layout::Csv => {
            let row = |event: &Event| {
                format!(
                    "{},\"{}\",{},{}\r\n",
                    event.id,
                    event.note.replace('"', "\"\""),
                    event.stamp(),
                    event.user
                )
            };
            std::iter::once("id,note,time,user\r\n".into()).chain(each.by_ref().map(row)).collect()
        }
    }
}

/// An archive whose blocks end at any byte.
fn archive(text: &str, rng: &mut Rng) -> Vec<u8> {
    let (mut encoder, mut rest) = (Encoder::with_options(Vec::new(), small_blocks()), text.as_bytes());
    while !rest.is_empty() {
        let len = if rng.u32(..8) == 0 { rng.usize(1..200) } else { rng.usize(4000..20_000) };
        encoder
            .write_all(rest.split_off(..len.min(rest.len())).unwrap())
            .and_then(|()| encoder.flush())
            .unwrap();
    }
    encoder.finish().unwrap()
}

fn source(bytes: &[u8]) -> Source {
    Source::from_seekable(Cursor::new(bytes.to_vec()))
}

fn window(from: u32, to: u32) -> Window {
    Window::new(Some(&stamp(from)), Some(&stamp(to))).unwrap()
}

fn ids(fields: &mut Fields, selection: Selection) -> Vec<usize> {
    let mut ids = Vec::new();
    for text in selection {
        let read = fields.read(&text.unwrap(), |record| {
            ids.extend(record.values().map(|id| id.to_i64().unwrap() as usize));
            Ok::<(), Error>(())
        });
        read.unwrap();
    }
    ids
}

fn rows(totals: &Totals) -> Vec<String> {
    totals
        .table()
        .unwrap()
        .rows()
        .map(|row| Vec::from_iter(row.map(|value| value.to_string())).join(" "))
        .collect()
}

fn joined(selection: Selection) -> String {
    String::from_utf8(selection.flat_map(|text| text.unwrap().to_vec()).collect()).unwrap()
}

#[test]
fn every_layout_gives_the_records_that_were_written() {
    let workers = [Workers::new(1), Workers::new(3)];
    for (seed, layout) in (0..).zip(LAYOUTS) {
        let rng = &mut Rng::with_seed(seed);
        let events = events(rng, 1500);
        let text = written(&events, layout, rng);
        let packed = archive(&text, rng);
        for round in 0..12 {
            let (from, to) = if round % 2 == 0 { (0, 9999) } else { (rng.u32(..700), rng.u32(700..1600)) };
            let user = ["zebra", "zebra", "ann", ""][round / 2 % 4];
            let mut query = Query::new().on_warning(move |warning| panic!("{layout:?}: {warning}"));
            query =
                if layout == Layout::Nested { query.records(RecordFormat::json_at("b.logs")) } else { query };
            query = if round % 2 == 1 { query.within(window(from, to)) } else { query };
            query = match user {
                "" => query,
                // A pattern sees the parts of a record as they are written.
                _ if round > 7 && layout != Layout::Cri => query.matching(Pattern::new(user).unwrap()),
                _ => query.satisfying(Condition::new(&format!("user = {user}")).unwrap()),
            };
            let expected = Vec::from_iter(
                events
                    .iter()
                    .filter(|event| (from..=to).contains(&event.second) && event.user.contains(user)),
            );
            let (mut fields, workers) = (Fields::new(["id"]), &workers[rng.usize(..2)]);
            let (by_id, wanted) =
                (query.clone().for_fields(&fields), Vec::from_iter(expected.iter().map(|event| event.id)));
            let bytes = if rng.u32(..4) == 0 { text.as_bytes() } else { &packed };
            let open = |is_piped| {
                if is_piped { Source::from_reader(Cursor::new(bytes.to_vec())) } else { source(bytes) }
            };
            let context = format!("{layout:?}, round {round}");
            assert_eq!(
                ids(&mut fields, by_id.run(open(rng.u32(..4) == 0), workers).unwrap()),
                wanted,
                "{context}"
            );
            match round % 3 {
                0 => {
                    let splits = by_id.splits(source(&packed), 30_000).unwrap();
                    let shares = splits.iter().flat_map(|split| {
                        ids(&mut fields, by_id.run_split(source(&packed), split, workers).unwrap())
                    });
                    assert_eq!(Vec::from_iter(shares), wanted, "{context}");
                }
                1 => {
                    let last = rng.usize(1..300);
                    let found =
                        ids(&mut fields, by_id.last(last as u64).run(open(rng.bool()), workers).unwrap());
                    assert_eq!(found, wanted[wanted.len().saturating_sub(last)..], "{context}");
                }
                _ => {
                    let mut totals = Totals::new()
                        .by(["user"])
                        .per(Duration::from_secs(600), &Stamps::new().zone("UTC"))
                        .unwrap();
                    totals.add(&query, open(false), workers).unwrap();
                    let mut counts = BTreeMap::<_, usize>::new();
                    expected.iter().for_each(|event| {
                        *counts.entry((event.second / 600 * 600, event.user)).or_default() += 1
                    });
                    let mut counts = Vec::from_iter(counts);
                    counts.sort_by_key(|&((start, _), count)| (start, !count));
                    let row = |((start, user), count)| {
                        format!("{} {user} {count}", stamp(start).replace('Z', "+00:00"))
                    };
                    assert_eq!(rows(&totals), Vec::from_iter(counts.into_iter().map(row)), "{context}");
                }
            }
        }
    }
}

#[test]
fn what_is_passed_over_is_counted_alike_in_every_format() {
    let rng = &mut Rng::with_seed(1);
    let mut lines = Vec::from_iter(events(rng, 3000).iter().map(|event| format!("{}\n", event.json())));
    for (number, line) in [
        (700, "{\"user\":\"zebra\",\"cut\n"),
        (1500, "started\n"),
        (2100, "{\"user\":\"ann\",\"id\":}\n"),
        (2900, "{\"user\":\"zebra\" 1}\n"),
    ] {
        lines[number - 1] = line.into();
    }
    let text = lines.concat();
    for (bytes, threads) in
        [(text.clone().into_bytes(), 1), (archive(&text, rng), 1), (archive(&text, rng), 3)]
    {
        let warnings = |condition: &str| {
            let heard = Arc::new(Mutex::new(Vec::new()));
            let listener = Arc::clone(&heard);
            let query =
                Query::new().satisfying(Condition::new(condition).unwrap()).on_warning(move |warning| {
                    listener.lock().unwrap().push(match warning {
                        Warning::BrokenRecord(affected) => ("broken", affected.count, affected.first_line),
                        Warning::OtherLines(affected) => ("other", affected.count, affected.first_line),
                        other => panic!("{other}"),
                    })
                });
            joined(query.run(source(&bytes), &Workers::new(threads)).unwrap());
            std::mem::take(&mut *heard.lock().unwrap())
        };
        assert_eq!(warnings("user = zebra"), [("broken", 2, 700)]);
        assert_eq!(warnings("user = bob"), []);
        assert_eq!(warnings("not user = bob"), [("broken", 3, 700), ("other", 1, 1500)]);
    }
}

/// A log with stack traces, as entries with their seconds.
fn entries(rng: &mut Rng) -> Vec<(u32, String)> {
    let entry = |event: &Event| {
        let frames = if rng.u32(..100) == 0 { 700 } else { rng.usize(..3) };
        let trace = (0..frames).map(|number| {
            format!("  at {}.run(A.java:{number})\n", if rng.u32(..1500) == 0 { "quokka" } else { "app" })
        });
        (
            event.second,
            format!("{} took {} for {}\n{}", event.stamp(), event.id, event.user, String::from_iter(trace)),
        )
    };
    events(&mut Rng::with_seed(3), 1000).iter().map(entry).collect()
}

#[test]
fn lines_and_entries_get_their_time_from_blocks_that_were_skipped() {
    for seed in 0..4 {
        let rng = &mut Rng::with_seed(seed);
        let entries = entries(rng);
        let packed = archive(&String::from_iter(entries.iter().map(|(_, text)| &text[..])), rng);
        for word in ["quokka", "zebra", "quokka"] {
            let (from, to, workers) = (rng.u32(..400), rng.u32(400..1100), &Workers::new(rng.usize(1..4)));
            let inside = || entries.iter().filter(|(second, _)| (from..=to).contains(second));
            let (query, pattern) = (Query::new().within(window(from, to)), Pattern::new(word).unwrap());
            let lines = inside().flat_map(|(second, text)| {
                text.lines().filter(|line| line.contains(word)).map(|line| (*second, line.to_owned()))
            });
            let mut found = Vec::new();
            for text in query
                .clone()
                .matching(pattern.clone())
                .timed()
                .unwrap()
                .run(source(&packed), workers)
                .unwrap()
            {
                let text = text.unwrap();
                let second =
                    text.time().unwrap().duration_since(std::time::UNIX_EPOCH).unwrap().as_secs() % 86_400;
                found.extend(
                    str::from_utf8(&text).unwrap().lines().map(|line| (second as u32, line.to_owned())),
                );
            }
            assert_eq!(found, Vec::from_iter(lines));
            for (query, is_wanted) in
                [(query.clone().matching(pattern.clone()), true), (query.not_matching(pattern), false)]
            {
                let expected = Vec::from_iter(
                    inside().map(|(_, text)| &text[..]).filter(|text| text.contains(word) == is_wanted),
                );
                let query = query.by_entry().unwrap();
                assert!(joined(query.run(source(&packed), workers).unwrap()) == expected.concat());
                assert!(
                    joined(query.last(2).run(source(&packed), workers).unwrap())
                        == expected[expected.len().saturating_sub(2)..].concat()
                );
            }
        }
    }
}

/// Makes decoding fail for the blocks that `is_trapped` picks, while their packed bytes pass their check.
fn with_traps(mut archive: Vec<u8>, is_trapped: impl Fn(usize) -> bool) -> Vec<u8> {
    const RAW_CRC: usize = 26;
    for (_, block) in
        frames::block_ranges(&archive).into_iter().enumerate().filter(|(number, _)| is_trapped(*number))
    {
        archive[block.start + RAW_CRC] ^= 1;
        frames::reseal(&mut archive[block.start..][..frames::BLOCK_HEADER]);
    }
    archive
}

#[test]
fn a_block_is_decoded_only_for_a_match_its_time_or_the_last_lines() {
    let stamped = |from: u32| {
        String::from_iter(
            (from..from + 2000).map(|second| format!("{} request {second} was served\n", stamp(second))),
        )
    };
    let trace = String::from_iter((0..2000).map(|number| format!("  at app.run(A.java:{number})\n")));
    let blocks = [
        stamped(0),
        stamped(2000),
        stamped(4000),
        stamped(6000),
        format!("{trace}  at quokka\n"),
        stamped(8000),
    ];
    let packed = frames::in_blocks(blocks.iter().map(String::as_bytes));
    let query = Query::new().matching(Pattern::new("quokka").unwrap()).within(window(5000, 9000));
    let run = |query: &Query, traps: &[usize]| {
        let texts = query
            .run(source(&with_traps(packed.clone(), |number| traps.contains(&number))), &Workers::new(1));
        texts.unwrap().map(|text| text.map(|text| text.to_vec())).collect::<Result<Vec<_>, _>>()
    };
    assert_eq!(run(&query, &[1, 2, 5]).unwrap(), [b"  at quokka\n"]);
    assert!(run(&query, &[3]).is_err());

    let long = String::from_iter((0..30).map(|block| stamped(2000 * block)));
    let packed =
        with_traps(harc::compress_with(long.as_bytes(), small_blocks()), |number| (1..10).contains(&number));
    let last = Query::new()
        .numbered()
        .last(1)
        .run(source(&packed), &Workers::new(1))
        .unwrap()
        .next()
        .unwrap()
        .unwrap();
    assert_eq!((last.line(), last.ends_with(b"request 59999 was served\n")), (Some(59_999), true));
    let early = Query::new().numbered().matching(Pattern::new("request [78] ").unwrap()).last(1);
    assert_eq!(
        early.run(source(long.as_bytes()), &Workers::new(1)).unwrap().next().unwrap().unwrap().line(),
        Some(8)
    );
}

#[test]
fn an_array_on_one_line_is_read_as_it_comes() {
    struct Endless(usize);
    impl std::io::Read for Endless {
        fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
            const ELEMENT: &[u8] = br#"{"id":7,"pad":"0123456789012345678901234567890123456789"},"#;
            out.iter_mut().zip(self.0..).for_each(|(byte, at)| {
                *byte = if at == 0 { b'[' } else { ELEMENT[(at - 1) % ELEMENT.len()] }
            });
            self.0 += out.len();
            assert!(self.0 < 8 << 20, "the line's end is waited for");
            Ok(out.len())
        }
    }
    let mut fields = Fields::new(["id"]);
    let selection =
        Query::new().for_fields(&fields).limit(40_000).run(Source::from_reader(Endless(0)), &Workers::new(1));
    assert_eq!(ids(&mut fields, selection.unwrap()), [7; 40_000]);
}
