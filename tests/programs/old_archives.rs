//! What `--recompress` unpacks, and what it does when its output's name is taken.

use crate::Dir;

#[test]
fn other_content_is_never_overwritten() {
    let dir = Dir::new();
    for flags in ["", "-f", "-f --rm", "-f --rm -9"] {
        for older in [
            "echo ONLY | harc",
            "printf GZ | harc",
            "echo GZ | harc | head -c -1",
            "echo GZ | gzip",
            "echo GZ",
        ] {
            dir.ok(&format!(
                "echo GZ | gzip >a.gz; {older} >a.harc; echo GZ | harc | cat - log >a.harc.junk"
            ));
            let before = dir.read("a.harc");
            dir.says(
                &format!("harc --recompress {flags} a.gz"),
                2,
                "a.harc already exists with other content",
            );
            assert!(dir.read("a.harc") == before && dir.path("a.gz").exists(), "{flags} over {older}");
        }
    }
    dir.says("harc --recompress -f -o a.harc.junk a.gz", 2, "other content");
    dir.says("harc -f log; cat a.gz | harc --recompress -f -o log.harc", 2, "overwrites no archive");
    dir.says(": >a.harc; exec 3>>a.harc; harc --recompress -f a.gz", 2, "other content");
    // Neither of these is an archive.
    dir.ok("echo old >out; harc --recompress -f -o out a.gz; harc --recompress -f a.gz; cmp out a.harc");

    dir.ok(
        "mkdir d; cd d; echo GZ | gzip >a.gz; echo ONLY | harc >a.harc; echo PLAIN >b; echo GZ | gzip >b.gz",
    );
    for _ in 0..2 {
        dir.says("harc --recompress -f --rm -9 -r d", 2, "b.gz: skipped");
        assert_eq!(dir.ok("harccat -r d | xargs"), "GZ ONLY GZ PLAIN\n");
    }
}

#[test]
fn an_interrupted_run_is_finished() {
    let dir = Dir::new();
    for (flags, level) in [("", "-1"), ("-f", "-6")] {
        dir.ok("rm -rf d; mkdir d; gzip <log >d/a.gz; cp log d/b; harc --recompress -1 -r d; harc --recompress -r d");
        dir.ok(&format!(
            "harc --recompress --rm {flags} -r d; for file in d/*; do harc {level} <log | cmp - $file; done"
        ));
        assert_eq!(dir.ok("ls -A d | xargs"), "a.harc b.harc\n");
    }
    dir.says("gzip <log | cat - log >d/a.gz; harc --recompress --rm d/a.gz", 2, "kept, because not all");
    dir.says("gzip <log | head -c -4 >d/a.gz; harc --recompress --rm d/a.gz", 1, "cannot read the gzip data");
    if dir.has_strace() {
        // The interrupted run may not have synced its archive.
        let traced = "gzip <log >d/a.gz; strace -qq -o trace harc --recompress --rm d/a.gz";
        let calls = dir.ok(&format!("{traced}; grep -oE '^(fsync|rename|unlink)' trace | xargs"));
        assert_eq!(calls, "fsync fsync rename unlink\n");
        let script = Dir::interrupted("fsync", 1, "--recompress --rm d/a.gz", ": >d/a.harc");
        dir.says(&format!("gzip <log >d/a.gz; {script}"), 1, "kept, because d/a.harc changed");
        dir.ok("harccat d/a.gz | cmp - log");
    }
}

#[test]
fn a_folder_unpacks_only_what_is_named_as_an_archive() {
    let dir = Dir::new();
    dir.write("blob", b"\x53\x2a\x4d\x18\x05\0\0\0hello");
    dir.ok("mkdir d; cp blob d; cat blob log >d/longer; gzip <log >d/logo.svgz; harc <log >d/inner; head -c 99 d/logo.svgz >d/cut");
    dir.ok("cp -r d before; harc --recompress --rm -r d; harc -d --rm -r d; diff -r d before");
    // Asked for by name, a file is unpacked if it holds anything.
    dir.ok("cd d; harc --recompress --rm blob longer logo.svgz; harc -d *.harc; cmp logo.svgz ../log");
    dir.ok("cmp d/blob blob; cmp d/longer before/longer");
}

#[test]
fn only_a_suffix_that_was_unpacked_is_dropped() {
    let dir = Dir::new();
    dir.ok(
        "mkdir d; cp log d/example.br; gzip <log >d/a.tgz; gzip <log >d/b.taz; harc --recompress --rm -r d",
    );
    assert_eq!(dir.ok("ls d | xargs"), "a.tar.harc b.tar.harc example.br.harc\n");
}

#[test]
fn what_is_packed_and_cannot_be_read_is_skipped() {
    let dir = Dir::new();
    let lz4 = &b"\x04\x22\x4d\x18\x64\x40\xa7\0\0\0\0"[..];
    let (zip, noise) = (&b"PK\x03\x04\x14\0\0\0"[..], &b"\x1b\x03\0\xf8\xa5\x01"[..]);
    for (name, bytes) in
        [("a.lz4", lz4), ("a", lz4), ("a.gz", zip), ("a.jar", zip), ("a.br", noise), ("a.Z", noise)]
    {
        dir.ok("rm -rf d; mkdir d");
        dir.write(&format!("d/{name}"), bytes);
        for operand in ["-r d", &format!("d/{name}")] {
            let message = format!("d/{name}: skipped, because harc cannot unpack");
            dir.says(&format!("harc --recompress --rm {operand}"), 2, &message);
            assert_eq!(dir.ok("ls -A d"), format!("{name}\n"));
        }
    }
}

#[test]
fn nothing_but_skippable_frames_is_never_an_empty_archive() {
    let dir = Dir::new();
    dir.write("blob", b"P*M\x18\x04\0\0\0DATA");
    for content in ["blob", "blob blob", "blob log"] {
        dir.says(&format!("cat {content} | harc --recompress -o g.harc"), 1, "only skippable frames");
        dir.says(&format!("cat {content} >g.zst; harc --recompress --rm g.zst"), 1, "only skippable frames");
        assert_eq!(dir.names(), "blob g.zst log");
    }
    dir.ok("zstd <log | cat blob - blob | harc --recompress | harccat | cmp - log");
    dir.ok(
        "zstd </dev/null | cat blob - >g.zst; harc --recompress --rm g.zst; harccat g.harc | cmp - /dev/null",
    );
}

#[test]
fn a_finished_job_has_the_attributes_of_its_input() {
    let dir = Dir::new();
    dir.ok("echo s >a; chmod 644 a; harc a; chmod 600 a; touch -d @1000000000 a; harc --recompress --rm a");
    assert_eq!(dir.ok("stat -c '%a %Y' a.harc; test ! -e a"), "600 1000000000\n");
}

#[test]
fn a_partial_archive_is_named_as_one() {
    let script = "(echo A | gzip; echo B | zstd) >a.gz; harc --recompress --rm a.gz";
    Dir::new().says(script, 2, "a.harc has only what comes before that; remove it");
}

#[test]
fn a_folder_keeps_an_output_that_is_being_written() {
    let dir = Dir::new();
    dir.ok("mkdir d; echo plain >d/a; echo live | harc >d/a.harc");
    dir.says("exec 3>>d/a.harc; harc -f --rm -r d", 2, "a program has d/a.harc open for writing");
    dir.says("exec 3>>d/a; harc -df --rm -r d", 2, "a program has d/a open for writing");
    assert_eq!(dir.ok("harccat d/a.harc | cat d/a - | xargs"), "plain live\n");
}

#[test]
fn a_copied_gzip_file_keeps_its_year() {
    let dir = Dir::new();
    dir.ok("echo 'Jan  2 10:00:00 a' >old; touch -d 2020-01-03 old; gzip -k old; touch old.gz");
    // The second run finishes the job of the first.
    for make in [
        "harc --recompress old.gz",
        "touch old.harc; harc --recompress old.gz",
        "rm old.harc; cat old.gz | harc --recompress -o old.harc",
    ] {
        dir.ok(&format!("{make}; test $(stat -c %Y old) = $(stat -c %Y old.harc)"));
        dir.ok("harccat --since 2020-01 --until 2020-01 old.harc | cmp - old");
    }
    dir.ok("echo 'Mar  5 10:00:00 b' >new; gzip -c old new >both.gz");
    for (name, time) in [("both", "2020-03-06"), ("old", "2020-01-20"), ("old", "2019-01-01")] {
        dir.ok(&format!("rm *.harc; touch -d {time} {name}.gz; harc --recompress {name}.gz"));
        dir.ok(&format!("test $(stat -c %Y {name}.gz) = $(stat -c %Y {name}.harc)"));
    }
}
