//! Groups the rows of a stream by the values that a question depends on, and writes one line for each group.

use std::ops::Range;

use harc_codec::view::{Outline, RowReader, Rows, ValueId};

use super::lines::{self, LineTemplate};
use super::plan::{Guard, Plan, Planner};

/// If more of these `lines` must be written in full, decoding the stream is quicker.
fn most_written(lines: usize) -> usize {
    64 + lines / 5
}

/// The same for lines that must be probed one by one.
fn most_probed(lines: usize) -> usize {
    64 + lines / 3
}

struct Group {
    form: u32,
    /// Where its values start among those of all groups.
    values: u32,
    first_row: u32,
    rows: u32,
}

/// A hash table of groups, which are kept in the order of their first rows.
struct Groups {
    all: Vec<Group>,
    values: Vec<ValueId>,
    /// Each has the number of a group plus one, or 0.
    table: Vec<u32>,
}

impl Groups {
    /// A value that meets this many others in the table gets a group of its own, so that no input makes the table slow.
    const MOST_PROBES: usize = 8;

    fn for_rows(rows: usize) -> Self {
        Self {
            all: Vec::new(),
            values: Vec::new(),
            table: vec![0; rows.clamp(256, 1 << 16).next_power_of_two()],
        }
    }

    #[inline]
    fn add<'a>(&mut self, row: usize, form: usize, values: impl Iterator<Item = &'a ValueId> + Clone) {
        let hash = (ValueId::hash_all(form, values.clone()) >> (64 - self.table.len().ilog2())) as usize;
        for probe in 0..Self::MOST_PROBES {
            let place = (hash + probe) & (self.table.len() - 1);
            let Some(group) = self.table[place].checked_sub(1).map(|group| &mut self.all[group as usize])
            else {
                self.table[place] = self.all.len() as u32 + 1;
                break;
            };
            if group.form == form as u32
                && values.clone().zip(&self.values[group.values as usize..]).all(|(a, b)| a == b)
            {
                group.rows += 1;
                return;
            }
        }
        self.all.push(Group {
            form: form as u32,
            values: self.values.len() as u32,
            first_row: row as u32,
            rows: 1,
        });
        self.values.extend(values);
    }
}

/// Decodes the `wanted` columns, those that fill holes, and those that may have a value which is not tame. Only guards for
/// the last are kept.
fn read<'r>(
    outline: &Outline,
    reader: &'r mut RowReader,
    mut wanted: Vec<bool>,
    plans: &mut [Option<Plan>],
) -> Option<Rows<'r>> {
    let mut must_be_set = vec![false; outline.columns()];
    for Plan { holes, guards, .. } in plans.iter().flatten() {
        holes.iter().for_each(|&slot| wanted[guards[slot].column] = true);
        let may_be_written = !guards.iter().all(|guard| guard.traits.are_all_tame());
        for Guard { column, place, .. } in guards {
            wanted[*column] |= may_be_written;
            must_be_set[*column] |= !place.may_be_empty();
        }
    }
    let may_be_unset = reader.may_be_unset(&must_be_set)?;
    wanted.iter_mut().zip(&may_be_unset).for_each(|(wanted, may_be_unset)| *wanted |= may_be_unset);
    let rows = reader.read(&wanted, usize::MAX)?;
    let has_unset = rows.has_unset();
    for plan in plans.iter_mut().flatten() {
        plan.guards.retain(|guard| !guard.traits.are_all_tame() || has_unset && may_be_unset[guard.column]);
    }
    Some(rows)
}

/// Groups the `lines` after the first `head`, and lists the rows of those that must be written in full.
fn group(
    outline: &Outline,
    rows: &Rows,
    (templates, lines): (&[LineTemplate], &[u32]),
    plans: &[Option<Plan>],
    head: usize,
) -> Option<(Groups, Vec<Range<usize>>)> {
    let places = Vec::from_iter(templates.iter().map(|template| template.places(outline, rows)));
    let (mut groups, mut full) = (Groups::for_rows(lines.len()), Vec::new());
    let (mut row, mut values) = (0, rows.values());
    for (line, &template) in lines.iter().enumerate() {
        let ((places, width), end) =
            (&places[template as usize], row + templates[template as usize].rows.len());
        let value = |slot: usize| &values[places[slot]];
        let is_tame = |guard: &Guard| guard.traits.is_tame(*value(guard.slot), guard.place);
        match &plans[template as usize] {
            Some(plan) if line >= head && plan.guards.iter().all(is_tame) => {
                groups.add(row, plan.form, plan.holes.iter().map(|&slot| value(slot)));
            }
            _ if full.len() == most_written(lines.len()) => return None,
            _ => full.push(row..end),
        }
        (row, values) = (end, &values[*width..]);
    }
    Some((groups, full))
}

/// Appends the abridged text of a stream, in which the first `head` lines are kept as they are, and its `weights`.
pub(super) fn abridge(
    outline: &Outline,
    reader: &mut RowReader,
    mut planner: Planner,
    head: usize,
    text: &mut Vec<u8>,
    weights: &mut Vec<(usize, u32)>,
) -> Option<()> {
    let [_, tail] = reader.edges().filter(|_| !outline.has_inner_newline())?;
    let (templates, lines) = lines::of(outline, &reader.templates()?[..tail.start])?;
    (head <= lines.len()).then_some(())?;
    // A line that has no slot and no repeat is quicker written than probed.
    let is_worth_plan = |template: &LineTemplate| template.uses > 1 || !template.columns.is_empty();
    let (mut plans, mut spare) = (Vec::new(), most_written(lines.len()));
    for template in &templates {
        let plan = is_worth_plan(template).then(|| planner.plan(template)).flatten();
        spare = spare.checked_sub(if plan.is_some() { 0 } else { template.uses })?;
        plans.push(plan);
    }

    // The lines that are written in full need all their columns. Decoding those now spares a second pass.
    let mut wanted = vec![false; outline.columns()];
    let (unplanned, rows) =
        (templates.iter().zip(&plans).filter(|(_, plan)| plan.is_none()), reader.templates()?);
    for &template in unplanned.flat_map(|(template, _)| &template.rows).chain(&rows[tail.clone()]) {
        outline.slots(template as usize).for_each(|slot| wanted[outline.column_of(slot)] = true);
    }
    let rows = read(outline, reader, wanted, &mut plans)?;
    let (groups, full) = group(outline, &rows, (&templates, &lines), &plans, head)?;
    let probed = groups.all.iter().filter(|group| planner.forms[group.form as usize].needs_probe).count();
    (probed <= most_probed(lines.len())).then_some(())?;
    // The first lines come last, since they may need a short pass of their own over other columns.
    let (mut written, (first, full)) = (Vec::new(), full.split_at(head));
    reader.write(&[full, &[tail]].concat(), &mut written)?;
    reader.write(first, text)?;

    // Lines keep the order of their first rows, since of equal values the first one's kind is shown.
    let (mut lines, mut full) = (written.split_inclusive(|&byte| byte == b'\n'), full.iter().peekable());
    // Stand-ins make a line longer, but only a stream that is not sound could pass this.
    let most = text.len() + 16 * outline.text_len();
    for group in &groups.all {
        while full.next_if(|line| line.start < group.first_row as usize).is_some() {
            text.extend_from_slice(lines.next()?);
        }
        let (form, start, mut done) = (&planner.forms[group.form as usize], text.len(), 0);
        for (&(at, column), &value) in form.holes.iter().zip(&groups.values[group.values as usize..]) {
            text.extend_from_slice(&form.text[std::mem::replace(&mut done, at)..at]);
            outline.write_value(column, value, text).filter(|()| text.len() <= most)?;
        }
        text.extend_from_slice(&form.text[done..]);
        if form.needs_probe {
            planner.probe.read(&text[start..])?;
            planner.probe.slots_that_matter().next().is_none().then_some(())?;
        }
        weights.push((start, group.rows));
    }
    lines.for_each(|line| text.extend_from_slice(line));
    Some(())
}
