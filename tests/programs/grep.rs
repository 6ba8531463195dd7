//! `harcgrep` against GNU `grep -aE`.

use crate::{Dir, frames, logs};

/// `plain/` has the originals and `packed/` the same names as archives, in blocks that cut most lines.
fn sample() -> Option<Dir> {
    let dir = Dir::new();
    dir.ok("mkdir -p plain/sub packed/sub");
    let odd = logs::generate(logs::Style::Odd, 8, 9000);
    let words = b"foo foobar _foo foo-bar\n\nFOO\r\nbar\nx\nx\nfoo\n\xc3\x89t\xc3\xa9 \xc3\xa9t\xc3\xa9\na.c abc\nlast foo";
    for (name, text, block) in
        [("log", &dir.log[..40_000], 777), ("odd", &odd, 50), ("sub/words", words, 3), ("empty", b"", 1)]
    {
        dir.write(&format!("plain/{name}"), text);
        dir.write(&format!("packed/{name}"), &frames::in_blocks(text.chunks(block)));
    }
    dir.has("grep --version | grep -q GNU").then_some(dir)
}

#[track_caller]
fn agrees(dir: &Dir, locale: &str, arguments: &str) {
    let run = |program: &str, place: &str| {
        let output = dir.shell(&format!("cd {place}; LC_ALL={locale} {program} {arguments}"));
        (output.status.code(), output.stdout.escape_ascii().to_string())
    };
    let expected = run(if arguments.contains("-F") { "grep -a" } else { "grep -aE" }, "plain");
    assert_eq!(run("harcgrep", "packed"), expected, "{arguments}");
    assert_eq!(run("harcgrep", "plain"), expected, "{arguments}");
}

#[test]
fn random_combinations_of_options() {
    let Some(dir) = sample() else { return };
    let options = [
        "-i",
        "-w",
        "-v",
        "-c",
        "-n",
        "-l",
        "-h",
        "-H",
        "-q",
        "-o",
        "-m2",
        "-m 30",
        "-A2",
        "-B 3",
        "-C1",
        "-A0",
        "--color=always",
        "-n",
    ];
    let patterns = [
        "foo",
        "'foo|foobar'",
        "'^$'",
        "'at org'",
        "'worker-[12].*[05] rec'",
        "'[0-9]+$'",
        "'^x'",
        "nowhere",
        "-e bar -e 'port|run'",
        "-F a.c",
        "'o[^z]*b'",
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..250 {
        let chosen: Vec<_> = (0..rng.usize(..4)).map(|_| options[rng.usize(..options.len())]).collect();
        let files = ["log", "sub/words", "odd empty sub/words log", "- <sub/words"][rng.usize(..4)];
        agrees(&dir, "C", &format!("{} {} {files}", chosen.join(" "), patterns[rng.usize(..patterns.len())]));
    }
}

#[test]
fn edges_of_patterns_files_and_exit_codes() {
    let Some(dir) = sample() else { return };
    for arguments in [
        "'' sub/words",
        "-c '' log",
        "-o 'x*' sub/words",
        "-F -e $'foo\\nbar' sub/words",
        "-e -bar sub/words",
        "$'\\xff' odd",
        "-c '\\s' odd",
        "-m0 foo sub/words",
        "-m1 -A3 -n x sub/words",
        "-r foo sub",
        "-r foo sub/words",
        "-rn foo | sort",
        "-rc foo . | sort",
        "foo missing sub/words",
        "-q foo missing sub/words",
        "foo sub",
        "'(' log",
        "--wat x log",
        "--color foo sub/words",
        "-o -v -C1 foo sub/words",
        "-c '^.{3}$' sub/words",
    ] {
        agrees(&dir, "C", arguments);
    }
    for arguments in ["-io été sub/words", "-o '^.t.' sub/words", "-w t sub/words"] {
        agrees(&dir, "C.UTF-8", arguments);
    }
}

#[test]
fn a_log_directory_of_all_three_kinds_with_one_damaged() {
    let dir = Dir::new();
    if dir.has("gzip -V") {
        dir.ok(
            "mkdir d; echo hit 1 >d/a; echo hit 2 | harc >d/b; { printf hi | gzip; echo t 3 | gzip; } >d/c",
        );
        assert_eq!(dir.ok("harcgrep -r hit d"), "d/a:hit 1\nd/b:hit 2\nd/c:hit 3\n");
        dir.says("truncate -s -1 d/b; harcgrep -rh hit d >found", 2, "d/b: damaged at block 1");
        assert_eq!(dir.read("found"), b"hit 1\nhit 2\nhit 3\n");
    }
    assert!(dir.ok("harcgrep --help").contains("regex crate"));
}
