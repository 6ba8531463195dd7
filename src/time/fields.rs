//! The named values of a JSON or logfmt line, and the fields of a table's row.

/// A name, and where its value starts.
pub(crate) struct Key<'a> {
    pub name: &'a [u8],
    pub value: usize,
    /// How many braces and brackets are open.
    pub depth: usize,
}

/// Where the quoted string that opens at `at` ends, past its closing quote.
pub(super) fn string_end(line: &[u8], mut at: usize) -> usize {
    loop {
        at += 1;
        let rest = line.get(at..).unwrap_or_default();
        // Most strings are shorter than a call to memchr is worth.
        let near = rest.iter().take(12).position(|byte| matches!(byte, b'"' | b'\\'));
        let Some(found) = near.or_else(|| memchr::memchr2(b'"', b'\\', rest)) else { return line.len() };
        at += found + 1;
        if line[at - 1] == b'"' {
            return at;
        }
    }
}

pub(super) fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'@' | b'.' | b'-')
}

/// Each `"name":` and `name=` of a line that is not inside a string.
pub(crate) fn keys(line: &[u8]) -> impl Iterator<Item = Key<'_>> {
    let (mut at, mut depth) = (0, 0usize);
    let skip_spaces = |at: usize| at + line[at..].iter().take_while(|&&byte| byte == b' ').count();
    std::iter::from_fn(move || {
        loop {
            let start = at;
            at += 1;
            match *line.get(start)? {
                b'{' | b'[' => depth += 1,
                b'}' | b']' => depth = depth.saturating_sub(1),
                b'"' => {
                    let end = string_end(line, start);
                    at = skip_spaces(end);
                    if line.get(at) == Some(&b':') {
                        return Some(Key {
                            name: &line[start + 1..end - 1],
                            value: skip_spaces(at + 1),
                            depth,
                        });
                    }
                }
                b'=' => {
                    let len = line[..start].iter().rev().take_while(|&&byte| is_name_byte(byte)).count();
                    return Some(Key { name: &line[start - len..start], value: at, depth });
                }
                _ => {}
            }
        }
    })
}

/// Where each field of a row starts. A run of spaces is one separator, and other separators do not count in quotes.
pub(super) fn field_starts(line: &[u8], separator: u8) -> impl Iterator<Item = usize> {
    let spaces = move |at: usize| at + line[at..].iter().take_while(|&&byte| byte == b' ').count();
    std::iter::successors(Some(spaces(0)), move |&start| {
        let mut at = start;
        while separator != b' ' && line.get(at) == Some(&b'"') {
            at += memchr::memchr(b'"', &line[at + 1..]).map_or(1, |len| len + 2);
        }
        Some(spaces(at + line[at..].iter().position(|&byte| byte == separator)? + 1))
    })
}

/// Where a row's field starts, counted from 0.
pub(crate) fn table_field(line: &[u8], separator: u8, index: usize) -> Option<usize> {
    field_starts(line, separator).nth(index)
}
