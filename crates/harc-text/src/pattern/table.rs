//! Counts lines by their form, in bounded memory.
//!
//! When the table is full, its forms are joined, and if that frees too little, the rarest are counted together from then
//! on. That happens at the same line however the input was divided, since lines are added in order.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::VARIABLE;
use super::join::join;

/// The most forms that are held. Half as many are left when room is made.
pub const MOST_FORMS: usize = 100_000;
/// The same for their bytes, which bounds what joining them takes.
const MOST_BYTES: usize = 8 << 20;
/// An example is cut to this many bytes.
const LONGEST_EXAMPLE: usize = 1024;

/// The lines of one kind, whose times are of type `T`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Kind<T> {
    pub count: u64,
    /// The earliest and the latest time, if any line has one.
    pub times: Option<(T, T)>,
    /// The start of the first line.
    pub example: Vec<u8>,
    /// How many lines were added before that one.
    position: u64,
}

impl<T: Copy + Ord> Kind<T> {
    #[inline]
    fn widen(&mut self, times: Option<(T, T)>) {
        self.times = match (self.times, times) {
            (Some((first, last)), Some((earliest, latest))) => Some((first.min(earliest), last.max(latest))),
            (one, other) => one.or(other),
        };
    }

    fn joined(mut self, other: Self) -> Self {
        self.count += other.count;
        self.widen(other.times);
        if other.position < self.position {
            (self.example, self.position) = (other.example, other.position);
        }
        self
    }
}

/// The patterns of all lines.
#[derive(Debug)]
pub struct Sorted<T> {
    /// With `<*>` for their variable parts. The most frequent come first, and equally frequent ones as they appeared.
    pub patterns: Vec<(Vec<u8>, Kind<T>)>,
    /// The lines whose forms there was no room for.
    pub others: Option<Kind<T>>,
    /// For each form, the index of its pattern. `None` if forms were given up to make room.
    pub by_form: Option<HashMap<Box<[u8]>, usize>>,
}

#[derive(Debug)]
pub struct PatternTable<T> {
    kinds: HashMap<Box<[u8]>, Kind<T>>,
    others: Option<Kind<T>>,
    lines: u64,
    bytes: usize,
    most: usize,
    has_made_room: bool,
}

impl<T: Copy + Ord> Default for PatternTable<T> {
    fn default() -> Self {
        Self::holding(MOST_FORMS)
    }
}

fn example(line: &[u8]) -> Vec<u8> {
    let line = line.strip_suffix(b"\n").unwrap_or(line);
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    if line.len() <= LONGEST_EXAMPLE {
        return line.to_vec();
    }
    let end = (LONGEST_EXAMPLE - 3..=LONGEST_EXAMPLE).rfind(|&at| line[at] & 0xc0 != 0x80);
    [&line[..end.unwrap_or(LONGEST_EXAMPLE)], b"..."].concat()
}

impl<T: Copy + Ord> PatternTable<T> {
    pub(super) fn holding(most: usize) -> Self {
        Self { kinds: HashMap::default(), others: None, lines: 0, bytes: 0, most, has_made_room: false }
    }

    /// Counts the next line, which has this [form](super::FormReader).
    #[inline]
    pub fn add(&mut self, form: &[u8], time: Option<T>, line: &[u8]) {
        let times = time.map(|time| (time, time));
        self.lines += 1;
        if let Some(kind) = self.kinds.get_mut(form) {
            kind.count += 1;
            return kind.widen(times);
        }
        self.kinds
            .insert(form.into(), Kind { count: 1, times, example: example(line), position: self.lines - 1 });
        self.bytes += form.len();
        if self.kinds.len() > self.most || self.bytes > MOST_BYTES {
            self.make_room();
        }
    }

    #[cold]
    fn make_room(&mut self) {
        let (mut kinds, _) = self.take_joined();
        let mut bytes = 0;
        let kept = kinds.iter().take(self.most / 2).take_while(|(form, _)| {
            bytes += form.len();
            bytes <= MOST_BYTES / 2
        });
        let kept = kept.count();
        let rarest = kinds.drain(kept..).map(|(_, kind)| kind);
        self.others = self.others.take().into_iter().chain(rarest).reduce(Kind::joined);
        self.kinds.extend(kinds.into_iter().map(|(form, kind)| (form.into(), kind)));
        self.bytes = self.kinds.keys().map(|form| form.len()).sum();
        self.has_made_room = true;
    }

    /// Empties the table into joined forms, in the order of [`Sorted`], and says where each form went.
    #[expect(clippy::type_complexity)]
    fn take_joined(&mut self) -> (Vec<(Vec<u8>, Kind<T>)>, Vec<(Box<[u8]>, usize)>) {
        let mut entries = Vec::from_iter(self.kinds.drain());
        entries.sort_unstable_by_key(|(_, kind)| kind.position);
        let mut groups = join(&Vec::from_iter(entries.iter().map(|(form, _)| &form[..])));
        // The sort is stable, and the groups are in order of appearance.
        groups.sort_by_cached_key(|(_, members)| {
            Reverse(members.iter().map(|&i| entries[i].1.count).sum::<u64>())
        });
        let mut entries = Vec::from_iter(entries.into_iter().map(Some));
        let (mut kinds, mut places) = (Vec::new(), Vec::new());
        for (common, members) in groups {
            let members = members.into_iter().filter_map(|i| entries[i].take()).map(|(form, kind)| {
                places.push((form, kinds.len()));
                kind
            });
            let kind = members.reduce(Kind::joined);
            kinds.extend(kind.map(|kind| (common, kind)));
        }
        (kinds, places)
    }

    pub fn finish(mut self) -> Sorted<T> {
        let (kinds, places) = self.take_joined();
        let shown = |form: Vec<u8>| Vec::from_iter(form.split(|&byte| byte == VARIABLE)).join(&b"<*>"[..]);
        Sorted {
            patterns: kinds.into_iter().map(|(form, kind)| (shown(form), kind)).collect(),
            others: self.others,
            by_form: (!self.has_made_room).then(|| places.into_iter().collect()),
        }
    }
}
