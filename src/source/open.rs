//! Finds the text in a source: through its compression, through archives inside that, and through its encoding.

use std::io::Seek;

use super::encoding::Converter;
use super::feed::{Extent, Feed};
use super::picked::Picked;
use super::portion::Portion;
use super::tar_header::{UNIT, starts_with_header};
use super::{Encoding, Source};
use crate::archive::index::{Crowd, Index};
use crate::frame::{Error, Format, Wide};
use crate::pipeline::Engine;

/// The most layers of compression that are taken off. An archive can be made to hold itself.
pub(super) const DEEPEST: usize = 4;

/// How far to look for text.
#[derive(Clone, Copy)]
pub(crate) enum Depth {
    /// The original bytes are wanted.
    Bytes,
    /// They are converted to UTF-8, if they are named or marked as something else.
    Text(Option<Encoding>),
    /// And before that, they are unpacked again while they are compressed.
    Innermost(Option<Encoding>),
}

/// The text of a source, in the best way that it can be reached.
pub(crate) enum Content {
    /// The blocks of a harc archive.
    Indexed(Source, Index),
    /// A file's own bytes.
    Plain(Source),
    Stream(Feed),
}

/// Whether a start that is shorter than [`Wide::SAMPLE`] will do, when more would have to be waited for.
fn is_settled(start: &[u8]) -> bool {
    Format::of(start, false).is_some_and(|format| format != Format::Plain || start.contains(&b'\n'))
}

impl Depth {
    fn encoding(self) -> Option<Encoding> {
        match self {
            Self::Bytes => Some(Encoding::NONE),
            Self::Text(encoding) | Self::Innermost(encoding) => encoding,
        }
    }

    /// Whether bytes that start so are to be unpacked again.
    fn unpacks(self, start: &[u8]) -> bool {
        matches!(self, Self::Innermost(_)) && Format::of(start, true) != Some(Format::Plain)
    }

    pub(super) fn takes_as_it_is(self, start: &[u8]) -> bool {
        !self.unpacks(start) && matches!(Encoding::to_convert(self.encoding(), start), Ok(None))
    }
}

/// How a source's text can be reached at any position.
pub(crate) enum Direct {
    Plain,
    Indexed(Index),
}

impl Direct {
    /// Leaves `source` at its start. An archive's index is read only if it `may_help`.
    pub fn of(
        engine: &Engine,
        source: &mut Source,
        depth: Depth,
        may_help: bool,
    ) -> Result<Option<Self>, Error> {
        match source.format()? {
            _ if !source.can_seek() => Ok(None),
            Format::Plain => {
                let follow = source.follow.take();
                let start = source.peek(Wide::SAMPLE)?;
                // What starts with zeros must be read, in case it is a damaged archive.
                let is_direct = depth.takes_as_it_is(start) && start.first() != Some(&0);
                source.follow = follow;
                Ok(is_direct.then_some(Self::Plain))
            }
            Format::Harc if may_help && !source.portion().is_some_and(Portion::seeks_slowly) => {
                let (follow, at_cut) = (source.follow.take(), source.at_cut);
                let index = Index::read(engine, source, at_cut, Crowd::GiveUp)?;
                let known = matches!(depth, Depth::Bytes)
                    || index.blocks.first().is_some_and(|first| first.note.starts_plain);
                let start = if known { Vec::new() } else { index.start(engine, source, Wide::SAMPLE) };
                source.rewind()?;
                let too_early = follow.is_some() && index.blocks.is_empty();
                source.follow = follow;
                // Only decoding shows whether a cut ends a line, so the index cannot count lines past one.
                let usable = index.cuts.is_empty() && !index.given_up && !too_early;
                Ok((usable && depth.takes_as_it_is(&start)).then_some(Self::Indexed(index)))
            }
            _ => Ok(None),
        }
    }
}

impl Content {
    pub fn open(
        engine: &Engine,
        source: Source,
        direct: Option<Direct>,
        depth: Depth,
    ) -> Result<Self, Error> {
        match direct {
            Some(Direct::Plain) => return Ok(Self::Plain(source)),
            Some(Direct::Indexed(index)) => return Ok(Self::Indexed(source, index)),
            None => {}
        }
        let mut feed = Feed::of(source)?;
        if matches!(depth, Depth::Bytes) {
            return Ok(Self::Stream(feed));
        }
        for _ in 0..DEEPEST {
            let start = feed.start(engine, Wide::SAMPLE, is_settled);
            if depth.unpacks(&start) {
                feed = Feed::of(feed.into_source(engine))?;
                continue;
            }
            return Ok(Self::Stream(match Encoding::to_convert(depth.encoding(), &start)? {
                Some(from) => {
                    Feed::plain(feed.into_source(engine).through(|source| Converter::new(from, source)))
                }
                None => feed,
            }));
        }
        Err(Error::TooDeep)
    }

    pub fn modified(&self) -> Option<std::time::SystemTime> {
        match self {
            Self::Indexed(source, _) | Self::Plain(source) => source.modified,
            Self::Stream(feed) => feed.modified,
        }
    }

    /// Whether the text is a tar. That is whole units long, so few other archives have a block decoded to find out.
    pub fn is_tar(&mut self, engine: &Engine) -> Result<bool, Error> {
        Ok(match self {
            Self::Indexed(_, index)
                if index.flaw.is_none() && !index.raw_len().is_multiple_of(UNIT as u64) =>
            {
                false
            }
            Self::Indexed(source, index) => {
                let start = index.start(engine, source, UNIT);
                source.rewind()?;
                starts_with_header(&start)
            }
            Self::Plain(source) => source.follow.is_none() && starts_with_header(source.peek(UNIT)?),
            Self::Stream(feed) => starts_with_header(&feed.start(engine, UNIT, |_| true)),
        })
    }

    /// All of it, from front to back.
    pub fn into_feed(self) -> Feed {
        match self {
            Self::Indexed(source, _) => Feed::frames(source, Extent::default()),
            Self::Plain(source) => Feed::plain(source),
            Self::Stream(feed) => feed,
        }
    }
}

impl Index {
    /// Decodes one block on this thread.
    pub(crate) fn decode(
        &self,
        engine: &Engine,
        source: &mut Source,
        number: usize,
    ) -> Result<crate::pipeline::Buffer, Error> {
        source.seek(std::io::SeekFrom::Start(self.blocks[number].offset))?;
        self.blocks[number].fetch(engine, source, number as u64)?.decode(engine)
    }

    /// About the first `len` bytes of the original, if writing only those is much quicker than decoding their block.
    pub(crate) fn first_lines(&self, engine: &Engine, source: &mut Source, len: usize) -> Option<Vec<u8>> {
        let first = self.blocks.first().filter(|first| first.entry.raw_len as usize >= 8 * len)?;
        source.seek(std::io::SeekFrom::Start(first.offset)).ok()?;
        first.fetch(engine, source, 0).ok()?.unseal().ok()?.view(&mut engine.decoder()).start(len)
    }

    /// The first `len` bytes of the original, or as many as are sound. Whoever needs the others meets the error.
    pub(crate) fn start(&self, engine: &Engine, source: &mut Source, len: usize) -> Vec<u8> {
        let mut start = Vec::new();
        for number in 0..self.blocks.len().min(self.block_of_byte(len as u64 - 1) + 1) {
            let Ok(block) = self.decode(engine, source, number) else { break };
            start.extend_from_slice(&block[..block.len().min(len - start.len())]);
        }
        start
    }

    /// A feed of these blocks. With `to_end`, it then reports whatever cut the index short.
    pub(crate) fn feed(self, source: Source, numbers: impl Iterator<Item = usize>, to_end: bool) -> Feed {
        let picks = numbers.map(|number| self.pick(number)).collect();
        Feed::picked(Picked::new(source, picks, self.flaw.filter(|_| to_end)))
    }
}
