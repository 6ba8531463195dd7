//! The compact member: one short block in about 24 bytes of frame, where a full member takes 109.
//!
//! Its file header has the place and check of any other, so older releases call it newer and not damaged. The body has
//! its own lengths and CRC, and so outlives that header. There is no trailer and no mask: a compact member holds the sync
//! word only at its start, which is how a reader finds it from the end.

use memchr::memmem;

use super::damage::{Damage, require};
use super::{Contents, Entry, FileHeader, SYNC, StoredYear, varint};
use harc_codec::simd::loads::load32;

/// Set in the method byte if the member has sections.
const HAS_SECTIONS: u8 = 0x80;
const CHECK_LEN: usize = 4;

/// A body that has passed its check.
pub(crate) struct Compact<'a> {
    /// The block, unless the member is empty.
    pub contents: Option<Contents>,
    pub payload: &'a [u8],
    pub year: Option<StoredYear>,
    /// The length of the whole member, with its file header.
    pub member_len: usize,
}

/// The numbers that open a body.
struct Sizes {
    method: u8,
    entry: Entry,
    sections_len: usize,
    /// How many bytes the numbers themselves take.
    own_len: usize,
}

impl Sizes {
    fn parse(body: &[u8]) -> Result<Self, Damage> {
        let mut src = body;
        let first = *src.split_off_first().ok_or(Damage::Truncated)?;
        let raw_len = varint::take_size(&mut src, Compact::MOST_RAW)?;
        let newlines = varint::take_size(&mut src, raw_len)?;
        let packed_len = varint::take_size(&mut src, raw_len)?;
        require(packed_len > 0 || raw_len == 0, Damage::Limit)?;
        let sections_len =
            if first & HAS_SECTIONS == 0 { 0 } else { varint::take_size(&mut src, Compact::MOST_RAW)? };
        let entry =
            Entry { raw_len: raw_len as u32, packed_len: packed_len as u32, newlines: newlines as u32 };
        Ok(Self { method: first & !HAS_SECTIONS, entry, sections_len, own_len: body.len() - src.len() })
    }

    fn body_len(&self) -> usize {
        self.own_len + self.sections_len + self.entry.packed_len as usize + CHECK_LEN
    }
}

impl<'a> Compact<'a> {
    /// The most original bytes in one, and the most bytes of sections.
    pub const MOST_RAW: usize = 64 << 10;
    /// No member is longer, even if its four numbers take nine bytes each.
    pub const LONGEST: usize = FileHeader::LEN + 1 + 4 * 9 + 2 * Self::MOST_RAW + CHECK_LEN;

    /// The member for a block and its payload, or for no bytes at all. `None` if they need a full member.
    pub fn to_bytes(block: Option<(Contents, &[u8])>, year: Option<StoredYear>) -> Option<Vec<u8>> {
        let (contents, payload) = block.unwrap_or_default();
        let Entry { raw_len, packed_len, newlines } = contents.entry;
        if raw_len as usize > Self::MOST_RAW || contents.mask != 0 {
            return None;
        }
        let mut bytes = Vec::with_capacity(64 + payload.len());
        bytes.extend(FileHeader::compact(contents.raw_crc));
        bytes.push(contents.method | if year.is_some() { HAS_SECTIONS } else { 0 });
        [raw_len, newlines, packed_len].into_iter().for_each(|size| varint::put(&mut bytes, size.into()));
        if let Some((kind, data)) = year.map(StoredYear::to_section) {
            let mut section = Vec::new();
            [kind.into(), data.len() as u64].into_iter().for_each(|number| varint::put(&mut section, number));
            section.extend(data);
            varint::put(&mut bytes, section.len() as u64);
            bytes.extend(section);
        }
        bytes.extend_from_slice(payload);
        bytes.extend(crc32fast::hash(&bytes[FileHeader::LEN..]).to_le_bytes());
        memmem::find(&bytes[1..], &SYNC).is_none().then_some(bytes)
    }

    /// The length of the body that starts with `start`, which is [`Damage::Truncated`] if it is too short to tell.
    pub fn body_len(start: &[u8]) -> Result<usize, Damage> {
        Sizes::parse(start).map(|sizes| sizes.body_len())
    }

    /// Reads the body at the start of `bytes`. `raw_crc` is what the file header has of the original's CRC, unless that
    /// header is lost.
    pub fn parse(bytes: &'a [u8], raw_crc: Option<u32>) -> Result<Self, Damage> {
        let sizes = Sizes::parse(bytes)?;
        let body = bytes.get(..sizes.body_len()).ok_or(Damage::Truncated)?;
        let checked = &body[..body.len() - CHECK_LEN];
        // The search comes first, since it ends at the next frame whatever length is claimed.
        let intact =
            memmem::find(body, &SYNC).is_none() && crc32fast::hash(checked) == load32(body, checked.len());
        require(intact, Damage::PackedCrc)?;
        let (sections, payload) = checked[sizes.own_len..].split_at(sizes.sections_len);
        let contents = Contents {
            entry: sizes.entry,
            raw_crc: raw_crc.unwrap_or(0),
            lost_crc_bits: if raw_crc.is_some() { FileHeader::COMPACT } else { u32::MAX },
            packed_crc: crc32fast::hash(payload),
            mask: 0,
            method: sizes.method,
        };
        require(!payload.is_empty() || (contents.raw_crc, contents.method) == (0, 0), Damage::RawCrc)?;
        Ok(Self {
            contents: (!payload.is_empty()).then_some(contents),
            payload,
            year: read_sections(sections).map_err(|_| Damage::Section)?,
            member_len: FileHeader::LEN + body.len(),
        })
    }
}

fn read_sections(mut sections: &[u8]) -> Result<Option<StoredYear>, Damage> {
    let mut year = None;
    while !sections.is_empty() {
        let kind = varint::take_size(&mut sections, u16::MAX.into())? as u16;
        let len = varint::take_size(&mut sections, Compact::MOST_RAW)?;
        let data = sections.split_off(..len).ok_or(Damage::Length)?;
        year = StoredYear::either(year, StoredYear::from_section(kind, data)?);
    }
    Ok(year)
}
