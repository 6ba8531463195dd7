//! `--range`, `--lines` and `--tail` against dd, sed and tail.

use crate::{Dir, frames};

fn agrees(dir: &Dir, pairs: impl Iterator<Item = (String, String)>) {
    let check = |(ours, theirs)| {
        format!(
            "{theirs} >expected; harc {ours} a.harc | cmp - expected; harc {ours} < <(cat a.harc) | cmp - expected\n"
        )
    };
    dir.ok(&pairs.map(check).collect::<String>());
}

#[test]
fn every_position_around_tiny_blocks() {
    let dir = Dir::new();
    for text in [&b"a\n\nbcdefgh\ni\n\n"[..], b"\nab\ncd\nefghij", b""] {
        dir.write("text", text);
        let (first, second) = text.split_at(text.len() / 2);
        dir.write(
            "a.harc",
            &[
                frames::in_blocks(first.chunks(2)),
                vec![0; 9],
                frames::in_blocks(second.chunks(3)),
                harc::compress(b""),
                vec![0; 9],
            ]
            .concat(),
        );
        let ranges = (0..16).flat_map(|start| {
            [0, 1, 5].map(|len| {
                (
                    format!("--range {start}:{len}"),
                    format!("dd if=text bs=1 skip={start} count={len} status=none"),
                )
            })
        });
        let lines = (1..8).flat_map(|first| {
            [1, 3, 9].map(|last| (format!("--lines {first}:{last}"), format!("sed -n {first},{last}p text")))
        });
        agrees(
            &dir,
            ranges
                .chain(lines)
                .chain((0..8).map(|count| (format!("--tail {count}"), format!("tail -n {count} text")))),
        );
    }
}

#[test]
fn units_and_open_ends() {
    let dir = Dir::new();
    dir.ok("cat log | harc -b 64K >a.harc");
    let pairs = [
        ("--range 63K:130KiB", "dd if=log bs=1K skip=63 count=130 status=none"),
        ("--range 100000:", "tail -c +100001 log"),
        ("--range 1G:1M", "true"),
        ("--range 5:18446744073709551615", "tail -c +6 log"),
        ("--lines 2000:", "sed -n '2000,$p' log"),
        ("--tail 1500", "tail -n 1500 log"),
        ("--tail 18446744073709551615", "cat log"),
    ];
    agrees(&dir, pairs.into_iter().map(|(ours, theirs)| (ours.into(), theirs.into())));
}

#[test]
fn other_blocks_are_not_decoded_and_a_missing_end_is_reported() {
    let dir = Dir::new();
    let mut archive = frames::in_blocks(b"one\ntwo\nsix\nten\n".chunks(4));
    let blocks = frames::block_ranges(&archive);
    archive[blocks[1].end - 1] ^= 1;
    dir.write("a.harc", &archive);
    assert_eq!(
        dir.ok("harc --range 8:4 a.harc; harc --lines 1:1 a.harc; harc --tail 1 a.harc"),
        "six\none\nten\n"
    );
    dir.says("harc --lines 2:2 a.harc", 1, "damaged at block 1");
    dir.write("cut.harc", &archive[..blocks[3].end]);
    assert_eq!(dir.ok("harc --range 8:4 cut.harc"), "six\n");
    dir.says("harc --tail 1 cut.harc >last", 1, "cut short");
    assert_eq!(dir.read("last"), b"ten\n");
}
