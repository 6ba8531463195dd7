//! Writes one column: its description in the layout, and its streams.

use super::contexts::{Fields, Splitter};
use super::streams::{POOLED_BELOW, Streams};
use crate::base::bytes::{put_short, put_size, put_varint, release, scratch, zigzag};
use crate::base::fraction::Fraction;
use crate::columns::encode::Search;
use crate::columns::encode::group::table::MOST_CONTEXTS;
use crate::columns::encode::plan::Planner;
use crate::columns::encode::plan::coder::{Coder, Input, Plan};
use crate::columns::encode::values::Numeric;
use crate::columns::encode::values::columns::Columns;
use crate::columns::format::*;
use crate::pack::Packer;
use crate::simd::with_scalar;

/// A column that takes this much, in all and for each value, is worth a second look.
const COSTLY_BYTES: usize = 8 << 10;
const COSTLY_BYTES_PER_VALUE: Fraction = Fraction::new(3, 4);

/// One that takes this much is also written with its second-best plan.
const DEAR_BYTES: usize = 32 << 10;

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
    fn add(&mut self, kind: Kind, stream: &[u8]) {
        self.streams.add(self.packer, self.search, kind, stream);
    }

    fn add_heads(&mut self, kind: Kind, fields: &[&[u8]]) {
        put_size(&mut self.streams.layout, fields.len());
        fields.iter().for_each(|heads| self.add(kind, heads));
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
    /// Returns which field each context has.
    pub fn write(&mut self, job: Job) -> Fields {
        let kernel = job.packer.huffman.kernel;
        let mut plans = self.planner.plans(kernel, job.search, job.columns, job.column, &mut self.coder);
        let values = job.columns.codes(job.column).len();
        let cells = |plan: &Plan| (1 << plan.memory_bits(values)) - 1;
        plans.retain(|plan| cells(plan) <= self.cells_left);
        // An estimate cannot see what LZ will find, so the best few are written out and measured.
        let runner_up = plans.get(job.search.trials).copied();
        plans.truncate(job.search.trials);
        let (start, last_word) = (job.streams.mark(), job.search);
        // Plans rank alike under a quicker coding of their streams.
        let quicker = last_word.trial_symbols.filter(|_| plans.len() > 1).map(|symbols| Search {
            symbols,
            thorough: false,
            ..*last_word
        });
        let mut job = Job { search: quicker.as_ref().unwrap_or(last_word), ..job };
        let (mut chosen, mut fields) = (plans[0], self.write_as(&mut job, &plans[0]));
        let size = job.streams.size() - start.size();
        plans.extend(runner_up.filter(|_| size >= DEAR_BYTES));
        if size >= COSTLY_BYTES && Fraction::new(size, values) >= COSTLY_BYTES_PER_VALUE {
            plans.extend(
                self.planner
                    .with_echo(chosen, job.columns, job.column)
                    .filter(|plan| cells(plan) <= self.cells_left),
            );
        }
        for plan in &plans[1..] {
            let middle = job.streams.mark();
            let (texts, other) = (std::mem::take(&mut self.texts), self.write_as(&mut job, plan));
            if job.streams.keep_shorter(start, middle, [texts.len(), self.texts.len()]) {
                (chosen, fields) = (*plan, other);
            } else {
                self.texts = texts;
            }
        }
        if quicker.is_some() {
            job.streams.rewind(start);
            job.search = last_word;
            fields = self.write_as(&mut job, &chosen);
        }
        self.cells_left -= cells(&chosen);
        job.streams.add_text(if job.column == 0 { job.text } else { &self.texts });
        release(&mut self.texts);
        fields
    }

    fn write_as(&mut self, job: &mut Job, plan: &Plan) -> Fields {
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

        let (kind, mark) = (Kind::heads(numeric.is_some()), job.streams.mark());
        job.add_heads(kind, &[coded.heads]);
        let mut fields = [0; MOST_CONTEXTS];
        let contexts = columns.table.columns[column].contexts;
        if let Some(least_gain) = job.search.splits
            && contexts > 2
            && job.streams.size() - mark.size() >= POOLED_BELOW
            && let Some((split_fields, heads)) = self.splitter.split(
                coded.heads,
                entries,
                contexts,
                job.streams.size() - mark.size(),
                least_gain,
            )
        {
            // Splitting breaks up what LZ would have found, so it has to prove itself.
            let whole = job.streams.mark();
            job.add_heads(kind, &heads);
            if job.streams.keep_shorter(mark, whole, [0; 2]) {
                fields = split_fields;
            }
        }
        if plan.recall != Recall::Never {
            job.add(Kind::References, coded.references);
        }
        if let Some(numeric) = numeric {
            job.add(Kind::Bits, coded.bits);
            if numeric.shapes.len() > 1 {
                job.add(Kind::Shapes, coded.shapes);
            }
        }
        self.texts.clear();
        if column > 0 {
            for row in memchr::memchr_iter(TEXT, coded.heads) {
                put_short(&mut self.texts, job.text, entries[row].span().range());
                self.texts.push(b'\n');
            }
        }
        fields
    }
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
