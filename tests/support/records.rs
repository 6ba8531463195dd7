//! Seeded records that spell a few keys and values in every way that there is, and conditions on them.

use fastrand::Rng;

pub const KEYS: [&str; 7] = ["a", "b", "a.b", "user", "Level", "näme", "status"];
const TEXTS: [&str; 12] = [
    "error",
    "a/b/path",
    "/api/v1",
    "say \"hi\" now",
    "tab\there",
    "back\\slash",
    "日本語",
    "😀 ok",
    "",
    "500",
    "-",
    "1e3",
];
/// Those of a group are equal.
const NUMBERS: [&[&str]; 8] = [
    &["1000", "1e3", "1000.0", "0.1E+4", "10000e-1"],
    &["500", "5e2"],
    &["0", "-0", "0.00e7"],
    &["4915701", "4.915701e6", "49.15701e5", "491.5701e4", "4915.701e3", "49157.01e2", "491570.1e1"],
    &["9007199254740993123", "9.007199254740993123e18", "90071992547409.93123e5"],
    &["9007199254740993124"],
    &["-12.5", "-125e-1", "-1.25e1", "-0.125e2"],
    &["0.001234", "1234e-6", "12.34e-4"],
];

fn pick<T: Copy>(rng: &mut Rng, among: &[T]) -> T {
    among[rng.usize(..among.len())]
}

fn number(rng: &mut Rng) -> &'static str {
    let group = pick(rng, &NUMBERS);
    pick(rng, group)
}

/// `text` as a JSON string, in which some characters may have a needless escape.
pub fn string(rng: &mut Rng, text: &str) -> String {
    let is_odd = rng.u8(..6) == 0;
    let spelt = text.chars().map(|c| match c {
        _ if is_odd && rng.u8(..4) == 0 => {
            let digits =
                String::from_iter(c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
            if rng.bool() { digits } else { digits.to_uppercase().replace('U', "u") }
        }
        '/' if rng.bool() => "\\/".into(),
        '"' | '\\' | '\t' | '\n' => c.escape_default().to_string(),
        _ => c.to_string(),
    });
    format!("\"{}\"", String::from_iter(spelt))
}

fn value(rng: &mut Rng, depth: u8) -> String {
    match rng.u8(..if depth < 3 { 12 } else { 8 }) {
        0..3 => {
            let text = pick(rng, &TEXTS);
            string(rng, text)
        }
        3..6 => number(rng).into(),
        6 => {
            let text = number(rng);
            string(rng, text)
        }
        7 => pick(rng, &["true", "false", "null", "NaN", "-Infinity", "[]", "{}"]).into(),
        8 | 9 => object(rng, depth + 1),
        10 => format!("[{}]", Vec::from_iter((0..rng.u8(1..4)).map(|_| value(rng, depth + 1))).join(", ")),
        _ => {
            let inner = object(rng, depth + 1) + pick(rng, &["", "\n"]);
            string(rng, &inner)
        }
    }
}

pub fn object(rng: &mut Rng, depth: u8) -> String {
    let members = (0..rng.u8(1..5)).map(|_| {
        let key = pick(rng, &KEYS);
        format!("{}{}{}", string(rng, key), pick(rng, &[":", ":", ":", " : "]), value(rng, depth))
    });
    format!("{{{}}}", Vec::from_iter(members).join(","))
}

/// `text` with one character dropped, changed or added, or cut short.
pub fn spoil(rng: &mut Rng, text: &str) -> String {
    let mut chars = Vec::from_iter(text.chars());
    let (at, other) = (rng.usize(1..chars.len()), char::from(pick(rng, b"\"\\,:{}[]0.e-u \t\x01")));
    match rng.u8(..4) {
        0 => drop(chars.remove(at)),
        1 => chars[at] = other,
        2 => chars.insert(at, other),
        _ => chars.truncate(at),
    }
    chars.into_iter().collect()
}

/// A line of JSON, which is often followed by spoilt copies of itself: those have its shape up to their flaw.
pub fn json_lines(rng: &mut Rng) -> String {
    let record = object(rng, 0);
    let spoilt = Vec::from_iter((0..rng.u8(..3)).map(|_| spoil(rng, &record) + "\n"));
    record + pick(rng, &["\n", "\n", "\r\n"]) + &spoilt.concat()
}

/// Lines of any kind but a table's.
pub fn lines(rng: &mut Rng) -> String {
    match rng.u8(..8) {
        0 => format!("2024-05-01T10:00:00Z stdout F {}\n", object(rng, 0)),
        1 => {
            let pair = |rng: &mut Rng| format!("{}={}", pick(rng, &KEYS), value(rng, 2));
            format!("{} {}\n", pair(rng), pair(rng).replace("rr", "r\\x72"))
        }
        2 => format!(
            "::1 - bob [01/May/2024:10:00:00 +0000] \"GET /\\x61pi/v1\" {} 5\n",
            pick(rng, &["500", "1000"])
        ),
        _ => json_lines(rng),
    }
}

pub fn name(rng: &mut Rng) -> String {
    Vec::from_iter((0..pick(rng, &[1, 1, 1, 2, 2, 3])).map(|_| pick(rng, &KEYS))).join(".")
}

/// A value for a condition, as JSON.
pub fn operand(rng: &mut Rng) -> String {
    let text = pick(rng, &TEXTS);
    if rng.bool() { number(rng).into() } else { string(rng, text) }
}

pub fn condition(rng: &mut Rng, depth: u8) -> String {
    match rng.u8(..if depth < 2 { 12 } else { 8 }) {
        0..3 => format!("{} = {}", name(rng), operand(rng)),
        3 => format!("{} ~= {}", name(rng), pick(rng, &["/api", "rro", "\"hi\\\" no\"", "日本", "491"])),
        4 => format!("{} {} {}", name(rng), pick(rng, &["!=", "<", "<=", ">", ">="]), operand(rng)),
        5 => format!("{} in ({}, {})", name(rng), operand(rng), operand(rng)),
        6 => format!("exists({})", name(rng)),
        7 => format!("{} ~~= ^[a-z/]+$", pick(rng, &["user", "request_uri"])),
        8 => format!("not {}", condition(rng, depth + 1)),
        _ => format!(
            "({} {} {})",
            condition(rng, depth + 1),
            pick(rng, &["and", "or"]),
            condition(rng, depth + 1)
        ),
    }
}
