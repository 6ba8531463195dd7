//! Gathers the values of the wanted fields of one record, whatever its syntax.

mod index;

use std::ops::Range;

use foldhash::HashMap;

use super::escape::{undouble, unescape, unescape_cef, unescape_parameter, unescape_zeek, unquote};
use super::json::{Flaw, Met, Walk, elements, skip_space, string_end};
use super::value::{Kind, Value};
use index::Indexed;

/// The most bytes of names that are kept when all fields are wanted, counting [`NAME_COST`] more for each.
const MOST_NAME_BYTES: usize = 16 << 20;
const NAME_COST: usize = 128;
/// Then a name is hashed for each value under it, and an array is copied for each one around it. Both need a bound.
const LONGEST_NAME: usize = 4 << 10;
const MOST_TEXT: usize = 512 << 20;

/// A value as a record has it.
#[derive(Clone, Copy)]
pub(super) enum Raw<'a> {
    Plain(&'a [u8]),
    /// Text with backslash escapes, without its quotes.
    Escaped(&'a [u8]),
    /// Text with the escapes of RFC 5424, of CEF, or of Zeek.
    Parameter(&'a [u8]),
    Cef(&'a [u8]),
    Zeek(&'a [u8]),
    /// Text in which quotes are doubled, without its own.
    Doubled(&'a [u8]),
    /// A sound JSON value.
    Json(&'a [u8]),
}

impl<'a> Raw<'a> {
    pub fn write(self, out: &mut Vec<u8>) -> Kind {
        match self {
            Self::Json([b'"', text @ .., _]) => unescape(text, out),
            Self::Escaped(text) => unquote(text, out),
            Self::Parameter(text) => unescape_parameter(text, out),
            Self::Cef(text) => unescape_cef(text, out),
            Self::Zeek(text) => unescape_zeek(text, out),
            Self::Plain(text) | Self::Json(text) => out.extend_from_slice(text),
            Self::Doubled(text) => undouble(text, out),
        }
        if let Self::Json(json) = self { Kind::of_json(json) } else { Kind::Untyped }
    }

    /// Its text, still escaped; `None` for JSON other than a string.
    pub(super) fn as_written(self) -> Option<&'a [u8]> {
        match self {
            Self::Json([b'"', text @ .., _]) => Some(text),
            Self::Json(_) => None,
            Self::Plain(text) | Self::Escaped(text) | Self::Doubled(text) => Some(text),
            Self::Parameter(text) | Self::Cef(text) | Self::Zeek(text) => Some(text),
        }
    }
}

/// What the value at some path has to do with the wanted fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bearing {
    /// It is this field.
    Is(usize),
    /// Some may be inside it, if it holds a record.
    Holds,
}

#[derive(Clone)]
struct Item {
    field: usize,
    kind: Kind,
    text: Range<usize>,
}

#[derive(Default)]
pub struct Found {
    /// Each with a dot after it, as paths have. No two are the same.
    names: Vec<Vec<u8>>,
    /// No longer path leads to a wanted field.
    pub(super) longest: usize,
    /// If every field is wanted, the number of each name so far, and what they take.
    every: Option<(HashMap<Vec<u8>, usize>, usize)>,
    items: Vec<Item>,
    texts: Vec<u8>,
    path: Vec<u8>,
    /// While a record inside a value is read, that value's path and depth.
    pub(super) outer: (Vec<u8>, usize),
    /// How many of `names` were asked for. The others are arrays that `indexed` needs.
    asked: usize,
    indexed: Vec<Indexed>,
    /// Whether any JSON so far was nested too deeply to be read.
    pub met_too_deep: bool,
}

impl Found {
    /// For these fields, which are all different and are known by their place among `names`.
    pub fn new(names: &[String]) -> Self {
        let (mut all, mut indexed) = (Vec::from_iter(names.iter().map(String::as_str)), Vec::new());
        for (field, name) in names.iter().enumerate() {
            let Some((array, index, rest)) = index::split(name) else { continue };
            let known = all.iter().position(|known| *known == array);
            indexed.push(Indexed::new(field, known.unwrap_or(all.len()), index, rest));
            all.extend(known.is_none().then_some(array));
        }
        let all = Vec::from_iter(all.iter().map(|name| format!("{name}.").into_bytes()));
        let longest = all.iter().map(Vec::len).max().unwrap_or(0);
        Self { longest, names: all, asked: names.len(), indexed, ..Self::default() }
    }

    /// For every field but objects, each numbered as it is first met.
    pub fn every() -> Self {
        Self { every: Some(Default::default()), longest: usize::MAX, ..Self::default() }
    }

    pub fn wants_every(&self) -> bool {
        self.every.is_some()
    }

    /// Whether the first part of any wanted name passes `test`.
    pub(super) fn may_want(&self, test: impl Fn(&[u8]) -> bool) -> bool {
        self.wants_every()
            || self.names.iter().filter_map(|name| name.split(|&byte| byte == b'.').next()).any(test)
    }

    /// Whether fields were left out for want of room.
    pub fn is_full(&self) -> bool {
        self.every.as_ref().is_some_and(|(_, bytes)| *bytes > MOST_NAME_BYTES)
    }

    pub fn name(&self, field: usize) -> &[u8] {
        self.names[field].split_last().map_or(&[], |(_, name)| name)
    }

    pub fn clear(&mut self) {
        self.items.clear();
        self.texts.clear();
    }

    /// Ends a record: finds the fields whose names have an index.
    #[inline]
    pub(super) fn finish(&mut self) {
        if !self.indexed.is_empty() {
            self.read_indexed();
        }
    }

    #[inline(never)]
    fn read_indexed(&mut self) {
        let mut indexed = std::mem::take(&mut self.indexed);
        for one in &mut indexed {
            let field = one.field;
            for Value { kind, text } in one.read(self.of(one.array)).of(0) {
                self.items.push(Item { field, kind, text: self.texts.len()..self.texts.len() + text.len() });
                self.texts.extend_from_slice(text);
            }
        }
        self.items.retain(|item| item.field < self.asked);
        self.indexed = indexed;
    }

    /// Gives a field this value, in place of any that it has.
    #[inline]
    pub fn set(&mut self, field: usize, value: Option<Value>) {
        self.items.retain(|item| item.field != field);
        if let Some(value) = value {
            self.add(field, value);
        }
    }

    /// Gives a field one more value.
    #[inline]
    pub fn add(&mut self, field: usize, Value { kind, text }: Value) {
        self.items.push(Item { field, kind, text: self.texts.len()..self.texts.len() + text.len() });
        self.texts.extend_from_slice(text);
    }

    /// As [`Found::set`], where every field is wanted.
    pub fn set_by_name(&mut self, name: &str, value: Option<Value>) {
        if let Some(field) = value.and_then(|_| self.number(format!("{name}.").as_bytes())) {
            self.set(field, value);
        }
    }

    /// Each value with its field's number, in the order in which they end.
    pub fn all(&self) -> impl Iterator<Item = (usize, Value<'_>)> {
        self.items.iter().map(|item| (item.field, self.value(item)))
    }

    pub fn of(&self, field: usize) -> impl Iterator<Item = Value<'_>> {
        self.all().filter(move |(other, _)| *other == field).map(|(_, value)| value)
    }

    /// Puts the values in the order of their fields, and makes an array of those of each field that has several.
    pub fn join_repeats(&mut self) {
        self.items.sort_by_key(|item| item.field);
        if self.items.windows(2).all(|pair| pair[0].field != pair[1].field) {
            return;
        }
        for same in std::mem::take(&mut self.items).chunk_by(|a, b| a.field == b.field) {
            if let [only] = same {
                self.items.push(only.clone());
                continue;
            }
            let mut array = Vec::new();
            for item in same {
                array.push(if array.is_empty() { b'[' } else { b',' });
                self.value(item).write_json(&mut array);
            }
            array.push(b']');
            self.keep(same[0].field, Raw::Json(&array));
        }
    }

    /// The one value of a field, after [`Found::join_repeats`].
    pub fn joined(&self, field: usize) -> Option<Value<'_>> {
        let place = self.items.binary_search_by_key(&field, |item| item.field);
        place.ok().map(|place| self.value(&self.items[place]))
    }

    fn value(&self, item: &Item) -> Value<'_> {
        item.kind.with(&self.texts[item.text.clone()])
    }

    pub(super) fn keep(&mut self, field: usize, raw: Raw) {
        let (start, kind) = (self.texts.len(), raw.write(&mut self.texts));
        self.items.push(Item { field, kind, text: start..self.texts.len() });
    }

    /// An element of an array is not a field itself: the array is.
    pub(super) fn bearings(&self, path: &[u8], is_member: bool) -> [Option<Bearing>; 2] {
        let mut bearings = [None, self.every.as_ref().map(|_| Bearing::Holds)];
        for (field, name) in self.names.iter().enumerate().take_while(|_| self.every.is_none()) {
            if name.first() == path.first() && name.starts_with(path) {
                if name.len() > path.len() {
                    bearings[1] = Some(Bearing::Holds);
                } else if is_member {
                    bearings[0] = Some(Bearing::Is(field));
                }
            }
        }
        bearings
    }

    fn number(&mut self, path: &[u8]) -> Option<usize> {
        let (numbers, bytes) = self.every.as_mut()?;
        if path.len() > LONGEST_NAME || self.texts.len() > MOST_TEXT {
            *bytes += MOST_NAME_BYTES;
        } else if let Some(&field) = numbers.get(path) {
            return Some(field);
        }
        *bytes += path.len() + NAME_COST;
        (*bytes <= MOST_NAME_BYTES).then(|| {
            numbers.insert(path.to_vec(), self.names.len());
            self.names.push(path.to_vec());
            self.names.len() - 1
        })
    }

    pub(super) fn meet(&mut self, path: &[u8], is_member: bool, raw: Raw, depth: usize) {
        let is_object = matches!(raw, Raw::Json([b'{', _, _, ..]));
        if let Some(field) = (is_member && !is_object).then(|| self.number(path)).flatten() {
            self.keep(field, raw);
        }
        for bearing in self.bearings(path, is_member).into_iter().flatten() {
            match bearing {
                Bearing::Is(field) => self.keep(field, raw),
                Bearing::Holds => self.look_inside(path, raw, depth),
            }
        }
    }

    /// Takes in all of `text`, or if it is not one JSON value, nothing. `watch` sees each value too.
    pub(super) fn json(
        &mut self,
        text: &[u8],
        path: &mut Vec<u8>,
        depth: usize,
        mut watch: impl FnMut(&Self, &Met),
    ) -> bool {
        let (before, longest) = (self.items.len(), self.longest);
        let visit = |met: Met| {
            watch(self, &met);
            if met.path.len() <= longest {
                self.meet(met.path, met.is_member, Raw::Json(&text[met.range]), met.depth);
            }
        };
        let end = Walk { text, path, longest, visit }.value(skip_space(text, 0), depth, false);
        self.met_too_deep |= end == Err(Flaw::TooDeep);
        let is_sound = end.is_ok_and(|end| skip_space(text, end) == text.len());
        if !is_sound {
            self.items.truncate(before);
        }
        is_sound
    }

    /// Whether a field of this name is wanted, or may hold one that is.
    #[inline]
    pub(super) fn wants(&self, name: &[u8]) -> bool {
        let start = self.outer.0.len();
        let is_near = |wanted: &Vec<u8>| {
            wanted.get(start + name.len()) == Some(&b'.') && wanted[start..].starts_with(name)
        };
        self.every.is_some() || self.names.iter().any(is_near)
    }

    /// Takes in a field of a record that is not JSON.
    #[inline]
    pub(super) fn offer(&mut self, name: &[u8], raw: Raw) {
        if self.wants(name) {
            self.take(name, raw);
        }
    }

    fn take(&mut self, name: &[u8], raw: Raw) {
        let depth = self.outer.1;
        let mut path = std::mem::take(&mut self.path);
        path.clone_from(&self.outer.0);
        path.extend_from_slice(name);
        path.push(b'.');
        if let Raw::Json(json @ [b'{' | b'[', ..]) = raw {
            self.json(json, &mut path, depth + 1, |_, _| ());
        }
        self.meet(&path, true, raw, depth);
        self.path = path;
    }

    /// Takes in a field under a second name, which is found if it is asked for and is not listed.
    pub(super) fn offer_alias(&mut self, name: &[u8], raw: Raw) {
        if !self.wants_every() {
            self.offer(name, raw);
        }
    }
}

/// Whether `test` holds for the text of `value`, or if that is an array, for the text of any element.
pub fn any_text(value: Value, mut test: impl FnMut(&[u8]) -> bool) -> bool {
    let Value { kind: Kind::Json, text: array @ [b'[', ..] } = value else { return test(value.text) };
    let mut text = Vec::new();
    elements(array).any(|element| {
        text.clear();
        Raw::Json(element).write(&mut text);
        test(&text)
    })
}

/// The text of the JSON string that `json` starts with, and that string's length.
pub fn json_string(json: &[u8]) -> Option<(Vec<u8>, usize)> {
    let (end, mut text) = (string_end(json, 1)?, Vec::new());
    unescape(&json[1..end], &mut text);
    Some((text, end + 1))
}
