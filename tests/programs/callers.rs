//! The programs that call a compressor, each as the manual says to set it up.

use crate::Dir;

#[test]
fn logrotate() {
    let dir = Dir::new();
    if !dir.has("logrotate --version") {
        return;
    }
    dir.ok(r#"cp log app.log
        printf '%s\n' "$PWD/app.log {" 'rotate 3' compress "compresscmd $(which harc)" "uncompresscmd $(which unharc)" 'compressoptions --verify' 'compressext .harc' '}' >conf
        chmod 644 conf; logrotate -f -s state conf; echo second >app.log; logrotate -f -s state conf
        harccat app.log.2.harc | cmp - log; test "$(harccat app.log.1.harc)" = second"#);
    assert_eq!(dir.names(), "app.log.1.harc app.log.2.harc conf log state");
}

#[test]
fn tar() {
    let dir = Dir::new();
    if !dir.has("tar --version | grep -q GNU") {
        return;
    }
    dir.ok("mkdir in out; cp log in/a; seq 2000000 >in/b; tar -I 'harc -3 -j2 -b 1M' -cf t.tar.harc in; tar -I 'harc -3 -j2 -b 1M' -xf t.tar.harc -C out; diff -r in out/in");
    dir.ok("mkfifo fifo; cat fifo >padded & tar -I harc -cf fifo in; wait $!; test $(($(stat -c %s padded) % 10240)) = 0; tar -I harc -df padded");
    // tar stops reading at the first member, and accepts only death by SIGPIPE.
    dir.ok("tar -I harc -cf two.harc in/a in/b; tar -I harc -xOf two.harc --occurrence in/a | cmp - log");
    assert_eq!(dir.ok("harc -dc two.harc | head -c 1 >/dev/null || echo ${PIPESTATUS[0]}"), "141\n");
}

#[test]
fn ripgrep() {
    let dir = Dir::new();
    if dir.has("rg --version") {
        assert_eq!(dir.ok("mkdir d; echo needle >d/plain; echo needle | harc >d/a.harc; rg --pre harccat --sort path needle d"), "d/a.harc:needle\nd/plain:needle\n");
    }
}

#[test]
fn gnu_parallel() {
    let dir = Dir::new();
    if dir.has("parallel --version | grep -q GNU") {
        dir.ok("parallel --pipepart -a log --block 40k -k harc -j1 >log.harc; harc -dc log.harc | cmp - log; harc --lines 900:2100 log.harc | cmp - <(sed -n 900,2100p log)");
        assert!(dir.ok("harc -l --json log.harc").contains("\"members\":8"));
    }
}
