//! The bytes on disk around the blocks' streams. A full member is a file header, sections, blocks, and a trailer with
//! the index. A compact member is a file header and one short block.

mod block;
mod bundle_fault;
mod compact;
mod damage;
mod dating;
mod error;
mod header;
mod mask;
mod member;
mod note;
mod options;
mod section;
mod signature;
mod varint;
mod wide;
pub(crate) mod year;

pub(crate) use block::{BlockHeader, Contents};
pub use bundle_fault::BundleFault;
pub(crate) use compact::Compact;
pub use damage::Damage;
pub(crate) use damage::require;
pub use dating::Dating;
pub(crate) use dating::YearOrigin;
pub use error::Error;
pub(crate) use error::Place;
pub(crate) use header::{FileHeader, Opening, Version};
pub(crate) use member::{Entry, Member, Trailer};
pub(crate) use note::Note;
pub use options::{BlockSize, Level, Options};
pub(crate) use section::SectionHeader;
pub use signature::Format;
pub(crate) use signature::starts_plain;
pub(crate) use wide::Wide;
pub(crate) use year::StoredYear;

/// Opens every frame, and occurs in no payload.
pub(crate) const SYNC: [u8; 4] = *b"\x89HRC";

/// [`SYNC`] and the byte that says which frame this is.
pub(crate) type Marker = [u8; 5];

const fn marker(kind: u8) -> Marker {
    [SYNC[0], SYNC[1], SYNC[2], SYNC[3], kind]
}

/// Whether `bytes` hold the marker of a frame or the end of a trailer. Foreign data hardly ever does.
pub(crate) fn holds_frame(bytes: &[u8]) -> bool {
    let marked = |at: usize| matches!(bytes.get(at + SYNC.len()), Some(b'A' | b'B' | b'I' | b'J' | b'S'));
    let end = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    memchr::memmem::find_iter(bytes, &SYNC).any(marked) || Trailer::version_from_end(&bytes[..end]).is_some()
}
