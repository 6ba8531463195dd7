//! `harcgrep` against GNU `grep -aE`.

mod patterns;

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
    let has_syntax = ["-F", "-G", "P '"].iter().any(|flag| arguments.contains(flag));
    let expected = run(if has_syntax { "grep -a" } else { "grep -aE" }, "plain");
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
        "-x",
        "-L",
        "-s",
        "-b",
        "-Z",
        "-2",
        "-n1",
        "--group-separator=##",
        "--no-group-separator",
        "--label=in",
        "--line-buffered",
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
        r"-G 'foo\|bar' sub/words",
        r"-G '\(o\)\1b' sub/words",
        r"'(x|o)\1' sub/words",
        r"-oP 'foo-\K\w+' sub/words",
        "-wP 'fo+' sub/words",
        r#"'{"level"' log"#,
        "'[][]' log",
        "'^x{,2}$' sub/words",
        "-c ')' log",
        "-G '[' log",
        r"-G 'a\)' log",
        "-e -5 sub/words",
        "-m 1 -12 x sub/words",
        "-f sub/words -F sub/words",
        "-f /dev/null sub/words",
        "-v -f /dev/null sub/words",
        "-L -m0 foo log",
        "-s foo missing sub",
        "-rl --include='w*' . .",
        "-rl --exclude='[lo]*' . .",
        "-rl --exclude-dir=sub . | sort",
        "-l --exclude=words . log sub/words",
        "-Rl foo",
        "-rl --exclude='*o*' --include=log . | sort",
    ] {
        agrees(&dir, "C", arguments);
    }
    for arguments in [
        "-io été sub/words",
        "-o '^.t.' sub/words",
        "-w t sub/words",
        "-o '[[:alpha:]]+' sub/words",
        r"-w ERROR <<<$'ERROR\xff x'",
    ] {
        agrees(&dir, "C.UTF-8", arguments);
    }
}

/// A pattern from a small grammar. `escape` stands before the operators that basic syntax escapes.
fn random_pattern(rng: &mut fastrand::Rng, depth: usize, escape: &str) -> String {
    const ATOMS: [&str; 16] = [
        "a",
        "b",
        "B",
        "é",
        "1",
        " ",
        "-",
        ".",
        "[ab]",
        "[^a]",
        "[[:alpha:]]",
        "[[:digit:] ]",
        "[]a]",
        r"\w",
        r"\.",
        "_",
    ];
    // GNU grep misreads some anchors in repeated groups, so only the outermost level has any.
    let anchors = if depth == 2 { 5 } else { 3 };
    let mut pattern = String::from(["", "", "", "^", r"\<"][rng.usize(..anchors)]);
    for _ in 0..rng.usize(1..4) {
        pattern += &match rng.u8(..6) {
            0 if depth > 0 => format!("{escape}({}{escape})", random_pattern(rng, depth - 1, escape)),
            _ => ATOMS[rng.usize(..ATOMS.len())].into(),
        };
        pattern += &["", "", "", "", "*", "#+", "#?", "#{2#}", "#{,2#}", "#{1,#}"][rng.usize(..10)]
            .replace('#', escape);
    }
    pattern += ["", "", "", "$", r"\>"][rng.usize(..anchors)];
    if depth > 0 && rng.u8(..4) == 0 {
        format!("{pattern}{escape}|{}", random_pattern(rng, depth - 1, escape))
    } else {
        pattern
    }
}

#[test]
fn random_patterns_in_both_syntaxes_and_locales() {
    let Some(dir) = sample() else { return };
    let mut rng = fastrand::Rng::with_seed(2);
    let pieces = ["a", "b", "B", "ab", "é", "É", "1", " ", " ", "-", ".", "]", "_", "\n", "\n"];
    let text = String::from_iter((0..400).map(|_| pieces[rng.usize(..pieces.len())]));
    dir.write("plain/text", text.as_bytes());
    dir.write("packed/text", &frames::in_blocks(text.as_bytes().chunks(37)));
    for _ in 0..300 {
        let (syntax, escape) = [("-G", "\\"), ("", "")][rng.usize(..2)];
        let (flags, locale) =
            (["", "-i", "-x", "-v", "-c", "-ob", "-w"][rng.usize(..7)], ["C", "C.UTF-8"][rng.usize(..2)]);
        let pattern = random_pattern(&mut rng, 2, escape);
        // Extended syntax repeats a whole character, where grep in the C locale repeats its last byte.
        let pattern = if locale == "C" && syntax.is_empty() { pattern.replace('é', "b") } else { pattern };
        // grep -w does not always try an empty match after a longer one.
        let pattern = if flags == "-w" { format!("{escape}({pattern}{escape})a") } else { pattern };
        agrees(&dir, locale, &format!("{syntax} -n {flags} -e '{pattern}' text"));
    }
}

#[test]
fn the_last_syntax_counts_and_a_terminal_is_told_of_a_basic_pattern() {
    let dir = Dir::new();
    assert_eq!(
        dir.ok(r"echo a+ >a; harcgrep -c -G -E 'a{1}' a; harcgrep -c -EG 'a\|b' a; harcgrep -cPF a+ a"),
        "1\n1\n1\n"
    );
    assert_eq!(dir.ok(r"printf '\xef\xbb\xbfa+\r\nzz\r\n' >list; harcgrep -xFf list a"), "a+\n");
    dir.says("harcgrep '(?<=a)b' a", 2, "Perl");
    if dir.has("script -qec true /dev/null") {
        assert!(dir.ok(r#"script -qec "harcgrep 'WARN\|ERROR' log; true" /dev/null"#).contains("-G"));
    }
}

#[test]
fn a_log_directory_of_all_three_kinds_with_one_damaged() {
    let dir = Dir::new();
    if dir.has("gzip -V") {
        dir.ok(
            "mkdir d; echo hit 1 >d/a; echo hit 2 | harc --compatible >d/b; { printf hi | gzip; echo t 3 | gzip; } >d/c",
        );
        assert_eq!(dir.ok("harcgrep -r hit d"), "d/a:hit 1\nd/b:hit 2\nd/c:hit 3\n");
        dir.says("truncate -s -1 d/b; harcgrep -rh hit d >found", 2, "d/b: damaged at block 1");
        assert_eq!(dir.read("found"), b"hit 1\nhit 2\nhit 3\n");
    }
    assert!(dir.ok("harcgrep --help").contains("regex crate"));
}
