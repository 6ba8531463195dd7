//! Asking by field: shortcuts change nothing, and the answer is the same however a source is stored and read.

use std::io::{Cursor, Write};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use harc::internals::check_fields;
use harc::{
    Condition, Encoder, Error, Fields, Pattern, Query, RecordFormat, Selection, Source, Stamps, Value,
    Window, Workers,
};

use crate::{records, small_blocks};

fn source(bytes: &[u8]) -> Source {
    Source::from_seekable(Cursor::new(bytes.to_vec()))
}

/// An archive whose blocks end at any byte.
fn archive(text: &str, rng: &mut Rng, longest: usize) -> Vec<u8> {
    let (mut encoder, mut rest) = (Encoder::with_options(Vec::new(), small_blocks()), text.as_bytes());
    while !rest.is_empty() {
        encoder.write_all(rest.split_off(..rng.usize(1..longest).min(rest.len())).unwrap()).unwrap();
        encoder.flush().unwrap();
    }
    encoder.finish().unwrap()
}

fn joined(selection: Selection) -> String {
    String::from_utf8(selection.flat_map(|text| text.unwrap().to_vec()).collect()).unwrap()
}

fn satisfying(condition: &str) -> Query {
    Query::new().satisfying(Condition::new(condition).unwrap())
}

fn selected(condition: &str, text: &str) -> String {
    joined(satisfying(condition).run(source(text.as_bytes()), &Workers::new(1)).unwrap())
}

/// Each record of `text` as `name=value|name=value`.
fn every_field(text: &str) -> Vec<String> {
    let (mut fields, mut records) = (Fields::every(), Vec::new());
    for text in Query::new().for_fields(&fields).run(source(text.as_bytes()), &Workers::new(1)).unwrap() {
        let read = fields.read(&text.unwrap(), |record| {
            let pairs =
                record.fields().map(|(name, value)| format!("{}={value}", String::from_utf8_lossy(name)));
            records.push(Vec::from_iter(pairs).join("|"));
            Ok::<(), Error>(())
        });
        read.unwrap();
    }
    records
}

#[test]
fn shortcuts_select_what_the_plain_parser_does() {
    let (mut hits, workers) = (0, [Workers::new(1), Workers::new(3)]);
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let text = String::from_iter((0..100).map(|_| records::lines(rng)));
        let condition = Condition::new(&records::condition(rng, 0)).unwrap();
        let format = RecordFormat::named(["auto", "auto", "json", "logfmt"][rng.usize(..4)]).unwrap();
        hits += check_fields(text.as_bytes(), text.as_bytes(), &format, &condition, &workers[rng.usize(..2)]);
    }
    assert!(hits > 3000, "{hits}");
}

#[test]
fn a_block_that_is_ruled_out_has_no_other_spelling() {
    let cases = [
        ("id = 4915701", &["4915701", "4.915701e6", "4915.701E3", "491570.1e1", r#""49\u00315701""#][..]),
        ("id = /some/path", &[r#""\/some\/path""#, r#""/some/p\u0061th""#, r#"[1,"/some/path"]"#]),
        ("id.k = wanted", &[r#""{\"k\":\"w\\u0061nted\"}""#, r#""{\"k\":\"w\u005cu0061nted\"}""#]),
        ("id.rare > 1", &[r#"{"r\u0061re":2}"#, r#"{"rare":2}"#]),
    ];
    for (seed, (condition, spellings)) in (0..12).zip(cases.iter().cycle()) {
        let rng = &mut Rng::with_seed(seed);
        let mut lines = Vec::from_iter(
            (0..4000).map(|n| format!("{{\"n\":{n},\"id\":{},\"msg\":\"all is well\"}}\n", n % 7)),
        );
        for spelling in *spellings {
            lines.insert(
                rng.usize(..lines.len()),
                format!("{{\"n\":1,\"id\":{spelling},\"msg\":\"all is well\"}}\n"),
            );
        }
        let text = "{\"id\":{\"k\":0,\"rare\":0}}\n".to_owned() + &lines.concat();
        let (archive, condition) = (archive(&text, rng, 16_000), Condition::new(condition).unwrap());
        let workers = Workers::new(rng.usize(1..3));
        assert_eq!(
            check_fields(&archive, text.as_bytes(), &RecordFormat::default(), &condition, &workers),
            spellings.len()
        );
    }
}

#[test]
fn comparisons_mean_what_the_manual_says() {
    let cases = [
        (r#"{"a":"500"}"#, "a = 5e2", r#"a = "5e2""#),
        (r#"{"a":9007199254740993123}"#, "a < 9007199254740993124", "a = 9007199254740993124"),
        (r#"{"a":"-"}"#, "a = -", "a > 500 or a <= 500 or a != 500"),
        (r#"{"a":1}"#, "not b = 1", "b != 1 or b not in (1) or A = 1"),
        (r#"{"a":[1,[2]],"a":3}"#, "a = 1 and a = 2 and a = 3 and a != 1", "a = 4"),
        (r#"{"a":[{"b":1}],"a.b":2}"#, "a.b = 1 and a.b = 2", "exists(b)"),
        (r#"{"a":null,"b":[]}"#, "exists(a) and exists(b) and a = null", "b != 1"),
        (r#"{"a b":"x, y"}"#, r#""a b" in ("x, y", z) AND "a b" ~~= "^x\\W""#, r#""a b" ~= X"#),
        (r#"{"a":1,"b":2}"#, "a = 1 or a = 2 and b = 3", "(a = 1 or a = 2) and b = 3"),
        ("a=10 cs-x=b", r#"a>9 and a<"9" and cs-x>=b"#, "not a=10"),
    ];
    for (line, holds, fails) in cases {
        assert_eq!([holds, fails].map(|condition| selected(condition, line)), [line, ""], "{holds}");
    }
}

#[test]
fn a_mistake_is_shown_at_its_place() {
    let deep = format!("{}a = 1{}", "(".repeat(65), ")".repeat(65));
    let cases = [
        ("a >", 4),
        ("a = 1 b", 7),
        ("(a = 1", 7),
        ("a = 'x'", 5),
        ("a =~ x", 4),
        ("é ~~= [", 7),
        ("a in (1,)", 9),
        ("a=1&&b=2", 4),
        ("", 1),
        (&deep, 66),
    ];
    for (condition, column) in cases {
        let said = Condition::new(condition).unwrap_err().to_string();
        assert!(said.contains(&format!("column {column}:")) && said.ends_with('^'), "{said}");
    }
    assert!(Condition::new(&"a = 1 or ".repeat(8000)).unwrap_err().to_string().contains("64 KiB"));
}

#[test]
fn each_kind_of_line_gives_its_fields() {
    let access = "remote_addr=::1|remote_user=Jo Lee|time_local=01/May/2024:10:00:00 +0000|request=GET /\"a HTTP/1.1|\
        request_method=GET|request_uri=/\"a|server_protocol=HTTP/1.1|status=404|body_bytes_sent=-";
    let line = r#"::1 - Jo Lee [01/May/2024:10:00:00 +0000] "GET /\x22a HTTP/1.1" 404 -"#;
    let cases = [
        (r#"May  1 10:00:00 host app[7]: {"a":{"b":1}}"#, "a.b=1"),
        (r#"{"log":"{\"a\":1}\n"}"#, "log={\"a\":1}\n|log.a=1"),
        (r#"level=info got {"a":1}"#, "a=1|level=info"),
        (r#"a="x \"y\" b=2" c= d={"e": 1} u=/p?q=1,2"#, r#"a=x "y" b=2|c=|d.e=1|u=/p?q=1,2"#),
        ("10:00 INFO Event{a=1, b=f(x)} done", "a=1|b=f(x)"),
        (r#"sent {"a":"b=1"} status=5"#, "status=5"),
        ("Starting up, please wait\n{\"a\":1,\"b\":2}\n", "a=1|b=2"),
        ("Starting up, please wait\n10:00 a=1, b=2\n", "a=1|b=2"),
        ("Starting up, please wait\n10:00:00,123 a=1\n", "a=1"),
        ("a, b\nx, 2\n", "a=x|b=2"),
        ("user=u,db=d LOG: hello", "user=u|db=d"),
        ("a=1 m='op=x res=ok' a=2", r#"a=["1","2"]|m=op=x res=ok|op=x|res=ok"#),
        (line, access),
        (&line.replace("Jo Lee", r#""""#), &access.replace("Jo Lee", "")),
        (&line.replace("Jo Lee", r#"\"Jo\""#), &access.replace("Jo Lee", r#""Jo""#)),
        (
            &format!("site:80 {line} \"r\" \"u a\" rt=0.5\r\n"),
            &format!("host=site:80|{access}|http_referer=r|http_user_agent=u a|rt=0.5"),
        ),
        ("\u{feff}\"a;1\";b\r\n1;\"x\r\n\"\"y\"\"\";3\r\n\"a;1\";b\r\n", "a;1=1|b=x\r\n\"y\"|column3=3"),
        ("#Version: 1\n#Fields: a cs(b)\n1\tx y\n", "a=1|cs(b)=x y"),
    ];
    for (text, fields) in cases {
        assert_eq!(every_field(text), [fields], "{text}");
    }
    for text in [
        r#"{"msg":"a=1 b=2"#,
        r#"cut":{"a":1}"#,
        "GET /p?a=1&b=2",
        "[1,2]",
        "May 1 10:00:00 a, b\nMay 1 10:00:01 c, d\n",
    ] {
        assert_eq!(every_field(text), [""; 0], "{text}");
    }
    assert_eq!(every_field("a,b\n1,\"open\n2,x\n3,\"y\"\n4,\"cut\n5,z"), ["a=2|b=x", "a=3|b=y", "a=5|b=z"]);
}

#[test]
fn values_keep_their_types() {
    let text = br#"{"n":1.50,"s":"1","t":true,"z":null,"o":{"k":[1]},"d":1,"d":"x"}"#;
    let mut fields = Fields::new(["n", "s", "t", "z", "o", "d", "none", "n"]);
    let text = Query::new().for_fields(&fields).run(source(text), &Workers::new(1)).unwrap().next().unwrap();
    let (number, object, repeats) =
        (Value::Number(b"1.50"), Value::Json(br#"{"k":[1]}"#), Value::Json(br#"[1,"x"]"#));
    let (expected, mut records) = (
        [number, Value::Text(b"1"), Value::Bool(true), Value::Null, object, repeats, Value::Missing, number],
        0,
    );
    let read = fields.read(&text.unwrap(), |record| {
        assert_eq!(Vec::from_iter(record.values()), expected);
        records += 1;
        Ok::<(), Error>(())
    });
    assert!(read.is_ok() && records == 1);
}

/// The text of a log with a row a second, and each row with whether its `n` is 3.
fn timed_log(kind: u64, rng: &mut Rng) -> (String, Vec<(String, bool)>) {
    let (mut text, mut rows, mut is_turned) =
        (String::from(["time,n,note\n", "#Fields: time n m\n", ""][kind as usize]), Vec::new(), false);
    for second in 0..1500 {
        let (time, n) = (format!("2024-05-01T10:{:02}:{:02}Z", second / 60, second % 60), rng.u8(..5));
        if kind == 1 && rng.u8(..200) == 0 {
            is_turned = !is_turned;
            text += if is_turned { "#Fields: time m n\n" } else { "#Fields: time n m\n" };
        }
        let row = match kind {
            0 => format!("{time},{n},{}\n", ["plain", "\"two\nx,3,lines\"", "\"\"\"\n\""][rng.usize(..3)]),
            1 if is_turned => format!("{time} 3 {n}\n"),
            1 => format!("{time} {n} 3\n"),
            _ => format!("{{\"time\":\"{time}\",\"n\":{n}}}\n"),
        };
        text += &row;
        rows.push((row, n == 3));
    }
    (text, rows)
}

#[test]
fn windows_positions_limits_and_splits_keep_a_table_whole() {
    for seed in 0..9 {
        let rng = &mut Rng::with_seed(seed);
        let (text, rows) = timed_log(seed % 3, rng);
        let (archive, workers) = (archive(&text, rng, 4000), Workers::new(rng.usize(1..4)));
        let wanted = |rows: &[(String, bool)]| {
            Vec::from_iter(rows.iter().filter(|row| row.1).map(|row| row.0.clone()))
        };
        let window = Window::with_stamps(
            Some("2024-05-01 10:15"),
            Some("2024-05-01 10:19"),
            Stamps::new().zone("UTC"),
        );
        let (query, tail) = (satisfying("n = 3"), &rows[1400..]);
        let tail_lines = text[text.find(&tail[0].0).unwrap()..].lines().count() as u64;
        let cases = [
            (query.clone(), wanted(&rows), true),
            (query.clone().within(window.unwrap()), wanted(&rows[900..1200]), true),
            (query.clone().matching(Pattern::new("T10:07").unwrap()), wanted(&rows[420..480]), true),
            (query.clone().not_matching(Pattern::new("T10:[01]").unwrap()), wanted(&rows[1200..]), true),
            (query.clone().lines(text.lines().count() as u64 - tail_lines..), wanted(tail), false),
            (query.clone().limit(7), wanted(&rows)[..7].to_vec(), false),
        ];
        for (query, expected, can_split) in cases {
            let stream = Source::from_reader(Cursor::new(archive.clone()));
            for source in [source(text.as_bytes()), source(&archive), stream] {
                assert_eq!(
                    joined(query.run(source, &workers).unwrap()),
                    expected.concat(),
                    "{seed} {query:?}"
                );
            }
            if can_split {
                let splits = query.splits(source(&archive), 3000).unwrap();
                assert_eq!(splits.len() > 1, seed % 3 == 2);
                let parts = splits
                    .iter()
                    .map(|split| joined(query.run_split(source(&archive), split, &workers).unwrap()));
                assert_eq!(String::from_iter(parts), expected.concat());
            }
        }
        assert_eq!(
            joined(query.tail(tail_lines).run(source(&archive), &workers).unwrap()),
            wanted(tail).concat()
        );
    }
}

#[test]
fn what_no_record_has_is_said_and_only_that() {
    let filler = "{\"level\":\"info\",\"msg\":\"all is well\"}\n".repeat(3000);
    let (late, deep) =
        (format!("{filler}{{\"late\":1}}\n"), format!("{{\"a\":{}{}}}\n", "[".repeat(256), "]".repeat(256)));
    let cases = [
        ("levle = error", &filler[..], "has the field 'levle'"),
        ("level = absent", &filler, ""),
        ("late = 2", &late, ""),
        ("late = absent", &late, "every value of 'late' is a number"),
        ("a = 1", "just\nwords\n", "no line is a record"),
        ("a = 1", "hello, world\n", "no line is a record"),
        ("a = 1", &deep, "more than 256 deep"),
        ("a = 1", "a,b\n2,2\n1,\"open\n", "quote that is not closed"),
    ];
    for (condition, text, expected) in cases {
        let said = Arc::new(Mutex::new(String::new()));
        let heard = Arc::clone(&said);
        let query =
            satisfying(condition).on_warning(move |warning| *heard.lock().unwrap() += &warning.to_string());
        let archive = harc::compress_with(text.as_bytes(), small_blocks());
        assert_eq!(joined(query.run(source(&archive), &Workers::new(2)).unwrap()), "");
        let said = said.lock().unwrap();
        assert!(said.contains(expected) && said.is_empty() == expected.is_empty(), "{condition}: {said}");
    }
}
