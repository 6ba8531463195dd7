//! The library's errors.

use std::{fmt, io};

use crate::codec::base::damage::{Damage, Fault};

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
}

/// A block's number and its offset in the archive, for errors.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    pub block: u64,
    pub offset: u64,
}

impl Place {
    pub fn error(self, fault: impl Into<Fault>) -> Error {
        match fault.into() {
            Fault::Damaged(cause) => Error::Damaged { block: self.block, offset: self.offset, cause },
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
            Self::TrailingData { offset } => {
                write!(f, "the data after the archive (from byte {offset}) is not harc's")
            }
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

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(error) => error,
            Error::InvalidLevel { .. } | Error::InvalidBlockSize { .. } => {
                Self::new(io::ErrorKind::InvalidInput, error)
            }
            _ => Self::new(io::ErrorKind::InvalidData, error),
        }
    }
}
