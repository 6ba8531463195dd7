//! Fails each system call of a run that removes its source, in turn.

use std::collections::HashMap;

use crate::Dir;

/// Calls that cannot fail, or that the loader and the runtime cannot do without.
const SPARED: [&str; 9] =
    ["execve", "exit_group", "brk", "arch_prctl", "set_tid_address", "mprotect", "umask", "getpid", "gettid"];

#[test]
fn the_data_survives_and_the_exit_code_is_true() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    let (mut rng, log) = (fastrand::Rng::with_seed(1), &dir.log[..140_000]);
    let archive = harc::compress(log);
    for (flags, source, bytes, target) in [
        ("-f --rm", "a", log, "a.harc"),
        ("-df --rm", "a.harc", &archive, "a"),
        ("--recompress -1", "a.harc", &archive, "a.harc"),
    ] {
        let reset = || {
            _ = std::fs::remove_dir_all(dir.path("d"));
            std::fs::create_dir(dir.path("d")).unwrap();
            dir.write(&format!("d/{target}"), b"old");
            dir.write(&format!("d/{source}"), bytes);
        };
        let holds_data = |name: &str| {
            std::fs::read(dir.path("d").join(name))
                .is_ok_and(|bytes| bytes == log || harc::decompress(&bytes).is_ok_and(|bytes| bytes == log))
        };
        let run = |option: &str| {
            dir.shell(&format!("exec strace -qq -o trace {option} harc -j1 -b64K {flags} d/{source}"))
        };
        reset();
        assert!(run("").status.success());
        let (trace, mut counts, mut started, mut failures) =
            (String::from_utf8(dir.read("trace")).unwrap(), HashMap::new(), false, 0);
        for (call, line) in trace.lines().filter_map(|line| Some((line.split_once('(')?.0, line))) {
            let nth = *counts.entry(call).and_modify(|count| *count += 1).or_insert(1);
            started |= call != "execve" && line.contains("\"d/");
            if !started || SPARED.contains(&call) || call == "rt_sigaction" && nth % 16 != 0 {
                continue;
            }
            reset();
            let error = ["EIO", "ENOSPC", "EACCES", "ENOMEM", "EDQUOT"][rng.usize(..5)];
            let output = run(&format!("-e inject={call}:error={error}:when={nth}"));
            let case = format!("{flags}: {error} at {line}: {output:?}");
            assert!(holds_data(source) || holds_data(target), "{case}");
            assert!(holds_data(target) || dir.read(&format!("d/{target}")) == b"old", "{case}");
            let done = holds_data(target)
                && dir.read(&format!("d/{target}")) != bytes
                && (source == target || !holds_data(source));
            match output.status.code() {
                Some(0) => assert!(done && output.stderr.is_empty(), "{case}"),
                Some(1 | 2) => assert!(output.stderr.starts_with(b"harc: "), "{case}"),
                _ => panic!("{case}"),
            }
            let matters = ["write", "writev", "fsync", "linkat"].contains(&call)
                && (error, call) != ("EACCES", "fsync");
            assert!(!matters || output.status.code() == Some(1), "{case}");
            failures += usize::from(!output.status.success());
        }
        assert!(failures > 10, "{flags}: {failures}");
    }
}
