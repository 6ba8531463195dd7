//! Strings of which every match of a pattern has one, and a bit-parallel automaton that follows them across the
//! pieces of a text: shift-and (Baeza-Yates and Gonnet). Each bit stands for a prefix of a needle.

/// The bytes that may stand at each place of a string. None is a newline.
pub type Needle = Vec<Vec<u8>>;

/// Where the first needle in a text starts.
pub type Finder = Box<dyn Fn(&[u8]) -> Option<usize> + Send + Sync>;

/// Whether only text that is not ASCII can have `needle`.
pub fn is_beyond_ascii(needle: &Needle) -> bool {
    needle.iter().any(|bytes| !bytes.iter().any(u8::is_ascii))
}

/// A set of prefixes.
pub type State = u64;

/// What a text without any needle may add to one that runs into it or out of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Edges {
    /// The prefixes that its start may complete, or carry on to its end.
    pub resumes: State,
    /// The prefixes that it may end with.
    pub open: State,
}

impl Edges {
    /// The edges of this text followed by another, unless a needle may run from one into the other.
    pub fn then(self, next: Self) -> Option<Self> {
        (self.open & next.resumes == 0).then_some(Self { resumes: self.resumes, open: next.open })
    }
}

/// Strings to rule out.
pub struct Needles {
    /// For each byte, the places where it may stand.
    places: [State; 256],
    firsts: State,
    lasts: State,
    prefixes: State,
    longest: usize,
    /// For each number below 1,000, whether its three digits may be part of a needle.
    triples: [bool; 1000],
    /// The length of the shortest needle that may be all digits.
    shortest_number: usize,
    finder: Finder,
}

impl Needles {
    /// Needles are cut to their last bytes until they fit the automaton, and many have to share its places. Both
    /// only make it see more. `finder` is asked for an exact search for the needles as they are then.
    pub fn new(mut needles: Vec<Needle>, finder: impl FnOnce(&[Needle]) -> Option<Finder>) -> Option<Self> {
        /// With more lanes, each would be too short to be rare.
        const MOST_LANES: usize = 5;
        // Needles beyond ASCII are often short, as a letter's rare other case is. They would cut the rest of a lane short.
        let shared = needles.len() > MOST_LANES && !needles.iter().all(is_beyond_ascii);
        let is_apart = |needle: &Needle| shared && is_beyond_ascii(needle);
        // Those that could be numbers keep to lanes of their own, or all lanes would fit any column of numbers.
        needles.sort_by_key(|needle| {
            (
                !is_apart(needle),
                needle.len().min(State::BITS as usize / MOST_LANES),
                needle.iter().any(|bytes| bytes.iter().all(u8::is_ascii_alphabetic)),
            )
        });
        let apart_count = needles.iter().filter(|needle| is_apart(needle)).count();
        let (apart, rest) = needles.split_at_mut(apart_count);
        let per_lane = rest.len().div_ceil(MOST_LANES - apart_count.min(1)).max(1);
        let lanes = Vec::from_iter(apart.chunks_mut(usize::MAX).chain(rest.chunks_mut(per_lane)));
        let (mut places, mut firsts, mut lasts, mut longest, mut used) = ([0; 256], 0, 0, 0, 0);
        for (lanes_left, lane) in (1..=lanes.len()).rev().zip(lanes) {
            let len = lane
                .iter()
                .map(Vec::len)
                .min()
                .filter(|&len| len > 0)?
                .min((State::BITS as usize - used) / lanes_left);
            for needle in lane {
                needle.drain(..needle.len() - len);
                for (bytes, place) in needle.iter().zip(used..) {
                    bytes.iter().for_each(|&byte| places[usize::from(byte)] |= 1 << place);
                }
            }
            (firsts, lasts, longest, used) =
                (firsts | 1 << used, lasts | 1 << (used + len - 1), longest.max(len), used + len);
        }
        let prefixes = places.iter().fold(0, |all, places| all | places) & !lasts;
        let digit = |value: usize| places[usize::from(b'0') + value % 10];
        let then = |state: State, value| (state & !lasts) << 1 & digit(value);
        let triples = std::array::from_fn(|triple| then(then(digit(triple / 100), triple / 10), triple) != 0);
        let is_number = |needle: &&Needle| needle.iter().all(|bytes| bytes.iter().any(u8::is_ascii_digit));
        let shortest_number = needles.iter().filter(is_number).map(Vec::len).min().unwrap_or(usize::MAX);
        Some(Self {
            places,
            firsts,
            lasts,
            prefixes,
            longest,
            triples,
            shortest_number,
            finder: finder(&needles)?,
        })
    }

    /// Where the first needle in `text` starts.
    pub fn find(&self, text: &[u8]) -> Option<usize> {
        (self.finder)(text)
    }

    /// Whether `text` has a needle.
    #[inline]
    pub fn are_in(&self, text: &[u8]) -> bool {
        /// The automaton gets through this many bytes before a search has started.
        const SHORT: usize = 48;
        (text.len() > SHORT || self.may_be_in(text)) && self.find(text).is_some()
    }

    /// Whether the automaton sees a needle in `text`.
    #[inline]
    pub fn may_be_in(&self, text: &[u8]) -> bool {
        let (mut state, mut seen) = (0, 0);
        for &byte in text {
            state = (state << 1 | self.firsts) & self.places(byte);
            seen |= state;
        }
        seen & self.lasts != 0
    }

    /// Whether a needle among digits covers a whole group of three, wherever the groups start.
    pub fn spans_triple(&self) -> bool {
        self.shortest_number >= 5
    }

    /// Whether the three digits of `number`, which is below 1,000, may be part of a needle.
    #[inline]
    pub fn has_triple(&self, number: usize) -> bool {
        self.triples[number]
    }

    /// The length of the longest needle.
    pub fn longest(&self) -> usize {
        self.longest
    }

    #[inline]
    pub fn places(&self, byte: u8) -> State {
        self.places[usize::from(byte)]
    }

    /// Every prefix short of a whole needle.
    #[inline]
    pub fn all_prefixes(&self) -> State {
        self.prefixes
    }

    /// The same, one by one.
    pub fn prefixes(&self) -> impl Iterator<Item = State> {
        (0..State::BITS).map(|place| 1 << place).filter(|prefix| self.prefixes & prefix != 0)
    }

    /// One step over a byte that has these `places`. With `fresh`, a needle may also start at it. Also returns
    /// whether one ends.
    #[inline]
    pub fn advance(&self, state: State, places: State, fresh: bool) -> (State, bool) {
        let next = (state << 1 | if fresh { self.firsts } else { 0 }) & places;
        (next & !self.lasts, next & self.lasts != 0)
    }

    /// What is left of `state` after `text`, and the prefixes in `state` that `text` completes.
    #[inline]
    pub fn follow(&self, mut state: State, text: &[u8]) -> (State, State) {
        let mut completed = 0;
        for (&byte, len) in text.iter().zip(1..) {
            state = state << 1 & self.places(byte);
            if state == 0 {
                break;
            }
            completed |= (state & self.lasts) >> len;
            state &= !self.lasts;
        }
        (state, completed)
    }

    /// What is left of `state` after `text`. `None` if it ends a needle.
    #[inline]
    pub fn carry(&self, state: State, text: &[u8]) -> Option<State> {
        let (left, completed) = self.follow(state, text);
        (completed == 0).then_some(left)
    }

    /// The prefixes that `text` ends with. It reads backwards, and so mostly stops after a byte or two.
    #[inline]
    pub fn open(&self, text: &[u8]) -> State {
        let (mut open, mut possible) = (0, self.prefixes);
        for (&byte, back) in text.iter().rev().zip(0..) {
            possible &= self.places(byte);
            if possible == 0 {
                break;
            }
            open |= (possible & self.firsts) << back;
            possible = (possible & !self.firsts) >> 1;
        }
        open
    }

    /// The edges of `text`, if it has no needle.
    pub fn rule_out(&self, text: &[u8]) -> Option<Edges> {
        let resumes = || self.prefixes().filter(|&prefix| self.carry(prefix, text) != Some(0)).sum();
        (!self.are_in(text)).then(|| Edges { resumes: resumes(), open: self.open(text) })
    }
}
