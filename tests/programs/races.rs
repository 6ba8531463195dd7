//! Operands that get in each other's way, and sources that change as they are removed.

use crate::Dir;

#[test]
fn any_set_of_operands_ends_as_it_does_on_one_thread() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    let slow = "strace -f -qq -o /dev/null -e inject=/^unlink,/^rename,linkat:delay_enter=20000";
    let setup = "rm -rf d; mkdir d; cd d; ln -s . here; echo NEW >a; echo OLD | harc >a.harc; echo OLDER | harc | harc >a.harc.harc; echo GZ | gzip >a.gz; echo B >b; ln -s a b.harc";
    for arguments in [
        "-f --rm a a.harc",
        "-f --rm a.harc here/a",
        "-f --rm a ./a ../d/a.harc",
        "-f --rm b a",
        "-f --rm a b",
        "-drf --rm .",
        "-df --rm a.harc.harc here/a.harc",
        "--recompress -f --rm a.gz a a.harc",
    ] {
        let outcome = |threads| {
            dir.ok(&format!("{setup}; {slow} harc -j{threads} {arguments} 2>&1 || echo $?; find . -type f | sort | xargs md5sum"))
        };
        assert_eq!(outcome(2), outcome(1), "{arguments}");
    }
    dir.says(
        &format!("{setup}; rm a.harc; harc --recompress -f --rm a.gz a"),
        2,
        "a: skipped, because a.harc was just made from another file",
    );
    assert_eq!(dir.ok("harccat d/a d/a.harc"), "NEW\nGZ\n");
}

#[test]
fn small_files_reach_standard_output_in_their_order() {
    let dir = Dir::new();
    dir.ok("for i in $(seq 100 160); do seq $((i % 2 * 30000 + i)) >$i; done; cat 1?? >all; harc -j2 1??");
    dir.ok("harc -j2 -c 1?? | harc -d | cmp - all; harc -j2 -dc 1??.harc | cmp - all");
}

#[test]
fn only_the_very_file_that_was_verified_is_removed() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    let looks: usize = dir
        .ok("cp log a; strace -qq -e statx -o trace harc --rm a; grep -c statx trace; rm trace a.harc")
        .trim()
        .parse()
        .unwrap();
    // After each of its last looks at any file, the log is rotated or written to.
    for nth in looks - 4..=looks {
        for change in ["mv a a.1 2>/dev/null || true; echo FRESH >a", "echo FRESH >>a"] {
            let output = dir.shell(&format!(
                "rm -f a a.*; cp log a; {}",
                Dir::interrupted("statx", nth, "--rm a", change)
            ));
            assert!(dir.read("a").ends_with(b"FRESH\n"), "{change} at {nth}: {output:?}");
            dir.ok("harccat a.harc | cmp - log; ! ls harc-kept-* 2>/dev/null");
        }
    }
    // A writer that has it open adds a line when it has no name any more.
    for call in ["renameat2", "/^unlink"] {
        let script = Dir::interrupted(call, 1, "-f --rm a", "echo LATE >&3");
        dir.says(&format!("rm -f a a.*; cp log a; exec 3>>a; {script}"), 2, "kept, because it changed");
        assert!(dir.read("a") == [&dir.log[..], b"LATE\n"].concat());
    }
    // It is written to under its new name, and its old one is taken.
    let script = Dir::interrupted("renameat2", 1, "--rm a", "printf X 1<>$(echo harc-kept-*); echo FRESH >a");
    dir.says(&format!("rm a a.*; cp log a; {script}"), 1, "not removed, and is now named");
    assert_eq!(dir.ok("cat a; head -c 1 harc-kept-*"), "FRESH\nX");
}

#[test]
fn a_source_is_kept_if_it_changes_under_its_old_time_and_missed_if_it_is_gone() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    let disguised = Dir::interrupted("fsync", 1, "--rm a", "printf X 1<>a; touch -r log a");
    dir.says(&format!("cp -p log a; {disguised}"), 2, "kept, because it changed");
    assert_eq!(dir.read("a")[0], b'X');
    for error in ["ENOENT", "EIO"] {
        let failing = format!("strace -qq -o /dev/null -P a -e inject=/^rename:error={error}");
        dir.says(&format!("{failing} harc -f --rm a"), 1, "cannot remove it");
    }
    let looks = dir.ok("cp a b; strace -qq -e statx,renameat2 -o trace harc --rm b; sed /harc-kept-/q trace | grep -c ^statx");
    let gone = Dir::interrupted("statx", looks.trim().parse().unwrap(), "--rm a", "mv a a.1");
    dir.says(&format!("rm a.harc; {gone}"), 2, "because it changed");
}

#[test]
fn an_archive_that_changes_is_not_replaced_by_its_recompressed_self() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    for (call, nth) in [("writev", 1), ("fsync", 1), ("linkat", 1), ("renameat2", 1), ("/^unlink", 1)] {
        let script = Dir::interrupted(call, nth, "--recompress -1 log.harc", "echo LATE | harc >&3");
        dir.says(&format!("harc -f log; exec 3>>log.harc; {script}"), 1, "kept as it is, because it changed");
        assert_eq!((&*dir.ok("harccat log.harc | tail -c 5"), &*dir.names()), ("LATE\n", "log log.harc"));
    }
}

#[test]
fn late_lines_are_kept_even_if_their_name_is_taken() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    for (arguments, name) in [("--rm a", "a"), ("--recompress -1 a.harc", "a.harc")] {
        let change = format!("echo LATE >&3; echo FRESH >>{name}");
        let script = Dir::interrupted("/^unlink", 1, arguments, &change);
        dir.says(&format!("harc <log >{name}; exec 3>>{name}; {script}"), 1, "is now named ./harc-kept-");
        assert_eq!(
            dir.ok(&format!("tail -qc 5 {name} harc-kept-*; rm -f a a.harc harc-kept-*")),
            "RESH\nLATE\n"
        );
    }
}

#[test]
fn a_folder_keeps_the_files_that_a_program_is_writing() {
    let dir = Dir::new();
    for (flags, name) in
        [("--rm", "a"), ("--recompress --rm", "a"), ("-d --rm", "a.harc"), ("--recompress -1", "a.harc")]
    {
        dir.ok(&format!("rm -rf d; mkdir d; harc <log >d/{name}; cp d/{name} before"));
        let script = format!("exec 3>>d/{name}; harc {flags} -r d 3>&-");
        dir.says(&script, 2, "skipped, because a program has it open for writing");
        assert_eq!(dir.ok(&format!("cmp before d/{name}; ls -A d")), format!("{name}\n"));
        if dir.has_strace() {
            // The writer comes when the output is complete.
            let script = Dir::interrupted("fsync", 1, &format!("{flags} -r d"), &format!("exec 3>>d/{name}"));
            let code = if flags.contains("--rm") { 2 } else { 1 };
            dir.says(&script, code, "because a program has it open for writing");
            dir.ok(&format!("cmp before d/{name}; find d -type f ! -name {name} -delete"));
        }
        // A reader is no obstacle.
        dir.ok(&format!("exec 3<d/{name}; harc -q {flags} -r d; ! cmp -s before d/{name}"));
    }
    assert_eq!(dir.ok("mkdir e; exec 3>e/live; harc -r e; ls e | xargs"), "live live.harc\n");
}

#[test]
fn a_name_that_is_taken_meanwhile_is_not_overwritten() {
    let dir = Dir::new();
    if dir.has_strace() {
        dir.says(
            &Dir::interrupted("fsync", 1, "--rm log", "echo other >log.harc"),
            1,
            "cannot create log.harc",
        );
        assert!(dir.read("log.harc") == b"other\n" && dir.read("log") == dir.log);
    }
}
