//! An archive keeps the year of stamps that have none, however it is joined, copied and read.

use std::io::{Cursor, Write};
use std::time::{Duration, SystemTime};

use harc::{Compression, Dating, Encoder, Listing, Options, Query, Source, Split, Stamps, Window, Workers};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::small_blocks;

const DAY: i64 = 86_400;

fn time(second: i64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(second as u64)
}

fn start_of(year: i16) -> i64 {
    TimeZone::UTC.to_timestamp(jiff::civil::date(year, 1, 1).into()).unwrap().as_second()
}

/// A syslog line that also says when it was really written, in a way that is no stamp.
fn line(second: i64) -> String {
    let written = TimeZone::UTC.to_datetime(Timestamp::from_second(second).unwrap());
    format!(
        "{} host cron[7]: job x{second:x} done\n",
        jiff::fmt::strtime::format("%b %e %T", written).unwrap()
    )
}

fn text(seconds: &[i64]) -> String {
    seconds.iter().map(|&second| line(second)).collect()
}

fn window(stamps: Stamps, [since, until]: [i64; 2]) -> Window {
    Window::with_stamps(Some(&format!("@{since}")), Some(&format!("@{until}")), stamps.zone("UTC")).unwrap()
}

fn file(archive: &[u8]) -> Source {
    Source::from_seekable(Cursor::new(archive.to_vec()))
}

fn pipe(archive: &[u8]) -> Source {
    Source::from_reader(Cursor::new(archive.to_vec()))
}

fn all(texts: impl Iterator<Item = Result<harc::Text, harc::Error>>) -> String {
    String::from_utf8(texts.flat_map(|text| text.unwrap().to_vec()).collect()).unwrap()
}

fn recompressed(source: Source, options: Options) -> Vec<u8> {
    let (workers, mut archive) = (Workers::new(2), Vec::new());
    let compression = Compression::new(options.dating(Dating::OF_SOURCE));
    compression.run(&mut source.unpacked(&workers).unwrap(), &mut archive, &workers).unwrap();
    archive
}

/// Archives of several years, joined, and the true time of each line. Some run over New Year.
fn joined(rng: &mut fastrand::Rng) -> (Vec<u8>, Vec<i64>) {
    let (mut archive, mut seconds) = (Vec::new(), Vec::new());
    for year in [2015, 2017, 2019, 2021] {
        let (first, count) =
            (start_of(year) - rng.i64(-20 * DAY..40 * DAY), rng.choice([1, 30, 4000]).unwrap());
        let own = Vec::from_iter((0..count).map(|line| first + line * 90 * DAY / count));
        let last = own[own.len() - 1];
        let last_year = TimeZone::UTC.to_datetime(Timestamp::from_second(last).unwrap()).year();
        let dating = if rng.bool() {
            Dating::year(last_year).unwrap()
        } else {
            Dating::last_change(time(last + rng.i64(0..DAY)))
        };
        archive.extend(harc::compress_with(text(&own).as_bytes(), small_blocks().dating(dating)));
        seconds.extend(own);
    }
    (archive, seconds)
}

#[test]
fn joined_members_each_keep_their_year_in_every_way_of_reading() {
    let (mut rng, workers) = (fastrand::Rng::with_seed(1), Workers::new(2));
    for round in 0..12 {
        let (mut archive, seconds) = joined(&mut rng);
        if round % 2 == 1 {
            archive = recompressed(pipe(&archive), Options::new());
        }
        let since = seconds[rng.usize(..seconds.len())] - rng.i64(0..DAY);
        let ends = [since, since + rng.choice([DAY, 30 * DAY, 800 * DAY]).unwrap()];
        let is_inside = |second: &i64| (ends[0]..=ends[1]).contains(second);
        let expected = text(&Vec::from_iter(seconds.iter().copied().filter(is_inside)));
        let query = Query::new().within(window(Stamps::new(), ends));
        let matching = query.clone().matching(harc::Pattern::new("job").unwrap());
        let nested = harc::compress(&archive);
        for (way, query, source) in [
            ("file", &query, file(&archive)),
            ("pipe", &query, pipe(&archive)),
            ("copy", &query, file(&archive).modified_at(SystemTime::now())),
            ("pattern", &matching, file(&archive)),
            ("nested", &matching, file(&nested)),
            ("position", &query.clone().lines(0..), file(&archive)),
            ("tail", &query.clone().tail(1 << 30), pipe(&archive)),
        ] {
            assert!(all(query.run(source, &workers).unwrap()) == expected, "{way} in round {round}");
        }
        let splits = query.splits(file(&archive), 50_000).unwrap().into_iter().map(|split| split.to_bytes());
        let run = |bytes: Vec<u8>| {
            all(query.run_split(file(&archive), &Split::from_bytes(&bytes).unwrap(), &workers).unwrap())
        };
        assert!(splits.map(run).collect::<String>() == expected, "splits in round {round}");

        // The list is in local time, which is within a day of UTC.
        let listed = Listing::of(file(&archive), &workers).unwrap().times.unwrap();
        for (listed, second) in [(listed.start(), seconds[0]), (listed.end(), seconds[seconds.len() - 1])] {
            assert!(
                (time(second - DAY)..time(second + DAY)).contains(listed),
                "round {round}: {listed:?} for {second}"
            );
        }
        assert_eq!(
            Stamps::new().zone("UTC").first(pipe(&archive), &workers).unwrap(),
            Some(time(seconds[0]))
        );
    }
}

#[test]
fn the_query_outranks_a_given_year_and_that_the_earlier_of_the_two_times() {
    let march = |year| start_of(year) + 65 * DAY;
    let (given, stored) = (Dating::year(2013).unwrap(), Dating::last_change(time(march(2014))));
    for (asked, dating, modified, year) in [
        (Some(2009), given, Some(2011), 2009),
        (Some(2009), stored, None, 2009),
        (None, given, Some(2011), 2013),
        (None, given, Some(2019), 2013),
        (None, stored, Some(2011), 2011),
        (None, stored, Some(2019), 2014),
        (None, stored, None, 2014),
        (None, Dating::NONE, Some(2019), 2019),
    ] {
        for count in [1, 3000] {
            let log = line(march(2001)).repeat(count);
            let archive = harc::compress_with(log.as_bytes(), small_blocks().dating(dating));
            let source = |archive: &[u8]| {
                modified.map(|year| time(march(year))).into_iter().fold(file(archive), Source::modified_at)
            };
            let query = Query::new()
                .within(window(asked.into_iter().fold(Stamps::new(), Stamps::year), [march(year); 2]));
            for source in [source(&archive), pipe(&recompressed(source(&archive), Options::new()))] {
                assert!(
                    all(query.run(source, &Workers::new(1)).unwrap()) == log,
                    "{asked:?} {dating:?} {modified:?}"
                );
            }
        }
    }
}

#[test]
fn the_year_is_stored_at_any_level_in_utf16_and_when_stamps_come_late() {
    let second = start_of(2013) + 65 * DAY;
    let (log, query) = (line(second).repeat(2000), Query::new().within(window(Stamps::new(), [second; 2])));
    let options = small_blocks().dating(Dating::last_change(time(second)));
    let read = |archive: &[u8]| all(query.run(pipe(archive), &Workers::new(1)).unwrap());
    assert!(read(&harc::compress_with(log.as_bytes(), options.level(harc::Level::HUFFMAN))) == log);

    let wide = Vec::from_iter(format!("\u{feff}{log}").encode_utf16().flat_map(u16::to_le_bytes));
    let later = harc::compress_with(&wide[2..], Options::new().dating(Dating::year(2015).unwrap()));
    assert!(read(&[harc::compress_with(&wide, options), later].concat()) == log);

    let mut encoder = Encoder::with_options(Vec::new(), options);
    for piece in ["starting\n", &line(second), &line(second)] {
        encoder.write_all(piece.as_bytes()).and_then(|()| encoder.flush()).unwrap();
    }
    assert_eq!(read(&encoder.finish().unwrap()), format!("starting\n{}", line(second).repeat(2)));
}

#[test]
fn other_inputs_store_nothing() {
    for text in
        ["", "no stamp\n", "2021-03-01 10:00:00 up\n", "{\"ts\":1614592800,\"note\":\"Mar  1 10:00:00\"}\n"]
    {
        for (count, dating) in [1, 5000]
            .into_iter()
            .flat_map(|count| [(count, Dating::CLOCK), (count, Dating::year(2000).unwrap())])
        {
            let text = text.repeat(count).into_bytes();
            assert!(
                harc::compress_with(&text, small_blocks().dating(dating))
                    == harc::compress_with(&text, small_blocks())
            );
        }
    }
}

#[test]
fn a_stamp_that_a_block_cuts_does_not_pass_for_one_without_a_year() {
    let options = small_blocks().level(harc::Level::HUFFMAN).threads(1);
    for line in ["2021-03-01 10:00:00.123 up\n", "Mon Mar  1 10:00:00 2021 up\n"] {
        for shift in 0..line.len() {
            let text = ("\n".repeat(shift) + &line.repeat(2600)).into_bytes();
            assert!(
                harc::compress_with(&text, options.dating(Dating::CLOCK))
                    == harc::compress_with(&text, options),
                "{shift}"
            );
        }
    }
}
