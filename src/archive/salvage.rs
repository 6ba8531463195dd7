//! Finds every sound frame in damaged bytes. No payload holds the sync word, so each one found is the archive's own.

use std::io::{self, Read};

use memchr::memmem;

use super::frames::{Framing, Packet};
use crate::frame::Place;
use crate::frame::{BlockHeader, Compact, FileHeader, Opening, SYNC, SectionHeader, Trailer};
use crate::pipeline::Engine;
use crate::{BlockSize, Error};

const READ: usize = 256 << 10;

pub(super) enum Found {
    Header(FileHeader),
    Block(Packet),
    /// A sound header without a sound payload.
    Husk(BlockHeader),
    Trailer(Trailer),
    /// A whole compact member, with its block unless it is empty.
    Compact(Option<Packet>),
    /// The header of a compact member, without a sound body.
    LostCompact,
}

/// The bytes between two sound frames.
#[derive(Clone, Copy, Default)]
pub(super) struct Gap {
    pub len: u64,
    pub has_nonzero: bool,
    /// Whether the marker of a block header is in it.
    has_block: bool,
    /// Its last bytes, which in a trailer say how long that is.
    end: [u8; 12],
}

impl Gap {
    /// Whether it may be a damaged trailer of `len` bytes and nothing else.
    pub fn may_be_trailer(&self, len: usize) -> bool {
        self.len == len as u64
            && !self.has_block
            && Trailer::len_from_tail(&self.end).is_none_or(|own| own == len)
    }
}

pub(super) struct Salvage<R> {
    input: R,
    bytes: Vec<u8>,
    start: usize,
    at_end: bool,
    place: Place,
    /// What came before the frame that was found last, or before the end.
    pub gap: Gap,
}

impl<R: Read> Salvage<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            bytes: Vec::new(),
            start: 0,
            at_end: false,
            place: Place::default(),
            gap: Gap::default(),
        }
    }

    /// Up to `len` unread bytes; fewer only at the end.
    fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        if self.bytes.len() - self.start < len && !self.at_end {
            // Moving the bytes only once half are read keeps the work linear.
            if self.start * 2 >= self.bytes.len() {
                self.bytes.drain(..std::mem::take(&mut self.start));
            }
            let wanted = (len - (self.bytes.len() - self.start)).max(READ);
            self.at_end = (&mut self.input).take(wanted as u64).read_to_end(&mut self.bytes)? < wanted;
        }
        Ok(&self.bytes[self.start..self.bytes.len().min(self.start + len)])
    }

    fn consume(&mut self, len: usize) {
        self.start += len;
        self.place.offset += len as u64;
    }

    fn discard(&mut self, len: usize) {
        self.gap.len += len as u64;
        let (bytes, end) = (&self.bytes[self.start..self.start + len], &mut self.gap.end);
        self.gap.has_nonzero |= bytes.iter().any(|&byte| byte != 0);
        let (kept, fresh) = (end.len().saturating_sub(len), len.min(end.len()));
        end.rotate_left(fresh);
        end[kept..].copy_from_slice(&bytes[len - fresh..]);
        self.consume(len);
    }

    pub fn next(&mut self, engine: &Engine) -> Result<Option<Found>, Error> {
        self.gap = Gap::default();
        // The body of a compact member can stand without its header, if that is all that was destroyed.
        if !FileHeader::is_intact(self.peek(FileHeader::LEN)?)
            && let Some(found) = self.compact(engine, None)?
        {
            return Ok(Some(found));
        }
        loop {
            let ahead = self.peek(READ)?;
            match (memmem::find(ahead, &SYNC), ahead.len()) {
                (None, READ) => self.discard(READ - SYNC.len()),
                (None, len) => {
                    self.discard(len);
                    return Ok(None);
                }
                (Some(at), _) => {
                    self.discard(at);
                    if self.pass_section()? {
                        continue;
                    }
                    match self.frame(engine)? {
                        Some(found) => return Ok(Some(found)),
                        None => {
                            self.gap.has_block |=
                                self.peek(BlockHeader::LEN)?.starts_with(&BlockHeader::MARKER);
                            self.discard(SYNC.len());
                        }
                    }
                }
            }
        }
    }

    /// Takes the compact member that starts here, if its body is sound.
    fn compact(&mut self, engine: &Engine, raw_crc: Option<u32>) -> io::Result<Option<Found>> {
        let place = self.place;
        let body = self.peek(Compact::LONGEST)?.get(FileHeader::LEN..).unwrap_or_default();
        let Ok(member) = Compact::parse(body, raw_crc) else { return Ok(None) };
        let (packet, len) = (Packet::of_compact(engine, &member, place), member.member_len);
        self.consume(len);
        self.place.block += u64::from(packet.is_some());
        Ok(Some(Found::Compact(packet)))
    }

    /// Passes over the section that starts here, if it is sound. It has none of the original, and is no gap either.
    fn pass_section(&mut self) -> io::Result<bool> {
        let Ok(header) = SectionHeader::parse(self.peek(SectionHeader::LEN)?) else { return Ok(false) };
        let frame = self.peek(header.frame_len())?;
        let sound = memmem::find(&frame[SectionHeader::LEN..], &SYNC).is_none() && header.read(frame).is_ok();
        self.consume(if sound { header.frame_len() } else { 0 });
        Ok(sound)
    }

    /// Takes the frame that starts here, if it is sound.
    fn frame(&mut self, engine: &Engine) -> Result<Option<Found>, Error> {
        let place = self.place;
        let head = self.peek(BlockHeader::LEN)?;
        match FileHeader::parse(head, place) {
            Ok(Opening::Compact { raw_crc }) => {
                let found = self.compact(engine, Some(raw_crc))?;
                self.consume(if found.is_some() { 0 } else { FileHeader::LEN });
                return Ok(found.or(Some(Found::LostCompact)));
            }
            Ok(Opening::Full(header)) => {
                self.consume(FileHeader::LEN);
                return Ok(Some(Found::Header(header)));
            }
            Err(newer @ Error::NewerVersion { .. }) => return Err(newer),
            Err(_) => {}
        }
        if let Ok(header) = BlockHeader::parse(head, BlockSize::MAX) {
            self.consume(BlockHeader::LEN);
            self.place.block += 1;
            let len = header.contents.entry.packed_len as usize;
            let bytes = self.peek(len)?;
            // Where bytes are missing, the next frame starts inside what should be this payload.
            if bytes.len() < len
                || memmem::find(bytes, &SYNC).is_some()
                || header.contents.check_packed(bytes).is_err()
            {
                return Ok(Some(Found::Husk(header)));
            }
            let mut payload = engine.packed_buffer();
            payload.extend(bytes);
            self.consume(len);
            let framing = Framing::default();
            return Ok(Some(Found::Block(Packet { header, payload, rest: None, place, framing })));
        }
        let Some(len) = Trailer::len_from_head(head) else { return Ok(None) };
        let bytes = self.peek(len)?;
        let alone = memmem::find(&bytes[1..], &bytes[..FileHeader::MARKER.len()]).is_none();
        let trailer = alone.then(|| Trailer::parse(bytes)).flatten();
        Ok(trailer.inspect(|_| self.consume(len)).map(Found::Trailer))
    }
}
