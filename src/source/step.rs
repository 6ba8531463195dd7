//! What a feed is made of: blocks, and the gaps and borders between them.

use crate::archive::frames::Packet;
use crate::frame::{Entry, Error, StoredYear};
use crate::pipeline::{Buffer, Engine};

/// An amount of text.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub bytes: u64,
    pub newlines: u64,
}

impl From<Entry> for Extent {
    fn from(entry: Entry) -> Self {
        Self { bytes: entry.raw_len.into(), newlines: entry.newlines.into() }
    }
}

pub(crate) enum Step<B = Load> {
    Block(B),
    /// Text that is left out. Unless it is known to end with a newline, what follows is `mid_line`.
    Gap {
        extent: Extent,
        mid_line: bool,
    },
    /// What follows is another split's, and serves only to finish what is open.
    Border {
        mid_line: bool,
    },
}

impl<B> Step<B> {
    pub fn try_map<T>(self, work: impl FnOnce(B) -> Result<T, Error>) -> Result<Step<T>, Error> {
        Ok(match self {
            Self::Block(block) => Step::Block(work(block)?),
            Self::Gap { extent, mid_line } => Step::Gap { extent, mid_line },
            Self::Border { mid_line } => Step::Border { mid_line },
        })
    }
}

pub(crate) enum Load {
    Packed(Packet),
    /// With what was stored for its year, if it was decoded from an archive.
    Raw(Buffer, Option<StoredYear>),
}

impl Load {
    /// What its member stores for stamps that have no year.
    pub fn year(&self) -> Option<StoredYear> {
        match self {
            Self::Packed(packet) => packet.framing.year,
            Self::Raw(_, year) => *year,
        }
    }

    pub fn decode(self, engine: &Engine) -> Result<Buffer, Error> {
        match self {
            Self::Packed(packet) => packet.decode(engine),
            Self::Raw(bytes, _) => Ok(bytes),
        }
    }

    pub fn decode_with_year(self, engine: &Engine) -> Result<(Buffer, Option<StoredYear>), Error> {
        let year = self.year();
        Ok((self.decode(engine)?, year))
    }
}
