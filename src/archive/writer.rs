//! Puts packed blocks into members, and writes their frames.
//!
//! A member's first block waits for whatever comes next. If that is the member's end, a short block becomes a compact
//! member. Either way an archive of one block goes out in one write, and cannot be torn by another that is appended to
//! the same file. A member stores one year, so a block that needs another starts a new member.

use std::io::{self, IoSlice, Write};

use super::timeline::Timeline;
use super::years::YearKeeper;
use crate::Options;
use crate::frame::year::YearlessEnds;
use crate::frame::{Compact, Contents, FileHeader, Member, Note, StoredYear, Version, YearOrigin};
use crate::pipeline::Loan;
use harc_text::time::Sighting;
use harc_text::time::Span;

/// The most memory that blocks may take while they wait for the last stamp of the log.
const MOST_UNDATED: usize = 64 << 20;

/// A block ready to write. Its stream starts with the method byte, which goes in the header.
pub(super) struct Packed {
    pub contents: Contents,
    pub stream: Loan<Vec<u8>>,
    pub note: Note,
    pub sighting: Sighting,
    pub origin: YearOrigin,
    /// Set if its stamps have no year, and one is to be stored.
    pub yearless: Option<YearlessEnds>,
    /// Of its stamps. It may be known although the note has none.
    pub span: Span,
}

enum State {
    Closed,
    /// A member of which nothing has been written, with its first block and its year.
    Begun(Box<Packed>, Option<StoredYear>),
    Open(Member),
}

pub(super) struct MemberWriter {
    header: FileHeader,
    state: State,
    notes: Vec<Note>,
    timeline: Timeline,
    keeper: YearKeeper,
    /// Blocks that wait for their year, and the memory that they take.
    undated: Vec<Packed>,
    undated_len: usize,
    /// Bytes that go out with the next write.
    frames: Vec<u8>,
    pub written: u64,
}

impl MemberWriter {
    pub fn new(options: Options) -> Self {
        Self {
            header: FileHeader { version: options.version(), block_size: options.chosen_block_size() },
            state: State::Closed,
            notes: Vec::new(),
            timeline: Timeline::default(),
            keeper: YearKeeper::default(),
            undated: Vec::new(),
            undated_len: 0,
            frames: Vec::new(),
            written: 0,
        }
    }

    pub fn add(&mut self, mut block: Packed, out: &mut dyn Write) -> io::Result<()> {
        if block.origin != self.keeper.origin {
            self.release_undated(out)?;
            self.keeper = YearKeeper::new(block.origin);
        }
        if !self.keeper.preview(block.yearless) {
            let year = self.keeper.year_for(block.yearless)?;
            return self.place(block, year, out);
        }
        self.keeper.add_span(block.span);
        // The limit counts lengths, so that where it is reached does not depend on how buffers were reused.
        block.stream.shrink_to_fit();
        self.undated_len += block.stream.len() + size_of::<Packed>() + block.sighting.head.len();
        self.undated_len += block.sighting.tail.as_ref().map_or(0, Vec::len);
        self.undated.push(block);
        if self.undated_len > MOST_UNDATED { self.release_undated(out) } else { Ok(()) }
    }

    /// Writes every block that has been added.
    pub fn flush(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.release_undated(out)?;
        self.open_begun();
        self.write(&[], out)
    }

    /// Writes the rest of the archive.
    pub fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        self.release_undated(out)?;
        if matches!(self.state, State::Closed) {
            match self.compact(None, None) {
                Some(empty) => self.frames.extend(empty),
                None => self.open(None),
            }
        }
        self.close();
        self.write(&[], out)
    }

    fn release_undated(&mut self, out: &mut dyn Write) -> io::Result<()> {
        if self.undated.is_empty() {
            return Ok(());
        }
        let year = self.keeper.settle(std::mem::take(&mut self.undated_len) > MOST_UNDATED);
        std::mem::take(&mut self.undated).into_iter().try_for_each(|block| self.place(block, year, out))
    }

    /// Adds a block to the member that is being written, if that stores the `year` that it needs, or else to a new one.
    fn place(&mut self, block: Packed, year: Option<StoredYear>, out: &mut dyn Write) -> io::Result<()> {
        let suits =
            |stored: Option<StoredYear>| stored == year || stored.is_none() && block.yearless.is_none();
        let goes_on = match &self.state {
            State::Closed => false,
            State::Begun(_, stored) => suits(*stored),
            State::Open(member) => suits(member.year) && !member.is_full(),
        };
        if !goes_on {
            self.close();
            let year = year.filter(|_| block.yearless.is_some());
            self.state = State::Begun(block.into(), year);
            return self.write(&[], out);
        }
        self.open_begun();
        let stream = self.append(block);
        self.write(&stream[1..], out)
    }

    fn open(&mut self, year: Option<StoredYear>) {
        self.state = State::Open(Member::begin(self.header, year, &mut self.frames));
    }

    /// Makes a full member of one that has only begun.
    fn open_begun(&mut self) {
        match std::mem::replace(&mut self.state, State::Closed) {
            State::Begun(block, year) => {
                self.open(year);
                let stream = self.append(*block);
                self.frames.extend_from_slice(&stream[1..]);
            }
            other => self.state = other,
        }
    }

    /// Adds a block's header to the open member, and returns its stream.
    fn append(&mut self, block: Packed) -> Loan<Vec<u8>> {
        let State::Open(member) = &mut self.state else {
            unreachable!("a member is opened before it gets a block")
        };
        self.frames.extend(member.append(block.contents).to_bytes());
        self.notes.push(block.note);
        self.timeline.add(block.sighting, &mut self.notes);
        block.stream
    }

    fn compact(&self, block: Option<&Packed>, year: Option<StoredYear>) -> Option<Vec<u8>> {
        let block = block.map(|block| (block.contents, &block.stream[1..]));
        (self.header.version >= Version::Three).then(|| Compact::to_bytes(block, year))?
    }

    fn close(&mut self) {
        if let State::Begun(block, year) = &self.state
            && let Some(member) = self.compact(Some(block), *year)
        {
            self.frames.extend(member);
            self.state = State::Closed;
        }
        self.open_begun();
        if let State::Open(member) = std::mem::replace(&mut self.state, State::Closed) {
            self.timeline.close(&mut self.notes);
            self.frames.extend(member.trailer(&std::mem::take(&mut self.notes)));
        }
    }

    /// Writes the frames that wait, and then `payload`.
    fn write(&mut self, payload: &[u8], out: &mut dyn Write) -> io::Result<()> {
        let frames = std::mem::take(&mut self.frames);
        self.written += (frames.len() + payload.len()) as u64;
        let mut slices = &mut [&frames, payload].map(IoSlice::new)[..];
        IoSlice::advance_slices(&mut slices, 0);
        while !slices.is_empty() {
            match out.write_vectored(slices) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(written) => IoSlice::advance_slices(&mut slices, written),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}
