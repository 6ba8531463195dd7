//! Tells formats apart by their first bytes.

use std::fmt;

use super::FileHeader;

/// How an input is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Not at all.
    Plain,
    /// A harc archive, sound or not.
    Harc,
    /// gzip.
    Gzip,
    /// Zstandard.
    Zstd,
    /// xz.
    Xz,
    /// bzip2.
    Bzip2,
    /// LZ4 frames, which are recognised but not read.
    Lz4,
}

/// Each signature, as the least and the most that each of its bytes may be.
const SIGNATURES: [(Format, &[u8], &[u8]); 7] = [
    (Format::Gzip, b"\x1f\x8b\x08", b"\x1f\x8b\x08"),
    (Format::Zstd, b"\x28\xb5\x2f\xfd", b"\x28\xb5\x2f\xfd"),
    (Format::Zstd, b"\x50\x2a\x4d\x18", b"\x5f\x2a\x4d\x18"),
    (Format::Xz, b"\xfd7zXZ\0", b"\xfd7zXZ\0"),
    (Format::Bzip2, b"BZh1\x31\x41\x59", b"BZh9\x31\x41\x59"),
    (Format::Bzip2, b"BZh1\x17\x72\x45", b"BZh9\x17\x72\x45"),
    (Format::Lz4, b"\x04\x22\x4d\x18", b"\x04\x22\x4d\x18"),
];

impl Format {
    /// This many bytes always settle it.
    pub(crate) const TELLING: usize = FileHeader::TELLING;

    /// The format and length of each signature that agrees with `bytes` as far as they go.
    pub(crate) fn signatures_like(bytes: &[u8]) -> impl Iterator<Item = (Self, usize)> {
        SIGNATURES.into_iter().filter_map(|(format, least, most)| {
            let agrees =
                bytes.iter().zip(least).zip(most).all(|((byte, least), most)| (least..=most).contains(&byte));
            agrees.then_some((format, least.len()))
        })
    }

    /// The format of an input that starts with `bytes`, or is no more than that if they are `all`. `None` if
    /// more are needed.
    pub(crate) fn of(bytes: &[u8], all: bool) -> Option<Self> {
        let all = all || bytes.len() >= Self::TELLING;
        let mut undecided = false;
        for (format, len) in Self::signatures_like(bytes) {
            if bytes.len() >= len {
                return Some(format);
            }
            undecided = true;
        }
        if FileHeader::resembles(bytes) && (all || bytes.len() > FileHeader::MARKER.len()) {
            return Some(Self::Harc);
        }
        // Only a header whose start was overwritten could still turn up, and that would not be a line of text.
        let is_line = bytes.contains(&b'\n')
            && (!bytes.iter().any(|byte| (..b'\t').contains(byte)) || Wide::of(bytes).is_some());
        (all || is_line && !undecided).then_some(Self::Plain)
    }

    /// The suffixes that files in this format usually have, without their dot.
    pub fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Plain => &[],
            Self::Harc => &["harc"],
            Self::Gzip => &["gz"],
            Self::Zstd => &["zst", "zstd"],
            Self::Xz => &["xz"],
            Self::Bzip2 => &["bz2"],
            Self::Lz4 => &["lz4"],
        }
    }

    /// The error for a reader that does not take this format.
    pub fn unsupported(self) -> super::Error {
        if self == Self::Plain {
            super::Error::NotAnArchive
        } else {
            super::Error::Unsupported { format: self }
        }
    }

    /// The format that a file name's suffix promises.
    pub fn of_name(path: &std::path::Path) -> Self {
        let named =
            |format: &Self| format.extensions().iter().any(|known| path.extension() == Some(known.as_ref()));
        Self::COMPRESSED.iter().copied().find(named).unwrap_or(Self::Plain)
    }

    /// Every format but [`Format::Plain`], harc's first.
    pub const COMPRESSED: &[Self] = &[Self::Harc, Self::Gzip, Self::Zstd, Self::Xz, Self::Bzip2, Self::Lz4];
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Text whose characters are not bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wide {
    MarkedUtf16,
    UnmarkedUtf16,
    Utf32,
}

impl Wide {
    /// What the text that starts with `bytes` is, if it is wide.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        /// Fewer characters than this could be anything.
        const FEWEST: usize = 4;
        let pairs = bytes[..bytes.len().min(Format::TELLING)].as_chunks::<2>().0;
        let is_ascii = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        let alternates = |high: usize| pairs.iter().all(|pair| pair[high] == 0 && is_ascii(pair[1 - high]));
        match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some(Self::Utf32),
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Some(Self::MarkedUtf16),
            _ => (pairs.len() >= FEWEST && (alternates(0) || alternates(1))).then_some(Self::UnmarkedUtf16),
        }
    }
}

/// Whether `bytes` are long enough to show that they start with no signature and are not wide text.
pub(crate) fn starts_plain(bytes: &[u8]) -> bool {
    Format::of(&bytes[..bytes.len().min(Format::TELLING)], false) == Some(Format::Plain)
        && Wide::of(bytes).is_none()
}
