//! The running account of a member's blocks, and the trailer that closes it.

use super::{BlockHeader, Contents, FileHeader, Marker, marker};
use crate::BlockSize;
use crate::codec::base::bytes::{load32, load64};
use crate::codec::base::damage::{Damage, require};

/// A block's sizes, as its header and the index both have them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Entry {
    pub raw_len: u32,
    pub packed_len: u32,
    pub newlines: u32,
}

impl Entry {
    const LEN: usize = 12;

    pub(super) fn to_bytes(self) -> [u8; Self::LEN] {
        let words = [self.raw_len, self.packed_len, self.newlines].map(u32::to_le_bytes);
        words.as_flattened().try_into().expect("three words")
    }

    pub(super) fn parse(bytes: &[u8], block_size: BlockSize) -> Result<Self, Damage> {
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
    pub block_size: BlockSize,
    entries: Vec<Entry>,
    raw_len: u64,
    link: u32,
}

impl Member {
    /// The most blocks in a member, which bounds the memory for its index. A writer then starts another.
    pub const MAX_BLOCKS: usize = 1 << 16;
    pub(super) const MAX_RAW: u64 = Self::MAX_BLOCKS as u64 * (64 << 20);

    pub fn new(header: FileHeader) -> Self {
        Self { block_size: header.block_size, entries: Vec::new(), raw_len: 0, link: header.check() }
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
        require((header.link, header.raw_offset) == (self.link, self.raw_len), Damage::Misplaced)?;
        self.append(header.contents);
        Ok(())
    }

    pub fn block_count(&self) -> usize {
        self.entries.len()
    }

    pub fn trailer(&self) -> Vec<u8> {
        Trailer::to_bytes(&self.entries, self.link)
    }
}

/// The index and the totals.
pub(crate) struct Trailer {
    pub entries: Vec<Entry>,
    pub link: u32,
    pub raw_len: u64,
    /// From the first byte of the file header to the last of the trailer.
    pub member_len: u64,
}

impl Trailer {
    pub const MARKER: Marker = marker(b'I');
    /// Its last byte is not zero, so the end of a member can be told from padding.
    const END: [u8; 4] = *b"CRH\x89";
    /// The bytes before the entries, and after them.
    pub const HEAD: usize = 9;
    pub const TAIL: usize = 40;

    pub const fn len(blocks: usize) -> usize {
        Self::HEAD + blocks * Entry::LEN + Self::TAIL
    }

    /// The length of the trailer that starts with `head`.
    pub fn len_from_head(head: &[u8]) -> Option<usize> {
        let blocks = load32(head.get(..Self::HEAD).filter(|head| head[..5] == Self::MARKER)?, 5) as usize;
        (blocks <= Member::MAX_BLOCKS).then(|| Self::len(blocks))
    }

    /// The length of the trailer that ends with `tail`.
    pub fn len_from_tail(tail: &[u8]) -> Option<usize> {
        let tail = tail.last_chunk::<12>().filter(|tail| tail[8..] == Self::END)?;
        let blocks = load32(tail, 0) as usize;
        (blocks <= Member::MAX_BLOCKS).then(|| Self::len(blocks))
    }

    fn to_bytes(entries: &[Entry], link: u32) -> Vec<u8> {
        let count = (entries.len() as u32).to_le_bytes();
        let total = |field: fn(&Entry) -> u64| entries.iter().map(field).sum::<u64>();
        let member_len =
            (FileHeader::LEN + Self::len(entries.len())) as u64 + total(|entry| entry.frame_len() as u64);
        let mut bytes = [&Self::MARKER[..], &count].concat();
        bytes.extend(entries.iter().flat_map(|entry| entry.to_bytes()));
        for total in [total(|entry| entry.raw_len.into()), total(|entry| entry.newlines.into()), member_len] {
            bytes.extend(total.to_le_bytes());
        }
        bytes.extend(link.to_le_bytes());
        bytes.extend(count);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes.extend(Self::END);
        bytes
    }

    /// Reads `bytes` if they are exactly one sound trailer.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        (Self::len_from_head(bytes)? == bytes.len() && Self::len_from_tail(bytes)? == bytes.len())
            .then_some(())?;
        let tail = bytes.len() - Self::TAIL;
        let entries = bytes[Self::HEAD..tail]
            .chunks_exact(Entry::LEN)
            .map(|entry| Entry::parse(entry, BlockSize::MAX).ok());
        let (entries, link) = (entries.collect::<Option<Vec<_>>>()?, load32(bytes, tail + 24));
        (Self::to_bytes(&entries, link) == bytes).then(|| Self {
            entries,
            link,
            raw_len: load64(bytes, tail),
            member_len: load64(bytes, tail + 16),
        })
    }
}
