//! Tells formats apart by their first bytes, and by their names.

use std::fmt;

use super::{FileHeader, Wide};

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
    /// LZ4, which is recognised but not [read](Format::is_readable).
    Lz4,
    /// The `.lzma` format that came before xz.
    Lzma,
    /// lzip.
    Lzip,
    /// zip, which is not read as one text. `Bundles` gives its files.
    Zip,
    /// 7-Zip, which is not read.
    SevenZip,
    /// RAR, which is not read.
    Rar,
    /// A Windows cabinet, which is not read.
    Cab,
    /// The `.Z` of Unix `compress`, which is not read.
    Compress,
    /// zlib, which is not read.
    Zlib,
    /// Brotli, which is not read. It has no signature, so only its name tells it.
    Brotli,
    /// bzip3, which is not read.
    Bzip3,
    /// lzop, which is not read.
    Lzop,
    /// Snappy and S2, which are not read.
    Snappy,
    /// lrzip, which is not read.
    Lrzip,
    /// ZPAQ, which is not read.
    Zpaq,
}

/// A format, and the least and the most that each of its first bytes may be.
type Signature = (Format, &'static [u8], &'static [u8]);

const fn exactly(format: Format, bytes: &'static [u8]) -> Signature {
    (format, bytes, bytes)
}

/// Each has a byte that text would not have there. Archives record that they start with none of these, so one more
/// needs a new bit in their notes.
const SIGNATURES: &[Signature] = &[
    exactly(Format::Gzip, b"\x1f\x8b\x08"),
    exactly(Format::Zstd, b"\x28\xb5\x2f\xfd"),
    (Format::Zstd, b"\x50\x2a\x4d\x18", b"\x5f\x2a\x4d\x18"),
    exactly(Format::Xz, b"\xfd7zXZ\0"),
    (Format::Bzip2, b"BZh1\x31\x41\x59", b"BZh9\x31\x41\x59"),
    (Format::Bzip2, b"BZh1\x17\x72\x45", b"BZh9\x17\x72\x45"),
    exactly(Format::Lz4, b"\x04\x22\x4d\x18"),
    exactly(Format::Lz4, b"\x02\x21\x4c\x18"),
    // It has no signature proper. These are the usual settings, a length that is unknown or under 1 TiB, and the
    // zero that the coder starts with.
    (
        Format::Lzma,
        b"\x5d\0\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff\0",
        b"\x5d\0\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\0",
    ),
    (Format::Lzma, b"\x5d\0\0\0\0\0\0\0\0\0\0\0\0\0", b"\x5d\0\0\xff\xff\xff\xff\xff\xff\xff\0\0\0\0"),
    exactly(Format::Lzip, b"LZIP\x01"),
    exactly(Format::Zip, b"PK\x03\x04"),
    exactly(Format::Zip, b"PK\x05\x06"),
    exactly(Format::Zip, b"PK\x07\x08"),
    exactly(Format::SevenZip, b"7z\xbc\xaf\x27\x1c"),
    exactly(Format::Rar, b"Rar!\x1a\x07"),
    exactly(Format::Cab, b"MSCF\0\0\0\0"),
    (Format::Compress, b"\x1f\x9d\x09", b"\x1f\x9d\x90"),
    exactly(Format::Zlib, b"\x78\x01"),
    exactly(Format::Zlib, b"\x78\x9c"),
    exactly(Format::Zlib, b"\x78\xda"),
    (Format::Bzip3, b"BZ3v1\0\0\0\0", b"BZ3v1\xff\xff\xff\x1f"),
    exactly(Format::Lzop, b"\x89LZO\0\r\n\x1a\n"),
    exactly(Format::Snappy, b"\xff\x06\0\0sNaPpY"),
    exactly(Format::Snappy, b"\xff\x06\0\0S2sTwO"),
    exactly(Format::Snappy, b"\x82SNAPPY\0"),
    (Format::Lrzip, b"LRZI\0", b"LRZI\x01"),
    exactly(Format::Zpaq, b"7kSt\xa0\x31\x83\xd3"),
    (Format::Zpaq, b"zPQ\x01\x01", b"zPQ\x02\x01"),
];

/// On Windows, case does not count in a file's name.
fn has_extension(path: &std::path::Path, extension: &str) -> bool {
    path.extension()
        .is_some_and(|own| own == extension || cfg!(windows) && own.eq_ignore_ascii_case(extension))
}

/// The short suffixes of tar files in each format.
const TAR_EXTENSIONS: [(&str, Format); 9] = [
    ("tgz", Format::Gzip),
    ("taz", Format::Gzip),
    ("tzst", Format::Zstd),
    ("txz", Format::Xz),
    ("tbz", Format::Bzip2),
    ("tbz2", Format::Bzip2),
    ("tb2", Format::Bzip2),
    ("tz2", Format::Bzip2),
    ("tlz", Format::Lzma),
];

impl Format {
    /// This many bytes always settle it.
    pub(crate) const TELLING: usize = FileHeader::TELLING;

    /// The format and length of each signature that agrees with `bytes` as far as they go.
    pub(crate) fn signatures_like(bytes: &[u8]) -> impl Iterator<Item = (Self, usize)> {
        SIGNATURES.iter().filter_map(|&(format, least, most)| {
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
            Self::Lzma => &["lzma"],
            Self::Lzip => &["lz"],
            Self::Zip => &["zip"],
            Self::SevenZip => &["7z"],
            Self::Rar => &["rar"],
            Self::Cab => &["cab"],
            Self::Compress => &["Z"],
            Self::Zlib => &["zz", "zlib", "deflate"],
            Self::Brotli => &["br"],
            Self::Bzip3 => &["bz3"],
            Self::Lzop => &["lzo"],
            Self::Snappy => &["sz", "snappy"],
            Self::Lrzip => &["lrz"],
            Self::Zpaq => &["zpaq"],
        }
    }

    /// Whether this build reads it. Any other format gives [`Error::Unsupported`](super::Error::Unsupported).
    pub fn is_readable(self) -> bool {
        let foreign =
            matches!(self, Self::Gzip | Self::Zstd | Self::Xz | Self::Bzip2 | Self::Lzma | Self::Lzip);
        matches!(self, Self::Plain | Self::Harc) || foreign && cfg!(feature = "formats")
    }

    /// The format of an input that is named as this one, and starts with `bytes`, which are no signature.
    pub(crate) fn unsigned(self, bytes: &[u8]) -> Result<Self, super::Error> {
        match self {
            // Logs are also named after hosts, and those in Brazil end so.
            Self::Brotli if super::wide::is_text(bytes) || Wide::of(bytes).is_some() => Ok(Self::Plain),
            Self::Harc | Self::Gzip | Self::Zstd | Self::Xz | Self::Bzip2 | Self::Lz4 | Self::Lzip => {
                Err(super::Error::Misnamed { format: self })
            }
            // Some of the others have forms with no signature, and it is for their own readers to find fault.
            _ => Ok(self),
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
        let named = |format: &Self| format.extensions().iter().any(|known| has_extension(path, known));
        let of_tar = || TAR_EXTENSIONS.into_iter().find(|(known, _)| has_extension(path, known));
        Self::COMPRESSED.iter().copied().find(named).or_else(|| Some(of_tar()?.1)).unwrap_or(Self::Plain)
    }

    /// Whether `suffix` is the short one of a tar in some format, as `tgz` is.
    #[cfg(feature = "formats")]
    pub(crate) fn is_tar_suffix(suffix: &str) -> bool {
        TAR_EXTENSIONS.iter().any(|(known, _)| *known == suffix)
    }

    /// Every format but [`Format::Plain`], harc's first.
    pub const COMPRESSED: &[Self] = &[
        Self::Harc,
        Self::Gzip,
        Self::Zstd,
        Self::Xz,
        Self::Bzip2,
        Self::Lz4,
        Self::Lzma,
        Self::Lzip,
        Self::Zip,
        Self::SevenZip,
        Self::Rar,
        Self::Cab,
        Self::Compress,
        Self::Zlib,
        Self::Brotli,
        Self::Bzip3,
        Self::Lzop,
        Self::Snappy,
        Self::Lrzip,
        Self::Zpaq,
    ];
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SevenZip => f.write_str("7z"),
            Self::Compress => f.write_str("compress (.Z)"),
            _ => f.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}

/// Whether `bytes` are long enough to show that they start with no signature and are not wide text.
pub(crate) fn starts_plain(bytes: &[u8]) -> bool {
    Format::of(&bytes[..bytes.len().min(Format::TELLING)], false) == Some(Format::Plain)
        && Wide::of(bytes).is_none()
}
