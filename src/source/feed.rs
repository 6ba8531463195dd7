//! The original bytes of a source as a series of steps, which workers can take up independently.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::time::SystemTime;

use super::picked::Picked;
use super::portion::{Ahead, Portion};
pub(crate) use super::step::{Extent, Load, Step};
use super::year::CurrentYear;
use super::{Input, Padding, Source};
use crate::archive::cut::AtCut;
use crate::archive::decompressor::Decompressor;
use crate::archive::frames::{Frames, Inlet, Next, Packets};
use crate::frame::{BlockSize, Damage, Error, Format, Place, StoredYear, holds_frame};
use crate::pipeline::{Buffer, Engine};

/// Input that is not in blocks is passed on in pieces of at most this size, which stay in a core's cache.
const PIECE: usize = 512 << 10;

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
    pub(super) time_is_fixed: bool,
    live: bool,
    at_cut: AtCut,
}

/// The results of some work on a feed's blocks, in order.
pub(crate) type Flow<T> = Decompressor<Feed, Step<T>, Step>;

impl Feed {
    fn new(source: Source, way: impl FnOnce(Source) -> Way) -> Self {
        let Source { modified, time_is_fixed, live, at_cut, .. } = source;
        Self { way: way(source), ahead: VecDeque::new(), modified, time_is_fixed, live, at_cut }
    }

    /// The source with one layer of compression taken off, if it has any.
    pub fn of(source: Source) -> Result<Self, Error> {
        Self::with_padding(source, Padding::Any)
    }

    #[cfg_attr(not(feature = "formats"), allow(unused_variables))]
    pub(super) fn with_padding(mut source: Source, padding: Padding) -> Result<Self, Error> {
        match source.format()? {
            Format::Harc => Ok(Self::frames(source, Extent::default())),
            Format::Plain => {
                let suspect = if source.peeked.first() == Some(&0) { BlockSize::MAX.get() } else { 0 };
                Ok(Self::pieces(source, suspect))
            }
            #[cfg(feature = "formats")]
            format if format.is_readable() => {
                Ok(Self::plain(super::foreign::unpacked(format, source, padding)?))
            }
            format => Err(Error::Unsupported { format }),
        }
    }

    /// A harc archive from front to back.
    pub fn frames(source: Source, unwanted: Extent) -> Self {
        let at_cut = source.at_cut;
        Self::new(source, |source| Way::Frames {
            frames: Box::new(Frames::new(source).at_cut(at_cut)),
            unwanted,
        })
    }

    /// The bytes of `source`, whatever they are.
    pub fn plain(source: Source) -> Self {
        Self::pieces(source, 0)
    }

    fn pieces(source: Source, suspect: usize) -> Self {
        Self::new(source, |source| Way::Pieces(Pieces { source, suspect, was_short: false, flaw: None }))
    }

    pub fn picked(picked: Picked) -> Self {
        let Source { modified, time_is_fixed, at_cut, .. } = picked.source;
        Self {
            way: Way::Picked(Box::new(picked)),
            ahead: VecDeque::new(),
            modified,
            time_is_fixed,
            live: false,
            at_cut,
        }
    }

    /// The same after text that is left out, and may end in the middle of a line.
    pub fn after_gap(mut self, extent: Extent) -> Self {
        self.ahead.push_front(Ok(Step::Gap { extent, mid_line: true }));
        self
    }

    /// The archive that it picks blocks from, for a look at another block.
    pub fn archive(&mut self) -> Option<&mut Source> {
        if let Way::Picked(picked) = &mut self.way { Some(&mut picked.source) } else { None }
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
        let Self { modified, time_is_fixed, live, at_cut, .. } = self;
        let year = CurrentYear::default();
        let current_year = self.may_store_years().then(|| year.clone());
        let flow = self.flow(engine, Load::decode_with_year);
        let bytes = Bytes { flow, year, block: None, returned: 0, failed: false };
        Source { modified, time_is_fixed, current_year, live, at_cut, ..Source::from_reader(bytes) }
    }

    fn may_store_years(&self) -> bool {
        !matches!(&self.way, Way::Pieces(pieces) if pieces.source.current_year.is_none())
    }

    /// The first `len` bytes, which stay in the feed. They are fewer if it ends or fails, or if more would have
    /// to be waited for and these will `do`.
    pub fn start(&mut self, engine: &Engine, len: usize, will_do: impl Fn(&[u8]) -> bool) -> Vec<u8> {
        let mut start = Vec::new();
        while start.len() < len
            && let Next::Packet((bytes, _)) = self.peek(engine, start.len(), !will_do(&start))
        {
            start.extend_from_slice(&bytes[..bytes.len().min(len - start.len())]);
        }
        start
    }

    /// Whether [`Next::Later`] means that its writer has paused, and is not just a guess after a short read.
    pub(super) fn sees_pauses(&self) -> bool {
        matches!(&self.way, Way::Pieces(Pieces { source, .. }) if matches!(source.input, Input::File(_)))
    }

    /// The bytes at offset `at`, with their stored year. They stay in the feed with all before them. Damage counts as the end.
    pub(super) fn peek(
        &mut self,
        engine: &Engine,
        mut at: usize,
        patient: bool,
    ) -> Next<(&[u8], Option<StoredYear>)> {
        /// Only a flood of cuts takes this many steps, since short blocks are joined.
        const MOST_STEPS: usize = 4096;
        for index in 0..MOST_STEPS {
            if index == self.ahead.len() {
                let step = match self.step(engine, patient || !self.live) {
                    Ok(Next::Packet(step)) => step.try_map(|load| {
                        load.decode_with_year(engine).map(|(text, year)| Load::Raw(text, year))
                    }),
                    Ok(Next::Later) => return Next::Later,
                    Ok(Next::End) => {
                        self.way = Way::Ended;
                        break;
                    }
                    Err(error) => Err(error),
                };
                // A short block's buffer may be a long one's, so it is not kept for itself.
                if let (
                    Some(Ok(Step::Block(Load::Raw(last, last_year)))),
                    Ok(Step::Block(Load::Raw(next, next_year))),
                ) = (self.ahead.back_mut(), &step)
                    && last.len() + next.len() <= PIECE
                    && at < next.len()
                    && last_year == next_year
                {
                    let start = last.len() + at;
                    last.extend(next);
                    return self.held(index - 1, start);
                }
                self.ahead.push_back(step);
            }
            match &self.ahead[index] {
                Ok(Step::Block(Load::Raw(bytes, _))) if at < bytes.len() => return self.held(index, at),
                Ok(Step::Block(Load::Raw(bytes, _))) => at -= bytes.len(),
                Err(error) if error.is_cut() => {}
                _ => break,
            }
        }
        Next::End
    }

    fn held(&self, index: usize, start: usize) -> Next<(&[u8], Option<StoredYear>)> {
        match &self.ahead[index] {
            Ok(Step::Block(Load::Raw(bytes, year))) => Next::Packet((&bytes[start..], *year)),
            _ => Next::End,
        }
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
            Step::Block(Load::Raw(bytes, _)) => bytes.len(),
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
            Way::Pieces(pieces) => pieces.source.portion().map_or(BlockSize::MIN, Portion::block_size),
            Way::Ended => BlockSize::MIN,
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
        let most = match self.source.ahead()? {
            Ahead::Block(mut packet) => {
                // A file in a bundle has its own time.
                packet.framing.year = None;
                return Ok(Next::Packet(Step::Block(Load::Packed(packet))));
            }
            Ahead::Bytes(most) => most.min(PIECE),
        };
        let mut piece = engine.raw_buffer();
        // What a pipe has is passed on at once: the rest may be long in coming. And a second read of a decoded archive
        // may be of a member with another year.
        let read = if self.source.live || self.source.current_year.is_some() {
            piece.read_some(&mut self.source, most).map(drop)
        } else {
            piece.fill(&mut self.source, most)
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
        Ok(Next::Packet(Step::Block(Load::Raw(piece, self.source.stored_year()))))
    }
}

/// A feed without gaps, as a reader.
struct Bytes {
    flow: Flow<(Buffer, Option<StoredYear>)>,
    year: CurrentYear,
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
            match self.flow.next().transpose().inspect_err(|error| self.failed = !error.is_cut())? {
                Some(Step::Block((block, year))) => {
                    self.year.set(year);
                    self.block = Some(block);
                }
                Some(_) => {}
                None if self.failed => return Err(io::Error::other("an earlier read failed")),
                None => return Ok(0),
            }
        }
    }
}
