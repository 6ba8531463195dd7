//! Asks the ordinary reader of records what it makes of a line that has stand-ins.

use std::sync::Arc;

use harc_text::record::framing::{Framer, Framing, Sequel, State, UnitKind};
use harc_text::record::{Found, Grammar, Kind, RecordReader, Value, access, journal};

use super::values::marks;

/// What is asked of the records of a source.
pub(super) struct Question {
    /// The asked fields, and after them the others that enclose one.
    names: Vec<String>,
    asked: usize,
    /// For each, whether an asked field may be read out of it: `a` for `a.b` or `a[1]`, and an access log's request for its
    /// parts. A stand-in there may hide the field that is asked for.
    encloses: Vec<bool>,
    pub framing: Framing,
    grammar: Arc<Grammar>,
    reads_other_lines: bool,
}

impl Question {
    pub fn new(asked: &[String], framing: Framing, grammar: Arc<Grammar>, reads_other_lines: bool) -> Self {
        let (mut names, mut encloses) = (asked.to_vec(), vec![false; asked.len()]);
        for name in asked {
            let outer = || name.match_indices(['.', '[']).map(|(at, _)| &name[..at]);
            let is_in_request = outer().chain([&name[..]]).any(|name| access::REQUEST_PARTS.contains(&name));
            for outer in outer().chain(is_in_request.then_some("request")) {
                let place = names.iter().position(|known| known == outer).unwrap_or_else(|| {
                    names.push(outer.into());
                    encloses.push(true);
                    names.len() - 1
                });
                encloses[place] = true;
            }
        }
        Self { names, asked: asked.len(), encloses, framing, grammar, reads_other_lines }
    }

    pub fn reader(&self) -> RecordReader {
        RecordReader::new(Found::new(&self.names))
    }

    /// Whether some name could be that of a field of systemd's journal.
    pub fn may_be_of_journal(&self) -> bool {
        self.names.iter().any(|name| journal::is_field_name(name.as_bytes()))
    }
}

/// Whether `line` is one unit, whatever lines are around it.
pub(super) fn stands_alone(framing: &Framing, line: &[u8]) -> bool {
    // A framer that is told that more will come gives only what it is sure of.
    let mut framer = Framer::new(framing, line, State::default(), Sequel::More);
    let unit = framer
        .next()
        .and_then(|unit| if unit.kind == UnitKind::Line { framer.divide(&unit) } else { Some(unit) });
    unit.is_some_and(|unit| unit.range == (0..line.len()) && unit.kind != UnitKind::Broken)
        && !framer.state.is_nested()
}

pub(super) struct Probe<'a> {
    pub question: &'a Question,
    /// One that the question has made.
    pub reader: &'a mut RecordReader,
}

impl Probe<'_> {
    /// Whether `line` is a record. `None` if it cannot stand for other lines.
    pub fn read(&mut self, line: &[u8]) -> Option<bool> {
        let is_record = self.reader.read(&self.question.grammar, line, 0..line.len());
        (!std::mem::take(&mut self.reader.found.met_too_deep)).then_some(())?;
        let is_json = line.starts_with(b"{\"");
        // A sound object can only be several records if it ends with an array.
        let inside = line.trim_ascii_end().strip_suffix(b"}").filter(|_| is_json && is_record);
        let is_one = inside.is_some_and(|inside| !inside.trim_ascii_end().ends_with(b"]"));
        let is_read = is_record
            || !self.question.reads_other_lines && !is_json && !self.question.grammar.has_trace_in(line);
        (is_read && (is_one || stands_alone(&self.question.framing, line))).then_some(is_record)
    }

    /// The values of the asked fields in the line that was read last.
    fn asked(&self) -> impl Iterator<Item = (usize, Value<'_>)> {
        self.reader.found.all().filter(|(field, _)| *field < self.question.asked)
    }

    /// The slots whose stand-ins can change the asked fields of that line, each with whether it is only copied into one.
    pub fn slots_that_matter(&self) -> impl Iterator<Item = (usize, bool)> {
        let Question { asked, encloses, .. } = self.question;
        // The members of an object are met by themselves.
        let is_object = |value: Value| value.kind == Kind::Json && value.text.starts_with(b"{");
        let values =
            self.reader.found.all().filter(move |&(field, value)| field < *asked || !is_object(value));
        values.flat_map(|(field, value)| {
            let is_copied = !encloses[field] && value.kind != Kind::Json;
            marks(value.text).map(move |(_, index)| (index, is_copied))
        })
    }

    /// A short line that has only the asked fields of the record that was read last, if the reader finds the same in it.
    pub fn shortened(&mut self) -> Option<Vec<u8>> {
        let values =
            Vec::from_iter(self.asked().map(|(field, value)| (field, value.kind, value.text.to_vec())));
        let is_pairs = values.first().is_some_and(|(_, kind, _)| *kind == Kind::Untyped);
        let mut line = Vec::from_iter((!is_pairs).then_some(b'{'));
        for (index, (field, kind, text)) in values.iter().enumerate() {
            line.extend((index > 0).then_some(if is_pairs { b' ' } else { b',' }));
            let name = self.question.names[*field].as_bytes();
            if is_pairs {
                line.extend_from_slice(name)
            } else {
                Kind::Text.with(name).write_json(&mut line)
            }
            line.push(if is_pairs { b'=' } else { b':' });
            kind.with(text).write_json(&mut line);
        }
        line.extend_from_slice(if is_pairs { b"\n" } else { b"}\n" });
        let wanted = values.iter().map(|(field, kind, text)| (*field, kind.with(text)));
        (self.read(&line)? && self.asked().eq(wanted)).then_some(line)
    }
}
