//! Writes one column: its description in the layout, and its streams.

use super::contexts::{Fields, Splitter};
use super::streams::{Mark, POOLED_BELOW, Streams};
use crate::base::bytes::{put_short, put_size, put_varint, release, scratch, zigzag};
use crate::base::fraction::Fraction;
use crate::columns::encode::Search;
use crate::columns::encode::group::table::MOST_CONTEXTS;
use crate::columns::encode::hints::{Advice, Packing, Splitting, Written};
use crate::columns::encode::plan::Planner;
use crate::columns::encode::plan::coder::{Coder, Input, Plan};
use crate::columns::encode::values::Numeric;
use crate::columns::encode::values::columns::Columns;
use crate::columns::format::*;
use crate::pack::{Packer, Rivals};
use crate::simd::with_scalar;

/// A column that takes this much, in all and for each value, is worth a second look.
const COSTLY_BYTES: usize = 8 << 10;
const COSTLY_BYTES_PER_VALUE: Fraction = Fraction::new(3, 4);

/// One that takes this much is also written with its second-best plan.
const DEAR_BYTES: usize = 32 << 10;

/// A plan that is much better than the hinted one may appear while the hinted one costs what it did. So a column that
/// is this much of its stream is always sampled.
const MAJOR_SHARE: Fraction = Fraction::new(1, 8);
/// If the hint of a column that is this much of its stream is in doubt, the column is planned again from nothing. A
/// smaller one is written again only if a sample finds a clearly better plan.
const LARGE_SHARE: Fraction = Fraction::new(1, 32);

/// One column to write, and where to.
pub(crate) struct Job<'a> {
    pub search: &'a Search,
    pub packer: &'a mut Packer,
    pub streams: &'a mut Streams,
    pub columns: Columns<'a>,
    pub column: usize,
    /// The input; for column 0, its finished text stream.
    pub text: &'a [u8],
}

impl Job<'_> {
    fn add(&mut self, kind: Kind, rivals: Rivals, stream: &[u8]) -> Rivals {
        self.streams.add(self.packer, self.search, kind, rivals, stream)
    }

    fn add_heads(&mut self, kind: Kind, rivals: Rivals, fields: &[&[u8]]) -> Rivals {
        put_size(&mut self.streams.layout, fields.len());
        let mut won = Rivals::default();
        fields.iter().for_each(|heads| won |= self.add(kind, rivals, heads));
        won
    }
}

#[derive(Default)]
pub(crate) struct ColumnWriter {
    planner: Planner,
    coder: Coder,
    splitter: Splitter,
    keys: Vec<u64>,
    sums: Vec<u64>,
    texts: Vec<u8>,
    /// How many more cells the columns' memories may have together.
    pub cells_left: usize,
}

impl ColumnWriter {
    /// Writes the column as advised. If there is no advice, or it proves stale, searches for a plan.
    pub fn write(&mut self, mut job: Job, advice: Option<Advice>) -> Written {
        let (start, values) = (job.streams.mark(), job.columns.codes(job.column).len());
        let written = match advice.filter(|advice| advice.plan.cells(values) <= self.cells_left) {
            None => {
                let plans = self.plans(&job, None);
                self.write_best(&mut job, plans)
            }
            Some(advice) => {
                let advised = self.write_as(&mut job, &advice.plan, advice.packing);
                let is_fresh = advice.sizes.contains(&advised.size);
                let plans = self.rivals_of(&job, &advice, is_fresh);
                if plans.is_empty() {
                    Written { as_advised: is_fresh, ..advised }
                } else {
                    self.challenge(&mut job, start, advised, |writer, job| writer.write_best(job, plans))
                }
            }
        };
        self.cells_left -= written.plan.cells(values);
        job.streams.add_text(if job.column == 0 { job.text } else { &self.texts });
        release(&mut self.texts);
        written
    }

    /// The plans that are worth writing after the advised one has been.
    fn rivals_of(&mut self, job: &Job, advice: &Advice, is_fresh: bool) -> Vec<Plan> {
        if (job.search.doubts_hints || !is_fresh) && advice.share >= LARGE_SHARE {
            let plans = self.plans(job, None);
            let is_confirmed = job.search.trials == 1 && plans[0] == advice.plan;
            if is_confirmed { Vec::new() } else { plans }
        } else if !is_fresh || advice.share >= MAJOR_SHARE {
            self.plans(job, Some(advice.plan))
        } else {
            Vec::new()
        }
    }

    /// Writes the column again after the `holder`, which begins at `start`, and keeps the shorter.
    fn challenge<'a>(
        &mut self,
        job: &mut Job<'a>,
        start: Mark,
        holder: Written,
        write: impl FnOnce(&mut Self, &mut Job<'a>) -> Written,
    ) -> Written {
        let (middle, texts) = (job.streams.mark(), std::mem::take(&mut self.texts));
        let challenger = write(self, job);
        if job.streams.keep_shorter(start, middle, [texts.len(), self.texts.len()]) {
            return challenger;
        }
        self.texts = texts;
        holder
    }

    /// The plans that a sample favours and that the format's limits allow. Unless there is one `to_beat`, that is at
    /// least one.
    fn plans(&mut self, job: &Job, to_beat: Option<Plan>) -> Vec<Plan> {
        let (kernel, values) = (job.packer.huffman.kernel, job.columns.codes(job.column).len());
        let mut plans =
            self.planner.plans(kernel, job.search, job.columns, job.column, &mut self.coder, to_beat);
        plans.retain(|plan| plan.cells(values) <= self.cells_left);
        plans
    }

    /// Writes the column with the one of `plans`, which are not empty, that does best in trials.
    fn write_best(&mut self, job: &mut Job, mut plans: Vec<Plan>) -> Written {
        let (values, cells_left) = (job.columns.codes(job.column).len(), self.cells_left);
        let fits = |plan: &Plan| plan.cells(values) <= cells_left;
        // An estimate cannot see what LZ will find, so the best few are written out and measured.
        let runner_up = plans.get(job.search.trials).copied();
        plans.truncate(job.search.trials);
        let start = job.streams.mark();
        // Plans rank alike under a quicker coding of their streams.
        let quicker = job.search.trial_symbols.filter(|_| plans.len() > 1).map(|symbols| Search {
            symbols,
            thorough: false,
            ..*job.search
        });
        let search = quicker.as_ref().unwrap_or(job.search);
        let mut trial = Job { search, packer: job.packer, streams: job.streams, ..*job };
        let mut best = self.write_as(&mut trial, &plans[0], Packing::UNKNOWN);
        let size = trial.streams.size() - start.size();
        plans.extend(runner_up.filter(|_| size >= DEAR_BYTES));
        if size >= COSTLY_BYTES && Fraction::new(size, values) >= COSTLY_BYTES_PER_VALUE {
            plans.extend(self.planner.with_echo(best.plan, trial.columns, trial.column).filter(fits));
        }
        for plan in &plans[1..] {
            best = self.challenge(&mut trial, start, best, |writer, trial| {
                writer.write_as(trial, plan, Packing::UNKNOWN)
            });
        }
        if quicker.is_none() {
            return best;
        }
        job.streams.rewind(start);
        self.write_as(job, &best.plan, Packing::UNKNOWN)
    }

    /// Writes the column under `plan`, trying only what `allowed` has.
    fn write_as(&mut self, job: &mut Job, plan: &Plan, allowed: Packing) -> Written {
        let start = job.streams.size();
        let (kernel, columns, column) = (job.packer.huffman.kernel, job.columns, job.column);
        let (codes, entries, numeric) =
            (columns.codes(column), columns.entries(column), columns.numeric[column].as_ref());
        let keys = scratch(&mut self.keys, if plan.key == Source::ZERO { 0 } else { codes.len() });
        let sums = scratch(&mut self.sums, numeric.map_or(0, |_| codes.len()));
        with_scalar!(kernel, |_simd| {
            let (all, [a, b, c]) = (0..codes.len(), plan.terms);
            if plan.key != Source::ZERO {
                columns.align(plan.key, column, all.clone(), keys, |key, number| *key = number);
            }
            if numeric.is_some() {
                columns.align(a, column, all.clone(), sums, |sum, number| *sum = number);
            }
            if [b, c] != [Source::ZERO; 2] {
                columns.align(b, column, all.clone(), sums, |sum, number| *sum = sum.wrapping_add(number));
                columns.align(c, column, all, sums, |sum, number| *sum = sum.wrapping_sub(number));
            }
        });
        let coded =
            self.coder.code(kernel, plan, Input { numeric, column_len: codes.len(), codes, keys, sums });
        describe(plan, codes.len(), numeric, &mut job.streams.layout);

        let (fields, mut packing) = write_heads(&mut self.splitter, job, coded.heads, allowed);
        if plan.recall != Recall::Never {
            packing.references = job.add(Kind::References, allowed.references, coded.references);
        }
        if let Some(numeric) = numeric {
            packing.bits = job.add(Kind::Bits, allowed.bits, coded.bits);
            if numeric.shapes.len() > 1 {
                packing.shapes = job.add(Kind::Shapes, allowed.shapes, coded.shapes);
            }
        }
        self.texts.clear();
        if column > 0 {
            for row in memchr::memchr_iter(TEXT, coded.heads) {
                put_short(&mut self.texts, job.text, entries[row].span().range());
                self.texts.push(b'\n');
            }
        }
        let size = job.streams.size() - start + self.texts.len() / 4;
        Written { fields, plan: *plan, packing, size, as_advised: false }
    }
}

/// Writes a column's heads, whole or split by context. Returns each context's field, and what won.
fn write_heads(splitter: &mut Splitter, job: &mut Job, heads: &[u8], allowed: Packing) -> (Fields, Packing) {
    let (entries, contexts) =
        (job.columns.entries(job.column), job.columns.table.columns[job.column].contexts);
    let (kind, start) = (Kind::heads(job.columns.numeric[job.column].is_some()), job.streams.mark());
    let least_gain = job.search.splits.filter(|_| contexts > 2);
    let packed = |splitting, heads| Packing { splitting, heads, ..Packing::default() };
    if allowed.splitting == Splitting::Always
        && let Some(least_gain) = least_gain
        && let Some((fields, split)) = splitter.split(heads, entries, contexts, heads.len(), least_gain)
    {
        return (fields, packed(Splitting::Always, job.add_heads(kind, allowed.heads, &split)));
    }
    let won_whole = job.add_heads(kind, allowed.heads, &[heads]);
    let (middle, size) = (job.streams.mark(), job.streams.size() - start.size());
    if allowed.splitting == Splitting::IfShorter
        && size >= POOLED_BELOW
        && let Some(least_gain) = least_gain
        && let Some((fields, split)) = splitter.split(heads, entries, contexts, size, least_gain)
    {
        // Splitting breaks up what LZ would have found, so it has to prove itself.
        let won_split = job.add_heads(kind, allowed.heads, &split);
        if job.streams.keep_shorter(start, middle, [0; 2]) {
            return (fields, packed(Splitting::Always, won_split));
        }
    }
    ([0; MOST_CONTEXTS], packed(Splitting::Never, won_whole))
}

fn describe(plan: &Plan, values: usize, numeric: Option<&Numeric>, layout: &mut Vec<u8>) {
    let (keyed, summed) = (plan.key != Source::ZERO, plan.terms[1..] != [Source::ZERO; 2]);
    let scaled = numeric.is_some_and(|numeric| numeric.scale > 1);
    let bounds = numeric.and_then(|numeric| numeric.bounds);
    let flags = [
        (numeric.is_some(), NUMERIC),
        (keyed, KEYED),
        (summed, SUMMED),
        (scaled, SCALED),
        (bounds.is_some(), BOUNDED),
    ];
    layout.push(flags.iter().filter(|(set, _)| *set).fold(plan.recall as u8, |byte, (_, flag)| byte | flag));
    if keyed {
        put_size(layout, plan.key.0.into());
        put_size(layout, plan.memory_bits(values) as usize);
    }
    let Some(numeric) = numeric else { return };
    plan.terms[..if summed { 3 } else { 1 }].iter().for_each(|term| put_size(layout, term.0.into()));
    put_varint(layout, zigzag(plan.bias));
    if scaled {
        put_varint(layout, numeric.scale);
        put_varint(layout, numeric.remainder);
    }
    bounds.into_iter().for_each(|bounds| bounds.write(layout));
    put_size(layout, numeric.shapes.len());
    layout.extend(numeric.shapes.iter().flatten());
}
