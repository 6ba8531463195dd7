//! Codes a piece of text as its lesson says, notices when that has gone stale, and leaves the next lesson.
//!
//! Now and then a block is told to review its lesson. It then plans its large columns by a wider search, or tries one
//! other way of reading the text. That is too dear for every block, but all later blocks of its kind gain from it.

use super::choose::{Chooser, Coding, LONG_PIECE, Prior};
use super::hints::{Choice, Guide, Lesson, Review, Standing, Way};
use super::levels::{Recipe, Span};
use crate::base::fraction::Fraction;
use crate::columns::{ColumnHints, Leanings, Search};

/// A lesson is stale if the text now costs more than this, for each byte, of what it did then.
const STALE_COST: Fraction = Fraction::new(5, 4);
/// Another way is adopted if it costs less than this of the old one. A smaller gain may not hold in other blocks.
const TRIAL_WIN: Fraction = Fraction::new(63, 64);
/// Text with no times that the log model shrinks to more than this may be no log, so LZ is measured too.
const POOR_COST: Fraction = Fraction::new(1, 10);
/// The model takes three times as long as LZ. If it then costs more than this of what LZ does, later blocks skip it.
const MODEL_PAYS: Fraction = Fraction::new(15, 16);

/// This `share` of a `cost`. No coding at all costs more than any.
fn scaled(cost: Fraction, share: Fraction) -> Fraction {
    const UNIT: usize = 1 << 20;
    if cost < Fraction::new(1, 0) { Fraction::new(share.of(cost.of(UNIT)), UNIT) } else { cost }
}

impl Chooser {
    /// Leaves in `best` a coding of some of the start of `src`, and in `guide` what was learnt from it.
    pub fn choose_guided(&mut self, recipe: &Recipe, guide: &mut Guide, span: Span, src: &[u8]) {
        let piece = &src[..src.len().min(LONG_PIECE)];
        let Some((search, profile)) = recipe.model.and_then(|search| Some((search, Guide::profile(piece)?)))
        else {
            return self.choose(recipe, src);
        };
        self.best.clear();
        let (lesson, review) = (guide.lesson(recipe, &profile, piece.len()), guide.review(recipe));
        match lesson.map(|lesson| &lesson.choice) {
            None => {}
            Some(Choice::Lz) => self.offer(Coding::Lz(recipe.lz), src),
            Some(Choice::Model { way, columns }) => {
                let search = if review == Some(Review::Plans) { search.for_review() } else { search };
                self.code_way(&search, *way, columns, piece);
                self.keep_cheaper();
            }
        }
        let (cost, standing) = match lesson {
            Some(lesson) if self.best.cost() <= scaled(lesson.cost, STALE_COST) => match review {
                None => (lesson.cost, lesson.standing),
                Some(review) => {
                    let won = self.review(recipe, &search, review, src);
                    (self.best.cost(), lesson.standing.after_review(won))
                }
            },
            _ => {
                let failed = lesson.and_then(|lesson| lesson.choice.way()).filter(|_| self.best.len == 0);
                let columns = |way| guide.columns(&profile, way);
                let prior = Prior { columns: &columns, failed: failed.map(|way| way.proposal.cutting) };
                let Some(untimed) = self.search(recipe, prior, src).map(|found| found.untimed) else {
                    return;
                };
                let mut cost = self.best.cost();
                if untimed && guide.invests() && !recipe.wary && cost > POOR_COST {
                    cost = self.doubt_model(recipe, src);
                }
                (cost, Standing::default())
            }
        };
        if let Some(choice) = self.best.choice.take() {
            guide.leave(Lesson { profile, len: piece.len(), span, choice, cost, standing });
        }
    }

    /// Codes the start of `piece` in this way as the rival, which is empty if the scan gives up.
    fn code_way(&mut self, search: &Search, way: Way, hints: &ColumnHints, piece: &[u8]) {
        self.rival.clear();
        if let Some((_, len)) = self.columns.scan_first(self.packer.huffman.kernel, &[way.proposal], piece) {
            self.code(Coding::Model { search, way, hints }, &piece[..len]);
        }
        self.columns.shrink();
    }

    /// Makes LZ the choice for later blocks if `best` is the model's and hardly beats it. Returns the choice's cost.
    fn doubt_model(&mut self, recipe: &Recipe, src: &[u8]) -> Fraction {
        let cost = self.best.cost();
        if self.best.way().is_none() {
            return cost;
        }
        self.code(Coding::Lz(recipe.lz), &src[..self.best.len]);
        let lz_cost = self.rival.cost();
        self.keep_cheaper();
        if cost <= scaled(lz_cost, MODEL_PAYS) {
            return cost;
        }
        self.best.choice = Some(Choice::Lz);
        lz_cost
    }

    /// Tries the alternative to `best` that `review` names, and returns whether it won.
    fn review(&mut self, recipe: &Recipe, search: &Search, review: Review, src: &[u8]) -> bool {
        let (piece, to_beat) = (&src[..src.len().min(LONG_PIECE)], self.best.cost());
        let Some(Choice::Model { way, columns }) = self.best.choice.clone() else {
            self.search(recipe, Prior::NONE, src);
            let pays = self.best.cost() <= scaled(to_beat, MODEL_PAYS);
            self.best.choice = self.best.choice.take().filter(|_| pays).or(Some(Choice::Lz));
            return pays;
        };
        let other = match review {
            Review::Plans => None,
            Review::Leaning(turn) => Some(Way { leanings: Leanings::toggled(way.leanings, turn), ..way }),
            Review::Cut(turn) => {
                let proposals = self.columns.survey(self.packer.huffman.kernel, piece, true).proposals;
                // The last are those that no block takes unless a trial shows that they are better.
                let others = Vec::from_iter(
                    proposals.iter().rev().filter(|other| other.cutting != way.proposal.cutting),
                );
                others
                    .get(turn % others.len().max(1))
                    .map(|other| Way { leanings: way.leanings, ..Way::plain(other.cutting) })
            }
        };
        let Some(other) = other else { return false };
        self.code_way(search, other, &columns, piece);
        let won = self.rival.cost() < scaled(to_beat, TRIAL_WIN);
        if !won {
            self.rival.clear();
        }
        self.keep_cheaper();
        won
    }
}
