//! ArcSight's Common Event Format: `CEF:0|vendor|product|version|class|name|severity|key=value ...`.
//!
//! Values have no quotes and may have spaces. Each runs to the next key, so an equals sign inside one is escaped.

use memchr::{memchr_iter, memchr2};

use super::found::{Found, Raw};
use super::syntax::{Pair, is_name_byte};

/// The fields of the header after its version, which a line does not name.
pub const NAMES: [&str; 6] =
    ["deviceVendor", "deviceProduct", "deviceVersion", "deviceEventClassId", "name", "severity"];

pub(super) struct Event<'a> {
    line: &'a [u8],
    header: [&'a [u8]; NAMES.len()],
    /// Where the pairs start.
    extension: usize,
}

/// The first `mark` from `at` on that no backslash escapes.
fn unescaped(line: &[u8], mark: u8, mut at: usize) -> Option<usize> {
    loop {
        at += memchr2(mark, b'\\', line.get(at..)?)?;
        if line[at] == mark {
            return Some(at);
        }
        at += 2;
    }
}

/// Whether `text` ends with `CEF:` and a version, outside any value. Only syslog's header may have pairs before it.
fn ends_with_version(text: &[u8]) -> bool {
    let digits = text.iter().rev().take_while(|byte| matches!(byte, b'0'..=b'9' | b'.')).count();
    let prefix = text[..text.len() - digits].trim_ascii_end().strip_suffix(b"CEF:");
    digits > 0
        && prefix.is_some_and(|prefix| prefix.starts_with(b"<") || memchr2(b'=', b'"', prefix).is_none())
}

impl<'a> Event<'a> {
    #[inline]
    pub fn of(line: &'a [u8]) -> Option<Self> {
        // A prefix such as `web | ` may have a bar too.
        let mut at = memchr_iter(b'|', line).take(2).find(|&bar| ends_with_version(&line[..bar]))? + 1;
        let mut header = [&line[..0]; NAMES.len()];
        for field in &mut header {
            let end = unescaped(line, b'|', at)?;
            (*field, at) = (&line[at..end], end + 1);
        }
        Some(Self { line, header, extension: at })
    }

    /// The start and the end of the first key from `from` on. Some writers leave equals signs in values unescaped.
    fn key(&self, from: usize) -> Option<(usize, usize)> {
        let (line, mut at) = (self.line, from);
        loop {
            let equals = unescaped(line, b'=', at)?;
            let in_key = |byte: &&u8| is_name_byte(**byte) || b"[]".contains(byte);
            let start = equals - line[at..equals].iter().rev().take_while(in_key).count();
            if start < equals && (start == self.extension || line[start - 1] == b' ') {
                return Some((start, equals));
            }
            at = equals + 1;
        }
    }

    pub fn pairs(&self) -> impl Iterator<Item = Pair<'a>> {
        let (line, mut next) = (self.line, self.key(self.extension));
        std::iter::from_fn(move || {
            let (key, equals) = next?;
            next = self.key(equals + 1);
            let text = line[equals + 1..next.map_or(line.len(), |(start, _)| start)].trim_ascii_end();
            Some(Pair { name: &line[key..equals], alias: None, start: equals + 1, value: Raw::Cef(text) })
        })
    }

    pub fn read(&self, found: &mut Found) {
        for (name, text) in NAMES.into_iter().zip(self.header) {
            found.offer(name.as_bytes(), Raw::Cef(text));
        }
        self.pairs().for_each(|pair| found.offer(pair.name, pair.value));
    }
}
