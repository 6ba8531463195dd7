use super::*;

/// Each unit of `text`, which is shown to the framer in pieces that end at `ends`.
fn units_in_pieces(
    framing: &Framing,
    text: &[u8],
    ends: impl Iterator<Item = usize>,
) -> Vec<(String, UnitKind)> {
    let (mut units, mut at, mut state) = (Vec::new(), 0, framing.start());
    for (end, sequel) in ends.map(|end| (end, Sequel::More)).chain([(text.len(), Sequel::End)]) {
        let piece = &text[at..end];
        let mut framer = Framer::new(framing, piece, state, sequel);
        while let Some(unit) = framer.next() {
            let Some(unit) = (if unit.kind == UnitKind::Line { framer.divide(&unit) } else { Some(unit) })
            else {
                break;
            };
            units.push((String::from_utf8_lossy(&piece[unit.range]).into_owned(), unit.kind));
        }
        (at, state) = (at + framer.at, framer.state);
    }
    assert_eq!(at, text.len());
    units
}

fn json(text: &str, path: Option<&str>) -> Framing {
    Framing::Json(JsonFraming::new(text.as_bytes(), path, &[]))
}

/// The records, with a `!` before each that is broken.
fn records(text: &str, path: Option<&str>) -> Vec<String> {
    let units = units_in_pieces(&json(text, path), text.as_bytes(), std::iter::empty());
    let shown = |(text, kind): (String, UnitKind)| match kind {
        UnitKind::Broken => Some(format!("!{}", text.trim())),
        UnitKind::Other => None,
        _ => Some(text.trim().into()),
    };
    units.into_iter().filter_map(shown).collect()
}

#[test]
fn json_records_are_found_however_they_are_laid_out() {
    let (a, b) = (r#"{"n":1}"#, r#"{"n":[{"m":2}],"s":"}{"}"#);
    for text in [
        format!("{a}\n{b}"),
        format!("{a}{b}\n"),
        format!("{a} {b}\r\n"),
        format!("[{a},{b}]"),
        format!("[\r\n  {a},\r\n  {b}\r\n]\r\n"),
        format!("[{a}\n,{b}]\n"),
        format!("[{a}]\nsome text\n[{b}]\n"),
        format!("{{\"Records\": [{a}, {b}]}}"),
        format!("{{\n \"r\": [\n  {a},\n  {b}\n ]\n}}\n"),
        format!("{a},\n{b}]\n"),
        format!("[{a},\n{b}"),
    ] {
        assert_eq!(records(&text, None), [a, b], "{text}");
    }
    let nested =
        format!(r#"{{"x":[{a}],"p":[{{"q.r":[{a}]}},{{"q":{{"r":{b},"z":1}}}},{{"q":{{"r":null}}}}]}}"#);
    assert_eq!(records(&nested, Some("p.q.r")), [a, b]);
}

#[test]
fn an_object_with_another_key_or_a_named_one_is_a_record_itself() {
    let line = r#"{"items":[{"n":1}],"level":"info"}"#;
    assert_eq!(records(line, None), [line]);
    let line = r#"{"items":[{"n":1}]}"#;
    let framing = Framing::Json(JsonFraming::new(b"", None, &["items.n".into()]));
    assert_eq!(
        units_in_pieces(&framing, line.as_bytes(), std::iter::empty()),
        [(line.into(), UnitKind::Record)]
    );
}

#[test]
fn a_broken_record_costs_no_other() {
    for cut in [
        r#"{"n":2,"s":"cut sho"#,
        r#"{"n":2,"s":"#,
        r#"{"n":2,"#,
        r#"{"n":[2,"#,
        "{\n  \"k\": 1,\n  \"n\": [\n    {\n      \"m\": x",
    ] {
        let expected = [r#"{"n":1}"#, &format!("!{cut}"), r#"{"n":3}"#, r#"{"n":4}"#];
        assert_eq!(records(&format!("{{\"n\":1}}\n{cut}\n{{\"n\":3}}\n{{\"n\":4}}\n"), None), expected);
    }
    assert_eq!(
        records(r#"[{"n":1},{"n":2,"s":"cut,{"n":3}]"#, None),
        [r#"{"n":1}"#, r#"!{"n":2,"s":"cut,"#, r#"{"n":3}"#]
    );
}

#[test]
fn parts_are_joined_only_where_their_ends_are_marked() {
    let docker = |log: &str| format!("{{\"log\":\"{log}\",\"stream\":\"stdout\"}}\n");
    let text = [docker(r"a\\n"), docker(r"b\n"), docker(r"c\n")].concat();
    let found = records(&text, None);
    assert_eq!(found.len(), 2);
    assert_eq!(join_parts(found[0].as_bytes()).unwrap(), docker(r"a\\nb\n").trim().as_bytes());
    assert_eq!(records(&[docker("a"), docker("b")].concat(), None).len(), 2);
    let cri = "2024-05-01T10:00:00Z stdout P a \n2024-05-01T10:00:01Z stdout F b\n";
    assert_eq!(join_parts(cri.as_bytes()).unwrap(), b"2024-05-01T10:00:00Z stdout P a b\n");
    assert!(records(&cri.replace("stdout F", "stderr F"), None)[0].starts_with('!'));
}

#[test]
fn units_do_not_depend_on_pieces_and_start_at_every_sure_start() {
    const PARTS: &[&str] = &[
        "{\"a\":1}",
        "{\"a\":",
        "{\"r\":[",
        "{",
        "[",
        "]",
        "}",
        "]}",
        ",",
        ",\n",
        "\n",
        "\n",
        "\n",
        "\n  ",
        " ",
        "\"k\":",
        "\"s",
        "1",
        "text ",
        "\r\n",
        "2024-05-01T10:00:00Z stdout P x\n",
        "2024-05-01T10:00:00Z stdout F y\n",
    ];
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..20_000 {
        let text = String::from_iter((0..rng.usize(..24)).map(|_| PARTS[rng.usize(..PARTS.len())]));
        let (framing, bytes) =
            (json(&text, rng.bool().then_some("r").filter(|_| rng.bool())), text.as_bytes());
        let whole = units_in_pieces(&framing, bytes, std::iter::empty());
        let ends = memchr::memchr_iter(b'\n', bytes).map(|at| at + 1);
        assert_eq!(units_in_pieces(&framing, bytes, ends.filter(|_| rng.bool())), whole, "{text:?}");
        if let Some(start) = framing.next_start(bytes, 0) {
            let rest = units_in_pieces(&framing, &bytes[start..], std::iter::empty());
            let shown = |units: &[(String, UnitKind)]| {
                Vec::from_iter(units.iter().filter(|(_, kind)| *kind != UnitKind::Other).cloned())
            };
            assert!(shown(&whole).ends_with(&shown(&rest)), "{text:?} from {start}");
        }
    }
}
