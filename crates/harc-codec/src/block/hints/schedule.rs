//! Which earlier blocks a block may learn from. That depends on its index alone, so the bytes written do not depend on
//! how many blocks are encoded at once, or on which ends first.
//!
//! A block sees the lessons of the first third of the blocks before it, and of all that are more than [`LONGEST_LAG`]
//! before it. So the third block of a file already gains, while the number of blocks that can be encoded at once
//! triples with each round: 2, 4, 12, 36, 108.

use std::collections::VecDeque;

use super::{Hints, Lessons};
use crate::block::Level;

/// These blocks get no hints, so that two workers can start at once.
const FIRST_LEARNERS: usize = 2;
const GROWTH: usize = 3;
/// No more blocks than this can be encoded at once. It also bounds the lessons that wait in memory.
const LONGEST_LAG: usize = 128;
/// The blocks that review their lessons. A review takes about as long as one more block.
const EARLY_REVIEW: usize = 7;
const FIRST_TRIAL: usize = 56;
const REVIEW_EVERY: usize = 40;

/// Hands out the hints for each block of one input, in order, and takes back their lessons, in order.
#[derive(Debug)]
pub struct Schedule {
    /// A level without the log model has nothing to learn, so its blocks wait for none.
    learns: bool,
    /// How many blocks have been given hints.
    started: usize,
    /// What the first `absorbed` blocks have taught, and the lessons of the blocks after those.
    known: Hints,
    absorbed: usize,
    waiting: VecDeque<Lessons>,
}

/// How many blocks, from the first, have their lessons seen by the block at `index`.
fn teachers(index: usize) -> usize {
    if index < FIRST_LEARNERS { 0 } else { (index / GROWTH + 1).max((index + 1).saturating_sub(LONGEST_LAG)) }
}

/// What a block tries in order to improve its lesson. Each number counts the earlier reviews of its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::block) enum Review {
    /// A wider search for the plans of its large columns. That gains a little on most logs.
    Plans,
    /// Another leaning, or another cutting. Those gain more, on a few logs.
    Leaning(usize),
    Cut(usize),
}

impl Review {
    /// The review that the block at `index` makes, if any. A `wary` recipe searches widely in its first block already.
    pub fn at(index: usize, wary: bool) -> Option<Self> {
        if index == EARLY_REVIEW && !wary {
            return Some(Self::Plans);
        }
        let turn = index.checked_sub(FIRST_TRIAL).filter(|since| since % REVIEW_EVERY == 0)? / REVIEW_EVERY;
        Some([Self::Cut(turn / 3), Self::Leaning(turn / 3), Self::Plans][turn % 3])
    }
}

impl Schedule {
    /// For an input that is encoded at `level`.
    pub fn new(level: Level) -> Self {
        Self {
            learns: level.has_model(),
            started: 0,
            known: Hints::default(),
            absorbed: 0,
            waiting: VecDeque::new(),
        }
    }

    /// The hints for the next block, or `None` if more lessons must be [recorded](Self::record) first. That is never so
    /// when every block that was started has been recorded.
    pub fn start(&mut self) -> Option<Hints> {
        while self.learns && self.absorbed < teachers(self.started) {
            self.known.absorb(self.waiting.pop_front()?);
            self.absorbed += 1;
        }
        let index = self.started;
        self.started += 1;
        Some(Hints { index, ..self.known.clone() })
    }

    /// Takes the lessons of the oldest block that has not given any yet.
    pub fn record(&mut self, lessons: Lessons) {
        self.waiting.extend(self.learns.then_some(lessons));
    }
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;
    use std::collections::BinaryHeap;

    use super::*;

    /// Plays the compressor: it keeps nearly two blocks in flight for each worker, and takes their results in
    /// order. Returns the share of the workers' time in which they are busy, in percent.
    fn busy_percent(workers: usize, blocks: usize, obeys_schedule: bool) -> usize {
        let (mut rng, mut schedule) = (fastrand::Rng::with_seed(1), Schedule::new(Level(6)));
        let mut free_at = BinaryHeap::from(vec![Reverse(0); workers]);
        let (mut in_flight, mut now, mut work) = (VecDeque::new(), 0, 0);
        for index in 0..blocks {
            while in_flight.len() == 2 * workers - 1 || obeys_schedule && schedule.start().is_none() {
                now = now.max(in_flight.pop_front().expect("the schedule waits only for blocks in flight"));
                schedule.record(Lessons::default());
            }
            let is_slow = index < FIRST_LEARNERS || Review::at(index, false).is_some();
            let time = rng.usize(80..120) * if is_slow { 2 } else { 1 };
            let end = now.max(free_at.pop().unwrap().0) + time;
            free_at.push(Reverse(end));
            in_flight.push_back(end);
            work += time;
        }
        100 * work / (workers * in_flight.into_iter().max().unwrap())
    }

    #[test]
    fn workers_stay_busy() {
        let blocks_in = |megabytes: usize| megabytes * 1_000_000 / (4 << 20);
        for (workers, megabytes, most_lost) in [(2, 50, 2), (2, 1000, 0), (8, 1000, 8), (32, 10_000, 5)] {
            let [free, bound] = [false, true].map(|obeys| busy_percent(workers, blocks_in(megabytes), obeys));
            println!("{workers} workers on {megabytes} MB: {bound}% busy, and {free}% with no schedule");
            assert!(bound + most_lost >= free && bound >= 85, "{workers} workers: {bound}% for {free}%");
        }
    }

    #[test]
    fn blocks_wait_only_at_levels_that_have_the_log_model() {
        for level in 0..=9 {
            let mut schedule = Schedule::new(Level(level));
            let started = std::iter::from_fn(|| schedule.start()).take(1000).count();
            assert_eq!(started, if level < 3 { 1000 } else { FIRST_LEARNERS });
        }
    }

    #[test]
    fn a_block_waits_only_for_earlier_ones_and_few_lessons_wait() {
        let mut schedule = Schedule::new(Level(6));
        for index in 0..1000 {
            assert_eq!(schedule.start().map(|hints| hints.index), Some(index));
            assert_eq!(schedule.absorbed > 0, index >= FIRST_LEARNERS);
            schedule.record(Lessons::default());
            assert!(schedule.waiting.len() <= LONGEST_LAG);
        }
    }
}
