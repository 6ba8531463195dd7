//! Reads a record that is the value of another record's field.

use memchr::memchr_iter;

use super::found::{Found, Raw};
use super::json::DEEPEST;
use super::reader::read_mixed;
use super::table::bare;
use super::{access, pairs};

impl Found {
    /// Takes in the fields of a text that is a record itself: JSON, pairs or a line of an access log.
    pub(super) fn look_inside(&mut self, path: &[u8], raw: Raw, depth: usize) {
        let Some(written) = raw.as_written() else { return };
        // An escape may spell the bracket.
        let may_be_json = matches!(written.trim_ascii_start(), [b'{' | b'[' | b'\\', ..]);
        let may_be_line = depth < DEEPEST
            && match self.wants_every() {
                true => matches!(raw, Raw::Json(_)) && may_be_listed(written),
                false => memchr::memchr3(b'=', b'"', b'\\', written).is_some(),
            };
        if !may_be_json && !may_be_line {
            return;
        }
        let mut text = Vec::new();
        raw.write(&mut text);
        let is_json = matches!(text.trim_ascii_start(), [b'{' | b'[', ..])
            && self.json(&text, &mut path.to_vec(), depth + 1, |_, _| ());
        if !is_json && may_be_line {
            let outer = std::mem::replace(&mut self.outer, (path.to_vec(), depth + 1));
            read_inner(&text, self, |found, json| found.json(json, &mut path.to_vec(), depth + 1, |_, _| ()));
            self.outer = outer;
        }
    }
}

/// Whether [`read_inner`] could list any field of the JSON string that has this text, escapes and all.
#[inline]
fn may_be_listed(text: &[u8]) -> bool {
    let has_request = || memchr_iter(b']', text).any(|at| text[at + 1..].starts_with(b" \\"));
    text.len() >= "a=1 b=2".len()
        && memchr::memchr2(b'=', b']', text).is_some()
        && (pairs::starts_with_key(text) || has_request())
}

/// Reads a line that is the value of another record's field. Many a message has an equals sign somewhere, so its pairs
/// are listed only if it starts with one and has more.
fn read_inner(line: &[u8], found: &mut Found, json: impl FnOnce(&mut Found, &[u8]) -> bool) {
    let is_all_pairs = || pairs::starts_with_key(line) && pairs::pairs(line).nth(1).is_some();
    if access::read(bare(line), found).is_none() && (!found.wants_every() || is_all_pairs()) {
        // Other text before an object is likelier the rest of some broken JSON than a prefix.
        let is_prefix =
            |text: &[u8]| text.last().is_some_and(u8::is_ascii_whitespace) && !text.contains(&b'"');
        read_mixed(line, found, |found, start| is_prefix(&line[..start]) && json(found, &line[start..]));
    }
}
