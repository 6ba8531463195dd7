//! Sections: typed data of a member, besides its blocks. A reader passes over the types that it does not know, so the
//! format can grow without a new version.

use super::damage::{Damage, require};
use super::{Marker, StoredYear, marker, mask};
use harc_codec::simd::loads::load32;

/// The header of a section in a full member. A compact member has a shorter form.
#[derive(Clone, Copy)]
pub(crate) struct SectionHeader {
    kind: u16,
    data_len: u32,
    data_crc: u32,
    mask: u32,
}

impl SectionHeader {
    pub const MARKER: Marker = marker(b'S');
    pub const LEN: usize = 23;
    const CHECKED: usize = Self::LEN - 4;
    /// A reader of a pipe holds a whole section in memory.
    const LONGEST_DATA: u32 = 16 << 20;

    /// Appends a whole section.
    pub fn write(kind: u16, mut data: Vec<u8>, out: &mut Vec<u8>) {
        let (start, mask) = (out.len(), mask::choose(&data));
        mask::apply(mask, &mut data);
        out.extend(Self::MARKER);
        out.extend(kind.to_le_bytes());
        out.extend([data.len() as u32, crc32fast::hash(&data), mask].map(u32::to_le_bytes).as_flattened());
        out.extend(crc32fast::hash(&out[start..]).to_le_bytes());
        out.extend(data);
    }

    /// Reads a header from the start of `bytes`.
    pub fn parse(bytes: &[u8]) -> Result<Self, Damage> {
        require(bytes.len() >= Self::LEN, Damage::Truncated)?;
        let intact = crc32fast::hash(&bytes[..Self::CHECKED]) == load32(bytes, Self::CHECKED);
        require(bytes.starts_with(&Self::MARKER) && intact, Damage::Section)?;
        let [data_len, data_crc, mask] = [7, 11, 15].map(|at| load32(bytes, at));
        require(data_len <= Self::LONGEST_DATA, Damage::Limit)?;
        Ok(Self { kind: u16::from_le_bytes([bytes[5], bytes[6]]), data_len, data_crc, mask })
    }

    /// The header and its data.
    pub fn frame_len(self) -> usize {
        Self::LEN + self.data_len as usize
    }

    /// Whether this release has a use for the data.
    pub fn is_known(self) -> bool {
        StoredYear::KINDS.contains(&self.kind)
    }

    /// Checks the section that `frame` starts with, and returns the year that it stores, if it is of such a type.
    pub fn read(self, frame: &[u8]) -> Result<Option<StoredYear>, Damage> {
        let data = frame.get(Self::LEN..self.frame_len()).ok_or(Damage::Truncated)?;
        require(crc32fast::hash(data) == self.data_crc, Damage::Section)?;
        if !self.is_known() {
            return Ok(None);
        }
        let mut data = data.to_vec();
        mask::apply(self.mask, &mut data);
        StoredYear::from_section(self.kind, &data)
    }
}
