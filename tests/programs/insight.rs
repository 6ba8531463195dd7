//! Patterns, statistics, the fields that every line has, and the guide that uses them.

use crate::Dir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// What `script` prints on a terminal.
fn on_terminal(dir: &Dir, script: &str) -> String {
    dir.write(".script", script.as_bytes());
    dir.ok("TZ=UTC script -qec 'bash -e .script' /dev/null").replace("\r\n", "\n")
}

#[test]
fn answers_are_those_of_plain_python() {
    let checked = Dir::new().ok(&format!("TZ=UTC python3 {ROOT}/tests/programs/insight.py"));
    assert_eq!(checked, "checked 5400\n");
}

#[test]
fn the_guide_shows_what_its_commands_print() {
    let dir = Dir::new();
    if !dir.has("script --version") {
        return;
    }
    dir.ok(&format!("ln -s {ROOT}/scripts ."));
    let mut commands = 0;
    for page in [include_str!("../../docs/guide.md"), include_str!("../../docs/patterns.md")] {
        for block in page.split("```console\n").skip(1) {
            for step in format!("\n{}", block.split("```").next().unwrap()).split("\n$ ").skip(1) {
                let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
                assert_eq!(on_terminal(&dir, command).trim_end(), shown.trim_end(), "{command}");
                commands += 1;
            }
        }
    }
    assert!(commands > 10);
}

#[test]
fn patterns_are_the_same_in_every_format_and_from_a_pipe() {
    let dir = Dir::new();
    let expected = dir.ok("harccat --patterns -j1 log");
    let counts = expected.lines().map(|row| row.split('\t').next().unwrap().parse::<usize>().unwrap());
    assert_eq!(counts.sum::<usize>(), dir.log.split_inclusive(|&byte| byte == b'\n').count());
    dir.ok("harc -b 64K log; gzip -k log; sed 's/$/\\r/' log | head -c -1 >crlf; iconv -t UTF-16 log >wide");
    for script in [
        "harccat --patterns -j4 log.harc",
        "harccat --patterns log.gz",
        "cat log.harc | harccat --patterns",
        "harcgrep '' --patterns log",
        "harccat --patterns crlf",
        "harccat --patterns wide",
    ] {
        assert_eq!(dir.ok(script), expected, "{script}");
    }
}

#[test]
fn a_pattern_is_learnt_from_all_files_and_needs_no_stamps() {
    let dir = Dir::new();
    dir.write("a", b"no route to oslo now\nno route to rome now\n");
    dir.write("b", b"no route to kyiv now\nno route to bern now\nbye\n");
    let rows = "4\t\t\tno route to <*> now\tno route to oslo now\n1\t\t\tbye\tbye\n";
    assert_eq!(dir.ok("harccat --patterns a b"), rows);
    let script = r#"harcgrep y --where '@pattern = "no route to <*> now"' --fields @file,@line a b"#;
    assert_eq!(dir.ok(script), "b\t1\n");
    dir.says("cat a | harccat --fields @pattern", 1, "reads a file twice");
    dir.says("harccat --patterns --new-since today a", 1, "stamp");
    dir.write("either", b"01/02/2024 10:00:00 up\n");
    dir.says("harccat --patterns either | grep -q '^1\t\t\tup'", 0, "no times are given");
}

#[test]
fn what_is_new_was_first_seen_from_then_on_in_any_file() {
    let dir = Dir::new();
    dir.write("new", b"May  2 10:00:00 a b: old 1\nMay  2 10:00:01 a b: fresh 2\n");
    dir.write("old", b"May  1 10:00:00 a b: old 3\n");
    let script = "TZ=UTC harccat --patterns --new-since 'May 2 10:00' --year 2024 new old | cut -f 1,2,4";
    assert_eq!(dir.ok(script), "1\t2024-05-02T10:00:01+00:00\tfresh <*>\n");
}

#[test]
fn too_many_patterns_end_in_one_row_that_says_so() {
    let (dir, mut random) = (Dir::new(), fastrand::Rng::with_seed(1));
    let mut words =
        || String::from_iter((1..400).map(|at| if at % 50 == 0 { ' ' } else { random.char('g'..='z') }));
    let lines = (0..24_000).map(|i| format!("{}\ntook {i} ms\n", words()));
    dir.write("noise", String::from_iter(lines).as_bytes());
    dir.says("harc -1 -b 64K noise; harccat --patterns -j1 noise >plain", 0, "too many patterns");
    dir.ok("harccat -q --patterns -j4 noise.harc | cmp - plain");
    let ends = dir
        .ok("sed -n '1p;$p' plain | cut -f 4; awk '{ sum += $1 } END { print sum }' plain; head -c 5 plain");
    assert_eq!(ends, "took <*> ms\n(other patterns: too many to keep apart)\n48000\n24000");
    dir.says("harccat --count-by @pattern noise", 1, "too many for @pattern");
}

#[test]
fn every_line_has_fields_unless_the_file_has_keys_of_their_names() {
    let dir = Dir::new();
    dir.write("syslog", b"May  1 10:00:00 lb proxy[9]: in [a b] \"GET /x y\" 503\n  continued\n");
    let script = "harccat --fields @file,@line,@host,@program,@pid,@7,@8,@9,@1 syslog";
    assert_eq!(
        dir.ok(script),
        "syslog\t1\tlb\tproxy\t9\ta b\tGET /x y\t503\tMay\nsyslog\t2\t\t\t\t\t\t\tcontinued\n"
    );
    assert_eq!(dir.ok("harccat --where '@9 >= 500' --count-by @program syslog"), "proxy\t1\n");
    assert_eq!(
        dir.ok("harccat --tail 1 --fields @line syslog; harccat --lines 2: --fields @line syslog"),
        "2\n2\n"
    );

    dir.write("levels", b"WARNING: a\nE0501 10:00:00.1 1 a.go:1] b\n{\"level\":30}\n");
    for (condition, lines) in
        [("= Warning", "1"), ("in (ERR, \"INFO\")", "2 3"), ("!= WARN", "2 3"), (">= warn", "1 2")]
    {
        assert_eq!(
            dir.ok(&format!("harccat --where '@level {condition}' --fields @line levels | xargs")).trim(),
            lines
        );
    }

    dir.write("keys", b"{\"@level\":\"WARNING\",\"@time\":7}\n{\"level\":\"info\"}\nERROR: text\n");
    assert_eq!(dir.ok("harccat --fields @level,@time keys"), "WARNING\t7\n\t\n");
    assert_eq!(dir.ok("harccat --fields @level,@line keys"), "WARNING\t1\n\t2\n\t3\n");
    assert_eq!(dir.ok("harccat --where '@level = WARNING' --fields @time keys"), "7\n");
    assert_eq!(dir.ok("harccat --list-fields keys | cut -f 1 | xargs"), "@level @time level\n");
    let all = dir.ok("harccat --list-fields=all keys | cut -f 1,2");
    assert!(
        ["@line\t3\n", "@level\t1\n", "@2\t1\n", "\nlevel\t1\n"].iter().all(|row| all.contains(row)),
        "{all}"
    );
}

#[test]
fn groups_stand_beside_a_records_own_fields() {
    let dir = Dir::new();
    dir.write(
        "json",
        b"{\"id\":1,\"ms\":0,\"msg\":\"took\\u00205ms\"}\n{\"id\":2,\"msg\":\"idle\"}\ntook 7ms id=9\ntook 8ms\n",
    );
    dir.write("csv", b"id,msg\n1,took 5ms\n2,idle\n3,took 6ms\n");
    for (options, expected) in [
        ("--fields id,ms json", "9\t7\n\t8\n"),
        ("--extract-from msg --fields id,ms json", "1\t5\n"),
        ("--extract-from @message --fields @line,ms json", "1\t5\n3\t7\n4\t8\n"),
        ("--extract-from msg --list-fields json", "ms\t1\t5\n"),
        ("--where 'id > 1' --list-fields csv", "ms\t1\t6\n"),
        ("--input-format csv --stats 'sum(id), sum(ms)' csv", "4\t11\n"),
        ("--where 'ms = 5 and id = 1' csv", "1,took 5ms\n"),
    ] {
        assert_eq!(
            dir.ok(&format!(r"harccat --extract 'took (?<ms>\d+)ms' {options}")),
            expected,
            "{options}"
        );
    }
}

#[test]
fn values_count_with_their_units_and_others_are_reported() {
    let dir = Dir::new();
    dir.write("app", b"t=250ms b=1KiB n=1 x=1s\nt=1m b=2kB n=n/a x=1MB\nt=0 b=24 n=oops\n");
    assert_eq!(
        dir.ok("harccat --stats 'sum(t), median(t), count(x)' --format csv app"),
        "sum(t),median(t),count(x)\n60.25,0.25,2\n"
    );
    dir.says("harccat --stats 'sum(b)' app | grep -qx 3048", 0, "1 of them none; those were taken as bytes");
    dir.says(
        "harccat --stats 'avg(n)' app | grep -qx 1",
        0,
        "2 values of 'n' are not numbers and were left out, such as 'n/a'",
    );
    dir.says("harccat --stats 'max(x)' app", 1, "both durations (1) and sizes (1)");
    dir.says("harccat --stats 'max(y)' app", 0, "no record that was read has the field 'y'");
    assert_eq!(
        dir.ok("harccat --where 'n = nothing' --stats 'count, sum(t)' --format jsonl app"),
        "{\"count\":0,\"sum(t)\":null}\n"
    );
    for (list, said) in [
        ("count, p101(t)", "column 8: expected count"),
        ("avg", "column 4: expected a field"),
        ("avg(t", "column 6: expected a closing"),
        ("count count", "column 7: expected a comma"),
        ("count,count", "column 7: this one is there already"),
    ] {
        dir.says(&format!("harccat --stats '{list}' app"), 1, said);
    }
    dir.says("harccat --top 3 --histogram 1h app", 1, "needs --by");
    dir.says("harcgrep -c x --stats count app", 2, "as --stats does, do not go with -c");
    dir.says("harccat --follow --patterns app", 1, "as --patterns does, do not go with --follow");
}

#[test]
fn short_forms_of_older_options_keep_their_meaning() {
    let dir = Dir::new();
    dir.write("a", b"x\nn=1\n");
    dir.ok("harc --st --p 1 a | unharc --to | cmp - a");
    assert_eq!(
        dir.ok("harccat --ext '(?<v>=1)' a; harcgrep --by --p '\\d' --extr '(?<v>n)' a"),
        "n=1\n2:n=1\n"
    );
    assert_eq!(dir.ok("harcgrep = --by n --stats count a"), "1\t1\n");
}

#[test]
fn a_comparison_of_the_time_is_refused_unless_that_is_a_key() {
    let dir = Dir::new();
    dir.write("app", b"2024-05-01 10:00:02 INFO up\n");
    for test in ["<", "<=", ">", ">=", "=", "!="].map(|sign| format!("{sign} 2024-05-01T10:00:02Z")) {
        let said = dir.ok(&format!("harccat --where 'not @time {test}' app 2>&1 || echo failed"));
        assert!(said.contains("--since and --until") && said.ends_with("failed\n"), "{said}");
    }
    assert_eq!(dir.ok("TZ=UTC harccat --where '@time ~= T10:' --fields @line app"), "1\n");
    dir.write("keys", b"{\"@time\":7}\n{\"@time\":3}\n");
    assert_eq!(dir.ok("harccat --where '@time > 5' --fields @time keys"), "7\n");
}

#[test]
fn a_table_has_the_same_counts_as_csv_and_as_json() {
    let dir = Dir::new();
    dir.write("t.csv", b"n,g\n1,a\n2,\n3,\"\"\n4,a\n");
    dir.write("t.json", b"{\"g\":\"a\"}\n{\"g\":null}\n{\"g\":\"\"}\n{\"g\":\"a\"}\n");
    for file in ["t.csv", "t.json"] {
        assert_eq!(
            dir.ok(&format!("harccat --stats 'count, count(g), distinct(g)' --format tsv {file}")),
            "4\t2\t1\n"
        );
    }
}

#[test]
fn a_csv_header_keeps_the_names_of_line_fields() {
    let dir = Dir::new();
    dir.write("app", b"@line\n");
    assert_eq!(dir.ok("harccat --fields @line,@1 --format csv app"), "@line,@1\n1,'@line\n");
}
