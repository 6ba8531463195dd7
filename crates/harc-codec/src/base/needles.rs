//! Strings of which every match of a pattern has one, and a bit-parallel automaton that follows them across the
//! pieces of a text: shift-and (Baeza-Yates and Gonnet). Each bit stands for a prefix of a needle.

/// The bytes that may stand at each place of a string. None is a newline.
pub type Needle = Vec<Vec<u8>>;

/// Whether a text has any of the needles.
pub type Finder = Box<dyn Fn(&[u8]) -> bool + Send + Sync>;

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
    longest: usize,
    finder: Finder,
}

impl Needles {
    /// Needles are cut to their last bytes until they fit the automaton, and many have to share its places. Both
    /// only make it see more. `finder` is asked for an exact search for the needles as they are then.
    pub fn new(mut needles: Vec<Needle>, finder: impl FnOnce(&[Needle]) -> Option<Finder>) -> Option<Self> {
        /// With more lanes, each would be too short to be rare.
        const MOST_LANES: usize = 5;
        // Those that could be numbers keep to lanes of their own, or all lanes would fit any column of numbers.
        needles.sort_by_key(|needle| {
            (
                needle.len().min(State::BITS as usize / MOST_LANES),
                needle.iter().flatten().any(u8::is_ascii_alphabetic),
            )
        });
        let per_lane = needles.len().div_ceil(MOST_LANES).max(1);
        let (mut places, mut firsts, mut lasts, mut longest, mut used) = ([0; 256], 0, 0, 0, 0);
        let lanes = needles.len().div_ceil(per_lane);
        for (index, lane) in needles.chunks_mut(per_lane).enumerate() {
            let len = lane
                .iter()
                .map(Vec::len)
                .min()
                .filter(|&len| len > 0)?
                .min((State::BITS as usize - used) / (lanes - index));
            for needle in lane {
                needle.drain(..needle.len() - len);
                for (bytes, place) in needle.iter().zip(used..) {
                    bytes.iter().for_each(|&byte| places[usize::from(byte)] |= 1 << place);
                }
            }
            (firsts, lasts, longest, used) =
                (firsts | 1 << used, lasts | 1 << (used + len - 1), longest.max(len), used + len);
        }
        Some(Self { places, firsts, lasts, longest, finder: finder(&needles)? })
    }

    pub fn are_in(&self, text: &[u8]) -> bool {
        (self.finder)(text)
    }

    #[inline]
    pub fn places(&self, byte: u8) -> State {
        self.places[usize::from(byte)]
    }

    /// Whether `byte` can go on with any prefix.
    #[inline]
    pub fn continues(&self, byte: u8) -> bool {
        self.places(byte) & !self.firsts != 0
    }

    /// Every prefix short of a whole needle.
    pub fn prefixes(&self) -> impl Iterator<Item = State> {
        let all = self.places.iter().fold(0, |all, places| all | places) & !self.lasts;
        (0..State::BITS).map(|place| 1 << place).filter(move |prefix| all & prefix != 0)
    }

    /// One step over a byte that has these `places`. With `fresh`, a needle may also start at it. Also returns
    /// whether one ends.
    #[inline]
    pub fn advance(&self, state: State, places: State, fresh: bool) -> (State, bool) {
        let next = (state << 1 | if fresh { self.firsts } else { 0 }) & places;
        (next & !self.lasts, next & self.lasts != 0)
    }

    /// The same, but `None` if a needle ends.
    #[inline]
    pub fn step(&self, state: State, places: State, fresh: bool) -> Option<State> {
        let (state, ends) = self.advance(state, places, fresh);
        (!ends).then_some(state)
    }

    /// What is left of `state` after `text`. `None` if it ends a needle.
    #[inline]
    pub fn carry(&self, mut state: State, text: &[u8]) -> Option<State> {
        for &byte in text {
            if state == 0 {
                break;
            }
            state = self.step(state, self.places(byte), false)?;
        }
        Some(state)
    }

    /// The prefixes that `text` ends with.
    #[inline]
    pub fn open(&self, text: &[u8]) -> State {
        let usable = text.iter().rev().take(self.longest).take_while(|&&byte| self.places(byte) != 0).count();
        let step = |state: State, &byte: &u8| (state << 1 | self.firsts) & self.places(byte) & !self.lasts;
        text[text.len() - usable..].iter().fold(0, step)
    }

    /// The edges of `text`, if it has no needle.
    pub fn rule_out(&self, text: &[u8]) -> Option<Edges> {
        let resumes = || self.prefixes().filter(|&prefix| self.carry(prefix, text) != Some(0)).sum();
        (!self.are_in(text)).then(|| Edges { resumes: resumes(), open: self.open(text) })
    }
}
