//! The file header, which opens a member.

use super::{BlockHeader, Marker, marker};
use crate::frame::Place;
use crate::{BlockSize, Damage, Error};
use harc_codec::simd::loads::load32;

/// The version of a member. The values are those on disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Version {
    One = 1,
    /// Adds notes to the index, and the second columns method.
    Two = 2,
    /// Adds sections, compact members, and the method for short text.
    Three = 3,
}

impl Version {
    const ALL: [Self; 3] = [Self::One, Self::Two, Self::Three];

    fn of(byte: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|&version| version as u8 == byte)
    }
}

/// What a file header opens.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Opening {
    Full(FileHeader),
    /// With all but the top bit of the original's CRC.
    Compact {
        raw_crc: u32,
    },
}

/// The header of a full member.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FileHeader {
    pub version: Version,
    pub block_size: BlockSize,
}

impl FileHeader {
    pub const MARKER: Marker = marker(b'A');
    pub const LEN: usize = 14;
    /// How many bytes [`FileHeader::resembles`] can use.
    pub const TELLING: usize = Self::LEN + BlockHeader::MARKER.len();

    /// This bit, which no block size has, marks a compact member.
    pub(super) const COMPACT: u32 = 1 << 31;

    pub fn to_bytes(self) -> [u8; Self::LEN] {
        Self::sealed(self.version, self.block_size.get() as u32)
    }

    /// The header of a compact member.
    pub(super) fn compact(raw_crc: u32) -> [u8; Self::LEN] {
        Self::sealed(Version::Three, Self::COMPACT | raw_crc)
    }

    fn sealed(version: Version, word: u32) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..5].copy_from_slice(&Self::MARKER);
        bytes[5] = version as u8;
        bytes[6..10].copy_from_slice(&word.to_le_bytes());
        let check = crc32fast::hash(&bytes[..10]);
        bytes[10..].copy_from_slice(&check.to_le_bytes());
        bytes
    }

    /// The header's check, which the first block links to.
    pub fn check(self) -> u32 {
        load32(&self.to_bytes(), 10)
    }

    /// Whether `bytes`, which end early only if the input does, are a header, a damaged one, the start of one,
    /// or a frame that has lost its header. Anything else is not harc's.
    pub fn resembles(bytes: &[u8]) -> bool {
        let wrong = bytes.iter().zip(Self::MARKER).filter(|&(&byte, expected)| byte != expected).count();
        let block_follows = bytes.get(Self::LEN..).is_some_and(|rest| rest.starts_with(&super::SYNC));
        // Text may well hold "HRCA", so without the first byte there must be a version too.
        let nearly =
            wrong == 1 && bytes.len() > 5 && (bytes[0] == Self::MARKER[0] || Version::of(bytes[5]).is_some());
        wrong == 0 && !bytes.is_empty() || nearly || block_follows || Self::is_restarted(bytes)
    }

    /// Whether a writer got no further than part of the marker, and the next one started over.
    fn is_restarted(bytes: &[u8]) -> bool {
        let marker = memchr::memmem::find(&bytes[..bytes.len().min(Self::TELLING)], &Self::MARKER);
        marker.is_some_and(|at| {
            bytes[0] == Self::MARKER[0] && bytes[..at].iter().all(|byte| super::SYNC.contains(byte))
        })
    }

    /// Whether `bytes` start with a header that passes its check, whatever version it names.
    pub fn is_intact(bytes: &[u8]) -> bool {
        bytes.len() >= Self::LEN
            && bytes[..5] == Self::MARKER
            && crc32fast::hash(&bytes[..10]) == load32(bytes, 10)
    }

    /// Reads a header from the start of `bytes`.
    pub fn parse(bytes: &[u8], place: Place) -> Result<Opening, Error> {
        if !Self::resembles(bytes) {
            return Err(if place.offset == 0 {
                Error::NotAnArchive
            } else {
                Error::TrailingData { offset: place.offset, format: super::Format::Harc }
            });
        }
        if bytes.len() < Self::LEN {
            return Err(place.error(Damage::Truncated));
        }
        if !Self::is_intact(bytes) {
            return Err(place.error(Damage::FileHeader));
        }
        let version = Version::of(bytes[5]).ok_or(Error::NewerVersion { version: bytes[5] })?;
        let word = load32(bytes, 6);
        if version >= Version::Three && word & Self::COMPACT != 0 {
            return Ok(Opening::Compact { raw_crc: word & !Self::COMPACT });
        }
        let block_size = BlockSize::new(word.into()).map_err(|_| place.error(Damage::Limit))?;
        Ok(Opening::Full(Self { version, block_size }))
    }
}
