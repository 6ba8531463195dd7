//! The tokens of a header, and what each looks like.
//!
//! Any run of letters and digits that has a digit is simply a number here. So a line's outline, in which each such run is
//! one `0`, has the same header as the line, and patterns can be cached by outline.

use super::words::closing_bracket;
use crate::record::Severity;

/// A bracket that is closed no sooner than this is part of the message.
const LONGEST_BRACKET: usize = 256;

/// A word, a run in brackets with what clings to it, or a `|`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub text: &'a [u8],
    pub start: usize,
    /// The classes of all its bytes together, which rule most questions out at once.
    classes: u8,
}

const DIGIT: u8 = 1;
const COLON: u8 = 2;
const EQUALS: u8 = 4;
const DASH_OR_SLASH: u8 = 8;
const BREAK: u8 = 16;

fn class(byte: u8) -> u8 {
    static CLASSES: [u8; 256] = {
        let (mut classes, mut byte) = ([0; 256], 0);
        while byte < 128_u8 {
            classes[byte as usize] = match byte {
                b'0'..=b'9' => DIGIT,
                b':' => COLON,
                b'=' => EQUALS,
                b'-' | b'/' => DASH_OR_SLASH,
                b' ' | b'\t' | b'|' => BREAK,
                _ => 0,
            };
            byte += 1;
        }
        classes
    };
    CLASSES[usize::from(byte)]
}

pub(super) fn skip_blanks(line: &[u8], at: usize) -> usize {
    at + line[at..].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count()
}

/// The tokens of `line` from `at` on.
pub(super) fn tokens(line: &[u8], mut at: usize) -> impl Iterator<Item = Token<'_>> + Clone {
    std::iter::from_fn(move || {
        let start = skip_blanks(line, at);
        let rest = &line[start..];
        let mut len = match rest.first()? {
            b'[' | b'(' => {
                closing_bracket(&rest[..rest.len().min(LONGEST_BRACKET)]).map_or(0, |close| close + 1)
            }
            b'|' => 1,
            _ => 0,
        };
        let mut classes = rest[..len].iter().fold(0, |classes, &byte| classes | class(byte));
        if len == 0 || len > 1 && rest.get(len).is_some_and(|next| b":,.".contains(next)) {
            while let Some(next) = rest.get(len).map(|&byte| class(byte)).filter(|&next| next != BREAK) {
                (classes, len) = (classes | next, len + 1);
            }
        }
        at = start + len;
        Some(Token { text: &rest[..len], start, classes })
    })
}

pub(crate) fn is_month(word: &[u8]) -> bool {
    const MONTHS: [&[u8]; 12] = [
        b"January",
        b"February",
        b"March",
        b"April",
        b"May",
        b"June",
        b"July",
        b"August",
        b"September",
        b"October",
        b"November",
        b"December",
    ];
    matches!(word, [b'A'..=b'S', b'a'..=b'u', ..])
        && MONTHS.iter().any(|month| word == *month || word == &month[..3])
}

pub(crate) fn is_weekday(word: &[u8]) -> bool {
    const DAYS: [&[u8]; 7] =
        [b"Monday", b"Tuesday", b"Wednesday", b"Thursday", b"Friday", b"Saturday", b"Sunday"];
    matches!(word, [b'F'..=b'W', b'a'..=b'u', ..]) && DAYS.iter().any(|day| word == *day || word == &day[..3])
}

fn has_digit(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_digit)
}

fn is_upper_case(text: &[u8]) -> bool {
    !text.iter().any(u8::is_ascii_lowercase)
}

/// The name in a level that lies between the named ones, such as `ERROR+2` or `DEBUG-4`.
pub(super) fn without_offset(text: &[u8]) -> Option<&[u8]> {
    let (name, offset) = text.split_at(text.iter().position(|byte| !byte.is_ascii_uppercase())?);
    let is_number = |run: &[u8]| has_digit(run) && run.iter().all(u8::is_ascii_alphanumeric);
    (name.len() > 1 && b"+-".contains(&offset[0]) && is_number(&offset[1..])).then_some(name)
}

/// How surely a token names the line's level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    /// In capitals, in brackets or before a colon.
    Clear,
    /// A bare word such as `error`, or a letter. Its place must speak for it.
    Faint,
}

impl<'a> Token<'a> {
    pub fn end(self) -> usize {
        self.start + self.text.len()
    }

    pub fn has_digit(self) -> bool {
        self.classes & DIGIT != 0
    }

    pub fn is_number(self) -> bool {
        self.has_digit() && self.text.iter().all(u8::is_ascii_alphanumeric)
    }

    pub fn is_bracketed(self) -> bool {
        matches!(self.text, [b'[', .., b']'] | [b'[', .., b']', b':' | b','] | [b'(', .., b')'])
    }

    /// Such as `-`, `|` or `---`.
    pub fn is_separator(self) -> bool {
        self.text.iter().all(|byte| b"-|:>".contains(byte))
    }

    pub fn is_pair(self) -> bool {
        self.classes & EQUALS != 0 && !self.is_bracketed()
    }

    pub fn is_calendar_name(self) -> bool {
        let word = self.text.strip_suffix(b",").unwrap_or(self.text);
        is_month(word) || is_weekday(word)
    }

    /// Whether it could be a word of a sentence.
    pub fn is_prose(self) -> bool {
        let word = self.text.strip_suffix(b",").or(self.text.strip_suffix(b":")).unwrap_or(self.text);
        matches!(word, [first, rest @ ..] if first.is_ascii_alphabetic() && rest.iter().all(u8::is_ascii_lowercase))
            && !self.is_calendar_name()
            || !word.is_ascii()
    }

    /// Whether it has three numbers that the same one of `joints` joins, as `10:15:00` or `2024-05-01` does.
    fn has_three_numbers(self, joints: &[u8]) -> bool {
        let (mut joined, mut joint, mut at) = (0, 0, 0);
        while at < self.text.len() {
            let len = self.text[at..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
            let run = &self.text[at..at + len];
            let is_number = has_digit(run) || joined == 1 && is_month(run);
            if is_number && joined == 2 {
                return true;
            }
            let next =
                self.text.get(at + len).filter(|next| is_number && joints.iter().any(|joint| joint == *next));
            (joined, joint) = next.map_or((0, 0), |&next| (if next == joint { joined + 1 } else { 1 }, next));
            at += len + 1;
        }
        false
    }

    pub fn has_clock(self) -> bool {
        self.classes & (DIGIT | COLON) == DIGIT | COLON && !self.is_pair() && self.has_three_numbers(b":")
    }

    /// Whether it has a time of day, starts with a date, or is the kernel's `[  12.345678]`.
    pub fn is_stamp(self) -> bool {
        let is_uptime =
            |inner: &[u8]| inner.trim_ascii().iter().filter(|byte| !byte.is_ascii_digit()).eq(b".");
        let inner = self.text.strip_prefix(b"[").unwrap_or(self.text);
        let first_run = &inner[..inner.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count()];
        self.has_clock()
            || self.classes & DASH_OR_SLASH != 0
                && has_digit(first_run)
                && !self.is_pair()
                && self.has_three_numbers(b"-/")
            || matches!(self.text, [b'[', inner @ .., b']'] if is_uptime(inner))
    }

    /// Whether it may be the seconds since 1970.
    pub fn is_epoch(self) -> bool {
        self.text.get(..10).is_some_and(|start| start.iter().all(u8::is_ascii_digit))
    }

    /// Whether it may stand after a time of day as its zone, or its half of the day.
    pub fn is_zone(self) -> bool {
        match self.text.strip_suffix(b":").unwrap_or(self.text) {
            [b'+' | b'-', rest @ ..] => has_digit(rest) && !rest.contains(&b'-'),
            b"AM" | b"PM" | b"Z" | b"UTC" | b"MSK" => true,
            b"GET" | b"PUT" | b"SET" => false,
            name @ ([_, _, b'T'] | [_, _, b'S' | b'D', b'T']) => {
                name.iter().all(u8::is_ascii_uppercase) && name != b"POST"
            }
            _ => false,
        }
    }

    /// Whether it is the name of some code, such as `app.db`, `net::http` or `TaskManager`, with or without a colon.
    pub fn is_logger(self) -> bool {
        let name = self.text.strip_suffix(b":").unwrap_or(self.text);
        let words = || name.split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !has_digit(word));
        let is_camel_case = |word: &[u8]| {
            word.first().is_some_and(u8::is_ascii_uppercase)
                && !is_upper_case(word)
                && word[1..].iter().any(u8::is_ascii_uppercase)
        };
        let is_joined = name.windows(2).any(|pair| matches!(pair, [b'.', b'A'..=b'z' | b'0'..=b'9'] | b"::"));
        (is_joined || words().any(is_camel_case))
            && name.iter().all(|byte| {
                byte.is_ascii_alphanumeric()
                    || matches!(byte, b'.' | b'_' | b'-' | b'$' | b':' | b'/' | b'#' | b'@' | b'[' | b']')
            })
            && words().any(|word| !word.is_empty())
            && !name.ends_with(b"Exception")
            && !name.ends_with(b"Error")
    }

    /// The level inside a stamp's brackets, as in `[10:15:00 INFO app]`, `[10:15:00: ERROR/main]` or `[W 10:15:00 app]`.
    pub fn level_beside_stamp(self) -> Option<Severity> {
        let inner = self.text.get(1..closing_bracket(self.text)?)?;
        if let [letter @ (b'D' | b'I' | b'W' | b'E' | b'F'), b' ', ..] = inner {
            return Severity::of_value(&[*letter]);
        }
        // In lower case it must stand alone, since `app::error` is the name of some code.
        inner.split(|byte| b" \t|".contains(byte)).find_map(|word| {
            let parts = word.split(|byte| b"/:,".contains(byte));
            let mut names = parts.filter(|part| is_upper_case(part) || part.len() == word.len());
            names.find_map(|name| Severity::parse(name).filter(|_| !has_digit(name)))
        })
    }

    /// The level that it names, as `INFO`, `[warn]`, `[main/DEBUG]`, `app.ERROR:` or `[123]:LOG:` do.
    pub fn level(self) -> Option<(Severity, Mark)> {
        // `ERROR-500` is more likely a code than a level.
        if self.has_digit()
            && let Some(name) = without_offset(self.text)
            && (self.text[name.len()] == b'+' || name == b"DEBUG")
        {
            return Some((Severity::parse(name)?, Mark::Clear));
        }
        if self.text.last().is_some_and(u8::is_ascii_digit) {
            return None;
        }
        let trimmed = |text: &'a [u8]| {
            let is_wrapping = |byte: &&u8| {
                matches!(byte, b'[' | b']' | b'(' | b')' | b'<' | b'>' | b':' | b',' | b'*' | b' ')
            };
            let text = &text[text.iter().take_while(is_wrapping).count()..];
            &text[..text.len() - text.iter().rev().take_while(is_wrapping).count()]
        };
        let whole = trimmed(self.text);
        let is_wrapped = whole.len() < self.text.len() && !self.text.ends_with(b",");
        if whole.len() == 1 {
            let level = Severity::of_value(whole).filter(|_| b"VDIWEF".contains(&whole[0]))?;
            return Some((level, Mark::Faint));
        }
        let last = whole.rsplit(|byte| matches!(byte, b'/' | b':' | b'.' | b' ')).next()?;
        let is_clear = is_upper_case(last) || is_wrapped && last.len() == whole.len();
        let is_whole_or_tail = last.len() == whole.len()
            || is_wrapped && (is_clear || whole[..whole.len() - last.len()].ends_with(b":"));
        let named = match last {
            b"LOG" | b"Note" | b"fail" if is_clear => Severity::of_value(last),
            _ => Severity::parse(last),
        };
        let mark = if is_clear || is_wrapped { Mark::Clear } else { Mark::Faint };
        Some((named.filter(|_| is_whole_or_tail && !has_digit(last))?, mark))
    }
}
