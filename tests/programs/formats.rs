//! Other programs' archives, archives inside archives, and text that is not UTF-8.

use crate::Dir;

const TOOLS: [(&str, &str); 4] = [("gzip", "gz"), ("zstd", "zst"), ("xz", "xz"), ("bzip2", "bz2")];

fn with_tools() -> Option<Dir> {
    Some(Dir::new())
        .filter(|dir| dir.has("command -v gzip && command -v zstd && command -v xz && command -v bzip2"))
}

#[test]
fn every_reader_takes_every_format_by_its_content() {
    let Some(dir) = with_tools() else { return };
    dir.ok("cat log log >twice");
    for (tool, suffix) in TOOLS {
        dir.ok(&format!(
            "{tool} <log >one; {tool} </dev/null | cat one - one <(head -c 5000 /dev/zero) >a.{suffix}
             harccat a | cmp - twice; cat a.{suffix} | harccat | cmp - twice
             harccat --tail 7 a.{suffix} | cmp - <(tail -n 7 twice); harc --lines 9:4000 a | cmp - <(sed -n 9,4000p twice)
             harc --range 299990:20 a | cmp - <(tail -c +299991 twice | head -c 20); harcgrep -n 'at org' a | cmp - <(grep -n 'at org' twice)
             rm a.{suffix}"
        ));
        dir.says("cat one log >junk; harccat junk >out", 2, &format!("is not {tool}'s"));
        dir.says("cmp out log; harcgrep -q nowhere junk", 1, &format!("is not {tool}'s"));
        dir.says(
            "head -c -9 one >cut; harccat cut >/dev/null",
            1,
            &format!("cut: cannot read the {tool} data"),
        );
        dir.says("harc -dc one", 1, "harccat or harc --recompress");
    }
    dir.says("cat log | zstd --long=31 | harccat", 1, "cannot read the zstd data");
    dir.says("xz --lzma2=dict=300MiB,mf=hc3 <log | harccat", 1, "cannot read the xz data");
}

#[test]
fn recompressing_a_folder_keeps_its_text_and_attributes() {
    let Some(dir) = with_tools() else { return };
    dir.ok("mkdir d; cp log d/plain; harc -1 -o d/own.harc log; cp d/own.harc fast");
    for (tool, suffix) in TOOLS {
        dir.ok(&format!("{tool} <log >d/{tool}.2.{suffix}"));
    }
    dir.ok("chmod 640 d/*; touch -d @1500000000 d/*; harc --recompress -r --rm d; cmp d/own.harc fast; harc --recompress d/own.harc; harc log");
    assert_eq!(
        dir.ok("ls d | xargs"),
        "bzip2.2.harc gzip.2.harc own.harc plain.harc xz.2.harc zstd.2.harc\n"
    );
    assert_eq!(
        dir.ok("for file in d/*; do cmp $file log.harc; done; stat -c '%a %Y' d/* | uniq"),
        "640 1500000000\n"
    );
    dir.ok("harc --recompress -r -1 d; cmp d/xz.2.harc fast; gzip <log | harc --recompress --verify | cmp - log.harc");
    dir.says("gzip <log | head -c -4 >cut.gz; harc --recompress --rm cut.gz", 1, "cannot read the gzip data");
    dir.says("cp log fake.gz; harc --recompress --rm fake.gz", 1, "named as one");
    dir.says("gzip <log | cat - log >junk.gz; harc --recompress --rm junk.gz", 2, "kept, because not all");
    dir.says("cat fast log >tail.harc; harc --recompress tail.harc", 1, "kept as it is");
    dir.says("ln fast hard.harc; harc --recompress hard.harc", 2, "it is a link");
    dir.ok("test -e cut.gz -a -e fake.gz -a -e junk.gz -a ! -e cut.harc; cmp junk.harc log.harc; cat fast log | cmp - tail.harc");
}

#[test]
fn a_search_looks_through_four_layers() {
    let Some(dir) = with_tools() else { return };
    dir.says("mkdir d; echo ERROR | gzip >d/a.gz; harc --rm -r d", 0, "--recompress");
    assert_eq!(
        dir.ok("harcgrep -r ERROR d; harccat d/a.gz.harc | gzip -d; zstd <d/a.gz.harc | xz | harcgrep ERROR"),
        "d/a.gz.harc:ERROR\nERROR\nERROR\n"
    );
    dir.says("zstd <d/a.gz.harc | xz | harc | harcgrep ERROR", 2, "more than four times");
}

#[test]
fn utf16_and_code_pages_are_read_as_text_and_come_back_as_they_were() {
    let dir = Dir::new();
    let text = "one \u{10a}\r\nERROR caf\u{e9} \u{a0a}\r\nlast \u{1f600}\r\n";
    for (label, bytes) in
        [("utf-16le", u16::to_le_bytes as fn(u16) -> [u8; 2]), ("utf-16be", u16::to_be_bytes)]
    {
        let marked = Vec::from_iter([0xfeff].into_iter().chain(text.encode_utf16()).flat_map(bytes));
        dir.write("a", &marked);
        dir.write("tiny", &crate::frames::in_blocks(marked.chunks(3)));
        dir.write(
            "bare",
            &["started ".encode_utf16().flat_map(bytes).collect(), marked[2..].to_vec()].concat(),
        );
        dir.ok("harc -f a; harccat a.harc | cmp - a; harc -f bare");
        for file in ["a", "a.harc", "tiny", "< <(cat a.harc)", &format!("--encoding {label} bare.harc")] {
            let script =
                format!("harcgrep -n ^ERROR {file}; harccat --tail 1 {file}; harc --lines 2:2 {file}");
            assert_eq!(
                dir.ok(&script),
                "2:ERROR caf\u{e9} \u{a0a}\r\nlast \u{1f600}\r\nERROR caf\u{e9} \u{a0a}\r\n",
                "{file}"
            );
        }
        dir.says("harcgrep ERROR bare.harc", 2, "--encoding");
    }
    assert_eq!(
        dir.ok(
            r"printf 'caf\xe9\n' | harcgrep --encoding latin1 café; printf '\xef\xbb\xbfup\n' | harcgrep ^up"
        ),
        "café\nup\n"
    );
    dir.says(r"printf '\xff\xfe\0\0a\0\0\0' | harcgrep a", 2, "UTF-32");
}

#[test]
fn the_last_words_of_a_cut_archive_are_searched() {
    let Some(dir) = with_tools() else { return };
    for tool in ["harc", "gzip"] {
        dir.says(
            &format!("printf 'up\\npanic: out of' | {tool} | head -c -5 >cut; harcgrep panic cut >found"),
            2,
            "cut: ",
        );
        assert_eq!(dir.read("found"), b"panic: out of\n");
    }
}

#[test]
fn a_log_that_starts_with_a_hole_is_searched_in_little_memory() {
    let dir = Dir::new();
    dir.ok("truncate -s 300M a; echo ERROR here >>a; harc -1 a; ulimit -v 120000; for file in a a.harc; do harcgrep ERROR $file | cmp - a; done");
}
