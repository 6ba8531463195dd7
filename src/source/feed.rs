//! The original bytes of a source as a series of steps, which workers can take up independently.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::time::SystemTime;

use super::Source;
use super::picked::Picked;
use crate::archive::decompressor::Decompressor;
use crate::archive::frames::{Frames, Inlet, Next, Packet, Packets};
use crate::codec::base::damage::Damage;
use crate::frame::{BlockSize, Entry, Error, Format, Place, holds_frame};
use crate::pipeline::{Buffer, Engine};

/// Input that is not in blocks is passed on in pieces of at most this size, which stay in a core's cache.
const PIECE: usize = 512 << 10;

/// An amount of text.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub bytes: u64,
    pub newlines: u64,
}

impl From<Entry> for Extent {
    fn from(entry: Entry) -> Self {
        Self { bytes: entry.raw_len.into(), newlines: entry.newlines.into() }
    }
}

pub(crate) enum Step<B = Load> {
    Block(B),
    /// Text that is left out. Unless it is known to end with a newline, what follows is `mid_line`.
    Gap {
        extent: Extent,
        mid_line: bool,
    },
    /// What follows is another split's, and serves only to finish what is open.
    Border {
        mid_line: bool,
    },
}

impl<B> Step<B> {
    pub fn try_map<T>(self, work: impl FnOnce(B) -> Result<T, Error>) -> Result<Step<T>, Error> {
        Ok(match self {
            Self::Block(block) => Step::Block(work(block)?),
            Self::Gap { extent, mid_line } => Step::Gap { extent, mid_line },
            Self::Border { mid_line } => Step::Border { mid_line },
        })
    }
}

pub(crate) enum Load {
    Packed(Packet),
    Raw(Buffer),
}

impl Load {
    pub fn decode(self, engine: &Engine) -> Result<Buffer, Error> {
        match self {
            Self::Packed(packet) => packet.decode(engine),
            Self::Raw(bytes) => Ok(bytes),
        }
    }
}

enum Way {
    /// Blocks that lie wholly within what is `unwanted`, by bytes or by newlines, are not decoded.
    Frames {
        frames: Box<Frames<Source>>,
        unwanted: Extent,
    },
    Picked(Box<Picked>),
    Pieces(Pieces),
    Ended,
}

pub(crate) struct Feed {
    way: Way,
    /// Steps that were taken early, to look at the start.
    ahead: VecDeque<Result<Step, Error>>,
    pub modified: Option<SystemTime>,
    live: bool,
}

/// The results of some work on a feed's blocks, in order.
pub(crate) type Flow<T> = Decompressor<Feed, Step<T>, Step>;

impl Feed {
    fn new(modified: Option<SystemTime>, live: bool, way: Way) -> Self {
        Self { way, ahead: VecDeque::new(), modified, live }
    }

    /// The source with one layer of compression taken off, if it has any.
    pub fn of(mut source: Source) -> Result<Self, Error> {
        match source.format()? {
            Format::Harc => Ok(Self::frames(source, Extent::default())),
            Format::Plain => {
                let suspect = if source.peeked.first() == Some(&0) { BlockSize::MAX.get() } else { 0 };
                Ok(Self::pieces(source, suspect))
            }
            #[cfg(feature = "formats")]
            format @ (Format::Gzip | Format::Zstd | Format::Xz | Format::Bzip2) => {
                Ok(Self::plain(source.through(|source| super::foreign::Members::new(format, source))))
            }
            format => Err(Error::Unsupported { format }),
        }
    }

    /// A harc archive from front to back.
    pub fn frames(source: Source, unwanted: Extent) -> Self {
        Self::new(
            source.modified,
            source.live,
            Way::Frames { frames: Box::new(Frames::new(source)), unwanted },
        )
    }

    /// The bytes of `source`, whatever they are.
    pub fn plain(source: Source) -> Self {
        Self::pieces(source, 0)
    }

    fn pieces(source: Source, suspect: usize) -> Self {
        let (modified, live) = (source.modified, source.live);
        Self::new(modified, live, Way::Pieces(Pieces { source, suspect, was_short: false, flaw: None }))
    }

    pub fn picked(picked: Picked) -> Self {
        Self::new(picked.source.modified, false, Way::Picked(Box::new(picked)))
    }

    pub fn flow<T: Send + 'static>(
        self,
        engine: &Engine,
        work: impl Fn(Load, &Engine) -> Result<T, Error> + Send + Sync + 'static,
    ) -> Flow<T> {
        Decompressor::doing(engine.clone(), self, move |step: Step, engine| {
            step.try_map(|load| work(load, engine))
        })
    }

    pub fn into_source(self, engine: &Engine) -> Source {
        let (modified, live) = (self.modified, self.live);
        let bytes = Bytes { flow: self.flow(engine, Load::decode), block: None, returned: 0, failed: false };
        Source { modified, live, ..Source::from_reader(bytes) }
    }

    /// The first `len` bytes, which stay in the feed. They are fewer if it ends or fails, or if more would have
    /// to be waited for and these will `do`.
    pub fn start(&mut self, engine: &Engine, len: usize, will_do: impl Fn(&[u8]) -> bool) -> Vec<u8> {
        let mut start = Vec::new();
        for index in 0.. {
            if start.len() >= len {
                break;
            }
            if index == self.ahead.len() {
                match self.step(engine, !self.live || !will_do(&start)) {
                    Ok(Next::Packet(step)) => {
                        self.ahead.push_back(step.try_map(|load| load.decode(engine).map(Load::Raw)))
                    }
                    Ok(Next::Later) => break,
                    Ok(Next::End) => {
                        self.way = Way::Ended;
                        break;
                    }
                    Err(error) => self.ahead.push_back(Err(error)),
                }
            }
            let Ok(Step::Block(Load::Raw(bytes))) = &self.ahead[index] else { break };
            start.extend_from_slice(&bytes[..bytes.len().min(len - start.len())]);
        }
        start
    }

    fn step(&mut self, engine: &Engine, patient: bool) -> Result<Next<Step>, Error> {
        match &mut self.way {
            Way::Ended => Ok(Next::End),
            Way::Picked(picked) => picked.next(engine, patient),
            Way::Pieces(pieces) => pieces.next(engine, patient),
            Way::Frames { frames, unwanted } => Ok(match frames.next(engine, patient)? {
                Next::Packet(packet) => {
                    let extent = Extent::from(packet.header.contents.entry);
                    if extent.bytes > unwanted.bytes && extent.newlines >= unwanted.newlines {
                        *unwanted = Extent::default();
                        return Ok(Next::Packet(Step::Block(Load::Packed(packet))));
                    }
                    packet.unseal()?;
                    unwanted.bytes = unwanted.bytes.saturating_sub(extent.bytes);
                    unwanted.newlines = unwanted.newlines.saturating_sub(extent.newlines);
                    Next::Packet(Step::Gap { extent, mid_line: true })
                }
                Next::Later => Next::Later,
                Next::End => Next::End,
            }),
        }
    }
}

impl Packets for Feed {
    type Packet = Step;

    fn weight(step: &Step) -> usize {
        match step {
            Step::Block(Load::Packed(packet)) => packet.header.contents.entry.raw_len as usize,
            Step::Block(Load::Raw(bytes)) => bytes.len(),
            _ => 0,
        }
    }

    fn next(&mut self, engine: &Engine, patient: bool) -> Result<Next<Step>, Error> {
        self.ahead.pop_front().map_or_else(|| self.step(engine, patient), |step| step.map(Next::Packet))
    }

    fn block_size(&self) -> BlockSize {
        match &self.way {
            Way::Frames { frames, .. } => frames.block_size(),
            Way::Picked(picked) => picked.block_size,
            Way::Pieces(_) | Way::Ended => BlockSize::MIN,
        }
    }
}

struct Pieces {
    source: Source,
    /// An input that starts with zeros may be an archive whose start was wiped. This many bytes after them are
    /// still to be searched for frames.
    suspect: usize,
    was_short: bool,
    /// Comes after the bytes that were read before it.
    flaw: Option<io::Error>,
}

impl Pieces {
    fn next(&mut self, engine: &Engine, patient: bool) -> Result<Next<Step>, Error> {
        if let Some(flaw) = self.flaw.take() {
            return Err(flaw.into());
        }
        if !patient && !self.source.has_data().unwrap_or(!self.was_short) {
            return Ok(Next::Later);
        }
        let mut piece = engine.raw_buffer();
        // What a pipe has is passed on at once: the rest may be long in coming.
        let read = if self.source.live {
            piece.read_some(&mut self.source, PIECE).map(drop)
        } else {
            piece.fill(&mut self.source, PIECE)
        };
        if piece.is_empty() {
            return Ok(read.map(|()| Next::End)?);
        }
        (self.was_short, self.flaw) = (piece.len() < PIECE, read.err());
        if self.suspect > 0 && piece.iter().fold(0, |any, byte| any | byte) != 0 {
            if holds_frame(&piece) {
                return Err(Place::default().error(Damage::FileHeader));
            }
            self.suspect = self.suspect.saturating_sub(piece.len());
        }
        Ok(Next::Packet(Step::Block(Load::Raw(piece))))
    }
}

/// A feed without gaps, as a reader.
struct Bytes {
    flow: Flow<Buffer>,
    block: Option<Buffer>,
    returned: usize,
    failed: bool,
}

impl Read for Bytes {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            if let Some(block) = self.block.as_ref().filter(|block| self.returned < block.len()) {
                return (&block[self.returned..]).read(out).inspect(|len| self.returned += len);
            }
            (self.block, self.returned) = (None, 0);
            match self.flow.next().transpose().inspect_err(|_| self.failed = true)? {
                Some(Step::Block(block)) => self.block = Some(block),
                Some(_) => {}
                None if self.failed => return Err(io::Error::other("an earlier read failed")),
                None => return Ok(0),
            }
        }
    }
}
