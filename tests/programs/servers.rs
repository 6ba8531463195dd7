//! Real servers on loopback, which log through harc by the recipes in the manual.

use std::net::TcpListener;

use crate::Dir;

const MANUAL: &str = include_str!("../../docs/other-programs.md");

/// Shell functions. `settle` waits for a command to succeed, and `start` runs a server in a process group of its
/// own, since Apache signals its whole group.
const HELPERS: &str = r#"
    settle() { for try in {1..600}; do if eval "$1" >/dev/null 2>&1; then return; fi; sleep 0.05; done; eval "$1"; }
    start() { setsid "$@" >>server.txt 2>&1 & pid=$!; trap 'kill $pid 2>/dev/null || true' EXIT; settle ': <>/dev/tcp/127.0.0.1/$port'; }
    stop() { kill $pid; wait $pid; }
    get() { for n in $(seq $1 $2); do exec 3<>/dev/tcp/127.0.0.1/$port; printf "GET /n$n HTTP/1.0\r\n\r\n" >&3; cat <&3 >/dev/null; done; }
    holds() { harccat "${@:2}" | grep -oE '/n[0-9]+' | cut -c 3- | sort -n | cmp - <(seq $1); }
"#;

/// The manual's code block that holds `word`, with this directory and the built harc in place of the system's.
fn recipe(dir: &Dir, word: &str) -> String {
    let block = MANUAL.split("```").skip(1).step_by(2).find(|block| block.contains(word)).unwrap();
    let here = format!("{}/", dir.root.path().display());
    let text = block.split_once('\n').unwrap().1.replace("/usr/bin/harc", env!("CARGO_BIN_EXE_harc"));
    text.replace("/var/log/apache2/", &here).replace("/var/log/", &here).replace("/usr/local/bin/", &here)
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Runs `script`, in which `$apache` starts a server that logs as `directive` says.
fn with_apache(dir: &Dir, directive: &str, script: &str) {
    let (port, here) = (free_port(), dir.root.path().display());
    let conf = format!(
        "ServerRoot {here}\nServerName 127.0.0.1\nListen 127.0.0.1:{port}\nPidFile pid\nErrorLog errors\nDocumentRoot {here}
         LoadModule mpm_prefork_module /usr/lib/apache2/modules/mod_mpm_prefork.so\nUser nobody\nGroup nogroup
         LogFormat \"%h %l %u %t \\\"%r\\\" %>s %b\" combined\n{directive}"
    );
    dir.write("conf", conf.as_bytes());
    dir.ok(&format!("{HELPERS} port={port}; apache='start apache2 -DFOREGROUND -f {here}/conf'; {script}"));
}

#[test]
fn apache_is_restarted_reloaded_and_stopped() {
    let dir = Dir::new();
    if dir.has("apache2 -v") {
        let script = r#"$apache; get 1 100; stop; settle 'holds 100 access.log.harc'; $apache; get 101 200
            kill -HUP $pid; settle 'test $(grep -c resuming errors) = 3'; get 201 300
            kill -USR1 $pid; settle 'test $(grep -c resuming errors) = 4'; get 301 400
            stop; settle 'holds 400 access.log.harc'"#;
        with_apache(&dir, &recipe(&dir, "CustomLog \"|$"), script);
    }
}

#[test]
fn apache_logs_on_after_its_logger_is_killed() {
    let dir = Dir::new();
    if dir.has("apache2 -v") {
        let directive = recipe(&dir, "CustomLog \"|$")
            .replace("|$exec", "|$echo $$ >logger; exec")
            .replace("10000", "50");
        let script = "$apache; get 1 50; settle 'test $(harccat access.log.harc | wc -l) = 50'
            kill -KILL $(cat logger); get 51 100; settle 'test $(harccat access.log.harc | wc -l) = 100'; stop";
        with_apache(&dir, &directive, script);
        dir.says("harcgrep -c GET access.log.harc >count", 2, "access.log.harc");
        assert_eq!(dir.read("count"), b"100\n");
    }
}

#[test]
fn rotatelogs_hands_over_finished_files() {
    let dir = Dir::new();
    if dir.has("apache2 -v && command -v rotatelogs") {
        dir.write("pack-log", recipe(&dir, "#!/bin/sh").as_bytes());
        let script = "chmod +x pack-log; $apache; get 1 100; sleep 1.1; get 101 200
            settle 'holds 200 access.log.*'; stop; settle 'test $(ls access.log.* | grep -vc harc) = 1'; harc -t access.log.*.harc; holds 200 access.log.*";
        with_apache(&dir, &recipe(&dir, "rotatelogs -p").replace("86400", "1"), script);
    }
}

#[test]
fn syslog_ng_is_restarted_reloaded_and_stopped() {
    let dir = Dir::new();
    if !dir.has("syslog-ng --version") {
        return;
    }
    let port = free_port();
    let conf = format!(
        "@version: current\noptions {{ use-dns(no); dns-cache(no); }};
         source s_src {{ network(ip(\"127.0.0.1\") port({port}) transport(\"tcp\")); }};
         {} log {{ source(s_src); destination {{ file(\"{}\"); }}; }};",
        recipe(&dir, "program("),
        dir.path("plain").display()
    );
    dir.write("conf", conf.as_bytes());
    dir.ok(&format!(
        r#"{HELPERS} port={port}; server="start syslog-ng -F -e --no-caps -f conf -R $PWD/state -p $PWD/pid -c $PWD/control"
        send() {{ seq -f '<13>app: /n%g' $1 $2 >/dev/tcp/127.0.0.1/$port; settle "holds $2 plain"; sleep 0.2; }}
        $server; send 1 100; stop; settle 'holds 100 all.log.harc'; $server; send 101 200
        kill -HUP $pid; settle 'grep -q "reload finished" server.txt'; send 201 300
        stop; settle 'holds 300 all.log.harc'"#
    ));
}

#[test]
fn svlogd_hands_over_finished_files() {
    let dir = Dir::new();
    if dir.has("command -v svlogd") {
        dir.write("config", recipe(&dir, "!/usr/bin/harc").replace("s50000000", "s100000").as_bytes());
        dir.ok("mkdir d; mv config d; echo >>log; svlogd d <log; harc -t d/@*.s; harccat d/@*.s d/current | cmp - log");
    }
}
