//! Where the programs take a stored year from, and that it outlives copies, pipes and bundles.

use crate::Dir;

/// `a` was written on 1 March 2021 and `b` a year later. `day` counts the lines of 1 March in a year.
const START: &str = "export TZ=UTC
    echo 'Mar  1 10:00:00 h sshd: a' >a; touch -d 2021-03-02 a; echo 'Mar  1 09:00:00 h sshd: b' >b; touch -d 2022-03-02 b
    day() { harcgrep -hc --since $1-03-01 --until $1-03-01 sshd \"${@:2}\"; }\n";

#[test]
fn every_way_of_compressing_keeps_the_year() {
    let dir = Dir::new();
    for make in [
        "harc -c a",
        "harc <a",
        "harc --verify -H <a",
        "harc --flush-timeout 10 <a",
        "cat a | harc --year 2021",
        "harc -c --year 2021 b",
        "gzip -c a | harc --recompress",
        "gzip -c a >a.gz; harc --recompress -c a.gz",
        "harc <a | harc --recompress -9",
        "harc --compatible -f a; harc --recompress -c a.harc",
        "harc <b | harc --recompress --year 2021",
        "cat a | harc --year 2021 --flush-timeout 10",
    ] {
        let script = format!(
            "{START} ({make}) >copy; day 2021 copy; cat copy | day 2021; harc -l copy | grep -c 2021-03-01T"
        );
        assert_eq!(dir.ok(&script), "1\n1\n1\n", "{make}");
    }
    dir.ok(&format!(
        "{START} harc -nc a | cmp - <(cat a | harc); gzip -c a | harc -n --recompress | cmp - <(cat a | harc)"
    ));
    dir.says("harccat --year 2021 log", 1, "go with --since");
}

#[test]
fn a_logger_stores_the_clock() {
    let script = "echo 'Mar  1 10:00:00 h a' >a; before=$(date +%s)
        { cat a; sleep 0.1; } | harc --flush-timeout 5000 >live
        for second in $(seq $before $(date +%s)); do touch -d @$second a; harc <a | cmp -s - live && echo found; done; true";
    assert_eq!(Dir::new().ok(script), "found\n");
}

#[test]
fn a_gzip_file_that_runs_on_past_its_header_keeps_all_its_years() {
    let script = "echo 'Jun  5 10:00:00 h sshd: c' >c; gzip -c a c >both.gz; harc --recompress both.gz
        cat both.harc | harccat --since 2021-01-01 --until 2021-12-31 | wc -l";
    assert_eq!(Dir::new().ok(&format!("{START}{script}")), "2\n");
}

#[test]
fn archives_in_bundles_and_merges_keep_their_own() {
    let script = "harc a b; cat a.harc b.harc >ab.harc; touch *.harc; tar -cf t.tar ab.harc
        day 2021 --inside t.tar; cat t.tar | day 2022 --inside
        # A tar of such logs stores a time, but its files have their own.
        for i in $(seq 9000); do echo 'Mar  1 10:00:00 h sshd: c'; done >c; touch -d 2018-03-02 c
        tar -cf c.tar c; harc -b 64K c.tar --year 2020; day 2018 --inside c.tar.harc
        harccat --merge b.harc ab.harc | cut -d: -f4 | xargs; harccat --oldest-first b.harc a.harc | cut -d: -f4 | xargs";
    assert_eq!(Dir::new().ok(&format!("{START}{script}")), "1\n1\n9000\na b b\na b\n");
}
