//! Stamps in the usual formats and places, and the ends of a window.

use std::time::{Duration, SystemTime};

use harc::{Error, Query, Stamps, Window};

use crate::frames;
use crate::query::{seekable, select};

/// 2024-05-02, at midnight UTC.
const MODIFIED: u64 = 1_714_608_000;

/// The lines of `text` in a window, in Paris. They must be the same from the text and from an archive of it.
#[track_caller]
fn within(text: &str, [since, until]: [&str; 2], stamps: Stamps, modified: u64) -> Result<String, Error> {
    let [since, until] = [since, until].map(|end| Some(end).filter(|end| !end.is_empty()));
    let query = Query::new().within(Window::with_stamps(since, until, stamps.zone("Europe/Paris"))?);
    let select = |bytes: &[u8]| {
        select(&query, seekable(bytes).modified_at(SystemTime::UNIX_EPOCH + Duration::from_secs(modified)))
    };
    let plain = select(text.as_bytes())?;
    for archive in [
        frames::in_blocks(text.as_bytes().chunks(150)),
        frames::in_blocks(text.split_inclusive('\n').map(str::as_bytes)),
    ] {
        assert_eq!(select(&archive)?, plain, "{text}");
    }
    Ok(String::from_utf8(plain).unwrap())
}

/// Three lines a second apart, with `#` for the last digit of the seconds. The middle one is at 10:15:07 in Paris.
fn around(line: &str) -> [String; 3] {
    ["6", "7", "8"].map(|digit| line.replace('#', digit) + "\n")
}

const SECOND: [&str; 2] = ["2024-05-01 10:15:07"; 2];

#[test]
fn stamps_are_found_without_configuration() {
    for line in [
        "2024-05-01T08:15:0#Z up",
        "2024-05-01T10:15:0#.123456789+02:00 up",
        "2024-05-01 10:15:0#,123 INFO since 2020-01-01 00:00:00",
        "2024/05/01 10:15:0# [error] up\r",
        "[2024-05-01 04:15:0# -0400] up",
        "2024-05-01 08:15:0#.5 UTC [12] LOG: up",
        "20240501T08150#Z up",
        "May  1 10:15:0# host sshd[1]: up",
        "<34>1 2024-05-01T08:15:0#.003Z host app - up",
        r#"10.0.0.1 - bob [01/May/2024:01:15:0# -0700] "GET / HTTP/1.1" 200 5"#,
        "[Wed May 01 10:15:0#.123456 2024] [core:notice] up",
        "Wed May  1 10:15:0# 2024 up",
        "I0501 10:15:0#.123456    1 main.go:10] up",
        "05-01 10:15:0#.123  1234  1234 I Tag: up",
        "171455130#.123 5 10.0.0.1 TCP_MISS/200",
        "171455130#123 up",
        "INFO 2024-05-01 10:15:0# up",
        "node7 app 2024-05-01 10:15:0# up",
        r#"{"msg":"since 2020-01-01T00:00:00Z","ts":171455130#.25}"#,
        r#"{"user":{"time":"2020-01-01T00:00:00Z"},"@timestamp":"2024-05-01T08:15:0#Z"}"#,
        r#"{"id":1,"observed":171455130#000000000}"#,
        r#"level=info time="2024-05-01T08:15:0#Z" msg=up"#,
        "17\tweb\t2024-05-01 10:15:0#\tup",
        r#"17,"a, b",2024-05-01T08:15:0#Z,up"#,
    ] {
        let lines = around(line);
        for head in ["", "\u{feff}", "id,name,when,what\n"] {
            assert_eq!(
                within(&(head.to_owned() + &lines.concat()), SECOND, Stamps::new(), MODIFIED).unwrap(),
                lines[1],
                "{line}"
            );
        }
    }
}

#[test]
fn a_field_or_a_format_can_be_named() {
    for (head, line, stamps) in [
        ("", r#"{"time":"2020-01-01T00:00:00Z","end":"2024-05-01T08:15:0#Z"}"#, Stamps::new().field("end")),
        ("", r#"{"time":1600000000,"a":{"time":171455130#}}"#, Stamps::new().field("a.time")),
        ("start,\"end\"\r\n", "2020-01-01 00:00:00,2024-05-01 10:15:0#", Stamps::new().field("end")),
        ("", "2020-01-01 00:00:00\t2024-05-01 10:15:0#", Stamps::new().field("2")),
        ("", "up [01.05.2024 10:15:0#]", Stamps::new().format("%d.%m.%Y %H:%M:%S")),
        ("", "at=1/5-10h15m0#", Stamps::new().field("at").format("%d/%m-%Hh%Mm%S")),
    ] {
        let lines = around(line);
        assert_eq!(
            within(&(head.to_owned() + &lines.concat()), SECOND, stamps, MODIFIED).unwrap(),
            lines[1],
            "{line}"
        );
    }
}

#[test]
fn a_year_comes_from_the_last_change_across_new_year_and_leap_days() {
    let text = "Feb 29 12:00:00 a\nDec 31 23:59:59 b\nJan  1 00:00:01 c\n";
    let new_year_2025 = 1_735_700_000;
    for (ends, line) in
        [(["2024-02-29"; 2], 0), (["2024-12"; 2], 1), (["2025-01-01", ""], 2), (["Dec 31 23:59:59"; 2], 1)]
    {
        assert_eq!(
            within(text, ends, Stamps::new(), new_year_2025).unwrap().trim(),
            text.lines().nth(line).unwrap()
        );
    }
    let a_year_on = new_year_2025 + 365 * 86_400;
    assert_eq!(within(text, ["", "2024-12-31"], Stamps::new(), a_year_on).unwrap(), "Feb 29 12:00:00 a\n");
}

#[test]
fn each_end_is_as_coarse_as_it_is_written() {
    let stamps = [
        "04-30T23:59:59.9",
        "05-01T00:00:00.0",
        "05-01T10:15:07.2",
        "05-01T10:15:07.9",
        "05-01T10:15:59.9",
        "05-01T23:59:59.9",
        "05-02T00:00:00.0",
    ];
    let text = String::from_iter(stamps.map(|stamp| format!("2024-{stamp} up\n")));
    for (end, lines) in [
        ("2024-05", 6),
        ("2024-05-01", 5),
        ("20240501", 5),
        ("2024-05-01T10", 3),
        ("2024-05-01 10:15", 3),
        ("2024-05-01T08:15:07Z", 2),
        ("[01/May/2024:10:15:07 +0200]", 2),
        ("@1714551307", 2),
        ("@1714551307.2", 1),
        ("2024-05-01 10:15:07.9", 1),
        ("today", 0),
        ("yesterday", 0),
    ] {
        assert_eq!(within(&text, [end; 2], Stamps::new(), MODIFIED).unwrap().lines().count(), lines, "{end}");
        let [since, until] = Window::with_stamps(Some(end), Some(end), Stamps::new().zone("Europe/Paris"))
            .unwrap()
            .ends()
            .map(Option::unwrap);
        assert_eq!(
            within(&text, [&since, &until], Stamps::new(), MODIFIED).unwrap().lines().count(),
            lines,
            "{end}"
        );
    }
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let text = format!("{}.0 old\n{}.0 new\n", now - 7300, now - 7000);
    assert!(within(&text, ["-2h", "now"], Stamps::new(), now).unwrap().ends_with(" new\n"));
    assert!(within(&text, ["-1d", "2 hours ago"], Stamps::new(), now).unwrap().ends_with(" old\n"));
}

#[test]
fn doubt_is_an_error_and_never_an_empty_result() {
    let error = |text, ends| within(text, ends, Stamps::new(), MODIFIED).unwrap_err().to_string();
    for ambiguous in ["01/02/2024", "10:15", "2024", "2024-10-27 02:30:00", "2024-03-31 02:30"] {
        assert!(error("", [ambiguous, ""]).contains("ambiguous"), "{ambiguous}");
    }
    for wrong in ["2024-02-30", "soon", "2h", "@", "2024-05-01 25"] {
        assert!(error("", ["", wrong]).contains("not understood"), "{wrong}");
    }
    assert!(error("", ["2024-05-02", "2024-05-01"]).contains("ends before"));
    assert!(error("no stamp\nat all\n", ["2024-05-01", ""]).contains("no time stamp"));
    assert!(matches!(
        within("2024-05-01 10:00:00 a\n", SECOND, Stamps::new().field("absent"), MODIFIED),
        Err(Error::NoStamps)
    ));
    assert_eq!(within("", SECOND, Stamps::new(), MODIFIED).unwrap(), "");
}
