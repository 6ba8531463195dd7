//! What the programs print about files and about themselves.

use serde_json::{Value, json};

use crate::Dir;

fn object(dir: &Dir, script: &str) -> Value {
    serde_json::from_str(&dir.ok(script)).unwrap()
}

#[test]
fn a_listing_comes_from_the_index_alone() {
    let dir = Dir::new();
    dir.says("harc -v -b 64K log", 0, "harc: log: 300000 -> ");
    let (mut archive, newlines) =
        (dir.read("log.harc"), dir.log.iter().filter(|&&byte| byte == b'\n').count());
    archive[100] ^= 1;
    dir.write("bad.harc", &archive);
    for script in ["harc -l --json bad.harc", "cat bad.harc | harc -l --json"] {
        let listed = object(&dir, script);
        let expected = [
            ("compressed", archive.len()),
            ("uncompressed", 300_000),
            ("newlines", newlines),
            ("blocks", 5),
            ("members", 1),
        ];
        expected.iter().for_each(|(key, value)| assert_eq!(listed[key], json!(value), "{key}"));
    }
    assert_eq!(
        dir.ok("harc -l log.harc bad.harc | awk '{ print $2, $NF }'"),
        "uncompressed name\n300000 log.harc\n300000 bad.harc\n600000 (total)\n"
    );
    dir.says("head -c -1 log.harc >cut.harc; harc -l cut.harc", 1, "cut short");
}

#[test]
fn a_verbose_listing_accounts_for_every_byte() {
    let dir = Dir::new();
    dir.ok("{ harc <log; harc -1 <log; harc -H <log; head -c 99 /dev/zero | harc; } >a.harc");
    let listed = object(&dir, "harc -lv --json a.harc");
    let blocks = listed["block_list"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(blocks.iter().map(|block| block["method"].as_str().unwrap())),
        ["columns", "lz", "huffman", "run"]
    );
    for block in blocks {
        let shares = block["shares"].as_object().unwrap();
        assert_eq!(block["compressed"], shares.values().map(|bytes| bytes.as_u64().unwrap()).sum::<u64>());
        assert!(shares["framing"].as_u64().unwrap() < 120);
    }
    assert!(dir.ok("harc -l -v a.harc").contains("lz: literals "));
}

#[test]
fn analysis_gives_the_textbook_figures() {
    let dir = Dir::new();
    dir.write("five", &[&[b'A'; 35][..], &[b'B'; 17], &[b'C'; 16], &[b'D'; 16], &[b'E'; 16]].concat());
    let five = object(&dir, "harc --analyze --json five");
    assert_eq!(
        ["bytes", "shannon_bits", "shannon_fano_bits", "huffman_bits"].map(|key| five[key].as_u64().unwrap()),
        [100, 265, 232, 230]
    );
    let four = object(&dir, "printf aaaabbcd | harc --analyze --json");
    assert_eq!(
        (&four["entropy_bits_per_byte"], &four["huffman_bits"], &four["symbols"][2]["code"]),
        (&json!(1.75), &json!(14), &json!("110"))
    );
    assert_eq!(object(&dir, "harc --analyze --json </dev/null")["huffman_bits"], 0);
    let table = dir.ok("harc --analyze five | tr -s ' '");
    assert!(
        table.contains("Shannon-Fano 2.3200 232 29\n") && table.contains("\nB 17 ############### 3 100\n"),
        "{table}"
    );
}

#[test]
fn the_tree_is_mermaid_with_symbols_escaped() {
    let tree = Dir::new().ok(r#"printf '""]\n' | harc --analyze --tree"#);
    let lines = [
        "graph TD",
        "n((4))",
        r##"n -->|0| n0["#34;: 2"]"##,
        "n -->|1| n1((2))",
        r##"n1 -->|0| n10["#92;n: 1"]"##,
        r##"n1 -->|1| n11["#93;: 1"]"##,
    ];
    assert_eq!(Vec::from_iter(tree.lines().map(str::trim)), lines);
}

#[test]
fn manuals_and_completions_follow_the_arguments() {
    let dir = Dir::new();
    for (program, option) in [("harc", "recover"), ("unharc", "recover"), ("harcgrep", "context")] {
        for document in ["man", "bash", "zsh", "fish"] {
            let text = dir.ok(&format!("{program} --generate {document}"));
            assert!(text.contains(program) && text.contains(option), "{program} {document}");
        }
        dir.ok(&format!("{program} --generate bash | bash -n"));
    }
}
