//! Values as their formats define them.

use harc_text::record::Grammar;

use super::fields;

#[track_caller]
fn check(line: &str, names: &[&str], expected: &str) {
    assert_eq!(fields(&Grammar::Any, line.as_bytes(), names).as_deref(), Some(expected), "{line}");
}

#[test]
fn a_stray_quote_hides_no_pair() {
    for line in [
        r#"size=5" user=bob"#,
        r#"q=a"b user=bob"#,
        r#"5" disk user=bob"#,
        r#"who='bo user=bob note=it's"#,
        r#"who='bo user=bob note='x'"#,
        r#"q="a user=bob msg="up""#,
        r#"said "so user=bob"#,
        r#"said "so user=bob msg="up""#,
        r#"msg="say "hi" user=ann now" user=bob"#,
        r#""GET /?a=1 user=ann" user=bob"#,
    ] {
        check(line, &["user"], "user=bob");
    }
    check("note='it's fine' n=1", &[], "note=it's fine ¦ n=1");
}

#[test]
fn keys_are_whole_and_values_end_where_they_should() {
    check(
        r#"sample#load=1 items[0]=2 "user id"=3 p99%=4 http:status=5 cs(Host)=6"#,
        &[],
        "sample#load=1 ¦ items[0]=2 ¦ user id=3 ¦ p99%=4 ¦ http:status=5 ¦ cs(Host)=6",
    );
    check("http:status=5 status=200", &["status", "http:status"], "status=200 ¦ http:status=5");
    check("INFO:root:user=bob", &[], "user=bob");
    check("10:00:00 sshd:user=bob", &["user"], "user=bob");
    check("from=<>, status=expired, returned to sender", &[], "from=<> ¦ status=expired");
    check("list=a,b sep=, or so", &[], "list=a,b ¦ sep=,");
    check("[a=1][b=x[2]] (c=3)", &[], "a=1 ¦ b=x[2] ¦ c=3");
    check("a=1|b=2|c=3", &[], "a=1 ¦ b=2 ¦ c=3");
    check("GET /a;b=1 /c?d=2,e=3 http://h:f=4 n=5", &[], "n=5");
    check("\x1b[36muser\x1b[0m=bob", &[], "user=bob");
}

#[test]
fn each_format_has_its_own_escapes() {
    check(r#"m="\a\v\U0001F600\u00e9\x41\303\251\033""#, &[], "m=\x07\x0b😀éAé\x1b");
    check(r#"p="C:\apps\old\2024""#, &[], r"p=C:\apps\old\2024");
    check(
        "<14>1 - h app - - [r@1 p=\"/a[1\\]\\n\\\"\"] \u{feff}level=error",
        &[],
        r#"p=/a[1]\n" ¦ level=error"#,
    );
    check(
        r#"May 1 h CEF:0|V\|W|P|1|9|a=b|3|act=drop "it" now  url=/?q=1 msg=x\=y z\=1\\\n dpt=22"#,
        &["deviceVendor", "name", "severity", "act", "url", "msg", "dpt", "z"],
        "deviceVendor=V|W ¦ name=a=b ¦ severity=3 ¦ act=drop \"it\" now ¦ url=/?q=1 ¦ msg=x=y z=1\\\n ¦ dpt=22",
    );
}

#[test]
fn a_journals_bytes_are_text() {
    let time = r#""__REALTIME_TIMESTAMP":"1""#;
    check(&format!(r#"{{{time},"MESSAGE":[27,97,34]}}"#), &["MESSAGE"], "MESSAGE=\x1ba\"");
    check(&format!(r#"{{ {time}, "MESSAGE" : [ 110, 61, 49 ] }}"#), &["MESSAGE.n"], "MESSAGE.n=1");
    check(&format!(r#"{{{time},"A":["x",[121]],"b":[121]}}"#), &["A", "b"], r#"A=["x","y"] ¦ b=[121]"#);
    check(r#"{"PORTS":[80,81]}"#, &[], "PORTS=[80,81]");
}

#[test]
fn records_inside_a_string_are_reached() {
    check(r#"{"log":"sev=warn took=4\n"}"#, &["log.took", "took"], "log.took=4");
    check(r#"{"log":"a=1 b=2","m":"so x=1"}"#, &[], "log=a=1 b=2 ¦ log.a=1 ¦ log.b=2 ¦ m=so x=1");
    check(r#"{"log":"INFO {\"a\":{\"b\":\"c=1\"}}\n"}"#, &["log.a.b.c"], "log.a.b.c=1");
    let hit = r#"- - [03/Feb/2024:04:05:08 +0000] "GET /a HTTP/1.1" 503 12"#;
    check(&format!(r#"{{"log":{:?}}}"#, format!("192.0.2.4 {hit}\n")), &["log.status"], "log.status=503");
    check(
        &format!(r#""192.0.2.4, ::1" {hit}"#),
        &["remote_addr", "status"],
        "remote_addr=192.0.2.4, ::1 ¦ status=503",
    );
}

#[test]
fn an_index_names_one_element() {
    let line = r#"{"p":[{"q":"r"}, {"q":"s","t":[1,[2,3]]} ],"k[0]":4,"e":[],"s":"[5,6]"}"#;
    let names = ["p[1].q", "p[1].t[1][0]", "p[2]", "p.t[0]", "k[0]", "e[0]", "s[1]", "p[0]", "p[x]"];
    check(line, &names, r#"p[1].q=s ¦ p[1].t[1][0]=2 ¦ p.t[0]=1 ¦ k[0]=4 ¦ s[1]=6 ¦ p[0]={"q":"r"}"#);
    check("ids=[7,8] n=1", &["ids[1]", "ids"], "ids[1]=8 ¦ ids=[7,8]");
}

/// A search to the line's end for each pair would take hours on these.
#[test]
fn long_lines_of_odd_pairs_are_read_in_one_pass() {
    for part in ["[a=1]", "a=1,", "a=[ ", "a='b ", "a=\"b ", "\"a\":", "a:b=1 ", "?a=", "a[0]", "\\\""] {
        let line = format!("a=1,b=2,{} z=1", part.repeat(300_000));
        check(&line, &["z"], "z=1");
    }
}

/// Pairs that are written as Go's logfmt writes them come back as they were, whatever is in their values.
#[test]
fn generated_pairs_come_back() {
    let parts = ["a", "7", " ", "\"", "=", "\\", " k0=", "é", "\n", ",x", ":", "/", "?", "&", "]", "("];
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let mut value = |_| String::from_iter((0..rng.usize(..6)).map(|_| parts[rng.usize(..parts.len())]));
        let values = Vec::from_iter((0..4).map(&mut value));
        let written = |value: &String| match value.contains([' ', '"', '=', '\n']) {
            true => format!("{value:?}"),
            false => value.clone(),
        };
        let pairs = |show: &dyn Fn(&String) -> String| {
            Vec::from_iter(values.iter().enumerate().map(|(key, value)| format!("k{key}={}", show(value))))
        };
        check(&pairs(&written).join(" "), &["k0", "k1", "k2", "k3"], &pairs(&String::clone).join(" ¦ "));
    }
}

#[cfg(feature = "regex")]
#[test]
fn patterns_are_tried_in_order_on_any_bytes() {
    use harc_text::record::{Found, RecordReader};

    let regexes =
        [r"u=(?<u>\w+) (?<v>.)$", r"(?<u>\d)"].map(|text| regex_automata::meta::Regex::new(text).unwrap());
    let (grammar, mut reader) = (Grammar::Extracted(regexes.into()), RecordReader::new(Found::every()));
    let cases: [(&[u8], &[&[u8]]); _] =
        [(b"1 \xff u=caf\xe9 \x80\n", &[b"caf\xe9", b"\x80"]), (b"\xe9 2 u=", &[b"2"]), (b"none", &[])];
    for (line, values) in cases {
        assert_eq!(reader.read(&grammar, line, 0..line.len()), !values.is_empty());
        assert_eq!(Vec::from_iter(reader.found.all().map(|(_, value)| value.text)), values);
    }
}
