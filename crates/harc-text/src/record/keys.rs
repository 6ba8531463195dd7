//! Where a record's values start, which is all that a stamp needs.
//!
//! Pairs and cells are found by the scanners that queries use, so the two agree on what is a field and what is inside a
//! value. JSON's keys are found by marking quotes and brackets 64 bytes at a time, which also serves for a record that is
//! cut short. A change to what is found here needs a new number in `time/rules.rs`.

use super::cef::Event;
use super::found::Raw;
use super::pairs::{Scan, Stop};
pub use super::syntax::{is_name_byte, is_object};
use super::table::bare;
use super::table::cells::{Quotes, cells, texts};
use harc_codec::simd::loads::padded_in;
use harc_codec::simd::{Kernel, Simd, with_simd};

/// A name, and where its value starts.
pub struct Key<'a> {
    pub name: &'a [u8],
    pub value: usize,
    /// How many of JSON's braces and brackets are open; 0 for a pair.
    pub depth: usize,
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
    fn then<S: Simd>(self, simd: S, chunk: &[u8; 64], with_equals: bool) -> Self {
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
        let equals = if with_equals { simd.equal_bytes(chunk, b'=') } else { 0 };
        Self {
            quotes,
            opens: (simd.equal_bytes(chunk, b'{') | simd.equal_bytes(chunk, b'[')) & outside,
            closes: (simd.equal_bytes(chunk, b'}') | simd.equal_bytes(chunk, b']')) & outside,
            name_ends: (quotes & before_colon | equals) & outside,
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

/// The first that `pick` takes of the keys of a record's own fields, and of those in JSON among them.
#[inline]
pub fn find_key<'a, T>(line: &'a [u8], mut pick: impl FnMut(Key<'a>) -> Option<T>) -> Option<T> {
    if is_object(line) { find_marked(line, false, pick) } else { find_in_text(line, &mut pick) }
}

fn find_in_text<'a, T>(line: &'a [u8], pick: &mut impl FnMut(Key<'a>) -> Option<T>) -> Option<T> {
    if let Some(event) = Event::of(line) {
        return event.pairs().find_map(|pair| pick(Key { name: pair.name, value: pair.start, depth: 0 }));
    }
    let (mut scan, mut has_met_member) = (Scan::new(line), false);
    loop {
        let json = match scan.next_stop()? {
            Stop::Key(name, _) => {
                let value = scan.at;
                if let Some(picked) = pick(Key { name, value, depth: 0 }) {
                    return Some(picked);
                }
                let Raw::Json(_) = scan.value() else { continue };
                value..scan.at
            }
            Stop::Member(_) if std::mem::replace(&mut has_met_member, true) => continue,
            Stop::Member(start) => start..line.len(),
        };
        let inner = |key: Key<'a>| pick(Key { value: json.start + key.value, ..key });
        if let Some(picked) = find_marked(&line[json.clone()], false, inner) {
            return Some(picked);
        }
    }
}

/// The first that `pick` takes of each `"name":` that is not inside a string. `with_equals` adds each `name=`, even one
/// inside another pair's value, which is how harc 1.2 looked for stamps.
#[inline]
pub fn find_marked<'a, T>(
    line: &'a [u8],
    with_equals: bool,
    mut pick: impl FnMut(Key<'a>) -> Option<T>,
) -> Option<T> {
    let is_space = |byte: &&u8| **byte == b' ' || !with_equals && byte.is_ascii_whitespace();
    let skip_spaces = |at: usize| at + line[at..].iter().take_while(is_space).count();
    with_simd!(Kernel::chosen(), |simd| {
        let (mut marks, mut depth, mut last_quote, mut spare) = (Marks::default(), 0, 0, None);
        for base in (0..line.len()).step_by(64) {
            marks = marks.then(simd, padded_in(line, base, &mut spare), with_equals);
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

/// Where each word starts.
#[inline]
pub fn word_starts(line: &[u8]) -> impl Iterator<Item = usize> {
    let spaces = move |at: usize| at + line[at..].iter().take_while(|&&byte| byte == b' ').count();
    std::iter::successors(Some(spaces(0)), move |&start| {
        Some(spaces(start + line[start..].iter().position(|&byte| byte == b' ')?))
    })
}

/// Where each cell of a row starts.
#[inline]
pub fn cell_starts(row: &[u8], separator: u8) -> impl Iterator<Item = usize> {
    cells(row, separator, Quotes::Used).map(|cell| cell.start)
}

/// Where the cell with this index may start: if quotes enclose cells, and then if they do not, as in some TSV.
#[inline]
pub fn cell_start(row: &[u8], separator: u8, index: usize) -> impl Iterator<Item = usize> {
    let may_be_unquoted = move |_: &Quotes| matches!(separator, b'\t' | b'|') && row.contains(&b'"');
    let readings = [Quotes::Used].into_iter().chain([Quotes::Unused].into_iter().filter(may_be_unquoted));
    readings.filter_map(move |quotes| Some(cells(row, separator, quotes).nth(index)?.start))
}

/// The names of the columns, if `line` is a header.
pub fn column_names(line: &[u8], separator: u8) -> Vec<Vec<u8>> {
    match super::Header::directed(bare(line)) {
        Some(header) => header.into_names(),
        None => texts(super::table::unmarked(bare(line)), separator, Quotes::Used).collect(),
    }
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
            find_marked(&line, true, |key| {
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
