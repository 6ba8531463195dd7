//! Stage 4: chooses how to code a column, from a sample: first the best key and the best prediction by cheap counts,
//! then the best combination of them by coding the sample.

pub(super) mod coder;

use std::cmp::Reverse;
use std::ops::Range;

use crate::base::bytes::{scratch, zigzag};
use crate::base::entropy::{self, BIT};
use crate::base::fraction::Fraction;
use crate::columns::encode::Search;
use crate::columns::encode::values::Code;
use crate::columns::encode::values::columns::Columns;
use crate::columns::format::{Recall, Source, TEXT, cell};
use crate::simd::{Kernel, with_scalar};
use coder::{Coded, Coder, Input, Plan};

/// What a new text is taken to cost, in bits.
const TEXT_BITS: u64 = 32;
/// How many values judge a prediction, and a sum of three.
const PREDICTION_SAMPLE: usize = 128;
const SUM_SAMPLE: usize = 24;
/// What a symbol costs in a Huffman table, in bits.
const TABLE_BITS: u64 = 4;
/// Fewer values than this say too little. They come in a few windows, each long enough for a memory to fill.
const SHORTEST_SAMPLE: usize = 64;
const SHORTEST_WINDOW: usize = 128;
const MOST_WINDOWS: usize = 4;
/// A column is written a second time if this many of its values follow the one that they last followed.
const FEWEST_ECHOES: Fraction = Fraction::new(1, 4);
/// A key slows the decoder, so it is tried only if it gives this many of the values that change.
const FEWEST_HITS: Fraction = Fraction::new(1, 16);
/// How many keys besides the best are tried by a search that combines.
const LESSER_KEYS: usize = 2;
/// A list does too, so numbers get one only if this many of those that change were seen before.
const FEWEST_RECURRENCES: Fraction = Fraction::new(1, 8);
/// A running total is tried if it is exact for this many values.
const FEWEST_TOTALS: Fraction = Fraction::new(1, 4);
/// With more repeats than this, nothing codes them better than the head for the previous value.
const MOST_REPEATS: Fraction = Fraction::new(7, 8);
/// A later or more complex candidate must win by this much, which is the noise of a sample.
const CLEAR_MARGIN: Fraction = Fraction::new(1, 16);
/// Centring on a bias seems to save this many bits a value that the coder gives back for the sign.
const BIAS_BITS: Fraction = Fraction::new(3, 2);
/// A prediction that leaves more than six bits a value is worth the search for a sum.
const POOR_PREDICTION: u32 = 6 * PREDICTION_SAMPLE as u32;
/// The sources of a sample are zero, the column itself, the template, and then its neighbours.
const TEMPLATE_SOURCE: usize = 2;
const FIRST_NEIGHBOUR: usize = 3;

/// A sample of one column, and beside it the numbers of each source that might predict it.
#[derive(Default)]
pub(crate) struct Planner {
    codes: Vec<Code>,
    sources: Vec<Source>,
    /// A row of numbers for each source.
    numbers: Vec<u64>,
    sums: Vec<u64>,
    residuals: Vec<i64>,
    memory: Vec<Code>,
}

/// A way to predict numbers, and about how many bits it leaves for `PREDICTION_SAMPLE` values.
#[derive(Clone, Copy)]
struct Prediction {
    bits: u32,
    key: Source,
    terms: [Source; 3],
    bias: i64,
}

#[inline]
fn bit_len(residual: i64) -> u32 {
    64 - zigzag(residual).leading_zeros()
}

impl Planner {
    /// Plans for `column`, the most promising first. If there is one `to_beat`, only those that clearly do.
    pub fn plans(
        &mut self,
        kernel: Kernel,
        search: &Search,
        columns: Columns,
        column: usize,
        coder: &mut Coder,
        to_beat: Option<Plan>,
    ) -> Vec<Plan> {
        let (codes, numeric) = (columns.codes(column), columns.numeric[column].is_some());
        let mut usual = Plan {
            previous: true,
            recall: if numeric { Recall::Never } else { Recall::Distance },
            ..Plan::default()
        };
        usual.terms[0] = if numeric { Source::last_of(column) } else { Source::ZERO };
        let unsearched = || Vec::from_iter((to_beat != Some(usual)).then_some(usual));
        if codes.len() < search.fewest_changes {
            return unsearched();
        }
        let changes = with_scalar!(kernel, |_simd| codes
            .iter()
            .zip(&codes[1..])
            .map(|(a, b)| usize::from(a != b))
            .sum::<usize>());
        if changes < search.fewest_changes {
            return unsearched();
        }
        let sample = (changes / search.sample_share).clamp(SHORTEST_SAMPLE, search.most_sampled);
        with_scalar!(kernel, take_sample, |_simd| self.take_sample(search, columns, column, sample, to_beat));
        let plans = with_scalar!(kernel, candidates, |_simd| self.candidates(search, usual, numeric));
        if plans.len() == 1 && to_beat.is_none() {
            return plans;
        }
        let mut estimate = |plan: &Plan| {
            self.sum(plan.terms);
            let input = Input {
                numeric: columns.numeric[column].as_ref(),
                column_len: codes.len(),
                codes: &self.codes,
                keys: self.row(plan.key),
                sums: &self.sums,
            };
            cost(&coder.code(kernel, plan, input), codes.len())
        };
        let limit = to_beat
            .as_ref()
            .map(&mut estimate)
            .map_or(u64::MAX, |cost| cost - CLEAR_MARGIN.of(cost as usize) as u64);
        let mut estimates = Vec::from_iter(plans.into_iter().map(|plan| (estimate(&plan), plan)));
        estimates.sort_by_key(|&(cost, _)| cost);
        estimates.into_iter().filter(|&(cost, _)| cost < limit).map(|(_, plan)| plan).collect()
    }

    /// `plan` with a memory of what followed each value, if the column repeats its own sequences from further back
    /// than a sample reaches.
    pub fn with_echo(&mut self, plan: Plan, columns: Columns, column: usize) -> Option<Plan> {
        let (codes, echoed) = (columns.codes(column), Plan { key: Source::last_of(column), ..plan });
        (plan.key != echoed.key && plan.terms[0] != Source::MEMORY).then_some(())?;
        let bits = echoed.memory_bits(codes.len());
        let memory = scratch(&mut self.memory, 1 << bits);
        memory.fill(Code::NONE);
        let echoes = |pair: &&[Code]| {
            (std::mem::replace(&mut memory[cell(pair[0].number(), bits)], pair[1]) == pair[1])
                & (pair[0] != pair[1])
        };
        (Fraction::new(codes.windows(2).filter(echoes).count(), codes.len()) >= FEWEST_ECHOES)
            .then_some(echoed)
    }

    #[inline(always)]
    fn take_sample(
        &mut self,
        search: &Search,
        columns: Columns,
        column: usize,
        wanted: usize,
        to_beat: Option<Plan>,
    ) {
        let codes = columns.codes(column);
        let count = if wanted >= codes.len() { 1 } else { (wanted / SHORTEST_WINDOW).clamp(1, MOST_WINDOWS) };
        let len = wanted.min(codes.len()) / count;
        let window = |i: usize| -> Range<usize> {
            let start = (codes.len() - len) * (2 * i + 1) / (2 * count);
            start..start + len
        };
        self.codes.clear();
        (0..count).for_each(|i| self.codes.extend_from_slice(&codes[window(i)]));
        self.sources.clear();
        self.sources.extend([Source::ZERO, Source::last_of(column)]);
        if column > 0 {
            self.sources.push(Source::last_of(0));
            self.sources
                .extend(columns.table.neighbours(column, search.neighbours).into_iter().map(Source::last_of));
        }
        for source in to_beat.iter().flat_map(Plan::sources) {
            if source.column().is_some() && !self.sources.contains(&source) {
                self.sources.push(source);
            }
        }
        let numbers = scratch(&mut self.numbers, self.sources.len() * count * len);
        for (i, out) in numbers.chunks_exact_mut(len).enumerate() {
            columns.align(self.sources[i / count], column, window(i % count), out, |slot, number| {
                *slot = number
            });
        }
    }

    #[inline]
    fn row(&self, source: Source) -> &[u64] {
        let index = self.sources.iter().position(|&known| known == source).unwrap_or(0);
        &self.numbers[index * self.codes.len()..][..self.codes.len()]
    }

    /// Fills `sums` with what `terms` predict, the memory apart.
    #[inline(always)]
    fn sum(&mut self, terms: [Source; 3]) {
        let mut sums = std::mem::take(&mut self.sums);
        let [a, b, c] = terms.map(|term| self.row(term));
        sums.clear();
        sums.extend(a.iter().zip(b).zip(c).map(|((a, b), c)| a.wrapping_add(*b).wrapping_sub(*c)));
        self.sums = sums;
    }

    #[inline(always)]
    fn candidates(&mut self, search: &Search, usual: Plan, numeric: bool) -> Vec<Plan> {
        let count = self.codes.len();
        let repeats = self.codes.windows(2).filter(|pair| pair[0] == pair[1]).count();
        // The best key gives the most values that the previous value does not.
        let (mut key, mut best_hits) = (None, FEWEST_HITS.of(count - repeats));
        let (mut predictions, mut lesser_keys) = (Vec::new(), Vec::new());
        for index in 1..self.sources.len() {
            let source = self.sources[index];
            let hits = self.remember(index);
            lesser_keys.extend((search.combines && hits > 0).then_some((Reverse(hits), source)));
            if hits > best_hits {
                (key, best_hits) = (Some(source), hits + CLEAR_MARGIN.of(hits));
            }
            if numeric {
                let by_key = self.judge(source, [Source::MEMORY, Source::ZERO, Source::ZERO]);
                predictions.push(by_key);
                if by_key.bits > POOR_PREDICTION {
                    predictions.extend(self.running_total(source));
                }
            }
        }
        lesser_keys.retain(|&(_, source)| Some(source) != key);
        lesser_keys.sort_by_key(|&(hits, _)| hits);
        let lesser_keys = lesser_keys.iter().take(LESSER_KEYS).map(|&(_, key)| key);
        let mut plans = Vec::new();
        let mut add = |base: Plan, recalls: &[Recall], key: Option<Source>| {
            for &recall in recalls {
                plans.push(Plan { recall, previous: repeats > 0, ..base });
                // Without it, a sequence of values keeps its heads wherever it recurs.
                if repeats > 0
                    && Fraction::new(repeats, count) < MOST_REPEATS
                    && matches!(recall, Recall::Never | Recall::Index)
                    && base.key == Source::ZERO
                {
                    plans.push(Plan { recall, previous: false, ..base });
                }
                plans.extend(key.filter(|_| base.key == Source::ZERO).map(|key| Plan {
                    recall,
                    key,
                    ..base
                }));
            }
        };
        if !numeric {
            add(usual, &[Recall::Index, Recall::Rank, Recall::Distance], key);
            lesser_keys.for_each(|key| add(Plan { key, ..usual }, &[Recall::Index, Recall::Rank], None));
            return plans;
        }
        for index in (0..self.sources.len()).filter(|&index| index != TEMPLATE_SOURCE) {
            predictions.push(self.predict([self.sources[index], Source::ZERO, Source::ZERO]));
        }
        predictions.sort_by_key(|prediction| prediction.bits);
        if predictions[0].bits > POOR_PREDICTION && count >= search.sums_from {
            let terms = self.best_sum();
            predictions.push(self.predict(terms));
            predictions.sort_by_key(|prediction| prediction.bits);
        }
        let plan = |prediction: &Prediction| Plan {
            key: prediction.key,
            terms: prediction.terms,
            bias: prediction.bias,
            ..usual
        };
        let recurs = Fraction::new(self.recurrences(), count - repeats) > FEWEST_RECURRENCES;
        let recalls: &[_] =
            if recurs { &[Recall::Never, Recall::Index, Recall::Rank] } else { &[Recall::Never] };
        add(plan(&predictions[0]), recalls, key);
        for prediction in predictions.iter().take(search.predictions).skip(1) {
            if search.combines {
                add(plan(prediction), recalls, key)
            } else {
                add(plan(prediction), &[Recall::Never], None)
            }
        }
        if predictions[0].key == Source::ZERO {
            lesser_keys.for_each(|key| add(Plan { key, ..plan(&predictions[0]) }, recalls, None));
        }
        add(usual, &[Recall::Never], None);
        let mut unique: Vec<Plan> = Vec::new();
        plans.into_iter().for_each(|plan| unique.extend((!unique.contains(&plan)).then_some(plan)));
        unique
    }

    /// Fills `sums` from a memory keyed by a source, and counts the values that only the memory has.
    #[inline(always)]
    fn remember(&mut self, source: usize) -> usize {
        let count = self.codes.len();
        let bits = count.ilog2();
        let memory = scratch(&mut self.memory, 1 << bits);
        memory.fill(Code::NONE);
        self.sums.resize(count, 0);
        let (mut previous, mut hits) = (Code::NONE, 0);
        for ((&code, &key), sum) in self.codes.iter().zip(&self.numbers[source * count..]).zip(&mut self.sums)
        {
            let remembered = std::mem::replace(&mut memory[cell(key, bits)], code);
            hits += usize::from((remembered == code) & (previous != code));
            (*sum, previous) = (remembered.number(), code);
        }
        hits
    }

    /// With the memory of `key` in `sums`: a prediction that adds the source which the value often grows by.
    #[inline(always)]
    fn running_total(&mut self, key: Source) -> Option<Prediction> {
        let count = self.codes.len();
        let hits = |source: usize| {
            let (from, row) = (count.saturating_sub(SUM_SAMPLE), &self.numbers[source * count..][..count]);
            (from..count)
                .filter(|&i| {
                    row[i] != 0
                        && self.sums[i] != 0
                        && self.codes[i].number() == self.sums[i].wrapping_add(row[i])
                })
                .count()
        };
        let (_, source) = (FIRST_NEIGHBOUR..self.sources.len())
            .map(|source| (hits(source), source))
            .max()
            .filter(|&(hits, _)| Fraction::new(hits, SUM_SAMPLE) >= FEWEST_TOTALS)?;
        self.sums
            .iter_mut()
            .zip(&self.numbers[source * count..])
            .for_each(|(sum, step)| *sum = sum.wrapping_add(*step));
        Some(self.judge(key, [Source::MEMORY, self.sources[source], Source::ZERO]))
    }

    /// How many values were seen before, but not just before.
    #[inline(always)]
    fn recurrences(&mut self) -> usize {
        let bits = self.codes.len().ilog2();
        let seen = scratch(&mut self.memory, 1 << bits);
        seen.fill(Code::NONE);
        let recurs = |pair: &&[Code]| {
            (std::mem::replace(&mut seen[cell(pair[1].0, bits)], pair[1]) == pair[1]) & (pair[0] != pair[1])
        };
        self.codes.windows(2).filter(recurs).count()
    }

    #[inline]
    fn predict(&mut self, terms: [Source; 3]) -> Prediction {
        self.sum(terms);
        self.judge(Source::ZERO, terms)
    }

    /// Rates the predictions in `sums`, with the median error as a bias if that helps.
    #[inline(always)]
    fn judge(&mut self, key: Source, terms: [Source; 3]) -> Prediction {
        let step = self.codes.len().div_ceil(PREDICTION_SAMPLE);
        self.residuals.clear();
        for i in (1..self.codes.len()).step_by(step) {
            // A repeat has a head of its own.
            if self.codes[i] != self.codes[i - 1] {
                self.residuals.push(self.codes[i].number().wrapping_sub(self.sums[i]) as i64);
            }
        }
        let mut few = [0; 9];
        let spread = self.residuals.iter().step_by(self.residuals.len() / 9 + 1);
        let taken = few.iter_mut().zip(spread).map(|(slot, residual)| *slot = *residual).count();
        few[..taken].sort_unstable();
        let bits = |bias: i64| self.residuals.iter().map(|residual| bit_len(residual - bias)).sum::<u32>();
        let (plain, biased) = (bits(0), bits(few[taken / 2]));
        let (bits, bias) = if biased + (BIAS_BITS.of(self.residuals.len()) as u32) < plain {
            (biased, few[taken / 2])
        } else {
            (plain, 0)
        };
        let per_sample = bits * PREDICTION_SAMPLE as u32 / (self.codes.len() / step) as u32;
        // All else being equal, the simplest wins.
        Prediction {
            bits: per_sample
                + CLEAR_MARGIN.of(per_sample as usize) as u32
                    * u32::from(key != Source::ZERO || terms[1] != Source::ZERO),
            key,
            terms,
            bias,
        }
    }

    /// The sources that predict best as a + b - c: a total, a difference, or a counter that tracks another.
    #[inline(always)]
    fn best_sum(&self) -> [Source; 3] {
        let step = (self.codes.len() - 1) / SUM_SAMPLE;
        let pick = |row: &[u64]| -> [i64; SUM_SAMPLE] { std::array::from_fn(|i| row[1 + i * step] as i64) };
        let wanted: [i64; SUM_SAMPLE] = std::array::from_fn(|i| self.codes[1 + i * step].number() as i64);
        let rows: Vec<_> = self
            .sources
            .iter()
            .filter(|&&source| source != Source::last_of(0))
            .map(|&source| (source, pick(self.row(source))))
            .collect();
        let mut best = (u32::MAX, [Source::ZERO; 3]);
        for (i, (a, a_row)) in rows.iter().enumerate() {
            for (b, b_row) in &rows[..i] {
                for (c, c_row) in rows.iter().filter(|(c, _)| c != a && (c != b)) {
                    let bits =
                        (0..SUM_SAMPLE).map(|i| bit_len(wanted[i] - a_row[i] - b_row[i] + c_row[i])).sum();
                    if bits < best.0 {
                        best = (bits, [*a, *b, *c]);
                    }
                }
            }
        }
        best.1
    }
}

/// About how many bits a sample would take, in units of [`BIT`], if it stands for `values` values.
fn cost(coded: &Coded, values: usize) -> u64 {
    let mut counts = [0; 256];
    coded.heads.iter().for_each(|&head| counts[usize::from(head)] += 1);
    let symbols = counts.iter().filter(|&&count| count > 0).count() as u64;
    // A sample's entropy is short of its source's by about a bit a symbol.
    let table = symbols + TABLE_BITS * symbols * coded.heads.len() as u64 / values as u64;
    let bytes = (coded.references.len() + coded.bits.len()) as u64;
    let bits = table + 8 * bytes + TEXT_BITS * u64::from(counts[usize::from(TEXT)]);
    let mut shapes = [0; 64];
    coded.shapes.iter().for_each(|&shape| shapes[usize::from(shape) % 64] += 1);
    entropy::of_counts(&counts) + entropy::of_counts(&shapes) + bits * u64::from(BIT)
}
