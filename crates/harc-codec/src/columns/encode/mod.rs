//! The encoder of the log model. Its folders are its stages: `cut`, `group`, `values`, `plan` and `write`.

mod cut;
mod group;
mod hints;
mod intern;
mod plan;
mod values;
mod write;

use super::format::*;
use crate::base::bytes::{put_size, scratch};
use crate::base::fraction::Fraction;
use crate::base::method::Method;
use crate::lz::Effort;
use crate::pack::Packer;
use crate::simd::{Kernel, with_scalar};
use cut::scan::Scan;
pub(crate) use cut::scan::{Cutting, PIECE};
use cut::survey;
pub(crate) use cut::survey::Proposal;
use group::merge;
use group::slots::Groups;
use group::table::Table;
use hints::Adviser;
pub(crate) use hints::ColumnHints;
use intern::Interner;
use values::Code;
use values::columns::Columns;
use write::column::{ColumnWriter, Job};
use write::streams::Streams;

/// How hard the log model looks for a good coding.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Search {
    /// A column whose value changes less often than this, which is at least 1, gets the usual plan for its kind.
    pub fewest_changes: usize,
    /// A column's sample is this fraction of it, up to `most_sampled` values.
    pub sample_share: usize,
    pub most_sampled: usize,
    /// How many variables are looked at for columns to merge.
    pub merge_sample: usize,
    /// How many other columns may serve as a key or a prediction.
    pub neighbours: usize,
    /// Sums of three columns are tried on samples of this size and more; at least 32.
    pub sums_from: usize,
    /// How many predictions are coded on the sample, and how many plans on the whole column.
    pub predictions: usize,
    pub trials: usize,
    /// Whether the lesser keys and predictions are combined in every way too.
    pub combines: bool,
    /// Whether a large column that has a hint is searched all the same, and the shorter result kept.
    pub doubts_hints: bool,
    pub leanings: Leanings,
    /// Whether slots may get heads of their own, and the bits a head that this must promise to be worth a trial.
    pub splits: Option<Fraction>,
    /// Whether every coding of a stream is tried.
    pub thorough: bool,
    /// LZ for text, for the layout and the other pools, and for the streams that stand alone.
    pub text: Effort,
    pub pools: Effort,
    pub symbols: Effort,
    /// Takes the place of `symbols` while plans are compared, if that is slow.
    pub trial_symbols: Option<Effort>,
}

/// Choices that suit some logs and harm more, and that only a trial can judge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Leanings {
    /// A frequent template shares no column with others, unless they hold the same values.
    pub own_columns: bool,
    /// A column is read as numbers even if that takes many shapes.
    pub many_shapes: bool,
    /// A slot needs more lines with one value before it counts as a constant.
    pub few_constants: bool,
    /// Columns are merged on less evidence.
    pub eager_merging: bool,
    /// They are merged by another, longer sample. A few merges turn on which lines a sample happens to have.
    pub long_merge_sample: bool,
}

impl Leanings {
    pub const NONE: Self = Self {
        own_columns: false,
        many_shapes: false,
        few_constants: false,
        eager_merging: false,
        long_merge_sample: false,
    };
    pub const COUNT: usize = 5;

    /// The same, with one leaning changed. Any `COUNT` turns in a row change each one once.
    pub fn toggled(mut self, turn: usize) -> Self {
        let all: [_; Self::COUNT] = [
            &mut self.own_columns,
            &mut self.many_shapes,
            &mut self.few_constants,
            &mut self.eager_merging,
            &mut self.long_merge_sample,
        ];
        *all[turn % Self::COUNT] ^= true;
        self
    }
}

/// What is known of a stream once it is written.
pub(crate) struct Encoded {
    /// How many of its bytes are templates and text, which a longer stream would not have to repeat.
    pub text_size: usize,
    pub hints: ColumnHints,
}

/// Reusable state for encoding.
#[derive(Default)]
pub(crate) struct Encoder {
    scan: Scan,
    groups: Groups,
    table: Table,
    /// For the survey, and for the columns.
    interner: Interner,
    interners: Vec<Interner>,

    writer: ColumnWriter,
    /// Column 0, which is written last because its templates name the others' fields; and the others.
    lines: Streams,
    others: Streams,
    templates: Vec<u8>,
}

impl Encoder {
    /// Whether `src` looks like a log, and how it may be cut.
    pub fn survey(&mut self, kernel: Kernel, src: &[u8], every_cut: bool) -> survey::Survey {
        survey::survey(kernel, &mut self.scan, &mut self.interner, src, every_cut)
    }

    /// Frees the buffers if the last stream made them unusually large. Odd inputs each grow different ones, which
    /// together would pass the memory bound.
    pub fn shrink(&mut self) {
        let longest_column = self.table.columns.iter().map(|column| column.entries.len()).max().unwrap_or(0);
        if longest_column > 128 << 10 || self.templates.len() > 1 << 20 {
            *self = Self::default();
        }
    }

    /// Finds the lines and variables in as much of `src` as one stream can hold, and returns how much that is.
    pub fn scan(&mut self, kernel: Kernel, cutting: Cutting, src: &[u8]) -> usize {
        self.scan.reset(cutting, src.len());
        self.scan.add(kernel, src, 0..src.len(), &|_, _| false)
    }

    /// The same with the first proposal that holds good. One that will not is given up early.
    pub fn scan_first(
        &mut self,
        kernel: Kernel,
        proposals: &[Proposal],
        src: &[u8],
    ) -> Option<(Proposal, usize)> {
        /// Most templates turn up early, so this share of the allowance is there from the start.
        const ADVANCE: Fraction = Fraction::new(1, 2);
        /// Any text may have this many bytes of templates, so that a short one is not judged by its first lines.
        const FREE_BYTES: usize = 8 << 10;
        proposals.iter().find_map(|&proposal @ Proposal { cutting, most_new_bytes }| {
            let too_new = |scanned: usize, new_bytes: usize| {
                most_new_bytes.is_some_and(|most| {
                    new_bytes > FREE_BYTES + most.of(scanned + ADVANCE.of(src.len() - scanned))
                })
            };
            self.scan.reset(cutting, src.len());
            let len = self.scan.add(kernel, src, 0..src.len(), &too_new);
            (!too_new(len, self.scan.skeleton_bytes())).then_some((proposal, len))
        })
    }

    /// Appends `src`, which is what was last scanned and not yet encoded, as a columns stream, unless it is beyond the format's limits.
    /// Columns that `hints` know are written as those say.
    pub fn encode(
        &mut self,
        packer: &mut Packer,
        search: &Search,
        hints: &ColumnHints,
        src: &[u8],
        out: &mut Vec<u8>,
    ) -> Option<Encoded> {
        let kernel = packer.huffman.kernel;
        with_scalar!(kernel, assign, |simd| self.groups.assign(simd, &self.scan, src, search.leanings));
        let shared = merge::merge(&self.scan, &self.groups, src, search);
        with_scalar!(kernel, deal_out, |simd| self.table.fill(simd, &self.scan, &self.groups, &shared));

        let table = &self.table;
        // The table has taken over from the variables' bounds, so the codes can have their memory.
        let codes: &mut [Code] =
            bytemuck::cast_slice_mut(scratch(&mut self.scan.bounds, table.columns.last()?.entries.end));
        codes.iter_mut().zip(&self.scan.lines).for_each(|(code, &template)| *code = Code(template.into()));
        let numeric = with_scalar!(kernel, read_values, |simd| values::read(
            kernel,
            simd,
            src,
            table,
            search.leanings,
            &mut self.interners,
            codes
        ));
        let shapes: usize = numeric.iter().flatten().map(|numeric| numeric.shapes.len()).sum();
        (shapes <= MAX_SHAPES && codes.len() <= Edition::Second.most_values(src.len())).then_some(())?;

        let columns = Columns {
            table,
            codes: bytemuck::cast_slice(&self.scan.bounds[..table.columns.last()?.entries.end]),
            numeric: &numeric,
        };
        self.others.clear();
        self.writer.cells_left = MAX_CELLS.min(src.len()).checked_sub(table.columns.len())?;
        let (mut fields, mut field_count) = (vec![(0, [0; _])], 1);
        let mut adviser = Adviser::new(hints, columns, &self.groups, search);
        for column in 1..table.columns.len() {
            let job = Job { search, packer, streams: &mut self.others, columns, column, text: src };
            let written = self.writer.write(job, adviser.advice(column));
            adviser.note(column, &written);
            fields.push((field_count, written.fields));
            field_count += usize::from(*written.fields.iter().max()?) + 1;
        }
        (field_count <= MAX_FIELDS).then_some(())?;
        write::templates::write(&self.scan, table, &fields, src, &mut self.templates);
        self.lines.clear();
        put_size(&mut self.lines.layout, table.columns.len());
        let job = Job { search, packer, streams: &mut self.lines, columns, column: 0, text: &self.templates };
        let written = self.writer.write(job, adviser.advice(0));
        adviser.note(0, &written);
        let hints = adviser.finish();

        let (mut lines, mut others) = (std::mem::take(&mut self.lines), std::mem::take(&mut self.others));
        // Packing so much needs the room of the earlier stages, which are done.
        if lines.unpacked() + others.unpacked() > 2 << 20 {
            *self = Self::default();
        }
        let start = out.len();
        out.push(Method::Columns as u8);
        let written = lines.write(&mut others, packer, search, stream_budget(src.len()), out);
        lines.clear();
        (self.lines, self.others) = (lines, others);
        out.truncate(written.map_or(start, |_| out.len()));
        Some(Encoded { text_size: written?, hints })
    }
}
