//! Small logs: their size beside gzip's, what is said of the savings, and a year of them in monthly bundles.

use serde_json::Value;

use crate::Dir;
use crate::logs;

#[test]
fn a_small_log_is_smaller_than_gzip_makes_it() {
    let dir = Dir::new();
    for len in [256, 1024, 4096, 16_384] {
        for (seed, style) in (0..).zip(logs::TIDY) {
            dir.write(&format!("{len}-{seed}"), &logs::generate(style, seed, len));
        }
        let total = |program: &str| {
            let script = format!("for file in {len}-*; do {program} -n <$file; done | wc -c");
            dir.ok(&script).trim().parse::<usize>().unwrap()
        };
        let [ours, gzip] = ["harc", "gzip"].map(total);
        assert!(ours < gzip, "{len}: {ours} and {gzip}");
    }
}

#[test]
fn compatible_archives_are_of_version_2_and_refuse_a_year() {
    let dir = Dir::new();
    dir.ok(
        "echo 'Mar  1 10:00:00 a' >a; touch -d 2021-03-02 a; harc a; cp a.harc b.harc; harc --compatible log",
    );
    assert_eq!([dir.read("b.harc")[5], dir.read("log.harc")[5]], [3, 2]);
    // The year moves from the archive to the file's time.
    dir.ok("mkdir d; mv b.harc d; harc --recompress --compatible -r d; test $(stat -c %Y a) = $(stat -c %Y d/b.harc)");
    assert_eq!(dir.read("d/b.harc")[5], 2);
    dir.says("harc --compatible --year 2021 -c a", 1, "--year cannot be stored with --compatible");
    dir.ok("tar -I 'harc --year 2021' -cf t a; tar -I 'harc --year 2021' -tf t; tar -I 'harc --compatible' -tf t");
    assert_eq!(dir.ok("echo k=v | harccat --co k; echo k=v | harccat --c k"), "v\t1\n".repeat(2));
}

#[test]
fn recompressing_reports_the_sizes_on_disk_and_their_total() {
    let dir = Dir::new();
    dir.ok("gzip <log >a.gz; head -c 9000 log >b; harc -1 <log >c.harc");
    let sizes = |names: [&str; 3]| names.map(|name| dir.read(name).len());
    let before = sizes(["a.gz", "b", "c.harc"]);
    let said = dir.ok("harc -v --recompress a.gz b c.harc 2>&1");
    let after = sizes(["a.harc", "b.harc", "c.harc"]);
    let totals = [before, after].map(|sizes| sizes.iter().sum::<usize>());
    let names = ["a.gz", "b", "c.harc", "total of 3 files"];
    let pairs = before.into_iter().zip(after).chain([totals.into()]);
    assert_eq!(said.lines().count(), 4);
    for ((line, name), (before, after)) in said.lines().zip(names).zip(pairs) {
        let saved = 100.0 * (before - after) as f64 / before as f64;
        assert!(
            line.starts_with(&format!("harc: {name}: {before} -> {after} bytes, {saved:.1}% saved")),
            "{line}"
        );
    }
    // Finishing an earlier run, and a pipe.
    for script in ["harc -v --recompress a.gz", "cat a.gz | harc -v --recompress --verify >out"] {
        dir.says(script, 0, &format!(": {} -> {} bytes", before[0], after[0]));
    }
}

#[test]
fn the_files_of_a_bundle_are_listed() {
    let dir = Dir::new();
    dir.ok(
        "export TZ=UTC; mkdir d; echo 12345 >d/a; cp log d/b; touch -d '2021-03-02 04:05:06' d/*; harc log
        tar -cf in.tar d/a; tar -I harc -cf t.tar.harc d/a d/b in.tar; tar -czf t.tgz d/a d/b in.tar",
    );
    for (command, name) in
        [("t.tar.harc", "t.tar.harc"), ("t.tgz", "t.tgz"), ("< <(cat t.tar.harc)", "stdin")]
    {
        let rows = [("6", "d/a"), ("300000", "d/b"), ("6", "in.tar{d/a}")];
        let rows =
            rows.map(|(size, file)| format!(" {size} 2021-03-02T04:05:06 {name}{{{file}}}\n")).concat();
        let listed = dir.ok(&format!("TZ=UTC harc -l --inside {command} | tr -s ' '"));
        assert_eq!(listed, format!(" size modified name\n{rows} 300012 (total of 3 files)\n"));
    }
    let object: Value =
        serde_json::from_str(&dir.ok("TZ=UTC harc -l --inside --json --include b t.tgz")).unwrap();
    assert_eq!(
        (&object["size"], &object["modified"]),
        (&300_000.into(), &"2021-03-02T04:05:06+00:00".into())
    );
    assert_eq!(dir.ok("harc -l --inside log.harc"), dir.ok("harc -l log.harc"));
    dir.says("harc -dc t.tar.harc >t.tar; head -c 9000 t.tar >cut.tar; harc -l --inside cut.tar", 1, "cut");
}

#[test]
fn the_manuals_recipe_for_a_year_of_small_logs_works() {
    let (_, section) =
        include_str!("../../docs/compressing.md").split_once("## A year of small logs").unwrap();
    let recipe = section.split("```").nth(1).unwrap().strip_prefix("sh").unwrap();
    let dir = Dir::new();
    dir.ok("mkdir packed; for host in web db; do for day in 01 02; do mkdir -p logs/2021-03/$host
            echo \"Mar $day 10:00:00 $host sshd: alice\" >logs/2021-03/$host/$day.log
            touch -d \"2021-03-$day 23:59\" logs/2021-03/$host/$day.log; done; done
        tar -I harc -cf packed/2019-01.tar.harc log; touch -d '2 years ago' packed/*");
    let found = dir.ok(recipe);
    let line = |host: &str| {
        format!("packed/2021-03.tar.harc{{2021-03/{host}/02.log}}:Mar 02 10:00:00 {host} sshd: alice\n")
    };
    assert_eq!(found, line("db") + &line("web"));
    assert_eq!(dir.ok("ls -A logs packed | xargs"), "logs: packed: 2021-03.tar.harc\n");
}
