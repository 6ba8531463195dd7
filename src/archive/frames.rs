//! Reads an archive's frames from front to back, and checks that each belongs where it is.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use super::cut::{self, AtCut, Landmark};
use crate::frame::Place;
use crate::frame::{BlockHeader, FileHeader, Member, Note, holds_frame};
use crate::pipeline::{Buffer, Engine, read_at};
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

impl Deferred {
    /// Whether the block after `header`'s starts `len` bytes on, which shows that those bytes were all written.
    fn leads_on(&self, len: usize, header: &BlockHeader) -> bool {
        let mut next = [0; BlockHeader::LEN];
        read_at(&self.file, self.offset + len as u64, &mut next).is_ok()
            && BlockHeader::parse(&next, BlockSize::MAX).is_ok_and(|next| next.link == header.check())
    }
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

    /// Passes over `len` bytes, if they are there, another thread can read them, and the caller `agrees` to that.
    fn defer(&mut self, _len: usize, _agrees: &dyn Fn(&Deferred) -> bool) -> Option<Deferred> {
        None
    }
}

impl<R: Inlet> Inlet for &mut R {
    fn has_data(&mut self) -> Option<bool> {
        (**self).has_data()
    }

    fn defer(&mut self, len: usize, agrees: &dyn Fn(&Deferred) -> bool) -> Option<Deferred> {
        (**self).defer(len, agrees)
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

/// Damage that is a cut if the next frame after it is a file header.
struct Suspect {
    place: Place,
    /// What it is otherwise.
    error: Error,
}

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
    /// How much of that payload is known to hold no file header.
    searched: usize,
    /// A short block is a flush or the last, so more may be long in coming.
    last_was_short: bool,
    at_cut: AtCut,
    suspect: Option<Suspect>,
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
            searched: 0,
            last_was_short: false,
            at_cut: AtCut::Stop,
            suspect: None,
        }
    }

    pub fn at_cut(self, at_cut: AtCut) -> Self {
        Self { at_cut, ..self }
    }

    fn may_read(&mut self, patient: bool) -> bool {
        patient || self.input.has_data().unwrap_or(!self.last_was_short || !self.unread.is_empty())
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

    /// Puts back bytes that came just before the unread ones.
    fn put_back(&mut self, bytes: &[u8]) {
        if let Some(start) = self.unread.start.checked_sub(bytes.len()) {
            self.window[start..self.unread.start].copy_from_slice(bytes);
            self.unread.start = start;
        } else {
            self.window = [bytes, &self.window[self.unread.clone()]].concat();
            self.unread = 0..self.window.len();
        }
        self.place.offset = self.place.offset.saturating_sub(bytes.len() as u64);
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
        let is_junk = matches!(header, Err(Error::TrailingData { .. }));
        if is_junk && (cut::borrowed_start(bytes).is_some() || self.frame_follows()?) {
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
                // No cut leaves junk, so no member is looked for after it.
                self.at_cut = AtCut::Stop;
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
            let start = &self.window[self.unread.clone()][..here];
            // Found before the copy, so that a flood of cut members takes linear time.
            if self.at_cut == AtCut::GoOn && cut::interrupts(&header, start, 0) {
                return Err(place.error(Damage::Truncated));
            }
            payload.extend(start);
            self.consume(here);
            let left = header.contents.entry.packed_len as usize - here;
            let agrees = |rest: &Deferred| self.at_cut == AtCut::Stop || rest.leads_on(left, &header);
            let rest = (left >= DEFERRED_FROM).then(|| self.input.defer(left, &agrees)).flatten();
            self.place.offset += if rest.is_some() { left as u64 } else { 0 };
            (self.arriving, self.searched) = (Some(Packet { header, payload, rest, place }), here);
            return Ok(true);
        };
        let len = member.trailer_len(kind);
        let Some(bytes) = self.peek_trailer(len, patient)? else { return Ok(false) };
        let notes =
            member.close(kind, &bytes[..bytes.len().min(len)]).map_err(|damage| place.error(damage))?;
        if !notes.is_empty() {
            self.notes = notes;
        }
        self.consume(len);
        Ok(true)
    }

    /// As [`Frames::peek`], but it does not wait for the rest of a trailer in which another member has started.
    fn peek_trailer(&mut self, len: usize, patient: bool) -> io::Result<Option<&[u8]>> {
        let mut searched = 0;
        while self.at_cut == AtCut::GoOn && self.unread.len() < len && !self.at_end {
            if cut::holds_header(&self.window[self.unread.clone()], searched) {
                return self.peek(0, patient);
            }
            searched = self.unread.len();
            self.window.resize(self.window.len().max(len), 0);
            if self.peek(searched + 1, patient)?.is_none() {
                return Ok(None);
            }
        }
        self.peek(len, patient)
    }

    /// Reads on in the payload of `packet`. Returns whether it is all there.
    fn read_payload(&mut self, packet: &mut Packet, patient: bool) -> Result<bool, Error> {
        let (len, watchful) = (packet.header.contents.entry.packed_len as usize, self.at_cut == AtCut::GoOn);
        if packet.rest.is_some() {
            return Ok(true);
        }
        loop {
            let searched = std::mem::replace(&mut self.searched, packet.payload.len());
            if watchful && cut::interrupts(&packet.header, &packet.payload, searched) {
                return Err(packet.place.error(Damage::Truncated));
            }
            if packet.payload.len() == len {
                break;
            }
            if !patient && self.input.has_data() == Some(false) {
                return Ok(false);
            }
            match packet.payload.read_some(&mut self.input, len)? {
                0 => return Err(packet.place.error(Damage::Truncated)),
                read => self.place.offset += read as u64,
            }
        }
        if watchful && let Err(damage) = packet.header.contents.check_packed(&packet.payload) {
            let Some(next) = self.peek(FileHeader::MARKER.len(), patient)? else { return Ok(false) };
            // Damage that leaves the frames in place matters only to whoever decodes the block.
            if !cut::continues_member(next) {
                return Err(packet.place.error(damage));
            }
        }
        Ok(true)
    }

    fn read_packet(&mut self, engine: &Engine, patient: bool) -> Result<Next, Error> {
        loop {
            if let Some(mut packet) = self.arriving.take() {
                let arrived = self.read_payload(&mut packet, patient);
                if !matches!(arrived, Ok(true)) {
                    self.arriving = Some(packet);
                    return arrived.map(|_| Next::Later);
                }
                self.place.block += 1;
                self.last_was_short =
                    (packet.header.contents.entry.raw_len as usize) < self.block_size().get();
                return Ok(Next::Packet(packet));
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

    /// Gives up the open member, and goes back to the first byte that may be the next one's.
    fn abandon_member(&mut self) {
        self.member = None;
        if let Some(packet) = self.arriving.take() {
            self.put_back(&packet.payload);
        }
        if let Some(start) = cut::borrowed_start(&self.window[self.unread.clone()]) {
            self.put_back(start);
        }
    }

    /// Moves to the member after `suspect`, and fails with what that proves to be.
    fn pass_cut(&mut self, suspect: Suspect, patient: bool) -> Result<Next, Error> {
        while self.place.offset.saturating_sub(suspect.place.offset) < JUNK_SEARCHED {
            let known = usize::from(self.place.offset == suspect.place.offset);
            let Some(bytes) = self.peek(FileHeader::LEN, patient)? else {
                self.suspect = Some(suspect);
                return Ok(Next::Later);
            };
            match (Landmark::first(bytes, known), bytes.len()) {
                (Some(Landmark::Member(at)), _) => {
                    self.consume(at);
                    return Err(suspect.place.error(Damage::Cut));
                }
                (None, len @ FileHeader::LEN..) => self.consume(len + 1 - FileHeader::LEN),
                _ => break,
            }
        }
        Err(suspect.error)
    }
}

impl<R: Inlet> Packets for Frames<R> {
    type Packet = Packet;

    fn weight(packet: &Packet) -> usize {
        packet.header.contents.entry.raw_len as usize
    }

    fn next(&mut self, engine: &Engine, patient: bool) -> Result<Next, Error> {
        if let Some(suspect) = self.suspect.take() {
            return self.pass_cut(suspect, patient);
        }
        match self.read_packet(engine, patient) {
            // No cut gives a header that is intact and asks for too much.
            Err(error @ Error::Damaged { block, offset, cause })
                if self.at_cut == AtCut::GoOn && !matches!(cause, Damage::Limit | Damage::Cut) =>
            {
                self.abandon_member();
                self.pass_cut(Suspect { place: Place { block, offset }, error }, patient)
            }
            other => other,
        }
    }

    fn block_size(&self) -> BlockSize {
        self.member.as_ref().map_or(BlockSize::MIN, |member| member.block_size)
    }
}
