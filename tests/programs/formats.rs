//! Other programs' archives, archives inside archives, and text that is not UTF-8.

use crate::Dir;

const TOOLS: [(&str, &str); 5] =
    [("gzip", "gz"), ("zstd", "zst"), ("xz", "xz"), ("bzip2", "bz2"), ("lzip", "lz")];

fn with_tools() -> Option<Dir> {
    Some(Dir::new()).filter(|dir| {
        dir.has("command -v gzip && command -v zstd && command -v xz && command -v bzip2 && command -v lzip")
    })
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
        dir.says("cmp out log; harcgrep -q nowhere junk", 2, &format!("is not {tool}'s"));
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
        "bzip2.2.harc gzip.2.harc lzip.2.harc own.harc plain.harc xz.2.harc zstd.2.harc\n"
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
            &format!("{{ seq 20000; printf 'panic: out of'; }} | {tool} | head -c -5 >cut; harcgrep panic cut >found"),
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

#[test]
fn lzma_is_read_by_content_or_name_and_lzip_is_checked() {
    let Some(dir) = with_tools() else { return };
    dir.ok(
        "xz -Flzma <log | harccat | cmp - log; xz -Flzma --lzma1=lc=0 <log >a.lzma; harccat a | cmp - log",
    );
    dir.says("head -c -9 a.lzma >cut.lzma; harcgrep -q nowhere cut.lzma", 2, "cannot read the lzma data");
    dir.says("cp log fake.lzma; harcgrep -q . fake.lzma", 2, "cannot read the lzma data");
    dir.ok("lzip -s 100000 <log >a.lz; harccat a.lz | cmp - log");
    for from_end in [1, 16, 20] {
        let mut damaged = dir.read("a.lz");
        *damaged.iter_mut().nth_back(from_end - 1).unwrap() ^= 1;
        dir.write("bad", &damaged);
        dir.says("harccat bad >/dev/null", 1, "the trailer does not match");
    }
}

#[test]
fn what_is_packed_and_not_read_is_refused_by_name_and_can_still_be_archived() {
    let dir = Dir::new();
    let formats: [(&str, &str, &[u8]); 10] = [
        ("7z", "7z", b"7z\xbc\xaf\x27\x1c"),
        ("rar", "rar", b"Rar!\x1a\x07\x01\0"),
        ("cab", "cab", b"MSCF\0\0\0\0"),
        ("compress", "Z", b"\x1f\x9d\x90"),
        ("zlib", "zz", b"\x78\x9c"),
        ("bzip3", "bz3", b"BZ3v1\0\0\0\x01"),
        ("lzop", "lzo", b"\x89LZO\0\r\n\x1a\n"),
        ("snappy", "sz", b"\xff\x06\0\0sNaPpY"),
        ("lz4", "lz4", b"\x02\x21\x4c\x18"),
        ("brotli", "br", b"\x0b\x03\x80"),
    ];
    for (name, suffix, start) in formats {
        let (file, refusal) = (format!("a.{suffix}"), format!("it is in {name} "));
        dir.write(&file, &[start, &dir.log].concat());
        dir.says(&format!("harcgrep nowhere {file}"), 2, &format!("{file}: not a harc archive: {refusal}"));
        dir.says(&format!("harccat {file}"), 1, &refusal);
        dir.says(&format!("harc --recompress --rm {file}"), 2, "skipped");
        dir.ok(&format!("harc {file}; harc -dc {file}.harc | cmp - {file}; gzip <{file} >inner"));
        if name != "brotli" {
            for input in [format!("< <(cat {file})"), format!("{file}.harc"), "inner".into()] {
                dir.says(&format!("harcgrep nowhere {input}"), 2, &refusal);
            }
        }
    }
    dir.says("cp log hadoop.snappy; harcgrep nowhere hadoop.snappy", 2, "snappy format");
    dir.ok("cp log example.com.br; harcgrep . example.com.br | cmp - <(grep . log)");
}

#[test]
fn a_note_from_the_first_list_of_signatures_is_not_trusted() {
    let dir = Dir::new();
    let mut archive = harc::compress(&[b"PK\x03\x04", &dir.log[..]].concat());
    let (trailer, end) = (crate::frames::block_ranges(&archive)[0].end, archive.len() - 4);
    archive[trailer + 9 + 12] |= 2;
    crate::frames::reseal(&mut archive[trailer..end]);
    dir.write("a.harc", &archive);
    dir.says("harc -t a.harc; harcgrep nowhere a.harc", 2, "the bundle is");
}

#[test]
fn wide_text_without_a_mark_is_refused_in_any_script_and_bytes_with_zeros_are_not() {
    let dir = Dir::new();
    let texts = [
        "[Début] error\n",
        "Ошибка подключения: error\r\n",
        "错误连接数据库失败请稍后再试 error\n",
        "\x1b[31merror\n",
        "😀 error\n",
    ];
    for text in texts.into_iter().flat_map(|text| [text.into(), text.repeat(9000)]) {
        let (short, long) = (|| text.encode_utf16(), || text.chars().map(u32::from));
        for (bytes, message) in [
            (Vec::from_iter(short().flat_map(u16::to_le_bytes)), "UTF-16"),
            (Vec::from_iter(short().flat_map(u16::to_be_bytes)), "UTF-16"),
            (Vec::from_iter(long().flat_map(u32::to_le_bytes)), "UTF-32"),
            (Vec::from_iter(long().flat_map(u32::to_be_bytes)), "UTF-32"),
        ] {
            dir.write("a", &bytes);
            for script in ["harcgrep error a", "cat a | harcgrep error", "harc -f a; harcgrep error a.harc"] {
                dir.says(script, 2, message);
            }
        }
    }
    let mut rng = fastrand::Rng::with_seed(1);
    let words: [&[u8]; 8] =
        [b"abc", b"up ", b"caf\xe9", "сбой".as_bytes(), b"12", b"\n", b"word\0", b"end\0\0\0"];
    for number in 0..300 {
        let body = Vec::from_iter((0..rng.usize(20..300)).flat_map(|_| rng.choice(words).unwrap().to_vec()));
        dir.write(&format!("bytes{number}"), &[&body[..], b" error\n"].concat());
    }
    dir.ok(r"printf 'abc\0def\0error\0' >bytes; test $(harcgrep -l error bytes* | wc -l) = 301");
}

#[test]
fn zeros_between_members_or_after_them_are_judged_as_their_own_programs_do() {
    let Some(dir) = with_tools() else { return };
    for (tool, suffix) in &TOOLS[..4] {
        for zeros in [1, 7, 40, 200_000] {
            for (after, whole) in [("one", "cat log log"), ("", "cat log")] {
                dir.ok(&format!("rm -f a.*; test -e one || {tool} -1 <log >one; cat one <(head -c {zeros} /dev/zero) {after} >a.{suffix}"));
                // bzip2 only warns of what it drops.
                let sound = dir.shell(&format!("{tool} -dc a.{suffix} | cmp - <({whole})")).status.success();
                let removed = dir.shell(&format!("harc --recompress --rm a.{suffix}")).status.success();
                let kept = dir.path(&format!("a.{suffix}")).exists();
                assert_eq!((removed, kept), (sound, !sound), "{tool}, {zeros} zeros, then {after:?}");
                if !sound && !after.is_empty() {
                    dir.says(
                        &format!("harcgrep nowhere a.{suffix}"),
                        2,
                        "zeros, where a member may have been",
                    );
                }
            }
        }
        dir.ok("rm one");
    }
}

#[test]
fn the_short_name_of_a_packed_tar_promises_its_format() {
    let dir = Dir::new();
    for suffix in ["tgz", "txz", "tzst", "tbz", "tbz2"] {
        for content in ["true", "gzip <log | tail -c +20"] {
            dir.says(&format!("{content} >a.{suffix}; harc --recompress --rm a.{suffix}"), 1, "named as one");
            dir.says(&format!("harcgrep x a.{suffix}"), 2, "named as one");
        }
    }
}

#[test]
fn stamps_without_a_year_take_it_from_a_gzip_header() {
    let dir = Dir::new();
    let line = "Mar  5 10:00:00 host up\n";
    dir.write("a", line.as_bytes());
    dir.ok("export TZ=UTC; touch -d 2019-03-06 a; gzip -k a; gzip -n <a >none.gz; touch -d 2023-04-01 a.gz none.gz; harc -q a.gz
            touch -d 2019-03-01 a; gzip <a >streamed.gz; touch -d 2019-03-06 streamed.gz");
    for (input, year) in [
        ("a.gz", 2019),
        ("< <(cat a.gz)", 2019),
        ("a.gz.harc", 2019),
        ("none.gz", 2023),
        ("streamed.gz", 2019),
    ] {
        assert_eq!(
            dir.ok(&format!("TZ=UTC harccat --since {year}-03-05 --until {year}-03-05 {input}")),
            line,
            "{input}"
        );
    }
    let given = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_620_000_000);
    let source = harc::Source::open(dir.path("a.gz")).unwrap().modified_at(given);
    let first = harc::Stamps::new().zone("UTC").first(source, &harc::Workers::new(1)).unwrap().unwrap();
    assert_eq!(first.duration_since(std::time::UNIX_EPOCH).unwrap().as_secs(), 1_614_938_400);
}

#[test]
fn recompressing_takes_off_only_the_suffix_of_what_it_unpacks() {
    let dir = Dir::new();
    dir.ok("bzip2 <log >a.tbz; mv log example.com.br; harc --recompress --rm -r .");
    assert_eq!(dir.names(), "a.tar.harc example.com.br.harc");
}
