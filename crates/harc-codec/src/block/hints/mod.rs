//! Lets a block skip the samples and trials that an earlier block of the same kind has made.
//!
//! Each piece of text that the log model was tried on leaves a [`Lesson`]: what the text looked like, how it was coded,
//! and what that cost. A later piece follows the lesson that looks most like it, if any is close. [`Schedule`] decides
//! which lessons a block may see. Hints only steer the encoder: every stream still decodes alone.

mod likeness;
mod schedule;

use std::sync::Arc;

use super::levels::{Recipe, Span};
use crate::base::fraction::Fraction;
use crate::columns::{ColumnHints, Cutting, Leanings, Proposal};
pub(super) use likeness::Profile;
pub(super) use schedule::Review;
pub use schedule::Schedule;

/// A shorter piece is coded without a search, so it has nothing to learn or to skip. A fuzzer reaches it sooner.
const SHORTEST_PIECE: usize = if cfg!(fuzzing) { 128 } else { 64 << 10 };
/// Templates are paid for once in a piece, so the best cut depends on its length. A lesson holds for pieces up to
/// this many times longer or shorter than its own.
const LENGTH_RANGE: usize = 3;
/// Texts whose profiles are further apart than this are of different kinds.
/// Blocks of one steady log are mostly within a twentieth, and different logs seldom within an eighth.
const SAME_KIND: Fraction = Fraction::new(1, 12);
/// A wary recipe's trials take so long that it follows a lesson from further away.
const SAME_KIND_IF_WARY: Fraction = Fraction::new(1, 8);
/// Each column checks its own hint, so those are taken from as far away as this.
const RELATED_KIND: Fraction = Fraction::new(1, 4);
/// A lesson replaces those that are this close to it.
const REPLACED_WITHIN: Fraction = Fraction::new(1, 16);
/// How many kinds of text are remembered, and how many lessons one block may leave.
const MOST_LESSONS: usize = 16;
const MOST_LESSONS_OF_A_BLOCK: usize = 4;

/// How the log model reads a text.
#[derive(Clone, Copy, Debug)]
pub(super) struct Way {
    pub proposal: Proposal,
    pub leanings: Leanings,
    /// Whether it was taken only because a coarser cutting, which is quicker, was given up.
    pub is_fallback: bool,
}

impl Way {
    /// With no leanings, and no limit at which the cutting is given up.
    pub fn plain(cutting: Cutting) -> Self {
        Self {
            proposal: Proposal { cutting, most_new_bytes: None },
            leanings: Leanings::NONE,
            is_fallback: false,
        }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        (self.proposal.cutting, self.leanings) == (other.proposal.cutting, other.leanings)
    }
}

/// What a piece of text was coded with.
#[derive(Clone, Debug)]
pub(super) enum Choice {
    Model {
        way: Way,
        columns: ColumnHints,
    },
    /// LZ, because the log model was tried and did not pay.
    Lz,
}

impl Choice {
    pub fn way(&self) -> Option<Way> {
        match self {
            Self::Model { way, .. } => Some(*way),
            Self::Lz => None,
        }
    }
}

/// How much trying stands behind a lesson. A lesson never gives way to one with less.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Standing {
    trials_won: u32,
    reviews: u32,
}

impl Standing {
    pub fn after_review(self, won: bool) -> Self {
        Self {
            trials_won: self.trials_won.saturating_add(won.into()),
            reviews: self.reviews.saturating_add(1),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Lesson {
    pub profile: Profile,
    /// The length of the piece, and how its block was divided into pieces.
    pub len: usize,
    pub span: Span,
    pub choice: Choice,
    /// Bytes written for each byte of text, when the choice was made.
    pub cost: Fraction,
    pub standing: Standing,
}

impl Lesson {
    fn suits_length(&self, len: usize) -> bool {
        len <= LENGTH_RANGE * self.len && self.len <= LENGTH_RANGE * len
    }

    fn is_fallback(&self) -> bool {
        self.choice.way().is_some_and(|way| way.is_fallback)
    }

    /// Whether only one of the two is worth keeping. Texts that look alike may differ in whether a coarse cutting
    /// holds, so a fallback is kept beside the other.
    fn competes_with(&self, other: &Self) -> bool {
        self.suits_length(other.len)
            && self.is_fallback() == other.is_fallback()
            && self.profile.distance(&other.profile) <= REPLACED_WITHIN
    }
}

/// What one block has to tell later ones.
#[derive(Clone, Debug, Default)]
pub struct Lessons(Vec<Arc<Lesson>>);

/// What a block is told before it is encoded.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// Latest first.
    lessons: Vec<Arc<Lesson>>,
    /// The block's place in its input.
    index: usize,
    /// Whether lessons are followed however unlike the text is.
    forced: bool,
}

impl Hints {
    /// For tests: hints for the block at `index` that are followed whatever its text looks like.
    pub fn forced(lessons: Lessons, index: usize) -> Self {
        Self { lessons: lessons.0, index, forced: true }
    }

    /// Takes in a block's lessons. Each replaces those of its kind, unless one of them has more behind it.
    fn absorb(&mut self, lessons: Lessons) {
        for new in lessons.0 {
            if !self.lessons.iter().any(|old| old.competes_with(&new) && old.standing > new.standing) {
                self.lessons.retain(|old| !old.competes_with(&new));
                self.lessons.insert(0, new);
                self.lessons.truncate(MOST_LESSONS);
            }
        }
    }

    /// The lessons whose text is within `reach` of this profile, nearest first.
    fn near(&self, profile: &Profile, reach: Fraction) -> impl Iterator<Item = &Lesson> + use<'_> {
        let mut near =
            Vec::from_iter(self.lessons.iter().map(|lesson| (lesson.profile.distance(profile), &**lesson)));
        near.retain(|&(distance, _)| self.forced || distance <= reach);
        near.sort_by_key(|(distance, _)| distance.of(1 << 16));
        near.into_iter().map(|(_, lesson)| lesson)
    }
}

/// Serves one block with its hints, and collects its lessons.
pub(super) struct Guide<'a> {
    pub hints: &'a Hints,
    learned: Lessons,
}

impl<'a> Guide<'a> {
    pub fn new(hints: &'a Hints) -> Self {
        Self { hints, learned: Lessons::default() }
    }

    /// Whether the block may spend time on what only later blocks gain from. The first may be the only one.
    pub fn invests(&self) -> bool {
        self.hints.index > 0
    }

    /// How the block is to question its lessons, if it is.
    pub fn review(&self, recipe: &Recipe) -> Option<Review> {
        Review::at(self.hints.index, recipe.wary)
    }

    /// The profile of a piece, unless it is too short for hints.
    pub fn profile(piece: &[u8]) -> Option<Profile> {
        (piece.len() >= SHORTEST_PIECE).then(|| Profile::of(piece))
    }

    /// The lesson to follow for a piece. A coarse cutting goes before a fallback: if it is wrong, the scan shows that.
    pub fn lesson(&self, recipe: &Recipe, profile: &Profile, len: usize) -> Option<&'a Lesson> {
        let near = self.hints.near(profile, if recipe.wary { SAME_KIND_IF_WARY } else { SAME_KIND });
        near.filter(|lesson| self.hints.forced || lesson.suits_length(len))
            .min_by_key(|lesson| lesson.is_fallback())
    }

    /// Hints for the columns of a piece that has no lesson to follow, but is read as an earlier one was.
    pub fn columns(&self, profile: &Profile, way: Way) -> &'a ColumnHints {
        let of_way = |lesson: &'a Lesson| match &lesson.choice {
            Choice::Model { way: other, columns } if other.is_same(&way) => Some(columns),
            _ => None,
        };
        self.hints.near(profile, RELATED_KIND).find_map(of_way).unwrap_or(ColumnHints::NONE)
    }

    /// How an earlier block like this one was divided into pieces.
    pub fn span(&self, block: &[u8]) -> Option<Span> {
        self.hints.near(&Profile::of(block), SAME_KIND_IF_WARY).next().map(|lesson| lesson.span)
    }

    /// Keeps the lessons of the block's longest pieces.
    pub fn leave(&mut self, lesson: impl Into<Arc<Lesson>>) {
        let lessons = &mut self.learned.0;
        lessons.push(lesson.into());
        if lessons.len() > MOST_LESSONS_OF_A_BLOCK {
            let shortest = (0..lessons.len()).min_by_key(|&at| lessons[at].len).unwrap_or(0);
            lessons.remove(shortest);
        }
    }

    /// Takes over the lessons of an attempt that was kept.
    pub fn adopt(&mut self, attempt: Guide) {
        attempt.learned.0.into_iter().for_each(|lesson| self.leave(lesson));
    }

    pub fn finish(self) -> Lessons {
        self.learned
    }
}
