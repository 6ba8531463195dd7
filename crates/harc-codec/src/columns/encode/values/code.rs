//! A value as one word: equal codes mean equal text.

/// A shape in the top byte and a number below it. In a column of text the number is the text's id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Code(pub u64);

// SAFETY: it is a `u64` and nothing else, so any bits are a valid one.
unsafe impl bytemuck::Zeroable for Code {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Code {}

impl Code {
    /// What a column holds before its first value.
    pub const NONE: Self = Self(u64::MAX);
    /// The shape of text in a numeric column.
    pub const TEXT: u8 = 255;

    #[inline]
    pub fn new(shape: u8, number: u64) -> Self {
        Self(u64::from(shape) << 56 | number)
    }

    #[inline]
    pub fn shape(self) -> u8 {
        (self.0 >> 56) as u8
    }

    #[inline]
    pub fn is_stray_text(self) -> bool {
        self.shape() == Self::TEXT
    }

    /// The number that the decoder has for this value.
    #[inline]
    pub fn number(self) -> u64 {
        if self.is_stray_text() { 0 } else { self.digits() }
    }

    /// The same, for a value that is not stray text.
    #[inline]
    pub fn digits(self) -> u64 {
        self.0 << 8 >> 8
    }
}
