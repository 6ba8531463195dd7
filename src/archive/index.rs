//! The list of an archive's blocks: from the trailers, last member first, or else by reading it through.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use super::backwards::{Backwards, Outline};
use super::cut::AtCut;
use super::frames::{Frames, Framing, Inlet, Next, Opaque, Packet, Packets};
use crate::frame::Place;
use crate::frame::{BlockHeader, Compact, Entry, FileHeader, Note, Opening};
use crate::pipeline::Engine;
use crate::{BlockSize, Damage, Error};

/// Where a block is, in the archive and in the original. Each block decodes without any other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    pub(crate) entry: Entry,
    pub(crate) note: Note,
    pub(crate) framing: Framing,
    pub(crate) offset: u64,
    pub(crate) raw_offset: u64,
    pub(crate) newlines_before: u64,
    /// As its header has it, counted from the start of its member.
    pub(crate) offset_in_member: u64,
}

impl Block {
    /// The bytes of the original that it holds.
    pub fn raw_range(&self) -> Range<u64> {
        self.raw_offset..self.raw_offset + u64::from(self.entry.raw_len)
    }

    /// The bytes of the archive that it takes, with its header. A short input is one block, which takes its whole member.
    pub fn archive_range(&self) -> Range<u64> {
        self.offset..self.offset + self.framing.frame_len(self.entry) as u64
    }

    /// The newlines of the original that it holds, counted from 0. Its first byte is in the line after
    /// `start` newlines.
    pub fn newline_range(&self) -> Range<u64> {
        self.newlines_before..self.newlines_before + u64::from(self.entry.newlines)
    }
}

/// What to do about an archive of very many tiny blocks, whose index would take more memory than decoding them does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Crowd {
    List,
    /// Stop reading, since the caller will do without an index.
    GiveUp,
    /// Count all blocks, but of the members that are one block with no note list only the first ones and the last.
    Thin,
}

/// An index is crowded if it has more blocks than this, and they hold less than [`TINY`] bytes on average.
const CROWD: usize = 1 << 16;
const TINY: u64 = 4 << 10;

fn is_crowd(blocks: usize, raw_len: u64) -> bool {
    blocks > CROWD && raw_len / (blocks as u64) < TINY
}

#[derive(Default)]
pub(crate) struct Index {
    pub blocks: Vec<Block>,
    /// How many blocks of a crowd are left out of the list.
    pub unlisted: u64,
    /// If so, the other fields mean nothing.
    pub given_up: bool,
    pub members: u64,
    pub archive_len: u64,
    /// The cuts that the list goes past.
    pub cuts: Vec<Error>,
    /// What stopped the list short of the archive's end.
    pub flaw: Option<Error>,
}

impl Index {
    /// Lists the archive that is all of `input`.
    pub fn read<R: Read + Seek>(
        engine: &Engine,
        input: &mut R,
        at_cut: AtCut,
        crowd: Crowd,
    ) -> io::Result<Self> {
        let archive_len = input.seek(SeekFrom::End(0))?;
        match Self::from_trailers(input, archive_len, crowd)? {
            Some(index) if !index.given_up || crowd == Crowd::GiveUp => Ok(index),
            _ => {
                input.rewind()?;
                Ok(Self { archive_len, ..Self::walk(engine, Opaque(input), at_cut, crowd) })
            }
        }
    }

    /// `None` unless the trailers lead back to the first byte.
    fn from_trailers<R: Read + Seek>(
        input: &mut R,
        archive_len: u64,
        crowd: Crowd,
    ) -> io::Result<Option<Self>> {
        let mut backwards = Backwards::new(input);
        let (mut index, mut end, mut raw_len) = (Self { archive_len, ..Self::default() }, archive_len, 0);
        while end > 0 {
            let Some(Outline { start, first_block, entries, notes, framing }) = backwards.member(end)? else {
                return Ok(None);
            };
            let (first, mut offset, mut offset_in_member) = (index.blocks.len(), first_block, 0);
            for entry in entries {
                index.push(entry, framing, offset, offset_in_member);
                offset += entry.frame_len() as u64;
                offset_in_member += u64::from(entry.raw_len);
            }
            index.annotate(&notes);
            index.blocks[first..].reverse();
            (end, raw_len, index.members) = (start, raw_len + offset_in_member, index.members + 1);
            if crowd != Crowd::List && is_crowd(index.blocks.len(), raw_len) {
                return Ok(Some(Self { given_up: true, ..Self::default() }));
            }
        }
        index.blocks.reverse();
        let mut before = (0, 0);
        for block in &mut index.blocks {
            (block.raw_offset, block.newlines_before) = before;
            before = (block.raw_range().end, block.newline_range().end);
        }
        Ok((index.members > 0).then_some(index))
    }

    /// Lists an archive from its block headers, decoding nothing.
    pub fn walk(engine: &Engine, input: impl Inlet, at_cut: AtCut, crowd: Crowd) -> Self {
        let (mut index, mut frames) = (Self::default(), Frames::new(input).at_cut(at_cut));
        index.flaw = loop {
            let next = frames.next(engine, true);
            index.annotate(&std::mem::take(&mut frames.notes));
            match next {
                Ok(Next::Packet(Packet { header, place, framing, .. })) => {
                    let is_crowded = is_crowd(place.block as usize, index.raw_len());
                    match crowd {
                        Crowd::GiveUp if is_crowded => return Self { given_up: true, ..Self::default() },
                        Crowd::Thin if is_crowded && header.raw_offset == 0 => index.thin(),
                        _ => {}
                    }
                    index.push(header.contents.entry, framing, place.offset, header.raw_offset)
                }
                Err(cut) if cut.is_cut() => index.cuts.push(cut),
                other => break other.err(),
            }
        };
        Self { members: frames.members, archive_len: frames.place.offset, ..index }
    }

    /// Unlists the last block but one, if it was a member of its own and has no note. The last holds the totals.
    fn thin(&mut self) {
        if let [.., block, last] = &self.blocks[..]
            && (block.note, block.offset_in_member, last.offset_in_member) == (Note::default(), 0, 0)
        {
            self.blocks.remove(self.blocks.len() - 2);
            self.unlisted += 1;
        }
    }

    fn push(&mut self, entry: Entry, framing: Framing, offset: u64, offset_in_member: u64) {
        let (raw_offset, newlines_before) = (self.raw_len(), self.newlines());
        self.blocks.push(Block {
            entry,
            note: Note::default(),
            framing,
            offset,
            raw_offset,
            newlines_before,
            offset_in_member,
        });
    }

    /// Gives the last blocks their notes.
    fn annotate(&mut self, notes: &[Note]) {
        self.blocks.iter_mut().rev().zip(notes.iter().rev()).for_each(|(block, &note)| block.note = note);
    }

    pub fn raw_len(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.raw_range().end)
    }

    pub fn newlines(&self) -> u64 {
        self.blocks.last().map_or(0, |block| block.newline_range().end)
    }

    /// The number of the block that holds this byte of the original; past the end, the number of blocks.
    pub fn block_of_byte(&self, byte: u64) -> usize {
        self.blocks.partition_point(|block| block.raw_range().end <= byte)
    }
}

impl Block {
    /// Reads the block from where `input` stands, with `number` for errors, and checks that it is the one that the index describes.
    pub(crate) fn fetch(&self, engine: &Engine, input: &mut impl Read, number: u64) -> Result<Packet, Error> {
        let place = Place { block: number, offset: self.offset };
        let mut payload = engine.packed_buffer();
        if let Some(len) = self.framing.compact_len {
            payload.fill(input, len.get() as usize)?;
            let Ok(Opening::Compact { raw_crc }) = FileHeader::parse(&payload, place) else {
                return Err(place.error(Damage::FileHeader));
            };
            let member = Compact::parse(&payload[FileHeader::LEN..], Some(raw_crc))
                .map_err(|damage| place.error(damage))?;
            let packet = Packet::of_compact(engine, &member, place);
            return packet
                .filter(|packet| packet.header.contents.entry == self.entry)
                .ok_or(place.error(Damage::Misplaced));
        }
        payload.fill(input, BlockHeader::LEN)?;
        let header = BlockHeader::parse(&payload, BlockSize::MAX).map_err(|damage| place.error(damage))?;
        if (header.contents.entry, header.raw_offset) != (self.entry, self.offset_in_member) {
            return Err(place.error(Damage::Misplaced));
        }
        payload.set_len(0);
        payload.fill(input, self.entry.packed_len as usize)?;
        if payload.len() < self.entry.packed_len as usize {
            return Err(place.error(Damage::Truncated));
        }
        Ok(Packet { header, payload, rest: None, place, framing: self.framing })
    }
}
