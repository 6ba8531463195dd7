//! Blocks as they are read from an archive, and the inputs that they are read from.

use std::fs::File;
use std::io::{self, Read};
use std::num::NonZeroU32;
use std::sync::Arc;

use crate::frame::{BlockHeader, Compact, Entry, Place, StoredYear, require};
use crate::pipeline::{Buffer, Engine, read_at};
use crate::{BlockSize, Damage, Error};
use harc_codec::simd::loads::load32;

/// A block as it is in the archive. Its header is sound; its payload is not yet checked.
pub(crate) struct Packet {
    pub header: BlockHeader,
    pub payload: Buffer,
    /// Where the rest of the payload is, if reading it is left to a worker.
    pub rest: Option<Deferred>,
    pub place: Place,
    pub framing: Framing,
}

/// What a block has from its member.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Framing {
    pub year: Option<StoredYear>,
    /// If the member is compact, its length. All of it then counts as the block's frame.
    pub compact_len: Option<NonZeroU32>,
}

impl Framing {
    /// The length of [`Framing::to_bytes`].
    pub const LEN: usize = 13;

    pub(super) fn of_compact(member: &Compact) -> Self {
        Self { year: member.year, compact_len: NonZeroU32::new(member.member_len as u32) }
    }

    /// The bytes of the archive that a block with this entry takes.
    pub fn frame_len(self, entry: Entry) -> usize {
        self.compact_len.map_or(entry.frame_len(), |len| len.get() as usize)
    }

    /// A form for another process of the same release. It is in no archive.
    pub fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..4].copy_from_slice(&self.compact_len.map_or(0, NonZeroU32::get).to_le_bytes());
        if let Some((kind, data)) = self.year.map(StoredYear::to_section) {
            (bytes[4], bytes[5]) = (kind as u8, data.len() as u8);
            bytes[6..][..data.len()].copy_from_slice(&data);
        }
        bytes
    }

    pub fn parse(bytes: [u8; Self::LEN]) -> Result<Self, Damage> {
        let (compact_len, data) =
            (load32(&bytes, 0), bytes[6..].get(..bytes[5].into()).ok_or(Damage::Limit)?);
        require(compact_len as usize <= Compact::LONGEST, Damage::Limit)?;
        Ok(Self {
            year: StoredYear::from_section(bytes[4].into(), data)?,
            compact_len: NonZeroU32::new(compact_len),
        })
    }
}

impl Packet {
    /// The block of a compact member that starts at `place`, unless it is empty.
    pub(super) fn of_compact(engine: &Engine, member: &Compact, place: Place) -> Option<Self> {
        let header = BlockHeader { link: 0, raw_offset: 0, contents: member.contents? };
        let mut payload = engine.packed_buffer();
        payload.extend(member.payload);
        Some(Self { header, payload, rest: None, place, framing: Framing::of_compact(member) })
    }
}

/// A place in a regular file.
pub(crate) struct Deferred {
    pub file: Arc<File>,
    pub offset: u64,
}

impl Deferred {
    /// Whether the block after `header`'s starts `len` bytes on, which shows that those bytes were all written.
    pub(super) fn leads_on(&self, len: usize, header: &BlockHeader) -> bool {
        let mut next = [0; BlockHeader::LEN];
        read_at(&self.file, self.offset + len as u64, &mut next).is_ok()
            && BlockHeader::parse(&next, BlockSize::MAX).is_ok_and(|next| next.link == header.check())
    }
}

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
