//! logfmt, and `key=value` among other text.

use super::escape::closing_quote;
use super::found::{Found, Raw};
use super::json::value_end;
use super::keys::{find_key, is_name_byte};

fn is_key_byte(byte: u8) -> bool {
    is_name_byte(byte) || byte == b'/' || !byte.is_ascii()
}

/// Where the key before the equals sign at `equals` starts. The parameters of a URL are no keys.
fn key_start(line: &[u8], equals: usize) -> Option<usize> {
    let start = equals - line[..equals].iter().rev().take_while(|&&byte| is_key_byte(byte)).count();
    let colour = line[..start].iter().rev().take_while(|byte| matches!(byte, b'0'..=b'9' | b';')).count();
    if line[..start - colour].ends_with(b"\x1b[") {
        return line[start..equals]
            .iter()
            .position(|&byte| byte == b'm')
            .map(|len| start + len + 1)
            .filter(|&at| at < equals);
    }
    let stands_apart = start == 0 || b" \t\0,;:|([{>".contains(&line[start - 1]);
    (stands_apart && !b"=/-".contains(&line[start])).then_some(start)
}

fn starts_with_key(text: &[u8]) -> bool {
    let len = text.iter().take_while(|&&byte| is_key_byte(byte)).count();
    len > 0 && text.get(len) == Some(&b'=')
}

/// Where the first key of `line` starts.
pub(super) fn first_key(line: &[u8]) -> Option<usize> {
    find_key(line, |key| (line[key.value - 1] == b'=').then(|| key_start(line, key.value - 1)).flatten())
}

struct Pairs<'a> {
    line: &'a [u8],
    /// The end of the last value.
    read: usize,
    /// Whether nothing but commas or semicolons divides the pairs, as in `a=1,b=2`. The first value shows it.
    is_tight: Option<bool>,
    /// What closes the bracket that the pairs are in.
    closer: Option<u8>,
    /// A bracket that opens no JSON may be read to the line's end in vain, so only a few are.
    tries: usize,
}

impl<'a> Pairs<'a> {
    /// The value at `start`, and its end.
    fn value(&mut self, start: usize) -> (Raw<'a>, usize) {
        let line = self.line;
        let delimited = match line.get(start) {
            Some(b'"') => {
                closing_quote(line, start + 1).map(|end| (Raw::Escaped(&line[start + 1..end]), end + 1))
            }
            Some(b'\'') => memchr::memchr(b'\'', &line[start + 1..])
                .map(|len| (Raw::Plain(&line[start + 1..][..len]), start + len + 2)),
            Some(b'{' | b'[') if self.tries > 0 => {
                let end = value_end(line, start).ok();
                let end = end.filter(|&end| line.get(end).is_none_or(|next| b" \t,;".contains(next)));
                self.tries -= usize::from(end.is_none());
                end.map(|end| (Raw::Json(&line[start..end]), end))
            }
            _ => None,
        };
        delimited.unwrap_or_else(|| {
            let bare = self.bare(&line[start..]);
            (Raw::Plain(bare), start + bare.len())
        })
    }

    fn bare(&mut self, rest: &'a [u8]) -> &'a [u8] {
        let is_space = |at: usize| matches!(rest[at], b' ' | b'\t');
        let divides = |at: usize| matches!(rest[at], b',' | b';') && starts_with_key(&rest[at + 1..]);
        let is_tight = *self.is_tight.get_or_insert_with(|| {
            let end = (0..rest.len()).find(|&at| is_space(at)).unwrap_or(rest.len());
            (0..end).any(divides) && !starts_with_key(rest[end..].trim_ascii_start())
        });
        let len = (0..rest.len()).find(|&at| is_space(at) || is_tight && divides(at)).unwrap_or(rest.len());
        let (mut word, after) = rest.split_at(len);
        if let [inner @ .., b',' | b';'] = word
            && starts_with_key(after.trim_ascii_start())
        {
            word = inner;
        }
        if let Some(closer) = self.closer
            && let Some(at) = word.iter().rposition(|&byte| byte == closer)
            && !word.iter().any(|&byte| closer_of(byte) == Some(closer))
        {
            (word, self.closer) = (&word[..at], None);
        }
        word
    }
}

fn closer_of(byte: u8) -> Option<u8> {
    b"([{".iter().position(|&opener| opener == byte).map(|kind| b")]}"[kind])
}

/// Gives `found` the pairs of `line`, and says whether it has any.
pub(super) fn read(line: &[u8], found: &mut Found) -> bool {
    // A quote that ends a word, as in `5" disk`, opens no string.
    let stray = memchr::memchr2(b'"', b'=', line)
        .filter(|&at| at > 0 && line[at] == b'"' && line[at - 1].is_ascii_digit());
    let line = &line[stray.map_or(0, |at| at + 1)..];
    let mut pairs = Pairs { line, read: 0, is_tight: None, closer: None, tries: 4 };
    find_key(line, |key| {
        let equals = Some(key.value - 1).filter(|&at| at >= pairs.read && line[at] == b'=')?;
        let start = key_start(line, equals).filter(|&start| start >= pairs.read)?;
        for &byte in &line[pairs.read..start] {
            pairs.closer = closer_of(byte).or(pairs.closer.filter(|&closer| closer != byte));
        }
        let (raw, end) = pairs.value(key.value);
        found.offer(&line[start..equals], raw);
        // Audit logs put pairs inside single quotes. Those hold no more single quotes, so this goes one level deep.
        if let Raw::Plain(inner) = raw
            && line.get(key.value) == Some(&b'\'')
            && starts_with_key(inner)
        {
            read(inner, found);
        }
        pairs.read = end;
        None::<()>
    });
    pairs.read > 0
}
