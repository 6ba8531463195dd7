//! What a reader can find wrong with an archive.

use std::fmt;

use harc_codec::base::damage as stream;

/// The cause of an [`Error::Damaged`](crate::Error::Damaged).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// The archive ends before its trailer.
    Truncated,
    /// A file header fails its check.
    FileHeader,
    /// A block header fails its check, or is not where one must be.
    BlockHeader,
    /// A sound block stands in the wrong place: one was dropped, repeated or moved.
    Misplaced,
    /// The packed bytes fail their CRC.
    PackedCrc,
    /// The decoded bytes do not have the CRC or the newline count of the original.
    RawCrc,
    /// The index or the trailer does not describe the blocks before it.
    Trailer,
    /// A size or count is beyond what the format allows.
    Limit,
    /// A stream needs more bytes than it has, or leaves some unused.
    Length,
    /// A method is used where the format does not allow it.
    Nesting,
    /// Code lengths do not form a complete prefix code.
    CodeLengths,
    /// A match starts before the data does.
    MatchOffset,
    /// Literals or a match run past the end of the data.
    MatchLength,
    /// A template, column, shape or value that does not exist is referred to.
    Reference,
    /// A number or its shape cannot be printed.
    Number,
    /// A member lacks its end, and another follows it. Only a source that is read
    /// [past cuts](crate::Source::past_cuts) tells this from other damage.
    Cut,
    /// A section, such as the one that stores the year, fails its check or cannot be read.
    Section,
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Truncated => "the archive is cut short",
            Self::FileHeader => "the file header fails its check",
            Self::BlockHeader => "the block header fails its check",
            Self::Misplaced => "a block is missing, repeated or out of order",
            Self::PackedCrc => "the packed bytes fail their CRC",
            Self::RawCrc => "the decoded bytes fail their CRC",
            Self::Trailer => "the index or trailer does not match the blocks",
            Self::Limit => "a size is beyond the limits of the format",
            Self::Length => "a stream has the wrong length",
            Self::Nesting => "a method is used where it is not allowed",
            Self::CodeLengths => "the Huffman code lengths are invalid",
            Self::MatchOffset => "a match starts before the block",
            Self::MatchLength => "a sequence runs past the end of the block",
            Self::Reference => "the log model refers to something that does not exist",
            Self::Number => "the log model holds a number that cannot be printed",
            Self::Cut => "a member is cut short or its end is damaged, and another follows it",
            Self::Section => "a section fails its check",
        })
    }
}

impl Damage {
    /// The public name of what the codec found in a stream.
    pub(crate) fn in_stream(damage: stream::Damage) -> Self {
        match damage {
            stream::Damage::Limit => Self::Limit,
            stream::Damage::Length => Self::Length,
            stream::Damage::Nesting => Self::Nesting,
            stream::Damage::CodeLengths => Self::CodeLengths,
            stream::Damage::MatchOffset => Self::MatchOffset,
            stream::Damage::MatchLength => Self::MatchLength,
            stream::Damage::Reference => Self::Reference,
            stream::Damage::Number => Self::Number,
        }
    }
}

/// Fails with `damage` unless `sound`.
pub(crate) fn require(sound: bool, damage: Damage) -> Result<(), Damage> {
    if sound { Ok(()) } else { Err(damage) }
}
