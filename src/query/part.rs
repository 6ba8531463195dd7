//! Selects by position. From a file only the blocks needed are decoded.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::time::SystemTime;

use super::piece::Piece;
use crate::archive::index::Index;
use crate::frame::{Error, StoredYear};
use crate::pipeline::{Buffer, Engine};
use crate::source::Source;
use crate::source::feed::{Extent, Feed, Flow, Load, Step};
use crate::source::open::{Content, Depth};
use crate::source::year::CurrentYear;
use harc_codec::base::digest::count_newlines;

/// The text at some position, with any errors in their places.
pub(super) type Pieces = Box<dyn Iterator<Item = Result<Piece, Error>> + Send>;

/// Ranges count from 0 and exclude their end.
#[derive(Clone, Debug)]
pub(super) enum Part {
    Bytes(Range<u64>),
    Lines(Range<u64>),
    Tail(u64),
}

impl Part {
    pub fn select(&self, engine: &Engine, content: Content) -> Result<Pieces, Error> {
        match (self, content) {
            (Self::Bytes(range), Content::Plain(source)) => from_offset(engine, source, range.clone()),
            (Self::Bytes(range), content) => Ok(Unit::Byte.select(engine, content, range.clone())),
            (Self::Lines(range), content) => Ok(Unit::Line.select(engine, content, range.clone())),
            (&Self::Tail(lines), Content::Indexed(mut source, index)) => {
                let total = index.newlines() + u64::from(!ends_line(engine, &index, &mut source)?);
                source.rewind()?;
                Ok(Unit::Line.select(
                    engine,
                    Content::Indexed(source, index),
                    total.saturating_sub(lines)..u64::MAX,
                ))
            }
            (&Self::Tail(lines), Content::Plain(mut source)) => match start_of_tail(&mut source, lines)? {
                Some(start) => from_offset(engine, source, start..u64::MAX),
                None => Ok(tail_of_stream(engine, Feed::plain(source), lines)),
            },
            (&Self::Tail(lines), Content::Stream(feed)) => Ok(tail_of_stream(engine, feed, lines)),
        }
    }
}

/// Counts the lines that a followed source has now, and goes back to its start. Text that is converted or
/// compressed by another program has no other way to its last lines that can go on from there.
pub(super) fn lines_so_far(engine: &Engine, source: &mut Source, depth: Depth) -> Result<u64, Error> {
    let (mut newlines, mut open) = (0, false);
    // A source that is being written has no proper end, and any other error comes again.
    source.lend(|copy| {
        let Ok(content) = Content::open(engine, copy, None, depth) else { return };
        for text in Unit::Line.select(engine, content, 0..u64::MAX).flatten() {
            (newlines, open) = (newlines + count_newlines(&text) as u64, !text.ends_with(b"\n"));
        }
    })?;
    Ok(newlines + u64::from(open))
}

/// Whether the archive's last line has its newline.
fn ends_line(engine: &Engine, index: &Index, source: &mut Source) -> Result<bool, Error> {
    match index.blocks.last().map(|last| last.note.ends_line) {
        None => Ok(true),
        Some(Some(known)) => Ok(known),
        Some(None) => Ok(index.decode(engine, source, index.blocks.len() - 1)?.ends_with(b"\n")),
    }
}

fn from_offset(engine: &Engine, mut source: Source, range: Range<u64>) -> Result<Pieces, Error> {
    // A file system refuses offsets far beyond the end.
    let start = range.start.min(source.seek(SeekFrom::End(0)).unwrap_or(0));
    source.seek(SeekFrom::Start(start))?;
    let flow = Feed::plain(source).flow(engine, Load::decode_with_year);
    Ok(Box::new(Trimmed {
        offset: start,
        ..Trimmed::new(flow, Unit::Byte, range.start - start..range.end - start)
    }))
}

/// Where the last `lines` lines of a plain file start. `None`, with the file at its start, if it is too short for
/// seeking to gain anything; the files of `/proc` and `/sys`, whose sizes are untrue, are among those.
fn start_of_tail(source: &mut Source, lines: u64) -> Result<Option<u64>, Error> {
    const STEP: u64 = 64 << 10;
    let len = source.seek(SeekFrom::End(0)).unwrap_or(0);
    if len <= STEP && source.follow.is_none() {
        return Ok(source.rewind().map(|()| None)?);
    }
    if lines == 0 {
        return Ok(Some(len));
    }
    // The last byte starts no line, whatever it is.
    let (mut end, mut left, mut bytes) = (len.saturating_sub(1), lines, Vec::new());
    while end > 0 {
        let start = end.saturating_sub(STEP);
        bytes.resize((end - start) as usize, 0);
        source.seek(SeekFrom::Start(start))?;
        source.read_exact(&mut bytes)?;
        match memchr::memrchr_iter(b'\n', &bytes).nth(left as usize - 1) {
            Some(newline) => return Ok(Some(start + newline as u64 + 1)),
            None => (end, left) = (start, left - count_newlines(&bytes) as u64),
        }
    }
    Ok(Some(0))
}

#[derive(Clone, Copy)]
enum Unit {
    Byte,
    Line,
}

impl Unit {
    fn select(self, engine: &Engine, content: Content, range: Range<u64>) -> Pieces {
        let mut engine = engine.clone();
        let feed = match (content, self) {
            (Content::Indexed(source, index), _) if source.follow.is_none() => {
                let numbers = self.blocks(&index, &range);
                if numbers.len() == 1 {
                    engine = engine.serial();
                }
                index.feed(source, numbers, true)
            }
            (Content::Indexed(source, _), Self::Byte) => {
                Feed::frames(source, Extent { bytes: range.start, newlines: 0 })
            }
            // Blocks that are yet to come are all decoded, since one may leave a line open before a cut.
            (Content::Indexed(source, index), Self::Line) => {
                Feed::frames(source, Extent { bytes: 0, newlines: range.start.min(index.newlines()) })
            }
            (content, _) => content.into_feed(),
        };
        let flow = feed.flow(&engine, Load::decode_with_year);
        Box::new(Trimmed::new(flow, self, range))
    }

    /// The numbers of the blocks that hold these units.
    fn blocks(self, index: &Index, range: &Range<u64>) -> Range<usize> {
        let (first, end) = match self {
            Self::Byte => (
                index.block_of_byte(range.start),
                index.blocks.partition_point(|block| block.raw_offset < range.end),
            ),
            // A line starts in the block that has the newline before it, or just after that.
            Self::Line => (
                index.blocks.partition_point(|block| block.newline_range().end < range.start),
                index.blocks.partition_point(|block| block.newlines_before < range.end),
            ),
        };
        first..end.max(first)
    }

    /// The length of up to `count` units at the front of `bytes`. Lowers `count` by those that ended.
    fn take(self, bytes: &[u8], count: &mut u64) -> usize {
        let (len, ended) = match self {
            _ if *count == 0 => (0, 0),
            Self::Byte => ((*count).min(bytes.len() as u64) as usize, (*count).min(bytes.len() as u64)),
            Self::Line => match count_newlines(bytes) as u64 {
                newlines if newlines < *count => (bytes.len(), newlines),
                _ => (
                    memchr::memchr_iter(b'\n', bytes)
                        .nth(*count as usize - 1)
                        .map_or(bytes.len(), |at| at + 1),
                    *count,
                ),
            },
        };
        *count -= ended;
        len
    }
}

struct Trimmed {
    flow: Flow<(Buffer, Option<StoredYear>)>,
    unit: Unit,
    to_skip: u64,
    wanted: u64,
    offset: u64,
    /// Whether the last block ended in the middle of a line.
    mid_line: bool,
    /// Comes after the newline that it puts at the end of that line.
    cut: Option<Error>,
}

impl Trimmed {
    fn new(flow: Flow<(Buffer, Option<StoredYear>)>, unit: Unit, range: Range<u64>) -> Self {
        let (to_skip, wanted) = (range.start, range.end - range.start);
        Self { flow, unit, to_skip, wanted, offset: 0, mid_line: false, cut: None }
    }

    /// The part of the next `text` that is wanted.
    fn trim(&mut self, text: Piece) -> Option<Piece> {
        self.mid_line = !text.ends_with(b"\n");
        let start = self.unit.take(&text, &mut self.to_skip);
        let len = self.unit.take(&text[start..], &mut self.wanted);
        (len > 0).then(|| text.slice(start..start + len))
    }
}

impl Iterator for Trimmed {
    type Item = Result<Piece, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.wanted > 0 && self.cut.is_none() {
            let text = match self.flow.next()? {
                Err(cut) if cut.is_cut() && self.mid_line && matches!(self.unit, Unit::Line) => {
                    self.cut = Some(cut);
                    Piece::of_bytes(b"\n".into(), self.offset)
                }
                Err(error) => return Some(Err(error)),
                Ok(Step::Border { .. }) => continue,
                Ok(Step::Gap { extent, .. }) => {
                    self.offset += extent.bytes;
                    self.to_skip -=
                        if matches!(self.unit, Unit::Byte) { extent.bytes } else { extent.newlines };
                    continue;
                }
                Ok(Step::Block((block, year))) => {
                    let text = Piece::of_block(block, self.offset).with_year(year);
                    self.offset += text.len() as u64;
                    text
                }
            };
            if let Some(text) = self.trim(text) {
                return Some(Ok(text));
            }
        }
        self.cut.take().map(Err)
    }
}

/// Keeps only the blocks that may hold the last `lines` lines. They are returned even if the stream is damaged, and
/// its errors after them.
fn tail_of_stream(engine: &Engine, feed: Feed, lines: u64) -> Pieces {
    let flow = feed.flow(engine, Load::decode_with_year);
    let all = Trimmed::new(flow, Unit::Line, 0..u64::MAX);
    let (mut kept, mut newlines, mut flaws) = (VecDeque::new(), 0, Vec::new());
    for text in all {
        let Ok(text) = text.map_err(|error| flaws.push(error)) else { continue };
        let count = count_newlines(&text) as u64;
        newlines += count;
        kept.push_back((text.detached(), count));
        while let Some((_, count)) = kept.pop_front_if(|(_, count)| newlines - *count > lines || lines == 0) {
            newlines -= count;
        }
    }
    let total = newlines + u64::from(kept.back().is_some_and(|(text, _)| !text.ends_with(b"\n")));
    let mut to_skip = total.saturating_sub(lines);
    let last =
        kept.into_iter().map(move |(text, _)| text.slice(Unit::Line.take(&text, &mut to_skip)..text.len()));
    Box::new(last.filter(|text| !text.is_empty()).map(Ok).chain(flaws.into_iter().map(Err)))
}

/// The text at a position, as a source that was last changed at `modified`.
pub(super) fn as_source(pieces: Pieces, modified: Option<SystemTime>) -> Source {
    let year = CurrentYear::default();
    let mut source = Source::from_reader(Joined { pieces, text: None, year: year.clone() });
    (source.modified, source.current_year) = (modified, Some(year));
    source
}

struct Joined {
    pieces: Pieces,
    text: Option<Piece>,
    year: CurrentYear,
}

impl Read for Joined {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Some(text) = self.text.take().map(Ok).or_else(|| self.pieces.next()).transpose()? else {
            return Ok(0);
        };
        self.year.set(text.year);
        let len = (&text[..]).read(out)?;
        self.text = (len < text.len()).then(|| text.slice(len..text.len()));
        Ok(len)
    }
}
