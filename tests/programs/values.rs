//! Values and stamps as other programs write them, and what is said when one cannot be compared.

use super::Dir;

#[test]
fn tables_are_read_as_sqlite_and_python_write_them() {
    let dir = Dir::new();
    if dir.has("sqlite3 -version") {
        dir.ok(concat!("python3 '", env!("CARGO_MANIFEST_DIR"), "/tests/programs/writers.py'"));
    }
}

#[test]
fn a_value_of_another_kind_is_counted_alike_in_every_format() {
    let dir = Dir::new();
    let value = |n: u32| if n % 5000 == 4999 { "\"1,234.5\"".into() } else { n.to_string() };
    dir.write(
        "a",
        String::from_iter((0..20_000).map(|n| format!("{{\"ms\":{},\"n\":{n}}}\n", value(n)))).as_bytes(),
    );
    dir.ok("harc -b 64K a");
    for file in ["a", "a.harc", "-j1 a.harc"] {
        let ask = |condition: &str| format!("harccat --where '{condition}' {file}");
        let first =
            "4 records have values of another kind, for which comparisons are false, the first at line 5000";
        dir.says(
            &ask("ms > 30000"),
            0,
            &format!("'ms' must be a plain number to compare with '30000'; {first}"),
        );
        dir.says(&ask("ms = 1234.5"), 0, first);
        dir.says(&ask("n > 1s"), 0, "a duration with its unit to compare with '1s'; 20000 records");
        dir.says(&ask("n = 5xx"), 0, "every value of 'n' is a number, but '5xx' compares as text");
        assert_eq!(dir.ok(&ask("ms > 6 and n < 8")), "{\"ms\":7,\"n\":7}\n");
        assert_eq!(dir.ok(&ask("ms = 5xx")), "");
    }
    dir.says("echo took=9ms | harccat --where 'took = 5'", 0, "no value of 'took' is a plain number");
}

#[test]
fn a_columns_number_shows_that_a_table_of_words_has_no_header() {
    let dir = Dir::new();
    assert_eq!(dir.ok(r"printf 'ann,error\nbob,info\n' | harccat --fields column2"), "error\ninfo\n");
    dir.says(r"printf 'user,ms\nann,5\n' | harccat --fields column2", 0, "has the field 'column2'");
}

#[test]
fn several_patterns_are_tried_in_order() {
    let script = r"printf 'in 1 out 2\nout 3\nup\n' | harccat --extract 'in (?<n>\d)' --extract 'out (?<n>\d)' --fields n";
    assert_eq!(Dir::new().ok(script), "1\n3\n");
}

#[test]
fn a_journals_export_is_refused_by_name() {
    let dir = Dir::new();
    dir.write("j", b"__CURSOR=s=1\n__REALTIME_TIMESTAMP=1714557600000000\nMESSAGE=disk full\n\n");
    dir.says("harccat --fields MESSAGE j", 1, "j: it is from 'journalctl -o export'");
}

/// A line that a client has tried to date, or whose stamp comes late, is selected whichever block it is in.
#[test]
fn recorded_spans_hide_no_record() {
    let (dir, far) = (Dir::new(), "x".repeat(200_000));
    let hit =
        |user: &str, time: &str| format!("10.0.0.1 - {user} [01/May/2024:{time} +0000] \"GET /a\" 200 1\n");
    let pairs = |url: &str, time: &str| format!("url={url} time=2024-05-01T{time}Z\n");
    let json = |text: &str, time: &str| format!("{{\"m\":\"{text}\",\"time\":\"2024-05-01T{time}Z\"}}\n");
    for (usual, odd) in [
        (hit("-", "10:00:00"), hit("- [01/May/2024:09:00:00 +0000]", "11:00:00")),
        (pairs("/a", "10:00:00"), pairs("/?a&time=1600000000", "11:00:00")),
        (json("a", "10:00:00"), json(&far, "11:00:00")),
    ] {
        dir.write("a", [usual.repeat(4000), odd.clone(), usual.repeat(4000)].concat().as_bytes());
        dir.ok("harc -f -b 64K a");
        for file in ["a", "a.harc"] {
            assert!(dir.ok(&format!("harccat --since 2024-05-01T10:30Z {file}")) == odd, "{usual} in {file}");
        }
    }
}
