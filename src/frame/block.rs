//! The block header, and the checks that it holds of the packed and the original bytes.

use super::damage::{Damage, require};
use super::{Entry, Marker, SYNC, marker, mask};
use crate::BlockSize;
use harc_codec::base::digest::{Digest, PIECE};
use harc_codec::simd::loads::{load32, load64};

/// What a header says of its block wherever that stands. Workers fill it in.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Contents {
    pub entry: Entry,
    pub(super) raw_crc: u32,
    /// The bits of `raw_crc` that are not known. A compact member has no room for one of them.
    pub(super) lost_crc_bits: u32,
    pub(super) packed_crc: u32,
    pub(super) mask: u32,
    pub method: u8,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockHeader {
    /// The check of the header before this one.
    pub link: u32,
    /// Where the block's bytes start among its member's.
    pub raw_offset: u64,
    pub contents: Contents,
}

impl Contents {
    /// Describes `raw`, whose start `digest` covers, and its stream's `body`, which is masked in place to become
    /// the payload.
    pub fn seal(raw: &[u8], digest: Digest, method: u8, body: &mut [u8]) -> Self {
        let (mut crc, mut clear) = (crc32fast::Hasher::new(), true);
        let finder = memchr::memmem::Finder::new(&SYNC);
        for start in (0..body.len()).step_by(PIECE) {
            crc.update(&body[start..body.len().min(start + PIECE)]);
            clear &= finder.find(&body[start..body.len().min(start + PIECE + SYNC.len())]).is_none();
        }
        let mask = if clear { 0 } else { mask::choose(body) };
        mask::apply(mask, body);
        let packed_crc = if clear { crc.finalize() } else { crc32fast::hash(body) };
        let (raw_crc, newlines) = digest.finish(raw);
        let entry = Entry { raw_len: raw.len() as u32, packed_len: body.len() as u32, newlines };
        Self { entry, raw_crc, lost_crc_bits: 0, packed_crc, mask, method }
    }

    pub fn check_packed(&self, payload: &[u8]) -> Result<(), Damage> {
        require(crc32fast::hash(payload) == self.packed_crc, Damage::PackedCrc)
    }

    /// Checks `payload` and turns it back into the stream's body.
    pub fn unseal(&self, payload: &mut [u8]) -> Result<(), Damage> {
        self.check_packed(payload).map(|()| mask::apply(self.mask, payload))
    }

    pub fn check_raw(&self, raw: &[u8], digest: Digest) -> Result<(), Damage> {
        let (crc, newlines) = digest.finish(raw);
        require(
            (crc ^ self.raw_crc) & !self.lost_crc_bits == 0 && newlines == self.entry.newlines,
            Damage::RawCrc,
        )
    }
}

impl BlockHeader {
    pub const MARKER: Marker = marker(b'B');
    pub const LEN: usize = 46;
    const CHECKED: usize = Self::LEN - 4;

    pub fn to_bytes(self) -> [u8; Self::LEN] {
        let Contents { entry, raw_crc, packed_crc, mask, method, .. } = self.contents;
        let mut bytes = [0; Self::LEN];
        bytes[..5].copy_from_slice(&Self::MARKER);
        bytes[5] = method;
        bytes[6..14].copy_from_slice(&self.raw_offset.to_le_bytes());
        bytes[14..26].copy_from_slice(&entry.to_bytes());
        bytes[26..42]
            .copy_from_slice([raw_crc, packed_crc, mask, self.link].map(u32::to_le_bytes).as_flattened());
        let check = crc32fast::hash(&bytes[..Self::CHECKED]);
        bytes[Self::CHECKED..].copy_from_slice(&check.to_le_bytes());
        bytes
    }

    /// The header's check, which the next frame links to.
    pub fn check(self) -> u32 {
        load32(&self.to_bytes(), Self::CHECKED)
    }

    /// Reads a header from the start of `bytes`. Its lengths are then within `block_size`.
    pub fn parse(bytes: &[u8], block_size: BlockSize) -> Result<Self, Damage> {
        require(bytes.len() >= Self::LEN, Damage::Truncated)?;
        let intact = crc32fast::hash(&bytes[..Self::CHECKED]) == load32(bytes, Self::CHECKED);
        require(bytes[..5] == Self::MARKER && intact, Damage::BlockHeader)?;
        let [raw_crc, packed_crc, mask, link] = [26, 30, 34, 38].map(|at| load32(bytes, at));
        let (raw_offset, entry) = (load64(bytes, 6), Entry::parse(&bytes[14..26], block_size)?);
        require(raw_offset <= super::Member::MAX_RAW, Damage::Limit)?;
        Ok(Self {
            link,
            raw_offset,
            contents: Contents { entry, raw_crc, lost_crc_bits: 0, packed_crc, mask, method: bytes[5] },
        })
    }
}
