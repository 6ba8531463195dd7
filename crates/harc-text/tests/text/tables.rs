//! Which texts are tables, and what their rows hold.

use harc_text::record::{Dialect, Grammar, RowEnd};

use super::fields;

/// The fields of each row.
fn rows(dialect: Dialect, text: &str) -> Vec<String> {
    let (mut rest, mut grammar, mut rows) =
        (text.as_bytes(), dialect.implied_header().map(Grammar::Table), Vec::new());
    while let RowEnd::Sound(len @ 1..) | RowEnd::Broken(len) = dialect.row_end(rest, true) {
        let row = rest.split_off(..len).unwrap();
        match dialect.header(row, grammar.is_some()) {
            Some(header) => grammar = Some(Grammar::Table(header)),
            None => rows.extend(grammar.as_ref().and_then(|grammar| fields(grammar, row, &[]))),
        }
    }
    rows
}

#[track_caller]
fn check(text: &str, expected: &[&str]) {
    let dialect = Dialect::of(text.as_bytes()).unwrap_or_else(|| panic!("no table: {text}"));
    assert_eq!(rows(dialect, text), expected, "{text}");
    assert_eq!(Dialect::of_csv(text.as_bytes()), dialect, "naming the kind changes a guess: {text}");
}

#[test]
fn the_header_is_found_under_whatever_stands_above_it() {
    let tops = [
        "",
        "\u{feff}",
        "sep=,\n",
        "# made by a tool, today\n",
        "#comment\n",
        "Export of errors\n",
        "Export of errors\n\n",
        "Errors, all of them\n",
        "Export,,\n,,\n",
        "Report,May,\n\n",
        "Report,from,2024-05-01\n",
        "Owner,Ann\nAccount,12345\nMade: 2024-05-01 10:00\nFilter: level=error\n\n",
    ];
    for (top, separator, end) in tops
        .into_iter()
        .flat_map(|top| [",", ";", "\t", "|"].map(|sep| (top, sep)))
        .flat_map(|(top, sep)| ["\n", "\r\n"].map(|end| (top, sep, end)))
    {
        let text =
            format!("{top}user,level,ms\nann,error,5\n\n# later\nbob,info,7\n").replace(',', separator);
        check(&text.replace('\n', end), &["user=ann ¦ level=error ¦ ms=5", "user=bob ¦ level=info ¦ ms=7"]);
    }
}

#[test]
fn the_kind_goes_by_all_the_rows() {
    check("sep=;\nhost;size,MB\na;1,5\n", &["host=a ¦ size,MB=1,5"]);
    check("host;load, avg;level\na;1,5;error\n", &["host=a ¦ load, avg=1,5 ¦ level=error"]);
    check("# user,level\nann,error\nbob,info\n", &["user=ann ¦ level=error", "user=bob ¦ level=info"]);
    check("# tool,version\nuser,ms\nann,5\n", &["user=ann ¦ ms=5"]);
    check("#,user\n1,ann\n", &["#=1 ¦ user=ann"]);
    check("msg,level\nlogin u=ann,error\n", &["msg=login u=ann ¦ level=error"]);
    check("\"Last, First\",level\nann,error\n", &["Last, First=ann ¦ level=error"]);
    check("a,b\nx,y,\np,q,\n", &["a=x ¦ b=y ¦ column3=", "a=p ¦ b=q ¦ column3="]);
    check("a,b\nx,y,z\np,q,r\n", &["a=x ¦ b=y ¦ column3=z", "a=p ¦ b=q ¦ column3=r"]);
    check("name,2023,2024\nann,1,2\n", &["name=ann ¦ 2023=1 ¦ 2024=2"]);
    check("#Fields: a b c\n1  \"x \"\"y\" 3 \n", &["a=1 ¦ b=x \"y ¦ c=3"]);
    check("#separator \\x09\n#fields\ta\tb\n\"x\\\\y\\x41\\n\t-\n", &["a=\"x\\yA\\n ¦ b=-"]);
    let hit = "10.0.0.1 - - [01/May/2024:10:00:01 +0000] \"GET / HTTP/1.1\" 500 7 \"-\" \"A (B, like C)\"\n";
    for lines in [hit, "{\"a\":1,\"b\":2}\n", "{\"a\":1, \"b\":2}\n", "a=1,b=2\n", "a=1, b=2\n", "up\n"] {
        for banner in ["start.sh: settings were found, applying them\n", "tool,version\n", "Title\n\na,b\n"] {
            assert_eq!(
                Dialect::of(format!("{banner}{}", lines.repeat(4)).as_bytes()),
                None,
                "{banner}{lines}"
            );
        }
    }
}

#[test]
fn naming_the_kind_loses_no_row() {
    let named = |text: &str| rows(Dialect::of_csv(text.as_bytes()), text);
    assert_eq!(named("2024-02-03 04:05:06 UTC,\"u\"\n"), ["column1=2024-02-03 04:05:06 UTC ¦ column2=u"]);
    assert_eq!(named("ann;1,5\nbob;2\n"), ["column1=ann ¦ column2=1,5", "column1=bob ¦ column2=2"]);
    for (index, count) in [(1, 2), (2, 1)] {
        let text = "ann,error\nbob,info\n";
        assert_eq!(
            rows(Dialect::of_csv(text.as_bytes()).with_numbered(text.as_bytes(), index), text).len(),
            count
        );
    }
    assert_eq!(named("5\n7\n"), ["column1=5", "column1=7"]);
    assert_eq!(named("user\nann\n#bob\n"), ["user=ann", "user=#bob"]);
    assert_eq!(named("day,2024-01-01\nann,5\n"), ["day=ann ¦ 2024-01-01=5"]);
    assert_eq!(named(",0,1\n0,5,7\n"), ["column1=0 ¦ 0=5 ¦ 1=7"]);
}

/// Cells come back as they were, from a writer that quotes as RFC 4180 says and from one that quotes nothing.
#[test]
fn generated_tables_come_back() {
    let mut rng = fastrand::Rng::with_seed(2);
    for round in 0..3000 {
        let (separator, quotes) =
            [(",", true), (";", true), ("\t", true), ("\t", false), ("|", false)][round % 5];
        let parts = ["a", "7", "x y", "\"", "\"hi", "5\"", ",", ";", "\n", separator];
        let parts = &parts[..if quotes { 9 + usize::from(separator != "\t") } else { 6 }];
        let mut cell = |_| String::from_iter((0..rng.usize(1..4)).map(|_| parts[rng.usize(..parts.len())]));
        let mut table = Vec::from_iter((0..6).map(|row| [row.to_string(), cell(0), cell(1)]));
        if !quotes {
            table[0][1] = "\"hi".into();
        }
        let written = |cell: &String| match quotes && (cell.contains(['"', '\n']) || cell.contains(separator))
        {
            true => format!("\"{}\"", cell.replace('"', "\"\"")),
            false => cell.clone(),
        };
        let lines = table.iter().map(|row| row.each_ref().map(written).join(separator) + "\n");
        let text = ["n", "a", "b\n"].join(separator) + &String::from_iter(lines);
        let expected = Vec::from_iter(table.iter().map(|[n, a, b]| format!("n={n} ¦ a={a} ¦ b={b}")));
        check(&text, &Vec::from_iter(expected.iter().map(String::as_str)));
    }
}
