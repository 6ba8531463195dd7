//! What the programs must do on Windows, where files, pipes and signals differ. `scripts/wine` runs these.
#![cfg(all(windows, feature = "cli"))]

#[allow(dead_code)]
#[path = "support/logs.rs"]
mod logs;

use std::ffi::{c_char, c_void};
use std::fs::{self, File, OpenOptions};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::ptr::{null, null_mut};
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
use windows_sys::Win32::Storage::FileSystem::{FILE_SHARE_DELETE, FILE_SHARE_READ};
use windows_sys::Win32::System::Console::{COORD, ReadConsoleOutputCharacterW};
use windows_sys::Win32::System::Threading::{CREATE_NO_WINDOW, CreateRemoteThread, LPTHREAD_START_ROUTINE};

/// A scratch directory that holds `log`.
struct Dir {
    root: tempfile::TempDir,
    log: Vec<u8>,
}

impl Dir {
    fn new() -> Self {
        let dir =
            Self { root: tempfile::tempdir().unwrap(), log: logs::generate(logs::Style::Java, 1, 20_000) };
        dir.write("log", &dir.log);
        dir
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    fn unpacked(&self, name: &str) -> Vec<u8> {
        harc::decompress(&fs::read(self.path(name)).unwrap()).unwrap()
    }

    fn names(&self) -> String {
        let names =
            fs::read_dir(&self.root).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names = Vec::from_iter(names);
        names.sort();
        names.join(" ")
    }

    /// `line` is a program and its arguments, with spaces between.
    fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let mut command =
            Command::new(Path::new(env!("CARGO_BIN_EXE_harc")).with_file_name(words.next().unwrap()));
        command
            .args(words)
            .current_dir(&self.root)
            .env_remove("LANG")
            .env_remove("LC_ALL")
            .env_remove("LC_CTYPE");
        command
    }

    fn start(&self, line: &str) -> Child {
        self.command(line)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }

    /// The command must end with `code`, and say `message`, or nothing if that is empty. Returns what it prints.
    #[track_caller]
    fn says(&self, line: &str, code: i32, message: &str) -> String {
        let output = self.command(line).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        let is_right = said.contains(message) && said.is_empty() == message.is_empty();
        assert!(output.status.code() == Some(code) && is_right, "{line}: {}: {said}", output.status);
        String::from_utf8_lossy(&output.stdout).into()
    }

    #[track_caller]
    fn ok(&self, line: &str) -> String {
        self.says(line, 0, "")
    }

    /// Opens `name` as a service does its log.
    fn hold(&self, name: &str, sharing: u32) -> File {
        OpenOptions::new().append(true).share_mode(sharing).open(self.path(name)).unwrap()
    }
}

#[track_caller]
fn until(mut done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !done() {
        assert!(start.elapsed() < Duration::from_secs(60));
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Does to `child` what its console does at Ctrl-C, which is event 0.
fn press_ctrl_c(child: &Child) {
    unsafe extern "system" {
        fn GetModuleHandleA(name: *const c_char) -> *mut c_void;
        fn GetProcAddress(module: *mut c_void, name: *const c_char) -> LPTHREAD_START_ROUTINE;
    }
    // SAFETY: the names are C strings, and this library has the same address in every process.
    unsafe {
        let routine = GetProcAddress(GetModuleHandleA(c"kernelbase".as_ptr()), c"CtrlRoutine".as_ptr());
        assert!(routine.is_some());
        assert!(
            !CreateRemoteThread(child.as_raw_handle(), null(), 0, routine, null(), 0, null_mut()).is_null()
        );
    }
}

#[test]
fn wildcards_are_expanded_in_files_and_not_in_patterns() {
    let dir = Dir::new();
    for name in ["b.log", "A.LOG", "c[1].log", r"w1\x.log", r"w2\x.log", r"w3\y.txt"] {
        dir.write(name, b"blog\n");
    }
    dir.ok("harc --rm *.log");
    assert_eq!(dir.names(), "A.LOG.harc b.log.harc c[1].log.harc log w1 w2 w3");
    assert_eq!(dir.ok("harcgrep -c l?o* ?.*.harc"), "A.LOG.harc:1\nb.log.harc:1\n");
    assert_eq!(dir.ok(r"harcgrep b.* *\x.log"), "w1\\x.log:blog\nw2\\x.log:blog\n");
    assert_eq!(dir.ok(&format!("harccat {}", dir.path("c[1]*").display())), "blog\n");
    dir.says("harcgrep x *.gz", 2, "*.gz: no file matches");
    dir.says("harc *.gz log", 1, "*.gz: no file matches");
    assert!(dir.unpacked("log.harc") == dir.log);
}

#[test]
fn case_does_not_count_in_suffixes_and_globs() {
    let dir = Dir::new();
    let archive = harc::compress(b"blog\n");
    dir.write(r"d\CUT.HARC", &archive[..archive.len() - 1]);
    dir.says("harc -t -r d", 1, "CUT.HARC");
    dir.write(r"e\A.LOG.HARC", &archive);
    dir.ok("unharc --rm -r e");
    assert_eq!(dir.ok("harcgrep -r --include *.log blog e"), "e\\A.LOG:blog\n");
    dir.write("EMPTY.GZ", b"");
    dir.says("harccat EMPTY.GZ", 1, "named as one");
}

#[test]
fn archives_are_replaced_and_removed_even_if_read_only_or_being_read() {
    let dir = Dir::new();
    let mut permissions = dir.path("log").metadata().unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(dir.path("log"), permissions).unwrap();
    for line in ["harc -H log", "harc -1 -f --rm log", "harc --recompress -9 log.harc"] {
        dir.ok(line);
        assert!(
            dir.unpacked("log.harc") == dir.log
                && dir.path("log.harc").metadata().unwrap().permissions().readonly()
        );
    }
    assert_eq!(dir.names(), "log.harc");
    let (reader, before) =
        (File::open(dir.path("log.harc")).unwrap(), fs::read(dir.path("log.harc")).unwrap());
    dir.ok("harc --recompress -H log.harc");
    assert!(fs::read(dir.path("log.harc")).unwrap() != before);
    drop(reader);
    assert!(dir.names() == "log.harc" && dir.unpacked("log.harc") == dir.log);
}

#[test]
fn names_of_one_file_are_told_from_twins() {
    let dir = Dir::new();
    fs::hard_link(dir.path("log"), dir.path("hard")).unwrap();
    for output in ["LOG", r".\log", "hard"] {
        dir.says(&format!("harc -f -o {output} log"), 1, "is the input");
    }
    dir.says("harc --rm log", 2, "it is a link");
    // Files that a zip has unpacked can agree in all their times.
    let time = std::time::UNIX_EPOCH + Duration::from_secs(1_700_000_000);
    let times =
        std::os::windows::fs::FileTimesExt::set_created(fs::FileTimes::new().set_modified(time), time);
    for name in ["a", "b"] {
        dir.write(name, name.as_bytes());
        dir.hold(name, 0).set_times(times).unwrap();
    }
    dir.ok("harc -f -o b a");
    assert!(dir.unpacked("b") == b"a" && fs::read(dir.path("log")).unwrap() == dir.log);
}

#[test]
fn a_log_that_its_service_holds_is_read_and_stays() {
    let dir = Dir::new();
    let service = dir.hold("log", FILE_SHARE_READ);
    assert!(dir.ok("harccat log").as_bytes() == dir.log);
    dir.says("harc --rm log", 1, "cannot remove it");
    assert!(dir.names() == "log log.harc" && dir.unpacked("log.harc") == dir.log);
    drop(service);
    let service = dir.hold("log", FILE_SHARE_READ | FILE_SHARE_DELETE);
    dir.says("harc -f --rm -r .", 2, "a program has it open for writing");
    drop(service);
    let _service = dir.hold("log", 0);
    dir.says("harcgrep x log", 2, "os error 32");
    assert_eq!(dir.names(), "log log.harc");
}

#[test]
fn ctrl_c_leaves_no_temporary_file() {
    let dir = Dir::new();
    let mut child = dir.start("harc -o out");
    let _input = child.stdin.take();
    until(|| dir.names().contains(".harc-"));
    press_ctrl_c(&child);
    assert_eq!(child.wait().unwrap().code(), Some(STATUS_CONTROL_C_EXIT));
    until(|| dir.names() == "log");
}

#[test]
fn a_live_writer_flushes_a_quiet_pipe_and_finishes_at_ctrl_c() {
    let dir = Dir::new();
    let archive = File::create(dir.path("live")).unwrap();
    let mut child =
        dir.command("harc --flush-timeout 20").stdin(Stdio::piped()).stdout(archive).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"first\n").unwrap();
    until(|| dir.command("harccat live").output().unwrap().stdout == b"first\n");
    input.write_all(b"last\n").unwrap();
    press_ctrl_c(&child);
    assert_eq!(child.wait().unwrap().code(), Some(STATUS_CONTROL_C_EXIT));
    assert_eq!(dir.unpacked("live"), b"first\nlast\n");
}

#[test]
fn pipes_and_nul_are_not_taken_for_files() {
    let dir = Dir::new();
    dir.write("long", &dir.log.repeat(20));
    let mut packer = dir.start("harc -1 --verify -b64K -c long");
    let tail = dir.command("harccat --tail 1").stdin(packer.stdout.take().unwrap()).output().unwrap();
    assert!(packer.wait().unwrap().success() && tail.stdout.len() > 1 && dir.log.ends_with(&tail.stdout));
    dir.ok("harc -o NUL log");
    assert!(
        dir.command("harc -cf --verify")
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .status()
            .unwrap()
            .success()
    );
    let mut child = dir.start("harccat long");
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(141), &b""[..]));
}

#[test]
fn following_goes_through_a_rename_and_a_truncation() {
    let dir = Dir::new();
    dir.write("a", b"one\n");
    let mut child = dir.start("harccat --tail 5 --follow a");
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "one");
    fs::rename(dir.path("a"), dir.path("a.1")).unwrap();
    dir.write("a", b"two\n");
    assert_eq!(lines.next().unwrap(), "two");
    dir.write("a", b"");
    dir.hold("a", FILE_SHARE_READ | FILE_SHARE_DELETE).write_all(b"three\n").unwrap();
    assert_eq!(lines.next().unwrap(), "three");
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn long_paths_and_any_letters_work() {
    let (dir, name) = (Dir::new(), format!(r"{0}\{0}\журнал", "d".repeat(140)));
    dir.write(&name, b"2024-01-01T12:00:00Z \xc3\x89\n");
    dir.ok(&format!("harc --rm {name}"));
    let mut search = dir.command(&format!("harcgrep -ci é --since 2024-01-01T12:59 {name}.harc"));
    assert_eq!(search.env("TZ", "Europe/Paris").output().unwrap().stdout, b"1\n");
}

#[test]
fn a_console_shows_utf8_as_text() {
    /// Set for the copy of the test that has a console of its own.
    const INSIDE: &str = "HARC_TEST_HAS_CONSOLE";
    if std::env::var_os(INSIDE).is_none() {
        let mut copy = Command::new(std::env::current_exe().unwrap());
        copy.args(["--exact", "a_console_shows_utf8_as_text"])
            .env(INSIDE, "1")
            .creation_flags(CREATE_NO_WINDOW);
        let output = copy.output().unwrap();
        return assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));
    }
    let (dir, console) = (Dir::new(), File::options().read(true).write(true).open("CONOUT$").unwrap());
    // The first letter is split between two members.
    dir.write("a", &[harc::compress(b"\xd0"), harc::compress(b"\xb6 \xc3\xa9 \xff.")].concat());
    assert!(dir.command("harccat a").stdout(console.try_clone().unwrap()).status().unwrap().success());
    let (mut shown, mut len) = ([0; 6], 0);
    // SAFETY: the handle is open, and there is room for so many characters.
    unsafe {
        ReadConsoleOutputCharacterW(
            console.as_raw_handle(),
            shown.as_mut_ptr(),
            6,
            COORD::default(),
            &mut len,
        )
    };
    assert_eq!(String::from_utf16_lossy(&shown), "ж é \u{fffd}.");
}
