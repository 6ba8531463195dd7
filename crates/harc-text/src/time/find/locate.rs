//! Finds a line's own stamp, in the place that its log has voted for.

use super::header::Naming;
use super::layout::{Form, Layout, NameHash, Place};
use super::words::{Opener, colour_len, is_indented, openings, word_starts};
use crate::record::keys::{Key, cell_start, find_key, find_marked, is_object};
use crate::record::unescape;
use crate::time::read::{Epochs, StampReader};
use crate::time::stamp::Stamp;

/// A stamp must end within this many bytes of its line's start, unless it is in a field.
pub const REACH: usize = 64 << 10;
/// The longest label, and the longest tag in brackets.
pub(super) const LONGEST_TAG: usize = 64;
/// The most bytes that a stamp takes with its escapes.
const LONGEST_ESCAPED: usize = 96;

/// A line less what is no part of its text: the zeros that a truncation leaves, and a byte order mark.
#[inline]
pub fn visible(line: &[u8]) -> &[u8] {
    match line {
        [0, ..] => &line[line.iter().position(|&byte| byte != 0).unwrap_or(line.len())..],
        [0xef, 0xbb, 0xbf, rest @ ..] => rest,
        _ => line,
    }
}

/// Passes over what a value is wrapped in: quotes, brackets, colour codes, `name(`, and the object of `{"$date": ...}`.
#[inline]
pub fn value_start(line: &[u8], mut at: usize) -> usize {
    loop {
        at += match &line[at..] {
            [b'"' | b'\'' | b'[' | b'(', ..] => 1,
            rest @ [0x1b, b'[', ..] => colour_len(rest),
            rest @ [b'{', ..] => {
                match find_marked(&rest[..rest.len().min(24)], true, Some)
                    .filter(|key| key.name.starts_with(b"$"))
                {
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

#[inline]
pub(super) fn key_place(key: &Key) -> Place {
    Place::Key(NameHash::new(key.name, key.depth))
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

    /// The stamp of `line`, which is [`visible`]. A record of several lines counts as one.
    #[inline]
    pub fn stamp(&mut self, line: &[u8]) -> Option<Stamp> {
        self.find(line).map(|(stamp, _)| stamp)
    }

    /// The same, and whether it is in the layout's own place.
    #[inline]
    pub(in crate::time) fn find(&mut self, line: &[u8]) -> Option<(Stamp, bool)> {
        let line = if line.len() <= REACH || self.place.reaches_far() { line } else { &line[..REACH] };
        if !matches!(self.place, Place::Key(_)) || !is_object(line) {
            return self
                .in_place(line)
                .map(|stamp| (stamp, true))
                .or_else(|| Some((self.elsewhere(line)?, false)));
        }
        // Finding a record's keys is most of the work, so both places are looked for in one pass.
        let mut evident = None;
        let own = find_key(line, |key| {
            if key_place(&key) == self.place {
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
            Place::Evident => self.evident_as_before(line),
            Place::OwnField => self.evident(line).map(|(stamp, _)| stamp),
            Place::Key(_) if memchr::memchr2(b'"', b'=', line).is_none() => None,
            Place::Key(_) => {
                find_key(line, |key| (key_place(&key) == self.place).then(|| self.value(line, key.value))?)
            }
            Place::Label(hash) => {
                self.unescaped_value(line, label(line).filter(|(name, _)| NameHash::new(name, 0) == hash)?.1)
            }
            Place::Field { index: 0, .. } => self.unescaped_value(line, word_starts(line).next()?),
            Place::Field { separator, index } => {
                cell_start(line, separator, index.into()).find_map(|at| self.unescaped_value(line, at))
            }
            Place::Cell { separator, index, neighbour } => cell_start(line, separator, index.into())
                .find_map(|at| self.in_cell(line, at, separator, neighbour)),
            Place::Word { padded: false, .. } | Place::AnyWord(_) if is_indented(line) => None,
            Place::Word { index, form, .. } => self.in_word(line, word_starts(line).nth(index.into())?, form),
            Place::AnyWord(form) => word_starts(line).find_map(|start| self.in_word(line, start, form)),
        }
    }

    /// The stamp of a line that has none in the layout's place.
    #[inline]
    fn elsewhere(&mut self, line: &[u8]) -> Option<Stamp> {
        match self.place {
            Place::Evident | Place::OwnField | Place::Field { .. } | Place::Cell { .. } => None,
            Place::Key(_) => self.evident(line).map(|(stamp, _)| stamp),
            // A field before it may be empty or hold a space, and a message is unlikely to have such a number just there.
            Place::Word { index: index @ 1.., form: form @ Form { is_number: true, .. }, .. }
                if !is_indented(line) =>
            {
                let mut beside = word_starts(line).skip(usize::from(index) - 1).step_by(2).take(2);
                beside
                    .find_map(|start| self.in_word(line, start, form))
                    .or_else(|| self.evident_as_before(line))
            }
            _ => self.evident_as_before(line),
        }
    }

    /// The stamp in the value at `at`, which has no escapes.
    #[inline]
    pub(super) fn unescaped_value(&mut self, line: &[u8], at: usize) -> Option<Stamp> {
        self.reader.read(line, value_start(line, at), Epochs::All)
    }

    /// The stamp in the value of a key, at `at`. Some writers of JSON escape slashes or colons.
    #[inline]
    pub fn value(&mut self, line: &[u8], at: usize) -> Option<Stamp> {
        match self.unescaped_value(line, at) {
            Some(stamp) if line.get(stamp.end) == Some(&b'"') => Some(stamp),
            stamp if line.get(at) == Some(&b'"') => self.escaped_value(line, at + 1).or(stamp),
            stamp => stamp,
        }
    }

    /// The stamp in the string whose text starts at `start`, if that has escapes.
    #[inline(never)]
    fn escaped_value(&mut self, line: &[u8], start: usize) -> Option<Stamp> {
        let near = &line[start..line.len().min(start + LONGEST_ESCAPED)];
        (near[memchr::memchr2(b'"', b'\\', near)?] == b'\\').then_some(())?;
        let (len, mut copy) = (memchr::memchr(b'"', near)?, Vec::new());
        unescape(&near[..=len], &mut copy);
        Some(self.reader.read(&copy, 0, Epochs::All)?.moved(&copy, line, start..start + len))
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

    /// Says in words where `stamp` was found in `line`.
    pub fn describe(&mut self, line: &[u8], stamp: &Stamp) -> String {
        let text = |name: &[u8]| String::from_utf8_lossy(name).trim().escape_debug().to_string();
        let key = find_key(line, |key| (value_start(line, key.value) == stamp.start).then_some(key.name));
        match (self.place, key, word_starts(line).filter(|&start| start <= stamp.start).count()) {
            (Place::Field { separator, index } | Place::Cell { separator, index, .. }, ..) => {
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
