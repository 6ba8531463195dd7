//! Finds where the next member starts after one that its writer did not finish.
//!
//! A killed writer leaves the start of a frame, and its successor appends a file header to that. No payload holds the
//! sync word, so an intact file header where a frame should go on is a new member's.

use memchr::memmem;

use crate::frame::{BlockHeader, FileHeader, SYNC, SectionHeader, Trailer};

/// What a reader does at a member that lacks its end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum AtCut {
    #[default]
    Stop,
    /// It reports [`Damage::Cut`](crate::Damage::Cut), and goes on with the next member.
    GoOn,
}

/// The first frame in some bytes, at its offset.
pub(super) enum Landmark {
    Member(usize),
    /// A block, a section or a trailer. Its member goes on, so what came before it was not a cut.
    Other,
}

impl Landmark {
    /// The first `known` bytes are passed over unless a member starts in them.
    pub fn first(bytes: &[u8], known: usize) -> Option<Self> {
        memmem::find_iter(bytes, &SYNC).find_map(|at| match &bytes[at..] {
            frame if FileHeader::is_intact(frame) => Some(Self::Member(at)),
            frame => (at >= known && continues_member(frame)).then_some(Self::Other),
        })
    }
}

/// The start of the sync word, if `bytes` are a file header without it. A frame that was cut just before its end
/// seems whole when the bytes that it lacks are these, as the last byte of many a trailer is.
pub(super) fn borrowed_start(bytes: &[u8]) -> Option<&'static [u8]> {
    let head = &bytes[..bytes.len().min(FileHeader::LEN)];
    let len = (1..SYNC.len()).find(|&len| head.starts_with(&FileHeader::MARKER[len..]))?;
    FileHeader::is_intact(&[&SYNC[..len], head].concat()).then(|| &SYNC[..len])
}

/// Whether `bytes` start as a block, a section or a trailer does.
pub(super) fn continues_member(bytes: &[u8]) -> bool {
    [BlockHeader::MARKER, SectionHeader::MARKER].iter().any(|marker| bytes.starts_with(marker))
        || Trailer::version_from_start(bytes).is_some()
}

/// Whether a file header is in `bytes`, of which the first `searched` are known to hold none.
pub(super) fn holds_header(bytes: &[u8], searched: usize) -> bool {
    let fresh = &bytes[searched.saturating_sub(FileHeader::LEN)..];
    memmem::find_iter(fresh, &SYNC).any(|at| FileHeader::is_intact(&fresh[at..]))
}

/// Whether a member starts in a block's `payload` as far as it has come, or in the last bytes of its `header`.
pub(super) fn interrupts(header: &BlockHeader, payload: &[u8], searched: usize) -> bool {
    borrowed_start(payload).is_some_and(|start| header.to_bytes().ends_with(start))
        || holds_header(payload, searched)
}
