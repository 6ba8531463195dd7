//! Finds an archive's members from its end, without reading their blocks.

use std::io::{self, Read, Seek, SeekFrom};

use memchr::memmem;

use super::frames::Framing;
use crate::frame::{
    Compact, Entry, FileHeader, Note, Opening, Place, SYNC, SectionHeader, StoredYear, Trailer, Version,
};

/// Where a member is, and what it says of its blocks.
pub(super) struct Outline {
    pub start: u64,
    pub first_block: u64,
    pub entries: Vec<Entry>,
    /// One for each entry, or none.
    pub notes: Vec<Note>,
    pub framing: Framing,
}

/// Reads a file from its end towards its start, in few calls even if its members are tiny.
pub(super) struct Backwards<'a, R> {
    input: &'a mut R,
    /// The bytes that were read last, and their offset.
    bytes: Vec<u8>,
    start: u64,
}

impl<'a, R: Read + Seek> Backwards<'a, R> {
    /// Each read takes in this much before what is wanted.
    const STEP: u64 = 2048;
    /// This much is read with a file header if its member has sections, which is room for those that harc writes.
    const SECTIONS_AHEAD: u64 = 256;

    pub fn new(input: &'a mut R) -> Self {
        Self { input, bytes: Vec::new(), start: 0 }
    }

    /// The `len` bytes before `end`, if there are that many.
    fn before(&mut self, end: u64, len: usize) -> io::Result<Option<&[u8]>> {
        let Some(from) = end.checked_sub(len as u64) else { return Ok(None) };
        if from < self.start || end > self.start + self.bytes.len() as u64 {
            self.start = from.saturating_sub(Self::STEP);
            self.bytes.resize((end - self.start) as usize, 0);
            self.input.seek(SeekFrom::Start(self.start))?;
            self.input.read_exact(&mut self.bytes)?;
        }
        Ok(Some(&self.bytes[(from - self.start) as usize..][..len]))
    }

    /// The `len` bytes at `start`, which the caller knows to be in the file.
    fn at(&mut self, start: u64, len: usize) -> io::Result<&[u8]> {
        Ok(self.before(start + len as u64, len)?.unwrap_or_default())
    }

    /// The member that ends, after any padding, at `padded_end`.
    pub fn member(&mut self, padded_end: u64) -> io::Result<Option<Outline>> {
        let mut end = padded_end;
        while let Some([0]) = self.before(end, 1)? {
            let read = &self.bytes[..(end - self.start) as usize];
            end -= read.iter().rev().take_while(|&&byte| byte == 0).count() as u64;
        }
        match self.full_member(end)? {
            None => self.compact_member(end, padded_end),
            full => Ok(full),
        }
    }

    fn full_member(&mut self, end: u64) -> io::Result<Option<Outline>> {
        let Some(len) = self.before(end, Trailer::TAIL)?.and_then(Trailer::len_from_tail) else {
            return Ok(None);
        };
        let Some(trailer) = self.before(end, len)?.and_then(Trailer::parse) else { return Ok(None) };
        let Some(start) = end.checked_sub(trailer.member_len) else { return Ok(None) };
        let opening =
            self.at(start, FileHeader::LEN + trailer.sections_len.min(Self::SECTIONS_AHEAD) as usize)?;
        let Ok(Opening::Full(header)) = FileHeader::parse(opening, Place::default()) else { return Ok(None) };
        let fits = header.version >= trailer.version
            && (header.version >= Version::Three || trailer.sections_len == 0)
            && trailer.entries.iter().all(|entry| entry.raw_len as usize <= header.block_size.get());
        if !fits {
            return Ok(None);
        }
        // The sections that are not before the blocks are before the trailer.
        let (body, trailer_start) = (start + FileHeader::LEN as u64, end - len as u64);
        let (first_block, year) = self.sections(body, body + trailer.sections_len)?;
        let blocks_end = trailer_start - (trailer.sections_len - (first_block - body));
        let is_whole = self.sections(blocks_end, trailer_start)?.0 == trailer_start;
        let (entries, notes, framing) = (trailer.entries, trailer.notes, Framing { year, compact_len: None });
        Ok(is_whole.then_some(Outline { start, first_block, entries, notes, framing }))
    }

    /// Goes through the sound sections from `at` on, no further than `limit`. Returns where they end, and their year.
    fn sections(&mut self, mut at: u64, limit: u64) -> io::Result<(u64, Option<StoredYear>)> {
        let mut year = None;
        while limit - at >= SectionHeader::LEN as u64
            && let Ok(header) = SectionHeader::parse(self.at(at, SectionHeader::LEN)?)
            && header.frame_len() as u64 <= limit - at
        {
            if header.is_known() {
                let Ok(stored) = header.read(self.at(at, header.frame_len())?) else { break };
                year = StoredYear::either(year, stored);
            }
            at += header.frame_len() as u64;
        }
        Ok((at, year))
    }

    /// A compact member starts at the last sync word, and its own last bytes may be zeros that pass for padding.
    fn compact_member(&mut self, end: u64, padded_end: u64) -> io::Result<Option<Outline>> {
        let Some(start) = self.last_sync(end)? else { return Ok(None) };
        let opening = self.at(start, (padded_end - start).min(Self::STEP) as usize)?;
        let Ok(Opening::Compact { raw_crc }) = FileHeader::parse(opening, Place::default()) else {
            return Ok(None);
        };
        let Ok(len) = Compact::body_len(&opening[FileHeader::LEN..]) else { return Ok(None) };
        let body = start + FileHeader::LEN as u64;
        if !(end..=padded_end).contains(&(body + len as u64)) {
            return Ok(None);
        }
        Ok(Compact::parse(self.at(body, len)?, Some(raw_crc)).ok().map(|member| Outline {
            start,
            first_block: start,
            entries: Vec::from_iter(member.contents.map(|contents| contents.entry)),
            notes: Vec::new(),
            framing: Framing::of_compact(&member),
        }))
    }

    /// Where the last sync word before `end` starts, if a compact member could reach from there.
    fn last_sync(&mut self, end: u64) -> io::Result<Option<u64>> {
        let farthest = end.min(Compact::LONGEST as u64);
        // What has been read already comes first.
        let mut reach = end.saturating_sub(self.start).clamp(farthest.min(1), farthest);
        loop {
            if let Some(at) = memmem::rfind(self.at(end - reach, reach as usize)?, &SYNC) {
                return Ok(Some(end - reach + at as u64));
            }
            if reach == farthest {
                return Ok(None);
            }
            reach = (8 * reach).max(Self::STEP).min(farthest);
        }
    }
}
