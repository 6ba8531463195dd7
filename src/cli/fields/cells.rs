//! Writes the rows of a table as TSV, CSV or JSON lines, in a way that is safe for the text of strangers.

use std::io::{self, Write};

use clap::ValueEnum;
use harc::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(super) enum Style {
    #[default]
    Tsv,
    Csv,
    Jsonl,
}

pub(super) struct Rows<W> {
    pub out: W,
    style: Style,
    is_terminal: bool,
    /// Each column's name, as JSON with a colon after it.
    keys: Vec<Vec<u8>>,
    line: Vec<u8>,
}

/// Whether a spreadsheet would run `text`. It would not run a negative number, or a lone dash.
fn is_formula(text: &[u8]) -> bool {
    let is_number = || {
        matches!(text.last(), Some(b'0'..=b'9'))
            && str::from_utf8(text).is_ok_and(|text| text.parse::<f64>().is_ok())
    };
    match (text, text.trim_ascii_start()) {
        ([b'\t' | b'\r', ..], _) | (_, [b'=' | b'@', ..]) => true,
        (_, [b'+' | b'-', _, ..]) => !is_number(),
        _ => false,
    }
}

fn tsv_cell(text: &[u8], out: &mut Vec<u8>) {
    for piece in text.split_inclusive(|byte| matches!(byte, b'\t' | b'\n' | b'\r' | b'\\')) {
        match piece {
            [plain @ .., last @ (b'\t' | b'\n' | b'\r' | b'\\')] => {
                out.extend_from_slice(plain);
                out.extend(last.escape_ascii());
            }
            plain => out.extend_from_slice(plain),
        }
    }
}

/// Whether `name` is one such as `@line` or `@2`, which calls no function and refers to no cell.
fn is_plain_at_name(name: &[u8]) -> bool {
    name.strip_prefix(b"@")
        .is_some_and(|rest| rest.iter().all(u8::is_ascii_lowercase) || rest.iter().all(u8::is_ascii_digit))
}

fn csv_cell(text: &[u8], is_name: bool, out: &mut Vec<u8>) {
    // Where spreadsheets divide at semicolons or tabs, a formula could start after one.
    let quote = &b"\""[..text.iter().any(|byte| b",\"\n\r;\t".contains(byte)).into()];
    out.extend_from_slice(quote);
    out.extend((is_formula(text) && !(is_name && is_plain_at_name(text))).then_some(b'\''));
    for piece in text.split_inclusive(|&byte| byte == b'"') {
        out.extend_from_slice(piece);
        out.extend(piece.ends_with(b"\"").then_some(b'"'));
    }
    out.extend_from_slice(quote);
}

/// Spells out the control characters in `line[start..]`, and bytes that are not UTF-8.
fn disarm(line: &mut Vec<u8>, start: usize, style: Style) {
    for chunk in line.split_off(start).utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                _ if !c.is_control() => line.extend(c.encode_utf8(&mut [0; 4]).bytes()),
                '\t' if style == Style::Jsonl => line.push(b' '),
                _ if style == Style::Jsonl || !c.is_ascii() => {
                    line.extend(format!("\\u{:04x}", u32::from(c)).bytes())
                }
                _ => line.extend((c as u8).escape_ascii()),
            }
        }
        line.extend(chunk.invalid().escape_ascii());
    }
}

/// `text` on one line, with nothing in it that a terminal would obey.
pub(super) fn for_terminal(text: &[u8]) -> String {
    let mut line = text.to_vec();
    disarm(&mut line, 0, Style::Tsv);
    String::from_utf8_lossy(&line).into()
}

impl<W: Write> Rows<W> {
    pub fn new(out: W, style: Style, is_terminal: bool) -> Self {
        Self { out, style, is_terminal, keys: Vec::new(), line: Vec::new() }
    }

    /// Names the columns. Only CSV has a header.
    pub fn start<'a>(&mut self, names: impl Iterator<Item = &'a str> + Clone) -> io::Result<()> {
        self.keys =
            names.clone().map(|name| format!("{}:", serde_json::Value::from(name)).into_bytes()).collect();
        if self.style == Style::Csv {
            self.write_row(names.map(|name| Value::Text(name.as_bytes())), true)
        } else {
            Ok(())
        }
    }

    /// What a row shows for null, where that must not be taken for an empty text.
    pub fn spelt<'a>(&self, value: Value<'a>) -> Value<'a> {
        if value == Value::Null && self.style != Style::Jsonl { Value::Text(b"null") } else { value }
    }

    pub fn write<'a>(&mut self, values: impl IntoIterator<Item = Value<'a>>) -> io::Result<()> {
        self.write_row(values, false)
    }

    fn write_row<'a>(
        &mut self,
        values: impl IntoIterator<Item = Value<'a>>,
        is_header: bool,
    ) -> io::Result<()> {
        let (line, style) = (&mut self.line, self.style);
        line.clear();
        line.extend((style == Style::Jsonl).then_some(b'{'));
        for (column, (key, value)) in self.keys.iter().zip(values).enumerate() {
            line.extend((column > 0).then_some(if style == Style::Tsv { b'\t' } else { b',' }));
            let (start, text) =
                (line.len(), value.text().filter(|_| value != Value::Null).unwrap_or_default());
            match style {
                Style::Tsv => tsv_cell(text, line),
                Style::Csv => csv_cell(text, is_header, line),
                Style::Jsonl => {
                    line.extend_from_slice(key);
                    value.write_json(line);
                }
            }
            if self.is_terminal {
                disarm(line, start, style);
            }
        }
        line.extend_from_slice(match style {
            Style::Jsonl => b"}\n",
            // Readers of CSV pass over an empty line.
            Style::Csv if line.is_empty() => b"\"\"\n",
            _ => b"\n",
        });
        self.out.write_all(line)
    }
}
