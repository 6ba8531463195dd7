//! The running account of a member's blocks, and the trailer that closes it.

use super::damage::{Damage, require};
use super::{BlockHeader, Contents, FileHeader, Marker, Note, SectionHeader, StoredYear, Version, marker};
use crate::BlockSize;
use harc_codec::simd::loads::{load32, load64};

/// A block's sizes, as its header and the index both have them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Entry {
    pub raw_len: u32,
    pub packed_len: u32,
    pub newlines: u32,
}

impl Entry {
    pub const LEN: usize = 12;

    pub fn to_bytes(self) -> [u8; Self::LEN] {
        let words = [self.raw_len, self.packed_len, self.newlines].map(u32::to_le_bytes);
        words.as_flattened().try_into().expect("three words")
    }

    pub fn parse(bytes: &[u8], block_size: BlockSize) -> Result<Self, Damage> {
        let [raw_len, packed_len, newlines] = [0, 4, 8].map(|at| load32(bytes, at));
        let fits = raw_len as usize <= block_size.get()
            && (1..=raw_len).contains(&packed_len)
            && newlines <= raw_len;
        require(fits, Damage::Limit).map(|()| Self { raw_len, packed_len, newlines })
    }

    /// The block's header and payload.
    pub fn frame_len(self) -> usize {
        BlockHeader::LEN + self.packed_len as usize
    }
}

/// The blocks so far. Writer and reader keep the same account, so a reader knows what must come next.
pub(crate) struct Member {
    pub version: Version,
    pub block_size: BlockSize,
    pub year: Option<StoredYear>,
    entries: Vec<Entry>,
    raw_len: u64,
    link: u32,
    sections_len: u64,
    /// Set once a section has followed a block. No block may follow that.
    blocks_ended: bool,
}

impl Member {
    /// The most blocks in a member, which bounds the memory for its index. A writer then starts another.
    pub const MAX_BLOCKS: usize = 1 << 16;
    pub(super) const MAX_RAW: u64 = Self::MAX_BLOCKS as u64 * (64 << 20);

    pub fn new(header: FileHeader) -> Self {
        Self {
            version: header.version,
            block_size: header.block_size,
            entries: Vec::new(),
            raw_len: 0,
            link: header.check(),
            year: None,
            sections_len: 0,
            blocks_ended: false,
        }
    }

    /// A member to write. The frames that come before its blocks are added to `out`.
    pub fn begin(header: FileHeader, year: Option<StoredYear>, out: &mut Vec<u8>) -> Self {
        out.extend(header.to_bytes());
        let start = out.len();
        if let Some((kind, data)) = year.map(StoredYear::to_section) {
            SectionHeader::write(kind, data, out);
        }
        Self { year, sections_len: (out.len() - start) as u64, ..Self::new(header) }
    }

    /// Whether `bytes` start with a section, and this member may have one.
    pub fn is_section(&self, bytes: &[u8]) -> bool {
        self.version >= Version::Three && bytes.starts_with(&SectionHeader::MARKER)
    }

    /// Adds the section that `frame` starts with, if it is sound.
    pub fn admit_section(&mut self, header: SectionHeader, frame: &[u8]) -> Result<(), Damage> {
        let year = header.read(frame)?;
        self.blocks_ended = !self.entries.is_empty();
        self.year = StoredYear::either(self.year, year.filter(|_| !self.blocks_ended));
        self.sections_len += header.frame_len() as u64;
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        self.entries.len() == Self::MAX_BLOCKS
    }

    /// Adds a block and returns its header.
    pub fn append(&mut self, contents: Contents) -> BlockHeader {
        let header = BlockHeader { link: self.link, raw_offset: self.raw_len, contents };
        self.entries.push(contents.entry);
        self.raw_len += u64::from(contents.entry.raw_len);
        self.link = header.check();
        header
    }

    /// Adds a block that was read, if it belongs here.
    pub fn admit(&mut self, header: &BlockHeader) -> Result<(), Damage> {
        require(!self.is_full(), Damage::Limit)?;
        let follows = (header.link, header.raw_offset) == (self.link, self.raw_len);
        require(follows && !self.blocks_ended, Damage::Misplaced)?;
        self.append(header.contents);
        Ok(())
    }

    /// The kind of trailer that `bytes` start with, if this member may have it.
    pub fn trailer_kind(&self, bytes: &[u8]) -> Option<Version> {
        Trailer::version_from_start(bytes).filter(|&kind| kind <= self.version)
    }

    pub fn trailer_len(&self, kind: Version) -> usize {
        Trailer::len(kind, self.entries.len())
    }

    /// The trailer, given a note for each block.
    pub fn trailer(&self, notes: &[Note]) -> Vec<u8> {
        if Trailer::usual_kind(notes.len(), self.raw_len) == Version::One {
            return Trailer::to_bytes(Version::One, &self.entries, &[], self.link, self.sections_len);
        }
        Trailer::to_bytes(
            Version::Two,
            &self.entries,
            &Vec::from_iter(notes.iter().flat_map(|note| note.to_bytes())),
            self.link,
            self.sections_len,
        )
    }

    /// The notes of the trailer that `found` is, or starts, if that is this member's.
    pub fn close(&self, kind: Version, found: &[u8]) -> Result<Vec<Note>, Damage> {
        let range = Trailer::notes(kind, self.entries.len());
        let mut notes = found.get(range.start..found.len().min(range.end)).unwrap_or_default().to_vec();
        notes.resize(range.len(), 0);
        match Trailer::to_bytes(kind, &self.entries, &notes, self.link, self.sections_len) {
            expected if expected == found => Ok(notes.chunks(Note::LEN).map(Note::parse).collect()),
            expected if expected.starts_with(found) => Err(Damage::Truncated),
            _ => Err(Damage::Trailer),
        }
    }
}

/// The index and the totals.
pub(crate) struct Trailer {
    /// The version that brought this kind of trailer. A later member may have it too.
    pub version: Version,
    pub entries: Vec<Entry>,
    /// One for each entry, or none.
    pub notes: Vec<Note>,
    pub link: u32,
    pub raw_len: u64,
    /// From the first byte of the file header to the last of the trailer.
    pub member_len: u64,
    /// How much of that is sections.
    pub sections_len: u64,
}

impl Trailer {
    /// The bytes before the entries, and after the notes.
    pub const HEAD: usize = 9;
    pub const TAIL: usize = 40;
    /// The versions that brought a kind of trailer.
    const KINDS: [Version; 2] = [Version::One, Version::Two];

    const fn marker(version: Version) -> Marker {
        marker(b'H' + version as u8)
    }

    /// Its last byte is not zero, so the end of a member can be told from padding.
    const fn end(version: Version) -> [u8; 4] {
        [b'C', b'R', b'H', 0x88 + version as u8]
    }

    /// One short block is read as soon as its note, so it gets none.
    pub fn usual_kind(blocks: usize, raw_len: u64) -> Version {
        if blocks <= 1 && raw_len < BlockSize::MIN.get() as u64 { Version::One } else { Version::Two }
    }

    /// Where the notes are in a trailer.
    fn notes(version: Version, blocks: usize) -> std::ops::Range<usize> {
        let start = Self::HEAD + blocks * Entry::LEN;
        start..start + if version == Version::One { 0 } else { blocks * Note::LEN }
    }

    pub fn len(version: Version, blocks: usize) -> usize {
        Self::notes(version, blocks).end + Self::TAIL
    }

    pub fn version_from_start(bytes: &[u8]) -> Option<Version> {
        Self::KINDS.into_iter().find(|&version| bytes.starts_with(&Self::marker(version)))
    }

    pub fn version_from_end(bytes: &[u8]) -> Option<Version> {
        Self::KINDS.into_iter().find(|&version| bytes.ends_with(&Self::end(version)))
    }

    /// The length of the trailer that starts with `head`.
    pub fn len_from_head(head: &[u8]) -> Option<usize> {
        let (version, blocks) =
            (Self::version_from_start(head)?, load32(head.get(..Self::HEAD)?, 5) as usize);
        (blocks <= Member::MAX_BLOCKS).then(|| Self::len(version, blocks))
    }

    /// The length of the trailer that ends with `tail`.
    pub fn len_from_tail(tail: &[u8]) -> Option<usize> {
        let (version, blocks) = (Self::version_from_end(tail)?, load32(tail.last_chunk::<12>()?, 0) as usize);
        (blocks <= Member::MAX_BLOCKS).then(|| Self::len(version, blocks))
    }

    /// The length of a member with these blocks and no sections.
    fn bare_member_len(version: Version, entries: &[Entry]) -> u64 {
        let blocks_len: u64 = entries.iter().map(|entry| entry.frame_len() as u64).sum();
        (FileHeader::LEN + Self::len(version, entries.len())) as u64 + blocks_len
    }

    fn to_bytes(version: Version, entries: &[Entry], notes: &[u8], link: u32, sections_len: u64) -> Vec<u8> {
        let count = (entries.len() as u32).to_le_bytes();
        let total = |field: fn(&Entry) -> u64| entries.iter().map(field).sum::<u64>();
        let member_len = Self::bare_member_len(version, entries) + sections_len;
        let mut bytes = [&Self::marker(version)[..], &count].concat();
        bytes.extend(entries.iter().flat_map(|entry| entry.to_bytes()));
        bytes.extend_from_slice(notes);
        for total in [total(|entry| entry.raw_len.into()), total(|entry| entry.newlines.into()), member_len] {
            bytes.extend(total.to_le_bytes());
        }
        bytes.extend(link.to_le_bytes());
        bytes.extend(count);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes.extend(Self::end(version));
        bytes
    }

    /// Reads `bytes` if they are exactly one sound trailer.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        (Self::len_from_head(bytes)? == bytes.len()).then_some(())?;
        let version = Self::version_from_start(bytes)?;
        let notes = Self::notes(version, load32(bytes, 5) as usize);
        let entries = bytes[Self::HEAD..notes.start]
            .chunks_exact(Entry::LEN)
            .map(|entry| Entry::parse(entry, BlockSize::MAX).ok());
        let (entries, tail) = (entries.collect::<Option<Vec<_>>>()?, notes.end);
        let (notes, link) = (&bytes[notes], load32(bytes, tail + 24));
        let member_len = load64(bytes, tail + 16);
        let sections_len = member_len.checked_sub(Self::bare_member_len(version, &entries))?;
        (Self::to_bytes(version, &entries, notes, link, sections_len) == bytes).then(|| Self {
            version,
            entries,
            notes: notes.chunks(Note::LEN).map(Note::parse).collect(),
            link,
            raw_len: load64(bytes, tail),
            member_len,
            sections_len,
        })
    }
}
