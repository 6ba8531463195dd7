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
