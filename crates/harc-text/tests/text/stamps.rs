//! A record's time is one of its own fields.

use harc_text::time::{Layout, Locator, visible};

/// 2024-05-01T10:00:00Z.
const TEN: i64 = 1_714_557_600;

/// The seconds after [`TEN`] of each line that has a stamp, with local time as UTC.
fn seconds(text: &str) -> Vec<i64> {
    let mut locator = Locator::new(Layout::learn(text.as_bytes()).expect(text));
    let stamps = text.lines().filter_map(|line| locator.stamp(visible(line.as_bytes())));
    stamps.map(|stamp| stamp.wall - i64::from(stamp.zone.offset().unwrap_or(0)) - TEN).collect()
}

#[test]
fn no_text_inside_a_value_moves_a_line() {
    let inserts = [
        "/pay?id=7&time=1600000000",
        "/a;time=1600000000",
        "/a,ts=1600000000",
        "x\"time\":1600000000",
        "{\"time\":1600000000}",
        "\"a time=1600000000\"",
        "a\"b",
        "[[",
        "'",
    ];
    for key in ["time", "seen_at"] {
        for (insert, place) in inserts.into_iter().flat_map(|insert| [0, 1, 99].map(|place| (insert, place)))
        {
            let line = |n: usize| {
                let url = if n == place { insert.replace("time", key) } else { "/a".into() };
                format!("url={url} {key}=2024-05-01T10:{:02}:{:02}Z n=1\n", n / 60, n % 60)
            };
            assert_eq!(seconds(&String::from_iter((0..100).map(line))), Vec::from_iter(0..100), "{insert}");
        }
    }
}

#[test]
fn a_users_name_moves_no_line_of_an_access_log() {
    for prefix in ["", "example.org:80 ", "a b c d e f "] {
        for user in ["x [01/Jan/2020:00:00:00 +0000]", "[01/Jan/2020:00:00:00 +0000]", "a b c d e f g"] {
            let line = |user: &str, second: u8| {
                format!(
                    "{prefix}192.0.2.1 - {user} [01/May/2024:10:00:0{second} +0000] \"GET / HTTP/1.1\" 200 1\n"
                )
            };
            assert_eq!(seconds(&(line("-", 0) + &line(user, 1))), [0, 1], "{prefix}{user}");
        }
    }
}

#[test]
fn a_field_is_found_however_it_is_written() {
    let far = " ".repeat(70_000);
    let cases: [(&str, &[i64]); _] = [
        (r#"{"time":"01\/May\/2024:10:00:01 +0000"}"#, &[1]),
        ("{\"time\":\t\"2024-05-01T10:00:01Z\"}", &[1]),
        (r#"{"at":"2024-05-01T12\u003a00\u003a01\u002b02\u003a00"}"#, &[1]),
        (&format!("{{\"m\":\"\",\"time\":{TEN}}}\n{{\"m\":\"{far}\",\"time\":{}}}", TEN + 1), &[0, 1]),
        (&format!("m,time\na,{TEN}\n\"{far}\",{}", TEN + 1), &[0, 1]),
        ("CEF:0|V|P|1|9|n|3|msg=a rt\\=1600000000 rt=May 01 2024 10:00:01 act=drop it", &[1]),
        ("m\ttime\tn\nx\t2024-05-01 10:00:00\t1\n\"hi\t2024-05-01 10:00:01\t5\"", &[0, 1]),
    ];
    for (text, expected) in cases {
        assert_eq!(seconds(text), expected, "{:.80}", text);
    }
}

#[test]
fn a_tables_stamp_is_read_from_the_right_cells() {
    let late_phone =
        format!("time,phone\n{}2024-05-01 10:00:00,555-0100", "2024-05-01 10:00:00,none\n".repeat(90));
    let cases: [(&str, &[i64]); _] = [
        ("level,created,timestamp\nINFO,2020-01-01 00:00:00,2024-05-01T10:00:01Z", &[1]),
        ("Made 2020-01-01 00:00\n\nlevel,created,time\nINFO,2020-01-01 00:00:00,2024-05-01T10:00:01Z", &[1]),
        ("Date,Time,n\n2024-05-01 00:00:00,10:00:01,5\n2024-05-01 00:00:00,10:00:02,5", &[1, 2]),
        ("n;Date;Time\n5;\"May 1, 2024 12:00:00 AM\";\"10:00:01 PM\"", &[43_201]),
        ("Date,Duration\n2024-05-01 00:00:00,10:00:01", &[-36_000]),
        ("time,phone\n2024-05-01 10:00:00,555-0100\n2024-05-01 10:00:01,555-0100", &[0, 1]),
        ("2024-05-01 10:00:00,555-0100\n2024-05-01 10:00:01,555-0123", &[0, 1]),
        (&late_phone, &[0; 91]),
        // Here it is a fraction and an offset.
        ("2024-05-01 09:00:00,555-0100,up\n2024-05-01 09:00:01,007-0100,up", &[0, 1]),
        ("id,seen\n1500000001,2024-05-01 10:00:01\n1500000002,", &[1]),
        ("id,seen\n1500000001.5,2024-05-01 10:00:01", &[1]),
        ("user_id,seen\n1500000001,1714557601", &[1]),
        ("order,seen\n1500000001,2024-05-01 10:00:01\n1500000002,never", &[1]),
    ];
    for (text, expected) in cases {
        assert_eq!(seconds(text), expected, "{text}");
    }
}

#[test]
fn am_and_pm_are_read_in_other_languages() {
    for [am, pm] in
        [[" vorm.", " nachm."], [" 午前", " 午後"], ["上午", "下午"], [" SA", " CH"], [" π.μ.", " μ.μ."]]
    {
        let text =
            format!("2024-05-01 12:00:00{am} a\n2024-05-01 10:00:00{am} b\n2024-05-01 1:00:00{pm} c\n");
        assert_eq!(seconds(&text), [-36_000, 0, 3 * 3600], "{pm}");
    }
    // In one line of many it is a word of the message.
    assert_eq!(seconds("2024-05-01 10:00:00 CH up\n2024-05-01 10:00:01 DE up\n"), [0, 1]);
}
