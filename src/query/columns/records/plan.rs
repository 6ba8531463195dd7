//! Decides once for each template which of its slots a question about fields depends on, and what line stands for it.

use std::collections::HashMap;
use std::rc::Rc;

use harc_codec::view::Outline;

use super::lines::LineTemplate;
use super::places::{self, Place};
use super::probe::Probe;
use super::values::{MOST_SLOTS, Traits, marks};

/// A line with holes for the values that matter. Templates that differ only in what is left out share one.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Form {
    pub text: Vec<u8>,
    /// Where in the text each hole is, and its column.
    pub holes: Vec<(usize, usize)>,
    /// Whether the values may change which fields the line has, so that each filling must be probed again.
    pub needs_probe: bool,
}

/// A slot, whose value must be tame if the form is to stand for its line.
pub(super) struct Guard {
    /// Its place among the slots of its line.
    pub slot: usize,
    pub column: usize,
    pub place: Place,
    pub traits: Rc<Traits>,
}

/// How the lines of a template are abridged.
pub(super) struct Plan {
    pub form: usize,
    /// The slot that fills each hole.
    pub holes: Vec<usize>,
    /// One for each slot.
    pub guards: Vec<Guard>,
}

pub(super) struct Planner<'a, 'b> {
    outline: &'a Outline<'a>,
    pub probe: Probe<'b>,
    pub forms: Vec<Form>,
    numbers: HashMap<Form, usize>,
    traits: Vec<[Option<Rc<Traits>>; Place::COUNT]>,
}

impl<'a, 'b> Planner<'a, 'b> {
    pub fn new(outline: &'a Outline<'a>, probe: Probe<'b>) -> Self {
        let traits = vec![Default::default(); outline.columns()];
        Self { outline, probe, forms: Vec::new(), numbers: HashMap::new(), traits }
    }

    fn guards(&mut self, template: &LineTemplate) -> Option<Vec<Guard>> {
        let LineTemplate { literals, columns, .. } = template;
        if columns.is_empty() {
            return Some(Vec::new());
        }
        // Whether an array is a journal's bytes depends on a word anywhere in its record.
        let may_be_journal =
            self.probe.question.may_be_of_journal() && literals.iter().any(|text| text.contains(&b'['));
        (columns.len() < MOST_SLOTS && !may_be_journal).then_some(())?;
        let guards = columns.iter().zip(places::of(literals)?).enumerate().map(|(slot, (&column, place))| {
            let traits = self.traits[column][place as usize]
                .get_or_insert_with(|| Traits::of(self.outline, column, place).into());
            Guard { slot, column, place, traits: Rc::clone(traits) }
        });
        Some(guards.collect())
    }

    /// The template's own text, with a hole for each slot that `is_hole`, and stand-ins for the others.
    fn full_form(
        template: &LineTemplate,
        guards: &[Guard],
        is_hole: impl Fn(usize) -> bool,
    ) -> (Form, Vec<usize>) {
        let (mut form, mut holes) = (Form::default(), Vec::new());
        for &Guard { slot, column, ref traits, .. } in guards {
            form.text.extend_from_slice(&template.literals[slot]);
            if is_hole(slot) {
                form.holes.push((form.text.len(), column));
                holes.push(slot);
            } else {
                traits.write_stand_in(slot, &mut form.text);
            }
        }
        form.text.extend_from_slice(&template.literals[guards.len()]);
        form.text.push(b'\n');
        form.needs_probe = !holes.is_empty();
        (form, holes)
    }

    /// The asked fields of the line that was probed last, with a hole for each stand-in. `None` if one is not there whole.
    fn short_form(&mut self, guards: &[Guard]) -> Option<(Form, Vec<usize>)> {
        let line = self.probe.shortened()?;
        let (mut form, mut holes, mut done, mut stand_in) = (Form::default(), Vec::new(), 0, Vec::new());
        for (at, index) in marks(&line) {
            if at < done {
                continue;
            }
            let Guard { slot, column, traits, .. } = guards.get(index)?;
            stand_in.clear();
            traits.write_stand_in(index, &mut stand_in);
            let start = at
                .checked_sub(marks(&stand_in).next()?.0)
                .filter(|&start| line[start..].starts_with(&stand_in))?;
            form.text.extend_from_slice(line.get(done..start)?);
            form.holes.push((form.text.len(), *column));
            holes.push(*slot);
            done = start + stand_in.len();
        }
        form.text.extend_from_slice(&line[done..]);
        Some((form, holes))
    }

    /// `None` if the lines of `template` must be written in full.
    pub fn plan(&mut self, template: &LineTemplate) -> Option<Plan> {
        let guards = self.guards(template)?;
        template.literals.iter().all(|text| marks(text).next().is_none()).then_some(())?;
        let is_record = self.probe.read(&Self::full_form(template, &guards, |_| false).0.text)?;
        let mut matters = Vec::from_iter(guards.iter().map(|guard| !guard.traits.are_alike()));
        // Other values may make a record of it, whose fields this probe has not shown.
        (is_record || !matters.contains(&true)).then_some(())?;
        let mut may_shorten = is_record && !matters.contains(&true);
        for (index, is_copied) in self.probe.slots_that_matter() {
            *matters.get_mut(index)? = true;
            may_shorten &= is_copied && guards[index].traits.is_verbatim;
        }
        let short = may_shorten.then(|| self.short_form(&guards)).flatten();
        let (form, holes) =
            short.unwrap_or_else(|| Self::full_form(template, &guards, |index| matters[index]));
        let number = *self.numbers.entry(form).or_insert_with_key(|form| {
            self.forms.push(form.clone());
            self.forms.len() - 1
        });
        Some(Plan { form: number, holes, guards })
    }
}
