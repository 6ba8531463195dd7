//! Under `--verify`, exit 0 means that the output decodes to the input as it stood at the end.

use crate::Dir;

/// Each way in and out. `out` is a file or a FIFO.
const FORMS: [&str; 4] = ["-o out log", "-c log >out", "<log >>out", "<log >fifo"];

fn interrupted(form: &str, change: &str) -> String {
    let run = Dir::interrupted("/^write", 3, &format!("--verify -j1 -b64K {form}"), change);
    let reader =
        if form.ends_with("fifo") { "cat fifo >out & reader=$!; trap 'wait $reader' EXIT;" } else { "" };
    format!("rm -f out; cp original log; {reader} {run}")
}

#[test]
fn an_input_that_is_rewritten_or_cut_fails_and_one_that_grows_does_not() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    dir.ok("mkfifo fifo; cp log original");
    for form in FORMS {
        for change in
            ["printf X 1<>log", ": >log", "truncate -s 1000 log", "printf X 1<>log; echo more >>log"]
        {
            dir.says(&interrupted(form, change), 1, "does not verify: it changed while it was read");
        }
        for change in ["echo more >>log", "touch log", "truncate -s 290000 log"] {
            dir.ok(&interrupted(form, change));
            dir.ok("harccat out | cmp - log");
        }
    }
    // It grows after its end has been read.
    dir.ok(&Dir::interrupted("writev", 1, "--verify <log >out", "echo more >>log"));
    dir.ok("harccat out | cmp - log");
    dir.says(
        &format!(
            "cp out a.harc; {}",
            Dir::interrupted("write", 2, "-d --verify a.harc", "echo x | harc >a.harc")
        ),
        1,
        "a does not verify",
    );
}

#[test]
fn a_change_behind_the_comparison_is_noticed() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    dir.ok("cp log original; harc -c log >original.harc");
    let setup = "rm -f out; cp original log; cp original.harc a.harc; touch -d @1500000000 log a.harc";
    // The last such call on the input is in its second reading.
    let at_last = |call: &str, arguments: &str, change: &str| {
        let arguments = format!("--verify -j1 -o out {arguments}");
        let nth = dir.ok(&format!(
            "{setup}; strace -qqy -o .calls -e {call} sh -c 'echo $$ >.pid; exec harc {arguments}'
             grep -nE '^[a-z]*.[0-9]+<[^>]*/(log|a.harc)>' .calls | grep -v SEEK_CUR | tail -1 | cut -d: -f1"
        ));
        format!("{setup}; {}", Dir::interrupted(call, nth.trim().parse().unwrap(), &arguments, change))
    };
    for (call, arguments, change) in [
        ("read", "log", "printf X 1<>log"),
        ("read", "log", "truncate -s 1000 log"),
        ("read", "log", "truncate -s 1000 log; touch -d @1500000000 log"),
        ("read", "-d a.harc", "printf X 1<>a.harc"),
        ("read", "--recompress a.harc", "printf X 1<>a.harc"),
        ("lseek", "-d a.harc", "echo junk >>a.harc"),
        ("lseek", "-d a.harc", "truncate -s 1000 a.harc"),
    ] {
        dir.says(&at_last(call, arguments, change), 1, "does not verify: it changed while it was read");
    }
    for change in ["touch log", "echo more >>log"] {
        dir.ok(&at_last("read", "log", change));
        dir.ok("harccat out | cmp - log");
    }
}

#[test]
fn what_was_stored_is_what_is_checked() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    dir.ok("harc log");
    dir.ok("(head -c 100 >/dev/null; harc --verify) <log | harccat | cmp - <(tail -c +101 log)");
    for arguments in [
        "-o out log",
        "<log >out",
        "<log >>out",
        "< <(cat log) >out",
        "-d -o out < <(cat log.harc)",
        "-dc log.harc >out",
        "--recover -o out log.harc",
        "--recompress -o out log.harc",
    ] {
        dir.ok(&format!("rm -f out; harc --verify {arguments}; harccat out | cmp - log"));
        // The write claims success and stores nothing.
        let lying = "strace -qq -o /dev/null -e inject=/^write:retval=9:when=1";
        dir.says(&format!("rm out; {lying} harc --verify {arguments}"), 1, "does not verify");
        dir.ok("touch out");
    }
    for (call, nth, arguments) in [
        ("writev", 1, "<log 1<>out"),
        ("write", 2, "-dc log.harc >out"),
        ("write", 2, "-d < <(cat log.harc) >out"),
    ] {
        let script = Dir::interrupted(
            call,
            nth,
            &format!("--verify {arguments}"),
            "printf XXXX | dd of=out bs=1 seek=99 conv=notrunc status=none",
        );
        dir.says(&script.replace("sh -c", "bash -c"), 1, "does not verify");
    }
}

#[test]
fn a_spliced_archive_removes_and_replaces_nothing() {
    let dir = Dir::new();
    if dir.has_strace() {
        let splice =
            |byte| Dir::interrupted("writev", 2, "-f --rm -j1 -b64K log", &format!("printf {byte} 1<>log"));
        dir.says(&format!("echo old >log.harc; {}", splice('X')), 1, "log.harc is left as it was");
        assert_eq!(dir.read("log.harc"), b"old\n");
        dir.says(&format!("rm log.harc; {}", splice('Y')), 2, "kept, because it changed");
    }
}

#[test]
fn a_writer_that_outruns_every_catch_up_is_a_failure() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    // Each look at the log's length is held up until it has grown.
    let beside_writer = |arguments: &str| {
        format!(
            "while echo more >>log; do sleep 0.002; done & trap 'kill $!' EXIT
             strace -qq -o /dev/null -P $PWD/log -e inject=statx:delay_enter=100000 harc -j1 {arguments}"
        )
    };
    for arguments in ["--verify log", "--verify <log >out"] {
        dir.says(&beside_writer(arguments), 1, "it keeps growing, and the archive is short");
    }
    dir.says(
        &format!("echo old >log.harc; {}", beside_writer("-f --rm log")),
        1,
        "log.harc is left as it was",
    );
    assert!(dir.read("log.harc") == b"old\n" && dir.read("log").starts_with(&dir.log));
}

#[test]
fn a_pipe_is_verified_when_threads_are_refused() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    let harc = "TMPDIR=$PWD strace -f -qq -o /dev/null -e inject=clone3,clone:error=EAGAIN";
    dir.ok(&format!("{harc} harc --verify -b64K -c log | harccat | cmp - log"));
    // The second write is of the copy that is checked.
    let lying =
        format!("{harc} -e inject=/^write:retval=9:when=2 harc --verify -b64K -c log | cat >/dev/null");
    dir.says(&lying, 1, "does not verify");
    assert_eq!(dir.names(), "log");
}
