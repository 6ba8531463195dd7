//! Whatever fails and whenever, the source or a whole archive is left, and nothing else.

use crate::Dir;

const STRACE: &str = "strace -f -qq -o /dev/null";
/// Hides the means of naming a nameless file, as on a system without them.
const NAMED_ONLY: &str = "strace -f -qq -o /dev/null -P /proc/self/fd -e inject=statx:error=ENOENT";

#[test]
fn an_output_that_is_the_input_is_refused() {
    let dir = Dir::new();
    dir.ok("ln log hard; ln -s log soft; harc -c log >a.harc; cp a.harc b");
    for script in [
        "harc -f -o log log",
        "harc -f -o hard log",
        "harc -f -o soft log",
        "harc -c log >>log",
        "harc <log >>log",
        "harc -f -o log <log",
    ] {
        dir.says(script, 1, "is the input");
    }
    dir.says("ln -s log log.harc; harc -f --rm log", 1, "is the input");
    dir.says("harc -dc a.harc >>a.harc", 1, "is the input");
    dir.says("harc --tail 1 a.harc >>a.harc", 1, "is the input");
    dir.says("harcgrep . log >>log", 2, "is the input");
    assert!(dir.read("log") == dir.log && dir.read("a.harc") == dir.read("b"));
}

#[test]
fn devices_and_fifos_are_written_to_and_left_as_they_are() {
    let dir = Dir::new();
    dir.ok("mkfifo -m 604 fifo; harc -d <fifo >back & harc -o fifo log; wait $!; cmp back log; test $(stat -c %F%a fifo) = fifo604");
    dir.ok("cat log >fifo & harc -o from-fifo fifo; harc -o /dev/stdout log | cmp - from-fifo; harc -o /dev/stdout log >out; cmp out from-fifo");
    dir.says("cat fifo >/dev/null & harc --rm -o fifo log", 2, "kept, because fifo is not a file");
    dir.says("harc -c log >/dev/full", 1, "log: cannot write stdout: No space left");
    assert!(dir.read("log") == dir.log);
}

#[test]
fn reading_modes_never_remove() {
    let dir = Dir::new();
    dir.ok("harc --rm -c log >log.harc; for mode in -t -l -dc '--tail 1' '--recover -o saved' --analyze; do harc --rm $mode log.harc >/dev/null; done");
    assert_eq!(dir.names(), "log log.harc saved");
}

#[test]
fn a_failed_write_leaves_the_source_and_the_older_output() {
    let dir = Dir::new();
    dir.write("log.harc", b"old");
    dir.says("ulimit -f 2; harc -f --rm -b 64K log", 1, "log: cannot write log.harc: File too large");
    assert!(dir.names() == "log log.harc" && dir.read("log.harc") == b"old" && dir.read("log") == dir.log);
    dir.says("harc -f --rm log; ulimit -f 100; harc -d --rm log.harc", 1, "cannot write log");
    assert_eq!(dir.names(), "log.harc");
}

#[test]
fn each_failing_system_call_loses_nothing() {
    let dir = Dir::new();
    if !dir.has(&format!("{STRACE} true")) {
        return;
    }
    dir.ok("strace -qq -o trace harc -f --rm -b 64K -j1 log; harc -d --rm log.harc; test $(grep -c 'O_TMPFILE.* 0600)' trace) = 1");
    let trace = dir.ok("grep -oE '^(fsync|linkat|rename|unlink|fchmod)' trace | xargs;  rm trace");
    assert_eq!(trace, "fchmod fsync linkat fsync rename unlink\n");
    for (call, message) in [
        ("writev:error=ENOSPC:when=3", "No space left"),
        ("fsync:error=EIO:when=1", "cannot sync"),
        ("linkat:error=ENOSPC", "cannot create"),
        ("/^rename:error=EIO", "cannot create"),
    ] {
        dir.write("log.harc", b"old");
        dir.says(&format!("{STRACE} -e inject={call} harc -f --rm -b 64K log"), 1, message);
        assert!(dir.names() == "log log.harc" && dir.read("log.harc") == b"old", "{call}");
    }
    dir.says(
        &format!("{STRACE} -e inject=fsync:error=EIO:when=2 harc -f --rm log"),
        1,
        "cannot sync the directory",
    );
    // A write that claims success and stores nothing is caught by reading back.
    dir.says(
        &format!("{STRACE} -e inject=writev:retval=9:when=2 harc -f --rm -b 64K log"),
        1,
        "log.harc does not verify",
    );
    let refused_close = |nth| {
        dir.shell(&format!("{STRACE} -e inject=close:error=EIO:when={nth} harc -o new log; rm new")).stderr
    };
    assert!(
        (1..16)
            .any(|nth| refused_close(nth).ends_with(b"cannot close new: Input/output error (os error 5)\n"))
    );
    assert!(dir.names() == "log log.harc" && dir.read("log") == dir.log);
}

#[test]
fn a_signal_at_any_step_leaves_the_source_or_a_whole_archive() {
    let dir = Dir::new();
    if !dir.has(&format!("{STRACE} true")) {
        return;
    }
    for signal in ["INT", "TERM", "HUP", "KILL"] {
        for (call, nth) in [
            ("writev", 1),
            ("writev", 4),
            ("fchmod", 1),
            ("fsync", 1),
            ("linkat", 1),
            ("linkat", 2),
            ("/^rename", 1),
            ("fsync", 2),
            ("/^unlink", 1),
        ] {
            dir.write("log", &dir.log);
            dir.write("log.harc", b"old");
            let killed = dir.shell(&format!("{STRACE} -e inject={call}:signal={signal}:when={nth} env --default-signal harc -f --rm -b 64K log; exit"));
            assert!(!killed.status.success(), "{signal} at {call} {nth}");
            let whole = harc::decompress(&dir.read("log.harc")).is_ok_and(|original| original == dir.log);
            assert!(
                whole || dir.read("log.harc") == b"old" && dir.read("log") == dir.log,
                "{signal} at {call} {nth}"
            );
            // Only a KILL while an older file is replaced, or the source removed, can leave a name behind.
            match (signal, call) {
                ("KILL", "/^rename") => dir.ok("rm -f .harc-*"),
                ("KILL", "/^unlink") => dir.ok("harccat log.harc | cmp - harc-kept-*; rm harc-kept-*"),
                _ => String::new(),
            };
            assert!(
                ["log log.harc", "log.harc"].contains(&&*dir.names()),
                "{signal} at {call} {nth}: {}",
                dir.names()
            );
            dir.ok("test ! -e log || harc -f --rm log; harc -t log.harc");
        }
    }
}

#[test]
fn a_temporary_name_is_private_and_goes_with_a_signal() {
    let dir = Dir::new();
    if !dir.has(&format!("{STRACE} true")) {
        return;
    }
    for signal in ["TERM", "USR1", "ALRM", "ABRT", "SEGV", "BUS", "SYS", "VTALRM", "RTMIN+3"] {
        let script = format!(
        "ulimit -c 0; mkfifo fifo; {NAMED_ONLY} sh -c 'echo $$ >pid; exec harc -o out fifo' & exec 3>fifo
         until ls .harc-* >/dev/null 2>&1; do sleep 0.02; done; stat -c %a .harc-*; kill -{signal} $(cat pid); wait; rm pid fifo"
    );
        assert_eq!((&dir.shell(&script).stdout[..], &*dir.names()), (&b"600\n"[..], "log"), "{signal}");
    }
    dir.says(
        &format!("{NAMED_ONLY} harc --rm log; ulimit -f 2; {NAMED_ONLY} harc -d log.harc"),
        1,
        "File too large",
    );
    assert!(dir.names() == "log.harc" && harc::decompress(&dir.read("log.harc")).unwrap() == dir.log);
}

#[test]
fn a_descriptor_by_any_name_is_written_where_it_stands() {
    let dir = Dir::new();
    dir.ok("ln -s /dev/fd/3 link; for name in /dev/fd/3 /proc/self/fd/3 link //dev/./fd/3; do harc -f -o $name log 3>>all.harc; done");
    dir.ok("exec 4>>all.harc; harc -f -o /proc/$$/fd/4 log; harc -dc all.harc | cmp - <(cat log log log log log)");
    dir.says("harc -f -o /dev/fd/9 log", 1, "cannot open /dev/fd/9");
}

#[test]
fn a_partial_result_never_replaces_a_file() {
    let dir = Dir::new();
    dir.ok("for name in A B C; do seq -f \"$name line %g\" 20000 | harc >$name; done; echo old >x");
    for filler in ["head -c 24 /dev/zero", "printf %024d 7"] {
        dir.says(&format!("cat A <({filler}) <(tail -c +25 B) C >x.harc; harc -dfq x.harc"), 1, "--recover");
    }
    dir.says("harc -fq --recover <(head -c 99 A; cat C) -o x", 1, "x is left as it was");
    dir.says("cat A log >x.harc; harc -dfq x.harc", 1, "x is left as it was");
    assert_eq!(dir.read("x"), b"old\n");
}

#[test]
fn an_archive_of_one_block_is_one_write() {
    let dir = Dir::new();
    if dir.has_strace() {
        assert_eq!(dir.ok("for flag in -6 -H --verify; do strace -f -qq -e /^write -o trace harc $flag <log >>c; grep -c write trace; done"), "1\n1\n1\n");
    }
    dir.ok("append() { for i in {1..100}; do echo line | harc --verify >>d; done; }; append & append; wait $!; test $(harccat d | wc -l) = 200");
}

#[test]
fn a_closed_standard_descriptor_is_an_error() {
    let dir = Dir::new();
    for script in
        ["harc -c log >&-", "harc <&-", "harc -o /dev/stdout log >&-", "harc -o new <&-", "harccat log >&-"]
    {
        dir.says(script, 1, "Bad file descriptor");
    }
    dir.says("harcgrep . log >&-", 2, "Bad file descriptor");
    dir.ok("harc log <&- >&-; harcgrep -q . log >&-");
}

#[test]
fn an_archive_that_has_lost_its_start_is_not_plain_text() {
    let dir = Dir::new();
    dir.ok("harc -b 64K log; dd if=/dev/zero of=log.harc bs=4096 count=1 conv=notrunc status=none; cp log.harc bare; touch x.harc y.gz");
    for (operand, message) in [
        ("log.harc", "named as one"),
        ("x.harc", "named as one"),
        ("y.gz", "named as one"),
        ("bare", "damaged"),
        ("< <(cat bare)", "damaged"),
    ] {
        dir.says(&format!("harccat {operand} >/dev/null"), 1, message);
        dir.says(&format!("harcgrep nowhere {operand}"), 2, message);
    }
}

#[test]
fn a_directory_that_cannot_be_synced_or_an_output_that_cannot_be_examined_fails_nothing() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    for error in ["EOPNOTSUPP", "EBADF", "EINVAL"] {
        dir.ok(&format!(
            "{STRACE} -e inject=fsync:error={error}:when=2 harc --rm log; harc -d --rm log.harc"
        ));
    }
    dir.ok(&format!("{STRACE} -P $PWD/out -e inject=statx,fstat,newfstatat:error=EIO harc -c log >out; harccat out | cmp - log"));
}

#[test]
fn extended_attributes_go_there_and_back_and_set_id_bits_do_not() {
    let dir = Dir::new();
    assert_eq!(dir.ok("chmod 6755 log; harc log; umask 027; harc -o out <(cat log); stat -c %a log.harc out; rm log.harc"), "755\n640\n");
    if dir.has("setfattr -n user.origin -v web1 log") {
        assert_eq!(
            dir.ok("harc --rm log; harc -d --rm log.harc; getfattr --only-values -n user.origin log"),
            "web1"
        );
    }
}
