//! The byte that opens every stream and says how it is coded.

use crate::base::damage::Fault;

/// How a stream is coded. The values are those on disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// The bytes themselves.
    Stored = 0,
    /// One byte, repeated.
    Run = 1,
    /// Huffman codes in one or four bit strings.
    Huffman = 2,
    /// Huffman codes dealt to 64 lanes.
    Lanes = 3,
    /// The gaps between the bytes that are not the usual one, and those bytes.
    Sparse = 4,
    /// Literals and matches.
    Lz = 5,
    /// Line templates and columns of values, as version 1 has them. Each stream is found by unpacking those before.
    FirstColumns = 6,
    /// Records of one width, position by position.
    Planes = 7,
    /// Consecutive pieces, each with a method of its own.
    Parts = 8,
    /// Line templates and columns of values.
    Columns = 9,
    /// Text, with its IP addresses and long numbers in binary.
    Numerals = 10,
    /// Literals and matches, in codes that are fixed in the format.
    Short = 11,
}

impl Method {
    /// Every method, by value.
    pub const ALL: [Self; 12] = {
        use Method::*;
        [Stored, Run, Huffman, Lanes, Sparse, Lz, FirstColumns, Planes, Parts, Columns, Numerals, Short]
    };
}

impl TryFrom<u8> for Method {
    type Error = Fault;

    fn try_from(byte: u8) -> Result<Self, Fault> {
        Self::ALL.get(usize::from(byte)).copied().ok_or(Fault::UnknownMethod(byte))
    }
}
