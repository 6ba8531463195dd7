//! Finds JSON records that are not one to a line.
//!
//! Nearly all lines show by their last byte, and the next line's first, that no JSON runs on from them. They are given as
//! they are. Other lines are scanned. An array of records, or an object around one, is entered and not scanned whole, so
//! only one record need be in memory at a time.

use memchr::memmem;

use super::scan::{self, Scanned, is_space, next_token, starts_value};
use super::{Framer, Sequel, Unit, UnitKind, line_end, line_start, parts};
use crate::record::found::json_string;
use crate::record::json::DEEPEST;

/// If an object's first key holds an array of objects that is still open after this many bytes, it is taken to be the only key.
const LOOKAHEAD: usize = 16 << 20;

#[derive(Clone, Debug, Default)]
pub struct JsonFraming {
    /// The keys that lead to the records, each followed by a dot. Without them, the content shows what the records are.
    path: Option<Vec<u8>>,
    /// The fields that a query names. An object whose key starts one of them is a record, even if it only wraps an array.
    named: Vec<String>,
    pub(super) joins_parts: bool,
}

/// An array or object that has been entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Container {
    /// Its elements are on the path, of which this many bytes lead to it.
    Array(usize),
    Object(usize),
    /// An object that is taken to have nothing but the array that was entered with it.
    Wrapper,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Position {
    open: Vec<Container>,
    /// Whether a comma or a closing bracket must come next.
    is_after_value: bool,
    is_mid_line: bool,
}

/// What a step of the framer has come to.
enum Progress {
    Unit(Unit),
    /// It has passed brackets, commas or keys.
    Moved,
}

/// Whether JSON could have a newline between these two bytes.
#[inline]
fn may_join(last: u8, next: u8) -> bool {
    matches!(next, b',' | b'}' | b']' | b':')
        || matches!(last, b'{' | b'[' | b',' | b':') && starts_value(next)
}

#[inline]
fn last_token(text: &[u8]) -> Option<(usize, u8)> {
    text.iter().rposition(|&byte| !is_space(byte)).map(|at| (at, text[at]))
}

fn indent(line: &[u8]) -> usize {
    line.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count()
}

/// Where an object or array starts in `line`. An object may follow a prefix that has no quote.
fn json_start(line: &[u8]) -> Option<usize> {
    let is_before =
        |at: usize, next: &[u8]| next_token(line, at + 1).is_none_or(|(_, byte)| next.contains(&byte));
    let first = indent(line);
    if line.get(first) == Some(&b'[') && is_before(first, b"{") {
        return Some(first);
    }
    let quote = memchr::memchr(b'"', line).unwrap_or(line.len());
    last_token(&line[..quote]).filter(|&(at, byte)| byte == b'{' && is_before(at, b"\"")).map(|(at, _)| at)
}

/// Whether a line that is no record seems to be part of one: it starts an object, or with a quoted key.
pub fn looks_like_json(line: &[u8]) -> bool {
    let line = &line[indent(line)..];
    let is_key = |end| next_token(line, end).is_some_and(|(_, byte)| byte == b':');
    line.starts_with(b"{\"")
        || line.starts_with(b"\"") && matches!(scan::string(line, 0), Scanned::Whole(end) if is_key(end))
}

/// Whether `text` may have a line in which one object follows another with no comma.
pub fn has_several_records(text: &[u8]) -> bool {
    memmem::find(text, b"}{").or_else(|| memmem::find(text, b"} {")).is_some()
}

impl JsonFraming {
    /// For a source that starts with `sample`, and a query that names these fields.
    pub fn new(sample: &[u8], path: Option<&str>, named: &[String]) -> Self {
        Self {
            path: path.map(|path| format!("{path}.").into_bytes()),
            named: named.to_vec(),
            joins_parts: path.is_none() && parts::are_marked(sample),
        }
    }

    /// Whether no record can run into the line at `start`.
    pub(super) fn is_sure_start(&self, lines: &[u8], start: usize) -> bool {
        let before = &lines[line_start(lines, start - 1)..start];
        let ends = last_token(before).and_then(|(_, last)| Some((last, next_token(lines, start)?.1)));
        ends.is_some_and(|(last, next)| !may_join(last, next))
            && !(self.joins_parts && parts::is_unfinished(before))
    }

    fn path(&self) -> &[u8] {
        self.path.as_deref().unwrap_or_default()
    }

    fn names_key(&self, key: &[u8]) -> bool {
        let rests = self.named.iter().map(|name| name.as_bytes().strip_prefix(key));
        rests.flatten().any(|rest| matches!(rest, [] | [b'.' | b'[', ..]))
    }
}

impl Framer<'_> {
    /// With `look_inside`, the next line is scanned whatever its ends show.
    #[inline]
    pub(super) fn next_json(&mut self, framing: &JsonFraming, look_inside: bool) -> Option<Unit> {
        if !look_inside && !self.state.json.is_mid_line && !framing.joins_parts && framing.path.is_none() {
            let end = line_end(self.text, self.at);
            if self.stands_alone(end) {
                return Some(self.unit(end, UnitKind::Line));
            }
        }
        self.scan_json(framing, look_inside)
    }

    /// Whether the next line, which ends at `end`, can hold neither the start of a longer record nor an array of records.
    #[inline]
    fn stands_alone(&self, end: usize) -> bool {
        let line = &self.text[self.at..end];
        let Some((at, last)) = last_token(line) else { return line.ends_with(b"\n") };
        let closes_array =
            last == b']' || last == b'}' && last_token(&line[..at]).is_some_and(|(_, byte)| byte == b']');
        !closes_array
            && last != b','
            && next_token(self.text, end).is_some_and(|(_, next)| !may_join(last, next))
    }

    #[inline(never)]
    fn scan_json(&mut self, framing: &JsonFraming, mut look_inside: bool) -> Option<Unit> {
        while self.at < self.text.len() {
            let progress = match self.state.json.open.last() {
                Some(&container) => self.in_container(framing, container),
                None if self.state.json.is_mid_line => self.in_line(framing),
                None => self.at_line(framing, std::mem::take(&mut look_inside)),
            };
            if let Progress::Unit(unit) = progress? {
                return Some(unit);
            }
        }
        None
    }

    fn found(&mut self, end: usize, kind: UnitKind) -> Option<Progress> {
        Some(Progress::Unit(self.unit(end, kind)))
    }

    fn move_to(&mut self, at: usize) -> Option<Progress> {
        (self.at, self.state.json.is_mid_line) = (at, true);
        Some(Progress::Moved)
    }

    /// `None` if the text ends first and more will come, and `Some(None)` if the source ends.
    fn awaiting<T>(&self, seen: Option<T>) -> Option<Option<T>> {
        (seen.is_some() || self.sequel == Sequel::End).then_some(seen)
    }

    fn token(&self, from: usize) -> Option<Option<(usize, u8)>> {
        self.awaiting(next_token(self.text, from))
    }

    /// The first byte from `from` on that is a newline or no space, and where it is. The end of the source is a newline.
    fn token_in_line(&self, from: usize) -> Option<(usize, u8)> {
        let len = self.text[from..].iter().position(|&byte| byte == b'\n' || !is_space(byte));
        Some(
            self.awaiting(len)?
                .map_or((self.text.len() - 1, b'\n'), |len| (from + len, self.text[from + len])),
        )
    }

    fn end_of_line(&self, from: usize) -> Option<usize> {
        let len = self.awaiting(memchr::memchr(b'\n', &self.text[from..]))?;
        Some(len.map_or(self.text.len(), |len| from + len + 1))
    }

    /// The end of the value at `start`, or where it goes wrong.
    fn value_end(&self, start: usize) -> Option<Result<usize, usize>> {
        match scan::value(self.text, start) {
            Scanned::Whole(end) => Some(Ok(end)),
            Scanned::Malformed(at) => Some(Err(at)),
            Scanned::Open => (self.sequel == Sequel::End).then_some(Err(self.text.len())),
        }
    }

    fn at_line(&mut self, framing: &JsonFraming, look_inside: bool) -> Option<Progress> {
        let end = line_end(self.text, self.at);
        let line = &self.text[self.at..end];
        if framing.joins_parts && parts::is_unfinished(line) {
            return self.next_parts().map(Progress::Unit);
        }
        let is_unread = !look_inside && framing.path.is_none();
        let plain = if is_unread { UnitKind::Line } else { UnitKind::Other };
        let Some(start) = json_start(line).filter(|_| !is_unread || !self.stands_alone(end)) else {
            return self.found(self.end_of_line(self.at)?, plain);
        };
        let (has_prefix, start) = (start > indent(line), self.at + start);
        match self.enter(framing, start, has_prefix)? {
            true => return Some(Progress::Moved),
            false if self.text[start] == b'[' => return self.found(self.end_of_line(start)?, plain),
            false => {}
        }
        let close = match self.value_end(start)? {
            Ok(close) => close,
            // The line may still be a record of another kind.
            Err(_) if has_prefix && is_unread => return self.found(self.end_of_line(start)?, plain),
            // Such as a brace of source code, on a line of its own or after a statement.
            Err(flaw) if next_token(self.text, start + 1).is_some_and(|(at, _)| at == flaw) => {
                return self.found(self.end_of_line(start)?, plain);
            }
            Err(flaw) => return self.broken(start, flaw),
        };
        match self.token_in_line(close)? {
            (newline, b'\n') => self.found(newline + 1, UnitKind::Record),
            // It is left to the reader, as it would be if the line after it had come.
            (_, b'{')
                if is_unread
                    && close < end
                    && line.ends_with(b"\n")
                    && (has_prefix || !has_several_records(line)) =>
            {
                self.found(end, plain)
            }
            (_, next) if next == b'{' || !has_prefix && b",]".contains(&next) => self.record_in_line(close),
            _ if has_prefix || is_unread && close <= end => self.found(self.end_of_line(start)?, plain),
            _ => self.found(self.end_of_line(close)?, UnitKind::Broken),
        }
    }

    fn record_in_line(&mut self, end: usize) -> Option<Progress> {
        self.state.json.is_mid_line = true;
        self.found(end, UnitKind::Record)
    }

    /// After a record, or an array of them, that did not end its line.
    fn in_line(&mut self, framing: &JsonFraming) -> Option<Progress> {
        match self.token_in_line(self.at)? {
            (newline, b'\n') => {
                (self.at, self.state.json) = (newline + 1, Position::default());
                Some(Progress::Moved)
            }
            (at, b',' | b']' | b'}') => self.move_to(at + 1),
            (start, b'{' | b'[') if self.enter(framing, start, false)? => Some(Progress::Moved),
            (start, b'{') => self.element(start),
            (start, _) => {
                let end = self.end_of_line(start)?;
                (self.at, self.state.json) = (start, Position::default());
                self.found(end, UnitKind::Broken)
            }
        }
    }

    /// Enters the array or object at `start` if the records are inside it, and says whether they are.
    fn enter(&mut self, framing: &JsonFraming, start: usize, has_prefix: bool) -> Option<bool> {
        let (open, inside) = match self.text[start] {
            b'[' if self.holds_objects(start)? => (vec![Container::Array(0)], start + 1),
            b'{' if framing.path.is_some() => (vec![Container::Object(0)], start + 1),
            b'{' if !has_prefix && let Some(array) = self.wrapped_array(framing, start)? => {
                (vec![Container::Wrapper, Container::Array(0)], array + 1)
            }
            _ => return Some(false),
        };
        (self.at, self.state.json) = (inside, Position { open, is_after_value: false, is_mid_line: true });
        Some(true)
    }

    fn holds_objects(&self, array: usize) -> Option<bool> {
        let Some((brace, b'{')) = self.token(array + 1)? else { return Some(false) };
        Some(matches!(self.token(brace + 1)?, Some((_, b'"' | b'}'))))
    }

    /// The key whose quote is at `quote`, and where its value starts.
    fn member(&self, quote: usize) -> Option<Option<(Vec<u8>, usize)>> {
        let end = match scan::string(self.text, quote) {
            Scanned::Whole(end) => end,
            Scanned::Open => return self.awaiting(None),
            Scanned::Malformed(_) => return Some(None),
        };
        let Some((colon, b':')) = self.token(end)? else { return Some(None) };
        let value = self.token(colon + 1)?.filter(|&(_, byte)| starts_value(byte));
        Some(json_string(&self.text[quote..end]).zip(value).map(|((key, _), (value, _))| (key, value)))
    }

    /// The array of objects that is the only value of the object at `start`.
    fn wrapped_array(&self, framing: &JsonFraming, start: usize) -> Option<Option<usize>> {
        let Some((quote, b'"')) = self.token(start + 1)? else { return Some(None) };
        let Some((key, array)) = self.member(quote)? else { return Some(None) };
        if self.text[array] != b'[' || framing.names_key(&key) || !self.holds_objects(array)? {
            return Some(None);
        }
        let horizon = array + LOOKAHEAD;
        let is_alone = match scan::value(&self.text[..self.text.len().min(horizon)], array) {
            Scanned::Whole(end) => !matches!(self.token(end)?, Some((_, b','))),
            Scanned::Open if self.text.len() < horizon && self.sequel == Sequel::More => return None,
            // The sound elements of a damaged array are still read.
            Scanned::Open | Scanned::Malformed(_) => true,
        };
        Some(is_alone.then_some(array))
    }

    fn in_container(&mut self, framing: &JsonFraming, container: Container) -> Option<Progress> {
        let Some((at, byte)) = self.token(self.at)? else { return self.move_to(self.text.len()) };
        let is_after_value = self.state.json.is_after_value;
        match (container, byte) {
            (Container::Array(_), b']') | (Container::Object(_) | Container::Wrapper, b'}') => {
                let position = &mut self.state.json;
                position.open.pop();
                position.is_after_value = !position.open.is_empty();
                self.move_to(at + 1)
            }
            (_, b',') if is_after_value => {
                self.state.json.is_after_value = false;
                self.move_to(at + 1)
            }
            (Container::Array(matched), _) if !is_after_value && starts_value(byte) => {
                self.on_path(framing, at, matched)
            }
            (Container::Object(_) | Container::Wrapper, b'"')
                if !is_after_value && let Some((key, value)) = self.member(at)? =>
            {
                let Container::Object(matched) = container else { return self.pass_over(at, value, true) };
                match framing.path()[matched..].strip_prefix(&key[..]) {
                    Some([b'.', ..]) => self.on_path(framing, value, matched + key.len() + 1),
                    _ => self.pass_over(at, value, false),
                }
            }
            // The container is cut short, and what follows is read as if it had been closed.
            _ => {
                self.state.json = Position { is_mid_line: true, ..Position::default() };
                Some(Progress::Moved)
            }
        }
    }

    /// The value at `start`, to which `matched` bytes of the path lead.
    fn on_path(&mut self, framing: &JsonFraming, start: usize, matched: usize) -> Option<Progress> {
        let has_arrived = matched == framing.path().len();
        let container = match self.text[start] {
            b'{' if has_arrived => return self.element(start),
            b'{' => Container::Object(matched),
            b'[' if self.state.json.open.len() < DEEPEST => Container::Array(matched),
            first => return self.pass_over(start, start, has_arrived && first != b'n' || first == b'['),
        };
        self.state.json.open.push(container);
        self.move_to(start + 1)
    }

    /// Passes the value at `value`, whose key if any is at `start`. It is reported if it stands where a record should.
    fn pass_over(&mut self, start: usize, value: usize, is_reported: bool) -> Option<Progress> {
        let end = match self.value_end(value)? {
            Ok(end) => end,
            Err(flaw) => return self.broken(start, flaw),
        };
        self.state.json.is_after_value = true;
        if !is_reported {
            return self.move_to(end);
        }
        self.at = start;
        self.found(end, UnitKind::Broken)
    }

    /// The record at `start`, which follows another or is in a container. If it starts a line, it keeps its indent.
    fn element(&mut self, start: usize) -> Option<Progress> {
        let end = match self.value_end(start)? {
            Ok(end) => end,
            Err(flaw) => return self.broken(start, flaw),
        };
        self.at = self.with_indent(start);
        self.state.json.is_after_value = !self.state.json.open.is_empty();
        self.record_in_line(end)
    }

    fn with_indent(&self, start: usize) -> usize {
        let space = &self.text[self.at..start];
        let line = memchr::memrchr(b'\n', space).map(|newline| self.at + newline + 1);
        line.filter(|&line| line + indent(&self.text[line..]) == start).unwrap_or(start)
    }

    /// The record at `start`, which goes wrong at `flaw`. It ends where its line has another that starts with the same key.
    /// Otherwise it takes its line, and those that go on from it and start no record at its own indent.
    fn broken(&mut self, start: usize, flaw: usize) -> Option<Progress> {
        let from = if self.state.json.is_mid_line { self.with_indent(start) } else { self.at };
        let mut end = line_end(self.text, start);
        let opening = match &self.text[start..] {
            [b'{', b'"', ..] if let Scanned::Whole(key) = scan::string(self.text, start + 1) => {
                &self.text[start..key]
            }
            _ => &[],
        };
        let near = flaw.saturating_sub(opening.len()).max(start + 1);
        if let Some(len) = self
            .text
            .get(near..end)
            .filter(|_| !opening.is_empty())
            .and_then(|rest| memmem::find(rest, opening))
        {
            self.at = from;
            (self.state.json.is_mid_line, self.state.json.is_after_value) = (true, false);
            return self.found(near + len, UnitKind::Broken);
        }
        self.end_of_line(start)?;
        let (own_indent, mut line) = (indent(&self.text[from..]), start);
        while let Some((_, last)) = last_token(&self.text[line..end])
            && let Some((next, byte)) = self.token(end)?
            && may_join(last, byte)
            && (byte != b'{' || next - line_start(self.text, next) > own_indent)
            // Lines beyond the flaw are not searched without end, since they must be kept in memory.
            && next.saturating_sub(flaw) < LOOKAHEAD
        {
            (line, end) = (next, self.end_of_line(next)?);
        }
        // The next element of the array may follow.
        let stays_inside = last_token(&self.text[..end]).is_some_and(|(_, last)| last == b',')
            && matches!(self.state.json.open.last(), Some(Container::Array(_)));
        self.at = from;
        if stays_inside {
            self.state.json.is_after_value = false;
            return self.found(end - usize::from(self.text[end - 1] == b'\n'), UnitKind::Broken);
        }
        self.state.json = Position::default();
        self.found(end, UnitKind::Broken)
    }
}
