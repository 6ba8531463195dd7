//! logfmt, and `key=value` among other text.
//!
//! A line is read from left to right, and each value is passed over whole, so nothing inside a value is taken for a key.
//! A quote opens a string only at the start of a word or a value, and only if something closes it. Queries and stamps
//! both find pairs with [`Scan`].

use memchr::{memchr, memchr_iter, memchr2};

use super::cef::Event;
use super::escape::closing_quote;
use super::found::{Found, Raw};
use super::json::value_end;
use super::syntax::{Pair, is_name_byte};

/// A value whose writer did not escape its quotes is searched through this many of them for its end.
const MOST_INNER_QUOTES: usize = 8;
/// A longer word is no key.
const LONGEST_KEY: usize = 4 << 10;

/// What a [`Scan`] stops at.
pub(super) enum Stop<'a> {
    /// A pair's name and alias. Its value comes next.
    Key(&'a [u8], Option<&'a [u8]>),
    /// A quoted name and a colon, as in JSON. The text from this place on is outside any pair's value.
    Member(usize),
}

const KEY: u8 = 1;
/// What ends a value without quotes, and what may.
const BLANK: u8 = 2;
const DIVIDER: u8 = 4;

static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | 0x80.. => KEY,
            b'_' | b'@' | b'.' | b'-' | b'/' | b'#' | b'%' | b'$' | b'+' | b'*' => KEY,
            b' ' | b'\t' | b'\r' | b'\n' => BLANK,
            b',' | b';' | b'|' => DIVIDER,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

/// How many bytes `text` has before the first of one of these classes.
#[inline]
fn len_before(text: &[u8], classes: u8) -> usize {
    text.iter().position(|&byte| CLASSES[usize::from(byte)] & classes != 0).unwrap_or(text.len())
}

fn is_space(byte: u8) -> bool {
    byte <= b' '
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii()
}

fn is_key_byte(byte: u8) -> bool {
    CLASSES[usize::from(byte)] == KEY
}

fn closer_of(byte: u8) -> Option<u8> {
    match byte {
        b'(' => Some(b')'),
        b'[' => Some(b']'),
        b'{' => Some(b'}'),
        _ => None,
    }
}

/// Where the key that `text` ends with starts. It may have brackets in it, as `items[0]` and `cs(Host)` do.
fn key_start(text: &[u8]) -> usize {
    let run_start =
        |end: usize| text[..end].iter().rposition(|&byte| !is_key_byte(byte)).map_or(0, |at| at + 1);
    let mut start = run_start(text.len());
    while let [.., closer @ (b']' | b')')] = text[..start]
        && let [before @ .., opener] = &text[..run_start(start - 1)]
        && closer_of(*opener) == Some(closer)
        && before.last().is_some_and(|&byte| is_key_byte(byte) || byte == b']')
    {
        start = run_start(before.len());
    }
    start
}

/// `text` without the colour code that it ends with.
fn before_colour(text: &[u8]) -> &[u8] {
    let Some(code) = text.strip_suffix(b"m") else { return text };
    let digits = code.iter().rev().take_while(|byte| matches!(byte, b'0'..=b'9' | b';')).count();
    code[..code.len() - digits].strip_suffix(b"\x1b[").unwrap_or(text)
}

/// The length of the colour codes that `text` starts with.
#[cold]
fn colours_len(text: &[u8]) -> usize {
    let mut rest = text;
    while let Some(code) = rest.strip_prefix(b"\x1b[")
        && let [b'm', after @ ..] =
            &code[code.iter().take_while(|byte| matches!(byte, b'0'..=b'9' | b';')).count()..]
    {
        rest = after;
    }
    text.len() - rest.len()
}

pub(super) fn starts_with_key(text: &[u8]) -> bool {
    let len = text.iter().take_while(|&&byte| is_key_byte(byte)).count();
    len > 0 && text.get(len) == Some(&b'=')
}

/// Whether a pair comes next in `text`, after any spaces.
fn pair_follows(text: &[u8]) -> bool {
    starts_with_key(text.trim_ascii_start())
}

pub(super) struct Scan<'a> {
    line: &'a [u8],
    /// How far the line has been read.
    pub at: usize,
    /// The end of the last value, or 0.
    last_end: usize,
    /// Whether nothing but commas, semicolons or bars divides the pairs, as in `a=1,b=2`. The first value shows it.
    is_tight: Option<bool>,
    /// Whether a comma and a space have divided pairs so far.
    has_commas: bool,
    /// What closes the bracket that the pairs are in.
    closer: Option<u8>,
    /// A bracket that opens no JSON may be read to the line's end in vain, so only a few are.
    json_tries: usize,
}

impl<'a> Scan<'a> {
    pub fn new(line: &'a [u8]) -> Self {
        Self { line, at: 0, last_end: 0, is_tight: None, has_commas: false, closer: None, json_tries: 4 }
    }

    /// Passes over text that is in no value.
    fn pass_to(&mut self, end: usize) {
        for &byte in &self.line[self.at..end] {
            self.closer = closer_of(byte).or(self.closer.filter(|&closer| closer != byte));
        }
        self.at = end;
    }

    /// The key before the equals sign at `equals`, and its alias.
    fn key(&self, equals: usize) -> Option<(&'a [u8], Option<&'a [u8]>)> {
        let text = &self.line[self.at..equals];
        let word =
            &text[text.iter().rposition(|&byte| is_space(byte) && byte != 0x1b).map_or(0, |at| at + 1)..];
        let word = word.strip_prefix(b"\xef\xbb\xbf").unwrap_or(word);
        let (name, alias) = if word.iter().all(|&byte| is_key_byte(byte)) {
            (word, None)
        } else {
            self.key_after_prefix(before_colour(word), equals)?
        };
        let has_name = name.iter().any(|&byte| is_name_byte(byte) || !byte.is_ascii());
        (has_name && !matches!(name[0], b'/' | b'-')).then_some((name, alias))
    }

    /// The same for a word with punctuation in it. The parameters of a URL or a path are no keys.
    fn key_after_prefix(&self, word: &'a [u8], equals: usize) -> Option<(&'a [u8], Option<&'a [u8]>)> {
        let word = &word[word.len().saturating_sub(LONGEST_KEY)..];
        let start = key_start(word);
        let (prefix, name) = word.split_at(start);
        let code = prefix.iter().rev().take_while(|byte| matches!(byte, b'0'..=b'9' | b';')).count();
        if prefix[..start - code].ends_with(b"\x1b[") {
            return Some((&name[memchr(b'm', name)? + 1..], None));
        }
        let name = name.strip_prefix(b"\xef\xbb\xbf").unwrap_or(name);
        match prefix {
            [] => Some((name, None)),
            [b'/', ..] => None,
            _ if prefix.contains(&b'?') || prefix.windows(3).any(|three| three == b"://") => None,
            [b'a'..=b'z', .., b':'] if prefix.iter().all(|&byte| is_key_byte(byte) || byte == b':') => {
                // After a pair, a word is all key. After other text, it may start with a tag such as `sshd:`.
                let before = self.line[..equals - word.len()].trim_ascii_end().len();
                Some(match before {
                    0 => (word, Some(name).filter(|name| !self.has_plain_key(name))),
                    _ if before <= self.last_end + 1 && self.last_end > 0 => (word, None),
                    _ => (name, Some(word)),
                })
            }
            [.., b':'] => Some((name, Some(word))),
            [.., b',' | b';' | b'|' | b'(' | b'[' | b'{' | b'>' | b']'] => Some((name, None)),
            _ => None,
        }
    }

    fn has_plain_key(&self, name: &[u8]) -> bool {
        memchr_iter(b'=', self.line)
            .any(|at| self.line[..at].strip_suffix(name).is_some_and(|rest| rest.ends_with(b" ")))
    }

    /// The quote that closes the one at `open`. One inside a word does not, and nor does one that opens a later value.
    fn close(&self, open: usize) -> Option<usize> {
        let (line, quote) = (self.line, self.line[open]);
        let next = |from: usize| match quote {
            b'"' => closing_quote(line, from),
            _ => memchr(quote, &line[from..]).map(|len| from + len),
        };
        let is_in_word =
            |at: usize| line.get(at + 1).is_some_and(|&byte| is_key_byte(byte) && !b"./".contains(&byte));
        let first = next(open + 1)?;
        let opens_value =
            |at: usize| line[at - 1] == b'=' && line.get(at + 1).is_some_and(|&byte| is_key_byte(byte));
        if opens_value(first) {
            return None;
        } else if !is_in_word(first) {
            return Some(first);
        }
        let later = std::iter::successors(next(first + 1), |&at| next(at + 1)).take(MOST_INNER_QUOTES);
        let ends_pair = |&at: &usize| {
            let rest = &line[at + 1..];
            rest.trim_ascii_start().is_empty() || is_space(rest[0]) && pair_follows(rest)
        };
        let mut later = later.take_while(|&at| line[at - 1] != b'=');
        // Inner quotes mostly come in twos.
        let after_twos = later.clone().skip(1).step_by(2).find(ends_pair);
        after_twos.or_else(|| later.find(ends_pair)).or((quote == b'"').then_some(first))
    }

    /// Whether a quoted text is a parameter of RFC 5424's structured data, which has escapes of its own.
    fn is_structured_data(&self, text: &[u8]) -> bool {
        let has_header = || self.line[0] == b'<' && self.line.windows(3).take(5).any(|three| three == b">1 ");
        self.closer == Some(b']') && (has_header() || text.windows(2).any(|two| two == b"\\]"))
    }

    /// Takes the value of the key that it has stopped at.
    #[inline]
    pub fn value(&mut self) -> Raw<'a> {
        let (line, is_coloured) = (self.line, self.line.get(self.at) == Some(&0x1b));
        let start = self.at + if is_coloured { colours_len(&line[self.at..]) } else { 0 };
        let delimited = match line.get(start) {
            Some(&quote @ (b'"' | b'\'')) => self.close(start).map(|end| {
                let raw = match &line[start + 1..end] {
                    text if quote == b'\'' => Raw::Plain(text),
                    text if self.is_structured_data(text) => Raw::Parameter(text),
                    text => Raw::Escaped(text),
                };
                (raw, end + 1)
            }),
            Some(b'{' | b'[') if self.json_tries > 0 => {
                let end = value_end(line, start).ok();
                let end = end
                    .filter(|&end| line.get(end).is_none_or(|&next| is_space(next) || b",;".contains(&next)));
                self.json_tries -= usize::from(end.is_none());
                end.map(|end| (Raw::Json(&line[start..end]), end))
            }
            _ => None,
        };
        let (value, end) = delimited.unwrap_or_else(|| {
            let bare = self.bare(&line[start..]);
            (Raw::Plain(if is_coloured { before_colour(bare) } else { bare }), start + bare.len())
        });
        (self.at, self.last_end) = (end, end);
        value
    }

    /// The value without quotes that `rest` starts with.
    #[inline]
    fn bare(&mut self, rest: &'a [u8]) -> &'a [u8] {
        if self.closer.is_some() {
            return self.punctuated(rest);
        }
        let len = len_before(rest, BLANK | DIVIDER);
        if rest.get(len).is_some_and(|&byte| !is_space(byte)) {
            return self.punctuated(rest);
        }
        self.is_tight.get_or_insert(false);
        &rest[..len]
    }

    /// The same, if something other than a space may end it.
    #[inline(never)]
    fn punctuated(&mut self, rest: &'a [u8]) -> &'a [u8] {
        let word_end = || len_before(rest, BLANK);
        let divides = |at: usize| matches!(rest[at], b',' | b';' | b'|') && starts_with_key(&rest[at + 1..]);
        let is_tight = *self.is_tight.get_or_insert_with(|| {
            let end = word_end();
            (0..end).any(divides) && !pair_follows(&rest[end..])
        });
        let (closer, mut inner) = (self.closer, 0);
        let mut ends = |at: usize| {
            let (byte, closes) = (rest[at], Some(rest[at]) == closer);
            inner += i32::from(closer.is_some() && closer_of(byte) == closer) - i32::from(closes);
            b" \t\r\n".contains(&byte) || inner < 0 || is_tight && divides(at)
        };
        let len = match is_tight || closer.is_some() {
            true => (0..rest.len()).find(|&at| ends(at)).unwrap_or(rest.len()),
            false => word_end(),
        };
        let (word, after) = rest.split_at(len);
        let [value @ .., b',' | b';'] = word else { return word };
        self.has_commas |= pair_follows(after);
        let goes_on = !value.is_empty() && !after.trim_ascii_start().is_empty();
        if self.has_commas || goes_on { value } else { word }
    }

    #[inline]
    pub fn next_stop(&mut self) -> Option<Stop<'a>> {
        // Mostly a plain key comes next.
        let start = self.at + usize::from(self.at > 0);
        if let Some(rest @ [b'a'..=b'z' | b'A'..=b'Z', ..]) = self.line.get(start..)
            && (start == 0 || self.line[self.at] == b' ')
            && let Some(len) = rest.iter().position(|&byte| !is_key_byte(byte))
            && rest[len] == b'='
        {
            self.at = start + len + 1;
            return Some(Stop::Key(&rest[..len], None));
        }
        self.search()
    }

    #[inline(never)]
    fn search(&mut self) -> Option<Stop<'a>> {
        let line = self.line;
        loop {
            let mark = self.at + memchr2(b'=', b'"', &line[self.at..])?;
            if line[mark] == b'=' {
                let key = self.key(mark);
                self.pass_to(mark + 1);
                if let Some((name, alias)) = key {
                    return Some(Stop::Key(name, alias));
                }
                // The rest of the word belongs to whatever this is, such as a URL.
                self.at +=
                    line[self.at..].iter().take_while(|&&byte| !is_space(byte) && byte != b'"').count();
                continue;
            }
            self.pass_to(mark + 1);
            let starts_word = !line[..mark].last().is_some_and(|&byte| is_word_byte(byte) || byte == b'\\');
            let Some(close) = starts_word.then(|| self.close(mark)).flatten() else { continue };
            self.at = close + 1;
            if line.get(self.at) == Some(&b'=') && close > mark + 1 {
                self.at += 1;
                return Some(Stop::Key(&line[mark + 1..close], None));
            } else if line[self.at..].trim_ascii_start().starts_with(b":") {
                return Some(Stop::Member(self.last_end));
            }
        }
    }
}

#[inline]
pub(super) fn pairs(line: &[u8]) -> impl Iterator<Item = Pair<'_>> {
    let mut scan = Scan::new(line);
    std::iter::from_fn(move || {
        loop {
            if let Stop::Key(name, alias) = scan.next_stop()? {
                return Some(Pair { name, alias, start: scan.at, value: scan.value() });
            }
        }
    })
}

pub(super) fn has_pair(line: &[u8]) -> bool {
    pairs(line).next().is_some()
}

/// Gives `found` the pairs of `line`, and says whether it has any.
pub(super) fn read(line: &[u8], found: &mut Found) -> bool {
    if let Some(event) = Event::of(line) {
        event.read(found);
        return true;
    }
    let mut has_any = false;
    for Pair { name, alias, start, value } in pairs(line) {
        found.offer(name, value);
        if let Some(alias) = alias {
            found.offer_alias(alias, value);
        }
        // Audit logs put pairs inside single quotes.
        if let Raw::Plain(inner) = value
            && line.get(start) == Some(&b'\'')
            && starts_with_key(inner)
        {
            pairs(inner).for_each(|pair| found.offer(pair.name, pair.value));
        }
        has_any = true;
    }
    has_any
}
