//! Names with an index, such as `p[1].q`.
//!
//! The array `p` is gathered as any field is. Once the record has been read, its element is read in turn for the rest
//! of the name. A key that is itself written `p[1]` is found in the usual way.

use super::{Found, Raw};
use crate::record::json::{skip_space, value_end};
use crate::record::value::Value;

/// Each index of a name reads its array once more. Brackets beyond so many are only text.
const MOST_INDEXES: usize = 16;
/// Stands for the element in the name that is looked for inside it.
const ELEMENT: &str = "_";

pub(super) struct Indexed {
    /// The field that is wanted, and the one that holds the array.
    pub field: usize,
    pub array: usize,
    index: usize,
    inside: Found,
}

/// The name before the first index of `name`, that index, and the rest.
pub(super) fn split(name: &str) -> Option<(&str, usize, &str)> {
    (name.matches('[').count() <= MOST_INDEXES).then_some(())?;
    name.match_indices('[').find_map(|(open, _)| {
        let (digits, rest) = name[open + 1..].split_once(']')?;
        let is_index = open > 0 && (rest.is_empty() || rest.starts_with(['.', '[']));
        Some((&name[..open], digits.parse().ok().filter(|_| is_index && !digits.starts_with('+'))?, rest))
    })
}

/// The element of `text` at `index`, if `text` is a JSON array.
fn element(text: &[u8], index: usize) -> Option<&[u8]> {
    let mut at = skip_space(text, 0);
    (text.get(at) == Some(&b'[') && skip_space(text, value_end(text, at).ok()?) == text.len())
        .then_some(())?;
    let mut elements = std::iter::from_fn(|| {
        let start = skip_space(text, Some(at + 1).filter(|_| text[at] != b']')?);
        let end = value_end(text, start).ok()?;
        at = skip_space(text, end);
        Some(&text[start..end])
    });
    elements.nth(index)
}

impl Indexed {
    pub fn new(field: usize, array: usize, index: usize, rest: &str) -> Self {
        Self { field, array, index, inside: Found::new(&[format!("{ELEMENT}{rest}")]) }
    }

    /// The wanted values in each of `arrays`.
    pub fn read<'a>(&mut self, arrays: impl Iterator<Item = Value<'a>>) -> &Found {
        self.inside.clear();
        for element in arrays.filter_map(|array| element(array.text, self.index)) {
            self.inside.offer(ELEMENT.as_bytes(), Raw::Json(element));
        }
        self.inside.finish();
        &self.inside
    }
}
