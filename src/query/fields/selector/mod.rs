//! Selects records by pattern, time and condition, and reads the values that are asked for. Each is parsed once.
//!
//! A search finds the lines that a selected record may have. The framer jumps to the last sure start before each, and the
//! units that it cuts there are parsed. Only a table, and a time filter that needs every stamp, make it go through all.

mod deriving;
mod entries;

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use harc_codec::base::needles::Needles;
use harc_codec::view::View;
use harc_text::record::framing::{
    Framer, Framing, Sequel, Unit, UnitKind, has_several_records, join_parts, looks_like_json,
};
use harc_text::record::{Found, Grammar, RecordReader};

use super::candidates::Candidates;
use super::derived::{Derived, DerivedReader};
use super::line_fields::{FORM, LineField, LineFields};
use super::request::FieldQuery;
use super::seen::Seen;
use super::values::{EveryField, too_many_fields};
use crate::frame::Error;
use crate::query::batch::SpanKind;
use crate::query::cells::{Cells, Wanted};
use crate::query::columns::{Abridged, RecordAbridger};
use crate::query::matcher::Matcher;
use crate::query::pattern::Pattern;
use crate::query::problems::{OtherKind, Problem};
use crate::query::select::{LineSelector, Outcome, Selector, Start};
use crate::query::warning::Warner;
use crate::query::window::{Clocked, Timer};
use entries::OpenEntry;

pub(in crate::query) struct RecordSelector {
    /// The pattern and the time filter.
    lines: LineSelector,
    query: FieldQuery,
    framing: Framing,
    /// Whether records are known to span or share lines. The pattern is then matched against each by itself.
    is_irregular: bool,
    /// Whether the lines of an entry make one record. It is then given whole entries, and no pattern.
    is_by_entry: bool,
    /// How a record is read, unless it is a table's row.
    grammar: Arc<Grammar>,
    /// The fields that a reader looks for, and the number that each has among the wanted ones.
    names: Vec<String>,
    numbers: Vec<Option<usize>>,
    /// Whether anything is asked of a record's fields. If not, lines that are no records are selected too.
    parses: bool,
    /// Whether that takes reading the fields that it has of its own.
    reads_own: bool,
    derived: Option<Derived>,
    /// Whether leaving out a line that is no record calls for a warning.
    misses_other_lines: bool,
    /// Each keeps the shapes of JSON that it has learned.
    readers: Mutex<Vec<Readers>>,
    seen: Seen,
    abridger: Option<RecordAbridger>,
}

type Readers = (RecordReader, Option<Box<DerivedReader>>);

impl RecordSelector {
    pub fn new(
        lines: LineSelector,
        query: &FieldQuery,
        framing: Framing,
        is_irregular: bool,
        line_fields: LineFields,
    ) -> Self {
        let query = query.with(&line_fields);
        let (names, parses) = (query.names(), query.condition.is_some() || query.wanted != Wanted::Nothing);
        let wanted = if let Wanted::Named(wanted) = &query.wanted { &wanted[..] } else { &[] };
        let takes_empty = query
            .condition
            .as_ref()
            .is_some_and(|condition| !condition.names().is_empty() && condition.holds(&Found::new(&names)));
        let format = query.format();
        let derived =
            Derived::new(&names, line_fields, query.lists_line_fields, format.extraction().cloned());
        let is_own = |number| derived.as_ref().is_none_or(|derived| !derived.is_line_field(number));
        let parses = parses || derived.is_some();
        let (grammar, misses_other_lines) =
            (format.grammar(), derived.is_none() && (query.is_count || takes_empty));
        let takes_all =
            lines.matcher.as_ref().is_none_or(|matcher| matcher.matches_all()) && !lines.is_inverted;
        let asks_only_names =
            takes_all && derived.is_none() && query.wanted != Wanted::Every && !is_irregular;
        // Under a condition, a line that is no record is reported only if it has what the condition needs.
        let reads_other_lines = misses_other_lines && query.condition.is_some();
        Self {
            abridger: RecordAbridger::new(&names, &framing, &grammar, reads_other_lines)
                .filter(|_| asks_only_names),
            reads_own: parses && (derived.is_none() || (0..names.len()).any(is_own)),
            numbers: names.iter().map(|name| wanted.binary_search(name).ok()).collect(),
            seen: Seen::new(names.len(), query.condition.clone(), !parses),
            misses_other_lines,
            derived,
            grammar,
            readers: Mutex::default(),
            lines,
            query,
            framing,
            is_irregular,
            is_by_entry: false,
            names,
            parses,
        }
    }

    pub fn by_entry(self, is_by_entry: bool) -> Self {
        Self { is_by_entry: is_by_entry && self.parses && self.query.wanted != Wanted::Every, ..self }
    }

    fn readers(&self) -> MutexGuard<'_, Vec<Readers>> {
        self.readers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A pattern that some line of each record which satisfies the condition matches.
    fn needs(&self) -> Option<&Pattern> {
        let condition = self.query.condition.as_ref().filter(|_| self.framing.is_local())?;
        let is_derived = |number| self.derived.as_ref().is_some_and(|derived| derived.makes(number));
        (!(0..condition.names().len()).any(is_derived)).then(|| condition.needs(&self.grammar))?
    }
}

impl Selector for RecordSelector {
    fn select(&self, mut text: &[u8], start: Start, mut sequel: Sequel) -> Outcome {
        let (mut matching, mut error) = (None, None);
        if let Some(matcher) = self.lines.matcher.as_ref().filter(|_| !self.is_irregular) {
            let (runs, stopped) = matcher.matching(text);
            matching = Some(Candidates::new(runs));
            if let Some(stopped) = stopped {
                (text, sequel, error) = (&text[..stopped.at], Sequel::More, Some(stopped.error));
            }
        }
        // A search is some ten times as fast as parsing.
        let is_rare =
            !self.lines.is_inverted && matching.as_ref().is_some_and(|lines| lines.len() < text.len() / 16);
        let every = (self.query.wanted == Wanted::Every).then(EveryField::new);
        let timer = self
            .lines
            .filter
            .as_ref()
            .map(|filter| filter.timer(text, start.year, start.time, start.clocked));
        let new_readers = || {
            (
                RecordReader::new(Found::new(&self.names)),
                self.derived.as_ref().map(|_| DerivedReader::new(&self.names).into()),
            )
        };
        let readers = self.readers().pop();
        let (reader, derived) = readers.unwrap_or_else(new_readers);
        let mut pass = Pass {
            selector: self,
            text,
            framer: Framer::new(&self.framing, text, start.state, sequel),
            matching,
            needed: self
                .needs()
                .filter(|_| !is_rare && !self.is_by_entry)
                .map(|needs| Candidates::needing(needs, text, &self.framing)),
            times_all: timer.is_some() && start.clocked == Clocked::Every,
            timer,
            reader,
            derived,
            last_line: (0, start.line + 1),
            every,
            may_have_joints: !self.reads_own
                && (text.starts_with(b"{") || memchr::memmem::find(text, b"\n{").is_some())
                && has_several_records(text),
            entry: self.is_by_entry.then(|| OpenEntry::new(&self.names).into()),
            mismatch: None,
            outcome: Outcome::default(),
        };
        pass.outcome.selected.kind = SpanKind::Record;
        pass.outcome.selected.cells = Cells::new(self.query.wanted.clone());
        let failure = pass.run(start.enough).and_then(|()| pass.close_entry()).err();
        // Text that has no unit at all, as when no record is at the named path, is no record either.
        if !self.seen.has_records()
            && self.framing.is_local()
            && !text[..pass.framer.at].trim_ascii().is_empty()
        {
            self.seen.note_line();
        }
        let Pass { framer, reader, derived, timer, outcome, .. } = pass;
        self.readers().push((reader, derived));
        let error = failure.or(error.filter(|_| !outcome.is_unfinished));
        Outcome {
            len: framer.at,
            times: timer.map(|timer| timer.finish(framer.at)),
            state: framer.state,
            error,
            ..outcome
        }
    }

    fn framing(&self) -> &Framing {
        &self.framing
    }

    fn needles(&self) -> Option<&Needles> {
        (self.seen.is_enough() && self.framing.is_local()).then_some(())?;
        self.lines.needles().or_else(|| self.needs().filter(|_| !self.framing.has_parts())?.needles())
    }

    fn needs_line_numbers(&self) -> bool {
        self.derived.as_ref().is_some_and(|derived| derived.has(LineField::Line))
    }

    fn abridge(&self, block: View) -> Option<Abridged> {
        self.abridger.as_ref()?.abridge(block)
    }

    fn has_records(&self) -> bool {
        self.seen.has_records()
    }

    fn finish(&self, warner: &Warner) {
        if self.names != [FORM] {
            self.seen.warn(&self.names, warner);
        }
    }
}

/// The selecting from one text.
struct Pass<'a> {
    selector: &'a RecordSelector,
    text: &'a [u8],
    framer: Framer<'a>,
    /// The lines that the pattern matches, and those that have what the condition needs.
    matching: Option<Candidates>,
    needed: Option<Candidates>,
    timer: Option<Timer<'a>>,
    times_all: bool,
    reader: RecordReader,
    derived: Option<Box<DerivedReader>>,
    /// The start of the last line whose number was needed, and that number.
    last_line: (usize, u64),
    every: Option<EveryField>,
    /// Whether some line that is not parsed may have several records.
    may_have_joints: bool,
    entry: Option<Box<OpenEntry>>,
    /// The latest comparison that met a value of another kind.
    mismatch: Option<Arc<OtherKind>>,
    outcome: Outcome,
}

/// What a unit has turned out to be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Record,
    /// A blank line, a comment or a header, which nobody misses.
    Filler,
    Unread,
}

impl Pass<'_> {
    fn run(&mut self, enough: usize) -> Result<(), Error> {
        let (selector, mut searched_to) = (self.selector, 0);
        let may_jump = selector.framing.is_local() && !self.times_all;
        let takes_forms = selector.wants_all_forms() && !self.may_have_joints && self.entry.is_none();
        loop {
            let (at, has_seen_enough) = (self.framer.at, selector.seen.is_enough());
            if at > enough || self.outcome.selected.cells.is_full() {
                self.outcome.is_unfinished = at < self.text.len();
                return Ok(());
            }
            if may_jump && has_seen_enough && at >= searched_to && !self.framer.state.is_nested() {
                searched_to = self.next_candidate(at);
                if searched_to > at {
                    self.framer.at =
                        selector.framing.previous_start(self.text, at, searched_to).unwrap_or(at);
                }
            }
            let Some(unit) = self.framer.next() else { return Ok(()) };
            if self.entry.is_some()
                && self.timer.as_mut().is_some_and(|timer| timer.has_stamp(unit.range.clone()))
            {
                self.close_entry()?;
            }
            if has_seen_enough && takes_forms && unit.kind == UnitKind::Line {
                self.take_form(unit.range);
            } else if self.take(unit, has_seen_enough)?.is_none() {
                return Ok(());
            }
        }
    }

    /// No selected record ends before this.
    #[inline]
    fn next_candidate(&mut self, at: usize) -> usize {
        let matching = self.matching.as_mut().filter(|_| !self.selector.lines.is_inverted);
        let starts = [matching, self.needed.as_mut()].into_iter().flatten();
        starts.map(|lines| lines.next_from(at).unwrap_or(self.text.len())).fold(at, usize::max)
    }

    /// Whether the pattern selects `unit`: it matches one of its lines, or if it is inverted none.
    #[inline]
    fn matches(&mut self, unit: &Range<usize>) -> Result<bool, Error> {
        let Some(matcher) = &self.selector.lines.matcher else { return Ok(true) };
        let is_lines =
            self.text[unit.end - 1] == b'\n' && (unit.start == 0 || self.text[unit.start - 1] == b'\n');
        let is_match = match &mut self.matching {
            Some(lines) if is_lines => lines.meet(unit),
            _ => match matcher.matching(&self.text[unit.clone()]) {
                (runs, Some(stopped)) if runs.0.is_empty() => return Err(stopped.error),
                (runs, _) => !runs.0.is_empty(),
            },
        };
        Ok(is_match != self.selector.lines.is_inverted)
    }

    #[inline]
    fn is_inside(&mut self, unit: &Range<usize>) -> bool {
        self.timer.as_mut().is_none_or(|timer| timer.judge(unit.clone()))
    }

    /// `None` if what the unit is cannot be told until more has come.
    #[inline]
    fn take(&mut self, mut unit: Unit, has_seen_enough: bool) -> Result<Option<()>, Error> {
        let selector = self.selector;
        // A table's row is never divided, so its time can spare the parsing.
        let mut timed = (self.times_all && !selector.framing.is_local()).then(|| self.is_inside(&unit.range));
        let is_needed = self.needed.as_mut().is_none_or(|lines| lines.meet(&unit.range));
        // A line that an inverted pattern leaves out may still hold a record that it does not.
        let mut is_candidate = timed != Some(false) && is_needed && self.matches(&unit.range)?;
        let may_hide_record = is_needed
            && !is_candidate
            && selector.lines.is_inverted
            && unit.kind == UnitKind::Line
            && self.text[unit.range.start] == b'{'
            && has_several_records(&self.text[unit.range.clone()]);
        let (mut verdict, mut is_unread) = (Verdict::Unread, true);
        if is_candidate || may_hide_record || !has_seen_enough {
            verdict = self.read(&unit);
            if verdict == Verdict::Unread && unit.kind == UnitKind::Line && !self.reader.found.met_too_deep {
                let Some(first) = self.framer.divide(&unit) else { return Ok(None) };
                is_candidate = is_needed && self.matches(&first.range)?;
                verdict = if first.kind == UnitKind::Record { self.read(&first) } else { Verdict::Unread };
                unit = first;
            }
            is_unread = verdict == Verdict::Unread;
            let may_be_record = verdict == Verdict::Record || is_unread && selector.framing.is_local();
            if let Some(derived) = selector.derived.as_ref().filter(|_| may_be_record) {
                if derived.has(LineField::Time) {
                    timed = timed.or_else(|| Some(self.is_inside(&unit.range)));
                }
                verdict = self.derive(derived, &unit, verdict);
            }
            if !has_seen_enough {
                self.note(&unit, verdict);
            }
        }
        let is_too_deep = std::mem::take(&mut self.reader.found.met_too_deep)
            || self
                .every
                .as_mut()
                .is_some_and(|every| std::mem::take(&mut every.reader().found.met_too_deep));
        let mut other_kind = None;
        let is_selected = is_candidate
            && self.entry.is_none()
            && match verdict {
                Verdict::Record => selector.query.condition.as_ref().is_none_or(|condition| {
                    condition.holds_noting(&self.reader.found, &mut |mismatch| {
                        other_kind = Some(mismatch.problem(&mut self.mismatch))
                    })
                }),
                Verdict::Filler => false,
                Verdict::Unread => !selector.parses && selector.framing.is_local(),
            };
        let problem = if !is_candidate || !is_unread && !is_too_deep {
            other_kind
                .or_else(|| (is_candidate && self.is_too_wide(&unit, verdict)).then_some(Problem::WideRow))
        } else {
            self.problem(&unit, is_too_deep)
        };
        let is_wanted = is_selected || problem.is_some();
        if timed.unwrap_or_else(|| (is_wanted || self.times_all) && self.is_inside(&unit.range)) {
            self.outcome.problems.extend(problem.map(|problem| (unit.range.clone(), problem)));
            if is_selected {
                self.keep(unit)?;
            } else if self.entry.is_some() {
                self.gather(unit.range, verdict);
            }
        }
        Ok(Some(()))
    }

    /// Reads a unit with the reader of named fields, or if there are none with that of every field.
    #[inline]
    fn read(&mut self, unit: &Unit) -> Verdict {
        let (selector, bytes) = (self.selector, &self.text[unit.range.clone()]);
        let grammar = self.framer.state.grammar().unwrap_or(&selector.grammar);
        let is_whole_line = || memchr::memchr(b'\n', bytes) == Some(bytes.len() - 1);
        match (unit.kind, &**grammar) {
            (UnitKind::Heading, _) => return Verdict::Filler,
            (UnitKind::Record, Grammar::Table(header)) if header.is_filler(bytes) => return Verdict::Filler,
            (UnitKind::Other, _) => return Verdict::Unread,
            // The last line of a text is scanned where any other would have been read first.
            (UnitKind::Broken, _)
                if !selector.reads_own
                    || !selector.framing.is_local()
                    || !is_whole_line()
                    || selector.framing.is_part(bytes) =>
            {
                return Verdict::Unread;
            }
            (UnitKind::Line, _) if self.may_have_joints && bytes[0] == b'{' && has_several_records(bytes) => {
                return Verdict::Unread;
            }
            _ if !selector.reads_own => return Verdict::Record,
            _ => {}
        }
        let reader = match &mut self.every {
            Some(every) if selector.names.is_empty() => every.reader(),
            _ => &mut self.reader,
        };
        if read_unit(reader, grammar, self.text, unit) { Verdict::Record } else { Verdict::Unread }
    }

    /// Whether a table's row has more cells than its header, so that those which were read may be the wrong ones.
    #[inline]
    fn is_too_wide(&self, unit: &Unit, verdict: Verdict) -> bool {
        let Some(Grammar::Table(header)) = self.framer.state.grammar().map(|grammar| &**grammar) else {
            return false;
        };
        let selector = self.selector;
        verdict == Verdict::Record
            && selector.reads_own
            && !selector.names.is_empty()
            && header.is_too_wide(&self.text[unit.range.clone()])
            && !selector.names.iter().any(|name| name.starts_with("column"))
    }

    fn note(&self, unit: &Unit, verdict: Verdict) {
        match verdict {
            Verdict::Record => self.selector.seen.note_record(&self.reader.found),
            Verdict::Filler if unit.kind != UnitKind::Heading => {}
            _ if self.text[unit.range.clone()].trim_ascii().is_empty() => {}
            _ => self.selector.seen.note_line(),
        }
    }

    /// What the user must be told of a unit that was not read, or not in full. Only those count that have what the condition
    /// needs, since any other may lie in a line or block that is never looked at.
    #[cold]
    fn problem(&self, unit: &Unit, is_too_deep: bool) -> Option<Problem> {
        let (selector, bytes) = (self.selector, &self.text[unit.range.clone()]);
        let problem = match (&selector.framing, unit.kind) {
            (Framing::Table(_), UnitKind::Broken) => Problem::BrokenRow,
            _ if is_too_deep => Problem::TooDeep,
            _ if !selector.reads_own || bytes.trim_ascii().is_empty() => return None,
            (Framing::Json(_), UnitKind::Broken | UnitKind::Record | UnitKind::Parts) => {
                Problem::BrokenRecord
            }
            (Framing::Json(_), _) if looks_like_json(bytes) => Problem::BrokenRecord,
            _ if selector.misses_other_lines => Problem::NoRecord,
            _ if selector.derived.is_none() && selector.grammar.has_trace_in(bytes) => Problem::BrokenRecord,
            _ => return None,
        };
        let is_needed =
            |needs: &Pattern| !needs.matching(bytes).0.0.is_empty() || selector.framing.is_part(bytes);
        selector.needs().is_none_or(is_needed).then_some(problem)
    }

    #[inline]
    fn keep(&mut self, unit: Unit) -> Result<(), Error> {
        if let Some(derived) = self.selector.derived.as_ref().filter(|_| self.every.is_some()) {
            self.derive_every(derived, &unit);
        }
        let (selector, selected) = (self.selector, &mut self.outcome.selected);
        let grammar = self.framer.state.grammar().unwrap_or(&selector.grammar);
        if !selected.grammars.last().is_some_and(|(_, last)| Arc::ptr_eq(last, grammar)) {
            selected.grammars.push((unit.range.start, Arc::clone(grammar)));
        }
        if let Some(every) = &mut self.every {
            if !selector.names.is_empty() && selector.derived.is_none() {
                read_unit(every.reader(), grammar, self.text, &unit);
            }
            every.keep(&mut selected.cells)?;
        } else if selector.query.wanted != Wanted::Nothing {
            let found = &mut self.reader.found;
            found.join_repeats();
            selected
                .cells
                .push(found.all().filter_map(|(field, value)| Some((selector.numbers[field]?, value))));
        }
        selected.spans.push(unit.range);
        if selected.cells.is_full() && self.every.is_some() { Err(too_many_fields()) } else { Ok(()) }
    }
}

#[inline]
pub(super) fn read_unit(reader: &mut RecordReader, grammar: &Grammar, text: &[u8], unit: &Unit) -> bool {
    match unit.kind {
        UnitKind::Parts => join_parts(&text[unit.range.clone()])
            .is_some_and(|line| reader.read(grammar, &line, 0..line.len())),
        // An element of an array comes with its indent.
        UnitKind::Record if !matches!(grammar, Grammar::Table(_)) => {
            let indent = unit.range.len() - text[unit.range.clone()].trim_ascii_start().len();
            reader.read(grammar, text, unit.range.start + indent..unit.range.end)
        }
        _ => reader.read(grammar, text, unit.range.clone()),
    }
}
