//! Where the named values of a JSON or logfmt line start, and the fields of a table's row. Stamps are found with these,
//! so a change to what they find needs new stamp rules.

use harc_codec::simd::loads::padded_in;
use harc_codec::simd::{Kernel, Simd, with_simd};

/// A name, and where its value starts.
pub struct Key<'a> {
    pub name: &'a [u8],
    pub value: usize,
    /// How many braces and brackets are open.
    pub depth: usize,
}

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'@' | b'.' | b'-')
}

/// A bit for each of 64 bytes, in each of several classes. Braces and equals signs count only outside strings.
#[derive(Clone, Copy, Default)]
struct Marks {
    /// Those that are not escaped.
    quotes: u64,
    opens: u64,
    closes: u64,
    /// Equals signs, and closing quotes that a colon may follow.
    name_ends: u64,
    /// Whether the next byte is escaped, and whether it is in a string.
    escapes: bool,
    in_string: bool,
}

impl Marks {
    /// The marks of the chunk that follows this one.
    #[inline(always)]
    fn then<S: Simd>(self, simd: S, chunk: &[u8; 64]) -> Self {
        let (mut escaped, mut escapes) = (u64::from(self.escapes), false);
        let mut backslashes = simd.equal_bytes(chunk, b'\\') & !escaped;
        while backslashes != 0 {
            let first = backslashes & backslashes.wrapping_neg();
            (escaped, escapes) = (escaped | first << 1, first >> 63 == 1);
            backslashes &= !(first | first << 1);
        }
        let quotes = simd.equal_bytes(chunk, b'"') & !escaped;
        let odd = [1, 2, 4, 8, 16, 32].iter().fold(quotes, |odd, step| odd ^ odd << step);
        let outside = if self.in_string { odd } else { !odd };
        let before_colon = (simd.equal_bytes(chunk, b':') | simd.equal_bytes(chunk, b' ')) >> 1 | 1 << 63;
        Self {
            quotes,
            opens: (simd.equal_bytes(chunk, b'{') | simd.equal_bytes(chunk, b'[')) & outside,
            closes: (simd.equal_bytes(chunk, b'}') | simd.equal_bytes(chunk, b']')) & outside,
            name_ends: (quotes & before_colon | simd.equal_bytes(chunk, b'=')) & outside,
            escapes,
            in_string: outside >> 63 == 0,
        }
    }

    /// How many more braces open than close among the bytes of `mask`.
    #[inline]
    fn rise(&self, mask: u64) -> isize {
        (self.opens & mask).count_ones() as isize - (self.closes & mask).count_ones() as isize
    }
}

/// The first that `pick` takes of each `"name":` and `name=` of a line that is not inside a string.
#[inline]
pub fn find_key<'a, T>(line: &'a [u8], mut pick: impl FnMut(Key<'a>) -> Option<T>) -> Option<T> {
    let skip_spaces = |at: usize| at + line[at..].iter().take_while(|&&byte| byte == b' ').count();
    with_simd!(Kernel::chosen(), |simd| {
        let (mut marks, mut depth, mut last_quote, mut spare) = (Marks::default(), 0, 0, None);
        for base in (0..line.len()).step_by(64) {
            marks = marks.then(simd, padded_in(line, base, &mut spare));
            let quote_among =
                |mask: u64| (marks.quotes & mask).checked_ilog2().map_or(last_quote, |at| base + at as usize);
            let mut ends = marks.name_ends;
            while ends != 0 {
                let (end, before) = (base + ends.trailing_zeros() as usize, !ends & (ends - 1));
                ends &= ends - 1;
                let (start, value) = if line[end] == b'=' {
                    (end - line[..end].iter().rev().take_while(|&&byte| is_name_byte(byte)).count(), end + 1)
                } else {
                    let colon = skip_spaces(end + 1);
                    if line.get(colon) != Some(&b':') {
                        continue;
                    }
                    (quote_among(before) + 1, skip_spaces(colon + 1))
                };
                let depth = (depth + marks.rise(before)).max(0) as usize;
                if let Some(found) = pick(Key { name: &line[start..end], value, depth }) {
                    return Some(found);
                }
            }
            (depth, last_quote) = (depth + marks.rise(u64::MAX), quote_among(u64::MAX));
        }
        None
    })
}

/// Where each field of a row starts. A run of spaces is one separator, and other separators do not count in quotes.
pub fn field_starts(line: &[u8], separator: u8) -> impl Iterator<Item = usize> {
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
pub fn table_field(line: &[u8], separator: u8, index: usize) -> Option<usize> {
    field_starts(line, separator).nth(index)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_found_wherever_the_chunks_end() {
        let record = br#"{"a\\":"x\"b\":{[=","c" : [{"d":"\\\\"},"e" ],"f":1} g.h=2 i="j=3""#;
        for lead in 0..130 {
            let line = [&vec![b' '; lead][..], record].concat();
            let mut found = Vec::new();
            find_key(&line, |key| {
                found.push((key.name, line[key.value], key.depth));
                None::<()>
            });
            let expected: [(&[u8], _, _); _] = [
                (br"a\\", b'"', 1),
                (b"c", b'[', 1),
                (b"d", b'"', 3),
                (b"f", b'1', 1),
                (b"g.h", b'2', 0),
                (b"i", b'"', 0),
            ];
            assert_eq!(found, expected, "{lead}");
        }
    }
}
