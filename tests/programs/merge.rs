//! `--merge`. The order itself is tested in the library.

use crate::Dir;

const LINES: [(&str, &str); 6] = [
    ("app:1:", "2024-05-01T10:00:01Z req-1 started\n"),
    ("app:2:", "\tat req-1\n"),
    ("web.gz:1:", "10.0.0.1 - - [01/May/2024:12:00:01 +0200] req-1\n"),
    ("syslog.harc:1:", "May  1 19:00:02 gate sshd: up\n"),
    ("web.gz:2:", "10.0.0.1 - - [01/May/2024:12:00:03 +0200] req-2\n"),
    ("app:3:", "2024-05-01T10:00:04Z req-1 done\n"),
];

/// With the files of [`LINES`], whose local time is Tokyo's.
fn with_logs() -> Dir {
    let dir = Dir::new();
    for name in ["app", "web", "syslog"] {
        let text = String::from_iter(
            LINES.iter().filter(|(place, _)| place.starts_with(name)).map(|(_, line)| *line),
        );
        dir.write(name, text.trim_end().as_bytes());
    }
    dir.ok("touch -d 2024-05-02 syslog; gzip web; harc --rm syslog");
    dir
}

#[test]
fn all_programs_merge_across_formats_and_zones() {
    let dir = with_logs();
    let run = |command: &str| dir.ok(&format!("export TZ=Asia/Tokyo; {command}"));
    let (plain, placed) = (LINES.map(|(_, line)| line), LINES.map(|(place, line)| format!("{place}{line}")));
    let files = "app web.gz syslog.harc";
    for command in ["harc --merge", "harccat --merge --year 2024", "harcgrep --merge -h ."] {
        assert_eq!(run(&format!("{command} {files}")), plain.concat());
    }
    assert_eq!(run("harccat --merge <(cat app) - syslog.harc <web.gz"), plain.concat());
    for command in ["harccat --merge -Hn", "harcgrep --merge -n ."] {
        assert_eq!(run(&format!("{command} {files}")), placed.concat());
    }
    assert_eq!(run("harccat --merge web.gz app | head -3"), [plain[2], plain[0], plain[1]].concat());
    assert_eq!(
        run(&format!("harcgrep --merge -n -m1 --since 2024-05-01T10:00:02Z req {files}")),
        placed[4..].concat()
    );
    assert_eq!(
        run(&format!("harcgrep --merge -hob req-. {files} | xargs")),
        "21:req-1 39:req-1 42:req-1 90:req-2 66:req-1\n"
    );
    run(&format!(
        "tar cf b.tar.harc -I harc {files}; tar czf b.tgz {files}; bsdtar caf b.zip {files}; harcgrep --merge -q up {files}"
    ));
    for bundle in ["b.tar.harc", "b.tgz", "b.zip"] {
        let inside = placed.clone().map(|line| format!("{bundle}{{{}", line.replacen(':', "}:", 1)));
        assert_eq!(run(&format!("harcgrep --merge --inside -n . {bundle}")), inside.concat());
    }
}

#[test]
fn records_and_their_fields_are_merged() {
    let dir = Dir::new();
    dir.write("a.csv", b"time,ms,note\n2024-05-01T10:00:01Z,1,\"two\nlines\"\n2024-05-01T10:00:03Z,3,x\n2024-05-01T10:00:05Z,5,x");
    dir.write(
        "b.json",
        b"{\"time\":\"2024-05-01T10:00:02Z\",\"ms\":2}\n{\"time\":\"2024-05-01T10:00:04Z\",\"ms\":4}\n",
    );
    assert_eq!(dir.ok("harccat --merge --fields ms a.csv b.json | xargs"), "1 2 3 4 5\n");
    assert_eq!(
        dir.ok("harcgrep --merge --where 'ms != 3' --fields ms 2024 b.json a.csv | xargs"),
        "1 2 4 5\n"
    );
    dir.ok("harccat --merge --histogram 2s a.csv b.json | cmp - <(harccat --histogram 2s a.csv b.json)");
}

#[test]
fn what_cannot_be_merged_is_refused_or_named() {
    let dir = with_logs();
    for options in ["-c", "-l", "-L", "-C1", "-A1", "--follow", "--oldest-first"] {
        dir.says(&format!("harcgrep --merge {options} . app"), 2, "--merge");
    }
    for options in ["--tail 1", "--lines 1:2", "--range 0:1", "-l", "-o out", "--recompress"] {
        dir.says(&format!("harc --merge {options} app"), 1, "--merge");
    }
    dir.ok("echo no stamp >bare; harc bare; : >empty; harccat --merge empty app >wanted");
    for name in ["bare", "bare.harc"] {
        dir.says(&format!("harccat --merge app {name} >out"), 1, &format!("{name}: no time stamp was found"));
        assert_eq!(dir.read("out"), dir.read("wanted"));
        dir.says(
            &format!("harcgrep --merge nowhere app {name}"),
            2,
            &format!("{name}: no time stamp was found"),
        );
    }
    dir.says("harcgrep --merge . app missing", 2, "missing: No such file");
    dir.says("tar c app | harccat --merge --inside", 1, "stdin{app}: this needs the bundle to be read again");
}

#[test]
fn more_files_are_merged_than_can_be_open() {
    let dir = Dir::new();
    dir.ok("mkdir d bundles");
    let mut wanted = String::new();
    for day in 1..=28 {
        let line = |hour: usize, host: usize| format!("2024-02-{day:02}T{hour:02}:00:0{host}Z host{host}\n");
        for host in 0..5 {
            let text = String::from_iter((0..24).map(|hour| line(hour, host)));
            dir.write(
                &format!("d/{host}.{day}"),
                &if host % 2 == 0 { harc::compress(text.as_bytes()) } else { text.into() },
            );
        }
        wanted.extend((0..24 * 5).map(|number| line(number / 5, number % 5)));
    }
    dir.ok("for day in {1..28}; do tar czf bundles/$day.tgz d/[01].$day; tar cf bundles/$day.tar d/[234].$day; done; tar czf all.tgz d");
    for operands in ["-r d", "--inside -r bundles", "--inside all.tgz"] {
        assert_eq!(dir.ok(&format!("ulimit -n 32; harccat --merge {operands}")), wanted);
    }
}
