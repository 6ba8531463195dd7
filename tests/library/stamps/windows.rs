//! What a window makes of the stamps that were found: its warnings, its years, and the blocks that it rules out.

use super::*;

#[test]
fn doubt_is_said_once_even_of_blocks_that_are_skipped() {
    let mut rng = fastrand::Rng::with_seed(4);
    let log = records(&mut rng, 600, 10, FORMATS[0], &["@ up"]);
    for (odd, word) in [
        ("15-M\u{e4}r-2019 18:54:42 up\n", "r-2019"),
        ("24/05/01 18:54:42 INFO up\n", "24/05/01"),
        ("2024-05-32 18:54:42 up\n", "05-32"),
        ("01/05/2024 18:54:42 up\n", "01/05"),
        ("2024\u{5e74}5\u{6708}1\u{65e5} 18:54:42 up\n", "18:54:42"),
        ("node7 app 2024-05-01 18:54:42 up\nnode7 app 2024-05-01 18:54:43 up\n", "node7"),
        (&"{\"seen\":1714551307}\n".repeat(4), "seen"),
        ("Signal Dispatcher INFO 2024-05-01 18:54:42 up\n", "Signal"),
        ("20-MAY-24 12.00.01 up\n", "MAY"),
        ("date=2024-05-20 time=12:00:00 up\n", "date="),
        (&"####<May 20, 2024 12:00:00 PM UTC> up\n".repeat(2), "####"),
        ("Sat Jun  1 10:00:00 TRT 2024 up\n", "TRT"),
        ("2024-06-01 18:54:42 IST up\n", "IST"),
        ("2024-06-01 18:54:42 Europe/Atlantis up\n", "Atlantis"),
    ] {
        let mut log = log.clone();
        for number in [310, 500] {
            log[number].1 += odd;
        }
        let warnings = check("", &log, START + 100..=START + 200, 2000);
        assert!(
            matches!(&warnings[..], [warning] if warning.to_string().contains(word)),
            "{odd}{warnings:?}"
        );
    }
    let (_, warnings) =
        ask(&window("2024-05", "2024-05", paris()), "2024-05-01 10:00:00 a\r2024-06-01 10:00:00 b\r", 20)
            .unwrap();
    assert!(matches!(warnings[..], [Warning::CarriageReturns]));
    let mixed = records(&mut rng, 100, 10, FORMATS[0], &["@ a", "@ b", "@ c", "web_1 | @ d"]);
    let mixed = String::from_iter(mixed.into_iter().map(|(_, record)| record));
    let (_, warnings) = ask(&window("2024-05", "2024-05", paris()), &mixed, 9000).unwrap();
    assert!(matches!(warnings[..], [Warning::UnreadStamp { .. }]));
    let unread = "5/1/24 3:15:07 PM,2125551215,answered\n".repeat(9);
    assert!(matches!(ask(&window("2024-05", "2024-05", paris()), &unread, 99), Err(Error::NoStamps)));
}

#[test]
fn an_empty_window_says_what_the_log_covers() {
    for (format, assumed) in
        [(FORMATS[0], (false, false)), (FORMATS[2], (false, true)), (("%b %e %T", ZONE), (true, true))]
    {
        let text = String::from_iter((0..300).map(|number| written(START + number * 60, format) + " up\n"));
        for bytes in [text.clone().into_bytes(), frames::in_blocks(text.as_bytes().chunks(700))] {
            let source = seekable(&bytes).modified_at(at(START + DAY));
            let (_, warnings) =
                heard(&window("2024-01", "2024-01", paris()), |query| select(query, source)).unwrap();
            let [Warning::EmptyWindow(coverage)] = &warnings[..] else { panic!("{warnings:?}") };
            assert!(
                coverage.to_string().contains("covers 2024-05-20 10:00:00 to 2024-05-20 14:59:00"),
                "{coverage}"
            );
            assert_eq!((coverage.year_assumed(), coverage.zone_assumed()), assumed);
        }
    }
}

#[test]
fn a_year_can_be_named_and_a_window_is_the_same_for_every_source() {
    let text = "Dec 30 10:00:00 a\nDec 31 10:00:00 b\nJan  1 10:00:00 c\n";
    for (since, until, lines) in
        [("2019-12-31", "2020-01-01", 2), ("Dec 31", "Jan 1 10:00", 2), ("Dec 1", "Dec 30", 1)]
    {
        assert_eq!(
            ask(&window(since, until, paris().year(2020)), text, 20).unwrap().0.lines().count(),
            lines,
            "{since}"
        );
    }
    let shuffled = "Jun 10 10:00:00 a\nJun 20 10:00:00 b\nJun 11 10:00:00 c\n";
    assert_eq!(ask(&window("2020-06", "2020-06", paris().year(2020)), shuffled, 20).unwrap().0, shuffled);
    let week = |first: i64| {
        let text = String::from_iter(
            (first..first + 7).map(|day| written(START + day * DAY, ("%b %e %T up\n", ZONE))),
        );
        seekable(text.as_bytes()).modified_at(at(START + (first + 7) * DAY))
    };
    let weeks = || [-280, -14, -7, 0].map(week);
    let since =
        Window::with_stamps(Some("May 22 10:00:00"), None, paris()).unwrap().among(weeks(), &Workers::new(1));
    let query = Query::new().within(since.unwrap());
    assert_eq!(weeks().map(|source| select(&query, source).unwrap().len() / 19), [0, 0, 0, 5]);
}

#[test]
fn a_list_counts_every_block_and_a_leap_day_rules_out_none() {
    let march_2023 = 1_677_628_800;
    let log = |seconds: &[i64], format| {
        String::from_iter(seconds.iter().map(|&second| written(second, (format, "UTC"))))
    };
    let days = Vec::from_iter((0..4000).map(|number| march_2023 + (number % 9 - 4) * DAY + number));
    let archive = frames::in_blocks(log(&days, "%b %e %T up\n").as_bytes().chunks(5000));
    let source = || seekable(&archive).modified_at(at(march_2023 + 90 * DAY));
    assert!(window("2023-04-01 10:00", "2023-04-01 10:05", paris()).splits(source(), 1).unwrap().is_empty());

    let mixed = log(&[START, START + 9], "%FT%TZ up\n")
        + &log(&[START - 99 * DAY], "%F %T Etc/UTC up\n")
        + &log(&[START], "%FT%TZ up\n");
    let wide = Vec::from_iter(format!("\u{feff}{mixed}").encode_utf16().flat_map(u16::to_le_bytes));
    for archive in [frames::in_blocks(mixed.as_bytes().chunks(40)), harc::compress(&wide)] {
        let listing = Listing::with_details(seekable(&archive), &Workers::new(1)).unwrap();
        assert_eq!(listing.times, Some(at(START - 99 * DAY)..=at(START + 9)));
        assert_eq!(
            listing.stamp.map(|stamp| (stamp.written, stamp.read)),
            Some(("2024-05-20T08:00:00Z".into(), at(START)))
        );
    }
}

#[test]
fn spans_of_earlier_rules_hide_no_line() {
    // Its writer dropped the `pm`.
    let archive =
        std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/v2-first-rules.harc")).unwrap();
    let found = select(&window("2024-05-01 13:40", "2024-05-01 13:40", paris()), seekable(&archive)).unwrap();
    assert_eq!(found.iter().filter(|&&byte| byte == b'\n').count(), 60);
}
