//! Bundles that real programs make, beside `-r` on the folder that they were made of.

use crate::logs::{Style, generate};
use crate::{Dir, frames};

const TOOLS: &str = "bsdtar --version && zip -v && unzip -v && python3 -V";

/// Makes `d`, with what a support bundle has.
fn with_folder() -> Option<Dir> {
    let dir = Some(Dir::new()).filter(|dir| dir.has(TOOLS))?;
    dir.write("syslog", &generate(Style::Syslog, 2, 20_000));
    dir.ok(r#"long=$(printf 'long%.0s' {1..40}); mkdir -p d/var/log d/$long/$long d/empty; cd d
        head -c 150000 ../log >var/log/app.log; ln var/log/app.log var/log/hard.log; ln -s app.log var/log/soft.log; ln -s var/log logs
        tail -c 9000 ../log | gzip >var/log/app.log.1.gz; tail -c 5000 ../log | harc >var/log/app.log.2.harc
        cp ../syslog var/log/syslog; touch -d 2019-12-30 var/log/syslog; : >nothing.log
        head -9 ../log >$long/$long/$long.log; head -8 ../log >$'caf\xe9.log'; head -7 ../log >$'two\nlines.log'
        head -6 ../log | iconv -t utf-16 >wide.log
        for n in 1 2 3 4 5 6 7; do head -$n ../log >>sparse.log; truncate -s +40K sparse.log; echo >>sparse.log; done"#);
    Some(dir)
}

impl Dir {
    /// `harcgrep` must find the same in `bundle` as in `d`, in any order.
    #[track_caller]
    fn agrees(&self, options: &str, bundle: &str) {
        let named =
            format!("harcgrep --inside {options} {bundle} | sed -E 's/^[^{{]*\\{{//; s/\\}}([:-]|$)/\\1/'");
        let unpacked = format!("(cd d; harcgrep -r {options})");
        self.ok(&format!("{named} | sort >got; {unpacked} | sort >wanted; test -s wanted; diff -a wanted got | head -c 999 >&2"));
    }
}

#[test]
fn bundles_of_every_maker_give_what_their_folder_does() {
    let Some(dir) = with_folder() else { return };
    let python = |code: &str| format!("python3 -c 'import os, sys, tarfile, zipfile\n{code}'");
    let python_zip = |method: &str, output: &str| {
        python(&format!(
            "with zipfile.ZipFile({output}, \"w\", zipfile.ZIP_{method}) as z:
 for top, _, names in os.walk(\".\"):
  for name in set(names) - {{\"soft.log\", \"caf\\udce9.log\"}}: z.write(top + \"/\" + name)"
        ))
    };
    let tars = [
        "tar cSf ../b --format=gnu .",
        "tar cSf ../b --format=oldgnu -I 'harc -b 64K' .",
        "tar cSzf ../b --format=pax --sparse-version=0.0 .",
        "tar cSjf ../b --format=pax --sparse-version=0.1 .",
        "tar cSf ../b --format=pax --zstd .",
        "bsdtar cJf ../b . 2>/dev/null",
        "bsdtar cf - --format=gnutar . | gzip | harc >../b",
        &python("with tarfile.open(\"../b\", \"w:gz\", pax_headers={\"a\": \"b\"}) as t: t.add(\".\")"),
        "zip -qry - . >../b",
        "zip -qry -fz ../b.zip . && mv ../b.zip ../b",
        "zip -qry -Z bzip2 - . | cat >../b",
        "bsdtar cf ../b --format=zip . 2>/dev/null",
    ];
    let check = |maker: &str| {
        dir.ok(&format!("cd d; {maker}"));
        dir.agrees("-nb 'INFO|ssh'", "b");
        dir.agrees("-c ''", "< <(cat b)");
    };
    tars.into_iter().for_each(check);
    // Python's zips cannot have a name that is not UTF-8.
    dir.ok("rm d/caf*");
    check(&python_zip("LZMA", "\"../b\""));
    check(&format!("{} | cat >../b", python_zip("STORED", "sys.stdout.buffer")));
}

#[test]
fn every_option_applies_to_each_file() {
    let Some(dir) = with_folder() else { return };
    dir.ok("tar cSf b.tar.harc -I 'harc -b 64K' -C d .; tar czf b.tgz -C d .; cd d; zip -qry ../b.zip .");
    for bundle in ["b.tar.harc", "b.tgz", "b.zip"] {
        for options in [
            "-l INFO",
            "-L INFO",
            "-vc INFO",
            "-h -m2 -o 'INFO.*'",
            "-n -C2 -m3 'INFO.*7'",
            "-c --include '*.log' --exclude 'app*' .",
            "-c --exclude '*gz' --exclude-dir 'long*' --exclude 'v*' .",
            "-R -c .",
            "-c --until 2020-01-01 --include syslog .",
            "-c --year 2001 --until 2002-01-01 --include syslog .",
        ] {
            dir.agrees(options, bundle);
        }
        let order = "--oldest-first --include 'app*' --include syslog -h -m1 .";
        dir.ok(&format!("harcgrep --inside {order} {bundle} | cmp - <(harcgrep -r {order} d)"));
        dir.ok(&format!("harccat --inside --include app.log {bundle} | cmp - d/var/log/app.log"));
        dir.ok(&format!("harccat --inside --include 'log/*.1.gz' {bundle} | cmp - <(zcat d/var/log/*.gz)"));
        dir.ok(&format!(
            "harc --inside --tail 3 --include sparse.log {bundle} | cmp - <(tail -3 d/sparse.log)"
        ));
        dir.says(&format!("harccat --inside --include nowhere {bundle}"), 2, "leave no file to print");
    }
    dir.says("harcgrep --inside --follow . b.tgz", 2, "cannot be used with");
    dir.says("harc --include '*.log' log", 1, "go with harccat");
}

#[test]
fn fields_are_read_in_each_file() {
    let dir = Dir::new();
    dir.ok(r#"printf 'user,ms\nann,5\nbob,70\n' >a.csv; echo '{"user":"ann","ms":90}' | gzip >b.json.gz; tar czf b.tgz a.csv b.json.gz"#);
    assert_eq!(
        dir.ok("harccat --inside --count-by user b.tgz"),
        dir.ok("harccat --count-by user a.csv b.json.gz")
    );
    assert_eq!(
        dir.ok("harcgrep --inside --where 'ms > 9' -c . b.tgz"),
        "b.tgz{a.csv}:1\nb.tgz{b.json.gz}:1\n"
    );
}

#[test]
fn a_zip_needs_no_flag_and_a_tar_without_it_is_one_text() {
    let Some(dir) = with_folder() else { return };
    dir.ok("echo one >a; echo two >b; zip -q z.zip a b; cp z.zip z; harc z.zip; tar cf t.tar -C d .; harc t.tar; gzip -k t.tar");
    assert_eq!(
        dir.ok("harcgrep o z.zip; harcgrep -h t z; harcgrep t z.zip.harc"),
        "z.zip{a}:one\nz.zip{b}:two\ntwo\nz.zip.harc{b}:two\n"
    );
    assert_eq!(
        dir.ok("cat z | harcgrep --include b --label in o; harccat --inside z.zip; cat z | harccat --tail 1"),
        "in{b}:two\none\ntwo\none\ntwo\n"
    );
    dir.ok(
        "harccat z.zip.harc | cmp - z; harccat t.tar.harc | cmp - t.tar; harc -dc t.tar.harc | cmp - t.tar",
    );
    dir.ok("harc -dcf z.zip | cmp - z; harccat z.zip | cmp - z; cat z | harccat | cmp - z; gzip <z | harccat | cmp - z");
    for packer in ["harc", "gzip", "xz | harc"] {
        let searches = "harcgrep t c.jar.x; cat c.jar.x | harcgrep t; harcgrep -h t <c.jar.x";
        let found = dir.ok(&format!("cat z | {packer} >c.jar.x; {searches}"));
        assert_eq!(found, "c.jar.x{b}:two\n(standard input){b}:two\ntwo\n", "{packer}");
    }
    for input in ["t.tar", "t.tar.harc", "t.tar.gz", "< <(cat t.tar.harc)"] {
        let said =
            dir.ok(&format!("harcgrep -b INFO {input} 2>said | cmp - <(grep -ab INFO t.tar); cat said"));
        assert!(
            said.lines().count() == 1 && said.contains("packed files in it are not searched; --inside"),
            "{said}"
        );
    }
    dir.ok("for input in log '< <(harc <log)'; do eval harcgrep --inside -n INFO $input | cmp - <(grep -n INFO log); done");
}

#[test]
fn bundles_are_entered_to_four_layers() {
    let Some(dir) = with_folder() else { return };
    dir.ok("echo deep | xz >a.log.xz; tar czf 1.tgz a.log.xz; zip -q 2.zip 1.tgz; tar cf 3.tar.harc -I harc 2.zip
            echo top >b.log; tar cf 4.tar 3.tar.harc b.log; tar cf 5.tar 4.tar");
    let deep = "{3.tar.harc{2.zip{1.tgz{a.log.xz}}}}:deep\n";
    assert_eq!(dir.ok("harcgrep --inside --include '*.xz' . 4.tar"), format!("4.tar{deep}"));
    assert_eq!(dir.ok("gzip <4.tar | harcgrep --inside deep"), format!("(standard input){deep}"));
    assert_eq!(dir.ok("harcgrep --inside --exclude '*.zip' . 4.tar"), "4.tar{b.log}:top\n");
    dir.says(
        "harcgrep --inside . 5.tar >out",
        2,
        "5.tar{4.tar{3.tar.harc{2.zip{1.tgz}}}}: it is compressed or bundled more",
    );
    assert_eq!(dir.read("out"), b"5.tar{4.tar{b.log}}:top\n");
    dir.says(
        "head -c 40 1.tgz >cut.tgz; harcgrep --inside --include '*.xz' . cut.tgz",
        2,
        "cut.tgz: cannot read the gzip",
    );
}

#[test]
fn what_cannot_be_read_is_named_and_the_rest_is_searched() {
    let Some(dir) = with_folder() else { return };
    let fails = |bundle: &str, message: &str, found: &str| {
        dir.says(&format!("harcgrep --inside -h -e ^first -e ^last {bundle} >out"), 2, message);
        assert_eq!(String::from_utf8_lossy(&dir.read("out")), found, "{bundle}");
    };
    let changed = |from: &str, to: &str, change: &dyn Fn(&mut Vec<u8>)| {
        let mut bytes = dir.read(from);
        change(&mut bytes);
        dir.write(to, &bytes);
    };
    dir.ok("echo first >a; echo last >z; tar cf t.tar a log z; gzip -k t.tar; zip -q z.zip a log z; zip -q - a log z | cat >s.zip
            zip -q e.zip a; zip -qP secret e.zip log; zip -q e.zip z; zip -q0 n.zip a z.zip log");
    for bundle in ["t.tar", "t.tar.gz", "z.zip", "s.zip"] {
        changed(bundle, "cut", &|bytes| bytes.truncate(bytes.len() / 2));
        fails("cut", "cut{log}: ", "first\n");
    }
    changed("t.tar", "cut", &|bytes| bytes.truncate(1024));
    fails("cut", "cut: the bundle is cut short", "first\n");
    for bundle in ["z.zip", "s.zip", "t.tar.gz"] {
        changed(bundle, "cut", &|bytes| bytes.truncate(bytes.len() - 5));
        fails("cut", "cut: ", "first\nlast\n");
    }
    changed("n.zip", "cut", &|bytes| bytes.truncate(dir.read("z.zip").len() + 999));
    fails("cut", "cut{log}: the bundle is cut short", "first\nfirst\nlast\n");
    changed("t.tar", "bad", &|bytes| bytes[1030] ^= 1);
    fails("bad", "bad: the bundle is damaged: there is no tar header at byte 1024", "first\nlast\n");
    fails("e.zip", "e.zip{log}: it is encrypted", "first\nlast\n");
    let second_header = |bytes: &[u8]| (1..).find(|&at| bytes[at..].starts_with(b"PK\x03\x04")).unwrap();
    changed("z.zip", "bad", &|bytes| {
        let at = second_header(bytes);
        bytes[at + 8] = 98
    });
    fails("bad", "bad{log}: it is compressed by zip method 98", "first\nlast\n");
    changed("n.zip", "bad", &|bytes| *bytes.iter_mut().nth_back(9999).unwrap() ^= 1);
    fails("bad", "bad{log}: the bundle is damaged: this file does not match", "first\nfirst\nlast\n");
    dir.says(
        "cp a $'\\e[1m.gz'; tar cf x.tar ?[[]1m.gz; harcgrep --inside . x.tar",
        2,
        "x.tar{\\u{1b}[1m.gz}: not a gzip",
    );
    dir.says(
        "ln -s /etc/passwd out.log; tar cf l.tar out.log; harcgrep --inside -R . l.tar",
        2,
        "l.tar{out.log}: it is a link",
    );
    let far = "ln a link; cat log log log log log >big; tar c a big link | harcgrep --inside ^first";
    dir.says(far, 2, "{link}: this needs the bundle to be read again");
}

/// Makes two logs, `z.tar` of both, and a zip of each.
fn with_pair() -> Option<Dir> {
    let dir = Some(Dir::new()).filter(|dir| dir.has(TOOLS))?;
    dir.ok("echo 'ERROR a' >a.log; echo 'ERROR b' >bb.log; gzip -k bb.log; zip -q a.zip a.log; zip -q b.zip bb.log
            tar cf z.tar ./a.log bb.log.gz; tar cf v7.tar --format=v7 a.log bb.log.gz");
    Some(dir)
}

#[test]
fn a_tar_is_known_without_a_sound_first_header() {
    let Some(dir) = with_pair() else { return };
    for tar in ["z.tar", "v7.tar"] {
        for (range, byte) in [(2..3, b'X'), (150..151, b'X'), (100..300, b'X'), (0..512, 0), (0..512, 1)] {
            let mut bytes = dir.read(tar);
            bytes[range].fill(byte);
            dir.write("bad", &bytes);
            for input in ["bad", "< <(gzip <bad)"] {
                dir.says(&format!("harcgrep --inside -h 'ERROR b' {input} >out"), 2, "no tar header");
                assert_eq!(dir.read("out"), b"ERROR b\n");
            }
        }
        for len in [20, 100, 104, 130, 262, 511] {
            dir.says(&format!("head -c {len} {tar} | harcgrep --inside ERROR"), 2, "cut short");
        }
    }
    dir.says("head -c 3 z.tar >cut.tar; harcgrep --inside ERROR cut.tar", 2, "cut short");
    assert_eq!(dir.ok("tar cf e.tar -T /dev/null; harccat --inside e.tar"), "");
    dir.ok("cp e.tar zeros; cat zeros log >holed; tar cf n.tar zeros e.tar holed
            harccat --inside n.tar | cmp - <(cat zeros holed)");
}

#[test]
fn nothing_in_a_zip_is_left_out_in_silence() {
    let Some(dir) = with_pair() else { return };
    let joined = "cat a.zip b.zip a.zip >j.zip; harcgrep -h ERROR j.zip; cat b.zip b.zip | harcgrep -h ERROR";
    assert_eq!(dir.ok(joined), "ERROR a\nERROR b\nERROR a\nERROR b\nERROR b\n");
    dir.says("cat a.zip bb.log | harcgrep ERROR", 2, "after the end of the zip");
    dir.says("cat a.log a.zip b.zip >p.zip; harcgrep ERROR p.zip", 2, "several zips");
    dir.ok("zip -q c.zip a.log bb.log");
    let mut bytes = dir.read("c.zip");
    let end = bytes.len() - 22;
    (bytes[end + 8], bytes[end + 10]) = (1, 1);
    dir.write("c.zip", &bytes);
    dir.says("harcgrep -h ERROR c.zip >out", 2, "its end record");
    assert_eq!(dir.read("out"), b"ERROR a\nERROR b\n");
    dir.ok(r"cp a.log 'odd\'; zip -q -nw o.zip odd*");
    assert_eq!(dir.ok("harcgrep -h ERROR o.zip"), "ERROR a\n");
}

#[test]
fn globs_match_listed_names_and_whole_bundles() {
    let Some(dir) = with_pair() else { return };
    for glob in ["./a.log", "/a.log", "'.//a.*'"] {
        assert_eq!(dir.ok(&format!("harccat --inside --include {glob} z.tar")), "ERROR a\n");
        assert_eq!(dir.ok(&format!("harccat --inside --exclude {glob} z.tar")), "ERROR b\n");
    }
    assert_eq!(
        dir.ok("harcgrep -r --include '*.zip' ERROR ."),
        "./a.zip{a.log}:ERROR a\n./b.zip{bb.log}:ERROR b\n"
    );
    dir.ok("tar czf n.tgz a.zip bb.log");
    for (globs, found) in [
        ("--include '*.tgz'", "ERROR a\nERROR b\n"),
        ("--include '*.tgz' --exclude 'a.l*'", "ERROR b\n"),
        ("--include '*.zip'", "ERROR a\n"),
    ] {
        assert_eq!(dir.ok(&format!("harcgrep --inside -h {globs} ERROR n.tgz")), found, "{globs}");
    }
}

#[test]
fn a_link_to_an_empty_folder_is_no_error() {
    let Some(dir) = with_pair() else { return };
    dir.ok("mkdir -p d/empty d/full/sub; cp a.log d/full/sub; cd d; ln -s empty e; ln -s full f
            tar cf ../l.tar .; zip -qry ../l.zip .");
    dir.agrees("-R ERROR", "l.tar");
    dir.agrees("-R ERROR", "l.zip");
}

#[test]
fn no_change_to_a_bundle_brings_a_panic_or_a_wrong_line() {
    let Some(dir) = with_folder() else { return };
    dir.ok("echo one >a; truncate -s 20K s; echo two >>s; ln a h; ln -s a l
            tar -cS -b1 -f g.tar a s h l; tar -cS -b1 --format=pax -f p.tar a s h l; zip -qy -fz z.zip a s l; mkdir bad");
    let mut rng = fastrand::Rng::with_seed(1);
    for (number, name) in ["g.tar", "p.tar", "z.zip"].into_iter().cycle().take(900).enumerate() {
        let mut bytes = dir.read(name);
        let used = Vec::from_iter((0..bytes.len()).filter(|&at| bytes[at] != 0));
        let at = used[rng.usize(..used.len())];
        bytes[at] = rng.choice([0, b'7', b'9', b'\n', 0xff]).unwrap();
        let unit = at / 512 * 512;
        if bytes.get(unit + 257..unit + 262) == Some(b"ustar") {
            bytes[unit + 148..unit + 156].fill(b' ');
            let sum: u32 = bytes[unit..unit + 512].iter().map(|&byte| u32::from(byte)).sum();
            bytes[unit + 148..unit + 155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        }
        dir.write(&format!("bad/{number}.{name}"), &bytes);
    }
    dir.says("harcgrep --inside -R -m1 -c '' bad >/dev/null", 2, "the bundle is damaged");
    // A zip has checksums, so any file of one that is read without a message is as it was.
    dir.ok("harcgrep -v -x -P '\\0*two|one|a' bad/*.zip 2>said | cut -d: -f1 | sort -u >odd || true
            while read -r name; do grep -qF \"${name%%\\{*}\" said; done <odd");
}

#[test]
fn blocks_of_an_excluded_file_or_without_the_pattern_are_not_decoded() {
    let dir = Dir::new();
    dir.write("big", &generate(Style::Access, 1, 900_000));
    dir.ok("echo needle >a; cp a z; tar cf b.tar.harc -I 'harc -b 64K' a big z");
    let sound = dir.read("b.tar.harc");
    let blocks = frames::block_ranges(&sound);
    let (mut garbled, both) = (sound.clone(), "b.tar.harc{a}:needle\nb.tar.harc{z}:needle\n");
    blocks[1..blocks.len() - 2].iter().for_each(|block| garbled[block.end - 9] ^= 1);
    dir.write("b.tar.harc", &garbled);
    for globs in ["--exclude big", "--include '?'"] {
        assert_eq!(dir.ok(&format!("harcgrep --inside {globs} needle b.tar.harc")), both);
    }
    dir.says("harcgrep --inside needle b.tar.harc >out", 2, "b.tar.harc{big}: damaged at block 1");
    assert_eq!(dir.read("out"), both.as_bytes());
    // Only decoding shows a wrong CRC of the text.
    let (mut forged, header) = (sound, blocks[5].start..blocks[5].start + frames::BLOCK_HEADER);
    forged[header.start + 26] ^= 1;
    frames::reseal(&mut forged[header]);
    dir.write("b.tar.harc", &forged);
    assert_eq!(dir.ok("harcgrep --inside -j1 needle b.tar.harc"), both);
    dir.says("harcgrep --inside -v needle b.tar.harc >out", 2, "damaged at block 5");
}

#[test]
fn names_from_windows_are_read_in_their_code_page() {
    let Some(dir) = Some(Dir::new()).filter(|dir| dir.has(TOOLS)) else { return };
    for (encoding, names) in [
        ("cp437", r"größe.log Übersicht.log été.log año\día.log käyttäjä_1.log"),
        ("cp932", r"表.log ソース\能力.log app表.log テスト.log ログ\a.log"),
        ("utf-8", r"größe\表.log"),
    ] {
        dir.ok(&format!(
            r#"PYTHONUTF8=1 python3 -c 'import sys, zipfile
class Old(zipfile.ZipInfo):
    def _encodeFilenameFlags(self): return self.filename.encode("{encoding}"), self.flag_bits
with zipfile.ZipFile("old.zip", "w") as out:
    for name in sys.argv[1].split():
        info = Old(name); info.create_system = 0; out.writestr(info, "x")' '{names}'"#
        ));
        let wanted = names.split(' ').map(|name| format!("old.zip{{{}}}\n", name.replace('\\', "/")));
        assert_eq!(dir.ok("harcgrep -l x old.zip"), String::from_iter(wanted));
    }
}

#[test]
fn a_zip_is_found_by_any_name_after_a_stub_and_before_padding() {
    let Some(dir) = Some(Dir::new()).filter(|dir| dir.has(TOOLS)) else { return };
    dir.ok("zip -q z.zip log; { echo '#!/usr/bin/python3'; cat z.zip; } >app; cat /bin/true z.zip >setup");
    for input in ["app", "< <(cat app)", "< <(gzip <app)", "setup"] {
        dir.ok(&format!("harccat --inside {input} | cmp - log"));
    }
    dir.ok("mkdir d; cp z.zip d/z.jar; cp log d/other");
    for operands in ["d/z.jar d/other", "-r d"] {
        assert_eq!(dir.ok(&format!("harcgrep -l --include 'l*' . {operands}")), "d/z.jar{log}\n");
    }
    for padding in [".", "x", r"\x1a\x1a\x1a\x1a\x1a", r"\r\n--\r\n"] {
        dir.ok(&format!("{{ cat z.zip; printf '{padding}'; }} >padded; harccat --inside padded | cmp - log"));
    }
}

#[test]
fn a_global_header_gives_its_time_to_the_files_of_its_own_tar() {
    let Some(dir) = Some(Dir::new()).filter(|dir| dir.has(TOOLS)) else { return };
    dir.ok(r#"echo 'Jan  5 10:00:00 h app: hi' >a.log; touch -d 2023-06-01 a.log; tar cf own.tar a.log
        python3 -c 'import tarfile
with tarfile.open("global.tar", "w", pax_headers={"mtime": "1500000000"}) as out:
    info = tarfile.TarInfo("b.log"); info.size = 26; out.addfile(info, open("a.log", "rb"))'"#);
    let counts = dir.ok("cat global.tar own.tar >both; harcgrep --inside -c --until 2018-01-01 hi both");
    assert_eq!(counts, "both{b.log}:1\nboth{a.log}:0\n");
}
