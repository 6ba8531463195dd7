//! What people who know gzip expect.

use std::os::unix::fs::MetadataExt;

use crate::Dir;

#[test]
fn a_file_is_kept_and_comes_back() {
    let dir = Dir::new();
    dir.ok("harc -j 8 log; mv log original; harc -d -j 8 log.harc; cmp log original; harc -t log.harc");
    assert_eq!(dir.names(), "log log.harc original");
    assert!(dir.read("log.harc") == harc::compress(&dir.log));
    dir.ok("rm log; unharc --rm log; cmp log original; harc --rm -k log; test -e log; harc -fk --rm log; harccat log | cmp - original");
    assert_eq!(dir.names(), "log.harc original");
}

#[test]
fn every_way_in_gives_the_same_bytes() {
    let dir = Dir::new();
    let kernels = harc::internals::Kernel::available()
        .into_iter()
        .map(|kernel| format!("HARC_CPU={} harc", kernel.name()));
    let ways = [
        "harc -j1",
        "harc -T2",
        "harc -p 3",
        "harc --threads=0 --no-mmap -n",
        "harc --verify",
        "harc --flush-timeout 60000",
    ];
    for level in ["-H", "--fast", "-4", "", "--best"] {
        dir.ok(&format!("harc {level} -b 64K -f log"));
        for way in kernels.clone().chain(ways.map(String::from)) {
            dir.ok(&format!("{way} {level} -b64k -c log | cmp - log.harc; cat log | {way} {level} -b 65536 - | cmp - log.harc"));
            dir.ok(&format!("cat log.harc | {way} {level} -d | cmp - log"));
        }
    }
    dir.ok("harc -9 -H -1 -c log | cmp - <(harc --fast --to-stdout log); harc -6c log | cmp - <(harc <log)");
    dir.ok("{ dd bs=1001 count=1 status=none >/dev/null; harc -b 64K; cat; } <log | harc --uncompress | cmp - <(tail -c +1002 log)");
}

#[test]
fn the_kernel_is_named_and_a_wrong_one_is_refused() {
    let dir = Dir::new();
    assert!(dir.ok("HARC_CPU=portable harc -V").ends_with("(kernel: portable)\n"));
    dir.says("HARC_CPU=abacus harc log", 1, "can run only: portable");
}

#[test]
fn skips_and_errors_have_gzips_exit_codes_and_the_rest_goes_on() {
    let dir = Dir::new();
    dir.ok("harc log; mkdir sub; mkfifo fifo; cp log other");
    dir.says("harc log", 2, "log: skipped, because log.harc already exists");
    dir.says("harc log.harc", 0, "already has the suffix");
    dir.says("harc sub", 2, "use -r for its files, or tar -I harc");
    dir.says("harc fifo", 2, "not a regular file");
    dir.says("harc -d other", 2, "does not have the suffix");
    dir.says("harc sub missing other", 1, "missing: No such file");
    dir.ok("harc -t other.harc; code=0; harc -q log || code=$?; test $code = 2");
    for usage in [
        "-b 1K log",
        "-b 65M log",
        "--wat",
        "-S '' log",
        "-o x log other",
        "-c -o x log",
        "--range 5 log",
        "--lines 0:1 log",
        "--json log",
        "-tl log",
    ] {
        assert_eq!(dir.shell(&format!("harc {usage}")).status.code(), Some(1), "{usage}");
    }
    assert_eq!(dir.names(), "fifo log log.harc other other.harc sub");
}

#[test]
fn plain_foreign_and_padded_input() {
    let dir = Dir::new();
    dir.ok("harc -dcf log | cmp - log; harccat </dev/null | cmp - /dev/null; harc log; cat log.harc <(head -c 9999 /dev/zero) | unharc | cmp - log");
    dir.says("harc -tf log", 1, "log: not a harc archive");
    dir.says("harc -d </dev/null", 1, "stdin: not a harc archive");
    dir.says("cp log fake.harc; echo old >fake; harc -df fake.harc", 1, "fake.harc: not a harc archive");
    assert_eq!(dir.read("fake"), b"old\n");
    dir.says("cat log.harc log >junk.harc; harc -d --rm junk.harc", 2, "is not harc's");
    dir.ok("cmp junk log; test -e junk.harc");
    dir.says(
        r"printf '\x04\x22\x4d\x18' >old; harccat old",
        1,
        "old: not a harc archive: it is in lz4 format",
    );
    dir.says("harcgrep x old", 2, "lz4");
}

#[test]
fn gzips_other_options_are_honoured_or_explained() {
    let dir = Dir::new();
    dir.ok("harc -N --kee --bes log; harc --decomp --std log.harc | cmp - log");
    dir.says("harc -Nc log", 1, "tar -I harc");
    dir.says("harc --rsyncable -f log", 1, "leave it out");
}

#[test]
fn directories_suffixes_and_many_files() {
    let dir = Dir::new();
    dir.ok("mkdir -p a/b; split -n 200 log a/b/; cp log a/big; cp -r a copy; harc -r --rm -S .z -b 64K a; harc -r -S .z a");
    assert_eq!(dir.ok("find a -type f | grep -c '\\.z$'; find a -type f | wc -l"), "201\n201\n");
    dir.ok("harc -tr --suffix .z a; harc -dr --rm -S.z a; diff -r a copy");
    dir.says(
        "mkdir links; ln -s ../a links/dir; ln -s ../log links/file; harc -r links",
        2,
        "follows no links",
    );
    assert_eq!(dir.ok("find . -name '*.harc' | wc -l"), "0\n");
}

#[test]
fn links_are_read_but_removed_only_by_force() {
    let dir = Dir::new();
    dir.ok("ln -s log soft; ln log hard");
    for link in ["soft", "hard"] {
        dir.says(&format!("harc --rm {link}"), 2, "it is a link");
        dir.ok(&format!("test -e {link}; harc -f --rm {link}; harccat {link}.harc | cmp - log"));
    }
    assert_eq!(dir.names(), "hard.harc log soft.harc");
}

#[test]
fn mode_owner_and_times_carry_over_both_ways() {
    let dir = Dir::new();
    if dir.is_root() {
        dir.ok("chown 1234:5678 log");
    }
    dir.ok("chmod 0641 log; touch -m -d @1234567890.123456789 log; touch -a -d @1300000000.5 log");
    let stat = |name: &str| dir.ok(&format!("stat -c '%a %u %g %.9Y' {name}"));
    let before = stat("log");
    dir.ok("umask 077; harc --rm log");
    assert_eq!(
        (stat("log.harc"), dir.ok("stat -c %.9X log.harc")),
        (before.clone(), "1300000000.500000000\n".into())
    );
    dir.ok("harc -d log.harc; umask 027; cat log | harc -o piped");
    assert_eq!((stat("log"), &stat("piped")[..3]), (before, "640"));
}

#[test]
fn any_name_works_and_is_printed_safely() {
    let dir = Dir::new();
    dir.ok(
        r"name=$'-a\xff\e[2J\n'; cp -- log $name; harc --rm -- $name; unharc -- $name.harc; cmp -- log $name"
            .replace("$name", "\"$name\"")
            .as_str(),
    );
    dir.says(r"harc -- $'-a\xff\e[2J\n'", 2, r"-a\xff\u{1b}[2J\n.harc already exists");
    dir.ok("long=$(printf 'n%.0s' {1..250}); cp log $long; harc $long; harc -f $long; harc -t $long.harc");
}

#[test]
fn zeros_become_holes_only_where_that_is_right() {
    let dir = Dir::new();
    dir.ok("{ head -c 3M /dev/zero; cat log; head -c 9M /dev/zero; } >image; harc image; harc -d -o copy image.harc; harc -dc image.harc >piped");
    for name in ["copy", "piped"] {
        dir.ok(&format!("cmp image {name}"));
        assert!(dir.path(name).metadata().unwrap().blocks() * 512 < 1 << 20, "{name}");
    }
    dir.ok("cp log appended; harc -dc image.harc >>appended; cat log image | cmp - appended; cp log over; harc -dc image.harc 1<>over; cmp over image");
}

#[test]
fn a_terminal_gets_a_question_and_no_compressed_data() {
    let dir = Dir::new();
    if !dir.has("script -qec true /dev/null") {
        return;
    }
    let on_terminal = |keys: &str, command: &str| {
        dir.ok(&format!("printf '{keys}' | script -qec '{command}; echo status $?' /dev/null"))
    };
    assert!(
        on_terminal("", "harc -c log").contains("not written to a terminal; -f does it anyway\r\nstatus 1")
    );
    assert!(on_terminal("", "harc -d").contains("not read from a terminal"));
    assert_eq!(on_terminal("", "harc log"), "status 0\r\n");
    dir.write("log.harc", b"old");
    assert!(on_terminal("n\\n", "harc log").contains("status 2") && dir.read("log.harc") == b"old");
    assert!(on_terminal("y\\n", "harc log").contains("overwrite it (y or n)?"));
    dir.ok("harc -t log.harc");
    assert!(on_terminal("", "{ sleep 1.3; cat log; } | harc >slow.harc").contains("B/s"));
}
