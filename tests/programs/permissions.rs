//! Access lists, and users who may not do everything.

use crate::Dir;

/// Runs a command as a user who owns nothing, with a copy of harc that this user can reach.
const AS_OTHER: &str = "setpriv --reuid=4321 --regid=4321 --clear-groups";

fn with_lists() -> Option<Dir> {
    Some(Dir::new()).filter(|dir| dir.has("touch probe; setfacl -m u:1234:r probe; rm probe"))
}

#[test]
fn an_output_from_a_pipe_gets_the_access_that_the_shell_gives() {
    let Some(dir) = with_lists().filter(Dir::has_strace) else { return };
    let named_only = "strace -f --quiet=all -o /dev/null -P /proc/self/fd -e inject=statx:error=ENOENT";
    for list in ["-k", "-dm o::-", "-dm u:1234:rw,o::-", "-dm g::rw,o::rw", "-dm g:99:r,g::-,m::r,u::r"] {
        for (umask, wrapper) in [("022", ""), ("077", ""), ("002", named_only)] {
            dir.ok(&format!(
                "rm -rf d; mkdir d; setfacl {list} d; umask {umask}; echo s | {wrapper} harc -o d/x; echo s >d/y
                 diff <(getfacl -cn d/x) <(getfacl -cn d/y); test $(ls -A d | wc -l) = 2"
            ));
        }
    }
}

#[test]
fn an_access_list_is_copied_or_missed_aloud() {
    let Some(dir) = with_lists().filter(Dir::has_strace) else { return };
    dir.ok(
        "mkdir d; setfacl -dm u:99:rw d; harc -o d/bare log; diff <(getfacl -cn log) <(getfacl -cn d/bare)",
    );
    dir.ok("setfacl -m u:1234:r,u:1235:- log; harc log; diff <(getfacl -cn log) <(getfacl -cn log.harc)");
    for call in ["fsetxattr:error=EOPNOTSUPP", "fgetxattr:error=EIO"] {
        dir.says(
            &format!("strace -qq -o /dev/null -e inject={call} harc -f log"),
            2,
            "access list is left out",
        );
        assert_eq!(dir.ok("stat -c %a log.harc"), "600\n");
    }
    if dir.is_root() {
        let script =
            format!("rm log.harc; chmod 777 .; chmod o+r log; cp $(which harc) .; {AS_OTHER} ./harc log");
        dir.says(&script, 2, "the group cannot be kept");
    }
}

#[test]
fn a_folder_needs_no_way_in_from_the_root() {
    let dir = Dir::new();
    if !dir.is_root() {
        return;
    }
    dir.write(
        "script",
        b"./harc --rm a; ./harc -d a.harc; ./harc -f a; ./harc --recompress -1 a.harc; ./harc -df --rm a.harc
        ln -s out link; echo old >out; ./harc -f -o link a; test -L link; ./harc -dc out | cmp - a
        ln -s /dev/fd/3 three; ./harc -f -o three a 3>>out; ./harc -dc out | cmp - <(cat a a)
        mkdir d e; echo found >e/f; ln -s ../e d/e; ./harcgrep -Rq found d",
    );
    dir.ok(&format!(
        "mkdir -p closed/open; chmod 700 closed; cp log closed/open/a; cd closed/open; cp $(which harc harcgrep) .
         chown -R 4321:4321 .; {AS_OTHER} bash -e -o pipefail -c \"$(cat ../../script)\"; cmp a ../../log"
    ));
}
