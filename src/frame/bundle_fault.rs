//! What can be wrong with a tar or zip, or with one file in it.

use std::fmt;

/// The cause of an [`Error::Bundle`](crate::Error::Bundle).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BundleFault {
    /// The bundle ends too early.
    Cut,
    /// A header, a directory or a file's data is not as it was written. The text says which.
    Damaged(String),
    /// The file is encrypted.
    Encrypted,
    /// The file is compressed by a method that is not read. This is its number in the zip format.
    UnknownMethod(u16),
    /// The file is a link to one that is not in the bundle.
    BrokenLink,
    /// The bundle comes from a stream, and this needs bytes of it that have gone by.
    Streamed,
}

impl fmt::Display for BundleFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cut => f.write_str("the bundle is cut short"),
            Self::Damaged(what) => write!(f, "the bundle is damaged: {what}"),
            Self::Encrypted => f.write_str("it is encrypted"),
            Self::UnknownMethod(method) => {
                write!(f, "it is compressed by zip method {method}, which harc does not read")
            }
            Self::BrokenLink => f.write_str("it is a link to a file that was not found in the bundle"),
            Self::Streamed => f.write_str(
                "this needs the bundle to be read again, which a pipe cannot be; give it as a file",
            ),
        }
    }
}
