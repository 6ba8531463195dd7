//! Regular expressions on text that need not be UTF-8, and records that are made of their groups.
//!
//! In a Unicode pattern, `.` and `\S` match no byte that is not UTF-8. So such a text is searched as a copy in which
//! each of those bytes is a character, as in Latin-1. Values are still taken from the text itself.

use regex_automata::meta::Regex;

use super::found::{Found, Raw};

/// The characters of `text`, each with the number of its bytes there.
fn characters(text: &[u8]) -> impl Iterator<Item = (char, usize)> {
    // Latin-1 has controls and spaces below this, where other code pages have letters.
    let stand_in = |&byte: &u8| (if byte > 0xa0 { byte.into() } else { char::REPLACEMENT_CHARACTER }, 1);
    text.utf8_chunks().flat_map(move |chunk| {
        chunk.valid().chars().map(|c| (c, c.len_utf8())).chain(chunk.invalid().iter().map(stand_in))
    })
}

/// The copy, if `text` needs one.
fn repaired(text: &[u8]) -> Option<String> {
    (!text.is_ascii() && str::from_utf8(text).is_err()).then(|| characters(text).map(|(c, _)| c).collect())
}

/// The place in `text` of one in its copy.
fn place_in(text: &[u8], in_copy: usize) -> usize {
    let mut passed = 0;
    let before = characters(text).take_while(|(c, _)| {
        passed += c.len_utf8();
        passed <= in_copy
    });
    before.map(|(_, len)| len).sum()
}

pub fn is_match(regex: &Regex, text: &[u8]) -> bool {
    regex.is_match(text) || repaired(text).is_some_and(|copy| regex.is_match(&copy))
}

/// Gives `found` the named groups of the first of `regexes` that matches `line`, and says whether any does.
pub(super) fn read(regexes: &[Regex], line: &[u8], found: &mut Found) -> bool {
    let copy = repaired(line);
    regexes.iter().any(|regex| {
        let mut captures = regex.create_captures();
        copy.iter().for_each(|copy| regex.captures(copy, &mut captures));
        let is_of_copy = captures.is_match();
        if !is_of_copy {
            // A pattern may name the very bytes, as `(?-u:\xe9)` does.
            regex.captures(line, &mut captures);
        }
        let place = |at: usize| if is_of_copy { place_in(line, at) } else { at };
        for (_, group, name) in regex.group_info().all_names() {
            if let Some((name, span)) = name.zip(captures.get_group(group)) {
                found.offer(name.as_bytes(), Raw::Plain(&line[place(span.start)..place(span.end)]));
            }
        }
        captures.is_match()
    })
}
