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

/// What `script` prints after [`START`]. `years` prints the year of each stamp.
fn years(script: &str) -> String {
    Dir::new().ok(&format!(
        "{START} years() {{ harccat --fields @time \"$@\" | grep -o '^[0-9]\\{{4\\}}' | xargs; }}\n{script}"
    ))
}

#[test]
fn a_log_of_nearly_a_whole_year_keeps_its_years() {
    let log = |days| {
        format!(
            "printf '%s 12:00:00 h a: x\\n' {days} >f; harc --year 2021 f; years f.harc; years --year 2021 f"
        )
    };
    assert_eq!(years(&log("'Jan  1' 'Jun  1' 'Dec 31'")), "2021 2021 2021\n".repeat(2));
    assert_eq!(years(&log("'Jun  2' 'Jun  1'")), "2021 2021\n".repeat(2));
    assert!(years(&log("'Jun  2' 'Sep  1' 'Jan  9' 'Jun  1'")).starts_with("2020 2020 2021 2021\n"));
}

#[test]
fn a_compatible_archive_keeps_the_years_or_is_refused() {
    assert_eq!(years("harc --year 2024 a; harc --recompress --compatible a.harc; years a.harc"), "2024\n");
    let join = "harc -c a b >j.harc; harc --recompress --compatible j.harc";
    assert_eq!(years(&format!("touch -d 2021-04-01 b; {join}; years j.harc")), "2021 2021\n");
    let refused =
        format!("touch -d 2023-03-02 b; {join} 2>said || grep -c 'no one file time' said; years j.harc");
    assert_eq!(years(&refused), "1\n2021 2023\n");
}

#[test]
fn an_unpacked_file_gets_the_stored_time_only_if_its_years_need_it() {
    let script = "harc -c a >c.harc; harc -d c.harc; years c
        harc -c a >d.harc; touch -d 2021-06-01 d.harc; harc -d d.harc; date -r d +%F";
    assert_eq!(years(script), "2021\n2021-06-01\n");
}

#[test]
fn stamps_in_the_middle_of_a_block_get_a_year() {
    let script = "i='2019-03-06T10:00:00Z h a: x'
        (echo $i; cat a a a a a a a a a; echo $i) | harc --year 2021 | years
        (echo $i; cat a a a; echo $i) >m; touch -r a m; harc -c m | years
        (seq 20000; cat a; seq 20000) >m; harc -c m --year 2021 | wc -c >dated; harc -nc m | wc -c >bare
        test $(cat dated) -gt $(cat bare)";
    assert_eq!(years(script), format!("2019 {}2019\n2019 2021 2021 2021 2019\n", "2021 ".repeat(9)));
}

#[test]
fn an_earlier_archive_gets_the_time_of_the_source_that_is_removed() {
    for (make, year) in
        [("cat a | harc", "2021\n"), ("harc <b2", "2021\n"), ("harc --year 2018 <a", "2018\n")]
    {
        let script = format!(
            "cp a b2; gzip -c a >s.gz; {make} >s.harc; harc --recompress --rm s.gz; cat s.harc | years"
        );
        assert_eq!(years(&script), year, "{make}");
    }
}

#[test]
fn a_live_recompression_keeps_the_times_of_its_input() {
    let script = "harc -c a b | harc --recompress --flush-timeout 100 | years
        gzip -c a | harc --recompress --flush-timeout 100 | years";
    assert_eq!(years(script), "2021 2022\n2021\n");
}

#[test]
fn a_query_dates_a_log_that_ends_a_day_short_of_a_year() {
    let script = "printf '%s 12:00:00 h a: x\\n' 'Jun  2' 'Dec  1' 'Jun  1' | harccat --year 2021 --fields @time | cut -c1-10";
    assert_eq!(Dir::new().ok(script), "2020-06-02\n2020-12-01\n2021-06-01\n");
}
