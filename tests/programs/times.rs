//! `--since`, `--until`, `--oldest-first` and `--follow`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::Dir;

fn rotated() -> Dir {
    let dir = Dir::new();
    dir.ok("day() { printf \"2024-05-$1 10:00:00 start $1\\n  at x\\n2024-05-$1 23:30:00 stop\\n\"; }
            day 11 >app.log; day 10 | harc >app.log.1.harc; day 09 | gzip >app.log.2.gz; day 01 | harc >app.log.10.harc");
    dir
}

#[test]
fn a_window_is_taken_from_rotated_files_in_their_order() {
    let dir = rotated();
    let window = "--oldest-first --since '2024-05-09 12:00' --until 2024-05-10 app.log*";
    let expected =
        "2024-05-09 23:30:00 stop\n2024-05-10 10:00:00 start 10\n  at x\n2024-05-10 23:30:00 stop\n";
    assert_eq!(
        (&*dir.ok(&format!("harc {window}")), &*dir.ok(&format!("harccat {window}"))),
        (expected, expected)
    );
    assert_eq!(dir.ok(&format!("harcgrep -n at {window}")), "app.log.1.harc:2:  at x\n");
    assert_eq!(dir.ok("echo start none >x; touch -d 2024-05-05 x; harccat --oldest-first app.log* x | grep -o 'start.*' | xargs"), "start 01 start none start 09 start 10 start 11\n");
    assert_eq!(
        dir.ok("TZ=UTC-9 harc --until 2024-05-11T01:00Z --since 2024-05-11T01:00Z app.log | wc -l"),
        "2\n"
    );
    dir.says("harc --since today x", 1, "x: no time stamp was found");
    dir.says("harcgrep --since 05/01/24 a app.log", 2, "ambiguous");
    dir.says("TZ=Nowhere/Land harc --since today app.log", 1, "time zone is not known");
}

#[test]
fn the_list_has_first_and_last_times_and_the_bytes_have_no_zone() {
    let dir = rotated();
    assert!(
        dir.ok("harc -l app.log.1.harc")
            .ends_with("  2024-05-10T10:00:00  2024-05-10T23:30:00  app.log.1.harc\n")
    );
    assert!(
        dir.ok("TZ=UTC-9 harc -l --json app.log.1.harc")
            .contains(r#""last_time":"2024-05-10T23:30:00+09:00""#)
    );
    dir.ok("TZ=UTC-9 harc -b 64K log; TZ=UTC+3 harc -b 64K <log | cmp - log.harc");
}

#[test]
fn following_goes_through_appends_flushes_and_rotation() {
    for (command, pack) in [
        ("harc --tail 1 --follow a", "harc"),
        ("harc --tail 1 --follow a", "cat"),
        ("harccat --tail 1 --follow a", "gzip"),
        ("harcgrep -h --follow -v old a absent -s", "harc"),
        ("harccat --follow --since @1700000001 a", "harc"),
    ] {
        let dir = Dir::new();
        dir.ok(&format!("printf '1700000000.0 old\\n1700000001.0 one\\n' | {pack} >a"));
        let mut child = dir
            .command("bash")
            .args(["-c", &format!("exec timeout 60 {command}")])
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert_eq!(lines.next().unwrap(), "1700000001.0 one", "{command}");
        for (before, word) in [("true", "appended"), ("mv a a.1", "rotated"), (": >a; sleep 0.5", "cut")] {
            dir.ok(&format!("{before}; echo 1700000002.0 {word} | {pack} >>a"));
            assert_eq!(lines.next().unwrap(), format!("1700000002.0 {word}"), "{command}");
        }
        if pack == "harc" {
            let mut writer = dir
                .command("bash")
                .args(["-c", "{ echo 1700000003.0 live; cat; } | harc --flush-timeout 10 >>a"])
                .stdin(Stdio::piped())
                .spawn()
                .unwrap();
            assert_eq!(lines.next().unwrap(), "1700000003.0 live", "{command}");
            assert!(writer.wait().unwrap().success());
        }
        dir.ok(&format!("kill {}", child.id()));
        child.wait().unwrap();
    }
}

#[test]
fn a_short_first_line_is_searched_at_once() {
    let dir = Dir::new();
    dir.ok("mkfifo fifo; exec 3<>fifo; echo READY >&3; harcgrep -q READY <fifo");
}

#[test]
fn doubt_and_an_empty_window_are_said_and_change_no_exit_code() {
    let dir = rotated();
    dir.ok("printf '15-Feb-2019 18:54:42 a\\n15-M\u{e4}r-2019 18:54:42 b\\n' >mixed; echo '5/1/2024 3:15:07 PM up' >calls");
    dir.says("harccat --since 2019-01-01 mixed", 0, "mixed: warning: some lines seem to have a time stamp");
    dir.says("harcgrep --since 2019-01-01 b mixed", 0, "--time-format");
    dir.says("harccat --since 2024-01-01 calls", 1, "--time-format '%m/%d/%Y %I:%M:%S %p'");
    let covered = "covers 2024-05-01 10:00:00 to 2024-05-11 23:30:00 (UTC); its stamps name no zone";
    dir.says("TZ=UTC harccat --since 2025-01-01 app.log*", 0, covered);
    dir.says("TZ=UTC harcgrep --since 2025-01-01 x app.log*", 1, covered);
    assert_eq!(dir.ok("harcgrep --since 'May 11' absent app.log* 2>&1 || true"), "");
    assert!(dir.ok("TZ=UTC harc -lv app.log.1.harc").contains(
        "stamps at the start of the line: '2024-05-10 10:00:00' is read as 2024-05-10T10:00:00+00:00"
    ));
}

#[test]
fn a_year_comes_from_the_flag_or_a_gzip_header() {
    let dir = Dir::new();
    dir.ok("printf 'Dec 31 10:00:00 a\\nJan  2 10:00:00 b\\n' >old; touch -d 2020-01-03 old; gzip -k old; touch old old.gz");
    for ask in ["harccat --year 2020 old", "cat old | harccat --year 2020", "harccat old.gz"] {
        assert_eq!(dir.ok(&format!("{ask} --since 2019-12 --until 2019-12")), "Dec 31 10:00:00 a\n", "{ask}");
    }
    dir.ok("echo 'Mar  5 10:00:00 c' >new; touch -d 2020-03-06 new; touch -d 2020-01-03 old; gzip -c old new >both.gz");
    for ask in ["harccat both.gz", "cat both.gz | harccat"] {
        assert_eq!(dir.ok(&format!("{ask} --since 2020-01 --until 2020-03 | wc -l")), "2\n", "{ask}");
    }
}

#[test]
fn following_says_why_it_waits() {
    for (line, said) in
        [("15-M\u{e4}r-2019 18:54:42 up", "seem to have a time stamp"), ("up", "waiting for a time stamp")]
    {
        let dir = Dir::new();
        dir.write("a", format!("{line}\n").as_bytes());
        let follow = ["-c", "exec timeout 60 harccat --follow --since 2019-01-01 a"];
        let mut child = dir.command("bash").args(follow).stderr(Stdio::piped()).spawn().unwrap();
        let message = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        dir.ok(&format!("kill {}", child.id()));
        child.wait().unwrap();
        assert!(message.contains(said) && message.contains(line), "{message}");
    }
}
