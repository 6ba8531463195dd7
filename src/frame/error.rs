//! The library's errors.

use std::{fmt, io};

use super::{BundleFault, Format};
use harc_codec::base::damage::Fault;

use super::damage::Damage;

/// Everything that can go wrong.
///
/// The `Read` and `Write` adapters return it inside an [`io::Error`]; `Error::from` takes it out again.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// Reading or writing failed.
    Io(io::Error),
    /// The input does not start as a harc archive does.
    NotAnArchive,
    /// The archive has a format version that this release does not know.
    #[non_exhaustive]
    NewerVersion {
        /// The version that it names.
        version: u8,
    },
    /// A sound block uses a method that this release does not know.
    #[non_exhaustive]
    NewerMethod {
        /// The block, counted from 0 through all members.
        block: u64,
        /// The method that it names.
        method: u8,
    },
    /// The archive is not as it was written.
    #[non_exhaustive]
    Damaged {
        /// The block that is damaged or was due next, counted from 0 through all members.
        block: u64,
        /// Where in the archive that block, or the damaged header or trailer, starts.
        offset: u64,
        /// What is wrong.
        cause: Damage,
    },
    /// A whole archive is followed by bytes that are neither zeros nor another archive. Every byte of the
    /// archive was decoded before this was found.
    #[non_exhaustive]
    TrailingData {
        /// Where those bytes start.
        offset: u64,
        /// The format of the archive.
        format: Format,
    },
    /// The level is not 1 to 9.
    #[non_exhaustive]
    InvalidLevel {
        /// The level asked for.
        level: u32,
    },
    /// The block size is not 64 KiB to 64 MiB.
    #[non_exhaustive]
    InvalidBlockSize {
        /// The size asked for.
        bytes: u64,
    },
    /// The input is in a compressed format that this build does not read.
    #[non_exhaustive]
    Unsupported {
        /// That format.
        format: Format,
    },
    /// A file's name promises a compressed format, and its content is in none.
    #[non_exhaustive]
    Misnamed {
        /// The format of the name.
        format: Format,
    },
    /// Data in another program's format is damaged, cut short, or asks for too much memory.
    #[non_exhaustive]
    Foreign {
        /// That format.
        format: Format,
        /// What its decoder said.
        cause: io::Error,
    },
    /// Compressed data holds compressed data, or a bundle holds bundles, more times over than a search looks through.
    TooDeep,
    /// A line is longer than [`LONGEST_LINE`](crate::LONGEST_LINE).
    #[non_exhaustive]
    LineTooLong {
        /// Where it starts in the text.
        offset: u64,
    },
    /// The text looks like UTF-16, and has no byte order mark to say so.
    UnmarkedUtf16,
    /// The text is UTF-32, whose lines cannot be read.
    Utf32,
    /// Lines were selected by time, and none has a time stamp, or none in the first 64 MiB.
    NoStamps,
    /// A pattern, time, encoding or other part of a query cannot be used.
    #[non_exhaustive]
    InvalidQuery {
        /// What is wrong with it.
        reason: String,
    },
    /// Lines were selected by time, and nothing shows whether their dates have the day or the month first.
    #[non_exhaustive]
    AmbiguousDate {
        /// A stamp that could be either.
        stamp: String,
        /// The [formats](crate::Stamps::format) that read it with the day first, and with the month first.
        formats: [String; 2],
    },
    /// Bytes that were read from a [followed](crate::Source::following) file have since been replaced by others.
    Rewritten,
    /// A tar or zip, or one file in it, cannot be read.
    #[non_exhaustive]
    Bundle {
        /// What is wrong.
        cause: BundleFault,
    },
}

impl Error {
    /// Whether reading goes on after it.
    pub(crate) fn is_cut(&self) -> bool {
        matches!(self, Self::Damaged { cause: Damage::Cut, .. })
    }

    pub(crate) fn invalid(reason: impl fmt::Display) -> Self {
        Self::InvalidQuery { reason: reason.to_string() }
    }
}

/// A block's number and its offset in the archive, for errors.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    pub block: u64,
    pub offset: u64,
}

impl Place {
    pub fn error(self, cause: Damage) -> Error {
        Error::Damaged { block: self.block, offset: self.offset, cause }
    }

    /// The error for a stream that does not decode.
    pub fn fault(self, fault: Fault) -> Error {
        match fault {
            Fault::Damaged(cause) => self.error(Damage::in_stream(cause)),
            Fault::UnknownMethod(method) => Error::NewerMethod { block: self.block, method },
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::NotAnArchive => f.write_str("not a harc archive"),
            Self::NewerVersion { version } => write!(f, "made by a newer harc (format version {version})"),
            Self::NewerMethod { block, method } => {
                write!(f, "made by a newer harc (method {method} in block {block})")
            }
            Self::Damaged { block, offset, cause } => {
                write!(f, "damaged at block {block} (byte {offset}): {cause}")
            }
            Self::TrailingData { offset, format } => {
                write!(f, "the data after the archive (from byte {offset}) is not {format}'s")
            }
            Self::Unsupported { format: Format::Zip } => {
                f.write_str("not a harc archive: it is in zip format, which holds files and not one text")
            }
            Self::Unsupported { format } if !format.is_readable() => {
                write!(
                    f,
                    "not a harc archive: it is in {format} format, which harc does not read; unpack it first"
                )
            }
            Self::Unsupported { format } => {
                write!(f, "not a harc archive: it is in {format} format; use {format} -d")
            }
            Self::Misnamed { format } => write!(
                f,
                "not a {format} archive, though it is named as one: it is empty, plain, or damaged at its start"
            ),
            Self::Foreign { format, cause } => write!(f, "cannot read the {format} data: {cause}"),
            Self::TooDeep => f.write_str("it is compressed or bundled more than four times over"),
            Self::LineTooLong { offset } => write!(f, "the line at byte {offset} is longer than 256 MiB"),
            Self::UnmarkedUtf16 => {
                f.write_str("it looks like UTF-16 without a byte order mark; name its encoding")
            }
            Self::Utf32 => f.write_str("it is UTF-32 text, which must be converted first"),
            Self::NoStamps => f.write_str("no time stamp was found in a known place and format"),
            Self::AmbiguousDate { stamp, .. } => {
                write!(
                    f,
                    "the stamp '{stamp}' is ambiguous: no date in the log shows whether the day or the month comes first"
                )
            }
            Self::InvalidQuery { reason } => f.write_str(reason),
            Self::Rewritten => f.write_str("it was rewritten while it was followed"),
            Self::Bundle { cause } => cause.fmt(f),
            Self::InvalidLevel { level } => write!(f, "level {level} is not from 1 to 9"),
            Self::InvalidBlockSize { bytes } => {
                write!(f, "a block size of {bytes} bytes is not from 64K to 64M")
            }
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        if let Self::Io(error) = self { error.source() } else { None }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(Self::Io)
    }
}

impl From<BundleFault> for Error {
    fn from(cause: BundleFault) -> Self {
        Self::Bundle { cause }
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(error) => error,
            Error::InvalidLevel { .. } | Error::InvalidBlockSize { .. } | Error::InvalidQuery { .. } => {
                Self::new(io::ErrorKind::InvalidInput, error)
            }
            _ => Self::new(io::ErrorKind::InvalidData, error),
        }
    }
}
