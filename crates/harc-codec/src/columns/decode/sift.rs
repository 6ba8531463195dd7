//! Finds which lines of a columns stream match a pattern, mostly without writing them.
//!
//! Every match has a needle. That lies within a template's literal text or a column's text, where a search of the text
//! finds it; or within a number; or across the edge of a slot, which `trace` finds. So a template surely matches,
//! surely does not, or has *windows*: runs of slots whose values decide. Only the columns of windows are decoded.

use std::ops::Range;

use super::holdings::{Holdings, Verdict};
use super::outline::Outline;
use super::rows::{RowReader, Rows};
use super::state::ValueId;
use super::trace::Tracer;
use crate::base::needles::{Edges, Needles, State};
use crate::columns::shape::PRINT_ROOM;
use crate::simd::{Simd, with_scalar};

/// Beyond its needles, a pattern may look at one character on each side.
const CONTEXT: usize = 4;
/// If more than one row in so many must be written, decoding the stream is quicker.
const ROWS_PER_WRITTEN: usize = 8;
const MEMO_BITS: u32 = 12;

/// Some of a line's text.
#[derive(Clone, Copy)]
pub struct Fragment<'a> {
    /// It has no newline.
    pub text: &'a [u8],
    /// Whether it is known to start its line.
    pub starts_line: bool,
    /// Whether it is known to end its line.
    pub ends_line: bool,
}

/// A pattern, as far as the codec must know it.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    /// Strings of which every match has one.
    pub needles: &'a Needles,
    /// Whether every line that has this fragment matches.
    pub settles: &'a dyn Fn(Fragment) -> bool,
}

/// How many lines were decided, and left out of the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Decided {
    /// Those that match.
    pub matching: u64,
    /// Those that do not.
    pub others: u64,
}

struct Window {
    slots: Range<usize>,
    /// If not, it is one slot, and a needle can only be inside its value.
    is_crossed: bool,
    starts_line: bool,
    ends_line: bool,
}

/// What is known of a template before any value is.
#[derive(Clone, Default)]
struct Plan {
    verdict: Verdict,
    windows: Range<usize>,
    /// The prefixes that may run on into the next row.
    open: State,
    /// Whether one of its windows is crossed.
    is_crossed: bool,
}

/// What the loop over rows needs of a template.
#[derive(Clone, Copy)]
struct Step {
    /// Whether it is a whole line that is decided, unless it has a marked value.
    is_plain: bool,
    matches: bool,
    /// How many of its values were decoded.
    width: u32,
}

/// A verdict on the values of a window.
#[derive(Clone, Copy, Default)]
struct Memo<'a> {
    window: usize,
    values: &'a [ValueId],
    verdict: Verdict,
}

struct Sifter<'a> {
    outline: &'a Outline<'a>,
    search: Search<'a>,
    tracer: Tracer<'a>,
    /// Whether every row is known to start a line.
    rows_start_lines: bool,
    holdings: Holdings<'a>,
    plans: Vec<Plan>,
    windows: Vec<Window>,
    text: Vec<u8>,
    /// How many more bytes of windows may be written. Only a stream that is not sound could use up so many.
    budget: usize,
}

impl<'a> Sifter<'a> {
    fn new(outline: &'a Outline<'a>, search: Search<'a>, rows_start_lines: bool) -> Self {
        Self {
            outline,
            search,
            tracer: Tracer::new(outline, search.needles),
            rows_start_lines,
            holdings: Holdings::new(outline, search.needles),
            plans: vec![Plan::default(); outline.templates()],
            windows: Vec::new(),
            text: Vec::new(),
            budget: 4 * outline.len,
        }
    }

    #[inline]
    fn judge(&self, fragment: Fragment) -> Verdict {
        match self.search.needles.are_in(fragment.text) {
            true if (self.search.settles)(fragment) => Verdict::Yes,
            true => Verdict::Maybe,
            false => Verdict::No,
        }
    }

    /// Judges the literal texts that have a needle.
    fn search_templates(&mut self) {
        let (pieces, mut piece, mut template) = (&self.outline.pieces, 0, 0);
        while let Some(from) = pieces.all.get(piece).map(|piece| piece.start as usize)
            && let Some(found) = self.search.needles.find(&pieces.text[from..])
        {
            piece +=
                pieces.all[piece + 1..].iter().take_while(|next| next.start as usize <= from + found).count();
            template +=
                pieces.templates[template..].iter().take_while(|own| (own.last as usize) < piece).count();
            let own = pieces.templates[template];
            let fragment = Fragment {
                text: pieces.literal(piece),
                starts_line: self.rows_start_lines && piece == own.first as usize,
                ends_line: own.ends_line && piece == own.last as usize,
            };
            let verdict = if (self.search.settles)(fragment) { Verdict::Yes } else { self.judge(fragment) };
            self.plans[template].verdict = self.plans[template].verdict.max(verdict);
            piece = if verdict == Verdict::Yes { own.last as usize } else { piece } + 1;
        }
    }

    /// Finds the windows of each template that does not surely match.
    fn find_windows(&mut self) {
        let is_suspect =
            Vec::from_iter((0..self.outline.columns()).map(|column| self.holdings.is_suspect(column)));
        let (has_suspects, mut crossed) = (is_suspect.contains(&true), Vec::<Range<usize>>::new());
        for (template, plan) in self.plans.iter_mut().enumerate() {
            // What runs out of such a row is in a line that matches already.
            if plan.verdict == Verdict::Yes {
                continue;
            }
            crossed.clear();
            plan.open = self.tracer.crossings(template, |mut run| {
                while let Some(last) = crossed.pop_if(|last| run.start < last.end) {
                    run.start = run.start.min(last.start);
                }
                crossed.push(run);
            });
            if crossed.is_empty() && !has_suspects {
                continue;
            }
            let (all, first) = (self.outline.slots(template), self.windows.len());
            let window = |slots: Range<usize>, is_crossed| Window {
                starts_line: self.rows_start_lines && slots.start == all.start,
                ends_line: self.outline.ends_line(template) && slots.end == all.end,
                slots,
                is_crossed,
            };
            let mut from = all.start;
            for run in crossed.iter().cloned().chain(std::iter::once(all.end..all.end)) {
                let alone = (from..run.start).filter(|&slot| is_suspect[self.outline.column_of(slot)]);
                self.windows.extend(alone.map(|slot| window(slot..slot + 1, false)));
                from = run.end;
                self.windows.extend((!run.is_empty()).then(|| window(run, true)));
            }
            (plan.windows, plan.is_crossed) = (first..self.windows.len(), !crossed.is_empty());
        }
    }

    fn read<'r>(&self, reader: &'r mut RowReader) -> Option<Rows<'r>> {
        let mut wanted = vec![false; self.outline.columns()];
        for slot in self.windows.iter().flat_map(|window| window.slots.clone()) {
            wanted[self.outline.column_of(slot)] = true;
        }
        reader.read_marking(&wanted, usize::MAX, &self.holdings)
    }

    /// Writes a window with these `values` and as much text around it as a match can need, and judges that.
    #[inline(always)]
    fn judge_written(&mut self, simd: impl Simd, window: usize, values: &[ValueId]) -> Option<Verdict> {
        let (outline, reach) = (self.outline, self.search.needles.longest() + CONTEXT);
        let Window { ref slots, starts_line, ends_line, .. } = self.windows[window];
        let (before, after, mut room) =
            (outline.literal(slots.start), outline.literal(slots.end), [0; PRINT_ROOM]);
        self.text.clear();
        for (slot, &value) in slots.clone().zip(values) {
            let literal = outline.literal(slot);
            let skipped = if slot == slots.start { literal.len().saturating_sub(reach) } else { 0 };
            let value = outline.value_text(simd, outline.column_of(slot), value, &mut room)?;
            self.budget = self.budget.checked_sub(literal.len() - skipped + value.len())?;
            self.text.extend_from_slice(&literal[skipped..]);
            self.text.extend_from_slice(value);
        }
        self.text.extend_from_slice(&after[..after.len().min(reach)]);
        Some(self.judge(Fragment {
            text: &self.text,
            starts_line: starts_line && before.len() <= reach,
            ends_line: ends_line && after.len() <= reach,
        }))
    }

    /// The verdict on a window, in a row that has these `values`.
    #[inline(always)]
    fn judge_window<'r>(
        &mut self,
        simd: impl Simd,
        window: usize,
        rows: &Rows,
        values: &'r [ValueId],
        memos: &mut [Memo<'r>],
    ) -> Option<Verdict> {
        let Window { ref slots, is_crossed, .. } = self.windows[window];
        let values = &values[rows.place(slots.start)..][..slots.len()];
        if !is_crossed {
            let alone = self.holdings.verdict(self.outline.column_of(slots.start), values[0]);
            if alone != Verdict::Maybe {
                return Some(alone);
            }
        }
        let memo = &mut memos[(ValueId::hash_all(window, values) >> (64 - MEMO_BITS)) as usize];
        if memo.window != window || !memo.values.iter().eq(values) {
            *memo = Memo { window, values, verdict: self.judge_written(simd, window, values)? };
        }
        Some(memo.verdict)
    }

    /// Judges the line that starts at `row`, whose values start at `values`, and moves both past it.
    #[inline(always)]
    fn judge_line<'r>(
        &mut self,
        simd: impl Simd,
        rows: &Rows<'r>,
        (row, values): (&mut usize, &mut usize),
        memos: &mut [Memo<'r>],
    ) -> Option<Verdict> {
        let (mut verdict, mut state) = (Verdict::No, 0);
        while let Some(template) = rows.templates.get(*row).map(|&template| template as usize) {
            let Plan { verdict: own, windows, open, .. } = self.plans[template].clone();
            verdict = verdict.max(own);
            if state != 0 {
                let left = self.tracer.resume(template, state);
                verdict = verdict.max(if left.is_some() { Verdict::No } else { Verdict::Maybe });
                state = left.unwrap_or(0);
            }
            for window in windows {
                verdict =
                    verdict.max(self.judge_window(simd, window, rows, &rows.values[*values..], memos)?);
            }
            (*row, *values, state) = (*row + 1, *values + rows.widths[template] as usize, state | open);
            if self.outline.ends_line(template) {
                break;
            }
        }
        Some(verdict)
    }

    /// Counts the lines in the rows of `range` that are decided, and lists the rows of the others. `None` if those are
    /// more than `most_undecided`.
    #[inline(always)]
    fn judge_lines(
        &mut self,
        simd: impl Simd,
        rows: &Rows,
        range: Range<usize>,
        most_undecided: usize,
    ) -> Option<(Decided, Vec<Range<usize>>)> {
        let steps = Vec::from_iter(self.plans.iter().zip(&rows.widths).enumerate().map(
            |(template, (plan, &width))| Step {
                is_plain: self.outline.ends_line(template)
                    && plan.verdict != Verdict::Maybe
                    && !plan.is_crossed,
                matches: plan.verdict == Verdict::Yes,
                width,
            },
        ));
        let mut memos = vec![Memo::default(); if self.windows.is_empty() { 0 } else { 1 << MEMO_BITS }];
        let (mut lines, mut matching, mut undecided) = (0, 0, Vec::new());
        let before =
            rows.templates[..range.start].iter().map(|&template| steps[template as usize].width as usize);
        let (mut row, mut values, mut marked) = (range.start, before.sum(), 0);
        while row < range.end {
            if marked <= values {
                marked = values + first_marked(&rows.values[values..]);
            }
            let first = row;
            for &template in &rows.templates[row..range.end] {
                let Step { is_plain, matches, width } = steps[template as usize];
                if !is_plain || values + width as usize > marked {
                    break;
                }
                (row, values, matching) = (row + 1, values + width as usize, matching + u64::from(matches));
            }
            lines += (row - first) as u64;
            if row < range.end {
                let first = row;
                match self.judge_line(simd, rows, (&mut row, &mut values), &mut memos)? {
                    Verdict::Maybe if undecided.len() == most_undecided => return None,
                    Verdict::Maybe => undecided.push(first..row),
                    verdict => (lines, matching) = (lines + 1, matching + u64::from(verdict == Verdict::Yes)),
                }
            }
        }
        Some((Decided { matching, others: lines - matching }, undecided))
    }
}

/// The place of the first marked value, or the length if there is none.
#[inline(always)]
fn first_marked(values: &[ValueId]) -> usize {
    let is_clear = |chunk: &&[ValueId; 8]| !chunk.iter().fold(false, |any, value| any | value.is_marked());
    let clear = 8 * values.as_chunks().0.iter().take_while(is_clear).count();
    clear + values[clear..].iter().take_while(|value| !value.is_marked()).count()
}

/// The edges of a stream's text, if it surely has none of the needles.
pub(crate) fn rule_out(outline: &Outline, reader: &mut RowReader, needles: &Needles) -> Option<Edges> {
    let texts = (1..outline.columns()).map(|column| outline.joined_texts(column));
    let mut sifter = Sifter::new(outline, Search { needles, settles: &|_| false }, false);
    texts.chain([&outline.pieces.text[..]]).all(|text| !needles.are_in(text)).then_some(())?;
    sifter.find_windows();
    // Rows may come in any order, so what runs out of one may run into any.
    let mut open = sifter.plans.iter().fold(0, |all, plan| all | plan.open);
    let is_closed = open == 0
        || (0..outline.templates())
            .all(|template| sifter.tracer.resume(template, open).is_some_and(|left| left & !open == 0));
    if !is_closed || !sifter.windows.is_empty() {
        let rows = sifter.read(reader)?;
        let all = 0..rows.templates.len();
        with_scalar!(outline.kernel, rule_out_lines, |simd| sifter.judge_lines(simd, &rows, all, 0))?;
        let templates = reader.templates()?;
        let last_line = templates.iter().rposition(|&template| outline.ends_line(template as usize));
        open = templates[last_line.unwrap_or(0)..].iter().try_fold(0, |state, &template| {
            Some(sifter.tracer.resume(template as usize, state)? | sifter.plans[template as usize].open)
        })?;
    }
    // Whatever its head, the first row has the first template.
    (outline.templates() > 0).then_some(())?;
    let resumes = needles.prefixes().filter(|&prefix| sifter.tracer.resume(0, prefix) != Some(0));
    Some(Edges { resumes: resumes.sum(), open })
}

/// Counts the whole lines that can be decided, and appends all other text to `out`.
pub(crate) fn count(
    outline: &Outline,
    reader: &mut RowReader,
    search: Search,
    out: &mut Vec<u8>,
) -> Option<Decided> {
    (!outline.has_inner_newline()).then_some(())?;
    let [head, tail] = reader.edges()?;
    let whole = &reader.templates()?[..tail.start];
    // Templates are first used in the order of their numbers, so none after the greatest is used at all.
    let used = *whole.iter().max()? as usize + 1;
    let mut sifter = Sifter::new(outline, search, (0..used).all(|template| outline.ends_line(template)));
    sifter.search_templates();
    sifter.holdings.search_texts(|text| {
        let alone = Fragment { text, starts_line: false, ends_line: false };
        if (search.settles)(alone) { Verdict::Yes } else { Verdict::Maybe }
    })?;
    sifter.find_windows();

    let (rows, most_written) = (sifter.read(reader)?, 64 + tail.end / ROWS_PER_WRITTEN);
    let (decided, undecided) = with_scalar!(outline.kernel, count_lines, |simd| {
        sifter.judge_lines(simd, &rows, head.end..tail.start, most_written)
    })?;
    reader.write(&[vec![head], undecided, vec![tail]].concat(), out)?;
    Some(decided)
}
