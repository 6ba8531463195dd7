//! Comparisons of durations, sizes, levels and networks, and that no shortcut rules out a record which satisfies one.

use harc::internals::check_fields;
use harc::{Condition, RecordFormat, Workers};

/// How many of `lines` satisfy `condition`, with every shortcut checked against the plain parser.
fn count(condition: &str, lines: &str, workers: &Workers) -> usize {
    let condition = Condition::new(condition).unwrap();
    check_fields(lines.as_bytes(), lines.as_bytes(), &RecordFormat::default(), &condition, workers)
}

#[test]
fn an_operand_compares_as_what_it_is() {
    let workers = Workers::new(1);
    for (test, passing, failing) in [
        ("> 1s", "1.5s|12s|1m30s|2 days|PT2S", "900ms|85us|1s|1500|5MB|slow|-"),
        ("= 5m", "5m|300s|5min", "5M|5|5ms"),
        ("!= 5d", "4d|flat", "120h|5"),
        ("> 1MB", "2MiB|1GB|1001kb|1M", "900kB|1000000B|2000000|5m"),
        ("> info", "WARN|error|Fatal|E|notice", "trace|INFO|Information|50|custom"),
        ("= warn", "warn", "WARN|warning"),
        ("> \"info\"", "trace", "error"),
        ("> 1000", "1500| 1500 |1e4", "12,5|1500,25|1,500|2s"),
        (
            "= 10.0.0.0/23",
            "10.0.1.7|10.0.0.7:80|::ffff:10.0.0.1|::1, 10.0.0.1|10.0.0.0/23",
            "10.0.2.0|10.0.0.0/24|a",
        ),
        ("!= 10.0.0.0/8", "11.0.0.0|::1|-", "10.9.9.9|10.0.0.0/8|localhost"),
        (
            "in (fe80::/10, 10.1.0.0/16, 10.0.0.0/8, 7, 1s, x)",
            "fe80::1%eth0|[fe80::2]:80|10.2.0.1|7.0|1000ms|x",
            "::1|8",
        ),
        (">= 2024-05-01", "2024-05-02", "2024-04-30"),
    ] {
        for (values, expected) in [(passing, 1), (failing, 0)] {
            for value in values.split('|') {
                let line = format!("key=\"{value}\"\n");
                assert_eq!(count(&format!("key {test}"), &line, &workers), expected, "{value} {test}");
            }
        }
    }
}

#[test]
fn no_escape_or_unspelt_name_rules_a_record_out() {
    let workers = Workers::new(1);
    for (condition, line) in [
        (r#"msg = "abc=def|ghi""#, r"CEF:0|V|P|1|9|n|3|msg=abc\=def\|ghi"),
        ("severity > 2 and exists(deviceVendor)", "CEF:0|V|P|1|9|n|3|"),
        ("path = abc[1]", r#"<14>1 - h a - - [r@1 path="abc[1\]"]"#),
        ("msg = 😀😀", r#"msg="\U0001F600\U0001F600""#),
        ("msg = café", r#"msg="caf\303\251""#),
        ("MESSAGE ~= full", r#"{"__REALTIME_TIMESTAMP":"1","MESSAGE":[27,102,117,108,108]}"#),
        ("MESSAGE.key > 0", r#"{"__REALTIME_TIMESTAMP":"1", "MESSAGE" : [107,101,121,61,49]}"#),
        ("log.status > 500", r#"{"log":"::1 - - [03/Feb/2024:04:05:08 +0000] \"GET /\" 503 12"}"#),
        ("items[1] > 1", r#"{"items":[1,2]}"#),
        ("took = 1500ms", "took=1.5s"),
    ] {
        assert_eq!(count(condition, &format!("{line}\n"), &workers), 1, "{condition}");
    }
}

#[test]
fn a_long_list_selects_what_its_values_do() {
    let (workers, mut rng) = (Workers::new(1), fastrand::Rng::with_seed(1));
    let wanted = Vec::from_iter((0..3000).map(|_| rng.u16(..20_000)));
    let expected = (0..20_000).filter(|id| wanted.contains(id)).count();
    type Spelling = fn(u16) -> String;
    let forms: [[Spelling; 2]; _] = [
        [|id| format!("{id}"), |id| format!("{id}0e-1")],
        [|id| format!("u{id}"); 2],
        [|id| format!("{id}s"), |id| format!("{id}000ms")],
        [|id| format!("10.{}.{}.0/24", id >> 8, id % 256), |id| format!("10.{}.{}.9", id >> 8, id % 256)],
    ];
    for [operand, value] in forms {
        let list = Vec::from_iter(wanted.iter().map(|&id| operand(id))).join(",");
        let lines = String::from_iter((0..20_000).map(|id| format!("id={}\n", value(id))));
        assert_eq!(count(&format!("id in ({list})"), &lines, &workers), expected);
        assert_eq!(count(&format!("id not in ({list})"), &lines, &workers), 20_000 - expected);
    }
}
