//! What `journalctl` writes. Its JSON gives a text with control characters, or that is not UTF-8, as an array of bytes.

use memchr::{memchr_iter, memmem};

use super::json::{Met, Walk, elements};

/// What stands between a key and an array in the JSON of journalctl's versions, and after jq or Python.
pub const ARRAY_OPENINGS: [&str; 3] = ["\":[", "\": [", "\" : ["];

/// Whether `name` could be that of a journal's field, which has only capitals, digits and underscores.
pub fn is_field_name(name: &[u8]) -> bool {
    !name.is_empty() && name.iter().all(|byte| matches!(byte, b'A'..=b'Z' | b'0'..=b'9' | b'_'))
}

/// Whether a text that starts so is from `journalctl -o export`, which has a line for each field.
pub fn is_export(start: &[u8]) -> bool {
    start.starts_with(b"__CURSOR=") && memmem::find(start, b"\n__REALTIME_TIMESTAMP=").is_some()
}

/// Whether the bracket at `at` opens the value of a field with a journal's name.
fn opens_field(record: &[u8], at: usize) -> bool {
    let before = ARRAY_OPENINGS.iter().find_map(|opening| record[..=at].strip_suffix(opening.as_bytes()));
    before.and_then(|before| before.rsplit(|&byte| byte == b'"').next()).is_some_and(is_field_name)
}

/// The JSON string for an array of bytes.
fn as_string(array: &[u8]) -> Option<Vec<u8>> {
    let mut string = vec![b'"'];
    for element in elements(array) {
        match str::from_utf8(element).ok()?.parse().ok()? {
            byte @ (..0x20 | b'"' | b'\\') => string.extend(format!("\\u{byte:04x}").bytes()),
            byte => string.push(byte),
        }
    }
    string.push(b'"');
    (string.len() > 2 && !array[1..].contains(&b'[')).then_some(string)
}

/// A journal's `record` with strings in place of its arrays of bytes; `None` if it has none, or is no such record.
pub(super) fn with_strings(record: &[u8]) -> Option<Vec<u8>> {
    memchr_iter(b'[', record).find(|&at| opens_field(record, at))?;
    memmem::find(record, b"\"__REALTIME_TIMESTAMP\"")?;
    // A field with several values is an array, of which some may be arrays of bytes. Those are met before it is.
    let (mut arrays, mut inner) = (Vec::new(), Vec::new());
    let visit = |met: Met| {
        let is_array = record[met.range.start] == b'[';
        if met.depth == 2 && is_array && !met.is_member {
            inner.push(met.range);
        } else if met.depth == 1 {
            inner.push(met.range.clone());
            arrays.extend(inner.drain(..).filter(|_| is_array && opens_field(record, met.range.start)));
        }
    };
    Walk { text: record, path: &mut vec![b'.'], longest: 0, visit }.value(0, 0, false).ok()?;
    let (mut rewritten, mut copied) = (Vec::with_capacity(record.len()), 0);
    for array in arrays {
        if let Some(string) = as_string(&record[array.clone()]) {
            rewritten.extend_from_slice(&record[copied..array.start]);
            rewritten.extend(string);
            copied = array.end;
        }
    }
    rewritten.extend_from_slice(&record[copied..]);
    Some(rewritten)
}
