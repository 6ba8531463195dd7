//! No rule for stamps changes without its number, or spans in older archives would hide lines.
//!
//! Generated lines are read under each kind of layout, and what is found is summed up in a digest. If one differs, give
//! that kind a new number in `time/rules.rs` and add a row for it here. Never change a row.

use harc_text::time::{LEARNING, Layout, Locator, Loose, REACH};

/// A log of each kind of layout.
const LOGS: [(&str, &str); 11] = [
    ("leading", "2024-05-01 10:15:07 up"),
    ("own field", "n=1 time=2024-05-01T10:15:07Z"),
    ("key", "n=1 seen=2024-05-01T10:15:07Z"),
    ("label", "# Time: 2024-05-01T10:15:07Z"),
    ("first field", "\"2024-05-01 10:15:07\",up"),
    ("field", "17,2024-05-01 10:15:07,up"),
    ("clock apart", "2024-05-01 00:00:00,10:15:07,up"),
    ("cell", "2024-05-01 10:15:07,555-0123"),
    ("word", "web app 2024-05-01 10:15:07 up"),
    ("any word", "a 2024-05-01 10:15:07\nb c 2024-05-01 10:15:07\nd e f 2024-05-01 10:15:07"),
    ("loose half", "2024-05-01,03:15:07,PM,up"),
];

/// For each kind and each number that it has had since this test, the digest of its reading.
const DIGESTS: &[(&str, u8, u64)] = &[
    ("leading", 2, 4774826018917710749),
    ("own field", 3, 3765325115890890970),
    ("key", 3, 14645313599257003371),
    ("label", 2, 4507801745711373327),
    ("first field", 2, 4401650553491349282),
    ("field", 3, 7118772930155212787),
    ("clock apart", 3, 15723650354617334746),
    ("cell", 3, 7875322709799223883),
    ("word", 2, 5220270897854765627),
    ("any word", 2, 15734212473778247855),
    ("loose half", 3, 12911499762811181200),
    ("loose zone", 2, 5356882196357015296),
    ("learning", 1, 9107662218975316972),
];

#[rustfmt::skip]
const BEFORE: [&str; 28] = [
    "", "", "", "[", "\"", " ", "\t", "INFO ", "<14>1 ", "[main] ", "\x1b[32m", "web app ", "web app [", "17,", "\"a,b\",\"", "# Time: ",
    "n=1 time=", "n=1 seen=", "u=/?time=1600000000 time=", "q=a\"b seen=\"", "{\"time\":\"", "{\"a\":{\"time\":\"", "{\"ts\":{\"$date\":\"",
    "10.0.0.1 - - [", "10.0.0.1 - [01/Jan/2020:00:00:00 +0000] [", "CEF:0|V|P|1|9|n|3|a=b c seen=", "x {\"time\":", "{a=1, time=",
];
#[rustfmt::skip]
const DATES: [&str; 16] = [
    "2024-05-01 ", "2024-05-01T", "2024/05/01 ", "2024\\/05\\/01 ", "20240501T", "2024-05-01,", "01/May/2024:", "Wed May  1 ", "May 1, 2024 ",
    "02Jun2021 ", "I0501 ", "05-01 ", "5/1/2024 ", "20.05.2024 ", "2024-02-30 ", "17145",
];
const CLOCKS: [&str; 9] =
    ["10:15:07", "3:15:07", "12:15", "00:00:00", "23:59:60", "09.15.07", "101507", "51307", "51307123"];
#[rustfmt::skip]
const AFTER: [&str; 28] = [
    "", "", " up", ".123", ",123", ",555-0100", ",13:28:23", "Z", "+02:00", " -0700", "+120", " CEST", " CST", " GMT+8", " Europe/Berlin", " ET",
    " PM", " a.m.", ",PM", " PM:", " nachm.", " 午後", " 2024", ",UTC", "]", "] \"GET /\" 200 1", "\"", "\"}",
];

fn lines() -> Vec<String> {
    // A generator of its own, which no update of a crate can change.
    let mut state = 1u64;
    let mut pick = |parts: &[&'static str]| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        parts[(state >> 33) as usize % parts.len()]
    };
    let line = |_| [&BEFORE[..], &DATES, &CLOCKS, &AFTER, &AFTER].map(&mut pick).concat() + "\n";
    let far = ["{\"m\":\"_\",\"time\":", "m=\"_\" seen=", "\"_\",", "web _"];
    let far = far.map(|start| start.replace('_', &" ".repeat(REACH)) + "1714551307\n");
    (0..60_000).map(line).chain(far).collect()
}

fn digest(numbers: impl Iterator<Item = i64>) -> u64 {
    numbers.fold(0, |sum, number| (sum.rotate_left(23) ^ number as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15))
}

#[test]
fn each_reading_is_that_of_its_number() {
    let (lines, mut rows) = (lines(), Vec::new());
    let layouts = LOGS.map(|(kind, log)| (kind, Layout::learn(log.as_bytes()).expect(kind)));
    let loose_zone = Layout { loose: Loose { zone: true, half_day: false }, ..layouts[0].1 };
    for (number, (kind, layout)) in layouts.into_iter().chain([("loose zone", loose_zone)]).enumerate() {
        assert!(layouts[..number].iter().all(|(_, other)| *other != layout), "{kind} is no kind of its own");
        assert_eq!(Layout::from_bits(layout.to_bits()), layout);
        let mut locator = Locator::new(layout);
        let stamps = Vec::from_iter(lines.iter().map(|line| locator.stamp(line.as_bytes())));
        assert!(stamps.iter().flatten().count() > 500, "{kind} finds too few stamps to be tested");
        let numbers = stamps.iter().flat_map(|stamp| {
            stamp.map_or([0; 3], |stamp| {
                [stamp.wall, stamp.zone.offset().unwrap_or(1).into(), stamp.has_year.into()]
            })
        });
        rows.push((kind, layout.rules(), digest(numbers)));
    }
    let logs = lines[..6000]
        .chunks(2)
        .map(|two| ["", "id,time\n", "a,b,time\n"][two[0].len() % 3].to_owned() + &two.concat());
    let learnt = logs.map(|log| Layout::learn(log.as_bytes()).map_or(-1, |layout| layout.to_bits().into()));
    rows.push(("learning", LEARNING, digest(learnt)));
    rows.retain(|row| !DIGESTS.contains(row));
    let is_taken =
        |(kind, number, _): &(&str, u8, u64)| DIGESTS.iter().any(|row| (row.0, row.1) == (*kind, *number));
    assert!(!rows.iter().any(is_taken), "these have changed, and need a new number: {rows:?}");
    assert!(rows.is_empty(), "add these rows: {rows:?}");
}
