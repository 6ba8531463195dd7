//! Signals: a live writer finishes its archive, and any other run ends at once and leaves no temporary file.

use crate::Dir;

/// Starts a live writer as `$pid`, which reads what goes to descriptor 3, and waits until it has flushed a line.
fn live_writer(output: &str) -> String {
    format!(
        "rm -f fifo; mkfifo fifo; touch f; size=$(stat -c %s f)
         env --default-signal harc --flush-timeout 300 <fifo {output} & pid=$!; exec 3>fifo
         echo first >&3; until test $(stat -c %s f) != $size; do sleep 0.01; done"
    )
}

#[test]
fn a_stopped_writer_writes_what_it_read_what_waits_and_its_trailer() {
    let dir = Dir::new();
    for (signal, code, flags) in [("TERM", 143, ""), ("INT", 130, "--verify"), ("HUP", 129, "--recompress")] {
        // The log is still in the pipe when the signal comes, and the pipe is never closed.
        let said = dir.shell(&format!(
            "{}; echo open >&3; sleep 0.05; kill -STOP $pid; cat log >&3; kill -{signal} $pid; kill -CONT $pid
             sleep 0.05; kill -{signal} $pid; wait $pid",
            live_writer(&format!("{flags} >>f"))
        ));
        assert_eq!(said.status.code(), Some(code), "{said:?}");
    }
    dir.ok("harc -t f; harccat f | cmp - <(for run in 1 2 3; do echo first; echo open; cat log; done)");
}

#[test]
fn a_stopped_writer_names_its_output_and_does_not_wait_for_an_endless_pipe() {
    let dir = Dir::new();
    dir.ok("mkfifo fifo; harc -1 --flush-timeout 60000 -o out fifo & pid=$!; exec 3>fifo
            head -c 2M <(yes) >&3; yes >&3 & kill $pid; wait $pid || test $? = 143");
    dir.ok("harc -t out; test $(harccat out | wc -c) -ge 2097152");
}

#[test]
fn without_a_timeout_or_a_pipe_a_signal_leaves_no_archive_that_looks_whole() {
    let dir = Dir::new();
    dir.ok("mkfifo fifo; harc -o out fifo & exec 3>fifo; head -c 2M /dev/zero >&3; kill $!; wait $! || test $? = 143");
    if dir.has_strace() {
        let stopped =
            "strace -qq -o /dev/null -e inject=writev:signal=TERM harc -b64K --flush-timeout 9 log; exit";
        assert_eq!(dir.shell(stopped).status.code(), Some(143));
    }
    assert_eq!(dir.names(), "fifo log");
}

#[test]
fn a_new_writer_waits_for_the_old_one_to_finish() {
    let dir = Dir::new();
    dir.ok(&format!(
        "{}; echo old >&3; kill $pid; {{ echo new; sleep 1; }} | harc --flush-timeout 1 >>f; wait",
        live_writer(">>f")
    ));
    assert_eq!(dir.ok("harccat f | xargs"), "first old new\n");
}

#[test]
fn process_one_of_a_container_ends_at_a_signal() {
    let dir = Dir::new();
    if !dir.is_allowed("unshare -pf true") {
        return;
    }
    dir.ok("mkdir d; split -n 2000 log d/; mkfifo fifo");
    for (arguments, begun) in [("--rm -r d", "test ! -e d/aaa"), ("-c fifo", "exec 3>fifo")] {
        dir.ok(&format!(
            "timeout -s KILL 20 unshare -pf --kill-child sh -c 'read pid rest </proc/self/stat; echo $pid >pid; exec harc {arguments}' &
             until {begun}; do :; done; kill $(cat pid); code=0; wait $! || code=$?; test $code = 143"
        ));
    }
    dir.ok("test -z \"$(find d -name '*harc-*')\"; harc -dfr --rm d; cat d/* | cmp - log");
}

#[test]
fn a_signal_among_many_threads_leaves_no_temporary_name() {
    let dir = Dir::new();
    if !dir.has_strace() {
        return;
    }
    dir.ok("mkdir d; split -n 40 log d/; harc -r d; ls -A d >before");
    // One thread is held up as it links, while another gets the signal.
    for nth in 1..8 {
        for (slow, signalled) in [("linkat", "fchmod"), ("/^unlink", "fchmod"), ("/^rename", "linkat")] {
            let strace = format!(
                "strace -f -qq -o /dev/null -e inject={slow}:delay_enter=3000 -e inject={signalled}:signal=TERM:when={nth}"
            );
            assert_eq!(dir.shell(&format!("{strace} harc -j2 -rf d; exit")).status.code(), Some(143));
            dir.ok("ls -A d | diff - before >&2");
        }
    }
}

#[test]
fn a_stopped_writer_of_packed_input_keeps_what_it_has_unpacked() {
    let dir = Dir::new();
    for pack in ["gzip", "zstd", "xz", "harc"] {
        dir.ok(&format!(
            "rm -f fifo; mkfifo fifo; : >f; harc --recompress --flush-timeout 50 <fifo >>f & pid=$!; exec 3>fifo
             echo first | {pack} >&3; timeout 20 sh -c 'until test -s f; do sleep 0.01; done'
             {pack} <log >&3; kill $pid; wait $pid || test $? = 143"
        ));
        dir.ok("harc -t f; harccat f | cmp - <(echo first; cat log)");
    }
    dir.says(
        "gzip <log | head -c -4 | harc --recompress --flush-timeout 50 >f",
        1,
        "cannot read the gzip data",
    );
}
