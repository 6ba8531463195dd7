//! Records that are not lines, entries, the last lines, and options that would otherwise do nothing.

use crate::Dir;

const EVENTS: &str = r#"python3 -c '
import json
for n in range(3000):
    print(json.dumps({"time": f"2024-05-01T10:{n // 60:02}:{n % 60:02}Z", "n": n, "user": {"name": "ab"[n % 7 // 6]}, "s": "}{,\n"}))' >lines"#;

#[test]
fn records_as_jq_and_sqlite_write_them_are_those_that_jq_reads() {
    let dir = Dir::new();
    if !dir.has("jq --version && sqlite3 -version") {
        return;
    }
    dir.ok(&format!(
        r#"{EVENTS}; jq . lines >indented; jq -cj . lines >joined; jq -s . lines >array; jq -cs '{{Records: .}}' lines >wrapped
        sqlite3 -json :memory: "select value->>'time' time, value->>'n' n, value->>'$.user.name' 'user.name' from
            json_each(cast(readfile('array') as text))" >exported
        jq 'select(.user.name == "b" and .time >= "2024-05-01T10:20") | .n' lines >expected
        for name in indented joined array wrapped exported; do
            harc -b 64K $name
            harccat --since 2024-05-01T10:20Z --where 'user.name = b' --fields n $name.harc | cmp - expected
            harccat --since 2024-05-01T10:20Z --where 'user.name = b' <$name | jq .n | cmp - expected
        done"#
    ));
    dir.says("harccat --since 2024-05-01 wrapped >/dev/null", 0, "1 line has several stamped records");
}

#[test]
fn the_manual_of_records_is_what_the_programs_print() {
    let (dir, manual) = (Dir::new(), include_str!("../../docs/records.md"));
    let examples =
        Vec::from_iter(manual.split("```console\n$ ").skip(1).map(|rest| rest.split("```").next().unwrap()));
    let (shown, query) = examples[0].strip_prefix("cat trail.json\n").unwrap().split_once("$ ").unwrap();
    dir.write("trail.json", shown.as_bytes());
    dir.write("app.log", b"{\"level\":\"info\"}\n{\"level\":\"error\",\"msg\":\"out of\nKilled\nStarted\n{\"level\":\"info\"}\n");
    let entry = examples[2].split_once('\n').unwrap().1;
    dir.write(
        "app.log.harc",
        &harc::compress(format!("2024-05-01 10:15:06 up\n{entry}2024-05-01 10:15:08 down\n").as_bytes()),
    );
    for example in [query, examples[1], examples[2]] {
        let (command, printed) = example.split_once('\n').unwrap();
        assert_eq!(dir.ok(&format!("{command} 2>&1")), printed);
    }
}

#[test]
fn the_last_lines_are_those_that_tail_keeps() {
    Dir::new().ok(
        "seq 400000 | sed 's/$/ is a line/' >a; harc -b 64K a; gzip -1k a
        for pattern in '^7 ' '^77.* ' 'absent' '999'; do for count in 0 1 40; do
            grep -nbE \"$pattern\" a | tail -n $count >expected || true
            for name in a a.harc a.gz; do { harcgrep -nb --last $count \"$pattern\" $name || true; } | cmp - expected; done
        done; done
        cat a | harccat --last 3 | cmp - <(tail -n 3 a)",
    );
}

#[test]
fn no_option_is_ignored_in_silence() {
    let dir = Dir::new();
    dir.write("a", b"2024-01-01 10:00:00 n=1\n2024-01-02 10:00:00 n=2\n");
    dir.says("harccat --where 'n = 1' --tail 1 a", 0, "--tail takes the last lines before any are selected");
    dir.says("harccat --merge -H --fields n a", 0, "-H and -n mark only");
    dir.says(
        "harccat --merge --zone 'b*=Europe/Berlin' a",
        0,
        "no file has a name that --zone 'b*=Europe/Berlin' matches",
    );
    dir.says(
        "mkdir d; gzip <a >d/1.gz; xz <a >d/2.xz; harc -o d/a.harc a; harc -t -r d",
        0,
        "d: passed over 2 compressed files",
    );
    dir.says("rm d/*z; harc --recompress -r d -o out.harc; test ! -e out.harc", 0, "out.harc is not written");
}

#[test]
fn a_merge_has_one_order_in_every_format_and_takes_each_files_zone() {
    let dir = Dir::new();
    dir.ok("{ yes '2024-05-01T10:00:00Z filler' | head -9000 || true; echo '2024-05-01T09:00:00Z a hit'; } >a; harc -b 64K a; gzip -k a
        echo '2024-05-01 11:30:00 b hit' >b; echo '2024-05-01T09:45:00Z c hit' >c");
    for name in ["a", "a.harc", "a.gz"] {
        assert_eq!(
            dir.ok(&format!(
                "TZ=UTC harcgrep --merge --zone b=Europe/Berlin -ho '. hit' c b {name} | cut -c1 | xargs"
            )),
            "a b c\n"
        );
    }
}

#[test]
fn an_open_quote_takes_little_memory() {
    let script = "{ echo a,b; seq 50 | sed 's/.*/1,2/'; echo '1,\"x'; head -c 20000000 < <(yes 1,2); } >a
        ulimit -v 400000; harccat -j1 --count-by a a 2>said; grep -c 'at line 52' said";
    assert_eq!(Dir::new().ok(script), "1\t5000050\n1\n");
}

#[test]
fn an_entry_is_one_record() {
    let dir = Dir::new();
    let log = "2024-05-01 10:00:01 ERROR failed\nBindException: port=80\nIOException: port=81\n2024-05-01 10:00:02 INFO up\n";
    dir.write("e", log.repeat(3000).as_bytes());
    dir.ok("harc -b 64K e");
    for name in ["e", "e.harc"] {
        let ask = |options: &str| dir.ok(&format!("harccat --entries {options} {name}"));
        assert_eq!(ask("--where 'not @level = error' --count-by @level"), "info\t3000\n");
        assert_eq!(ask("--where '@level = error and port = 81' --count-by port"), "80\t3000\n");
        assert_eq!(
            ask(r"--extract '(?<ex>\w+Exception)' --count-by ex,@level"),
            "BindException\terror\t3000\n"
        );
    }
}

#[test]
fn a_window_finds_records_that_stop_being_lines() {
    let dir = Dir::new();
    dir.ok(&format!("{EVENTS}; head -n 1500 lines >early; tail -n 1500 lines >late"));
    for layout in ["-s .", ".", "-cs .", "-cs '{Records: .}'", "-s --tab ."] {
        dir.ok(&format!("{{ cat early; jq {layout} late; cat early; }} >mixed"));
        for size in ["64K", "4M"] {
            let ask = "harccat --since 2024-05-01T10:30Z --stats 'count, sum(n)' mixed.harc";
            assert_eq!(
                dir.ok(&format!("harc -f -b {size} mixed; {ask}")),
                "1200\t2879400\n",
                "{layout} {size}"
            );
        }
    }
}

#[test]
fn rows_keep_their_names_when_the_header_changes() {
    let dir = Dir::new();
    let rows = |count, row: &str| format!("2024-05-01T10:00:00Z,{row}\n").repeat(count);
    for (text, expected) in [
        (format!("ts,user\n{}ts,user,host\n{}", rows(3, "ann"), rows(20, "bob,h")), "bob\t20\nann\t3\n"),
        (
            format!("ts,user,ms\n{}ms,ts,user\n5,{}", rows(9000, "ann,5"), rows(1, "bob")),
            "ann\t9000\nbob\t1\n",
        ),
        ("user,action,note\nann,in\nann,in\n\nann,out\nann,in\n".into(), "ann\t4\n"),
        ("user|ms\n---|---\nann|5\nann|6\n".into(), "ann\t2\n"),
    ] {
        dir.write("t", text.as_bytes());
        assert_eq!(dir.ok("harc -b 64K <t | harccat --count-by user"), expected, "{text:.80}");
    }
    dir.write("t", b"host,200,404\na,1,2\nb,3,0\n");
    assert_eq!(dir.ok("harccat --input-format csv --where '404 > 1' --fields host t"), "a\n");
}

#[test]
fn what_may_have_been_misread_is_reported() {
    let (dir, broken) = (Dir::new(), "1 record that is cut short or malformed was passed over, at line 2");
    let request = r#"::1 - - [01/May/2024:10:00:00 +0000] "GET / HTTP/1.1" 500"#;
    let docker = |log: &str, stream: &str| format!("{{\"log\":\"{log}\",\"stream\":\"{stream}\"}}\n");
    let parts = docker(r"a\n", "stdout")
        + &docker("n=1 ", "stdout")
        + &docker(r"x\n", "stderr")
        + &docker(r"u=bob\n", "stdout");
    for (text, options, message) in [
        (
            "id,msg,n\n1,ok,2\n2,a, b,5\n3,\"x,y\",5,\n",
            "--where n=5",
            "1 row has more cells than the header and may be misread, at line 3",
        ),
        ("INFO {\"u\":\"bob\"}\nINFO {\"u\":\"bob\"} took 5ms\n", "--where u=bob", broken),
        (&format!("{request} 5\n{request}\n"), "--where status=500", broken),
        (&parts, "--where log.u=bob", broken),
        ("{\"data\":[{\"a\":1}]}\n", "--records Data --count-by a", "no line is a record"),
        ("{\"a\":1}\n{\"a\":\n{\"b\" 1\n", "--lines 2: --fields a", "at line 2:"),
    ] {
        dir.write("t", text.as_bytes());
        dir.says(&format!("harccat {options} t"), 0, message);
    }
    dir.ok(r#"seq 200000 | sed 's/.*/{"n":&}/' >n"#);
    dir.says("harccat --last 5 --where 'not m = 1' n", 0, "has the field 'm'");
    dir.says(r#"echo '{"n":"' >>n; harccat --tail 3 --fields n n"#, 0, "at line 3 of those read");
    let coloured = r"printf 'a=1 \033[36muser\033[0m=\033[35mbob\033[0m\n' | harccat --fields user";
    assert_eq!(dir.ok(coloured), "bob\n");
}
