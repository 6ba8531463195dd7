//! Finds a line's own stamp.
//!
//! Some places leave no doubt, and count in any file: the start of the line, after a level, in the brackets of the
//! common log format, and under a name such as `time`. Any other place counts only if the file's [`Layout`] names it.

use super::fields::{field_starts, find_key, is_name_byte, string_end, table_field};
use super::layout::{Layout, MOST_WORDS};
use super::stamp::{Epochs, Parser, Place, Stamp};

/// A stamp must end within this many bytes of its line's start.
pub(crate) const REACH: usize = 64 << 10;
/// How far in the brackets of the common log format may be.
const CLIENT_FIELDS: usize = 160;

const LEVELS: [&[u8]; 14] = [
    b"info",
    b"debug",
    b"warn",
    b"warning",
    b"error",
    b"trace",
    b"fatal",
    b"notice",
    b"critical",
    b"severe",
    b"inf",
    b"dbg",
    b"wrn",
    b"err",
];
const NAMES: [&[u8]; 16] = [
    b"time",
    b"ts",
    b"timestamp",
    b"t",
    b"@timestamp",
    b"@t",
    b"_time",
    b"datetime",
    b"asctime",
    b"eventtime",
    b"event_time",
    b"log_time",
    b"time_local",
    b"time_iso8601",
    b"timemillis",
    b"__realtime_timestamp",
];

/// Whether a value of this name is the time of its record.
#[inline]
pub(super) fn names_time(name: &[u8]) -> bool {
    /// For each last byte of a name, less its case, a bit for each length that it comes with.
    static LENGTHS: [u32; 32] = {
        let (mut lengths, mut i) = ([0; 32], 0);
        while i < NAMES.len() {
            lengths[NAMES[i][NAMES[i].len() - 1] as usize % 32] |= 1 << NAMES[i].len();
            i += 1;
        }
        lengths
    };
    name.last().is_some_and(|&last| LENGTHS[usize::from(last) % 32] >> (name.len() % 32) & 1 == 1)
        && NAMES.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// Passes over the quotes, brackets and colour codes that a value starts with, and the object around `{"$date": ...}`.
#[inline]
pub(crate) fn value_start(line: &[u8], mut at: usize) -> usize {
    loop {
        at += match &line[at..] {
            [b'"' | b'\'' | b'[' | b'(', ..] => 1,
            [0x1b, b'[', code @ ..] => {
                code.iter().take(16).position(|&byte| byte == b'm').map_or(2, |len| len + 3)
            }
            rest @ [b'{', ..] if rest.trim_ascii_start().len() > 9 => {
                match find_key(&rest[..rest.len().min(24)], Some).filter(|key| key.name.starts_with(b"$")) {
                    Some(key) => key.value,
                    None => return at,
                }
            }
            _ => return at,
        };
    }
}

/// Finds stamps under one layout.
#[derive(Default)]
pub(crate) struct Locator {
    layout: Layout,
    pub parser: Parser,
}

impl Locator {
    pub fn new(layout: Layout) -> Self {
        Self { layout, parser: Parser::default() }
    }

    /// A line less what is no part of its text: the zeros that a truncation leaves, and a byte order mark.
    #[inline]
    pub fn visible(line: &[u8]) -> &[u8] {
        let line = match line {
            [0, ..] => &line[line.iter().position(|&byte| byte != 0).unwrap_or(line.len())..],
            [0xef, 0xbb, 0xbf, rest @ ..] => rest,
            _ => line,
        };
        &line[..line.len().min(REACH)]
    }

    /// The stamp of `line`, which has no newline but at its end.
    #[inline]
    pub fn stamp(&mut self, line: &[u8]) -> Option<Stamp> {
        let line = Self::visible(line);
        if self.layout == Layout::Plain {
            self.sure(line)
        } else {
            self.placed(line).or_else(|| self.sure(line))
        }
    }

    /// The same, with its place if any line that starts alike has its stamp there too.
    pub(super) fn placed_stamp(&mut self, line: &[u8]) -> Option<(Stamp, Option<Place>)> {
        let visible = Self::visible(line);
        let own = if self.layout == Layout::Plain { self.sure(visible) } else { self.placed(visible) };
        match own {
            Some(stamp) => Some((stamp, Some(self.parser.place(visible, stamp)))),
            None => (self.layout != Layout::Plain)
                .then(|| self.sure(visible))
                .flatten()
                .map(|stamp| (stamp, None)),
        }
    }

    #[inline]
    fn value(&mut self, line: &[u8], at: usize, epochs: Epochs) -> Option<Stamp> {
        self.parser.read(line, value_start(line, at), epochs)
    }

    fn placed(&mut self, line: &[u8]) -> Option<Stamp> {
        match self.layout {
            Layout::Plain => None,
            Layout::Field { separator, index } => {
                self.value(line, table_field(line, separator, index.into())?, Epochs::All)
            }
            Layout::Words if line.first()?.is_ascii_whitespace() => None,
            Layout::Words => field_starts(line, b' ')
                .take(MOST_WORDS)
                .find_map(|at| self.value(line, at, Epochs::Fractional)),
            Layout::Key(_) => {
                let value =
                    find_key(line, |key| (Layout::key(key.name) == self.layout).then_some(key.value))?;
                self.value(line, value, Epochs::All)
            }
        }
    }

    #[inline]
    fn sure(&mut self, line: &[u8]) -> Option<Stamp> {
        match *line.first()? {
            b' ' | b'\t' | b'\r' | b'\n' => None,
            b'{' => self.in_object(line),
            first => {
                // The client of an access log is no date, and trying costs more than this look.
                let address = first.is_ascii_digit() && line.iter().take(4).any(|&byte| byte == b'.');
                let stamp = if address { None } else { self.value(line, 0, Epochs::Fractional) };
                stamp.or_else(|| self.after_fields(line))
            }
        }
    }

    fn in_object(&mut self, line: &[u8]) -> Option<Stamp> {
        find_key(line, |key| {
            (key.depth == 1 && names_time(key.name)).then(|| self.value(line, key.value, Epochs::All))?
        })
    }

    #[inline(never)]
    fn after_fields(&mut self, line: &[u8]) -> Option<Stamp> {
        let near = &line[..line.len().min(CLIENT_FIELDS)];
        let client = memchr::memchr(b'[', near).filter(|&at| {
            let shaped = matches!(line[at + 1..], [_, _, b'/', _, _, _, b'/', _, _, _, _, b':', ..]);
            shaped && near[..at].iter().filter(|&&byte| byte == b' ').count() <= 5 && at > 0
        });
        self.after_prefix(line).or_else(|| self.parser.read(line, client? + 1, Epochs::None))
    }

    /// A stamp with nothing before it but a priority, levels, tags in brackets and `name=value` pairs.
    fn after_prefix(&mut self, line: &[u8]) -> Option<Stamp> {
        let mut at = 0;
        loop {
            let rest = &line[at..];
            let word = if rest.first()?.is_ascii_digit() {
                return None;
            } else {
                rest.iter().take_while(|&&byte| is_name_byte(byte)).count()
            };
            let closed_by =
                |close: u8| rest.iter().take(64).position(|&byte| byte == close).map(|len| len + 1);
            at += match rest[word..] {
                [b'=', ..] if names_time(&rest[..word]) => {
                    if let Some(stamp) = self.value(line, at + word + 1, Epochs::All) {
                        return Some(stamp);
                    }
                    rest.iter().position(|&byte| byte == b' ')?
                }
                [b'=', b'"', ..] if word > 0 => string_end(rest, word + 1),
                [b'=', ..] if word > 0 => rest.iter().position(|&byte| byte == b' ')?,
                [b'<', b'0'..=b'9', ..] if word == 0 => {
                    closed_by(b'>').map(|len| len + if rest[len..].starts_with(b"1 ") { 2 } else { 0 })?
                }
                [b'[', ..] if word == 0 => closed_by(b']')?,
                _ if LEVELS.iter().any(|level| level.eq_ignore_ascii_case(&rest[..word])) => word,
                _ => return None,
            };
            at += line[at..].iter().take_while(|byte| b" \t:|,-".contains(byte)).count();
            if let Some(stamp) = self.value(line, at, Epochs::None) {
                return Some(stamp);
            }
        }
    }
}
