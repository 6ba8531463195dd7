//! Files that change while they are read, and pipes that go quiet.

use std::fs::{File, OpenOptions};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::FileExt;
use std::process::{Output, Stdio};

use crate::Dir;

/// Runs harc until its output pipe is full, so that it is part of the way through `name`; changes that file; and
/// lets harc finish.
fn changing(dir: &Dir, arguments: &[&str], name: &str, change: impl FnOnce(&File)) -> Output {
    let mut child = dir
        .command("harc")
        .args(arguments)
        .arg(name)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut first = [0];
    child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
    change(&OpenOptions::new().write(true).open(dir.path(name)).unwrap());
    let output = child.wait_with_output().unwrap();
    Output { stdout: [&first[..], &output.stdout].concat(), ..output }
}

/// Incompressible, and with no zero, so that bytes from nowhere show.
fn big() -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    (0..8_000_000).map(|_| rng.u8(1..)).collect()
}

#[test]
fn a_changing_input_gives_a_sound_archive_of_bytes_that_were_in_it() {
    let (dir, big) = (Dir::new(), big());
    for arguments in [["-c", "-b64K", "-j1"], ["-c", "-b64K", "-j2"], ["-c", "-b64K", "--no-mmap"]] {
        let archived = |change: &dyn Fn(&File)| {
            dir.write("big", &big);
            let output = changing(&dir, &arguments, "big", change);
            assert!(output.status.success() && output.stderr.is_empty(), "{}", output.status);
            harc::decompress(&output.stdout).unwrap()
        };
        assert!(
            archived(&|file| file.write_all_at(&dir.log, big.len() as u64).unwrap())
                == [&big[..], &dir.log].concat()
        );
        assert!(archived(&|file| file.set_len(5_000_001).unwrap()) == big[..5_000_001]);
        let emptied = archived(&|file| file.set_len(0).unwrap());
        assert!(emptied.len() < big.len() && big.starts_with(&emptied));
        let overwritten = archived(&|file| file.write_all_at(&vec![b'x'; big.len()], 0).unwrap());
        assert!(
            overwritten.len() == big.len()
                && overwritten.iter().zip(&big).all(|(byte, old)| byte == old || *byte == b'x')
        );
    }
}

#[test]
fn an_archive_cut_while_it_is_decoded_is_an_error() {
    let (dir, big) = (Dir::new(), big());
    dir.write("big.harc", &harc::compress_with(&big, harc::Options::new().block_size(harc::BlockSize::MIN)));
    let output = changing(&dir, &["-dc"], "big.harc", |file| file.set_len(5_000_000).unwrap());
    assert!(
        output.status.code() == Some(1)
            && String::from_utf8_lossy(&output.stderr).contains("cut short")
            && big.starts_with(&output.stdout)
    );
}

#[test]
fn a_source_that_changed_is_not_removed() {
    let dir = Dir::new();
    if !dir.has("strace -qq -o /dev/null true") {
        return;
    }
    // harc is stopped at its sync, when it has read and compared everything.
    for change in ["echo more >>log", "printf X 1<>log", "cp log new; mv new log"] {
        let script = format!(
            "strace -qq -o trace -e fsync -e inject=fsync:signal=STOP:when=1 sh -c 'echo $$ >pid; exec harc -f --rm log' &
             until grep -qs 'stopped by' trace; do sleep 0.02; done; rm trace; sleep 0.02; {change}; kill -CONT $(cat pid); wait $!"
        );
        dir.says(&script, 2, "log: kept, because it changed while it was read");
        dir.ok("test -e log; harc -t log.harc");
    }
}

#[test]
fn files_that_have_no_size_or_cannot_be_mapped_are_read() {
    Dir::new().ok("for file in /proc/version /sys/devices/system/cpu/online; do harc --verify -f -o a $file; harc -dc a | cmp - <(cat $file); done");
}

#[test]
fn lines_pass_through_a_quiet_pipe() {
    let dir = Dir::new();
    let pipeline = "harc --flush-timeout 20 | harc -d | harc --flush-timeout 0 | harcgrep -n line";
    let mut command = dir.command("timeout");
    let mut child = command
        .args(["60", "sh", "-c", pipeline])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, mut lines) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for number in 1..=3 {
        writeln!(input, "a line").unwrap();
        assert_eq!(lines.next().unwrap().unwrap(), format!("{number}:a line"));
    }
    drop(input);
    assert!(lines.next().is_none() && child.wait().unwrap().success());
}
