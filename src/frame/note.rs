//! What the index of version 2 says of a block's text, so that a reader can leave the block alone.

use harc_codec::simd::loads::{load32, load64};
use harc_text::time::{Clock, LEARNING, Layout, Remarks, Span};

/// The one remark that has no room beside the layout.
const LOOSE_JSON: u8 = 8;
/// Where the number of the rules of learning is among the flags, whose high bits harc 1.1 and 1.2 ignore.
const LEARNING_SHIFT: u32 = 4;
const ENDS_LINE: u8 = 1;
/// harc 1.1 knew fewer signatures, and set only the lower of these bits.
const STARTS_PLAIN: u8 = 2 | 4;

/// The default says nothing, as does a version 1 index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Note {
    /// Whether the block's last byte is a newline, if that is known.
    pub ends_line: Option<bool>,
    /// Set if it is known to start with no signature of a compressed format and not as UTF-16 or UTF-32.
    pub starts_plain: bool,
    /// Where the stamps were looked for.
    pub layout: Layout,
    /// Set if an earlier release learnt that layout, so that this one might learn another from the same text.
    pub is_learnt_otherwise: bool,
    /// Of the lines that start in the block, as far as its member has them.
    pub span: Span,
}

impl Note {
    pub const LEN: usize = 20;

    pub fn to_bytes(self) -> [u8; Self::LEN] {
        let length = u32::try_from(self.span.latest - self.span.earliest).ok();
        let known = length.filter(|_| self.span.clock != Clock::Unknown);
        let mut bytes = [0; Self::LEN];
        bytes[0] = (u8::from(self.ends_line == Some(true)) * ENDS_LINE)
            | (u8::from(self.starts_plain) * STARTS_PLAIN);
        if let Some(length) = known {
            bytes[1] = self.span.clock as u8;
            bytes[0] |= if self.is_learnt_otherwise { 0 } else { LEARNING << LEARNING_SHIFT };
            bytes[0] |= u8::from(self.span.remarks.has(Remarks::LOOSE_JSON)) * LOOSE_JSON;
            bytes[2] = self.layout.rules();
            let layout = self.layout.to_bits() | u32::from(self.span.remarks.0) << Layout::BITS;
            bytes[4..8].copy_from_slice(&layout.to_le_bytes());
            bytes[8..16].copy_from_slice(&self.span.earliest.to_le_bytes());
            bytes[16..].copy_from_slice(&length.to_le_bytes());
        }
        bytes
    }

    /// Any bytes are a note. What this release does not understand in them is unknown.
    pub fn parse(bytes: &[u8]) -> Self {
        /// No stamp is this many seconds from 1970, so sums of those that pass cannot overflow.
        const BEYOND: u64 = 1 << 36;
        let earliest = load64(bytes, 8) as i64;
        let layout = Layout::from_bits(load32(bytes, 4));
        let understood = bytes[2..4] == [layout.rules(), 0] && earliest.unsigned_abs() < BEYOND;
        let span = || Span {
            clock: Clock::from_byte(bytes[1]),
            earliest,
            latest: earliest + i64::from(load32(bytes, 16)),
            remarks: Remarks(
                (load32(bytes, 4) >> Layout::BITS) as u8
                    | if bytes[0] & LOOSE_JSON == 0 { 0 } else { Remarks::LOOSE_JSON.0 },
            ),
        };
        Self {
            ends_line: Some(bytes[0] & ENDS_LINE != 0),
            starts_plain: bytes[0] & STARTS_PLAIN == STARTS_PLAIN,
            layout,
            is_learnt_otherwise: understood && bytes[0] >> LEARNING_SHIFT != LEARNING,
            span: if understood { span() } else { Span::default() },
        }
    }
}
