//! Little memory, few threads, and archives that claim too much.

use crate::{Dir, frames, logs};

#[test]
fn tight_limits_change_no_byte() {
    let dir = Dir::new();
    dir.write("big", &logs::mixture(14 << 20));
    dir.ok("harc big; ulimit -v 262144; harc -j 64 -c big | cmp - big.harc; harc -j 64 -dc big.harc | cmp - big; harc -1 -b 64M <big | harc -j8 -d | cmp - big");
    if dir.has("strace -qq -o /dev/null true") {
        for refusal in [
            "clone3,clone:error=EAGAIN",
            "clone3,clone:error=EAGAIN:when=2+",
            "mmap:error=ENODEV -P $PWD/big",
        ] {
            let harc = format!("strace -f -qq -o /dev/null -e inject={refusal} harc -j8");
            dir.ok(&format!("{harc} -c big | cmp - big.harc; {harc} -dc big.harc | cmp - big"));
        }
    }
}

#[test]
fn running_out_of_memory_is_an_error_that_leaves_nothing() {
    let dir = Dir::new();
    dir.says("head -c 64M /dev/zero >big; ulimit -v 60000; harc --rm -b 64M big", 1, "out of memory");
    assert_eq!(dir.names(), "big log");
}

#[test]
fn claims_beyond_the_limits_are_refused_at_once() {
    let dir = Dir::new();
    for name in ["block-size", "raw-length", "columns-total"] {
        let golden = format!("{}/tests/golden/bad-{name}.harc", env!("CARGO_MANIFEST_DIR"));
        dir.says(&format!("ulimit -v 60000 -t 2; harc -t '{golden}'"), 1, "beyond the limits");
    }
}

#[test]
fn floods_of_tiny_members_blocks_and_tables_end_well_within_a_cpu_limit() {
    let dir = Dir::new();
    // Each part has a table with 11-bit codes, the most costly to set up, for 30 bytes of output.
    let mut bits = String::from("1 0001100 00110");
    bits += &(" 011".repeat(10) + " 1");
    let bits: Vec<u8> = bits.bytes().filter(|&bit| bit != b' ').collect();
    let table: Vec<u8> = bits
        .chunks(8)
        .map(|eight| (0..8).fold(0, |byte, i| byte << 1 | eight.get(i).map_or(0, |bit| bit & 1)))
        .collect();
    let part = [&[30, 2][..], &table, &[0; 4]].concat();
    dir.write("tables.harc", &frames::around(8, &part.repeat(100_000), &vec![0; 3_000_000]));
    dir.write("members.harc", &harc::compress(b"x\n").repeat(100_000));
    dir.write("blocks.harc", &frames::in_blocks(dir.log[..100_000].chunks(1)));
    dir.ok("ulimit -v 262144 -t 20; for mode in -t -l '--tail 1' '--recover -c'; do harc $mode *.harc >/dev/null; done");
    dir.write("markers", &b"\x89HRCI\xff\xff\0\0".repeat(300_000));
    dir.says("ulimit -v 262144 -t 20; harc --recover -c markers", 1, "not a harc archive");
}

#[test]
fn what_passes_under_a_limit_passes_under_every_higher_one() {
    let dir = Dir::new();
    let passed = dir.ok("xz -k log; for limit in $(seq 20000 3000 110000); do
        (ulimit -v $limit; harccat log.xz | cmp -s - log) 2>/dev/null && echo yes || echo no; done | uniq | xargs");
    assert!(["yes\n", "no yes\n"].contains(&&*passed), "{passed}");
}

#[test]
fn level_9_gets_a_second_thread_only_with_room_for_its_bound() {
    let block_size = harc::Options::new().level(harc::Level::BEST).chosen_block_size();
    let threads = |mib: usize| harc::Workers::new(8).within(mib << 20).threads(block_size);
    assert_eq!([threads(400), threads(500)], [1, 2]);
}

#[test]
fn a_crowd_of_tiny_members_is_read_and_listed_without_its_whole_index() {
    let dir = Dir::new();
    let [first, last] =
        ["2024-05-01 10:00:00 a\n", "\n2024-05-01 11:00:00 z\n"].map(|text| harc::compress(text.as_bytes()));
    dir.write("a.harc", &[first.repeat(500_000), last].concat());
    let shown = dir.ok(
        "ulimit -v 60000; export TZ=UTC; harc --tail 1 a.harc; harcgrep -n z a.harc; harc -l --json a.harc",
    );
    assert!(shown.starts_with("2024-05-01 11:00:00 z\n500002:2024-05-01 11:00:00 z\n"), "{shown}");
    for field in [r#""blocks":500001"#, r#""newlines":500002"#, r#""last_time":"2024-05-01T11:00:00"#] {
        assert!(shown.contains(field), "{shown}");
    }
}

#[test]
fn files_with_large_windows_are_not_unpacked_side_by_side_without_room() {
    let dir = Dir::new();
    dir.ok("yes 'one more line' | head -c 40M | zstd -1 --long=27 >a.zst || test -s a.zst; cp a.zst b.zst
            ulimit -v 250000; harc -j2 -1 --recompress a.zst b.zst; cmp a.harc b.harc");
}
