//! Reads a line's level and message, from its header or from the keys that JSON and logfmt have for them.

use std::ops::Range;

use super::header::Header;
use super::token::without_offset;
use crate::record::Severity;
use crate::record::{Found, Grammar, Kind, RecordReader, Value};

/// The keys that hold a message, the likeliest first. The last two hold a whole line that a collector has wrapped.
const MESSAGE_KEYS: [&str; 14] = [
    "message",
    "msg",
    "Message",
    "@message",
    "@m",
    "@mt",
    "short_message",
    "fields.message",
    "jsonPayload.message",
    "textPayload",
    "event",
    "body",
    "MESSAGE",
    "log",
];
const WRAPPER_KEYS: usize = 2;
/// The keys that hold a level.
const LEVEL_KEYS: [&str; 16] = [
    "level",
    "severity",
    "lvl",
    "levelname",
    "loglevel",
    "log_level",
    "log.level",
    "Level",
    "LogLevel",
    "@level",
    "@l",
    "level_name",
    "severity_text",
    "severityText",
    "PRIORITY",
    "s",
];

/// The level that a field names. Syslog counts from 0 to 7, and Bunyan and Pino in tens.
fn level_of_value(text: &[u8]) -> Option<Severity> {
    use Severity::*;
    match *text {
        [digit @ b'0'..=b'7'] => Some(Severity::of_syslog(digit - b'0')),
        [tens @ b'1'..=b'6', b'0'] => {
            Some([Trace, Debug, Info, Warn, Error, Fatal][usize::from(tens - b'1')])
        }
        _ => Severity::of_value(without_offset(text).unwrap_or(text)),
    }
}

/// `line` without the escape sequences that colour it, which is put in `spare` if it has any.
pub fn without_colours<'a>(line: &'a [u8], spare: &'a mut Vec<u8>) -> &'a [u8] {
    if memchr::memchr(0x1b, line).is_none() {
        return line;
    }
    spare.clear();
    for (i, piece) in line.split(|&byte| byte == 0x1b).enumerate() {
        let parameters = piece.strip_prefix(b"[").filter(|_| i > 0);
        let len = parameters.and_then(|text| text.iter().position(|byte| !b"0123456789;?".contains(byte)));
        let len = len.filter(|len| piece[len + 1].is_ascii());
        spare.extend_from_slice(&piece[len.map_or(0, |len| len + 2)..]);
    }
    spare
}

/// What the text after a line's header is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Structure {
    Prose,
    Json,
    Pairs,
}

impl Structure {
    pub fn of(text: &[u8]) -> Self {
        let key =
            text.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"_@.-".contains(byte)).count();
        match text.strip_prefix(b"{").map(<[u8]>::trim_ascii_start) {
            Some([b'"', ..]) => Self::Json,
            _ if key > 0 && text.get(key) == Some(&b'=') => Self::Pairs,
            _ => Self::Prose,
        }
    }
}

/// What a line says of itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Parts<'a> {
    pub level: Option<Severity>,
    /// The value of its message's key, if it has one, and otherwise all that follows its header.
    pub message: &'a [u8],
    pub host: Option<&'a [u8]>,
    pub program: Option<&'a [u8]>,
    pub pid: Option<&'a [u8]>,
}

/// Reads the [`Parts`] of lines. It holds only buffers and caches, so no line changes the answer for another.
pub struct LineReader {
    /// For the record of a line, and for the record of a line that is wrapped in that.
    records: [RecordReader; 2],
    plain: [Vec<u8>; 2],
}

impl Default for LineReader {
    fn default() -> Self {
        Self::with_keys(&[&MESSAGE_KEYS[..], &LEVEL_KEYS].concat())
    }
}

impl LineReader {
    /// One that is faster, since it does not look for the level of a record.
    pub fn for_messages() -> Self {
        Self::with_keys(&MESSAGE_KEYS)
    }

    fn with_keys(keys: &[&str]) -> Self {
        let keys = Vec::from_iter(keys.iter().map(|key| key.to_string()));
        Self { records: [(); 2].map(|()| RecordReader::new(Found::new(&keys))), plain: Default::default() }
    }

    /// The level alone. That of a line's own header goes before any that its message names.
    pub fn level(&mut self, line: &[u8]) -> Option<Severity> {
        let first_line = &line[..memchr::memchr(b'\n', line).unwrap_or(line.len())];
        let text = without_colours(first_line.trim_ascii_end(), &mut self.plain[0]);
        let own = if text.trim_ascii_start().starts_with(b"{") { None } else { Header::own_level(text) };
        own.or_else(|| self.read(line).level)
    }

    /// The level and the message of a table's row, if it has columns for them.
    pub fn read_row(&mut self, table: &Grammar, row: &[u8]) -> (Option<Severity>, Option<&[u8]>) {
        self.records[0].read(table, row, 0..row.len());
        let (level, message) = level_and_message(&self.records[0].found);
        (level, message.map(|(_, message)| message))
    }

    pub fn read<'a>(&'a mut self, line: &'a [u8]) -> Parts<'a> {
        let ([outer, inner], [outer_plain, inner_plain]) = (&mut self.records, &mut self.plain);
        let (parts, is_wrapper) = read_one(outer, without_colours(line, outer_plain));
        if !is_wrapper {
            return parts;
        }
        let (wrapped, _) = read_one(inner, without_colours(parts.message, inner_plain));
        Parts {
            level: wrapped.level.or(parts.level),
            message: wrapped.message,
            host: parts.host.or(wrapped.host),
            program: parts.program.or(wrapped.program),
            pid: parts.pid.or(wrapped.pid),
        }
    }
}

/// The parts of `line`, and whether its message is another whole line.
fn read_one<'a>(records: &'a mut RecordReader, line: &'a [u8]) -> (Parts<'a>, bool) {
    let line = line.trim_ascii_end();
    let first_line = || line[..memchr::memchr(b'\n', line).unwrap_or(line.len())].trim_ascii_end();
    let is_json = Structure::of(line.trim_ascii_start()) == Structure::Json;
    let header = if is_json { Header::default() } else { Header::of(first_line()) };
    let part = |range: Option<Range<usize>>| range.map(|range| &line[range]);
    let mut parts = Parts {
        level: header.level,
        message: line[header.end..].trim_ascii_start(),
        host: part(header.origin.host),
        program: part(header.origin.program),
        pid: part(header.origin.pid),
    };
    let structure = Structure::of(parts.message);
    let grammar = match structure {
        Structure::Json => Grammar::Json,
        Structure::Pairs => Grammar::Pairs,
        Structure::Prose if parts.level.is_none() && memchr::memchr(b'=', line).is_some() => Grammar::Pairs,
        Structure::Prose => return (parts, false),
    };
    if !records.read(&grammar, parts.message, 0..parts.message.len()) {
        return (parts, false);
    }
    let (level, message) = level_and_message(&records.found);
    parts.level = level.or(parts.level);
    match message.filter(|_| structure != Structure::Prose) {
        Some((key, message)) => (Parts { message, ..parts }, key >= MESSAGE_KEYS.len() - WRAPPER_KEYS),
        None => (parts, false),
    }
}

/// What a record has under the likeliest keys. The message comes with the number of its key.
fn level_and_message(found: &Found) -> (Option<Severity>, Option<(usize, &[u8])>) {
    let levels = found.all().filter(|(key, _)| *key >= MESSAGE_KEYS.len());
    // A key of one letter is MongoDB's, and names a level only with a capital.
    let levels =
        levels.filter(|(key, value)| found.name(*key).len() > 1 || matches!(value.text, [b'A'..=b'Z', ..]));
    let level = levels.filter_map(|(key, value)| Some((key, level_of_value(value.text)?))).min();
    // The audit daemon's `msg=audit(...):` introduces a message, and is none.
    let is_message = |value: &Value| match value.kind {
        Kind::Untyped => !value.text.ends_with(b"):"),
        kind => kind == Kind::Text,
    };
    let messages = found.all().filter(|(key, value)| *key < MESSAGE_KEYS.len() && is_message(value));
    (
        level.map(|(_, level)| level),
        messages.min_by_key(|(key, _)| *key).map(|(key, value)| (key, value.text)),
    )
}
