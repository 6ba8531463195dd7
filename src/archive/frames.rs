//! Reads an archive's frames from front to back, and checks that each belongs where it is.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use crate::frame::Place;
use crate::frame::{BlockHeader, FileHeader, Member, Note, holds_frame};
use crate::pipeline::{Buffer, Engine};
use crate::{BlockSize, Damage, Error};

/// A block as it is in the archive. Its header is sound; its payload is not yet checked.
pub(crate) struct Packet {
    pub header: BlockHeader,
    pub payload: Buffer,
    /// Where the rest of the payload is, if reading it is left to a worker.
    pub rest: Option<Deferred>,
    pub place: Place,
}

/// A place in a regular file.
pub(crate) struct Deferred {
    pub file: Arc<File>,
    pub offset: u64,
}

/// Less than this is read sooner than it is passed over.
const DEFERRED_FROM: usize = 32 << 10;

pub(crate) enum Next<P = Packet> {
    Packet(P),
    /// The input has nothing at the moment, and the caller would not wait.
    Later,
    End,
}

/// A source of packets.
pub(crate) trait Packets {
    type Packet: Send + 'static;

    /// How many original bytes it stands for.
    fn weight(packet: &Self::Packet) -> usize;

    /// The next packet. Unless the caller is `patient`, this does not wait for a slow input.
    fn next(&mut self, engine: &Engine, patient: bool) -> Result<Next<Self::Packet>, Error>;

    /// The most that a coming block may hold.
    fn block_size(&self) -> BlockSize;
}

/// A reader that may know whether reading would wait.
pub(crate) trait Inlet: Read {
    /// `None` if it cannot tell.
    fn has_data(&mut self) -> Option<bool>;

    /// Passes over `len` bytes, if they are there and another thread can read them.
    fn defer(&mut self, _len: usize) -> Option<Deferred> {
        None
    }
}

impl<R: Inlet> Inlet for &mut R {
    fn has_data(&mut self) -> Option<bool> {
        (**self).has_data()
    }

    fn defer(&mut self, len: usize) -> Option<Deferred> {
        (**self).defer(len)
    }
}

/// Any reader, as an [`Inlet`].
pub(crate) struct Opaque<R>(pub R);

impl<R: Read> Read for Opaque<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.0.read(out)
    }
}

impl<R: Read> Inlet for Opaque<R> {
    fn has_data(&mut self) -> Option<bool> {
        None
    }
}

/// How much of what follows an archive is searched for frames. It may be a pipe that never ends.
const JUNK_SEARCHED: u64 = 1 << 30;

/// How much is read at once between payloads.
const WINDOW: usize = 16 << 10;

/// All state lives here and none on the stack, so reading can stop in the middle of a frame and go on later.
pub(crate) struct Frames<R> {
    pub input: R,
    window: Vec<u8>,
    unread: Range<usize>,
    at_end: bool,
    /// The next block's number, and the offset of the first unread byte.
    pub place: Place,
    member: Option<Member>,
    pub members: u64,
    /// The notes of the last member that had any, for whoever takes them.
    pub notes: Vec<Note>,
    /// The block whose payload is arriving.
    arriving: Option<Packet>,
    /// A short block is a flush or the last, so more may be long in coming.
    last_was_short: bool,
}

impl<R: Inlet> Frames<R> {
    pub fn new(input: R) -> Self {
        let (window, place) = (Vec::new(), Place::default());
        Self {
            input,
            window,
            unread: 0..0,
            at_end: false,
            place,
            member: None,
            members: 0,
            notes: Vec::new(),
            arriving: None,
            last_was_short: false,
        }
    }

    fn may_read(&mut self, patient: bool) -> bool {
        patient
            || self
                .input
                .has_data()
                .unwrap_or(!self.last_was_short || self.arriving.is_some() || !self.unread.is_empty())
    }

    /// At least `len` unread bytes, or all that are left. `None` if they have not arrived.
    fn peek(&mut self, len: usize, patient: bool) -> io::Result<Option<&[u8]>> {
        while self.unread.len() < len && !self.at_end {
            if !self.may_read(patient) {
                return Ok(None);
            }
            if self.unread.start > 0 {
                self.window.copy_within(self.unread.clone(), 0);
                self.unread = 0..self.unread.len();
            }
            self.window.resize(self.window.len().max(len).max(WINDOW), 0);
            match self.input.read(&mut self.window[self.unread.end..]) {
                Ok(read) => (self.unread.end, self.at_end) = (self.unread.end + read, read == 0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Some(&self.window[self.unread.clone()]))
    }

    fn consume(&mut self, len: usize) {
        self.unread.start += len;
        self.place.offset += len as u64;
    }

    /// Reads padding and a file header. Returns something if there is no member to go on with.
    fn open_member(&mut self, patient: bool) -> Result<Option<Next>, Error> {
        while self.members > 0 {
            let Some(bytes) = self.peek(1, patient)? else { return Ok(Some(Next::Later)) };
            match bytes.iter().take_while(|&&byte| byte == 0).count() {
                _ if bytes.is_empty() => return Ok(Some(Next::End)),
                0 => break,
                zeros => self.consume(zeros),
            }
        }
        let place = self.place;
        let Some(bytes) = self.peek(FileHeader::TELLING, patient)? else { return Ok(Some(Next::Later)) };
        let header = FileHeader::parse(bytes, place);
        if matches!(header, Err(Error::TrailingData { .. })) && self.frame_follows()? {
            return Err(place.error(Damage::FileHeader));
        }
        self.member = Some(Member::new(header?));
        self.members += 1;
        self.consume(FileHeader::LEN);
        Ok(None)
    }

    /// Whether the rest of the input shows frames. It is then what is left of members, and not foreign data.
    fn frame_follows(&mut self) -> io::Result<bool> {
        let start = self.place.offset;
        while self.place.offset - start < JUNK_SEARCHED {
            let bytes = self.peek(WINDOW, true)?.unwrap_or_default();
            let (found, len) = (holds_frame(bytes), bytes.len());
            if found || len < WINDOW {
                return Ok(found);
            }
            self.consume(len - FileHeader::MARKER.len());
        }
        Ok(false)
    }

    /// Reads a block header or a trailer. Returns whether it had arrived.
    fn read_frame(&mut self, engine: &Engine, member: &mut Member, patient: bool) -> Result<bool, Error> {
        let place = self.place;
        // A trailer is longer than a block header, so this never waits for more than one frame.
        let Some(bytes) = self.peek(BlockHeader::LEN, patient)? else { return Ok(false) };
        let Some(kind) = member.trailer_kind(bytes) else {
            let header =
                BlockHeader::parse(bytes, member.block_size).map_err(|damage| place.error(damage))?;
            member.admit(&header).map_err(|damage| place.error(damage))?;
            self.consume(BlockHeader::LEN);
            let mut payload = engine.packed_buffer();
            let here = self.unread.len().min(header.contents.entry.packed_len as usize);
            payload.extend(&self.window[self.unread.clone()][..here]);
            self.consume(here);
            let left = header.contents.entry.packed_len as usize - here;
            let rest = (left >= DEFERRED_FROM).then(|| self.input.defer(left)).flatten();
            self.place.offset += if rest.is_some() { left as u64 } else { 0 };
            self.arriving = Some(Packet { header, payload, rest, place });
            return Ok(true);
        };
        let len = member.trailer_len(kind);
        let Some(bytes) = self.peek(len, patient)? else { return Ok(false) };
        let notes =
            member.close(kind, &bytes[..bytes.len().min(len)]).map_err(|damage| place.error(damage))?;
        if !notes.is_empty() {
            self.notes = notes;
        }
        self.consume(len);
        Ok(true)
    }
}

impl<R: Inlet> Packets for Frames<R> {
    type Packet = Packet;

    fn weight(packet: &Packet) -> usize {
        packet.header.contents.entry.raw_len as usize
    }

    fn next(&mut self, engine: &Engine, patient: bool) -> Result<Next, Error> {
        loop {
            if let Some(packet) = self.arriving.take_if(|packet| {
                packet.rest.is_some()
                    || packet.payload.len() == packet.header.contents.entry.packed_len as usize
            }) {
                self.place.block += 1;
                self.last_was_short =
                    (packet.header.contents.entry.raw_len as usize) < self.block_size().get();
                return Ok(Next::Packet(packet));
            }
            if self.arriving.is_some() && !self.may_read(patient) {
                return Ok(Next::Later);
            }
            if let Some(packet) = &mut self.arriving {
                match packet
                    .payload
                    .read_some(&mut self.input, packet.header.contents.entry.packed_len as usize)?
                {
                    0 => return Err(packet.place.error(Damage::Truncated)),
                    read => self.place.offset += read as u64,
                }
            } else if let Some(mut member) = self.member.take() {
                let arrived = self.read_frame(engine, &mut member, patient);
                let closed = matches!(arrived, Ok(true)) && self.arriving.is_none();
                self.member = (!closed).then_some(member);
                if !arrived? {
                    return Ok(Next::Later);
                }
            } else if let Some(next) = self.open_member(patient)? {
                return Ok(next);
            }
        }
    }

    fn block_size(&self) -> BlockSize {
        self.member.as_ref().map_or(BlockSize::MIN, |member| member.block_size)
    }
}
