//! `--where`, `--fields`, `--count-by`, `--histogram` and `--list-fields`.

use fastrand::Rng;

use crate::{Dir, records};

const ORACLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/programs/fields.py");

const APP: &str = r#"{"ts":"2024-05-01T10:01:00Z","level":"error","user":{"id":9007199254740993123},"msg":"a\ttimeout\n"}
starting up
{"ts":"2024-05-01T10:02:00Z","level":"info","msg":"=1+1, \"no\" timeout"}
{"ts":"2024-05-01T10:16:00Z","level":"error","user":{"id":-5},"msg":"\u001b[2J\u009b"}
  at error.rs
{"ts":"2024-05-01T10:21:00Z"}
"#;

fn app() -> Dir {
    let dir = Dir::new();
    dir.write("app", APP.as_bytes());
    dir.ok("harc app; gzip -k app");
    dir
}

#[test]
fn json_is_read_as_python_reads_it() {
    let (dir, rng) = (Dir::new(), &mut Rng::with_seed(1));
    dir.write("j", String::from_iter((0..1500).map(|_| records::json_lines(rng))).as_bytes());
    let asked = (0..60).map(|n| {
        format!(
            "{} {} {}\n",
            records::name(rng),
            ["=", "=", "=", "!=", "<", "<=", ">", ">="][n % 8],
            records::operand(rng)
        )
    });
    dir.write("j.asked", String::from_iter(asked).as_bytes());
    dir.ok(&format!("python3 '{ORACLE}' json j"));
}

#[test]
fn tables_are_read_and_written_as_python_does() {
    Dir::new().ok(&format!("python3 '{ORACLE}' csv t"));
}

#[test]
fn fields_are_printed_in_each_format() {
    let (dir, ask) = (app(), "harcgrep timeout --fields user.id,msg app.harc");
    assert_eq!(dir.ok(ask), "9007199254740993123\ta\\ttimeout\\n\n\t=1+1, \"no\" timeout\n");
    assert_eq!(
        dir.ok(&format!("{ask} --format csv")),
        "user.id,msg\n9007199254740993123,\"a\ttimeout\n\"\n,\"'=1+1, \"\"no\"\" timeout\"\n"
    );
    assert_eq!(
        dir.ok(&format!("{ask} -m1 --format jsonl")),
        "{\"user.id\":9007199254740993123,\"msg\":\"a\\ttimeout\\n\"}\n"
    );
    assert_eq!(
        dir.ok("harccat --where 'user.id < 0' --fields user.id --format csv app app.gz"),
        "user.id\n-5\n-5\n"
    );
    assert_eq!(dir.ok("harcgrep -c '' --where level=error --where 'user.id > 0' app.harc"), "1\n");
    assert_eq!(dir.ok(r"harccat --extract 'at (?<file>\w+)' --fields file app"), "error\n");
    dir.says("harcgrep starting --fields msg app", 1, "");
}

#[test]
fn counts_are_of_all_files_together() {
    let dir = app();
    dir.says("harccat --count-by level app.harc app.gz >out", 0, "app.gz: warning: 2 lines are no records");
    assert_eq!(dir.read("out"), b"error\t4\nnull\t2\ninfo\t2\n");
    assert_eq!(
        dir.ok("harccat --count-by level,user.id --since 2024-05-01T10:10Z --format jsonl <app.harc 2>said"),
        "{\"level\":null,\"user.id\":null,\"count\":1}\n{\"level\":\"error\",\"user.id\":-5,\"count\":1}\n"
    );
    assert_eq!(
        dir.ok("harccat --list-fields --format csv app | sed -n '1,3p'"),
        "field,count,example\nts,4,2024-05-01T10:01:00Z\nlevel,3,error\n"
    );
    dir.says(
        "seq 1000001 | sed s/^/n=/ | harccat --count-by n >out",
        1,
        "more than 1,000,000 distinct values",
    );
    assert_eq!(dir.read("out"), b"");
}

#[test]
fn a_histogram_has_every_interval_on_the_local_clock() {
    let dir = app();
    assert_eq!(
        dir.ok("TZ=UTC harcgrep error --histogram 5m app.harc | cut -c12-16,26-"),
        "10:00\t1\n10:05\t0\n10:10\t0\n10:15\t2\n"
    );
    dir.write("t", b"time,note\n2024-03-30T22:59:59Z,\"a\nb\"\n2024-04-01T22:00:00Z,c\n");
    assert_eq!(
        dir.ok("TZ=Europe/Paris harccat --histogram 1d --format csv t"),
        "time,count\n2024-03-30T00:00:00+01:00,1\n2024-03-31T00:00:00+01:00,0\n2024-04-01T00:00:00+02:00,0\n2024-04-02T00:00:00+02:00,1\n"
    );
    dir.says("harccat --histogram 1s t app", 1, "more than 1,000,000 intervals");
    dir.says("echo words | harccat --histogram 1s", 1, "no time stamp");
}

#[test]
fn a_histogram_counts_what_a_window_selects() {
    let (dir, rng) = (Dir::new(), &mut Rng::with_seed(2));
    let lines = (0..20_000).map(|n| match rng.u8(..3) {
        0 => "  error in a trace\n".into(),
        _ => format!(
            "2024-05-01 10:{:02}:{:02} {}\n",
            n / 4000 + rng.u32(..2),
            rng.u8(..60),
            ["error", "fine"][rng.usize(..2)]
        ),
    });
    dir.write("t", String::from_iter(lines).as_bytes());
    let by_window = dir.ok("harc -b 64K t; for m in 0 1 2 3 4 5; do harcgrep -c error --since \"2024-05-01 10:0$m\" --until \"2024-05-01 10:0$m\" t; done");
    for threads in [1, 3] {
        assert_eq!(dir.ok(&format!("harcgrep -j{threads} error --histogram 1m t.harc | cut -f2")), by_window);
    }
}

#[test]
fn a_terminal_gets_bars_and_no_control_characters() {
    let dir = app();
    let shown = |command: &str| dir.ok(&format!("TZ=UTC script -qec \"{command}\" /dev/null"));
    assert_eq!(shown("harccat --where user.id=-5 --fields msg app"), "\\x1b[2J\\u009b\r\n");
    assert_eq!(
        shown("harccat --where user.id=-5 --fields msg --format jsonl app"),
        "{\"msg\":\"\\u001b[2J\\u009b\"}\r\n"
    );
    let bars = shown("harcgrep error --histogram 5m app");
    assert_eq!(Vec::from_iter(bars.lines().map(|line| line.matches('█').count())), [20, 0, 0, 40]);
}

#[test]
fn an_empty_answer_that_may_be_a_mistake_is_explained() {
    let dir = app();
    dir.write("other", b"only=here\n");
    dir.write("empty", b"");
    dir.says(
        "harccat --where 'Level = error' app.harc empty other",
        0,
        "no record that was read has the field 'Level'",
    );
    assert_eq!(dir.ok("harccat --where 'only = there' app.harc other"), "");
    dir.says("echo words | harcgrep '' --where a=1", 1, "no line is a record");
    dir.says("harcgrep x --where 'a = 1 and' app", 2, "column 10");
    dir.says("harcgrep -c x --fields a app", 2, "do not go with -c");
    dir.says("harccat --follow --count-by a app", 1, "do not go with --follow");
    dir.says("harccat --extract '(a)' app", 1, "no named group");
    dir.says(r"printf 'a,b\n1,2\n' | harccat --tail 1 --fields a", 1, "not from a stream");
}

#[test]
fn a_followed_table_keeps_its_header() {
    let script = r"printf 'a,b\n1,old\n2,last\n' >t; harccat --follow --tail 1 --fields b t >out & trap 'kill $!' EXIT
        until grep -q last out; do sleep 0.02; done; printf '3,new\n' >>t; until grep -q new out; do sleep 0.02; done; cat out";
    assert_eq!(Dir::new().ok(&format!(": >out; {script}")), "last\nnew\n");
}

#[test]
fn short_forms_of_older_options_still_work() {
    assert_eq!(
        app().ok("harc --for app; harc --lis app.harc >/dev/null; harcgrep --cou --ext 'error|info' app"),
        "4\n"
    );
}

#[test]
fn untidy_input_loses_no_record() {
    let dir = Dir::new();
    for (text, command, expected) in [
        (
            "msg,ts\nx,2024-05-01T10:00:00Z\n\"a\nb\",2024-05-01T12:00:00Z\ny,2024-05-01T13:00:00Z\n",
            "harccat --since 2024-05-01T11:00Z --fields msg",
            "a\\nb\ny\n",
        ),
        ("web | Starting\nweb | {\"a\":1}\n", "harccat --fields a", "1\n"),
        (
            "2024-05-01T10:00:00Z error\n2024-05-01T11:00:00Z error a=1\n",
            "TZ=UTC harcgrep -m1 error --histogram 1h",
            "2024-05-01T10:00:00+00:00\t1\n",
        ),
        ("{\"a\":1}\n#Fields: x\n{\"a\":2}\n", "harccat --fields a", "1\n2\n"),
        ("i, m, a\n1, \"x, y\", 7\n", "harccat --fields m,a", "x, y\t7\n"),
        ("a=1\n5\" disk a=2\n\x1b[1;31ma=3\n", "harccat --fields a", "1\n2\n3\n"),
        ("{\"a\":1}\n{main} {\"a\":2}\n", "harccat --fields a", "1\n2\n"),
        ("a|b\n1|2\n", "harccat --input-format csv --fields b", "2\n"),
    ] {
        dir.write("in", text.as_bytes());
        assert_eq!(dir.ok(&format!("{command} in")), expected, "{text}");
    }
}
