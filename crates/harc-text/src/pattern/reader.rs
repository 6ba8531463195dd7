//! Gives each line its form, by way of a cache of outlines.

use std::ops::Range;

use foldhash::HashMap;
use harc_codec::simd::Kernel;

use super::mask::mask;
use super::outline::{LONGEST, Outliner};
use crate::line::{Header, LineReader, Structure, without_colours};

/// A cache starts afresh when its keys and forms take this many bytes.
const CACHE_BYTES: usize = 4 << 20;
/// What an entry takes besides.
const ENTRY_BYTES: usize = 64;

/// Forms by outline. `None` stands for an outline that does not settle the form.
#[derive(Default)]
struct Cache {
    places: HashMap<Box<[u8]>, Option<Range<usize>>>,
    forms: Vec<u8>,
    bytes: usize,
}

impl Cache {
    /// Where the form of `outline` is. If it is not known, `make` writes it and says whether there is one.
    #[inline]
    fn find(&mut self, outline: &[u8], make: impl FnOnce(&mut Vec<u8>) -> bool) -> Option<Range<usize>> {
        if let Some(place) = self.places.get(outline) {
            return place.clone();
        }
        if self.bytes > CACHE_BYTES {
            self.places.clear();
            self.forms.clear();
            self.bytes = 0;
        }
        let mut form = Vec::with_capacity(outline.len());
        let place = make(&mut form).then(|| self.forms.len()..self.forms.len() + form.len());
        self.forms.extend_from_slice(&form);
        self.bytes += outline.len() + form.len() + ENTRY_BYTES;
        self.places.insert(outline.into(), place.clone());
        place
    }
}

/// Finds the forms of lines, for a [`PatternTable`](super::PatternTable). A form depends on its line alone.
pub struct FormReader {
    outliner: Outliner,
    of_lines: Cache,
    of_messages: Cache,
    lines: LineReader,
    plain: Vec<u8>,
}

impl Default for FormReader {
    fn default() -> Self {
        let (of_lines, of_messages, plain) = Default::default();
        let (outliner, lines) = (Outliner::new(Kernel::chosen()), LineReader::for_messages());
        Self { outliner, of_lines, of_messages, lines, plain }
    }
}

impl FormReader {
    /// The form of the line `text[line]`.
    pub fn of_line(&mut self, text: &[u8], line: Range<usize>) -> &[u8] {
        let whole = text[line.clone()].trim_ascii_end();
        if !whole.trim_ascii_start().starts_with(b"{") {
            let (outline, has_colours) = self.outliner.outline(&text[line.start..], whole.len());
            let lines = &mut self.lines;
            let make = |form: &mut Vec<u8>| {
                let first_line = &outline[..memchr::memchr(b'\n', outline).unwrap_or(outline.len())];
                let rest = outline[Header::of(first_line).end..].trim_ascii_start();
                // An outline keeps the structure of pairs, unless they have escapes or are cut short.
                match Structure::of(rest) {
                    Structure::Prose => mask(rest, form),
                    Structure::Pairs if !rest.contains(&b'\\') && !rest.contains(&b'{') => {
                        mask(lines.read(outline).message, form)
                    }
                    _ => return false,
                }
                true
            };
            if !has_colours
                && whole.len() <= LONGEST
                && let Some(place) = self.of_lines.find(outline, make)
            {
                return &self.of_lines.forms[place];
            }
        }
        let message = without_colours(self.lines.read(whole).message, &mut self.plain);
        form_of_message(&mut self.outliner, &mut self.of_messages, message)
    }

    /// The form of a text that is known to be a message.
    pub fn of_message(&mut self, message: &[u8]) -> &[u8] {
        form_of_message(&mut self.outliner, &mut self.of_messages, without_colours(message, &mut self.plain))
    }
}

fn form_of_message<'a>(outliner: &mut Outliner, cache: &'a mut Cache, message: &[u8]) -> &'a [u8] {
    let (outline, _) = outliner.outline(message, message.len());
    let place = cache.find(outline, |form| {
        mask(outline, form);
        true
    });
    &cache.forms[place.unwrap_or_default()]
}
