//! Container runtimes cut a long line into parts, and write each as a line of their own format.
//!
//! Docker writes `{"log":"...","stream":"stdout",...}`, and only the last part's `log` ends with a newline. The CRI
//! format is `TIME stdout P ...`, with `F` for the last part.

use std::ops::Range;

use super::scan::{self, Scanned};
use super::{Framer, Sequel, Unit, UnitKind, line_end};

const DOCKER: &[u8] = br#"{"log":""#;
/// Docker cuts at this length.
const DOCKER_PART: usize = 16 << 10;

struct Part<'a> {
    /// Where its share of the record is in the line.
    content: Range<usize>,
    stream: &'a [u8],
    is_last: bool,
}

fn docker(line: &[u8]) -> Option<Part<'_>> {
    line.starts_with(DOCKER).then_some(())?;
    let Scanned::Whole(end) = scan::string(line, DOCKER.len() - 1) else { return None };
    let stream = line[end..].strip_prefix(br#","stream":""#)?.get(..6)?;
    let backslashes = |text: &[u8]| text.iter().rev().take_while(|&&byte| byte == b'\\').count();
    let is_last = line[..end - 1].strip_suffix(b"n").is_some_and(|before| backslashes(before) % 2 == 1);
    Some(Part { content: DOCKER.len()..end - 1, stream, is_last })
}

fn cri(line: &[u8]) -> Option<Part<'_>> {
    /// An RFC 3339 time with nanoseconds and an offset.
    const LONGEST_TIME: usize = 35;
    line.first().filter(|first| first.is_ascii_digit())?;
    let space = line.iter().take(LONGEST_TIME + 1).position(|&byte| byte == b' ')?;
    let (stream, rest) = line[space + 1..].split_at_checked(6)?;
    let [b' ', tag @ (b'P' | b'F'), b' ' | b'\r' | b'\n', ..] = rest else { return None };
    let end = line.strip_suffix(b"\n").map_or(line, |line| line.strip_suffix(b"\r").unwrap_or(line)).len();
    let part = Part { content: end.min(space + 10)..end, stream, is_last: *tag == b'F' };
    matches!(stream, b"stdout" | b"stderr").then_some(part)
}

fn part(line: &[u8]) -> Option<Part<'_>> {
    docker(line).or_else(|| cri(line))
}

pub(super) fn is_unfinished(line: &[u8]) -> bool {
    part(line).is_some_and(|part| !part.is_last)
}

/// Whether a source that starts so marks its parts. Some shippers strip every newline from Docker's `log`, and then
/// each line would seem to be one.
pub(super) fn are_marked(sample: &[u8]) -> bool {
    let lines = || sample.split_inclusive(|&byte| byte == b'\n');
    let mut dockers = lines().filter_map(docker).peekable();
    lines().any(|line| cri(line).is_some() || docker(line).is_some_and(|part| part.is_last))
        || dockers.peek().is_some() && dockers.all(|part| part.content.len() >= DOCKER_PART)
}

/// The one line that `lines` were cut from, if they are the parts of one.
pub fn join_parts(lines: &[u8]) -> Option<Vec<u8>> {
    let (mut joined, mut tail) = (Vec::new(), &[][..]);
    for line in lines.split_inclusive(|&byte| byte == b'\n') {
        let content = part(line)?.content;
        joined.extend_from_slice(&line[if joined.is_empty() { 0 } else { content.start }..content.end]);
        tail = &line[content.end..];
    }
    joined.extend_from_slice(tail);
    Some(joined)
}

impl Framer<'_> {
    /// The parts that start with the next line, which is an unfinished one. They are broken if another kind of line, or one
    /// of the other stream, comes before the last. The end of a source ends them, since a program need not end its last line.
    pub(super) fn next_parts(&mut self) -> Option<Unit> {
        let mut end = line_end(self.text, self.at);
        let stream = part(&self.text[self.at..end])?.stream;
        loop {
            let next = line_end(self.text, end);
            let line = &self.text[end..next];
            if !line.ends_with(b"\n") && self.sequel == Sequel::More {
                return None;
            }
            match part(line).filter(|part| part.stream == stream) {
                Some(part) if part.is_last => return Some(self.unit(next, UnitKind::Parts)),
                Some(_) => end = next,
                None if line.is_empty() => return Some(self.unit(end, UnitKind::Parts)),
                None => return Some(self.unit(end, UnitKind::Broken)),
            }
        }
    }
}
