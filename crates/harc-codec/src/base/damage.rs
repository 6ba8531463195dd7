//! What a decoder can find wrong with the bytes it is given.

/// A rule of the format that a stream breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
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
}

/// Why a block's payload does not decode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The bytes break a rule of the format.
    Damaged(Damage),
    /// The bytes name a method that this version does not know.
    UnknownMethod(u8),
}

impl From<Damage> for Fault {
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage)
    }
}

/// Fails with `damage` unless `sound`.
#[inline]
pub(crate) fn require(sound: bool, damage: Damage) -> Result<(), Damage> {
    if sound { Ok(()) } else { Err(damage) }
}
