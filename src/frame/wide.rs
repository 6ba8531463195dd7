//! Tells UTF-16 and UTF-32 from text whose characters are bytes. Searched as bytes, they would match nothing.

/// Text whose characters are not bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wide {
    MarkedUtf16,
    UnmarkedUtf16,
    Utf32,
}

impl Wide {
    /// How much of a text is looked at. In any script, a log has some digits, spaces or line ends within so much.
    pub const SAMPLE: usize = 1024;

    /// What the text that starts with `bytes` is, if it is wide.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let sample = &bytes[..bytes.len().min(Self::SAMPLE)];
        match sample {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some(Self::Utf32),
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Some(Self::MarkedUtf16),
            _ if !sample.contains(&0) => None,
            _ if is_utf32(sample, u32::from_le_bytes) || is_utf32(sample, u32::from_be_bytes) => {
                Some(Self::Utf32)
            }
            _ => (is_utf16(sample, u16::from_le_bytes) || is_utf16(sample, u16::from_be_bytes))
                .then_some(Self::UnmarkedUtf16),
        }
    }
}

/// Escape starts a terminal's colours.
fn is_textual(character: char) -> bool {
    !character.is_control() || character.is_ascii_whitespace() || character == '\x1b'
}

/// Whether `bytes` are UTF-8 text, which may stop inside a character.
pub(super) fn is_text(bytes: &[u8]) -> bool {
    let is_utf8 = str::from_utf8(bytes).err().is_none_or(|error| error.error_len().is_none());
    is_utf8 && bytes.utf8_chunks().all(|chunk| chunk.valid().chars().all(is_textual))
}

/// Few values of four bytes are characters, so a short run of them settles it.
fn is_utf32(sample: &[u8], unit: fn([u8; 4]) -> u32) -> bool {
    const ENOUGH: usize = 16;
    let units = sample.as_chunks().0;
    units.len() >= 2
        && units.iter().take(ENOUGH).all(|&bytes| char::from_u32(unit(bytes)).is_some_and(is_textual))
}

/// Nearly any two bytes are a character, so the evidence is in the ASCII ones, with their zero byte on one side.
fn is_utf16(sample: &[u8], unit: fn([u8; 2]) -> u16) -> bool {
    /// Fewer characters than this could be anything.
    const FEWEST: usize = 4;
    /// So many ASCII characters at the start settle it, whatever follows.
    const OPENING: usize = 9;
    /// One character in this many must be ASCII, and no more may be unfit for text.
    const RARE: usize = 64;
    let units = || sample.as_chunks().0.iter().map(|&bytes| unit(bytes));
    let is_ascii = |unit: &u16| *unit < 0x80 && is_textual(char::from(*unit as u8));
    let (all, ascii) = (units().count(), units().filter(is_ascii).count());
    let unfit =
        char::decode_utf16(units()).filter(|unit| !unit.as_ref().is_ok_and(|&unit| is_textual(unit))).count();
    let other_side = units().filter(|unit| is_ascii(&unit.swap_bytes())).count();
    // Records of bytes that end in zeros would otherwise pass for Chinese with some ASCII. Other scripts soon
    // bring a byte that, taken alone, is a control character.
    let has_controls = sample.iter().any(|&byte| (1..0x80).contains(&byte) && !is_textual(byte.into()));
    let is_bytes = !has_controls && ascii * 3 < all * 2;
    let is_likely = ascii * RARE >= all && unfit * RARE <= all && other_side * 2 < ascii && !is_bytes;
    all >= FEWEST && (units().take(OPENING).all(|unit| is_ascii(&unit)) || is_likely)
}
