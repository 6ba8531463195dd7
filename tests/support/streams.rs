//! Valid columns streams that the encoder would never write: slots in odd places, columns that mix texts and numbers,
//! memories that are read before they are set, and templates that do not end their lines.

use fastrand::Rng;
use harc::internals::{BlockDecoder, Kernel, text_of_rows};

use crate::frames::{columns_body, varint};

/// What a column may hold. A shape is written as its prefix, a `#` for each digit of its width or `%` if that is
/// hexadecimal, and its tail.
pub struct Holds {
    pub texts: &'static [&'static str],
    pub shapes: &'static [&'static str],
}

/// A stream, and the text that it stands for.
pub struct Odd {
    pub stream: Vec<u8>,
    pub text: Vec<u8>,
}

#[derive(Default)]
struct Column {
    flags: u8,
    description: Vec<u8>,
    shapes: usize,
    heads: [Vec<u8>; 2],
    shape_ids: Vec<u8>,
    text: Vec<u8>,
    listed: usize,
}

const NUMERIC: u8 = 4;
const KEYED: u8 = 8;

fn shape(written: &str) -> Vec<u8> {
    let is_digit = |c| matches!(c, '#' | '%');
    let (first, last) = (written.find(is_digit).unwrap(), written.rfind(is_digit).unwrap());
    let (prefix, tail) = (&written.as_bytes()[..first], &written.as_bytes()[last + 1..]);
    let (radix, unused) = if written.contains('%') { (0xe0, 8) } else { (0, 6) };
    [&[(last - first) as u8 | radix, unused << 4, prefix.len() as u8], prefix, &[tail.len() as u8], tail]
        .concat()
}

impl Column {
    fn new(rng: &mut Rng, holds: &Holds, index: usize, count: usize) -> Self {
        let mut column = Self { flags: rng.u8(..4), shapes: holds.shapes.len(), ..Self::default() };
        if rng.u8(..3) == 0 {
            column.flags |= KEYED;
            column.description.extend([2 + rng.u8(..count as u8), rng.u8(..2)]);
        }
        if column.shapes > 0 {
            column.flags |= NUMERIC;
            let term = [0, 2 + index as u8, 2 + rng.u8(..=index as u8)][rng.usize(..3)];
            column.description.push(term);
            column.description.extend(varint(2 * [0, 0, 97, 12_340][rng.usize(..4)]));
            column.description.push(column.shapes as u8);
            column.description.extend(holds.shapes.iter().flat_map(|written| shape(written)));
        }
        column
    }

    /// Unless it is `careless`, it repeats only what has been set.
    fn add_value(&mut self, rng: &mut Rng, holds: &Holds, field: usize, careless: bool) {
        let is_first = self.heads.iter().all(Vec::is_empty);
        let head = match rng.u8(..8) {
            0 | 1 if careless || !is_first => 0,
            2 if careless && self.flags & KEYED != 0 => 1,
            3 | 4 if self.flags & 3 != 0 && self.listed > 0 => 3 + rng.usize(..self.listed.min(3)) as u8,
            _ if self.shapes > 0 && (holds.texts.is_empty() || rng.u8(..4) > 0) => {
                self.shape_ids.extend((self.shapes > 1).then(|| rng.u8(..self.shapes as u8)));
                self.listed += 1;
                84 + rng.u8(..16)
            }
            _ => {
                // Later texts are the rarer.
                let text = holds.texts[rng.usize(..holds.texts.len()).min(rng.usize(..holds.texts.len()))];
                self.text.extend(text.bytes().chain([b'\n']));
                self.listed += 1;
                2
            }
        };
        self.heads[field].push(head);
    }
}

/// A stream of some `rows` uses of `templates`, in which `<` and `>` around a letter make a slot for that one of
/// `columns`. A template ends its line only if it ends with a newline.
pub fn odd_stream(rng: &mut Rng, templates: &[String], columns: &[Holds], rows: usize) -> Odd {
    let mut all = Vec::from_iter(
        columns.iter().zip(1..).map(|(holds, at)| Column::new(rng, holds, at, columns.len() + 1)),
    );
    let (mut written, mut slots) = (Vec::new(), vec![Vec::new(); templates.len()]);
    for (template, slots) in templates.iter().zip(&mut slots) {
        let mut rest = template.as_bytes();
        while !matches!(rest, [] | [b'\n']) {
            if let [b'<', letter @ b'a'..=b'z', b'>', after @ ..] = rest {
                let (column, field) = (usize::from(letter - b'a'), rng.usize(..2));
                written.extend([1, (1 + 2 * column + field) as u8]);
                slots.push((column, field));
                rest = after;
            } else {
                written.extend(b"\x01\x02\n".contains(&rest[0]).then_some(2).into_iter().chain([rest[0]]));
                rest = &rest[1..];
            }
        }
        written.extend(if rest.is_empty() { &[1, 0][..] } else { rest });
    }
    // Four long lines in the middle make room for the streams within the format's limits.
    let filler = format!("{{\"filler\":\"{}\"}}\n", ".".repeat(200 + 8 * rows + written.len()));
    written.extend(filler.bytes());
    slots.push(Vec::new());

    let (mut order, careless) = (Vec::new(), rng.u8(..4) == 0);
    for row in 0..slots.len() + rows {
        let template = if row < slots.len() { row } else { rng.usize(..templates.len()) };
        order.push(if row < slots.len() { 2 } else { 3 + template as u8 });
        order.extend(if row + 1 == slots.len() { &[0; 3][..] } else { &[] });
        for &(column, field) in &slots[template] {
            all[column].add_value(rng, &columns[column], field, careless);
        }
    }

    let (mut layout, mut pools) = (vec![all.len() as u8 + 1, 1, 1], <[Vec<u8>; 6]>::default());
    let mut name = |layout: &mut Vec<u8>, pool: usize, stream: &[u8]| {
        layout.extend(varint(2 * stream.len()));
        pools[pool].extend(stream);
    };
    [(0, &order[..]), (2, &[]), (3, &written)]
        .into_iter()
        .for_each(|(pool, stream)| name(&mut layout, pool, stream));
    for column in &all {
        layout.extend([&[column.flags], &column.description[..], &[2]].concat());
        column.heads.iter().for_each(|heads| name(&mut layout, usize::from(column.shapes > 0), heads));
        let streams = [
            (column.flags & 3 != 0, 2, &[][..]),
            (column.shapes > 0, 4, &[]),
            (column.shapes > 1, 5, &column.shape_ids),
            (true, 3, &column.text),
        ];
        for (_, pool, stream) in streams.into_iter().filter(|(is_present, ..)| *is_present) {
            name(&mut layout, pool, stream);
        }
    }
    let body = columns_body(9, &layout, pools.each_ref().map(Vec::as_slice));
    // The rows give the length, which the decoder needs. It then confirms that the stream is valid, and its text.
    let mut decoder = BlockDecoder::new(Kernel::chosen());
    let stream = [&[9], &body[..]].concat();
    let of_rows = text_of_rows(&mut decoder, &stream).expect("its rows can be read");
    let mut text = vec![0; of_rows.len()];
    decoder.decode(9, &body, &mut text).expect("the stream is valid");
    assert!(text == of_rows, "the rows have another text");
    Odd { stream, text }
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

/// A stream over a few letters and digits, in which a short pattern often lies across slots and rows.
pub fn jumble(rng: &mut Rng) -> Odd {
    const COLUMNS: [Holds; 6] = [
        Holds { texts: &["ab", "ba", "", "abab", "a b", "1a", "\u{e9}", "xabax", "B"], shapes: &[] },
        Holds { texts: &["x", "y z", "aba"], shapes: &[] },
        Holds { texts: &[], shapes: &["#"] },
        Holds { texts: &["-", "123"], shapes: &["a##", "#.00", "1#b"] },
        Holds { texts: &[], shapes: &["%%", "#:0"] },
        Holds { texts: &[], shapes: &["a\n#", "#\nb"] },
    ];
    const PARTS: [&str; 20] = [
        "<a>", "<a>", "<b>", "<c>", "<c>", "<d>", "<e>", " ", " ", "; ", "a", "b", "ab", "1", ".", "\u{e9}",
        "\u{212a}", "xyz", "\x01", "\r",
    ];
    let (is_ragged, has_inner_newlines) = (rng.u8(..3) == 0, rng.u8(..10) == 0);
    let newline = pick(rng, &["\n", "<f>"]);
    let templates = Vec::from_iter((0..rng.usize(1..7)).map(|_| {
        let parts = (0..rng.usize(..7))
            .map(|_| if has_inner_newlines && rng.u8(..6) == 0 { newline } else { pick(rng, &PARTS) });
        String::from_iter(parts) + if is_ragged && rng.bool() { "" } else { "\n" }
    }));
    let rows = rng.usize(..60);
    odd_stream(rng, &templates, &COLUMNS[..5 + usize::from(has_inner_newlines)], rows)
}

/// An extended pattern that is made from a piece of `text`, and may only nearly match there.
pub fn pattern_from(rng: &mut Rng, text: &[u8]) -> String {
    let start = loop {
        match rng.usize(..text.len()) {
            at if text[at] != b'.' || rng.u8(..200) == 0 => break at,
            _ => {}
        }
    };
    let piece = String::from_utf8_lossy(&text[start..text.len().min(start + rng.usize(3..12))]);
    let parts = piece.chars().filter(|&c| c != '\n').map(|c| match rng.u8(..24) {
        0 | 1 => ".".into(),
        2 => pick(rng, &[r"\d", r"\w", "[a-c1]", "[^ ]", "a", "1", "k", r"\b", "b?", ".*", "(a|1 )"]).into(),
        _ => format!(r"\x{{{:x}}}", c as u32),
    });
    let body = String::from_iter(parts);
    [pick(rng, &["", "", "", "", "(?i)", "^", r"\b"]), &body, pick(rng, &["", "", "", "", "", "$", r"\b"])]
        .concat()
}

/// Columns of records. The first few hold only what a field usually does, and the others now and then what changes a record.
const RECORD_COLUMNS: [Holds; 12] = [
    Holds { texts: &[], shapes: &["#"] },
    Holds { texts: &["7", "200", "-1.5e3"], shapes: &["#.00", "-#"] },
    Holds { texts: &["info", "warn", "x", "n"], shapes: &[] },
    Holds { texts: &["10.0.0.1"], shapes: &["10.0.#.0"] },
    Holds {
        texts: &["GET /a HTTP/1.1", "POST /b?n=2 HTTP/1.0", "-", "x=1 n=2", r#"{\"n\":5}"#, r"a\\", ""],
        shapes: &[],
    },
    Holds { texts: &["200", "-", "true", "null"], shapes: &["#"] },
    Holds { texts: &["01", "1e", "a.b"], shapes: &["##", "%", "#0"] },
    Holds {
        texts: &[
            "ok",
            "a b",
            r#"a","n":"9"#,
            r#"a" n="9"#,
            r"a\",
            "a{",
            "a] ",
            "[1] ",
            r"\x2",
            r"\u00",
            "\t",
            "",
        ],
        shapes: &[],
    },
    Holds {
        texts: &["5", "5 n=6", r#"5,"n":6"#, "5}{", "[", "{", "'a", "a|b", "CEF:0", "a,", "n="],
        shapes: &["#"],
    },
    Holds { texts: &["2024-05-01 10:00:00,123"], shapes: &["2024-05-0# 00:00:00,000"] },
    Holds { texts: &["a]", " ", "__REALTIME_TIMESTAMP", " n=1 ", "83069170000", "\u{e9}"], shapes: &["id#"] },
    Holds { texts: &["1", "1", "104"], shapes: &[] },
];

/// The names that [`records`] has fields of.
pub const RECORD_NAMES: [&str; 14] = [
    "n",
    "n",
    "x",
    "o.n",
    "x.n",
    "o",
    "list",
    "list[1]",
    "N",
    "status",
    "request_uri",
    "remote_addr",
    "body_bytes_sent",
    "http_referer",
];

fn record_template(rng: &mut Rng, kind: u8, wildness: u8) -> String {
    let parts = |rng: &mut Rng, usual: &[&str], odd: &[&str], separator: &str| {
        let parts = (0..rng.usize(1..5))
            .map(|_| if rng.u8(..20) < wildness { pick(rng, odd) } else { pick(rng, usual) });
        Vec::from_iter(parts).join(separator)
    };
    let pairs = |rng: &mut Rng| {
        let usual = [
            "n=<a>",
            "n=<b>",
            r#"x="<e>""#,
            "x=<c>",
            "y=<d>",
            r#"y="took <a> ms""#,
            "<j>",
            "[<a>]",
            "y=<f>",
            r#""<k>""#,
        ];
        let odd = [
            "n=?",
            "y=?",
            r#"y="?""#,
            r#"x="? ?""#,
            r#""?"#,
            "?=1",
            "?",
            "y=??",
            "y='?'",
            "y=?,n=1",
            "t:n=?",
            r#"y="{?""#,
            r#"y="? ""#,
            "(y=?",
            "?)",
            r#"y="\?""#,
            "y=[?",
            r#"[1] "?""#,
            "?|a|b|c|d|e|f|n=1",
            r#"{"n":?}"#,
            "y=?,",
            r#"y="[1] ""#,
        ];
        parts(rng, &usual, &odd, " ")
    };
    let template = match kind {
        0 => {
            let usual = [
                r#""n":<a>"#,
                r#""n":<b>"#,
                r#""x":"<e>""#,
                r#""x": "<c>""#,
                r#""y":"<j> <k>""#,
                r#""o":{"n":<a>,"y":<b>}"#,
                r#""list":[<a>, "<c>"]"#,
            ];
            let odd = [
                r#""n":?"#,
                r#""y":?"#,
                r#""y":"?""#,
                r#""x":"?""#,
                r#""?":<a>"#,
                r#""y":??"#,
                r#""y":-?"#,
                r#""y":"\?""#,
                r#""y":"\u00?""#,
                r#""N":[<l>,<l>],"?":1"#,
                r#""N":[<l>],"y":"<k>""#,
                r#""x":"{\"n\":?}""#,
                r#""y":[{"n":?}]"#,
                "?",
                r#""o.n":"?""#,
                "\"y\":\n1",
            ];
            format!("{{{}}}", parts(rng, &usual, &odd, ","))
        }
        1 => pairs(rng),
        _ => {
            let mut line = String::from(r#"<d> - - [<a>/May/2024:<a> +0000] "<e>" <f> <a> "<k>" "<e>""#);
            if rng.u8(..10) < wildness {
                let slots = Vec::from_iter(line.match_indices('<').map(|(at, _)| at));
                let at = pick(rng, &slots);
                line.replace_range(at..at + 3, pick(rng, &["?", "?", "? ?", r#""?""#]));
            }
            if rng.u8(..4) == 0 { format!("{line} {}", pairs(rng)) } else { line }
        }
    };
    let any_slot = |rng: &mut Rng| format!("<{}>", char::from(b'a' + rng.u8(..RECORD_COLUMNS.len() as u8)));
    let filled = template.chars().map(|c| if c == '?' { any_slot(rng) } else { c.into() });
    String::from_iter(filled) + ["\n", "\n", "\r\n"][rng.usize(..3)]
}

/// A stream of JSON, pairs or an access log, in which some values change how their line is read.
pub fn records(rng: &mut Rng) -> Odd {
    let (kind, wildness) = (rng.u8(..4), pick(rng, &[0, 2, 6]));
    let mut templates = vec![String::from("first\n"), "second\n".into(), "third\n".into()];
    templates.truncate(rng.usize(..4));
    for _ in 0..rng.usize(1..5) {
        let kind = if kind == 3 { rng.u8(..3) } else { kind };
        templates.push(record_template(rng, kind, wildness));
    }
    if rng.u8(..8) == 0 {
        // Two rows make a line, wherever they happen to follow each other.
        let last = templates.pop().unwrap();
        let (start, end) = last.split_at(last.find([',', ' ']).unwrap_or(0));
        templates.extend([start.into(), end.into()]);
    }
    let rows = rng.usize(5..40);
    odd_stream(rng, &templates, &RECORD_COLUMNS, rows)
}

/// A query for [`records`], and the names to count by.
pub fn question(rng: &mut Rng) -> (harc::Query, Vec<&'static str>) {
    let format =
        harc::RecordFormat::named(pick(rng, &["auto", "auto", "auto", "auto", "json", "logfmt", "access"]));
    let mut query = harc::Query::new().records(format.unwrap());
    let has_condition = rng.bool();
    if has_condition {
        let test = pick(rng, &["> 10", "< 200", "= 7", "!= info", "~= 1", "= 200", "> 1s"]);
        let condition = format!("{}\"{}\" {test}", pick(rng, &["", "", "not "]), pick(rng, &RECORD_NAMES));
        query = query.satisfying(harc::Condition::new(&condition).unwrap());
    }
    (query, Vec::from_iter((0..rng.usize(usize::from(!has_condition)..3)).map(|_| pick(rng, &RECORD_NAMES))))
}

/// A count by the first of `names`, with statistics of any second one.
pub fn totals(names: &[&str]) -> harc::Totals {
    let [by, measured] = names else { return harc::Totals::new().by(names.iter().copied()) };
    let statistics = ["sum", "p50", "max"].map(|function| format!("{function}(\"{measured}\")"));
    harc::Totals::new().by([*by]).measuring(&format!("count, {}", statistics.join(", "))).unwrap()
}
