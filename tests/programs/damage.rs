//! Damaged archives through the command line, and `--recover`.

use crate::{Dir, frames};

#[test]
fn every_cut_flip_and_rearrangement_fails_and_leaves_no_output() {
    let dir = Dir::new();
    let archive = frames::in_blocks(dir.log[..180].chunks(60));
    let cuts = (1..archive.len()).map(|len| archive[..len].to_vec());
    let flips = (0..8 * archive.len()).map(|bit| {
        Vec::from_iter((0..).zip(&archive).map(|(at, byte)| byte ^ u8::from(at == bit / 8) << (bit % 8)))
    });
    let orders =
        [&[0, 2][..], &[0, 1], &[0, 1, 1, 2], &[1, 0, 2]].map(|order| frames::rearranged(&archive, order));
    dir.ok("mkdir bad");
    let count = cuts
        .chain(flips)
        .chain(orders)
        .enumerate()
        .map(|(i, damaged)| dir.write(&format!("bad/{i:05}.harc"), &damaged))
        .count();
    let output = dir.shell("harc -dr bad");
    let said = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), said.lines().count()), (Some(1), count));
    for (i, line) in said.lines().enumerate() {
        assert!(
            line.starts_with(&format!("harc: bad/{i:05}.harc: damaged at block "))
                && line.contains("--recover"),
            "{line}"
        );
    }
    assert_eq!(dir.ok("ls -A bad | wc -l").trim(), count.to_string());
}

#[test]
fn only_verified_bytes_are_written_and_the_rest_can_be_recovered() {
    let dir = Dir::new();
    let mut archive = frames::in_blocks(dir.log.chunks(100_000));
    dir.write("a.harc", &archive);
    dir.ok("harc --recover -c a.harc | cmp - log");
    let second = frames::block_ranges(&archive)[1].clone();
    archive.remove(second.end - 9);
    dir.write("a.harc", &archive);
    dir.says("harc -dc a.harc >start", 1, "a.harc: damaged at block 1");
    assert!(dir.read("start") == dir.log[..100_000]);
    for (script, saved) in
        [("harc --recover --rm -q a.harc", "a"), ("cat a.harc | harc --recover >piped", "piped")]
    {
        dir.says(script, 2, "lost bytes 100000 to 199999 (100000 bytes)");
        assert!(dir.read(saved) == [&dir.log[..100_000], &dir.log[200_000..]].concat());
    }
    assert!(dir.read("a.harc") == archive);
    dir.says("harc --recover -c log", 1, "not a harc archive");
}
