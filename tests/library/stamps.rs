//! The right lines or a warning: logs made of any stamp in any place, beside the times that they were made from.

mod windows;

use std::io::Cursor;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use harc::{Error, Listing, Query, Source, Split, Stamps, Warning, Window, Workers};
use jiff::Timestamp;

use crate::frames;
use crate::query::{seekable, select};

/// 2024-05-20 at 08:00 UTC.
const START: i64 = 1_716_192_000;
const DAY: i64 = 86_400;
const ZONE: &str = "Europe/Paris";

/// A format, and the zone that it is written in.
const FORMATS: [(&str, &str); 29] = [
    ("%FT%TZ", "UTC"),
    ("%FT%T.250%:z", "Asia/Kolkata"),
    ("%F %T,123", ZONE),
    ("%F %I:%M:%S %P", ZONE),
    ("%F %I:%M:%S%p", ZONE),
    ("%F\u{a0}%-I:%M:%S\u{202f}%p", ZONE),
    ("%F %T %Q", "America/New_York"),
    ("%F %T GMT+8", "Asia/Shanghai"),
    ("%F %T UTC-03:00", "America/Sao_Paulo"),
    ("%F %T %Z", "Australia/Adelaide"),
    ("%F %T (%Z)", "America/Los_Angeles"),
    ("%F-%H.%M.%S.123456+330", "Asia/Kolkata"),
    ("%F %T+8", "Asia/Shanghai"),
    ("%Y/%m/%d - %T", ZONE),
    ("%Y-%b-%d %T", ZONE),
    ("%Y%m%dT%H%M%SZ", "UTC"),
    ("%b %e %T", ZONE),
    ("%a %b %e %I:%M:%S %p %Z %Y", "America/Denver"),
    ("%A, %B %-d, %Y %-I:%M:%S %p", ZONE),
    ("%b %e %T %Y", ZONE),
    ("%d%b%Y %T.005", ZONE),
    ("%d %B %Y %T %z", "America/St_Johns"),
    ("%d/%b/%Y:%T %z", "Pacific/Honolulu"),
    ("%-m/%-d/%Y %-I:%M:%S %p", ZONE),
    ("%d.%m.%Y %T", ZONE),
    ("%m-%d %T.123", ZONE),
    ("%s", "UTC"),
    ("%s.125", "UTC"),
    ("%s250", "UTC"),
];

/// A header, and the forms of a record's first line: `@` is its stamp, `#` a number that looks like a Unix time, and
/// `^` a date that is not the record's.
const PLACES: [(&str, &[&str]); 22] = [
    ("", &["@ MSK-GW01 up since ^"]),
    ("", &["[@] PM2 up"]),
    ("", &["ERROR @ x", " INFO @ x", " FINE @ x"]),
    ("", &["error @ x", " info @ x"]),
    ("", &["node7 app @ up", "node12 db @ down"]),
    ("", &["web_1 | \x1b[32m@\x1b[0m up"]),
    ("", &["# Time: @\n# User: me\nSET x=1;"]),
    ("", &["level=info time=\"@\" id=#"]),
    ("", &["type=A msg=audit(@): up"]),
    ("", &[r#"{"o":{"time":"^"},"received":"@"}"#, r#"{"received":"@"}"#, r#"{"id":1,"received":"@"}"#]),
    ("", &[r#"{"id":#,"record":{"log_time":"^"},"ts":"@"}"#]),
    ("id,timestamp,what\r\n", &["#,\"@\",up\r"]),
    ("Calls in May\nborn;\"Date and Time\"\n", &["^;@"]),
    ("Starting, v1\n", &["[@],1 INFO mtime=#"]),
    ("", &[r#"{"created":"@","candidate_id":#,"runtime":#}"#]),
    ("", &[r#"{"user":{"updated_at":"^"},"published":"@"}"#]),
    ("", &["web01 @ expires_at=\"^\""]),
    ("created,id,updated_at\n", &["\"@\",7,^"]),
    ("", &["[@] response\nExpires: ^"]),
    ("Start;Date of birth\n", &["@;^"]),
    ("", &["@ a since ^", "@ b", "@ c", "error: @ d"]),
    ("#fields\tuid\tstart_time\n", &["#\t@"]),
];

fn written(second: i64, (format, zone): (&str, &str)) -> String {
    jiff::fmt::strtime::format(format, &Timestamp::from_second(second).unwrap().in_tz(zone).unwrap()).unwrap()
}

/// Records with their seconds, mostly in order.
fn records(
    rng: &mut fastrand::Rng,
    len: usize,
    step: i64,
    format: (&str, &str),
    lines: &[&str],
) -> Vec<(i64, String)> {
    let record = |number: usize| {
        let second = START + number as i64 * step - if rng.u8(..20) == 0 { rng.i64(0..60) } else { 0 };
        let line = lines[number % lines.len()].replacen('@', &written(second, format), 1);
        let line = line.replace("# ", "\0").replace('#', &rng.u32(1_100_000_000..2_200_000_000).to_string());
        let rest = ["", "", "", "\tat a frame\n", "  expired at ^\n", "\n"][rng.usize(..6)];
        (second, format!("{line}\n{rest}").replace('\0', "# ").replace('^', "2020-01-01 00:00:00"))
    };
    (0..len).map(record).collect()
}

fn window(since: &str, until: &str, stamps: Stamps) -> Query {
    Query::new().within(Window::with_stamps(Some(since), Some(until), stamps).unwrap())
}

fn paris() -> Stamps {
    Stamps::new().zone(ZONE)
}

fn at(second: i64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(second as u64)
}

/// What a query selects, and its warnings.
fn heard(
    query: &Query,
    run: impl FnOnce(&Query) -> Result<Vec<u8>, Error>,
) -> Result<(String, Vec<Warning>), Error> {
    let warnings = Arc::<Mutex<Vec<Warning>>>::default();
    let shared = Arc::clone(&warnings);
    let text = run(&query.clone().on_warning(move |warning| shared.lock().unwrap().push(warning)))?;
    Ok((String::from_utf8(text).unwrap(), warnings.lock().unwrap().clone()))
}

/// The lines and warnings of a text, which must be alike from a file, a stream, an archive and its splits.
#[track_caller]
fn ask(query: &Query, text: &str, block: usize) -> Result<(String, Vec<Warning>), Error> {
    let archive = frames::in_blocks(text.as_bytes().chunks(block));
    let dated = |source: Source| source.modified_at(at(START + 60 * DAY));
    let in_splits = |query: &Query| {
        let mut out = Vec::new();
        for split in query.splits(dated(seekable(&archive)), 3 * block as u64)? {
            for text in query.run_split(
                dated(seekable(&archive)),
                &Split::from_bytes(&split.to_bytes())?,
                &Workers::new(1),
            )? {
                text?.write_to(&mut out)?;
            }
        }
        Ok(out)
    };
    let plain = heard(query, |query| select(query, dated(seekable(text.as_bytes()))));
    let others = [
        heard(query, |query| select(query, dated(Source::from_reader(Cursor::new(text.to_owned()))))),
        heard(query, |query| select(query, dated(seekable(&archive)))),
        heard(query, in_splits),
    ];
    let gist = |result: &Result<(String, Vec<Warning>), Error>| {
        let doubts =
            |warnings: &[Warning]| warnings.iter().any(|warning| !matches!(warning, Warning::EmptyWindow(_)));
        result.as_ref().map(|(lines, warnings)| (lines.clone(), doubts(warnings))).map_err(Error::to_string)
    };
    for (way, other) in others.iter().enumerate() {
        assert!(
            gist(other) == gist(&plain),
            "way {way}: {:.600}\n{:.600}\n{}",
            format!("{other:?}"),
            format!("{plain:?}"),
            &text[..text.len().min(300)]
        );
    }
    plain
}

#[track_caller]
fn check(
    header: &str,
    records: &[(i64, String)],
    seconds: std::ops::RangeInclusive<i64>,
    block: usize,
) -> Vec<Warning> {
    let text = header.to_owned() + &String::from_iter(records.iter().map(|(_, record)| &**record));
    let query = window(&format!("@{}", seconds.start()), &format!("@{}", seconds.end()), paris());
    let (found, warnings) =
        ask(&query, &text, block).unwrap_or_else(|error| panic!("{error}: {}", records[0].1));
    let inside = records.iter().filter(|(second, _)| seconds.contains(second));
    let expected = String::from_iter(inside.map(|(_, record)| &**record));
    assert!(found == expected && !found.is_empty(), "{header}{}{found:.300}", records[0].1);
    warnings
}

#[test]
fn any_stamp_is_read_in_any_place() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (format, (header, lines)) in
        FORMATS.into_iter().flat_map(|format| PLACES.map(|place| (format, place)))
    {
        // A written date beats a bare number, which is then not the log's stamp.
        if format.0.starts_with("%s") && lines[0].contains('^') {
            continue;
        }
        let records = records(&mut rng, 90, 600, format, lines);
        let start = START + rng.i64(1..70) * 600;
        let warnings = check(header, &records, start..=start + 6000, 1000);
        assert!(warnings.is_empty(), "{}{warnings:?}", records[0].1);
    }
}

#[test]
fn a_stamp_may_fill_several_fields() {
    let mut rng = fastrand::Rng::with_seed(9);
    let spreads: [(&[&str], &str); 7] = [
        (&["%F", "%I:%M:%S", "%p"], ZONE),
        (&["%F %I:%M:%S.25", "%P"], ZONE),
        (&["%F", "%T", "%Z"], "America/New_York"),
        (&["%F", "%T", "%Q"], "Asia/Tokyo"),
        (&["%F", "%I:%M", "%p", "%z"], "America/Denver"),
        (&["%F", "%T", "%z"], "Pacific/Honolulu"),
        // These only look like a part of it.
        (&["%F", "%T", "PM2", "-1000", "Z"], ZONE),
    ];
    for ((parts, zone), separator) in
        spreads.into_iter().flat_map(|spread| [",", "\t", ";", "|", ", ", " | "].map(|by| (spread, by)))
    {
        for (quote, before) in [("", ""), ("\"", ""), ("", "7"), ("\"", "7")] {
            let fields = [before].into_iter().filter(|field| !field.is_empty()).chain(["@", "up"]);
            let line = Vec::from_iter(fields.map(|field| format!("{quote}{field}{quote}"))).join(separator);
            let format = parts.join(&format!("{quote}{separator}{quote}"));
            let records = Vec::from_iter((0..200).map(|number| {
                let second = START + number * 300;
                (second, line.replace('@', &written(second, (&format, zone))) + "\n")
            }));
            let start = START + rng.i64(60..150) * 300;
            assert!(check("", &records, start..=start + 6000, 1000).is_empty());
        }
    }
}

#[test]
fn what_follows_a_stamp_is_a_part_of_it_only_if_the_log_shows_that() {
    let mut rng = fastrand::Rng::with_seed(10);
    let mut run = |format: (&str, &str), sequels: &[&str]| {
        let records = Vec::from_iter((0..200).map(|number| {
            let second = START + number * 300;
            (second, format!("{}{}\n", written(second, format), sequels[rng.usize(..sequels.len())]))
        }));
        check("", &records, START + 3000..=START + 40_000, 1000)
    };
    let values: [&[&str]; 5] = [
        &[",DEV,a", ",PM,b", ",AM,c"],
        &["\tJFK\ta", "\tMST\tb"],
        &[",+250", ",+1000", ",-05"],
        &[",2024-05-12 08:11:00,a", ",2024-06-01,b"],
        &[",5-10", ",1042-07"],
    ];
    for sequels in values {
        assert!(run(("%F %T", ZONE), sequels).is_empty(), "{sequels:?}");
    }
    for format in ["%F %T [%Z]", "%F %T (%:z)", "[%F %T] [%z]", "%F %T UTC +9"] {
        assert!(run((format, "Asia/Tokyo"), &[" up"]).is_empty(), "{format}");
    }
    for format in ["%F %I:%M:%S %p:", "%F_%I-%M-%S_%p", "[%F] [%I:%M:%S] [%p]"] {
        assert!(run((format, ZONE), &[" up"]).is_empty(), "{format}");
    }
    let doubtful: [&[&str]; 4] =
        [&[",-10", ",-1200"], &[",Asia/Tokyo", ",Europe/Oslo"], &[" ET up"], &[" GMT Daylight Time up"]];
    for sequels in doubtful {
        assert!(matches!(run(("%F %T", ZONE), sequels)[..], [Warning::UnknownZone { .. }]), "{sequels:?}");
    }
}

#[test]
fn another_date_does_not_stand_in_for_a_stamp_that_cannot_be_read() {
    let query = window("2024-05-13", "2024-05-13", paris());
    for line in [
        "05/11/24 09:10,2024-05-13 09:10:00\n",
        "24/05/12 09:20:00 INFO token expires 2024-05-13 09:20:00\n",
        "{\"date\":\"2024-05-12\",\"time\":\"09:20:00\",\"expires\":\"2024-05-13 09:20:00\"}\n",
        "{\"expires\":\"2024-05-13 09:20:00\",\"timestamp\":\"20240512132823\"}\n",
    ] {
        assert!(matches!(ask(&query, &line.repeat(50), 1000), Err(Error::NoStamps)), "{line}");
    }
}

#[test]
fn a_lone_pm_before_a_colon_is_read_or_doubted() {
    let query = window("2024-05-20 14:00", "2024-05-20 23:00", paris());
    let log = |hour| format!("2024-05-20 09:00:00 a\n2024-05-20 {hour}:00:00 PM: b\n2024-05-20 09:00:00 c\n");
    assert_eq!(ask(&query, &log("3"), 1000).unwrap().0, "2024-05-20 3:00:00 PM: b\n");
    assert!(matches!(ask(&query, &log("03"), 1000).unwrap().1[..], [Warning::UnreadStamp { .. }, ..]));
}

#[test]
fn a_port_or_a_duration_is_no_unreadable_stamp() {
    let query = window("2024-05-20", "2024-05-20", paris());
    for (header, line) in [
        ("", r#"{"server":"8.8.8.8:53","received":"2024-05-20T15:00:00Z"}"#),
        ("", "fw1,1716217200,10.0.0.2:22,tcp"),
        ("ext,duration,start_time\n", "2771,00:15:30,2024-05-20 15:00:00"),
        ("", r#"{"created_at":"2024-05-20T15:00:00Z","time":"00:00:25"}"#),
        ("", "host1 2024-05-20 15:00:00 frame=7 time=00:00:42.12"),
    ] {
        let log = header.to_owned() + &format!("{line}\n").repeat(30);
        assert_eq!(ask(&query, &log, 1000).unwrap_or_else(|error| panic!("{line}: {error}")).0, log);
    }
}

#[test]
fn a_named_column_beats_that_name_in_a_cell_or_a_comment() {
    let query = window("2024-05-20 11:00", "2024-05-20 12:00", paris().field("time"));
    let row = |hour| format!("2024-05-20 {hour}:00:00,/a?time=1716300000\n");
    for header in ["time,url\n", "# by time of day\ntime,url\n"] {
        assert_eq!(ask(&query, &format!("{header}{}{}", row(10), row(11)), 1000).unwrap().0, row(11));
    }
}

#[test]
fn a_named_path_is_followed_key_by_key() {
    let (other, own) = ("\"2020-01-01T00:00:00Z\"", "\"2024-05-01T10:00:00Z\"");
    let query = window("2024-05-01", "2024-05-01", paris().field("res.at.time"));
    for line in [
        r#"{"req":{"at":{"time":^}},"res":{"at":{"time":@}}}"#,
        r#"{"res":{"time":^,"to":{"time":^},"at.time":@}}"#,
        r#"{"x":{"res":{"at":{"time":^}}},"res.at":[{"time":@}]}"#,
        r#"time=^ res.at.time=@"#,
    ] {
        let line = line.replace('^', other).replace('@', own) + "\n";
        assert_eq!(ask(&query, &line, 1000).unwrap().0, line);
    }
}

#[test]
fn the_first_lines_do_not_settle_the_rest() {
    let mut rng = fastrand::Rng::with_seed(2);
    let mut log = records(&mut rng, 3000, 10, ("%s", "UTC"), &["17 node unix.hw state @ 1 up"]);
    log.splice(..40, records(&mut rng, 40, 10, ("%s", "UTC"), &["17 daemon node server subsys @ 1 failed"]));
    assert!(check("", &log, START + 100..=START + 5000, 64 << 10).is_empty());
    let preamble = "a banner that goes on and on\n".repeat(5000);
    let log = records(&mut rng, 100, 10, FORMATS[0], &["node7 app @ up", "a pool 3 app @ up"]);
    assert!(check(&preamble, &log, START + 100..=START + 500, 64 << 10).is_empty());
}

#[test]
fn the_order_of_day_and_month_is_what_any_line_shows() {
    let mut rng = fastrand::Rng::with_seed(3);
    for format in ["%-m/%-d/%Y %-I:%M:%S %p", "%d/%m/%Y %T"] {
        // From 2 June to 14 June: only the last days show the order.
        let mut log = records(&mut rng, 9000, 240, (format, ZONE), &["@,2125551215,answered"]);
        log.drain(..13 * 360);
        let start = START + 16 * DAY;
        assert!(check("", &log, start..=start + 3600, 8000).is_empty());
        let unshown = String::from_iter(log[..2000].iter().map(|(_, record)| &**record));
        let ends = [start, start + 3600].map(|second| format!("@{second}"));
        let Err(Error::AmbiguousDate { formats, .. }) =
            ask(&window(&ends[0], &ends[1], paris()), &unshown, 8000)
        else {
            panic!("{format} was guessed")
        };
        let named = paris().format(&formats[usize::from(format.starts_with("%-m"))]);
        let (found, _) = ask(&window(&ends[0], &ends[1], named), &unshown, 8000).unwrap();
        let inside = log.iter().filter(|(second, _)| (start..=start + 3600).contains(second));
        assert_eq!(found, String::from_iter(inside.map(|(_, record)| &**record)));
    }
}

#[test]
fn a_stamp_is_read_whole_and_no_more() {
    for (line, zone, utc) in [
        ("2024-05-01 15:15:07,123-1234-INFO", "UTC", "15:15:07"),
        ("2024-05-01 15:15:07,123-1100-INFO", "UTC", "15:15:07"),
        ("2024-05-01 15:15:07,123-0400 INFO", "UTC", "19:15:07"),
        ("May  1 15:15:07 MSK sshd[1]: up", "UTC", "15:15:07"),
        ("2024-05-01 03:15:07 pm.example.org up", "UTC", "03:15:07"),
        ("2024-05-01 12:15:07 a.m. up", "UTC", "00:15:07"),
        ("2024-05-01 15:15:07 PST up", "UTC", "23:15:07"),
        ("2024-05-01 15:15:07 PST up", "Asia/Manila", "07:15:07"),
        ("2024-05-01 15:15:07 CST up", "America/Chicago", "21:15:07"),
        ("2024-05-01 15:15:07 UTC+5:30 up", "UTC", "09:45:07"),
        ("2024-05-01T15:15:07[Asia/Tokyo] up", "UTC", "06:15:07"),
        ("2024-05-01 3:15:07 PM-INFO-x", "UTC", "15:15:07"),
        ("2024-05-01 3:15:07  p. m. up", "UTC", "15:15:07"),
        ("2024-05-01 15:15:07 CEST-INFO-x", "UTC", "13:15:07"),
        ("2024-05-01T15:15:07\\u002B02:00 up", "UTC", "13:15:07"),
        ("May  1 12:15:07 am sshd[1]: up", "UTC", "12:15:07"),
        ("1714576507.000 INFO time=2020-01-01T00:00:00Z", "UTC", "15:15:07"),
        ("Wed 01/05/2024 15:15:07 up", "UTC", "15:15:07"),
        ("May 1st, 2024 at 3:15 PM up", "UTC", "15:15:00"),
    ] {
        let (text, end) = (format!("{line}\n").repeat(30), format!("2024-05-01T{utc}Z"));
        let (found, warnings) = ask(&window(&end, &end, Stamps::new().zone(zone)), &text, 200).unwrap();
        assert!(found == text && warnings.is_empty(), "{line} in {zone}: {warnings:?}");
    }
    for (line, format) in [
        ("1 Sept 2024 10:15:07", None),
        ("01|09|2024 04:15:07 AM -04:00", Some("%d|%m|%Y %r %z")),
        ("01|09|2024 04:15:07 EDT", Some("%d|%m|%Y %T %Z")),
        ("01|09|2024\u{a0}09:15:07 Europe/London x", Some("%d|%m|%Y %T %Z x")),
    ] {
        let query = window(
            "2024-09-01 10:15:07",
            "2024-09-01 10:15:07",
            format.into_iter().fold(paris(), Stamps::format),
        );
        assert_eq!(ask(&query, line, 200).unwrap().0, line);
    }
}
