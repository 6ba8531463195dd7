//! Lines as the rows of Spark. As in Hadoop, a row ends at LF, CR or CRLF, while a query knows only LF.

use std::io::Cursor;

use harc::{Encoding, Error, Pattern, PatternOptions, Query, Source, Workers};

use crate::lines::first_line;

/// Each row, without its end.
fn rows(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (len, end) = first_line(text, true);
        Some(&text.split_off(..end)?[..len]).filter(|_| end > 0)
    })
}

/// A pattern that selects rows. A query finds the lines that may hold one, and those with a CR are then searched again.
#[derive(Clone)]
pub struct RowPattern {
    exact: Pattern,
    /// Matches every line in which `exact` matches a row, and no other line without a CR.
    pub in_lines: Pattern,
}

impl RowPattern {
    pub fn new(pattern: &[u8], options: PatternOptions, fixed: bool) -> Result<Self, Error> {
        let exact = Pattern::any_of([pattern], options)?;
        // Only an anchor can match in a row and not in its line. The others keep their power to rule out blocks.
        let may_be_anchored = pattern.iter().any(|byte| b"^$".contains(byte))
            || pattern.windows(2).any(|pair| pair[0] == b'\\' && b"AzZ`'".contains(&pair[1]));
        let in_lines = if may_be_anchored && !fixed {
            Pattern::any_of([pattern, b"\r"], options)?
        } else {
            exact.clone()
        };
        Ok(Self { exact, in_lines })
    }

    /// The rows that match among `lines`, which `in_lines` has selected. `None` if they all do.
    pub fn narrow(&self, lines: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        if memchr::memchr(b'\r', lines).is_none() {
            return Ok(None);
        }
        // An empty line comes first, so that no row is taken for a byte order mark or the signature of a format.
        let (mut text, mut matching) = (b"\n".to_vec(), Vec::new());
        for row in rows(lines) {
            text.extend_from_slice(row);
            text.push(b'\n');
        }
        let query = Query::new().encoding(Encoding::NONE).matching(self.exact.clone());
        for found in query.run(Source::from_seekable(Cursor::new(text)), &Workers::new(1))? {
            let found = found?;
            found.write_to(&mut matching)?;
            if found.offset() == 0 {
                matching.remove(0);
            }
        }
        Ok(Some(matching))
    }
}

/// The two buffers of an Arrow array of strings: offsets of 32 bits, and valid UTF-8. `None` if that is too long.
pub fn to_arrow(lines: &[u8]) -> Option<[Vec<u8>; 2]> {
    let lines = str::from_utf8(lines).map_or_else(|_| String::from_utf8_lossy(lines), Into::into);
    let (mut offsets, mut values) = (0i32.to_le_bytes().to_vec(), Vec::with_capacity(lines.len()));
    for row in rows(lines.as_bytes()) {
        values.extend_from_slice(row);
        offsets.extend(i32::try_from(values.len()).ok()?.to_le_bytes());
    }
    Some([offsets, values])
}
