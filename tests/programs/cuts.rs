//! Archives whose writer was killed and started again, and followed files that are rewritten.

use crate::{Dir, frames};

const CUT: &str = "a member is cut short";

/// Defines `arrives TEXT FILE`, and ends the last job in the background with the script.
const WAITING: &str = r#"trap 'kill $!' EXIT; arrives() { until grep -qs "$1" $2; do sleep 0.02; done; }"#;

#[test]
fn readers_report_a_cut_and_go_on_and_nothing_passes_for_complete() {
    let dir = Dir::new();
    let killed = frames::in_blocks([&b"@1 one\n2024-05-01 10:00:00 open "[..], b"and lost\n"]);
    let second = frames::block_ranges(&killed)[1].clone();
    let new = "2024-05-01 11:00:00 new\n";
    for len in [second.start, second.start + 20, second.end - 2] {
        dir.write("a.harc", &[&killed[..len], &harc::compress(new.as_bytes())].concat());
        for (command, code, expected) in [
            ("harccat", 1, format!("@1 one\n2024-05-01 10:00:00 open {new}")),
            ("harc --tail 2", 1, format!("2024-05-01 10:00:00 open \n{new}")),
            ("harc --lines 3:3", 1, new.into()),
            ("harccat --since '2024-05-01 11:00'", 1, new.into()),
            ("harcgrep -n new", 2, format!("3:{new}")),
            ("harcgrep -c 'open 2024'", 2, "0\n".into()),
            (
                "harcgrep -n -B1 -e 'open $' -e new",
                2,
                format!("1-@1 one\n2:2024-05-01 10:00:00 open \n--\n3:{new}"),
            ),
            ("harcgrep -L nowhere", 2, String::new()),
        ] {
            for input in ["a.harc", "< <(cat a.harc)"] {
                dir.says(&format!("{command} {input} >out"), code, CUT);
                assert_eq!(String::from_utf8(dir.read("out")).unwrap(), expected, "{command} {input}");
            }
        }
        dir.says("harc -l --json a.harc >out", 1, CUT);
        dir.ok(r#"grep -q '"uncompressed":56' out; rm out"#);
        for command in ["harc -df --rm", "harc -t", "harc --recompress -9"] {
            dir.says(&format!("cp a.harc b.harc; {command} b.harc"), 1, "damaged at block");
            dir.ok("cmp a.harc b.harc; test ! -e b");
        }
    }
}

#[test]
fn a_follower_does_not_wait_for_the_rest_of_a_frame_that_was_cut() {
    let dir = Dir::new();
    let killed = frames::in_blocks([&b"first\n"[..], &dir.log].into_iter().chain(dir.log[..300].chunks(1)));
    let second = frames::block_ranges(&killed)[1].clone();
    for len in [second.start + 20, second.start + 100, killed.len() - 5000] {
        for follower in
            ["harccat --follow", "harc --tail 9999 --follow", "harcgrep --follow -e first -e ^again"]
        {
            dir.write("a.harc", &killed[..len]);
            dir.ok(&format!(
                "{WAITING}; {follower} a.harc >out 2>said &
                 arrives first out; echo again | harc >>a.harc; arrives again out; arrives '{CUT}' said; rm out said"
            ));
        }
    }
    dir.says("harcgrep --follow -m1 again a.harc", 2, CUT);
}

#[test]
fn a_follower_starts_again_when_its_file_is_rewritten_in_place() {
    let dir = Dir::new();
    for pack in ["harc", "gzip", "cat"] {
        // `1<>` does not empty the file, so it is never seen to be shorter. The second text is as long as the first.
        let shown = dir.ok(&format!(
            r"{WAITING}; echo one | {pack} >a; harccat --follow a >out &
              arrives one out; echo two | {pack} 1<>a; arrives two out
              printf 'three\nand four\n' | {pack} 1<>a; arrives four out; cat out; rm out"
        ));
        assert_eq!(shown, "one\ntwo\nthree\nand four\n", "{pack}");
    }
}

#[test]
fn a_flood_of_cut_members_that_claim_long_payloads_takes_little_time() {
    let dir = Dir::new();
    let long = frames::around(0, &vec![0; 8 << 20], &vec![0; 8 << 20]);
    let cut = &long[..frames::FILE_HEADER + frames::BLOCK_HEADER];
    dir.write("a.harc", &[cut.repeat(100_000), harc::compress(b"end\n")].concat());
    assert_eq!(dir.ok("ulimit -t 20; harccat a.harc 2>said || wc -l <said"), "end\n100000\n");
}
