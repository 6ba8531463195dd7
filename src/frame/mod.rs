//! The bytes on disk around the blocks' streams. A member is a file header, blocks, and a trailer with the index.

mod block;
mod error;
mod header;
mod mask;
mod member;
mod options;

pub(crate) use block::{BlockHeader, Contents};
pub use error::Error;
pub(crate) use error::Place;
pub(crate) use header::FileHeader;
pub(crate) use member::{Entry, Member, Trailer};
pub use options::{BlockSize, Level, Options};

/// Opens every frame, and occurs in no payload.
pub(crate) const SYNC: [u8; 4] = *b"\x89HRC";

/// [`SYNC`] and the byte that says which frame this is.
pub(crate) type Marker = [u8; 5];

const fn marker(kind: u8) -> Marker {
    [SYNC[0], SYNC[1], SYNC[2], SYNC[3], kind]
}
