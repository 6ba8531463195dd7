//! Joins the forms that are one kind of message.
//!
//! Forms that differ in one place are joined if enough values were seen there. Two values are more often two messages, as
//! `opened` and `closed` are, than one. Each round decides on all forms at once, so their order does not matter.

use foldhash::{HashMap, HashSet};

use super::shape::{self, ANY, Item, Key, key_of};

/// How many values make a place variable.
const ENOUGH: usize = 4;
/// The same, after a word that announces a name.
const ENOUGH_NAMES: usize = 2;
/// The same, where the word may well be what the message is about.
const ENOUGH_IN_DOUBT: usize = 12;
/// A variable that some line has in a word's place counts as this many values.
const VARIABLE_COUNTS_FOR: usize = ENOUGH - 1;
/// Each round can make one more word of a form variable.
const ROUNDS: usize = 4;

/// Words that say how something went. A reader wants those kept apart.
const OUTCOMES: [&str; 16] = [
    "error",
    "failure",
    "success",
    "timeout",
    "invalid",
    "unavailable",
    "not",
    "ok",
    "up",
    "down",
    "lost",
    "done",
    "full",
    "open",
    "start",
    "stop",
];

struct Shape<'a> {
    form: &'a [u8],
    items: Vec<Item>,
}

impl Shape<'_> {
    fn key(&self, of_item: impl Fn(&Item) -> Key) -> Key {
        sequence_key(self.items.iter().map(of_item))
    }

    fn text(&self, item: usize) -> &[u8] {
        &self.form[self.items[item].place.clone()]
    }

    /// How many values must be seen in place of this word.
    fn enough(&self, item: usize) -> usize {
        let words = self.items.iter().filter(|item| !item.is_slot).count();
        let word = self.text(item);
        let announces_name = |before: &[u8]| {
            [&b"user"[..], b"username", b"host", b"account"]
                .iter()
                .any(|cue| before.eq_ignore_ascii_case(cue))
        };
        let is_verb = word.len() > 5 && (word.ends_with(b"ed") || word.ends_with(b"ing"));
        let is_outcome = OUTCOMES.iter().any(|outcome| word.eq_ignore_ascii_case(outcome.as_bytes()));
        let is_keyword = word.iter().all(u8::is_ascii_uppercase);
        let is_key = self.form[self.items[item].place.end..].starts_with(b"=");
        match item.checked_sub(1) {
            _ if words < 2 => usize::MAX,
            _ if is_verb || is_outcome || is_key => 4 * ENOUGH_IN_DOUBT,
            Some(before) if words > 2 && announces_name(self.text(before)) => ENOUGH_NAMES,
            Some(_) if words > 2 && !is_keyword => ENOUGH,
            None if words > 3 && !is_keyword => 2 * ENOUGH,
            _ => ENOUGH_IN_DOUBT,
        }
    }

    /// For each fixed word, its index, and the key of the shape with a hole in its place.
    fn holes(&self) -> impl Iterator<Item = (usize, Key)> {
        let whole = self.key(|item| item.key);
        let words = self.items.iter().enumerate().filter(|(_, item)| !item.is_slot);
        words.map(move |(i, item)| (i, whole.wrapping_sub(term(i, item.key)).wrapping_add(term(i, ANY))))
    }
}

fn term(index: usize, key: Key) -> Key {
    key_of((index, key))
}

/// A sum, so that one item can be swapped for another without going over the rest.
fn sequence_key(keys: impl Iterator<Item = Key>) -> Key {
    keys.enumerate().fold(0, |sum, (i, key)| sum.wrapping_add(term(i, key)))
}

/// Makes variable the slots that hold many values, or a variable in some line, among shapes with the same fixed words.
fn open_slots(shapes: &mut [Shape]) {
    let (mut seen, mut values) = (HashSet::default(), HashMap::<(Key, usize), usize>::default());
    let frames = Vec::from_iter(shapes.iter().map(|shape| shape.key(Item::frame_key)));
    for (shape, &frame) in shapes.iter().zip(&frames) {
        for (i, slot) in shape.items.iter().enumerate().filter(|(_, item)| item.is_slot) {
            if seen.insert((frame, i, slot.key)) {
                *values.entry((frame, i)).or_default() += if slot.key == ANY { ENOUGH } else { 1 };
            }
        }
    }
    for (shape, &frame) in shapes.iter_mut().zip(&frames) {
        for (i, slot) in shape.items.iter_mut().enumerate().filter(|(_, item)| item.is_slot) {
            if values[&(frame, i)] >= ENOUGH {
                slot.key = ANY;
            }
        }
    }
}

/// Makes variable, in each shape, the word in whose place the most values were seen, if they are enough. Says whether any was.
fn open_words(shapes: &mut [Shape]) -> bool {
    let (mut known, mut holes) = (HashSet::default(), Vec::new());
    for (index, shape) in
        shapes.iter().enumerate().filter(|(_, shape)| known.insert(shape.key(|item| item.key)))
    {
        holes.extend(shape.holes().map(|(item, hole)| (hole, index as u32, item as u32)));
    }
    holes.sort_unstable_by_key(|&(hole, ..)| hole);
    // A place is variable if for some number, that many of its values each need no more.
    let open = HashMap::from_iter(holes.chunk_by(|a, b| a.0 == b.0).filter_map(|values| {
        let bonus = if known.contains(&values[0].0) { VARIABLE_COUNTS_FOR } else { 0 };
        if values.len() + bonus < ENOUGH_NAMES {
            return None;
        }
        let mut needs = Vec::from_iter(
            values.iter().map(|&(_, shape, item)| shapes[shape as usize].enough(item as usize)),
        );
        needs.sort_unstable();
        let is_open = needs.iter().enumerate().any(|(i, &enough)| i + 1 + bonus >= enough);
        is_open.then_some((values[0].0, values.len() + bonus))
    }));
    let mut has_changed = false;
    for shape in shapes.iter_mut().filter(|_| !open.is_empty()) {
        // A verb among names, as in `user disconnected`, stays what it is.
        let candidates = shape.holes().filter_map(|(i, hole)| Some((*open.get(&hole)?, i)));
        let fits =
            |&(values, i): &(usize, usize)| values >= ENOUGH_IN_DOUBT || shape.enough(i) <= ENOUGH_IN_DOUBT;
        let Some((_, chosen)) = candidates.filter(fits).max() else { continue };
        for (i, item) in std::mem::take(&mut shape.items).into_iter().enumerate() {
            shape::push(
                &mut shape.items,
                if i == chosen { Item { is_slot: true, key: ANY, ..item } } else { item },
            );
        }
        has_changed = true;
    }
    has_changed
}

/// Sorts `forms` into kinds. Gives each kind's own form, with the indexes of its members in rising order.
pub(super) fn join(forms: &[&[u8]]) -> Vec<(Vec<u8>, Vec<usize>)> {
    let mut shapes = Vec::from_iter(forms.iter().map(|form| Shape { form, items: shape::items(form) }));
    open_slots(&mut shapes);
    for _ in 0..ROUNDS {
        if !open_words(&mut shapes) {
            break;
        }
        open_slots(&mut shapes);
    }
    let mut kinds = HashMap::<Vec<(bool, Key)>, Vec<usize>>::default();
    for (i, shape) in shapes.iter().enumerate() {
        // Forms without a word or a slot, such as a rule of dashes, are each their own kind.
        let bare = shape.items.is_empty().then(|| (true, key_of(shape.form)));
        kinds
            .entry(shape.items.iter().map(|item| (item.is_slot, item.key)).chain(bare).collect())
            .or_default()
            .push(i);
    }
    // Kinds that would be printed alike are one.
    let mut by_form = HashMap::<Vec<u8>, Vec<usize>>::default();
    for members in kinds.into_values() {
        let form = shape::common_form(members.iter().map(|&i| (shapes[i].form, &shapes[i].items[..])));
        by_form.entry(form).or_default().extend(members);
    }
    by_form.values_mut().for_each(|members| members.sort_unstable());
    let mut kinds = Vec::from_iter(by_form);
    kinds.sort_unstable_by_key(|(_, members)| members[0]);
    kinds
}
