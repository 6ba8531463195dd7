//! Reads an archive's frames from front to back, and checks that each belongs where it is.

use std::io;
use std::ops::Range;

use super::cut::{self, AtCut, Landmark};
pub(crate) use super::packet::{Deferred, Framing, Inlet, Next, Opaque, Packet, Packets};
use crate::frame::{
    BlockHeader, Compact, FileHeader, Member, Note, Opening, Place, SectionHeader, holds_frame,
};
use crate::pipeline::Engine;
use crate::{BlockSize, Damage, Error};

/// Less than this is read sooner than it is passed over.
const DEFERRED_FROM: usize = 32 << 10;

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
    /// Where the compact member starts whose body comes next, and the CRC in its header.
    compact: Option<(Place, u32)>,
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
            compact: None,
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
        match header? {
            Opening::Full(header) => self.member = Some(Member::new(header)),
            Opening::Compact { raw_crc } => self.compact = Some((place, raw_crc)),
        }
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

    /// Reads the body of the compact member that starts at `start`. Returns nothing if the member is empty.
    fn read_compact(
        &mut self,
        engine: &Engine,
        (start, raw_crc): (Place, u32),
        patient: bool,
    ) -> Result<Option<Next>, Error> {
        // No byte past the member is asked for, since it might be long in coming.
        let mut wanted = 1;
        let len = loop {
            let Some(bytes) = self.peek(wanted, patient)? else { return Ok(Some(Next::Later)) };
            match Compact::body_len(bytes) {
                Err(Damage::Truncated) if bytes.len() >= wanted => wanted = bytes.len() + 1,
                // The sizes have no check of their own, so they may be the bytes of the next member.
                Err(Damage::Limit) => return Err(start.error(Damage::BlockHeader)),
                len => break len.map_err(|damage| start.error(damage))?,
            }
        };
        let Some(bytes) = self.peek_frame(len, patient)? else { return Ok(Some(Next::Later)) };
        let packet = match Compact::parse(bytes, Some(raw_crc)) {
            Ok(member) => Packet::of_compact(engine, &member, start),
            Err(damage) => {
                if bytes.len() >= len && self.at_cut == AtCut::GoOn {
                    let Some(bytes) = self.peek(len + FileHeader::LEN, patient)? else {
                        return Ok(Some(Next::Later));
                    };
                    // Damage that leaves the next member in its place is no cut.
                    if matches!(Landmark::first(bytes, 0), Some(Landmark::Member(at)) if at == len) {
                        self.at_cut = AtCut::Stop;
                    }
                }
                return Err(start.error(damage));
            }
        };
        self.consume(len);
        self.place.block += u64::from(packet.is_some());
        (self.compact, self.last_was_short) = (None, true);
        Ok(packet.map(Next::Packet))
    }

    /// Reads the sections that come next, if any do. Returns whether they had arrived.
    fn read_sections(&mut self, member: &mut Member, patient: bool) -> Result<bool, Error> {
        loop {
            let place = self.place;
            let Some(bytes) = self.peek(SectionHeader::LEN, patient)? else { return Ok(false) };
            if !member.is_section(bytes) {
                return Ok(true);
            }
            let header = SectionHeader::parse(bytes).map_err(|damage| place.error(damage))?;
            let Some(frame) = self.peek_frame(header.frame_len(), patient)? else { return Ok(false) };
            member.admit_section(header, frame).map_err(|damage| place.error(damage))?;
            self.consume(header.frame_len());
        }
    }

    /// Reads a block header or a trailer, and the sections before it. Returns whether it had arrived.
    fn read_frame(&mut self, engine: &Engine, member: &mut Member, patient: bool) -> Result<bool, Error> {
        if !self.read_sections(member, patient)? {
            return Ok(false);
        }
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
            let framing = Framing { year: member.year, compact_len: None };
            (self.arriving, self.searched) = (Some(Packet { header, payload, rest, place, framing }), here);
            return Ok(true);
        };
        let len = member.trailer_len(kind);
        let Some(bytes) = self.peek_frame(len, patient)? else { return Ok(false) };
        let notes =
            member.close(kind, &bytes[..bytes.len().min(len)]).map_err(|damage| place.error(damage))?;
        if !notes.is_empty() {
            self.notes = notes;
        }
        self.consume(len);
        Ok(true)
    }

    /// As [`Frames::peek`], but it does not wait for the rest of a frame in which another member has started.
    fn peek_frame(&mut self, len: usize, patient: bool) -> io::Result<Option<&[u8]>> {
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
            } else if let Some(compact) = self.compact {
                if let Some(next) = self.read_compact(engine, compact, patient)? {
                    return Ok(next);
                }
            } else if let Some(next) = self.open_member(patient)? {
                return Ok(next);
            }
        }
    }

    /// Gives up the open member, and goes back to the first byte that may be the next one's.
    fn abandon_member(&mut self) {
        (self.member, self.compact) = (None, None);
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
