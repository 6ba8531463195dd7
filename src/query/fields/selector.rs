//! Selects the lines that match a pattern and are records which satisfy a condition. Workers share it.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::condition::Condition;
use crate::query::marker::{Matcher, Stopped};
use crate::query::runs::Runs;
use crate::query::warning::{Warner, Warning};
use harc_codec::base::needles::Needles;
use harc_text::record::{DEEPEST, Found, Grammar, RecordReader};

/// So much text is searched for what a condition needs, to learn whether the search spares any parsing.
const TRIAL: usize = 32 << 10;
/// So much is then searched, or parsed without a search, before the next trial.
const STRETCH: usize = 1 << 20;

/// What has been met in a source. A flag is only ever set.
struct Seen {
    line: AtomicBool,
    record: AtomicBool,
    too_deep: AtomicBool,
    fields: Vec<AtomicBool>,
    /// A record, and every named field. Until then no line or block is passed over, so that a name which occurs
    /// nowhere is known to.
    enough: AtomicBool,
}

pub(super) struct Selector {
    /// And whether it is inverted.
    pattern: Option<(Arc<dyn Matcher>, bool)>,
    /// Without one, lines that are no records are selected too.
    condition: Option<Condition>,
    pub grammar: Arc<Grammar>,
    /// Those of the condition come first.
    names: Vec<String>,
    /// Each keeps the shapes that it has learned.
    readers: Mutex<Vec<RecordReader>>,
    seen: Seen,
}

/// The end of the line that is open `len` bytes into `range`, or of the range.
fn end_after(lines: &[u8], range: &Range<usize>, len: usize) -> usize {
    let from = range.end.min(range.start + len);
    memchr::memchr(b'\n', &lines[from..range.end]).map_or(range.end, |more| from + more + 1)
}

impl Selector {
    /// `wanted` are the fields that will be read, if any will.
    pub fn new(
        pattern: Option<(Arc<dyn Matcher>, bool)>,
        condition: Option<Condition>,
        wanted: Option<&[String]>,
        grammar: Arc<Grammar>,
    ) -> Self {
        let mut names = condition.as_ref().map_or(Vec::new(), |condition| condition.names().to_vec());
        for name in wanted.unwrap_or_default() {
            if !names.contains(name) {
                names.push(name.clone());
            }
        }
        let [line, record, too_deep] = Default::default();
        let enough = (condition.is_none() && wanted.is_none()).into();
        let seen =
            Seen { line, record, too_deep, enough, fields: names.iter().map(|_| false.into()).collect() };
        Self { pattern, condition, grammar, names, readers: Mutex::default(), seen }
    }

    fn readers(&self) -> MutexGuard<'_, Vec<RecordReader>> {
        self.readers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn reader(&self) -> RecordReader {
        self.readers().pop().unwrap_or_else(|| RecordReader::new(Found::new(&self.names)))
    }

    /// The lines that the pattern selects, up to any at which it gives up.
    pub fn patterned(&self, lines: &[u8]) -> (Runs, Option<Stopped>) {
        let Some((pattern, inverted)) = &self.pattern else {
            return (Runs::default().inverse(lines.len()), None);
        };
        let (runs, stopped) = pattern.matching(lines);
        let len = stopped.as_ref().map_or(lines.len(), |stopped| stopped.at);
        (if *inverted { runs.inverse(len) } else { runs }, stopped)
    }

    pub fn is_inverted(&self) -> bool {
        matches!(self.pattern, Some((_, true)))
    }

    pub fn has_seen_enough(&self) -> bool {
        self.seen.enough.load(Relaxed)
    }

    /// Whether `text[unit]` is a record that satisfies the condition.
    pub fn accepts(
        &self,
        reader: &mut RecordReader,
        grammar: &Grammar,
        text: &[u8],
        unit: Range<usize>,
    ) -> bool {
        let (is_record, seen) = (reader.read(grammar, text, unit.clone()), &self.seen);
        if reader.found.met_too_deep {
            seen.too_deep.store(true, Relaxed);
        }
        if !self.has_seen_enough() {
            // A store to a flag that is set already would still take it from the other workers' caches.
            let raise = |flag: &AtomicBool| _ = flag.load(Relaxed) || flag.swap(true, Relaxed);
            if is_record {
                raise(&seen.record);
                reader.found.all().for_each(|(field, _)| raise(&seen.fields[field]));
                if seen.fields.iter().all(|field| field.load(Relaxed)) {
                    raise(&seen.enough);
                }
            } else if !matches!(grammar, Grammar::Table(_)) && !text[unit].trim_ascii().is_empty() {
                raise(&seen.line);
            }
        }
        is_record && self.condition.as_ref().is_none_or(|condition| condition.holds(&reader.found))
    }

    fn parse(&self, reader: &mut RecordReader, lines: &[u8], range: Range<usize>, selected: &mut Runs) {
        for line in self.grammar.units(&lines[range.clone()]) {
            let line = range.start + line.start..range.start + line.end;
            if self.accepts(reader, &self.grammar, lines, line.clone()) {
                selected.add(line);
            }
        }
    }

    /// Adds the lines of `range` that satisfy `condition`.
    fn sift(
        &self,
        condition: &Condition,
        reader: &mut RecordReader,
        lines: &[u8],
        mut range: Range<usize>,
        selected: &mut Runs,
    ) {
        let Some(needs) = condition.needs(&self.grammar) else {
            return self.parse(reader, lines, range, selected);
        };
        let (mut is_trial, mut pays) = (true, true);
        while !range.is_empty() {
            let (start, end) =
                (range.start, end_after(lines, &range, if is_trial { TRIAL } else { STRETCH }));
            if is_trial || pays {
                let (Runs(hopeful), _) = needs.matching(&lines[start..end]);
                pays = 2 * hopeful.iter().map(Range::len).sum::<usize>() < end - start;
                for run in hopeful {
                    self.parse(reader, lines, start + run.start..start + run.end, selected);
                }
            } else {
                self.parse(reader, lines, start..end, selected);
            }
            (range.start, is_trial) = (end, !is_trial);
        }
    }

    /// Says what was never met, once the source has been read to its end.
    pub fn finish(&self, warner: &Warner) {
        let has_records = self.seen.record.load(Relaxed);
        if !has_records && !self.has_seen_enough() && self.seen.line.load(Relaxed) {
            warner.warn(Warning::NoRecords);
        }
        if self.seen.too_deep.load(Relaxed) {
            warner.warn(Warning::DeepRecord { limit: DEEPEST });
        }
        let unseen = self.names.iter().zip(&self.seen.fields).filter(|(_, seen)| !seen.load(Relaxed));
        let names = Vec::from_iter(unseen.map(|(name, _)| name.clone()));
        if !names.is_empty() {
            warner.warn(Warning::MissingFields { names, has_records });
        }
    }

    /// Takes note of a table's header, or of a line before it.
    pub fn note_line(&self) {
        self.seen.line.store(true, Relaxed);
    }
}

impl Matcher for Selector {
    fn matching(&self, lines: &[u8]) -> (Runs, Option<Stopped>) {
        let ((patterned, stopped), mut reader) = (self.patterned(lines), self.reader());
        let (mut selected, mut parsed, mut runs) = (Runs::default(), 0, patterned.0.iter().peekable());
        for line in self.grammar.units(lines).take_while(|_| !self.has_seen_enough()) {
            while runs.next_if(|run| run.end <= line.start).is_some() {}
            parsed = line.end;
            if self.accepts(&mut reader, &self.grammar, lines, line.clone())
                && runs.peek().is_some_and(|run| run.start <= line.start)
            {
                selected.add(line);
            }
        }
        if let Some(condition) = &self.condition {
            for run in runs.filter(|run| run.end > parsed) {
                self.sift(condition, &mut reader, lines, run.start.max(parsed)..run.end, &mut selected);
            }
        }
        self.readers().push(reader);
        (if self.condition.is_some() { selected } else { patterned }, stopped)
    }

    fn needles(&self) -> Option<&Needles> {
        self.has_seen_enough().then_some(())?;
        let of_pattern =
            self.pattern.as_ref().and_then(|(pattern, inverted)| pattern.needles().filter(|_| !inverted));
        of_pattern.or_else(|| self.condition.as_ref()?.needs(&self.grammar)?.needles())
    }
}
