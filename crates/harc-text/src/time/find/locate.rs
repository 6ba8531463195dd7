//! Finds a line's own stamp, in the place that its log has voted for.

use super::header::Naming;
use super::layout::{Form, Layout, NameHash, Place};
use super::words::{Opener, colour_len, is_indented, openings, word_starts};
use crate::record::keys::{Key, find_key, is_name_byte, table_field};
use crate::time::read::{Epochs, StampReader, level_len};
use crate::time::stamp::Stamp;

/// A stamp must end within this many bytes of its line's start.
pub const REACH: usize = 64 << 10;
/// How far in the brackets of the common log format may be.
const CLIENT_FIELDS: usize = 160;
/// The longest label, and the longest tag in brackets.
const LONGEST_TAG: usize = 64;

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

/// Passes over what a value is wrapped in: quotes, brackets, colour codes, `name(`, and the object of `{"$date": ...}`.
#[inline]
pub fn value_start(line: &[u8], mut at: usize) -> usize {
    loop {
        at += match &line[at..] {
            [b'"' | b'\'' | b'[' | b'(', ..] => 1,
            rest @ [0x1b, b'[', ..] => colour_len(rest),
            rest @ [b'{', ..] => {
                match find_key(&rest[..rest.len().min(24)], Some).filter(|key| key.name.starts_with(b"$")) {
                    Some(key) => key.value,
                    None => return at,
                }
            }
            rest => match rest.iter().take(16).position(|byte| !byte.is_ascii_alphabetic()) {
                Some(len) if rest[len] == b'(' => len + 1,
                _ => return at,
            },
        };
    }
}

/// The place of a key of `line`. The brackets around a `name=` are mostly those of a message, so they do not count.
#[inline]
pub(super) fn key_place(line: &[u8], key: &Key) -> Place {
    Place::Key(NameHash::new(key.name, if line[key.value - 1] == b'=' { 0 } else { key.depth }))
}

/// The words before a line's first colon, and where the value after it starts.
pub(super) fn label(line: &[u8]) -> Option<(&[u8], usize)> {
    let len = line.iter().take(LONGEST_TAG).position(|&byte| byte == b':' || byte.is_ascii_digit())?;
    let gap = line[len..].strip_prefix(b":")?.iter().take_while(|byte| b" \t".contains(byte)).count();
    Some((&line[..len], len + 1 + gap))
}

/// Finds stamps under one layout.
#[derive(Default)]
pub struct Locator {
    place: Place,
    pub reader: StampReader,
}

impl Locator {
    pub fn new(layout: Layout) -> Self {
        Self { place: layout.place, reader: StampReader::new(layout.order, layout.loose) }
    }

    /// The stamp of `line`, which is [`visible`] and has no newline but at its end.
    #[inline]
    pub fn stamp(&mut self, line: &[u8]) -> Option<Stamp> {
        self.find(line).map(|(stamp, _)| stamp)
    }

    /// The same, and whether it is in the layout's own place.
    #[inline]
    pub(in crate::time) fn find(&mut self, line: &[u8]) -> Option<(Stamp, bool)> {
        if !matches!((self.place, line), (Place::Key(_), [b'{', ..])) {
            return self
                .in_place(line)
                .map(|stamp| (stamp, true))
                .or_else(|| Some((self.elsewhere(line)?, false)));
        }
        // Finding a record's keys is most of the work, so both places are looked for in one pass.
        let mut evident = None;
        let own = find_key(line, |key| {
            if key_place(line, &key) == self.place {
                return self.value(line, key.value);
            }
            if key.depth == 1 && evident.is_none() && Naming::is_own_time(key.name) {
                evident = self.value(line, key.value);
            }
            None
        });
        own.or(evident).map(|stamp| (stamp, own.is_some()))
    }

    /// The stamp in the layout's own place.
    #[inline]
    fn in_place(&mut self, line: &[u8]) -> Option<Stamp> {
        match self.place {
            Place::Evident => self.evident(line),
            Place::Key(_) if memchr::memchr2(b'"', b'=', line).is_none() => None,
            Place::Key(_) => find_key(line, |key| {
                (key_place(line, &key) == self.place).then(|| self.value(line, key.value))?
            }),
            Place::Label(hash) => {
                self.value(line, label(line).filter(|(name, _)| NameHash::new(name, 0) == hash)?.1)
            }
            Place::Field { separator, index } => {
                self.value(line, table_field(line, separator, index.into())?)
            }
            Place::Word { padded: false, .. } | Place::AnyWord(_) if is_indented(line) => None,
            Place::Word { index, form, .. } => self.in_word(line, word_starts(line).nth(index.into())?, form),
            Place::AnyWord(form) => word_starts(line).find_map(|start| self.in_word(line, start, form)),
        }
    }

    /// The stamp of a line that has none in the layout's place.
    #[inline]
    fn elsewhere(&mut self, line: &[u8]) -> Option<Stamp> {
        match self.place {
            Place::Evident | Place::Field { .. } => None,
            // A field before it may be empty or hold a space, and a message is unlikely to have such a number just there.
            Place::Word { index: index @ 1.., form: form @ Form { is_number: true, .. }, .. }
                if !is_indented(line) =>
            {
                let mut beside = word_starts(line).skip(usize::from(index) - 1).step_by(2).take(2);
                beside.find_map(|start| self.in_word(line, start, form)).or_else(|| self.evident(line))
            }
            _ => self.evident(line),
        }
    }

    #[inline]
    pub(super) fn value(&mut self, line: &[u8], at: usize) -> Option<Stamp> {
        self.reader.read(line, value_start(line, at), Epochs::All)
    }

    fn in_word(&mut self, line: &[u8], start: usize, form: Form) -> Option<Stamp> {
        self.any_in_word(line, start).filter(|&(_, found)| found == form).map(|(stamp, _)| stamp)
    }

    /// The first stamp in the word at `start`.
    pub(super) fn any_in_word(&mut self, line: &[u8], start: usize) -> Option<(Stamp, Form)> {
        openings(line, start).find_map(|(at, opener)| {
            let epochs =
                if matches!(opener, Opener::Space | Opener::Bracket) { Epochs::All } else { Epochs::None };
            let stamp = self.reader.read(line, at, epochs)?;
            Some((stamp, Form { opener, is_number: stamp.is_number }))
        })
    }

    /// A stamp that needs no evidence: it has only tags before it, or a record's own key names it as its time, or it is
    /// that of the common log format.
    #[inline]
    pub(super) fn evident(&mut self, line: &[u8]) -> Option<Stamp> {
        match line {
            [b'{', ..] => self.under_own_name(line, 1),
            // A day may be padded.
            [b' ', b'1'..=b'9', b' ' | b'-' | b'/' | b'.', ..] => self.reader.read(line, 1, Epochs::None),
            [b' ' | b'\t' | b'\r' | b'\n', ..] if is_indented(line) => None,
            [b' ', ..] => self.after_tags(line, line.len() - line.trim_ascii_start().len()),
            _ => self.opening(line, 0, Epochs::Fractional).or_else(|| self.after_fields(line)),
        }
    }

    /// The stamp at `at`, which may be coloured and in square brackets. A quoted one is more likely a value.
    #[inline]
    fn opening(&mut self, line: &[u8], mut at: usize, epochs: Epochs) -> Option<Stamp> {
        while let len @ 1.. = colour_len(&line[at..]).max(line[at..].starts_with(b"[").into()) {
            at += len;
        }
        self.reader.read(line, at, epochs)
    }

    fn under_own_name(&mut self, line: &[u8], depth: usize) -> Option<Stamp> {
        find_key(line, |key| {
            (key.depth == depth && Naming::is_own_time(key.name)).then(|| self.value(line, key.value))?
        })
    }

    #[inline(never)]
    fn after_fields(&mut self, line: &[u8]) -> Option<Stamp> {
        let name = line.iter().take_while(|&&byte| is_name_byte(byte)).count();
        if name > 0 && line.get(name) == Some(&b'=') {
            return self.under_own_name(line, 0);
        }
        self.after_tags(line, 0).or_else(|| {
            let at = memchr::memchr(b'[', &line[..line.len().min(CLIENT_FIELDS)])?;
            let shaped = matches!(line[at + 1..], [_, _, b'/', _, _, _, b'/', _, _, _, _, b':', ..]);
            (shaped && line[..at].iter().filter(|&&byte| byte == b' ').count() <= 5).then_some(())?;
            self.reader.read(line, at + 1, Epochs::None)
        })
    }

    /// A stamp after one or more tags: a priority, anything in square brackets, and one level or word in capitals.
    fn after_tags(&mut self, line: &[u8], mut at: usize) -> Option<Stamp> {
        let mut had_word = false;
        loop {
            let rest = &line[at..];
            let closed_by =
                |close: u8| rest.iter().take(LONGEST_TAG).position(|&byte| byte == close).map(|len| len + 1);
            at += match rest {
                [b'<', b'0'..=b'9', ..] => closed_by(b'>')?,
                [b'[', ..] => closed_by(b']')?,
                [0x1b, b'[', ..] => colour_len(rest),
                _ if std::mem::replace(&mut had_word, true) => return None,
                _ if level_len(rest) > 0 => level_len(rest),
                [b'A'..=b'Z', ..] => {
                    let len = rest.iter().take_while(|byte| byte.is_ascii_uppercase()).count();
                    Some(len).filter(|_| !rest.get(len).is_some_and(u8::is_ascii_alphanumeric))?
                }
                _ => return None,
            };
            // RFC 5424 has a version after the priority.
            let has_version = rest[0] == b'<' && matches!(line[at..], [b'1', b' ', b'0'..=b'9', ..]);
            at += if has_version { 2 } else { 0 };
            at += line[at..].iter().take_while(|byte| b" \t:|,-".contains(byte)).count();
            if let Some(stamp) = self.opening(line, at, Epochs::None) {
                return Some(stamp);
            }
        }
    }

    /// Says in words where `stamp` was found in `line`.
    pub fn describe(&mut self, line: &[u8], stamp: &Stamp) -> String {
        let text = |name: &[u8]| String::from_utf8_lossy(name).trim().escape_debug().to_string();
        let key = find_key(line, |key| (value_start(line, key.value) == stamp.start).then_some(key.name));
        match (self.place, key, word_starts(line).filter(|&start| start <= stamp.start).count()) {
            (Place::Field { separator, index }, ..) => {
                format!(
                    "in field {} of lines divided by '{}'",
                    u32::from(index) + 1,
                    separator.escape_ascii()
                )
            }
            (Place::Label(_), ..) if let Some((name, _)) = label(line) => format!("after '{}:'", text(name)),
            (_, Some(name), _) => format!("under the key '{}'", text(name)),
            (Place::AnyWord(_), ..) => "among the first words".into(),
            (Place::Word { index, .. }, _, word) if word != usize::from(index) + 1 => {
                format!("in or beside word {}", u32::from(index) + 1)
            }
            (_, _, ..=1) => "at the start of the line".into(),
            (_, _, word) => format!("in word {word}"),
        }
    }
}
