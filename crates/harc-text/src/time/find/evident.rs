//! Stamps that need no evidence from other lines: one with only tags before it, or in a field that the record calls its time.
//!
//! harc 1.2 looked for such a field more loosely, and could take text inside a value for it. Its spans must hold for
//! logs whose lines start with their stamps, and those may have a few records among them. So under the layouts that
//! kept their rules, a record's stamp counts only if 1.2 found the same. If not, the line has none, and causes doubt.

use super::header::Naming;
use super::locate::{LONGEST_TAG, Locator, value_start};
use super::words::{colour_len, is_indented};
use crate::record::access;
use crate::record::keys::{find_key, find_marked, is_name_byte, is_object};
use crate::time::read::{Epochs, level_len};
use crate::time::stamp::Stamp;

/// How far in the brackets of the common log format may be.
const CLIENT_FIELDS: usize = 160;

/// Where the first date of the common log format starts, if no more than a client's fields are before it.
pub(super) fn client_date(line: &[u8]) -> Option<usize> {
    let at = memchr::memchr(b'[', &line[..line.len().min(CLIENT_FIELDS)])?;
    let shaped = matches!(line[at + 1..], [_, _, b'/', _, _, _, b'/', _, _, _, _, b':', ..]);
    (shaped && line[..at].iter().filter(|&&byte| byte == b' ').count() <= 5).then_some(at + 1)
}

fn starts_with_pair(line: &[u8]) -> bool {
    let name = line.iter().take_while(|&&byte| is_name_byte(byte)).count();
    name > 0 && line.get(name) == Some(&b'=')
}

/// Where an evident stamp is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Setting {
    /// At the line's start, or after tags.
    Leading,
    OwnField,
}

impl Locator {
    /// The stamp at the line's start or in its own field.
    #[inline]
    pub(super) fn evident(&mut self, line: &[u8]) -> Option<(Stamp, Setting)> {
        let leading = match line {
            [b'{', ..] => return Some((self.under_own_name(line)?, Setting::OwnField)),
            // A day may be padded.
            [b' ', b'1'..=b'9', b' ' | b'-' | b'/' | b'.', ..] => self.reader.read(line, 1, Epochs::None),
            [b' ' | b'\t' | b'\r' | b'\n', ..] if is_indented(line) => None,
            [b' ', ..] => self.after_tags(line, line.len() - line.trim_ascii_start().len()),
            _ => match self.opening(line, 0, Epochs::Fractional) {
                None => return self.after_fields(line),
                stamp => stamp,
            },
        };
        Some((leading?, Setting::Leading))
    }

    /// The same, if harc 1.2 found it too.
    #[inline]
    pub(super) fn evident_as_before(&mut self, line: &[u8]) -> Option<Stamp> {
        let (stamp, setting) = self.evident(line)?;
        (setting == Setting::Leading || self.was_found_before(line, &stamp)).then_some(stamp)
    }

    /// Whether harc 1.2 read the same in a record's own field.
    #[inline(never)]
    pub(super) fn was_found_before(&mut self, line: &[u8], stamp: &Stamp) -> bool {
        if line[0] != b'{' && !starts_with_pair(line) {
            return client_date(line) == Some(stamp.start);
        }
        let depth = usize::from(line[0] == b'{');
        let before = find_marked(line, true, |key| {
            let is_own = key.depth == depth && Naming::is_own_time(key.name);
            is_own.then(|| self.reader.read(line, value_start(line, key.value), Epochs::All))?
        });
        before == Some(*stamp)
    }

    /// The stamp at `at`, which may be coloured and in square brackets. A quoted one is more likely a value.
    #[inline]
    fn opening(&mut self, line: &[u8], mut at: usize, epochs: Epochs) -> Option<Stamp> {
        while let len @ 1.. = colour_len(&line[at..]).max(line[at..].starts_with(b"[").into()) {
            at += len;
        }
        self.reader.read(line, at, epochs)
    }

    fn under_own_name(&mut self, line: &[u8]) -> Option<Stamp> {
        let depth = usize::from(is_object(line));
        find_key(line, |key| {
            (key.depth == depth && Naming::is_own_time(key.name)).then(|| self.value(line, key.value))?
        })
    }

    #[inline(never)]
    fn after_fields(&mut self, line: &[u8]) -> Option<(Stamp, Setting)> {
        if starts_with_pair(line) {
            return Some((self.under_own_name(line)?, Setting::OwnField));
        }
        if let Some(stamp) = self.after_tags(line, 0) {
            return Some((stamp, Setting::Leading));
        }
        let in_brackets =
            access::time(line).and_then(|time| self.reader.read(line, time.start, Epochs::None));
        let stamp = in_brackets.or_else(|| self.reader.read(line, client_date(line)?, Epochs::None))?;
        Some((stamp, Setting::OwnField))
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
}
