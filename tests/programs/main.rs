//! Tests that run the built programs from a shell, with the real tools that call them.
#![cfg(all(target_os = "linux", feature = "cli"))]

#[allow(dead_code)]
#[path = "../support/frames.rs"]
mod frames;
#[allow(dead_code)]
#[path = "../support/logs.rs"]
mod logs;
#[allow(dead_code)]
#[path = "../support/records.rs"]
mod records;

mod bundles;
mod callers;
mod cuts;
mod damage;
mod entries;
mod extract;
mod fields;
mod folders;
mod formats;
mod grep;
mod habits;
mod help;
mod insight;
mod limits;
mod live;
mod merge;
mod old_archives;
mod permissions;
mod races;
mod reports;
mod safety;
mod servers;
mod signals;
mod small_logs;
mod sweep;
mod times;
mod values;
mod verify;
mod years;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

/// A scratch directory that holds `log`, 300,000 bytes long.
struct Dir {
    root: tempfile::TempDir,
    log: Vec<u8>,
}

impl Dir {
    fn new() -> Self {
        let dir =
            Self { root: tempfile::tempdir().unwrap(), log: logs::generate(logs::Style::Java, 1, 300_000) };
        dir.write("log", &dir.log);
        dir
    }

    fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Every name in it, hidden ones too.
    fn names(&self) -> String {
        self.ok("ls -A | xargs").trim().into()
    }

    /// `program` in this directory, with the built programs first on the path.
    fn command(&self, program: &str) -> Command {
        let built = Path::new(env!("CARGO_BIN_EXE_harc")).parent().unwrap();
        let mut command = Command::new(program);
        command.env("PATH", format!("{}:{}:/usr/sbin", built.display(), std::env::var("PATH").unwrap()));
        command.current_dir(&self.root).env("LC_ALL", "C").env("HOME", self.root.path()).stdin(Stdio::null());
        command
    }

    /// Runs a script that stops at its first failure.
    fn shell(&self, script: &str) -> Output {
        self.command("timeout").args(["120", "bash", "-e", "-o", "pipefail", "-c", script]).output().unwrap()
    }

    /// What the script prints. It must succeed in silence.
    #[track_caller]
    fn ok(&self, script: &str) -> String {
        let Output { status, stdout, stderr } = self.shell(script);
        assert!(
            status.success() && stderr.is_empty(),
            "{script}: {status}: {}",
            String::from_utf8_lossy(&stderr)
        );
        String::from_utf8_lossy(&stdout).into()
    }

    /// The script must end with `code`, and say `message` on standard error.
    #[track_caller]
    fn says(&self, script: &str, code: i32, message: &str) {
        let output = self.shell(script);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(code) && said.contains(message),
            "{script}: {}: {said}",
            output.status
        );
    }

    /// Runs `harc` with `arguments`, stops it after the `nth` system call that matches `call`, runs `meanwhile`,
    /// and lets it go on.
    fn interrupted(call: &str, nth: usize, arguments: &str, meanwhile: &str) -> String {
        format!(
            "strace -qq -o .trace -e {call} -e inject={call}:signal=STOP:when={nth} sh -c 'echo $$ >.pid; exec harc {arguments}' &
             until grep -qs 'stopped by' .trace; do kill -0 $!; sleep 0.01; done; sleep 0.02; {meanwhile}
             kill -CONT $(cat .pid); rm .pid .trace; wait $!"
        )
    }

    fn has_strace(&self) -> bool {
        self.has("strace -f -qq -o /dev/null true")
    }

    /// Whether `probe` succeeds. If not, the test says that it is skipped; in CI it fails.
    fn has(&self, probe: &str) -> bool {
        let works = self.is_allowed(probe);
        assert!(works || std::env::var_os("CI").is_none(), "`{probe}` must work in CI");
        works
    }

    /// Whether this user may give files away and act as others.
    fn is_root(&self) -> bool {
        self.is_allowed("test $(id -u) = 0")
    }

    /// For a privilege that CI cannot install: if `probe` fails, the test says that it is skipped.
    fn is_allowed(&self, probe: &str) -> bool {
        let works = self.shell(probe).status.success();
        if !works {
            // Written past the test harness, which hides the output of tests that pass.
            let note =
                format!("skipped {}: `{probe}` fails\n", std::thread::current().name().unwrap_or("a test"));
            std::io::stderr().write_all(note.as_bytes()).unwrap();
        }
        works
    }
}
